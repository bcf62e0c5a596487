//! Runs the scheduler of `schedule/`: gives it the snapshots every second, and performs its actions.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use serde::Deserialize;
use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::bus;
use crate::handle::{Control, UpsHandle};
use crate::schedule::{Action, SavedCalendar, Scheduler};
use crate::servers::Plan;
use crate::store::{Cursor, EntryQuery, List, until_read};
use crate::ups::gate::{CommandRequest, Outcome};
use crate::ups::history::EntryKind;
use crate::ups::{EventKind, shifted};

const PERIOD: Duration = Duration::from_secs(1);

/// Dropping this stops the scheduler.
#[derive(Default)]
pub struct ScheduledTests {
    shared: Rc<Shared>,
    /// A reload replaces these.
    tasks: JoinSet<()>,
}

#[derive(Default)]
struct Shared {
    scheduler: RefCell<Scheduler>,
    upss: RefCell<Vec<UpsHandle>>,
    /// The commands and events that are on their way to a bus.
    sending: RefCell<JoinSet<()>>,
}

impl ScheduledTests {
    pub fn configure(&mut self, plan: &Plan, upss: &[UpsHandle]) {
        let settings: Vec<_> = upss.iter().map(|ups| ups.settings.clone()).collect();
        let mut scheduler = self.shared.scheduler.borrow_mut();
        scheduler.configure(&settings, plan, Timestamp::now());
        self.shared.upss.replace(upss.into());
        self.tasks = JoinSet::new();
        if settings.iter().any(|ups| ups.test_schedule.is_some()) {
            let unrestored =
                upss.iter().cloned().enumerate().filter(|(position, _)| scheduler.awaits_saved_state(*position));
            self.tasks.spawn_local(recall(self.shared.clone(), unrestored.collect()));
            self.tasks.spawn_local(keep_scheduling(self.shared.clone()));
        }
    }
}

impl Drop for ScheduledTests {
    fn drop(&mut self) {
        self.shared.sending.borrow_mut().abort_all();
    }
}

impl Shared {
    fn perform(self: &Rc<Self>, action: Action) {
        let (Action::Save(position, _) | Action::Start(position) | Action::Announce(position, _)) = action;
        let Some(ups) = self.upss.borrow().get(position).cloned() else { return };
        let mut sending = self.sending.borrow_mut();
        while sending.try_join_next().is_some() {}
        match action {
            Action::Save(_, state) => {
                let json = serde_json::to_string(&state).unwrap_or_default();
                ups.store.set_list(owner(&ups), List::from([(0, json.into())]));
            }
            Action::Start(_) => drop(sending.spawn_local(start_test(self.clone(), ups))),
            Action::Announce(_, event) => {
                sending.spawn_local(async move { ups.send(Control::Event(EventKind::Test(event))).await });
            }
        }
    }
}

async fn keep_scheduling(shared: Rc<Shared>) {
    loop {
        let (snapshots, is_store_working) = {
            let upss = shared.upss.borrow();
            let snapshots: Vec<_> = upss.iter().map(UpsHandle::snapshot).collect();
            (snapshots, upss.first().is_some_and(|ups| ups.store.health().problem.is_none()))
        };
        let actions = shared.scheduler.borrow_mut().update(&snapshots, is_store_working, bus::now());
        actions.into_iter().for_each(|action| shared.perform(action));
        sleep(PERIOD).await;
    }
}

async fn start_test(shared: Rc<Shared>, ups: UpsHandle) {
    let Some(command) = ups.settings.routine_test().map(|test| test.name.clone()) else { return };
    let request = CommandRequest { command, payload: "{}".into(), source: "the schedule".into(), ..Default::default() };
    // An unconfirmed write may have started the test, so the scheduler goes on waiting for the UPS to show it.
    if let Some(result) = ups.command(request).await
        && matches!(result.outcome, Outcome::Rejected | Outcome::Failed)
    {
        let event = shared.scheduler.borrow_mut().note_refusal(&ups.settings.id, &result.reason);
        event.into_iter().for_each(|event| shared.perform(event));
    }
}

/// Reads what earlier runs have saved of these UPSs, as soon as the disk allows.
async fn recall(shared: Rc<Shared>, upss: Vec<(usize, UpsHandle)>) {
    for (position, ups) in upss {
        let mut lists = until_read(|| ups.store.lists(owner(&ups))).await;
        let json = lists.remove(&owner(&ups)).and_then(|mut list| list.remove(&0));
        let saved: SavedCalendar = json.and_then(|json| serde_json::from_str(&json).ok()).unwrap_or_default();
        let discharge = last_discharge(&ups).await;
        let missed = shared.scheduler.borrow_mut().restore(position, saved, discharge);
        missed.into_iter().for_each(|event| shared.perform(event));
    }
}

/// The end of the last discharge outside a test. One that a wrong clock has put far into the future is passed over.
async fn last_discharge(ups: &UpsHandle) -> Option<Timestamp> {
    #[derive(Deserialize)]
    struct Drain {
        end: Timestamp,
    }
    let before = Cursor::before(shifted(Timestamp::now(), SignedDuration::from_hours(24)));
    let query =
        EntryQuery { before, limit: 1, takes_newest: true, ..EntryQuery::all(&ups.settings.id, &[EntryKind::Drain]) };
    let (_, json) = until_read(|| ups.store.entries(query.clone())).await.entries.pop()?;
    serde_json::from_str::<Drain>(&json).ok().map(|drain| drain.end)
}

fn owner(ups: &UpsHandle) -> String {
    format!("schedule/{}", ups.settings.id)
}
