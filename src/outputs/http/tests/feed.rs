//! The page's feed and files, and the JSON API.

use serde_json::{Value as Json, json};

use super::{Source, is_offline, is_on_battery};
use crate::outputs::http::assets::ASSETS;
use crate::outputs::http::{api, feed};
use crate::testing::secs;

fn message(source: &Source, id: Option<&str>, tag: Option<&str>) -> Json {
    serde_json::from_str(&feed::message(
        std::slice::from_ref(&source.handle),
        &Default::default(),
        &[],
        id,
        tag,
        source.rig.now,
    ))
    .unwrap()
}

#[test]
fn a_page_gets_the_list_of_points_only_once_and_no_old_values() {
    let mut source = Source::new("kehua-mr", "id: hall", Some(2));
    let first = message(&source, None, None);
    assert_eq!(first["summaries"][0]["state"]["status"], "online");
    assert_eq!(first["detail"]["about"]["id"], "hall");
    assert!(first["detail"]["values"].as_object().unwrap().keys().eq(["0", "1", "2"]));
    assert!(message(&source, Some("typo"), None)["detail"].is_null());

    source.apply_directive("silent", is_offline);
    let tag = message(&source, None, None)["detail"]["about_tag"].clone();
    let second = message(&source, Some("hall"), tag.as_str());
    assert!(second["detail"]["about"].is_null());
    assert_eq!(second["summaries"][0]["cause"], "no_reply");
    assert_eq!(second["detail"]["events"][0]["event_type"], "link_lost");
    for owner in ["0", "1", "2"] {
        let values = second["detail"]["values"][owner].as_array().unwrap();
        assert!(values.iter().all(|value| value.is_null() || value == "No contact with the UPS"));
    }
}

#[test]
fn a_summary_says_who_is_told_to_stop_with_the_limit_and_that_a_silent_ups_was_on_battery() {
    let mut source = Source::new("east-3phase", "shutdown_after: 90s, battery_low: {charge: 30}", None);
    let summary = |source: &Source| message(source, None, None)["summaries"][0].clone();
    source.apply_directive("outage", is_on_battery);
    assert_eq!((&summary(&source)["on_battery"], &summary(&source)["stop_notice"]), (&json!(true), &Json::Null));
    source.apply_directive("outage", |snapshot| snapshot.shutdown.stops_anyone());
    assert_eq!(
        summary(&source)["stop_notice"],
        "Servers must shut down, because the allowed time on battery is up. The limit is 1 min 30 s on battery."
    );
    source.apply_directive("low_battery", |snapshot| snapshot.value("shutdown_reason").to_string() == "battery_low");
    let notice = summary(&source)["stop_notice"].to_string();
    assert!(notice.ends_with("The limit is 30 % charge, or 5 min left, or the UPS's own warning.\""), "{notice}");
    assert_eq!(summary(&source)["is_lost_on_battery"], false);
    source.apply_directive("silent", is_offline);
    assert_eq!(summary(&source)["is_lost_on_battery"], true);

    assert!(message(&source, None, None)["stalled"].is_null());
    source.rig.run(secs(30));
    assert!(message(&source, None, None)["stalled"].as_str().unwrap().contains("has stalled"));
}

#[test]
fn the_api_has_what_read_prints() {
    let mut source = Source::new("invt", "id: hall", Some(3));
    source.apply_directive("outage", |snapshot| is_on_battery(snapshot) && !snapshot.alarms.is_empty());
    let snapshot = source.handle.snapshot();
    let all: Json = serde_json::from_str(&api::documents(vec![source.handle.clone(); 2]).collect::<String>()).unwrap();
    let document = &all[1];
    for (part, expected) in snapshot.to_json().as_object().unwrap() {
        assert_eq!(&document[part], expected, "{part}");
    }
    assert_eq!((&document["id"], &document["availability"]), (&json!("hall"), &json!("online")));
    assert!(document["events"].as_array().unwrap().iter().any(|event| event["to"] == "on_battery"));
}

#[test]
fn the_page_is_small_and_complete_and_has_only_relative_urls() {
    assert!(ASSETS.iter().map(|asset| asset.text.len()).sum::<usize>() <= 150_000);
    for asset in ASSETS {
        let text = asset.text.replace("http://www.w3.org/2000/svg", "");
        assert!(!["://", "=\"/", "(\"/", "(`/"].iter().any(|start| text.contains(start)), "{}", asset.path);
        for (start, _) in text.match_indices("from \"./") {
            let path = format!("/page/{}", text[start + 8..].split('"').next().unwrap());
            assert!(ASSETS.iter().any(|asset| asset.path == path), "{path} is not served");
        }
    }
}
