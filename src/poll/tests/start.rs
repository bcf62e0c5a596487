//! An alarm that is already raised when the bridge starts is not an event, however late it is first read.

use crate::mapping::{Kind, built_in_names};
use crate::modbus::Request;
use crate::testing::{Rig, built_in, config, mapping, secs};
use crate::tools::simulator::{Options, SimulatedUps};
use crate::ups::{EventKind, Snapshot};

/// The alarms' events, as in `+2/fan_fault`.
fn alarm_events(rig: &mut Rig) -> Vec<String> {
    let snapshot = rig.snapshot();
    let events = snapshot.events.iter().filter_map(|event| match &event.kind {
        EventKind::AlarmRaised(alarm) => Some(("+", alarm)),
        EventKind::AlarmCleared(alarm) => Some(("-", alarm)),
        _ => None,
    });
    events.map(|(sign, alarm)| format!("{sign}{}/{}", alarm.module.unwrap_or(0), alarm.key)).collect()
}

fn with_modules(name: &str, count: u8) -> Rig {
    Rig::simulating(name, "", &Options { modules: Some(count), ..Options::default() })
}

#[test]
fn an_alarm_raised_before_the_start_is_no_event_on_any_model() {
    for name in built_in_names().filter(|name| crate::testing::has_alarms(name)) {
        for layout in built_in(name).layouts() {
            let model = Some(layout.label.clone()).filter(|label| !label.is_empty());
            let modules = Some(layout.module_count.min(2));
            let mut rig = Rig::simulating(name, "", &Options { model, modules, ..Options::default() });
            let mut raised = 0;
            for (prefix, module) in [("", 0), ("module.", 1)] {
                let flags =
                    layout.published(module).filter(|(_, point)| point.alarm.is_some() && point.kind == Kind::Flag);
                for (_, point) in flags.filter(|(_, point)| point.register().is_some()) {
                    rig.apply_directive(&format!("set {prefix}{} true", point.key));
                    raised += 1;
                }
            }
            rig.run(secs(90));
            assert!(rig.snapshot().alarms.len() >= raised.min(6), "{name} {}: {:?}", layout.label, rig.snapshot().link);
            assert_eq!(alarm_events(&mut rig), [""; 0], "{name} {}", layout.label);
        }
    }
}

#[test]
fn a_later_change_and_the_alarm_of_an_added_module_are_events() {
    let mut rig = with_modules("kehua-mr", 1);
    rig.apply_directive("set module.fan_fault true");
    for line in ["", "set module.fan_fault false", "set module.fan_fault true", "modules 2", "modules 0"] {
        rig.apply_directive(line);
        rig.run(secs(70));
    }
    assert_eq!(
        alarm_events(&mut rig),
        ["-1/fan_fault", "+1/fan_fault", "+2/fan_fault", "-1/fan_fault", "-2/fan_fault"]
    );
}

#[test]
fn an_outage_is_an_event_while_modules_are_still_unread_and_a_lost_line_does_not_make_them_news() {
    let mut rig = with_modules("kehua-mr", 30);
    rig.apply_directive("set module.fan_fault true");
    rig.until("online", Snapshot::is_online);
    rig.apply_directive("outage");
    rig.until_value("status", "on_battery");
    assert!(rig.snapshot().alarms.len() < 30);
    rig.apply_directive("silent");
    rig.run(secs(10));
    rig.apply_directive("answer");
    rig.run(secs(90));
    let events = alarm_events(&mut rig);
    assert!(rig.snapshot().alarms.len() > 30 && events.contains(&"+0/input_frequency_abnormal".into()), "{events:?}");
    assert!(!events.iter().any(|event| event.contains("fan_fault")), "{events:?}");
}

const SUMMARY: &str = "format: 1
points:
  general: {input: 0, bit: 0, alarm: warning, unless: any_module(hot)}
  sensed: {input: 0, bit: 1}
  damp: {input: 0, bit: 2, alarm: warning, valid_if: sensed}
modules: {count: 2, blocks: {a: {stride: 50, points: {hot: {input: 100, bit: 0, alarm: warning}}}}}
simulator: {modules: 2, values: {general: true, damp: true}, module_values: {hot: true}, scenes: {later: {sensed: true}}}";

#[test]
fn a_summary_that_its_details_replace_is_no_event_but_an_alarm_that_becomes_valid_is() {
    let mapping = mapping(SUMMARY);
    let ups =
        std::rc::Rc::new(std::cell::RefCell::new(SimulatedUps::new(mapping.clone(), &Options::default()).unwrap()));
    let mut rig = Rig::new(&[config(&mapping, "")]);
    rig.slaves.insert(1, ups.clone());
    rig.until("the summary alone", |snapshot| snapshot.alarms.iter().map(|alarm| &*alarm.key).eq(["general"]));
    assert!(rig.requests.iter().all(|sent| matches!(sent.request, Request::Read { start: 0, .. })));
    rig.run(secs(60));
    assert_eq!((rig.snapshot().alarms.len(), alarm_events(&mut rig)), (2, vec![]));
    ups.borrow_mut().apply_directive("later").unwrap();
    rig.run(secs(5));
    assert_eq!(alarm_events(&mut rig), ["+0/damp"]);
}
