//! Clears all that is retained for one UPS, and checks that it has gone.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mqtt5_protocol::{ReasonCode, topic_matches_filter};
use tokio::time::timeout;
use tracing::warn;

use super::client::{Answer, Client, Delivery, Failure, Incoming, explain, explain_loss, reason_in_words};
use super::{Broker, Message, ONLINE, Topics};

/// Some brokers hand retained messages over beside their other work, so this much quiet must follow.
const QUIET: Duration = Duration::from_millis(500);
/// A bridge whose client id we have taken is back within this time, and throws us out.
const BRIDGE_RETURN: Duration = Duration::from_secs(6);
/// A broker may hand over only part of many topics, so the search repeats until it finds none.
const MAX_ROUNDS: usize = 50;
const MAX_TOPICS_PER_ROUND: usize = 100_000;
/// Messages between two waits for the broker.
const BATCH: usize = 200;
/// All that the bridge has under a UPS's topic. Anything else there may be another bridge's base topic.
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
/// Stands for a wildcard in a message that tests it. No key or command can have this name.
const PROBE: &str = "forget-check";

enum Problem {
    NoConnection(Failure),
    Lost(Failure),
    /// The login may not do this.
    Denied(String),
    Bridge(&'static str),
    /// Only taking its client id makes sure that it does not.
    BridgeMayRun,
}

/// Gives the number of topics that it cleared.
pub async fn forget(broker: Arc<Broker>, id: &str) -> Result<usize, String> {
    let topics = Topics::new(&broker, id);
    let mut job = Job {
        broker: &broker,
        topics: &topics,
        cleared: BTreeSet::new(),
        readable: BTreeSet::new(),
        has_bridges_id: false,
    };
    let mut outcome = job.run(format!("{}_F{}", topics.client_id(), std::process::id())).await;
    // An id of our own leaves a running bridge alone, but the broker may prescribe the configured one.
    let may_be_prescribed =
        broker.client_id.is_some() && matches!(outcome, Err(Problem::NoConnection(_) | Problem::Denied(_)));
    if may_be_prescribed || matches!(outcome, Err(Problem::BridgeMayRun)) {
        job.has_bridges_id = true;
        outcome = job.run(topics.client_id().into()).await;
    }
    outcome.map(|()| job.cleared.len()).map_err(|problem| match problem {
        Problem::NoConnection(failure) => explain(&failure, &broker),
        Problem::Lost(failure) => {
            format!("{}; stop the bridge if it runs, and try again", explain_loss(&failure, &broker))
        }
        Problem::Denied(words) => words,
        Problem::BridgeMayRun => "a bridge may be running; stop it first".into(),
        Problem::Bridge(words) => format!("{words}; stop the bridge first"),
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

struct Job<'a> {
    broker: &'a Arc<Broker>,
    topics: &'a Topics,
    cleared: BTreeSet<String>,
    /// The filters under which the broker has shown us something.
    readable: BTreeSet<String>,
    has_bridges_id: bool,
}

#[derive(Default)]
struct Found {
    topics: BTreeSet<String>,
    is_online: bool,
}

impl Job<'_> {
    async fn run(&mut self, client_id: String) -> Result<(), Problem> {
        let mut client = Client::connect(self.broker, client_id).await.map_err(Problem::NoConnection)?;
        let outcome = self.clear_all(&mut client).await;
        client.close().await;
        outcome
    }

    async fn clear_all(&mut self, client: &mut Client) -> Result<(), Problem> {
        let mut tried = BTreeSet::new();
        for _ in 0..MAX_ROUNDS {
            let mut found = self.find(client).await?;
            let Some(topic) = found.topics.first() else {
                self.check_readable(client).await?;
                return self.check_wildcards(client).await;
            };
            if found.topics.is_subset(&tried) {
                return Err(Problem::Denied(format!(
                    "{topic} is still retained; stop the bridge first, and check that this login may write there"
                )));
            }
            self.spare_the_bridge(&mut found, tried.is_empty(), client).await?;
            self.clear(&found.topics, client).await?;
            tried.extend(found.topics);
        }
        Err(Problem::Bridge("new retained topics keep coming"))
    }

    async fn find(&mut self, client: &mut Client) -> Result<Found, Problem> {
        let mut found = Found::default();
        self.look(OWN_FILTERS.map(|filter| self.topics.own(filter)).into(), Tree::Own, &mut found, client).await?;
        let mut wanted: Vec<String> = self.topics.all_discovery().collect();
        while !wanted.is_empty() {
            self.look(wanted.clone(), Tree::Discovery, &mut found, client).await?;
            let is_there = |topic: &&String| found.topics.contains(*topic) || self.cleared.contains(*topic);
            wanted = wanted.iter().filter(is_there).filter_map(|topic| self.topics.next_part(topic)).collect();
        }
        Ok(found)
    }

    async fn look(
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
        let answer = client.answer_to(subscription, |message| _ = take(message)).await?;
        if answer != Answer::Taken && self.must_check(tree) {
            return Err(self.cannot_check(tree));
        }
        while hears_more(client, &mut take).await? {}
        client.connection().unsubscribe(&filters, Instant::now());
        let has_shown = |filter: &String| found.topics.iter().any(|topic| topic_matches_filter(topic, filter));
        self.readable.extend(filters.into_iter().filter(has_shown));
        Ok(())
    }

    /// To a bridge that speaks version 3.1.1, the message that clears a command's topic is a press of its button.
    async fn spare_the_bridge(
        &mut self,
        found: &mut Found,
        is_first_round: bool,
        client: &mut Client,
    ) -> Result<(), Problem> {
        let has_commands = found.topics.iter().any(|topic| topic.starts_with(&self.topics.command("")));
        if has_commands && !found.is_online {
            if !self.has_bridges_id {
                return Err(Problem::BridgeMayRun);
            }
            let _still_ours = timeout(BRIDGE_RETURN, client.next_message()).await.ok().transpose()?;
            // The bridge may have a client id that we were not told.
            self.look(vec![self.topics.availability(0)], Tree::Own, found, client).await?;
        }
        if has_commands && found.is_online {
            return Err(Problem::Bridge(
                "a bridge has this UPS online, and clearing its retained commands could run them",
            ));
        }
        if found.is_online && is_first_round {
            warn!("this UPS is marked online; if its bridge still runs, its topics will return");
        }
        Ok(())
    }

    async fn clear(&mut self, found: &BTreeSet<String>, client: &mut Client) -> Result<(), Problem> {
        // A later part of discovery is found by the one before it, so it must go first.
        let mut topics: Vec<&String> = found.iter().collect();
        topics.sort_by_cached_key(|topic| std::cmp::Reverse(self.topics.parse_discovery(topic)));
        for (last, others) in topics.chunks(BATCH).filter_map(<[_]>::split_last) {
            for topic in others {
                client.connection().publish(Message::new((*topic).clone(), ""), Delivery::Retained);
            }
            let answer = retain(client, Message::new((*last).clone(), "")).await?;
            if let Answer::Refused(reason @ ReasonCode::NotAuthorized) = answer {
                let reason = reason_in_words(reason);
                return Err(Problem::Denied(format!(
                    "the broker refuses to clear {last} ({reason}); check that this login may write there"
                )));
            }
        }
        self.cleared.extend(found.iter().cloned());
        Ok(())
    }

    /// A broker may hide topics from a login without a word. So where nothing was found, a message must come back.
    async fn check_readable(&self, client: &mut Client) -> Result<(), Problem> {
        let discovery = self.must_check(Tree::Discovery).then(|| self.topics.discovery(0));
        let filters = OWN_FILTERS.iter().map(|filter| self.topics.own(filter)).chain(discovery);
        let filters: Vec<String> = filters.filter(|filter| !self.readable.contains(filter)).collect();
        if filters.is_empty() {
            return Ok(());
        }
        let subscription = client.subscribe(&filters);
        client.answer_to(subscription, drop).await?;
        let mut unheard: BTreeSet<String> = filters.iter().map(|filter| filter.replace('+', PROBE)).collect();
        unheard.iter().for_each(|topic| client.send(topic.clone(), ""));
        while !unheard.is_empty() && hears_more(client, |message| unheard.remove(&message.topic)).await? {}
        client.connection().unsubscribe(&filters, Instant::now());
        // A bridge's login need not write commands.
        if unheard.remove(&self.topics.command(PROBE)) {
            warn!(
                "no retained command was found, but this login can't check that it would see one under {}",
                self.topics.command("#")
            );
        }
        match unheard.last() {
            Some(topic) if self.topics.strip(topic).is_some() => Err(self.cannot_check(Tree::Own)),
            Some(_) => Err(self.cannot_check(Tree::Discovery)),
            None => Ok(()),
        }
    }

    /// Some brokers show a retained message only to a subscription that names its very topic.
    async fn check_wildcards(&mut self, client: &mut Client) -> Result<(), Problem> {
        if !client.connection().may_retain() || self.readable.iter().any(|filter| filter.contains('+')) {
            return Ok(());
        }
        let (probe, filter, mut found) = (self.topics.value(0, PROBE), self.topics.value(0, "+"), Found::default());
        match retain(client, Message::new(probe.clone(), "check")).await {
            // That is how a broker of version 3.1.1 says that it retains nothing.
            Err(Failure::Closed) if self.readable.is_empty() => return Ok(()),
            answer => answer?,
        };
        let looked = self.look(vec![filter], Tree::Own, &mut found, client).await;
        retain(client, Message::new(probe.clone(), "")).await?;
        looked?;
        if found.topics.contains(&probe) {
            return Ok(());
        }
        Err(Problem::Denied(format!(
            "can't check what is retained under {}, since the broker shows no retained message to a wildcard; clear those topics with its own tools",
            self.topics.own("#")
        )))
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

async fn retain(client: &mut Client, message: Message) -> Result<Answer, Failure> {
    let ticket = client.connection().publish_tracked(message, Delivery::Retained, Instant::now());
    client.answer_to(ticket, drop).await
}

/// Listens for a moment, and then until a ping is answered, which on a slow link comes behind all that was under way.
/// Says whether `take` wanted any of it.
async fn hears_more(client: &mut Client, mut take: impl FnMut(Incoming) -> bool) -> Result<bool, Failure> {
    let (mut has_news, end) = (false, Instant::now() + QUIET);
    while let Ok(message) = tokio::time::timeout_at(end.into(), client.next_message()).await {
        has_news |= take(message?);
    }
    let ping = client.connection().ping(Instant::now());
    client.answer_to(ping, |message| has_news |= take(message)).await?;
    Ok(has_news)
}
