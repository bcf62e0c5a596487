//! The `snmp` section, and its flags.

use super::warnings::with_flags;
use super::*;
use crate::outputs::snmp::{Auth, Login};

const USER: &str = "{name: mon, auth_password: first-secret, privacy_password: other-secret}";

fn section(keys: &str) -> Result<Config, InputError> {
    load_beside(&format!("{UPS}snmp: {{{keys}}}"), b"\xEF\xBB\xBFfrom-a-file\r\n")
}

#[test]
fn it_is_off_unless_present_and_listens_on_loopback() {
    assert!(load(START).unwrap().snmp.is_none());
    let snmp = section("community_file: other").unwrap().snmp.unwrap();
    assert_eq!((snmp.listen.to_string().as_str(), snmp.community.unwrap().expose()), ("127.0.0.1:161", "from-a-file"));
}

#[test]
fn traps_use_the_community_or_else_the_first_user_and_port_162() {
    let snmp = section(&format!("users: [{USER}], traps: [NMS.lan, 'nms.lan:162', '[::1]:9']")).unwrap().snmp.unwrap();
    assert!(matches!(snmp.trap_login, Some(Login::User(user)) if user.auth == Auth::Sha256));
    assert_eq!(Vec::from_iter(snmp.trap_receivers.iter().map(ToString::to_string)), ["nms.lan:162", "[::1]:9"]);
    let snmp = section(&format!("users: [{USER}], community: 0123")).unwrap().snmp.unwrap();
    assert!(matches!(snmp.trap_login, Some(Login::Community(community)) if community.expose() == "0123"));
}

#[test]
fn wrong_settings_are_refused_with_their_fix_and_without_the_secret() {
    let many = Vec::from_iter((0..17).map(|number| format!("nms{number}"))).join(", ");
    for (keys, words) in [
        ("", "no default community"),
        ("users: []", "no default community"),
        ("community: ''", "1 to 128 bytes"),
        ("community: ", "a value is missing"),
        ("community: hush, community_file: other", "not both"),
        ("community_file: absent", "absent"),
        ("community: hush, allow: []", "lets nobody in"),
        ("community: hush, allow: ", "lets nobody in"),
        ("community: hush, traps: 162", "not a trap receiver"),
        ("community: hush, traps: 'udp://nms'", "not a trap receiver"),
        (&format!("community: hush, traps: [{many}]"), "at most 16"),
        (&format!("community: hush, location: {}", "ä".repeat(128)), "at most 255 bytes in `location`"),
        ("users: [{name: mon, auth_password: hush-hush}]", "`privacy_password` of `mon` is missing"),
        ("users: [{name: mon, auth_password: hush, privacy_password: hush-hush}]", "8 to 128"),
        ("users: [{name: mon auth_password hush}]", "`name` must be"),
        ("users: [{name: mon, auth: md5}]", "sha256, sha1"),
        (&format!("users: [{USER}, {USER}]"), "duplicate user"),
    ] {
        let error = section(keys).err().unwrap().to_string();
        assert!(error.contains(words) && !error.contains("hush"), "{keys}: {error}");
    }
}

#[test]
fn a_placeholder_is_locked_and_a_public_community_gets_a_warning() {
    let config = section(&format!("community: '${{SNMP}}', users: [{USER}], traps: nms")).unwrap();
    let snmp = config.snmp.unwrap();
    assert!(snmp.community.is_none() && snmp.trap_login.is_none() && snmp.users.len() == 1);
    assert!(config.warnings[0].message.contains("`community_file`"));
    let config = section("users: [{name: a, auth_password: changeme, privacy_password: other-secret}]").unwrap();
    assert!(config.snmp.unwrap().users.is_empty() && config.warnings.len() == 1);

    let warnings = |more| section(&format!("community: public, {more}")).unwrap().warnings.len();
    assert_eq!(["", "listen: '0.0.0.0:161'", "listen: '0.0.0.0:161', allow: 10.0.0.1"].map(warnings), [0, 1, 0]);
}

#[test]
fn flags_give_a_whole_section_and_are_named_if_it_is_off() {
    let load = |flags| with_flags(&format!("--device /dev/ups --mapping invt {flags}"), Path::new("/no/such/file"));
    let user = "--snmp-user mon --snmp-auth sha1 --snmp-auth-password -first-one --snmp-privacy-password other-secret";
    let config = load(format!("--snmp 1161 {user} --snmp-traps a,b --snmp-allow 10.0.0.0/8 --snmp-location Cellar"));
    let lines = describe_snmp(config.snmp.as_ref().unwrap(), &config);
    assert_eq!(
        lines[1..],
        ["The v3 user `mon` needs authPriv, with sha1 and AES-128.", "Traps go to a:162 and b:162, by v3 as `mon`."]
    );
    let config = load("--http 8080 --snmp-community hush".into());
    assert!(config.snmp.is_none() && config.warnings[0].message.contains("add --snmp ADDRESS"));
}
