//! The scheduler against simulated UPSs, under the fake clock. It starts at 14:00 on 1 July 2027 in Berlin.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::{Action, SavedCalendar, Scheduler};
use crate::servers::Plan;
use crate::testing::{self, Ending, Rig, built_in, secs};
use crate::text::Scalar;
use crate::ups::gate::Outcome;
use crate::ups::{EventKind, ScheduleOrOff, UpsSettings};

const EAST: &str = "east-3phase";
const AT_14_01: &str = "battery_test_schedule: 1 14 * * *";
const DAY: i64 = 86_400;

struct Site {
    rigs: Vec<Rig>,
    upss: Vec<Arc<UpsSettings>>,
    plan: Arc<Plan>,
    scheduler: Scheduler,
    disk: Vec<String>,
    is_store_working: bool,
    last_discharge: Option<Timestamp>,
    /// The position of each UPS whose test was sent, and the seconds since the start.
    starts: Vec<(usize, u64)>,
    skips: Vec<String>,
}

impl Site {
    /// Each UPS is a family and its keys. `sections` are further ones of the configuration.
    fn new(upss: &[(&str, &str)], sections: &str) -> Self {
        let configure = |(family, keys): &(&str, &str)| {
            testing::config(&built_in(family), &format!("timezone: Europe/Berlin, {keys}"))
        };
        let (plan, upss) = testing::plan(sections, &upss.iter().map(configure).collect::<Vec<_>>()).unwrap();
        let rigs = testing::rigs_side_by_side(&upss);
        let disk = vec![serde_json::to_string(&SavedCalendar::default()).unwrap(); upss.len()];
        let (scheduler, last_discharge, starts, skips) = Default::default();
        let mut site =
            Self { rigs, upss, plan, scheduler, disk, is_store_working: true, last_discharge, starts, skips };
        site.start();
        site
    }

    fn one(keys: &str) -> Self {
        Self::new(&[(EAST, keys)], "")
    }

    fn start(&mut self) {
        self.scheduler = Scheduler::default();
        self.scheduler.configure(&self.upss, &self.plan, self.rigs[0].now.wall);
        for position in 0..self.upss.len() {
            let saved = serde_json::from_str(&self.disk[position]).unwrap();
            let missed = self.scheduler.restore(position, saved, self.last_discharge);
            missed.into_iter().for_each(|action| self.perform(action));
        }
    }

    fn restart(&mut self, downtime: u64) -> &mut Self {
        self.rigs.iter_mut().for_each(|rig| rig.restart(Ending::Crash, secs(downtime)));
        self.start();
        self
    }

    fn step_clock(&mut self, seconds: i64) -> &mut Self {
        self.rigs.iter_mut().for_each(|rig| rig.step_clock(seconds));
        self
    }

    fn tell(&mut self, position: usize, directive: &str) -> &mut Self {
        self.rigs[position].apply_directive(directive);
        self
    }

    fn run(&mut self, seconds: u64) -> &mut Self {
        for _ in 0..seconds {
            self.rigs.iter_mut().for_each(|rig| rig.run(secs(1)));
            let snapshots: Vec<_> = self.rigs.iter_mut().map(|rig| Arc::new(rig.snapshot())).collect();
            let actions = self.scheduler.update(&snapshots, self.is_store_working, self.rigs[0].now);
            actions.into_iter().for_each(|action| self.perform(action));
            for position in 0..self.rigs.len() {
                if let Some(result) = self.rigs[position].results.pop().filter(|result| result.outcome != Outcome::Ok) {
                    let event = self.scheduler.note_refusal(&self.upss[position].id, &result.reason);
                    self.perform(event.unwrap());
                }
            }
        }
        self
    }

    fn perform(&mut self, action: Action) {
        match action {
            Action::Save(position, state) => self.disk[position] = serde_json::to_string(&state).unwrap(),
            Action::Start(position) => {
                self.starts.push((position, self.rigs[0].elapsed().as_secs()));
                self.rigs[position].send("battery_test", "{}");
            }
            Action::Announce(_, event) => self.skips.push(EventKind::Test(event).text()),
        }
    }

    #[track_caller]
    fn has_skipped(&mut self, cause: &str) -> &mut Self {
        assert!(self.skips.len() == 1 && self.skips[0].contains(cause), "{cause}: {:?}", self.skips);
        assert_eq!(self.rigs[0].writes().len(), 0, "{cause}");
        self.skips.clear();
        self
    }
}

#[test]
fn each_family_with_a_test_runs_it_on_time_and_ends_with_its_result() {
    for family in crate::mapping::built_in_names() {
        let mut site = Site::new(&[(family, AT_14_01)], "");
        if site.upss[0].routine_test().is_none() {
            site.run(70).has_skipped("has no battery test");
            continue;
        }
        site.run(300);
        assert_eq!((&site.starts, site.skips.len()), (&vec![(0, 60)], 0), "{family}");
        let events = site.rigs[0].snapshot().events;
        assert_eq!(events.iter().filter(|event| matches!(event.kind, EventKind::Test(_))).count(), 1, "{family}");
    }
}

#[test]
fn a_test_is_refused_unless_it_is_safe_and_is_not_made_up() {
    for (directive, cause) in [
        ("outage", "the UPS was on battery"),
        ("bypass", "the UPS was on bypass"),
        ("maintenance_bypass", "the UPS was on bypass"),
        ("output_off", "the UPS did not protect the load"),
        ("silent", "the UPS did not answer"),
        ("battery_test", "the UPS was already testing its battery"),
        ("set battery_charge 79", "the battery was at 79 %, and a test needs 80 %"),
        ("overload", "the UPS was overloaded"),
        ("set input_fuse_fault true", "the UPS had a critical alarm"),
    ] {
        let mut site = Site::one(AT_14_01);
        site.run(20).tell(0, directive).run(45).has_skipped(cause);
        assert!(site.tell(0, "answer").tell(0, "normal").run(200).rigs[0].writes().is_empty());
    }
    Site::one(&format!("{AT_14_01}, commands: []")).run(70).has_skipped("the command was refused: ");
    let mut site = Site::one(AT_14_01);
    site.is_store_working = false;
    site.run(70).has_skipped("scheduled for 2027-07-01 14:01 CEST did not run, because the history can't be saved");
}

#[test]
fn no_test_runs_within_a_day_of_a_real_discharge() {
    let mut site = Site::one(AT_14_01);
    site.run(10).tell(0, "outage").run(5).tell(0, "normal").run(50).has_skipped("within the last 24 hours");
    assert_eq!(site.restart(DAY as u64 - 30).run(60).starts.len(), 1);

    // The bridge went down in the outage, so the mains may have come back only just now.
    let mut site = Site::one(AT_14_01);
    site.run(10).tell(0, "outage").run(10).restart(3 * DAY as u64).tell(0, "normal").skips.clear();
    site.run(60).has_skipped("within the last 24 hours");

    for (hours, is_tested) in [(23, false), (25, true), (-2, false)] {
        let mut site = Site::one(AT_14_01);
        site.last_discharge = Some(site.rigs[0].now.wall - jiff::SignedDuration::from_hours(hours));
        assert_eq!(site.restart(1).run(70).starts.len(), usize::from(is_tested), "{hours}");
    }
}

#[test]
fn a_time_runs_at_most_once_across_restarts_and_steps_of_the_clock() {
    for schedule in ["1 14 * * *", "1 14 1 * *", "1-3 14 * * *"] {
        let mut site = Site::one(&format!("battery_test_schedule: {schedule}"));
        let count = site.run(61).restart(1).run(400).starts.len();
        site.step_clock(-450).run(450).step_clock(-450).restart(1).run(450);
        site.step_clock(-3 * DAY).run(2).step_clock(3 * DAY - 450).run(450);
        assert!((1..=2).contains(&count) && site.starts.len() == count, "{schedule}: {:?}", site.starts);
    }
}

#[test]
fn a_missed_time_is_one_event_and_a_wrong_clock_blocks_no_later_test() {
    let mut site = Site::one(AT_14_01);
    site.run(50)
        .restart(15)
        .run(100)
        .has_skipped("scheduled for 2027-07-01 14:01 CEST did not run, because the bridge was not running");
    assert!(site.restart(1).run(10).skips.is_empty());

    let mut site = Site::one(AT_14_01);
    site.run(10).step_clock(3000 * DAY + 600).run(10).has_skipped("the clock has jumped");
    assert_eq!(site.step_clock(-3000 * DAY - 600).run(60).starts, [(0, 60)]);
}

#[test]
fn daylight_saving_neither_doubles_a_test_nor_loses_one() {
    let schedule = ScheduleOrOff::parse("30 2 * * *").unwrap().0.unwrap();
    let zone = TimeZone::get("Europe/Berlin").unwrap();
    let next = |after: &str| {
        Vec::from_iter(schedule.times_after(after.parse().unwrap(), &zone).take(2).map(|it| it.timestamp().to_string()))
    };
    assert_eq!(next("2027-03-27T12:00:00Z"), ["2027-03-28T01:00:00Z", "2027-03-29T00:30:00Z"]);
    assert_eq!(next("2027-10-30T12:00:00Z"), ["2027-10-31T00:30:00Z", "2027-11-01T01:30:00Z"]);

    // The bridge restarts in the repeated hour, a minute before it is 02:30 again.
    for schedule in ["30 2 * * *", "30 * * * *"] {
        let mut site = Site::one(&format!("battery_test_schedule: {schedule}"));
        let step = "2027-10-31T00:29:00Z".parse::<Timestamp>().unwrap().duration_since(site.rigs[0].now.wall);
        site.step_clock(step.as_secs()).start();
        assert_eq!(site.run(200).restart(3400).run(200).starts, [(0, 60)], "{schedule}");
    }
}

#[test]
fn upss_that_feed_one_server_take_turns_and_need_each_other_to_be_well() {
    let keys = ["a", "b", "c"].map(|id| format!("id: {id}, {AT_14_01}"));
    let new = || {
        Site::new(
            &keys.each_ref().map(|keys| (EAST, keys.as_str())),
            "servers: [{name: x, feeds: [a, b]}, {name: y, feeds: c}]",
        )
    };
    let mut site = new();
    let [(0, 60), (2, 60), (1, second)] = site.run(300).starts[..] else { panic!("{:?}", site.starts) };
    assert!((135..140).contains(&second) && site.skips.is_empty(), "{second}");

    // A test from the panel counts too.
    let mut site = new();
    site.run(50).tell(1, "battery_test").run(100).tell(1, "normal").run(30);
    assert!(matches!(site.starts[..], [(2, 60), (0, 165..170)]), "{:?}", site.starts);

    for (directive, state) in [("bypass", "was on bypass"), ("set battery_charge 50", "had too little charge")] {
        let mut site = new();
        site.tell(1, directive).run(70).skips.retain(|text| text.contains("the UPS b"));
        site.has_skipped(&format!("the UPS b, which feeds the same server, {state}"));
    }
}

#[test]
fn a_test_that_the_ups_accepts_but_never_starts_is_an_event() {
    let mut site = Site::one(AT_14_01);
    site.run(59);
    for _ in 0..300 {
        site.tell(0, "set mode mains").tell(0, "set test_in_progress false").tell(0, "normal").run(1);
    }
    assert!(
        matches!(&site.skips[..], [text] if text.contains("did not show a test within 2 minutes")),
        "{:?}",
        site.skips
    );
}

#[test]
fn a_schedule_is_five_fields_or_a_nickname_or_off() {
    for good in ["0 9 1 * *", "0  9\t* * mon#1", "@monthly", "0 9 L * *", "0 0 29 2 *"] {
        assert!(ScheduleOrOff::parse(good).unwrap().0.is_some(), "{good}");
    }
    assert_eq!(ScheduleOrOff::parse("off"), Ok(ScheduleOrOff(None)));
    for bad in
        ["", "monthly", "0 9 1 *", "0 0 9 1 * *", "0 25 * * *", "0 9 30 2 *", "@reboot", "*/0 * * * *", "０ 9 1 * *"]
    {
        assert!(ScheduleOrOff::parse(bad).unwrap_err().contains("as in \"0 9 1 * *\""), "{bad}");
    }
}

#[test]
fn the_saved_state_of_this_release_can_be_read() {
    // This JSON is part of the store's format.
    let mut site = Site::one(AT_14_01);
    site.disk[0] =
        r#"{"schedule": "1 14 * * *", "next": "2027-06-30T12:01:00Z", "started": ["2027-07-01T14:01:00"]}"#.into();
    site.restart(1).run(70).has_skipped("scheduled for 2027-06-30 14:01 CEST");
}
