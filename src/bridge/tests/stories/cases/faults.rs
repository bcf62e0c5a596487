//! UPSs that differ from their documents, or whose Modbus interface fails for a while.

use super::*;

#[test]
fn a_board_that_restarts_does_not_bring_the_mains_back() {
    let faults = [
        (Fault::Zeros, ""),
        (Fault::Ones, ""),
        (Fault::Zeros, "identity_check: false"),
        (Fault::Ones, "identity_check: false"),
    ];
    for (family, (fault, keys)) in all().flat_map(|family| faults.map(|fault| (family, fault))) {
        let mut site = plain(family, keys);
        site.play(Act::Mains(false)).stays_up(10.0);
        let events = site.rig.snapshot().events.len();
        site.play(Act::Fault(fault, 4.0)).keeps("mains_failure", "true", 15.0);
        assert_eq!(site.rig.snapshot().events.len(), events, "{family:?}");
        assert!(site.play(Act::Fault(fault, 30.0)).until("mains_failure", "None") <= 7.0, "{family:?}");
        site.keeps("availability", "offline", 22.0).until("status", "on_battery");
    }
}

#[test]
fn a_ups_that_refuses_every_read_is_unknown_within_6_seconds() {
    let exceptions =
        [Exception::ILLEGAL_FUNCTION, Exception::ILLEGAL_ADDRESS, Exception::ILLEGAL_VALUE, Exception::DEVICE_FAILURE];
    for (family, exception) in all().flat_map(|family| exceptions.map(|exception| (family, exception))) {
        let mut site = plain(family, "");
        site.stays_up(5.0).play(Act::Fault(Fault::Refusals(exception), 20.0));
        assert!(site.until("availability", "offline") <= 5.0, "{family:?} {exception}");
        assert_eq!(site.mqtt("output_voltage_l1"), "None");
        assert!(site.until("availability", "online") <= 26.0, "{family:?} {exception}");
    }
}

#[test]
fn a_moment_of_refusals_leaves_no_trace() {
    for family in all() {
        let mut site = plain(family, "");
        site.stays_up(5.0)
            .play(Act::Fault(Fault::Refusals(Exception::ILLEGAL_ADDRESS), 2.0))
            .keeps("status", "online", 10.0);
        assert!(site.rig.snapshot().events.is_empty());
    }
}

#[test]
fn a_side_register_that_is_refused_or_a_marker_costs_only_itself() {
    for family in all() {
        for &address in family.side.iter().chain(&family.test_flags) {
            let markers = if address.0 == Discrete { Vec::new() } else { vec![address] };
            for quirks in
                [Quirks { refused: vec![address], ..Quirks::default() }, Quirks { markers, ..Quirks::default() }]
            {
                let mut site = site(family, quirks, "");
                site.keeps("status", "online", 5.0);
                assert!(site.rig.snapshot().alarms.is_empty(), "{family:?} {address:?}");
                site.play(Act::Mains(false)).stays_up(5.0).keeps("status", "on_battery", 15.0);
            }
        }
    }
}

#[test]
fn a_ups_that_refuses_part_of_its_identity_comes_back_after_any_silence() {
    for (address, silence) in
        [163, 167, 170].into_iter().flat_map(|address| [3.0, 3.5, 4.0, 6.0].map(|time| (address, time)))
    {
        let mut site = site(by_name(KEHUA), Quirks { refused: vec![(Input, address)], ..Quirks::default() }, "");
        site.play(Act::Fault(Fault::Silence, silence)).until("availability", "offline");
        assert!(site.until("availability", "online") < 25.0, "{address} after {silence} s");
    }
}

#[test]
fn the_temperatures_are_read_where_their_sensors_flags_are_reserved() {
    let site = site(by_name(INVT), Quirks { refused: vec![(Input, 116)], ..Quirks::default() }, "");
    assert_eq!([site.mqtt("battery_temperature"), site.mqtt("battery_sensor_missing")], ["24.8", "None"]);
}

#[test]
fn an_unlisted_series_is_read_without_the_identity_check_as_far_as_all_models_agree() {
    let quirks = Quirks { markers: vec![(Holding, 78)], ..Quirks::default() };
    let mut checked =
        Site::new(FakeUps::new(by_name(INVT), quirks.clone(), Truth::new(95.0, 0.0)), &built_in("invt"), "", "");
    checked.keeps("shutdown_reason", "None", 10.0);

    let mut site = site(by_name(INVT), quirks, "identity_check: false");
    let keys = ["status", "output_power_l1", "output_power", "output_voltage_l2", "battery_voltage"];
    assert_eq!(keys.map(|key| site.mqtt(key)), ["online", "1500", "None", "None", "None"]);
    assert!(site.rig.snapshot().modules.is_empty());
    site.play(Act::Mains(false)).charge(10.0).expects("battery_low", 0.0..=2.0).ups().quirks.markers.clear();
    assert!(site.until("output_power", "4500") < 40.0);
}
