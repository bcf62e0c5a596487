//! Files as people save them, and files past their limits.

use std::io::{Cursor, Read, Write};

use crate::import::{TOWER_FLAGS, table};
use crate::support::{Ended, Running, run, simulate, upsbridge};

/// Runs the program with `FILE` standing for a file of these bytes.
fn run_on(bytes: &[u8], args: &[&str]) -> Ended {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saved");
    std::fs::write(&path, bytes).unwrap();
    run(&args.iter().map(|&arg| if arg == "FILE" { path.to_str().unwrap() } else { arg }).collect::<Vec<_>>())
}

const CHECK: &[&str] = &["check", "--config", "FILE"];
const SHOW: &[&str] = &["mapping", "show", "FILE"];
const IMPORT: &[&str] = &["mapping", "import", "FILE"];

fn unicode_forms(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    vec![
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.into_bytes(),
        text.trim_end().into(),
        format!("{text}\n\n").into(),
    ]
}

#[test]
fn configurations_and_mappings_are_the_same_however_they_were_saved() {
    let config =
        "mqtt: {url: localhost}\nups:\n  - device: /dev/küche\n    mapping: invt\n    mode: ascii\n    baud: 4800\n";
    let mapping = "format: 1\nline: {mode: ascii, baud: 4800}\npoints:\n  a: {input: 0, name: Küche}\n";
    for (text, args) in [(config, CHECK), (mapping, SHOW)] {
        let plain = run_on(text.as_bytes(), args);
        assert!(plain.stdout.contains("4800 8N1 ASCII") && plain.stdout.contains("üche"), "{plain:?}");
        for saved in unicode_forms(&text.replace("ascii", "ASCII").replace("4800", "\"4800\"")) {
            assert_eq!(run_on(&saved, args).stdout, plain.stdout);
        }
    }
}

#[test]
fn tables_are_the_same_however_they_were_saved() {
    let read = |name| std::fs::read_to_string(table(name)).unwrap();
    let points = |draft: &str| -> Vec<String> {
        let lines = draft.lines().filter(|line| !line.trim().starts_with('#'));
        lines.map(|line| line.split("  #").next().unwrap().into()).collect()
    };
    let (english, chinese) = (read("tower.csv"), read("frame.tsv"));
    let mut towers = unicode_forms(&english);
    towers.push(encoding_rs::WINDOWS_1252.encode(&english).0.into());
    towers.push(english.replace(", ", "| ").replace(',', ";").replace("| ", ", ").into());
    towers.push(format!("Protocol, edition 2\n\n{}", english.replace('\n', "\n,,,\n\n")).into());
    towers.push(english.replace("UINT16", "uint16").replace(",10,", ",\"10\",").replace(",100,", ",1.0E+02,").into());
    for saved in towers {
        let ended = run_on(&saved, &[IMPORT, &TOWER_FLAGS].concat());
        assert_eq!(points(&ended.stdout), points(&read("tower.yaml")), "{}", ended.stderr);
    }
    let mut frames = unicode_forms(&chinese);
    frames.push(encoding_rs::GBK.encode(&chinese).0.into());
    frames.push(chinese.replace('\t', ";").replace("0.1", "0,1").replace(";2;", ";2.0;").into());
    for saved in frames {
        let ended = run_on(&saved, IMPORT);
        assert_eq!(points(&ended.stdout), points(&read("frame.yaml")), "{}", ended.stderr);
    }
}

#[test]
fn a_table_with_few_special_characters_is_read_in_its_own_encoding() {
    use encoding_rs::{GBK, WINDOWS_1252};
    for (encoding, row) in [
        (GBK, "电池温度,"),
        (GBK, "频率,Hz"),
        (GBK, "Battery temperature,℃"),
        (WINDOWS_1252, "Battery temperature,ºC"),
        (WINDOWS_1252, "Transfer time,µs"),
    ] {
        let text = format!("Address,Name,Unit\r\n100,{row}\r\n");
        let point = |bytes: &[u8]| run_on(bytes, IMPORT).stdout.lines().last().map(String::from);
        let expected = point(text.as_bytes());
        assert!(expected.as_ref().is_some_and(|line| line.contains("holding: 100")), "{expected:?}");
        assert_eq!(point(&encoding.encode(&text).0), expected);
    }
}

/// The workbook of the fixtures, with `from` replaced in all its parts.
fn workbook_with(from: &str, to: &str) -> Vec<u8> {
    let mut original = zip::ZipArchive::new(std::fs::File::open(table("cabinet.xlsx")).unwrap()).unwrap();
    let names: Vec<String> = original.file_names().map(|name| name.unwrap().to_string()).collect();
    let mut changed = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for name in names {
        let mut xml = String::new();
        original.by_name(&name).unwrap().read_to_string(&mut xml).unwrap();
        changed.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        changed.write_all(xml.replace(from, to).as_bytes()).unwrap();
    }
    changed.finish().unwrap().into_inner()
}

#[test]
fn a_bad_file_exits_with_2_and_names_file_line_and_cause() {
    let head = "Address,Name\n";
    let mut swollen = std::fs::read(table("cabinet.xlsx")).unwrap();
    let directory = swollen.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    swollen[directory + 27] = 0x40;
    let cases: [(Vec<u8>, _, _); 16] = [
        ("mqtt: {url: a}\nupss: []".into(), CHECK, "saved:2: unknown key `upss`; did you mean `ups`?"),
        (b"mqtt: {url: a}\n# K\xFCche".into(), CHECK, "saved:2: this is not UTF-8 or UTF-16"),
        (vec![b'#'; (1 << 20) + 1], CHECK, "saved: the file is over the limit of 1 MiB"),
        ("format: 1\npoints:\n  a: {input: 0}\n  b: {input: 0}".into(), SHOW, "saved:4: point `b` overlaps `a`"),
        (vec![b'#'; (16 << 20) + 1], SHOW, "over the limit of 16 MiB"),
        (vec![b'#'; (32 << 20) + 1], IMPORT, "over the limit of 32 MiB"),
        ("\n".repeat(200_001).into(), IMPORT, "over the limit of 200000 lines"),
        (format!("{head}0{}", ",a".repeat(300)).into(), IMPORT, "saved:2: the row is over the limit of 256 columns"),
        (format!("{head}0,\"A\n2,B\n").into(), IMPORT, "saved:2: a quote in this row is never closed"),
        ([format!("{head}0,电池温度\n").as_bytes(), b"2,\xB0C"].concat(), IMPORT, "saved:3: the file is UTF-8, but"),
        (head.into(), IMPORT, "found no rows"),
        ("%PDF-1.7".into(), IMPORT, "save that as CSV"),
        (b"\xD0\xCF\x11\xE0".into(), IMPORT, "save the table as xlsx or CSV"),
        ("PK\x03\x04".into(), IMPORT, "can't read this as an xlsx file"),
        (workbook_with("\"C10\"", "\"XFD1048576\""), IMPORT, "256 columns"),
        (swollen, IMPORT, "over the limit of 128 MiB"),
    ];
    for (bytes, args, cause) in cases {
        let ended = run_on(&bytes, args);
        assert!(ended.code == 2 && ended.stdout.is_empty() && ended.stderr.contains(cause), "{cause}: {ended:?}");
    }
}

#[test]
fn a_table_of_50_000_rows_gives_a_draft_that_loads() {
    let rows: String = (0..50_000).map(|row| format!("{row:#x},Cell {row},0.1,V\n")).collect();
    // Success also shows that the mapping loads, since the import loads what it prints.
    let ended = run_on(format!("Address,Name,Scale,Unit\n{rows}").as_bytes(), IMPORT);
    assert!(ended.code == 0 && ended.stderr.starts_with("Points: 50000 "), "{}", ended.stderr);
}

#[test]
fn line_breaks_and_colour_codes_in_a_mapping_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("own.yaml").to_string_lossy().into_owned();
    let odd = r#""A\nFORGED\e[31m\x9B1m\r\u2028""#;
    let keys = ["name", "manufacturer", "model", "description"].map(|key| format!("{key}: {odd}")).join(", ");
    std::fs::write(&path, format!("{{format: 1, {keys}, points: {{a: {{input: 0, name: {odd}}}}}}}")).unwrap();
    let (simulator, device) = simulate(&path, &[]);
    let target = ["--device", &device, "--mapping", &path, "--timeout", "5s"];
    let ended = [
        &["mapping", "show", &path][..],
        &["check", "--id", "A\nFORGED\x1B[31m"],
        &["mapping", "show", &path, "--model", "none"],
        &[&["read"], &target[..]].concat(),
        &[&["scan", "--unit", "1"], &target[..]].concat(),
        &[&["check", "--nut", "0"], &target[..]].concat(),
    ];
    let mut texts = ended.map(run).map(|ended| ended.stdout + &ended.stderr).to_vec();
    let bridge = Running::start(upsbridge(&["run", "--nut", "0"]).args(target));
    bridge.wait_for_line("online: ");
    texts.extend([bridge.log(), simulator.log()]);
    for text in texts {
        assert!(text.contains(r"A\nFORGED\u{1b}[31m"), "{text}");
        assert!(!text.contains("\nFORGED") && !text.contains(['\x1B', '\u{9B}', '\r', '\u{2028}']), "{text}");
    }
}

#[test]
fn a_misspelt_variable_is_named_with_the_nearest_and_without_its_value() {
    let names = [
        ("UPSBRIDGE_COMMAND", "COMMANDS"),
        ("upsbridge_commands", "COMMANDS"),
        ("UPS_BRIDGE_COMMANDS", "COMMANDS"),
        ("UPSBRIDGE_MQTT_PASSWD", "MQTT_PASSWORD"),
    ];
    for (name, meant) in names {
        let mut check = upsbridge(&["check", "--mapping", "invt", "--mqtt", "a", "--config", "/dev/null"]);
        let output = check
            .envs([(name, "hunter2"), ("UPSBRIDGE_DEVICE", "/dev/ups"), ("UPSBRIDGE_LOG", "warn")])
            .output()
            .unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.success() && log.matches("is not used").count() == 1 && !log.contains("hunter2"),
            "{log}"
        );
        assert!(log.contains(&format!("{name} is not used; the closest known name is UPSBRIDGE_{meant}\n")), "{log}");
    }
}
