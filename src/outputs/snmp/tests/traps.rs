//! Which traps are sent, and when.

use super::*;
use crate::testing::ms;

impl Bench {
    /// Each trap since the last call, as its number below upsTraps and the number of its alarm.
    fn take_traps(&self) -> Vec<String> {
        self.take_timed_traps().into_iter().map(|(_, trap)| trap).collect()
    }

    fn take_timed_traps(&self) -> Vec<(Duration, String)> {
        let describe = |(time, trap): (Duration, Trap)| {
            let objects = by_number(&trap.objects);
            assert_eq!(objects["1.5.0"], "hall");
            let alarm = objects.iter().find(|(number, _)| number.starts_with("6.2.1.2."));
            let kind = trap.kind.oid().to_string().replace("1.3.6.1.2.1.33.2.", "");
            (time, alarm.map_or(kind.clone(), |(_, alarm)| format!("{kind}:{}", alarm.replace("6.3.", ""))))
        };
        std::mem::take(&mut self.seen.borrow_mut().traps).into_iter().map(describe).collect()
    }
}

#[test]
fn on_battery_is_repeated_each_minute_and_its_end_is_a_removed_alarm() {
    let mut bench = Bench::online(EAST, "");
    assert_eq!(bench.take_traps(), [""; 0]);
    bench.rig.apply_directive("outage");
    bench.run(secs(150));
    let traps = bench.take_timed_traps();
    let seconds: Vec<u64> = traps.iter().filter(|(_, trap)| trap == "1").map(|(time, _)| time.as_secs() - 40).collect();
    assert!(matches!(seconds[..], [0, 60..=61, 120..=122]), "{seconds:?}");
    assert_eq!(traps.len(), 4, "{traps:?}");
    bench.tell("low_battery");
    assert_eq!(bench.take_traps(), ["3:3"]);
    bench.tell("normal");
    assert_eq!(BTreeSet::from_iter(bench.take_traps()), ["4:2", "4:3", "4:6"].map(String::from).into());
    bench.run(secs(120));
    assert_eq!(bench.take_traps(), [""; 0]);
}

#[test]
fn a_test_sends_only_its_completion() {
    let mut bench = Bench::online(EAST, "");
    bench.tell("battery_test");
    bench.rig.apply_directive("set battery_test_passed true");
    bench.tell("normal");
    let objects = by_number(&bench.seen.borrow().traps[0].1.objects);
    assert_eq!(["7.1.0", "7.2.0", "7.3.0"].map(|number| &*objects[number]), ["7.7.4", "1", "1"]);
    assert_eq!(bench.take_traps(), ["2"]);
}

#[test]
fn a_flapping_mains_repeats_no_trap_within_5_s_and_the_last_one_is_true() {
    for (last_scene, last_trap) in [("outage", "1"), ("normal", "4:2")] {
        let (mut bench, mut random) = (Bench::online("invt", ""), fastrand::Rng::with_seed(7));
        for scene in ["outage", "normal"].repeat(30) {
            bench.rig.apply_directive(scene);
            bench.run(ms(random.u64(300..3000)));
        }
        bench.tell(last_scene);
        let traps = bench.take_timed_traps();
        for (position, (time, trap)) in traps.iter().enumerate() {
            let next = traps[position + 1..].iter().find(|(_, other)| other == trap);
            assert!(next.is_none_or(|(next, _)| *next >= *time + secs(5)), "{traps:?}");
        }
        let of_battery: Vec<&str> =
            traps.iter().map(|(_, trap)| &**trap).filter(|it| ["1", "4:2"].contains(it)).collect();
        assert!(of_battery.len() > 10 && of_battery.windows(2).all(|pair| pair[0] != pair[1]), "{of_battery:?}");
        assert_eq!(of_battery.last(), Some(&last_trap));
    }
}

#[test]
fn a_lost_cable_never_announces_the_end_of_an_outage_or_of_an_alarm() {
    let mut bench = Bench::online(EAST, "");
    bench.tell("set fan_fault true");
    bench.tell("outage");
    bench.take_traps();
    bench.tell("silent");
    bench.run(secs(100));
    assert_eq!(bench.take_traps(), ["3:20"]);
    assert_eq!(bench.alarms(), [Alarm::InputBad, Alarm::FanFailure, Alarm::CommunicationsLost]);
    bench.rig.apply_directive("normal");
    bench.tell("answer");
    bench.run(secs(30));
    assert_eq!(BTreeSet::from_iter(bench.take_traps()), ["4:2", "4:6", "4:20"].map(String::from).into());
}

#[test]
fn a_battery_that_was_low_on_mains_does_not_recover_when_the_mains_fails() {
    let mut bench = Bench::online(EAST, "");
    bench.tell("set battery_charge 12");
    assert_eq!(bench.take_traps(), ["3:3"]);
    bench.tell("outage");
    let traps = bench.take_traps();
    assert_eq!(traps.iter().filter(|trap| *trap != "3:6").collect::<Vec<_>>(), ["1", "3:3"]);
}
