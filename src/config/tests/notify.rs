//! The targets under `notify`, their flags, and `battery_test_schedule`.

use super::warnings::with_flags;
use super::*;
use crate::mapping::Severity;
use crate::outputs::notify::{Target, Transport};

/// The targets start on line 3.
fn with_targets(targets: &str) -> Result<Config, InputError> {
    load_beside(&format!("{UPS}notify:\n{targets}"), b"\xEF\xBB\xBFtk_abc \r\n")
}

fn target(keys: &str) -> Arc<Target> {
    with_targets(&format!("- {{{keys}}}")).unwrap().notify.unwrap().targets.remove(0)
}

fn request_of(target: &Target) -> (&str, Option<&str>) {
    let Some(Transport::Http(endpoint)) = &target.transport else { panic!() };
    (endpoint.url.expose(), endpoint.authorization.as_ref().map(|value| value.expose()))
}

#[test]
fn urls_and_logins_are_taken_as_people_write_them() {
    for (keys, url, authorization, label) in [
        (
            "type: ntfy, url: ntfy.sh/ups, token_file: other",
            "https://ntfy.sh/ups",
            Some("Bearer tk_abc"),
            "ntfy target 1 (ntfy.sh)",
        ),
        (
            "type: NTFY, url: ' HTTP://10.0.0.1:81/a/ups/?auth=x '",
            "http://10.0.0.1:81/a/ups?auth=x",
            None,
            "ntfy target 1 (10.0.0.1)",
        ),
        (
            "type: ntfy, url: 'https://:tk_a@[::1]/ups'",
            "https://[::1]/ups",
            Some("Basic OnRrX2E="),
            "ntfy target 1 ([::1])",
        ),
        (
            "type: webhook, url: 'https://u:p%40@key.m.example.net/a@b/'",
            "https://key.m.example.net/a@b/",
            Some("Basic dTpwQA=="),
            "webhook target 1 (example.net)",
        ),
        (
            "type: heartbeat, url: 'http://watch?id=1', token: Bearer x",
            "http://watch/?id=1",
            Some("Bearer x"),
            "heartbeat target 1 (watch)",
        ),
    ] {
        let target = target(keys);
        assert_eq!((request_of(&target), target.label().as_str()), ((url, authorization), label));
    }
    for (keys, port, starts_with_tls) in [
        ("url: mail.example.org, from: ups@example.org", 25, false),
        ("url: 'smtp://mail.example.org', username: ups@example.org, password: a", 587, false),
        ("url: 'smtps://ups@example.org:a/#@mail.example.org'", 465, true),
    ] {
        let target = target(&format!("type: mail, to: ['IT <it@example.org>; a@example.org', b@localhost], {keys}"));
        let Some(Transport::Smtp(server)) = &target.transport else { panic!() };
        assert_eq!((server.port, server.starts_with_tls, server.to.len()), (port, starts_with_tls, 3));
        assert_eq!((server.host.as_str(), server.from.to_string().as_str()), ("mail.example.org", "ups@example.org"));
    }
}

#[test]
fn a_mistake_names_its_line_and_its_fix_and_never_the_url() {
    const MAIL: &str = "type: mail, url: 'smtp://u:hunter2@h'";
    for (entry, words) in [
        ("https://h/hunter2".into(), "should be"),
        ("{type: 'https://h/hunter2'}".into(), "is not one of ntfy, mail, webhook, heartbeat"),
        ("{url: 'https://h/hunter2'}".into(), "the key `type` is missing"),
        ("{type: ntfy}".into(), "has no `url`"),
        ("{type: ntfy, url: 'https://h/?hunter2'}".into(), "must end in a topic"),
        ("{type: webhook, url: https://h/a,hunter2}".into(), "unknown key"),
        ("{type: webhook, url: 'ftp://h/hunter2'}".into(), "URL is invalid"),
        ("{type: webhook, url: 'https://h/hunter2 x'}".into(), "with no spaces"),
        ("{type: webhook, url: 'https://h/${hunter2}'}".into(), "unexpanded variable"),
        ("{type: webhook, url: 'http://h/hunter2', ca_file: other}".into(), "only used with TLS"),
        ("{type: webhook, url: 'https://h/hunter2', ca_file: other}".into(), "holds no certificate"),
        ("{type: webhook, url: h, token: \"hunter2\\nX: y\"}".into(), "HTTP can't carry"),
        ("{type: webhook, url: h, token: hunter2, username: u}".into(), "not both"),
        ("{type: webhook, url: h, token_file: absent}".into(), "can't read the file"),
        ("{type: webhook, url: h, every: 1m}".into(), "has no `every`"),
        ("{type: heartbeat, url: h, level: info}".into(), "has no `level`"),
        (format!("{{{MAIL}, to: a@b}}"), "needs one `from`"),
        (format!("{{{MAIL}, from: a@b}}"), "addresses under `to`"),
        (format!("{{{MAIL}, from: a@b, to: it}}"), "`it` is not a mail address"),
        (format!("{{{MAIL}, from: \"a@b\\nBcc: c@d\", to: a@b}}"), "is not a mail address"),
        ("{type: mail, url: 'smtp://h:465', from: a@b, to: a@b}".into(), "smtps://"),
        ("{type: mail, url: h, from: a@b, to: a@b, username: u}".into(), "has no password"),
    ] as [(String, &str); _]
    {
        let error = with_targets(&format!("- {entry}")).err().unwrap_or_else(|| panic!("{entry}"));
        assert!(
            error.place.line == 3 && error.message.contains(words) && !error.message.contains("hunter2"),
            "{entry}: {error}"
        );
    }
    let twice = with_targets("- {type: ntfy, url: h/a}\n- {type: ntfy, url: 'https://h/a', level: info}");
    assert!(twice.err().unwrap().to_string().contains(":4: this is the same as target 1"));
}

#[test]
fn a_target_keeps_its_key_when_its_login_or_level_changes_or_its_file_is_missing() {
    let key = target("type: ntfy, url: h/a").key.clone();
    assert_eq!(target("type: ntfy, url: 'https://u:p@h/a', level: info").key, key);
    assert_ne!(target("type: ntfy, url: h/b").key, key);

    let spec =
        crate::text::parse_yaml("test", &format!("{UPS}notify: [{{type: ntfy, url: h/a, token_file: /absent}}]"))
            .unwrap();
    let config = RawConfig { spec, ..RawConfig::empty() }.check_for_run().unwrap();
    let waiting = &config.notify.unwrap().targets[0];
    assert!(waiting.key == key && waiting.transport.is_none() && config.unread[0].needed_by == "the ntfy target 1");
}

#[test]
fn flags_add_a_target_or_override_the_only_one_of_its_type() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("config.yaml");
    std::fs::write(&file, format!("{UPS}notify: [{{type: ntfy, url: h/a, level: info}}]")).unwrap();
    let given =
        "--ntfy-token t --mail smtp://h --mail-from a@b --mail-to c@d,e@f --notify-level critical --heartbeat-every 5m";
    let config = with_flags(given, &file);
    let [ntfy, mail] = &config.notify.as_ref().unwrap().targets[..] else { panic!() };
    assert_eq!(
        (request_of(ntfy), ntfy.level, mail.level),
        (("https://h/a", Some("Bearer t")), Severity::Info, Severity::Critical)
    );
    assert!(matches!(&config.warnings[..], [unused] if unused.message.contains("without --heartbeat URL")));
}

#[test]
fn check_prints_the_next_three_tests_or_why_none_will_run() {
    let words = |mapping: &str, keys: &str| {
        let ups = format!("{{device: /dev/ups, mapping: {mapping}, timezone: Europe/Berlin, {keys}}}");
        let config = load(&format!("http:\nups: [{ups}]")).unwrap();
        let lines = summary(&config.upss[0], &config, "2027-02-15T00:00:00Z".parse().unwrap());
        (lines.join("\n"), config.warnings.len())
    };
    let monthly = "battery_test_schedule: 0 9 1 * *";
    let (text, warnings) = words("east-3phase", monthly);
    assert!(
        text.contains("on Mon 2027-03-01 09:00 CET, Thu 2027-04-01 09:00 CEST and Sat 2027-05-01 09:00 CEST.")
            && warnings == 0,
        "{text}"
    );
    assert!(matches!(words("invt", monthly), (text, 1) if text.contains("the family `invt` has no battery test")));
    assert!(
        matches!(words("east-3phase", &format!("{monthly}, commands: []")), (text, 1) if text.contains("does not allow battery_test"))
    );
    assert_eq!(words("east-3phase", "battery_test_schedule: '* 9 1 * *'").1, 1);
}
