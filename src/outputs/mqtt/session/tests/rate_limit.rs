//! A broker with a rate limit gets every value, and the verdict first.

use super::broker::Quirks;
use super::world::World;
use crate::outputs::mqtt::session::warnings::Warning;
use crate::testing::{Rig, secs};
use crate::tools::simulator::Options;

fn limited(most: usize) -> Quirks {
    Quirks { messages_per_second: Some(most), ..Quirks::default() }
}

#[test]
fn at_100_messages_a_second_all_values_arrive_within_15_seconds() {
    for family in crate::mapping::built_in_names() {
        // The UPS has been read before the broker answers, so the whole burst comes at once.
        let mut rig = Rig::simulating(family, "id: hall", &Options::default());
        rig.run(secs(120));
        let mut world = World::new(rig, limited(100), "", "");
        world.run(secs(15));
        println!("{family}: {} topics", world.broker.retained.len());
        world.assert_mirrored();
        assert_eq!(world.broker.logins, 1, "{family}");
        assert!(world.warnings().iter().all(|warning| *warning == Warning::RateLimit), "{family}");
    }
}

#[test]
fn a_limit_that_only_the_modules_exceed_is_noticed() {
    let mut rig = Rig::simulating("kehua-mr", "id: hall", &Options { modules: Some(30), ..Options::default() });
    rig.run(secs(120));
    let mut world = World::new(rig, limited(400), "", "enabled: false");
    world.run(secs(30));
    world.assert_mirrored();
    assert_eq!(world.warnings(), [Warning::RateLimit]);
}

#[test]
fn a_verdict_and_its_event_overtake_the_waiting_values() {
    let mut world = World::of("huawei-ups5000", limited(10));
    world.run(secs(12));
    world.rig.apply_directive("low_battery");
    world.until("the verdict", |world| world.rig.value("shutdown_needed") == "true");
    assert!(world.until_value("state/shutdown_needed", "true") <= secs(2));
    let has_event = |world: &mut World| world.all_json("event").iter().any(|event| event["to"] == "on_battery");
    assert!(world.until("the event", has_event) <= secs(5));
    world.rig.apply_directive("normal");
    world.run(secs(150));
    world.assert_mirrored();
}

#[test]
fn a_broker_that_disconnects_over_its_limit_gets_all_at_a_lower_rate() {
    for (most, logins) in [(100, 4), (30, 6)] {
        let mut world = World::of("huawei-ups5000", Quirks { closes_over_limit: true, ..limited(most) });
        world.run(secs(90));
        world.assert_mirrored();
        assert!(world.broker.logins <= logins, "{most}: {}", world.broker.logins);
        assert_eq!(world.warnings(), [Warning::RateLimit]);
    }
}
