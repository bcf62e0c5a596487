//! The file that a release has written must open whole.

use serde_json::Value as Json;
use tempfile::tempdir;

use super::*;

#[test]
fn every_field_of_a_released_saved_state_is_read() {
    let folder = tempdir().unwrap();
    let file = testing::released_store(folder.path());
    let read = |row: &rusqlite::Row<'_>| row.get::<_, String>(0);
    let saved = rusqlite::Connection::open(file).unwrap().query_row("SELECT json FROM states", [], read).unwrap();
    let state = Run::of_hall(folder.path()).recall().earlier_run.unwrap().state;
    let [saved, now] = [saved, serde_json::to_string(&state).unwrap()].map(|json| serde_json::from_str(&json).unwrap());
    assert_has_all_of(&now, &saved, "");
}

#[test]
fn a_file_from_before_the_servers_is_migrated_and_keeps_their_state_from_then_on() {
    // This JSON is part of the format, like the tables.
    let saved = r#"{"saved_at": 9000, "real_zero_charges": ["hall"], "servers": {"pve": {
        "chain": {"reason": "timer", "upss": ["hall"], "ahead_of": null},
        "stop": {"told_at": 5000, "cause": {"reason": null, "upss": ["hall"], "ahead_of": "nas"},
                 "is_standing": true, "has_run_stop_command": true, "has_run_wake_command": false}}}}"#;
    let folder = tempdir().unwrap();
    testing::released_store(folder.path());
    let mut first = Run::of_hall(folder.path());
    assert!(first.answer(first.store.servers()).unwrap().is_none() && !first.events().is_empty());
    first.store.set_servers(&serde_json::from_str(saved).unwrap());
    first.run(secs(1));
    drop(first);

    let mut second = Run::of_hall(folder.path());
    let (state, _) = second.answer(second.store.servers()).unwrap().unwrap();
    assert_has_all_of(&serde_json::json!(state), &serde_json::from_str(saved).unwrap(), "");
}

/// A later release may add fields.
fn assert_has_all_of(now: &Json, saved: &Json, path: &str) {
    match saved {
        Json::Object(fields) => {
            fields.iter().for_each(|(key, field)| assert_has_all_of(&now[key], field, &format!("{path}/{key}")));
        }
        Json::Array(items) => items.iter().enumerate().for_each(|(i, item)| assert_has_all_of(&now[i], item, path)),
        Json::Number(number) => {
            assert_eq!(now.as_f64().map(|it| it as f32), number.as_f64().map(|it| it as f32), "{path}")
        }
        _ => assert_eq!(now, saved, "{path}"),
    }
}
