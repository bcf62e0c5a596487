//! Joins a [`Session`] to its socket, the clock and its UPS. It decides nothing.

use std::sync::Arc;
use std::time::Instant;

use jiff::Timestamp;
use tokio::sync::mpsc;
use tokio::time::sleep;

use super::Settings;
use super::client::{Dialer, Failure, Socket};
use super::session::{Conversation, Session};
use crate::outputs::{Control, UpsHandle};
use crate::ups::Moment;
use crate::ups::gate::{CommandResult, Order};

/// Runs until the UPS's bus has stopped and that is published.
pub async fn run(settings: Arc<Settings>, ups: UpsHandle, mut results: mpsc::Receiver<CommandResult>) {
    let mut session = Session::new(&settings, ups.settings.clone());
    let (mut dialer, hello) = (Dialer::new(settings.broker.clone()), session.hello());
    while let Some(dialled) = unless_stopped(&ups, dialer.connect(&hello)).await {
        match dialled {
            Ok((mut socket, connection)) => {
                let mut conversation = Conversation::new(session, connection, &ups.snapshot(), Instant::now());
                let Err(failure) = converse(&mut conversation, &mut socket, &ups, &mut results).await else {
                    return socket.close(conversation.connection()).await;
                };
                let orders;
                (session, orders) = conversation.end(&failure, Instant::now());
                hand_on(orders, &ups).await;
                ups.send(Control::Disarm).await;
            }
            Err(failure) => session.note_refusal(&failure),
        }
        if unless_stopped(&ups, sleep(session.next_pause(&ups.snapshot()))).await.is_none() {
            return;
        }
    }
}

/// Ends without an error once the stop is published.
async fn converse(
    conversation: &mut Conversation,
    socket: &mut Socket,
    ups: &UpsHandle,
    results: &mut mpsc::Receiver<CommandResult>,
) -> Result<(), Failure> {
    let mut snapshots = ups.snapshots.clone();
    loop {
        while let Some(result) = conversation.wants_results().then(|| results.try_recv().ok()).flatten() {
            conversation.report(&result);
        }
        let snapshot = snapshots.borrow_and_update().clone();
        let wake = conversation.advance(&snapshot, Moment { instant: Instant::now(), wall: Timestamp::now() })?;
        if conversation.has_said_goodbye() {
            return Ok(());
        }
        hand_on(conversation.take_orders(), ups).await;
        let wants_results = conversation.wants_results();
        tokio::select! {
            biased;
            moved = socket.exchange(conversation.connection(), wake) => moved?,
            Ok(()) = snapshots.changed() => {}
            Some(result) = results.recv(), if wants_results => conversation.report(&result),
        }
    }
}

async fn hand_on(orders: Vec<Order>, ups: &UpsHandle) {
    for order in orders {
        ups.send(Control::Order(order, None)).await;
    }
}

async fn unless_stopped<T>(ups: &UpsHandle, work: impl Future<Output = T>) -> Option<T> {
    let mut snapshots = ups.snapshots.clone();
    tokio::select! {
        done = work => Some(done),
        _ = snapshots.wait_for(|snapshot| snapshot.is_stopped()) => None,
    }
}
