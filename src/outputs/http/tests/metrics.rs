//! The output of `/metrics`.

use std::collections::HashSet;

use super::{Source, is_offline, is_on_battery};
use crate::mapping::built_in_names;
use crate::mapping::vocabulary::{VOCABULARY, published_unit};
use crate::outputs::http::metrics::names::BASE_UNITS;
use crate::outputs::http::metrics::render;

fn scrape(sources: &[&Source]) -> String {
    render(sources.iter().map(|source| (source.handle.settings.clone(), source.handle.snapshot())).collect()).collect()
}

fn samples(text: &str) -> impl Iterator<Item = (&str, f64)> {
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.rsplit_once(' ').unwrap()).map(|(series, value)| (series, value.parse().unwrap()))
}

fn value(text: &str, series: &str) -> Option<f64> {
    samples(text).find(|(other, _)| *other == series).map(|(_, value)| value)
}

#[test]
fn values_are_in_base_units_with_labels_for_phase_and_module() {
    let mut source = Source::new("kehua-mr", "", Some(2));
    let text = scrape(&[&source]);
    for (series, expected) in [
        (r#"upsbridge_up{ups="ups"}"#, 1.0),
        (r#"upsbridge_output_load_ratio{ups="ups"}"#, 0.48),
        (r#"upsbridge_battery_runtime_seconds{ups="ups"}"#, 3900.0),
        (r#"upsbridge_output_power_watts{ups="ups"}"#, 50000.0),
        (r#"upsbridge_output_power_per_phase_watts{ups="ups",phase="l2"}"#, 16000.0),
        (r#"upsbridge_input_voltage_volts{ups="ups",phase="l1"}"#, 230.1),
        (r#"upsbridge_input_voltage_line_to_line_volts{ups="ups",phase="l3_l1"}"#, 397.8),
        (r#"upsbridge_module_temperature_celsius{ups="ups",module="2"}"#, 32.0),
        (r#"upsbridge_point_volts_per_celsius{ups="ups",key="temperature_compensation_setting"}"#, 0.003),
        (r#"upsbridge_point_info{ups="ups",key="mode",value="mains"}"#, 1.0),
        (r#"upsbridge_status{ups="ups",status="online"}"#, 1.0),
        (r#"upsbridge_status{ups="ups",status="on_battery"}"#, 0.0),
    ] {
        assert_eq!(value(&text, series), Some(expected), "{series}");
    }
    source.apply_directive("outage", is_on_battery);
    assert_eq!(value(&scrape(&[&source]), r#"upsbridge_on_battery{ups="ups"}"#), Some(1.0));
}

#[test]
fn an_offline_ups_has_no_values() {
    let mut source = Source::new("invt", "", None);
    source.apply_directive("silent", is_offline);
    let text = scrape(&[&source]);
    let mut names: Vec<_> = samples(&text).map(|(series, _)| series.split('{').next().unwrap()).collect();
    names.retain(|name| !name.starts_with("upsbridge_link_"));
    names.dedup();
    let own = ["build_info", "ups_info", "up", "offline_info", "module_up"];
    assert_eq!(names, own.map(|name| format!("upsbridge_{name}")));
    assert_eq!(value(&text, r#"upsbridge_up{ups="ups"}"#), Some(0.0));
    assert!(value(&text, r#"upsbridge_link_timeouts_total{ups="ups"}"#) >= Some(3.0));
}

#[test]
fn no_series_or_metric_comes_twice_among_all_families() {
    let sources: Vec<_> = built_in_names().map(|name| Source::new(name, &format!("id: {name}"), None)).collect();
    let text = scrape(&sources.iter().collect::<Vec<_>>());
    let mut seen = HashSet::new();
    let types = text.lines().filter(|line| line.starts_with("# TYPE"));
    for name in samples(&text).map(|(series, _)| series).chain(types) {
        assert!(seen.insert(name), "{name}");
    }
}

#[test]
fn a_name_stays_inside_its_label() {
    let source = Source::new("east-3phase", r#"name: "a\"} 1\nb\\""#, None);
    assert!(scrape(&[&source]).contains(r#"name="a\"} 1\nb\\",mapping="#));
}

#[test]
fn every_unit_has_a_base_unit() {
    for (unit, _) in VOCABULARY.units.keys().filter_map(|unit| published_unit(unit)) {
        assert!(BASE_UNITS.iter().any(|(known, ..)| *known == unit), "{unit}");
    }
}
