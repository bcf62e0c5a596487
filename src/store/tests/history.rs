//! Plots, and how long things are kept.

use jiff::SignedDuration;
use tempfile::tempdir;

use super::*;
use crate::store::Plot;

const MINUTE: i64 = 60_000;
const HOUR: i64 = 60 * MINUTE;

impl Run {
    pub fn plot(&mut self, hours: std::ops::Range<i64>) -> Plot {
        let at = |hours| self.now.wall + SignedDuration::from_hours(hours);
        let query = self.store.plot(self.upss[0].id.clone(), at(hours.start)..at(hours.end), self.now.wall);
        self.answer(query).unwrap()
    }

    /// Adds a sample for each step of `times`, which are milliseconds from now.
    pub fn add_samples(&mut self, resolution: Resolution, times: std::ops::Range<i64>, mean: f32) {
        let now = self.now.wall.as_millisecond();
        let starts: Vec<i64> = times.step_by(resolution.milliseconds() as usize).collect();
        for starts in starts.chunks(1000) {
            self.write(starts.iter().map(|start| sample(resolution, now + start, mean)).collect());
            self.worker.close(self.now);
        }
    }
}

#[test]
fn a_plot_has_a_bounded_number_of_samples_and_keeps_every_dip_and_gap() {
    let folder = tempdir().unwrap();
    let mut run = Run::of_hall(folder.path());
    for hours in [-9000..-100, -20..0] {
        run.add_samples(Resolution::Hour, hours.start * HOUR..hours.end * HOUR, 50.0);
    }
    run.add_samples(Resolution::Minute, -10 * HOUR..-10 * MINUTE, 60.0);
    run.add_samples(Resolution::FiveSeconds, -10 * MINUTE..0, 60.0);
    // These are still pending, and replace what is on the disk.
    let now = run.now.wall.as_millisecond();
    run.write(vec![sample(Resolution::FiveSeconds, now - 5000, 10.0), sample(Resolution::Hour, now - HOUR, 10.0)]);

    for (hours, count, gap) in
        [(1, 170, None), (24, 310, Some(-24..-20)), (720, 640, Some(-100..-20)), (8760, 724, Some(-100..-20))]
    {
        let Plot { samples, gaps } = run.plot(-hours..0);
        let lowest = samples.iter().filter_map(|sample| sample.values[0]).map(|spread| spread.low).fold(99.0, f32::min);
        assert_eq!((samples.len(), lowest.round()), (count, 9.0), "{hours}");
        assert!(samples.windows(2).all(|pair| pair[0].end <= pair[1].start), "{hours}");
        assert!(gaps.into_iter().eq(gap.map(|gap| now + gap.start * HOUR..now + gap.end * HOUR)), "{hours}");
    }
    assert_eq!(run.plot(-24..0).samples.last().unwrap().values[0].unwrap().mean.round(), 58.0);
    assert!(run.plot(0..5).gaps.is_empty());
}

#[test]
fn old_rows_go_when_enough_newer_ones_have_come_and_never_for_a_wrong_clock() {
    let folder = tempdir().unwrap();
    let mut run = Run::of_hall(folder.path());
    let count = |run: &mut Run, what: &str| -> i64 {
        run.run(secs(3700));
        let file = rusqlite::Connection::open(folder.path().join("upsbridge.db")).unwrap();
        file.query_row(&format!("SELECT count(*) FROM {what}"), [], |row| row.get(0)).unwrap()
    };
    run.add_state();
    run.add_event("old");
    run.add_samples(Resolution::Hour, -100 * HOUR..0, 50.0);
    run.add_samples(Resolution::Minute, -100 * MINUTE..0, 50.0);
    run.now.wall += SignedDuration::from_hours(24 * 365 * 50);
    assert_eq!([count(&mut run, "samples"), count(&mut run, "entries")], [200, 1]);

    run.add_event("new");
    run.add_samples(Resolution::Minute, -32 * 24 * HOUR..0, 50.0);
    run.add_samples(Resolution::Hour, -1830 * 24 * HOUR..0, 50.0);
    assert_eq!(count(&mut run, "samples WHERE step = 60"), 30 * 24 * 60);
    assert_eq!(count(&mut run, "samples WHERE step = 3600"), 1827 * 24);
    assert_eq!(run.events(), ["new"]);
}

#[test]
fn a_list_is_replaced_as_a_whole_and_outlasts_a_restart() {
    let list =
        |rows: &[(i64, &str)]| crate::store::List::from_iter(rows.iter().map(|&(number, json)| (number, json.into())));
    let folder = tempdir().unwrap();
    crate::testing::released_store(folder.path());
    let mut first = Run::of_hall(folder.path());
    for owner in ["outbox/a", "outbox/b", "schedule/a"] {
        first.store.set_list(owner.into(), list(&[(i64::MIN, "0"), (1, "1"), (2, "2")]));
    }
    first.run(secs(1));
    let changed = list(&[(i64::MIN, "changed"), (2, "2"), (3, "3")]);
    first.store.set_list("outbox/a".into(), changed.clone());
    first.store.set_list("outbox/b".into(), list(&[]));
    first.run(secs(1));
    drop(first);

    let mut second = Run::of_hall(folder.path());
    assert_eq!(second.answer(second.store.lists("outbox/".into())).unwrap(), [("outbox/a".into(), changed)].into());
}
