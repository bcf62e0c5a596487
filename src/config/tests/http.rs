//! The `http` section.

use super::*;
use crate::outputs::http::Settings;

fn settings(yaml: &str) -> Result<Settings, String> {
    parse_yaml("test", yaml)
        .and_then(|spec| crate::config::http::settings(&spec, &Default::default(), &mut Vec::new()))
        .map_err(|error| error.to_string())
}

#[test]
fn it_listens_on_loopback_unless_told_otherwise() {
    assert_eq!(settings("{}").unwrap().address.to_string(), "127.0.0.1:8080");
    assert_eq!(settings("listen: 9000").unwrap().address.to_string(), "127.0.0.1:9000");
}

#[test]
fn wrong_settings_are_refused_with_their_fix() {
    for (yaml, words) in [
        ("password: ''", "`password` is empty"),
        ("pasword: x", "`password`"),
        ("{password: x, password_file: y}", "not both"),
        ("allow: []", "lets nobody in"),
        ("allow: 10.0.0.0/33", "192.168.1.0/24"),
        ("hosts: '*.lan'", "in full"),
        ("allow: [office]", "not an address"),
    ] {
        let error = settings(yaml).err().unwrap();
        assert!(error.contains(words), "{yaml}: {error}");
    }
}

#[test]
fn a_network_holds_its_addresses_and_no_others() {
    for (network, client, is_inside) in [
        ("192.0.2.7", "192.0.2.7", true),
        ("192.0.2.7", "192.0.2.6", false),
        ("::ffff:192.0.2.7", "192.0.2.7", true),
        ("192.0.2.0/25", "::ffff:192.0.2.127", true),
        ("192.0.2.0/25", "192.0.2.128", false),
        ("0.0.0.0/0", "203.0.113.1", true),
        ("0.0.0.0/0", "::1", false),
        ("2001:db8::/32", "2001:db8:1::1", true),
    ] {
        let allow = settings(&format!("allow: '{network}'")).unwrap().allow.unwrap();
        assert_eq!(allow[0].contains(client.parse().unwrap()), is_inside, "{client} in {network}");
    }
}

#[test]
fn nut_and_the_page_can_not_share_a_port() {
    let is_refused = |(nut, page)| load(&format!("{UPS}nut: {{listen: '{nut}'}}\nhttp: {{listen: '{page}'}}")).is_err();
    let pairs = [("80", "80"), ("0.0.0.0:80", "80"), ("80", "81"), ("0", "0"), ("127.0.0.2:80", "80")];
    assert_eq!(pairs.map(is_refused), [true, true, false, false, false]);
}
