//! Joins a [`Session`] to its socket, the clock and its UPS, and takes it through reloads.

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
use super::session::{Conversation, Session};
use super::{Settings, Topics};
use crate::handle::{Control, UpsHandle};
use crate::ups::gate::{CommandResult, Order};
use crate::ups::{Cause, Moment, Snapshot, Trouble};

/// How long a stalled broker may hold up a goodbye. Its copy of our will then says `offline`.
pub const MAX_GOODBYE: Duration = Duration::from_millis(1500);
/// How long a new login waits for a moment with no command, result or event on its way.
const MAX_SETTLING: Duration = Duration::from_secs(10);

/// A reload replaces it. The UPS stays the same one.
#[derive(Clone)]
pub struct Assignment {
    pub settings: Arc<Settings>,
    pub ups: UpsHandle,
}

/// Why we end a connection.
enum Parting {
    /// These topics are no longer ours.
    Goodbye,
    /// The next one goes on where this one stops, so no subscriber need know.
    NewLogin,
    /// The topics are another bridge's, so they are left as they are.
    Yield,
}

struct Driver {
    /// Closed once the UPS or the broker is gone from the configuration, or the bridge stops.
    assignments: watch::Receiver<Assignment>,
    ups: UpsHandle,
    results: mpsc::Receiver<CommandResult>,
    connector: Connector,
    /// The latest of the mapping that the session knows.
    snapshot: Arc<Snapshot>,
    /// Holds our will between two logins.
    stand_in: Option<Client>,
    id_check: IdCheck,
}

/// Runs until `assignments` is closed and that is published.
pub async fn run(mut assignments: watch::Receiver<Assignment>) {
    let Assignment { settings, ups } = assignments.borrow_and_update().clone();
    let (connector, snapshot) = (Connector::new(settings.broker.clone()), ups.snapshot());
    let mut session = Session::new(&settings, ups.settings.clone());
    session.skip_events(&snapshot);
    let results = ups.subscribe_to_results().await;
    let mut driver = Driver { assignments, ups, results, connector, snapshot, stand_in: None, id_check: IdCheck::New };
    while driver.is_wanted() {
        let Assignment { settings, ups } = driver.assignments.borrow_and_update().clone();
        if !session.stays_in_place(&settings.broker, &ups.settings) {
            (driver.stand_in, driver.id_check) = (None, IdCheck::New);
        }
        session = session.reconfigured(&settings, ups.settings.clone());
        driver.connector.reconfigure(settings.broker.clone());
        let log = ups.settings.log_span();
        (driver.snapshot, driver.ups) = (ups.snapshot(), ups);
        session = driver.serve_one_connection(session).instrument(log).await;
    }
}

impl Driver {
    fn is_wanted(&self) -> bool {
        self.assignments.has_changed().is_ok()
    }

    /// Includes the pause until the next.
    async fn serve_one_connection(&mut self, mut session: Session) -> Session {
        let (hello, mut assignments) = (session.hello(), self.assignments.clone());
        let has_moved = |new: &Assignment| !session.stays_in_place(&new.settings.broker, &new.ups.settings);
        let (stand_in, bridge) = (self.stand_in.take(), self.assignments.borrow().settings.bridge);
        let dial = async {
            self.id_check.run(&mut self.connector, session.topics(), bridge).await?;
            self.connector.connect(&hello).await
        };
        let dialled = tokio::select! {
            dialled = dial => dialled,
            _ = assignments.wait_for(has_moved).map(drop) => return session,
        };
        // If the new connection has failed, dropping the stand-in makes the broker publish `offline`.
        if let Some(stand_in) = stand_in
            && dialled.is_ok()
        {
            stand_in.close().await;
        }
        match dialled {
            Ok((mut socket, connection)) => {
                let mut conversation = Conversation::new(session, connection, &self.ups.snapshot(), Instant::now());
                let failure = match self.converse(&mut conversation, &mut socket).await {
                    Ok(parting) => return self.part(parting, conversation, socket).await,
                    Err(failure) => failure,
                };
                if failure.may_be_takeover() {
                    self.id_check = IdCheck::Displaced;
                }
                session = self.after_connection(conversation.end(&failure, Instant::now())).await;
            }
            Err(failure) => session.note_refusal(&failure),
        }
        // A reload may have mended what was wrong.
        tokio::select! {
            () = sleep(session.next_pause(&self.ups.snapshot())) => {}
            _ = self.assignments.changed() => {}
        }
        session
    }

    async fn converse(&mut self, conversation: &mut Conversation, socket: &mut Socket) -> Result<Parting, Failure> {
        let (mut snapshots, mut reloads) = (self.ups.snapshots.clone(), self.assignments.clone());
        let mut new_login = NewLogin::None;
        loop {
            match self.assignments.has_changed() {
                Err(_) => return Ok(Parting::Goodbye),
                Ok(false) => {}
                Ok(true) => {
                    let Assignment { settings, ups } = self.assignments.borrow_and_update().clone();
                    let (broker, session) = (&settings.broker, conversation.session());
                    if !session.stays_in_place(broker, &ups.settings) {
                        return Ok(Parting::Goodbye);
                    }
                    let is_same_login =
                        session.keeps_its_names(broker) && broker.credentials == *self.connector.credentials();
                    new_login =
                        if is_same_login { NewLogin::None } else { NewLogin::test(broker.clone(), &ups.settings.id) };
                    conversation.adjust(&settings, ups.settings);
                }
            }
            self.snapshot = snapshots.borrow_and_update().clone();
            let wake = self.advance(conversation)?;
            if conversation.must_yield() {
                return Ok(Parting::Yield);
            }
            self.hand_on(conversation.take_orders()).await;
            if let Some(outage) = conversation.take_earlier_outage() {
                self.ups.send(Control::Recall(outage)).await;
            }
            if let NewLogin::Passed { at } = new_login
                && (conversation.is_settled(&self.snapshot) || at.elapsed() >= MAX_SETTLING)
            {
                return Ok(Parting::NewLogin);
            }
            let wants_results = conversation.wants_results();
            tokio::select! {
                biased;
                () = new_login.finish_test() => {}
                moved = socket.exchange(conversation.connection(), wake) => moved?,
                _ = reloads.changed() => {}
                Ok(()) = snapshots.changed() => {}
                Some(result) = self.results.recv(), if wants_results => conversation.report(&result),
            }
        }
    }

    fn advance(&mut self, conversation: &mut Conversation) -> Result<Instant, Failure> {
        while let Some(result) = conversation.wants_results().then(|| self.results.try_recv().ok()).flatten() {
            conversation.report(&result);
        }
        conversation.advance(&self.snapshot, Moment { instant: Instant::now(), wall: Timestamp::now() })
    }

    async fn part(&mut self, parting: Parting, mut conversation: Conversation, mut socket: Socket) -> Session {
        let keeps_id = matches!(parting, Parting::NewLogin);
        let may_close = match parting {
            Parting::Goodbye => {
                matches!(timeout(MAX_GOODBYE, self.say_goodbye(&mut conversation, &mut socket)).await, Ok(Ok(())))
            }
            Parting::NewLogin => {
                info!("the broker takes the new settings, so the connection is made anew");
                let Assignment { settings, ups } = self.assignments.borrow().clone();
                self.connector.reconfigure(settings.broker.clone());
                self.stand_in = hold_will(&mut self.connector, &Topics::new(&settings.broker, &ups.settings.id)).await;
                self.stand_in.is_some()
            }
            Parting::Yield => {
                self.id_check.note_taken(conversation.session().topics());
                true
            }
        };
        // Without a proper close, the broker says `offline` for us.
        if may_close {
            socket.close(conversation.connection()).await;
        }
        let (session, orders) = conversation.leave();
        // An id that we have given up may be another UPS's by now.
        self.after_connection((session, if keeps_id { orders } else { Vec::new() })).await
    }

    async fn say_goodbye(&mut self, conversation: &mut Conversation, socket: &mut Socket) -> Result<(), Failure> {
        let latest = self.ups.snapshot();
        if latest.is_stopped() && !self.is_wanted() {
            self.snapshot = latest;
        } else {
            let trouble = Trouble::new(Cause::Stopped, "a reload has changed its broker, its topics or its mapping");
            Arc::make_mut(&mut self.snapshot).take_offline(trouble);
        }
        loop {
            let wake = self.advance(conversation)?;
            if conversation.has_said_goodbye() {
                return Ok(());
            }
            socket.exchange(conversation.connection(), wake).await?;
        }
    }

    async fn after_connection(&mut self, (session, orders): (Session, Vec<Order>)) -> Session {
        self.hand_on(orders).await;
        self.ups.send(Control::Disarm).await;
        session
    }

    async fn hand_on(&self, orders: Vec<Order>) {
        for order in orders {
            self.ups.send(Control::Command(order, None)).await;
        }
    }
}
