//! What an earlier run has left retained is cleared, by the store's list or else by a search.

use super::broker::Quirks;
use super::world::{DISCOVERY, ROOT, World};
use crate::outputs::mqtt::{Published, Topics};
use crate::testing::{Rig, ms, secs};
use crate::tools::simulator::Options;

/// A Kehua with three modules and a guarded command, after an outage.
fn earlier_run() -> World {
    let options = Options { modules: Some(3), ..Options::default() };
    let rig = Rig::simulating("kehua-mr", "id: hall, commands: [routine, power_off]", &options);
    let mut world = World::new(rig, Quirks::default(), "", "");
    world.rig.apply_directive("outage");
    world.run(secs(60));
    world
}

fn listed(world: &World) -> Vec<String> {
    let topics = Topics::new(&world.settings.broker, "hall");
    let mut all: Vec<String> = Published::parse(world.stored_list.as_ref().unwrap()).unwrap().topics(&topics).collect();
    all.sort();
    all
}

#[test]
fn the_list_names_every_retained_topic() {
    let world = earlier_run();
    assert!(world.broker.retained.len() > 200);
    assert!(listed(&world).iter().eq(world.broker.retained.keys()));
}

#[test]
fn leftovers_are_cleared_with_few_subscriptions_and_with_the_list_none_is_needed() {
    let earlier = earlier_run();
    let gone = format!("{ROOT}state/battery_test_setting");
    assert!(earlier.broker.retained.contains_key(&gone));
    for (has_list, retained_delay) in [(true, ms(0)), (false, ms(0)), (false, ms(140)), (false, ms(280))] {
        let mut world = World::of("east-ea900", Quirks { retained_delay, ..Quirks::default() });
        world.broker.retained = earlier.broker.retained.clone();
        world.stored_list = if has_list { earlier.stored_list.clone() } else { None };
        world.broker.drops_at = Some(gone.clone());
        world.restart_session();
        world.run(secs(40));

        let retained = &world.broker.retained;
        assert!(!retained.contains_key(&gone) && !retained.contains_key(&format!("{ROOT}state/armed")));
        assert_eq!(retained[&format!("{ROOT}module/3/availability")], "offline");
        assert!(retained.keys().filter(|topic| topic.starts_with("homeassistant/")).eq([DISCOVERY]));
        assert!(retained[DISCOVERY].contains(r#""battery_test_setting":{"platform":"sensor"}"#));
        // An outage from before there was a store stays until the next one.
        assert_eq!(retained.contains_key(&format!("{ROOT}outage")), !has_list);
        assert!(world.broker.most_filters <= if has_list { 5 } else { 30 }, "{}", world.broker.most_filters);
        assert!(!listed(&world).contains(&gone));
    }
}

#[test]
fn a_value_and_a_duplicate_that_the_broker_delivers_seconds_late_are_found() {
    let mut world = World::east(Quirks { retained_delay: secs(2), ..Quirks::default() }, "", "");
    let duplicate = "homeassistant/device/old_hall/config";
    world.broker.publish(&format!("{ROOT}state/gone"), "1", true);
    world.broker.publish(duplicate, r#"{"origin": {"name": "upsbridge"}}"#, true);
    world.run(secs(10));
    assert_eq!(world.session().subscriptions.duplicates.reported(), [duplicate]);
    world.broker.retained.remove(duplicate);
    world.assert_mirrored();
    assert!(!world.broker.has_subscriber(&format!("{ROOT}state/gone")));
}
