//! The `nut` section.

use super::*;
use crate::testing;

fn settings(keys: &str, upss: &[Arc<UpsSettings>]) -> Result<outputs::nut::Settings, InputError> {
    crate::config::nut::settings(
        &parse_yaml("test", &format!("{{{keys}}}"))?,
        &Default::default(),
        upss,
        &Default::default(),
        &mut Vec::new(),
    )
}

fn upss() -> [Arc<UpsSettings>; 2] {
    ["id: hall, commands: shutdown_restart", "id: cellar"]
        .map(|keys| testing::config(&testing::built_in("east-3phase"), keys))
}

#[test]
fn the_defaults_are_loopback_and_no_login() {
    let settings = settings("", &upss()).unwrap();
    assert_eq!(settings.listen.to_string(), "127.0.0.1:3493");
    assert!(settings.users.is_empty() && settings.extra_flags.is_empty());
}

#[test]
fn a_password_file_that_is_missing_locks_only_its_login_and_fails_a_check() {
    let users = "users: [{name: a, password_file: /nonexistent}, {name: b, password: hunter2}]";
    let has_password: Vec<bool> =
        settings(users, &upss()).unwrap().users.iter().map(|user| user.password.is_some()).collect();
    assert_eq!(has_password, [false, true]);
    assert!(load(&format!("{UPS}nut: {{{users}}}")).err().unwrap().message.contains("check the path"));
}

#[test]
fn each_mistake_names_its_fix_and_no_password() {
    for (keys, fix) in [
        ("user: []", "did you mean `users`"),
        ("users: [{name: a}]", "give `password` or `password_file`"),
        ("users: [{name: a, password: ''}]", "give `password` or `password_file`"),
        ("users: [{name: a, password: \"hunter2\\n\"}]", "use one line"),
        ("users: [{name: a, password: hunter2, password_file: b}]", "not both"),
        ("users: [{name: 'a password hunter2'}]", "must be 1 to 64"),
        ("users: [{name: a, password: hunter2}, {name: a, password: b}]", "duplicate user `a`"),
        ("users: [{name: a, password: hunter2, role: master}]", "secondary, primary"),
        ("users: [{name: a, password: hunter2, shutdown_after: 2}]", "give a unit"),
        ("users: [{name: a, password: hunter2, battery_low: {charge: 101}}]", "from 0 to 100"),
        ("aliases: {hall: ups}", "write `ALIAS: ID`"),
        ("aliases: {Cellar: hall}", "already names another UPS"),
        ("aliases: {'a b': hall}", "must be 1 to 64"),
        ("extra_flags: [ECO]", "BYPASS, OFF, CAL, ALARM"),
        ("shutdown_restart: {delay: 90s, restart_after: 5m}", "`delay` must be 60 to 5940 seconds, in steps of 60"),
        ("shutdown_restart: {delay: 2m, restart_after: 0s}", "`restart_after` must be 60 to"),
        ("shutdown_restart: {delay: 2m}", "`restart_after` is missing"),
    ] {
        let error = settings(keys, &upss()).err().unwrap().to_string();
        assert!(error.starts_with("test:1: ") && error.contains(fix) && !error.contains("hunter2"), "{keys}: {error}");
    }
    let error = settings("shutdown_restart: {delay: 2m, restart_after: 5m}", &upss()[1..]).err().unwrap();
    assert!(error.message.contains("no UPS enables"), "{error}");
}
