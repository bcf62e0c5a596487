//! Clears all that is retained for one UPS, and checks that it has gone.
//!
//! The topics that the store lists are cleared by name. The broker is searched for any others, such as retained
//! commands, or topics from before there was a store. A search that finds nothing may only be blind, so it must prove
//! that it can see. Only the list says which servers are this UPS's, so their topics are not searched for.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mqtt5_protocol::{ReasonCode, topic_matches_filter};
use tokio::time::timeout;
use tracing::warn;

use super::client::{Ack, Client, Delivery, Failure, Incoming, explain, explain_loss, reason_text};
use super::session::{is_rate_limit, lower_cap};
use super::topics::MAX_FILTERS;
use super::{Broker, Message, ONLINE, Published, Topics};

/// Some brokers deliver retained messages in the background, so a search ends only after this long without one.
const QUIET_TIME: Duration = Duration::from_millis(500);
/// A running bridge whose client id we have taken reconnects within this time, which disconnects us.
const BRIDGE_RECONNECT_TIME: Duration = Duration::from_secs(6);
/// A broker may deliver only some of a large set of topics, so the search repeats until it finds none.
const MAX_ROUNDS: usize = 50;
const MAX_TOPICS_PER_ROUND: usize = 100_000;
/// The number of messages between two waits for an acknowledgement.
const BATCH: usize = 200;
/// The bridge's retained topics under a UPS's own. Anything else there may be another bridge's base topic.
const OWN_FILTERS: [&str; 10] = [
    "availability",
    "state",
    "state/+",
    "alarms",
    "link",
    "outage",
    "held/+/+",
    "command/+",
    "module/+/+",
    "module/+/state/+",
];
/// Replaces `+` in the topic of a message that tests a filter. No key or command can have this name.
const PROBE: &str = "forget-check";

enum Problem {
    NoConnection(Failure),
    Lost(Failure),
    /// The broker denies this login something that is needed.
    Denied(String),
    BridgeRuns(&'static str),
    /// A bridge may be running. Only taking its client id can rule that out.
    BridgeMayRun,
}

/// Returns the number of topics cleared. `lists` are those that the stores have of this UPS.
pub async fn forget(broker: Arc<Broker>, id: &str, lists: &[Published]) -> Result<usize, String> {
    let topics = Topics::new(&broker, id);
    let is_wanted =
        |topic: &String| broker.discovery || topics.strip(topic).is_some() || topics.is_server_verdict(topic);
    let mut cleanup = Cleanup {
        broker: &broker,
        topics: &topics,
        listed: lists.iter().flat_map(|list| list.topics(&topics)).filter(is_wanted).collect(),
        cleared: BTreeSet::new(),
        readable: BTreeSet::new(),
        has_bridges_id: false,
        cap: None,
    };
    let mut outcome = cleanup.run(format!("{}_F{}", topics.client_id(), std::process::id())).await;
    // A client id of our own leaves a running bridge connected, but the broker may require the configured one.
    let may_be_required =
        broker.client_id.is_some() && matches!(outcome, Err(Problem::NoConnection(_) | Problem::Denied(_)));
    if may_be_required || matches!(outcome, Err(Problem::BridgeMayRun)) {
        cleanup.has_bridges_id = true;
        outcome = cleanup.run(topics.client_id().into()).await;
    }
    outcome.map(|()| cleanup.cleared.len()).map_err(|problem| match problem {
        Problem::NoConnection(failure) => explain(&failure, &broker),
        Problem::Lost(failure) => {
            format!("{}; stop the bridge if it runs, and try again", explain_loss(&failure, &broker))
        }
        Problem::Denied(text) => text,
        Problem::BridgeMayRun => "a bridge may be running; stop it first".into(),
        Problem::BridgeRuns(text) => format!("{text}; stop the bridge first"),
    })
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        Self::Lost(failure)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tree {
    Own,
    Discovery,
}

struct Cleanup<'a> {
    broker: &'a Arc<Broker>,
    topics: &'a Topics,
    listed: BTreeSet<String>,
    cleared: BTreeSet<String>,
    /// The filters that have delivered a message, and so are known to be readable.
    readable: BTreeSet<String>,
    has_bridges_id: bool,
    /// The most messages in a second, once the broker has closed a connection for its rate limit.
    cap: Option<usize>,
}

#[derive(Default)]
struct Found {
    topics: BTreeSet<String>,
    is_online: bool,
}

impl Cleanup<'_> {
    async fn run(&mut self, client_id: String) -> Result<(), Problem> {
        loop {
            let mut client = Client::connect(self.broker, client_id.clone()).await.map_err(Problem::NoConnection)?;
            let outcome = self.clear_all(&mut client).await;
            client.close().await;
            let was_too_fast =
                matches!(outcome, Err(Problem::Lost(Failure::Disconnected(reason))) if is_rate_limit(reason));
            let cap = Some(lower_cap(self.cap));
            if !was_too_fast || cap == self.cap {
                return outcome;
            }
            self.cap = cap;
        }
    }

    async fn clear_all(&mut self, client: &mut Client) -> Result<(), Problem> {
        let (mut tried, mut found_before) = (BTreeSet::new(), usize::MAX);
        for _ in 0..MAX_ROUNDS {
            let mut found = self.find(client).await?;
            if tried.is_empty() {
                found.topics.extend(self.listed.iter().cloned());
            }
            let Some(topic) = found.topics.first() else {
                self.check_readable(client).await?;
                return self.check_wildcards(client).await;
            };
            // A broker with a rate limit takes only some of each round, so the rounds go on while they get anywhere.
            let has_progressed = found.topics.len() < std::mem::replace(&mut found_before, found.topics.len());
            if found.topics.is_subset(&tried) && !has_progressed {
                return Err(Problem::Denied(format!(
                    "{topic} is still retained; stop the bridge first, and check that this login may write there"
                )));
            }
            self.check_no_bridge_runs(&mut found, client).await?;
            if found.is_online && tried.is_empty() {
                warn!("this UPS is marked online; if its bridge still runs, its topics will return");
            }
            self.clear(&found.topics, client).await?;
            tried.extend(found.topics);
        }
        Err(Problem::BridgeRuns("new retained topics keep coming"))
    }

    async fn find(&mut self, client: &mut Client) -> Result<Found, Problem> {
        let mut found = Found::default();
        self.search(OWN_FILTERS.map(|filter| self.topics.own(filter)).into(), Tree::Own, &mut found, client).await?;
        let mut wanted: Vec<String> = self.topics.all_discovery().collect();
        while !wanted.is_empty() {
            for filters in wanted.chunks(MAX_FILTERS) {
                self.search(filters.into(), Tree::Discovery, &mut found, client).await?;
            }
            let is_there = |topic: &&String| found.topics.contains(*topic) || self.cleared.contains(*topic);
            wanted = wanted.iter().filter(is_there).filter_map(|topic| self.topics.next_part(topic)).collect();
        }
        Ok(found)
    }

    async fn search(
        &mut self,
        filters: Vec<String>,
        tree: Tree,
        found: &mut Found,
        client: &mut Client,
    ) -> Result<(), Problem> {
        let availability = self.topics.availability(0);
        let mut take = |message: Incoming| {
            found.is_online |= message.topic == availability && message.payload == ONLINE.as_bytes();
            message.is_retained && found.topics.len() < MAX_TOPICS_PER_ROUND && found.topics.insert(message.topic)
        };
        let subscription = client.subscribe(&filters);
        let ack = client.wait_for_ack(subscription, |message| _ = take(message)).await?;
        if ack != Ack::Accepted && self.must_check(tree) && self.listed.is_empty() {
            return Err(self.cannot_check(tree));
        }
        while receive_more(client, &mut take).await? {}
        client.connection().unsubscribe(&filters, Instant::now());
        let has_matched = |filter: &String| found.topics.iter().any(|topic| topic_matches_filter(topic, filter));
        self.readable.extend(filters.into_iter().filter(has_matched));
        Ok(())
    }

    /// Refuses to clear a command topic while a bridge runs, which on MQTT 3.1.1 would take that for a command.
    async fn check_no_bridge_runs(&mut self, found: &mut Found, client: &mut Client) -> Result<(), Problem> {
        let has_commands = found.topics.iter().any(|topic| topic.starts_with(&self.topics.command("")));
        if has_commands && !found.is_online {
            if !self.has_bridges_id {
                return Err(Problem::BridgeMayRun);
            }
            if let Ok(Err(failure)) = timeout(BRIDGE_RECONNECT_TIME, client.next_message()).await {
                return Err(failure.into());
            }
            // The bridge may have a client id that we were not told.
            self.search(vec![self.topics.availability(0)], Tree::Own, found, client).await?;
        }
        if has_commands && found.is_online {
            return Err(Problem::BridgeRuns(
                "a bridge has this UPS online, and clearing its retained commands could run them",
            ));
        }

        Ok(())
    }

    async fn clear(&mut self, found: &BTreeSet<String>, client: &mut Client) -> Result<(), Problem> {
        // Clear later parts of discovery first, because each is found only through the one before it.
        let mut topics: Vec<&String> = found.iter().collect();
        topics.sort_by_cached_key(|topic| std::cmp::Reverse(self.topics.parse_discovery(topic)));
        for (last, others) in topics.chunks(self.cap.unwrap_or(BATCH)).filter_map(<[_]>::split_last) {
            if self.cap.is_some() {
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
            for topic in others {
                client.connection().publish(Message::new((*topic).clone(), ""), Delivery::Retained);
            }
            let ack = retain(client, Message::new((*last).clone(), "")).await?;
            if let Ack::Refused(reason @ ReasonCode::NotAuthorized) = ack {
                let reason = reason_text(reason);
                return Err(Problem::Denied(format!(
                    "the broker refuses to clear {last} ({reason}); check that this login may write there"
                )));
            }
        }
        self.cleared.extend(found.iter().cloned());
        Ok(())
    }

    /// A broker may silently hide topics from a login, so each filter that found nothing must deliver a test message.
    async fn check_readable(&self, client: &mut Client) -> Result<(), Problem> {
        let discovery = self.must_check(Tree::Discovery).then(|| self.topics.discovery(0));
        let own = if self.has_seen_listed_topics() { &[][..] } else { &OWN_FILTERS };
        let filters = own.iter().map(|filter| self.topics.own(filter)).chain(discovery);
        let filters: Vec<String> = filters.filter(|filter| !self.readable.contains(filter)).collect();
        if filters.is_empty() {
            return Ok(());
        }
        let subscription = client.subscribe(&filters);
        client.wait_for_ack(subscription, drop).await?;
        let mut missing: BTreeSet<String> = filters.iter().map(|filter| filter.replace('+', PROBE)).collect();
        missing.iter().for_each(|topic| client.send(topic.clone(), ""));
        while !missing.is_empty() && receive_more(client, |message| missing.remove(&message.topic)).await? {}
        client.connection().unsubscribe(&filters, Instant::now());
        // A bridge's login need not write commands.
        if missing.remove(&self.topics.command(PROBE)) {
            warn!(
                "no retained command was found, but this login can't check that it would see one under {}",
                self.topics.command("#")
            );
        }
        match missing.last() {
            Some(topic) if self.topics.strip(topic).is_some() => Err(self.cannot_check(Tree::Own)),
            Some(_) => Err(self.cannot_check(Tree::Discovery)),
            None => Ok(()),
        }
    }

    /// Checks that wildcards work. Some brokers deliver a retained message only to a subscription to its exact topic.
    async fn check_wildcards(&mut self, client: &mut Client) -> Result<(), Problem> {
        let have_worked = self.readable.iter().any(|filter| filter.contains('+'));
        if have_worked || self.has_seen_listed_topics() || !client.connection().may_retain() {
            return Ok(());
        }
        let (probe, filter, mut found) = (self.topics.value(0, PROBE), self.topics.value(0, "+"), Found::default());
        match retain(client, Message::new(probe.clone(), "check")).await {
            // An MQTT 3.1.1 broker that retains nothing can show that only by closing the connection.
            Err(Failure::Closed) if self.readable.is_empty() => return Ok(()),
            ack => ack?,
        };
        let searched = self.search(vec![filter], Tree::Own, &mut found, client).await;
        retain(client, Message::new(probe.clone(), "")).await?;
        searched?;
        if found.topics.contains(&probe) {
            return Ok(());
        }
        Err(Problem::Denied(format!(
            "can't check what is retained under {}, since the broker shows no retained message to a wildcard; clear those topics with its own tools",
            self.topics.own("#")
        )))
    }

    /// With a list, the search need not see every topic. Seeing one go shows that the clearing works.
    fn has_seen_listed_topics(&self) -> bool {
        !self.listed.is_empty() && self.readable.iter().any(|filter| self.topics.strip(filter).is_some())
    }

    fn must_check(&self, tree: Tree) -> bool {
        tree == Tree::Own || self.broker.discovery
    }

    fn cannot_check(&self, tree: Tree) -> Problem {
        let (filter, or_else) = match tree {
            Tree::Own => (self.topics.own("#"), ""),
            Tree::Discovery => (self.topics.home_assistant("#"), ", or give --homeassistant false"),
        };
        Problem::Denied(format!(
            "can't check what is retained under {filter}; let this login read and write there{or_else}"
        ))
    }
}

async fn retain(client: &mut Client, message: Message) -> Result<Ack, Failure> {
    let token = client.connection().publish_tracked(message, Delivery::Retained, Instant::now());
    client.wait_for_ack(token, drop).await
}

/// Listens for [`QUIET_TIME`], and then until a PINGRESP, which on a slow link comes behind all that was in flight.
/// Returns whether `take` wanted any of the messages.
async fn receive_more(client: &mut Client, mut take: impl FnMut(Incoming) -> bool) -> Result<bool, Failure> {
    let (mut has_more, end) = (false, Instant::now() + QUIET_TIME);
    while let Ok(message) = tokio::time::timeout_at(end.into(), client.next_message()).await {
        has_more |= take(message?);
    }
    let ping = client.connection().ping(Instant::now());
    client.wait_for_ack(ping, |message| has_more |= take(message)).await?;
    Ok(has_more)
}
