//! Each request, with its errors and the rights that it needs.

use super::*;
use crate::modbus::Request;
use crate::outputs::nut::auth::MAX_FAILURES;
use crate::outputs::nut::request::VERBS;

#[test]
fn reading_needs_no_login_and_repeats_names_as_they_were_written() {
    let mut bench = Bench::online(EAST, r##"name: 'Küche "#2"', battery_low: {runtime: 5m}"##, "");
    let _client = bench.log_in("second", "two", "ups");
    let dialogue = [
        ("STARTTLS", "ERR FEATURE-NOT-SUPPORTED"),
        ("NETVER", "1.3"),
        ("protver\r", "1.3"),
        (
            "VER",
            "upsbridge V as upsd V - a server for Network UPS Tools".replace('V', env!("CARGO_PKG_VERSION")).leak(),
        ),
        ("GET VAR any server.version", concat!("VAR any server.version \"", env!("CARGO_PKG_VERSION"), "\"")),
        ("get upsdesc HALL", r#"UPSDESC HALL "K?che ''\#2''""#),
        ("  GET  VAR \"QnapUps\" UPS.mfr", "VAR QnapUps UPS.mfr \"EAST\""),
        ("GET VAR hall battery.runtime.low", "VAR hall battery.runtime.low \"300\""),
        ("GET DESC hall ups.load", "DESC hall ups.load \"Output load\""),
        ("GET TYPE hall ups.load", "TYPE hall ups.load NUMBER"),
        ("GET TYPE hall ups.status", "TYPE hall ups.status STRING:255"),
        ("GET CMDDESC hall test.battery.stop", "CMDDESC hall test.battery.stop \"Cancel battery test\""),
        ("LIST CLIENT hall", "BEGIN LIST CLIENT hall\nCLIENT hall 127.0.0.1\nEND LIST CLIENT hall"),
        ("LIST RW hall", "BEGIN LIST RW hall\nEND LIST RW hall"),
        ("LIST ENUM hall ups.load", "BEGIN LIST ENUM hall ups.load\nEND LIST ENUM hall ups.load"),
        ("LIST RANGE hall ups.load", "BEGIN LIST RANGE hall ups.load\nEND LIST RANGE hall ups.load"),
        ("SET VAR hall ups.load \"5\"", "ERR READONLY"),
        ("GET VAR hall ups.mode.buzzwords", "ERR VAR-NOT-SUPPORTED"),
        ("GET CMDDESC hall load.off", "ERR CMD-NOT-SUPPORTED"),
        ("LIST VAR cellar", "ERR UNKNOWN-UPS"),
        ("LIST VAR", "ERR INVALID-ARGUMENT"),
        ("GET NOTHING hall", "ERR INVALID-ARGUMENT"),
        ("SET TRACKING MAYBE", "ERR INVALID-ARGUMENT"),
        ("GET / HTTP/1.1", "ERR INVALID-ARGUMENT"),
        ("DANCE", "ERR UNKNOWN-COMMAND"),
        ("", "ERR UNKNOWN-COMMAND"),
    ];
    bench.expect(&mut bench.connect(), &dialogue);
    assert!(bench.ask("HELP").starts_with("Commands: HELP VER"));
    let list = bench.ask("LIST UPS");
    let names: Vec<String> = list.lines().map(|line| split(line).unwrap().remove(1)).collect();
    assert_eq!(names, ["LIST", "hall", "ups", "qnapups", "LIST"]);
}

#[test]
fn each_user_has_the_rights_of_its_role_and_no_more() {
    let mut bench = Bench::online(EAST, "", "");
    let denied = "ERR ACCESS-DENIED";
    for (name, password, replies) in [
        ("first", "one", ["OK", "OK PRIMARY-GRANTED", "OK MASTER-GRANTED", "OK FSD-SET", denied]),
        ("second", "two", ["OK", denied, denied, denied, denied]),
        ("operator", "three", ["OK", denied, denied, denied, "ok"]),
        ("first", "two", [denied; 5]),
        ("first", "\"\"", [denied; 5]),
        ("nobody", "one", [denied; 5]),
    ] {
        let requests = ["LOGIN ups", "PRIMARY ups", "MASTER ups", "FSD ups", "INSTCMD ups test.battery.stop"];
        let mut connection = bench.identify(name, password);
        bench.expect(&mut connection, &requests.into_iter().zip(replies).collect::<Vec<_>>());
    }
    assert_eq!(bench.rig.writes().len(), 1);
    let dialogue = [
        ("FSD hall", "ERR USERNAME-REQUIRED"),
        ("USERNAME first", "OK"),
        ("USERNAME second", "ERR ALREADY-SET-USERNAME"),
        ("LOGIN hall", "ERR PASSWORD-REQUIRED"),
        ("PASSWORD", "ERR INVALID-ARGUMENT"),
        ("PASSWORD one", "OK"),
        ("PASSWORD two", "ERR ALREADY-SET-PASSWORD"),
        ("LOGIN cellar", "ERR UNKNOWN-UPS"),
        ("LOGIN hall", "OK"),
        ("LOGIN ups", "ERR ALREADY-LOGGED-IN"),
    ];
    bench.expect(&mut bench.connect(), &dialogue);
}

#[test]
fn a_password_may_come_as_it_is_or_in_quotes() {
    let mut bench = Bench::online(EAST, "", "");
    let config = testing::config(&testing::built_in(EAST), "");
    bench
        .server
        .replace(Server::new(settings(r#"users: [{name: a, password: 'b "c\#'}]"#, &[config]).unwrap(), &[HALL]));
    bench.log_in("a", r#"b "c\#"#, "ups");
    bench.log_in("\"a\"", r#""b \"c\\\#""#, "ups");
}

#[test]
fn guessing_is_limited_and_locks_out_nobody_else() {
    let mut bench = Bench::online(EAST, "", "");
    let mut earlier = bench.log_in("first", "one", "hall");
    for _ in 0..MAX_FAILURES {
        let mut guesser = bench.identify("first", "guess");
        bench.expect(&mut guesser, &[("LOGIN hall", "ERR ACCESS-DENIED")]);
    }
    let mut lucky = bench.identify("first", "one");
    bench.expect(&mut lucky, &[("LOGIN hall", "ERR ACCESS-DENIED")]);

    bench.log_in("second", "two", "hall");
    bench.expect(&mut earlier, &[("FSD hall", "OK FSD-SET")]);
    let mut elsewhere = bench.server.borrow_mut().connect(Ipv4Addr::new(127, 0, 0, 2).into());
    bench.expect(&mut elsewhere, &[("USERNAME first", "OK"), ("PASSWORD one", "OK"), ("LOGIN hall", "OK")]);
    bench.run(secs(60));
    bench.expect(&mut lucky, &[("LOGIN hall", "OK")]);
}

#[test]
fn only_enabled_commands_that_match_nuts_definition_are_offered() {
    let offered = |family, ups, nut| Bench::online(family, ups, nut).names_in("CMD").join(" ");
    assert_eq!(offered(EAST, "", ""), "shutdown.stop test.battery.start test.battery.start.quick test.battery.stop");
    assert_eq!(offered(EAST, "commands: []", ""), "");
    assert_eq!(
        offered(EAST, "commands: [settings, shutdown, shutdown_restart]", ""),
        "beeper.toggle load.off.delay shutdown.stop"
    );
    assert_eq!(offered("kehua-mr", "commands: [settings, power_on, power_off]", ""), "load.off load.on");
    assert_eq!(offered("invt", "", ""), "");
}

#[test]
fn a_login_confirms_a_guarded_command_whose_times_are_exact() {
    let times = "shutdown_restart: {delay: 2m, restart_after: 5m}";
    let mut bench = Bench::online(EAST, "commands: [routine, shutdown, shutdown_restart]", times);
    let mut operator = bench.identify("operator", "three");
    for wrong in ["load.off.delay", "load.off.delay 90", "load.off.delay 6000", "load.off.delay -60", "shutdown.stop 1"]
    {
        assert_eq!(bench.send(&mut operator, &format!("INSTCMD hall {wrong}")), "ERR INVALID-ARGUMENT", "{wrong}");
    }
    let dialogue = [
        ("INSTCMD hall load.off", "ERR CMD-NOT-SUPPORTED"),
        ("INSTCMD hall shutdown.return", "ERR CMD-NOT-SUPPORTED"),
        ("INSTCMD hall shutdown.reboot.graceful", "ok"),
        ("INSTCMD hall load.off.delay 1800", "ok"),
    ];
    bench.expect(&mut operator, &dialogue);
    bench.apply_directive("outage");
    bench.expect(&mut operator, &[("INSTCMD hall test.battery.start", "rejected")]);
    bench.apply_directive("silent");
    bench.expect(&mut operator, &[("INSTCMD hall load.off.delay 0", "rejected")]);
    bench.run(secs(5));
    bench.expect(&mut operator, &[("INSTCMD hall load.off.delay 0", "ERR DATA-STALE")]);
    let writes: Vec<&Request> = bench.rig.writes().into_iter().map(|sent| &sent.request).collect();
    assert_eq!(
        writes,
        [&Request::WriteRegisters { start: 7, values: vec![2, 5] }, &Request::WriteRegister { address: 7, value: 30 }]
    );
}

#[test]
fn tracking_tells_how_a_command_ended() {
    let mut bench = Bench::online(EAST, "", "");
    let mut operator = bench.identify("operator", "three");
    bench.expect(&mut operator, &[("GET TRACKING", "OFF"), ("SET TRACKING ON", "OK"), ("GET TRACKING", "ON")]);
    let mut outcome = |bench: &mut Bench, command| {
        let id = bench.send(&mut operator, &format!("INSTCMD hall {command}"));
        assert_eq!(id.len(), 36);
        bench.ask(&format!("GET TRACKING {id}"))
    };
    assert_eq!(outcome(&mut bench, "test.battery.start"), "SUCCESS");
    bench.run(secs(5));
    assert_eq!(outcome(&mut bench, "test.battery.start"), "ERR FAILED");
    bench.rig.intercept(|request, answer| if request.is_write() { None } else { answer });
    assert_eq!(outcome(&mut bench, "test.battery.stop"), "ERR UNKNOWN");

    let waiting: Vec<String> = std::iter::from_fn(|| bench.server.borrow_mut().tracking.start()).collect();
    assert_eq!(waiting.len(), 256);
    assert_eq!(bench.ask(&format!("GET TRACKING {}", waiting[0])), "PENDING");
    assert_eq!(bench.send(&mut operator, "INSTCMD hall test.battery.stop"), "ERR INSTCMD-FAILED");
}

#[test]
fn any_line_gets_one_well_formed_reply_and_an_anonymous_client_changes_nothing() {
    let bench = Bench::online(EAST, "name: \"ü\\n#\"", "");
    let nouns = "VAR UPS CMD RW ENUM RANGE CLIENT DESC TYPE UPSDESC CMDDESC NUMLOGINS TRACKING";
    let names = "hall HALL ups \"hall\" ups.status ups.alarm test.battery.start first operator ON \"\" \" \\ ü \r";
    let mut random = fastrand::Rng::with_seed(8);
    let (mut connection, mut answered) = (bench.connect(), 0);
    for _ in 0..50_000 {
        let mut words = vec![random.choice(VERBS).unwrap()];
        let noun = random.choice(nouns.split(' ').collect::<Vec<_>>());
        if random.u8(..4) > 0 {
            words.extend(noun);
        }
        words.extend((0..random.u8(..4)).filter_map(|_| random.choice(names.split(' ').collect::<Vec<_>>())));
        let mut line = words.join(" ").into_bytes();
        if random.u8(..4) == 0 {
            line.insert(random.usize(..=line.len()), random.u8(..));
        }
        let shown = line.escape_ascii();
        let reply = match bench.server.borrow_mut().answer(&mut connection, &line, bench.rig.now.instant) {
            Answer::Text(reply) => reply,
            Answer::Close(_) => String::new(),
            Answer::Command(_) => panic!("{shown} ran a command"),
        };
        if reply.is_empty() {
            connection = bench.connect();
            continue;
        }
        let is_printable = |row: &str| row.bytes().all(|byte| (b' '..=b'~').contains(&byte));
        let rows: Vec<&str> = reply.strip_suffix('\n').unwrap().split('\n').collect();
        assert!(
            rows.iter().all(|row| row.len() < 512 && is_printable(row) && split(row).is_some()),
            "{shown}: {reply}"
        );
        let end = rows[0].strip_prefix("BEGIN ").map(|query| format!("END {query}"));
        assert!(end.map_or(rows.len() == 1, |end| rows.last() == Some(&end.as_str())), "{shown}: {reply}");
        assert!(!reply.contains("\"FSD") && !reply.contains("GRANTED"), "{shown}: {reply}");
        answered += usize::from(reply.contains("hall"));
    }
    assert!(answered > 50, "the lines hardly get past the parser: {answered}");
}
