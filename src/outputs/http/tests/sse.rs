//! The page's event stream, history and files, and the JSON API.

use serde_json::{Value as Json, json};

use super::{Source, is_offline, is_on_battery};
use crate::outputs::http::api;
use crate::outputs::http::assets::ASSETS;
use crate::outputs::http::history::{History, MAX_ROWS};
use crate::outputs::http::sse::SseStream;
use crate::testing::{ms, secs};

fn next_message(stream: &mut SseStream, source: &Source) -> Option<Json> {
    let message = stream.next_message(std::slice::from_ref(&source.handle), &[source.history()], source.rig.now)?;
    Some(serde_json::from_str(&message).unwrap())
}

fn keys(object: &Json) -> Vec<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}

#[test]
fn a_page_gets_everything_once_and_then_only_what_changed() {
    let mut source = Source::new("kehua-mr", "id: hall", Some(2));
    let mut stream = SseStream::new(Some(0));
    let first = next_message(&mut stream, &source).unwrap();
    assert_eq!(first["summaries"][0]["state"]["status"], "online");
    assert_eq!(first["detail"]["about"]["id"], "hall");
    assert_eq!(keys(&first["detail"]["values"]), ["0", "1", "2"]);
    assert_eq!(next_message(&mut stream, &source), None);

    source.apply_directive("set input_voltage_l1 222", |snapshot| {
        snapshot.value("input_voltage_l1").as_number() == Some(222.0)
    });
    let second = next_message(&mut stream, &source).unwrap();
    assert_eq!(keys(&second["detail"]["values"]), ["0"]);
    assert_eq!(second["summaries"], json!([]));
    assert!(["about", "alarms", "events"].iter().all(|part| second["detail"][part].is_null()), "{second}");

    source.apply_directive("silent", is_offline);
    let third = next_message(&mut stream, &source).unwrap();
    assert_eq!(third["summaries"][0]["cause"], "no_reply");
    assert_eq!(third["detail"]["events"][0]["event_type"], "link_lost");
    for owner in ["0", "1", "2"] {
        let values = third["detail"]["values"][owner].as_array().unwrap();
        assert!(values.iter().all(|value| value.is_null() || value == "No contact with the UPS"));
    }
}

#[test]
fn the_overview_gets_an_outage_and_a_stalled_bridge() {
    let mut source = Source::new("east-3phase", "", None);
    let mut stream = SseStream::new(None);
    assert!(next_message(&mut stream, &source).unwrap()["detail"].is_null());
    source.apply_directive("outage", is_on_battery);
    assert_eq!(next_message(&mut stream, &source).unwrap()["summaries"][0]["on_battery"], true);

    source.rig.run(secs(2));
    let heartbeat = next_message(&mut stream, &source).unwrap();
    assert_eq!((&heartbeat["summaries"], &heartbeat["stalled"]), (&json!([]), &Json::Null));
    source.rig.run(secs(30));
    assert!(next_message(&mut stream, &source).unwrap()["stalled"].as_str().unwrap().contains("has stalled"));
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
fn the_history_keeps_a_short_dip_a_gap_and_one_hour() {
    let mut source = Source::new("kehua-mr", "", None);
    let healthy = source.rig.snapshot();
    source.apply_directive("outage", |snapshot| snapshot.value("battery_charge").as_number() == Some(92.0));
    source.rig.until_value("input_voltage_l1", "0.0");
    let outage = source.rig.snapshot();
    source.apply_directive("silent", is_offline);
    let offline = source.rig.snapshot();

    let start = healthy.taken;
    let mut history = History::new(start.instant);
    let mut record = |snapshot: &crate::ups::Snapshot, after| {
        history.record(&crate::ups::Snapshot { taken: start.after(after), ..snapshot.clone() });
        serde_json::from_str::<Json>(&api::to_json(&history.since(0))).unwrap()
    };
    record(&healthy, ms(0));
    record(&outage, ms(300));
    record(&healthy, ms(600));
    record(&offline, secs(6));
    let unknown = json!([[null, null], [null, null], [null, null]]);
    assert_eq!(
        record(&healthy, secs(16))["rows"],
        json!([
            [[48.0, 48.0], [0.0, 231.4], [92.0, 100.0]],
            unknown,
            unknown,
            [[48.0, 48.0], [229.2, 231.4], [100.0, 100.0]]
        ])
    );
    let later = record(&healthy, secs(7200));
    assert_eq!((later["rows"].as_array().unwrap().len(), &later["first"]), (MAX_ROWS, &json!(721)));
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
