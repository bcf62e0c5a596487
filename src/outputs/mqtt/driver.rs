//! Connects a [`Session`] to its socket, the clock, its UPS and the planner, and applies reloads to it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use jiff::Timestamp;
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, timeout};
use tracing::{Instrument, info};

use super::client::{Client, Connector, Failure, Socket};
use super::id_check::IdCheck;
use super::new_login::{NewLogin, hold_will};
use super::session::{ActiveSession, Session};
use super::{Published, Settings, Topics};
use crate::handle::{Control, UpsHandle};
use crate::servers::Room;
use crate::ups::gate::{CommandRequest, CommandResult};
use crate::ups::{Cause, Moment, OfflineInfo, Snapshot};

/// The time allowed for publishing `offline` before we close. After that, the last will does it.
pub const OFFLINE_TIMEOUT: Duration = Duration::from_millis(1500);
/// The longest that a new login waits for a moment with no command, result or event in flight.
const SETTLE_TIMEOUT: Duration = Duration::from_secs(10);

/// A driver's settings. A reload replaces them, but a driver always serves the same UPS.
#[derive(Clone)]
pub struct Assignment {
    pub settings: Arc<Settings>,
    pub ups: UpsHandle,
}

/// Why we end a connection.
enum CloseReason {
    /// The bridge is stopping, or a reload has removed or moved the UPS. `offline` is published first.
    GoOffline,
    /// The login has changed. The next connection carries on, so subscribers see no `offline`.
    NewLogin,
    /// Another bridge owns the topics, so they are left as they are.
    IdTaken,
}

struct Driver {
    /// Closed once the UPS or the broker is gone from the configuration, or the bridge stops.
    assignments: watch::Receiver<Assignment>,
    ups: UpsHandle,
    room: watch::Receiver<Arc<Room>>,
    results: mpsc::Receiver<CommandResult>,
    connector: Connector,
    /// The latest snapshot from the mapping that the session was made for.
    snapshot: Arc<Snapshot>,
    /// A second connection that holds our last will between two logins.
    will_holder: Option<Client>,
    id_check: IdCheck,
}

/// Runs until `assignments` is closed and `offline` has been published.
pub async fn run(mut assignments: watch::Receiver<Assignment>, room: watch::Receiver<Arc<Room>>) {
    let Assignment { settings, ups } = assignments.borrow_and_update().clone();
    let (connector, snapshot) = (Connector::new(settings.broker.clone()), ups.snapshot());
    let mut session = Session::new(&settings, ups.settings.clone());
    session.skip_events(&snapshot);
    let results = ups.subscribe_to_results().await;
    let mut driver =
        Driver { assignments, ups, room, results, connector, snapshot, will_holder: None, id_check: IdCheck::New };
    while driver.is_assigned() {
        let Assignment { settings, ups } = driver.assignments.borrow_and_update().clone();
        if !session.stays_in_place(&settings.broker, &ups.settings) {
            (driver.will_holder, driver.id_check) = (None, IdCheck::New);
        }
        session = session.reconfigured(&settings, ups.settings.clone());
        driver.connector.reconfigure(settings.broker.clone());
        let log = ups.settings.log_span();
        (driver.snapshot, driver.ups) = (ups.snapshot(), ups);
        session = driver.serve_one_connection(session).instrument(log).await;
    }
}

impl Driver {
    fn is_assigned(&self) -> bool {
        self.assignments.has_changed().is_ok()
    }

    /// Connects, serves the connection until it ends, and then waits out the reconnect back-off.
    async fn serve_one_connection(&mut self, mut session: Session) -> Session {
        let (options, mut assignments) = (session.connect_options(), self.assignments.clone());
        let has_moved = |new: &Assignment| !session.stays_in_place(&new.settings.broker, &new.ups.settings);
        let (will_holder, bridge) = (self.will_holder.take(), self.assignments.borrow().settings.bridge);
        let list = session.wants_list().then(|| self.ups.store.published(session.place()));
        let connect = async {
            self.id_check.run(&mut self.connector, session.topics(), bridge).await?;
            self.connector.connect(&options).await
        };
        let connected = tokio::select! {
            connected = connect => connected,
            _ = assignments.wait_for(has_moved).map(drop) => return session,
        };
        // The store has had the time of connecting to answer. A slower disk must not hold up the values.
        if let (Some(list), Ok(_)) = (list, &connected) {
            let json = list.now_or_never().and_then(|answer| answer.ok()?);
            session.set_list(json.as_deref().and_then(Published::parse));
        }
        // If the new connection has failed, dropping the will holder makes the broker publish `offline`.
        if let Some(will_holder) = will_holder
            && connected.is_ok()
        {
            will_holder.close().await;
        }
        match connected {
            Ok((mut socket, connection)) => {
                let mut active = ActiveSession::new(session, connection, &self.ups.snapshot(), Instant::now());
                let failure = match self.serve(&mut active, &mut socket).await {
                    Ok(reason) => return self.close(reason, active, socket).await,
                    Err(failure) => failure,
                };
                if failure.may_be_takeover() {
                    self.id_check = IdCheck::Displaced;
                }
                session = self.after_connection(active.end(&failure, Instant::now())).await;
            }
            Err(failure) => session.note_connect_failure(&failure),
        }
        session.observe(&self.room.borrow());
        // A reload cuts the back-off short, because it may have fixed the cause.
        tokio::select! {
            () = sleep(session.next_pause(&self.ups.snapshot())) => {}
            _ = self.assignments.changed() => {}
        }
        session
    }

    async fn serve(&mut self, active: &mut ActiveSession, socket: &mut Socket) -> Result<CloseReason, Failure> {
        let (mut snapshots, mut reloads) = (self.ups.snapshots.clone(), self.assignments.clone());
        let mut new_login = NewLogin::None;
        loop {
            match self.assignments.has_changed() {
                Err(_) => return Ok(CloseReason::GoOffline),
                Ok(false) => {}
                Ok(true) => {
                    let Assignment { settings, ups } = self.assignments.borrow_and_update().clone();
                    let (broker, session) = (&settings.broker, active.session());
                    if !session.stays_in_place(broker, &ups.settings) {
                        return Ok(CloseReason::GoOffline);
                    }
                    let is_same_login =
                        session.has_same_topics(broker) && broker.credentials == *self.connector.credentials();
                    new_login =
                        if is_same_login { NewLogin::None } else { NewLogin::test(broker.clone(), &ups.settings.id) };
                    active.adjust(&settings, ups.settings);
                }
            }
            self.snapshot = snapshots.borrow_and_update().clone();
            let wake = self.advance(active)?;
            if active.must_yield() {
                return Ok(CloseReason::IdTaken);
            }
            self.submit(active.take_requests()).await;
            if let NewLogin::Passed { at } = new_login
                && (active.is_settled(&self.snapshot) || at.elapsed() >= SETTLE_TIMEOUT)
            {
                return Ok(CloseReason::NewLogin);
            }
            let wants_results = active.wants_results();
            tokio::select! {
                biased;
                () = new_login.finish_test() => {}
                outcome = socket.exchange(active.connection(), wake) => outcome?,
                _ = reloads.changed() => {}
                Ok(()) = snapshots.changed() => {}
                Ok(()) = self.room.changed() => {}
                Some(result) = self.results.recv(), if wants_results => active.report(&result),
            }
        }
    }

    fn advance(&mut self, active: &mut ActiveSession) -> Result<Instant, Failure> {
        while active.wants_results()
            && let Ok(result) = self.results.try_recv()
        {
            active.report(&result);
        }
        active.observe(&self.room.borrow_and_update());
        let wake = active.advance(&self.snapshot, Moment { instant: Instant::now(), wall: Timestamp::now() });
        if let Some(json) = active.take_changed_list() {
            self.ups.store.set_published(active.session().place(), json);
        }
        wake
    }

    async fn close(&mut self, reason: CloseReason, mut active: ActiveSession, mut socket: Socket) -> Session {
        let keeps_id = matches!(reason, CloseReason::NewLogin);
        let may_disconnect = match reason {
            CloseReason::GoOffline => {
                matches!(timeout(OFFLINE_TIMEOUT, self.publish_offline(&mut active, &mut socket)).await, Ok(Ok(())))
            }
            CloseReason::NewLogin => {
                info!("the broker takes the new settings, so the connection is made anew");
                let Assignment { settings, ups } = self.assignments.borrow().clone();
                self.connector.reconfigure(settings.broker.clone());
                self.will_holder =
                    hold_will(&mut self.connector, &Topics::new(&settings.broker, &ups.settings.id)).await;
                self.will_holder.is_some()
            }
            CloseReason::IdTaken => {
                self.id_check.note_taken(active.session().topics());
                true
            }
        };
        // Without a DISCONNECT, the broker publishes our last will, `offline`.
        if may_disconnect {
            socket.close(active.connection()).await;
        }
        let (session, requests) = active.close();
        // Drop the commands for an id that we have given up, since it may be another UPS's by now.
        self.after_connection((session, if keeps_id { requests } else { Vec::new() })).await
    }

    async fn publish_offline(&mut self, active: &mut ActiveSession, socket: &mut Socket) -> Result<(), Failure> {
        let latest = self.ups.snapshot();
        if latest.is_stopped() && !self.is_assigned() {
            self.snapshot = latest;
        } else {
            let offline =
                OfflineInfo::new(Cause::Stopped, "a reload has changed its broker, its topics or its mapping");
            Arc::make_mut(&mut self.snapshot).take_offline(offline);
        }
        loop {
            let wake = self.advance(active)?;
            if active.is_stop_published() {
                return Ok(());
            }
            socket.exchange(active.connection(), wake).await?;
        }
    }

    async fn after_connection(&mut self, (session, requests): (Session, Vec<CommandRequest>)) -> Session {
        self.submit(requests).await;
        self.ups.send(Control::Disarm).await;
        session
    }

    async fn submit(&self, requests: Vec<CommandRequest>) {
        for request in requests {
            self.ups.send(Control::Command(request, None)).await;
        }
    }
}
