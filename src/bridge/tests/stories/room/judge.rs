//! Compares what happens to the servers with the true state of their feeds. It shares no code with the planner.

use super::super::truth::Truth;
use super::host::{Mishap, Power};
use super::plot::{Act, Spec, Story, WAKE_AFTER};
use super::site::Room;

/// The bridge sees any change of a UPS that answers within this time.
const LAG: f64 = 10.0;
/// The bridge finds a UPS again within this time after the UPS's cable is back.
const RECONNECT: f64 = 20.0;
/// A runtime is rounded down to whole minutes, and is some seconds old.
const RUNTIME_ERROR: f64 = 75.0;
const LONG_AGO: f64 = -1e6;

/// The last time at which each of these was true of one UPS.
#[derive(Clone, Copy)]
struct History {
    unplugged: f64,
    without_output: f64,
    without_mains: f64,
    /// The bridge may have believed in a drain that it could not see.
    guessing: f64,
    disturbed: f64,
    /// When the present or last outage began.
    outage_began: f64,
    /// The bridge has seen the present outage, and has not had to forget it.
    is_outage_known: bool,
    /// For how long the bridge has had the chance to see it.
    watched_for: f64,
    truth: Truth,
}

#[derive(Clone, Copy, Default)]
struct Record {
    told_at: Option<f64>,
    /// The server was told, and has not logged in since.
    is_down: bool,
    first_packet_at: Option<f64>,
    /// The server's own feeds have given a reason to stop it, and the mains has not been back for long since.
    may_be_due: bool,
    /// The server may have been due while the bridge was down, so it may be woken though it was never told.
    may_be_cut_off: bool,
    could_wake_at: Option<f64>,
    /// For each feed, the last time at which it may have had a verdict for this server.
    verdict_at: [Option<f64>; 3],
}

pub struct Judge<'a> {
    story: &'a Story,
    upss: Vec<History>,
    servers: Vec<Record>,
    bridge_down_at: f64,
    events_seen: usize,
    packets_seen: usize,
    /// What kinds of thing have happened, to show that the stories are not too tame.
    pub highlights: Vec<&'static str>,
}

impl<'a> Judge<'a> {
    pub fn new(story: &'a Story, room: &Room) -> Self {
        let history = |ups| History {
            unplugged: LONG_AGO,
            without_output: LONG_AGO,
            without_mains: LONG_AGO,
            guessing: LONG_AGO,
            disturbed: LONG_AGO,
            outage_began: LONG_AGO,
            is_outage_known: false,
            watched_for: 0.0,
            truth: room.ups(ups).truth,
        };
        let (upss, servers) =
            ((0..story.upss.len()).map(history).collect(), vec![Record::default(); story.servers.len()]);
        Self { story, upss, servers, bridge_down_at: 0.0, events_seen: 0, packets_seen: 0, highlights: Vec::new() }
    }

    pub fn note(&mut self, act: Act, now: f64) {
        match act {
            Act::Mains(ups, _) | Act::Cable(ups, _) | Act::Output(ups, _) => self.upss[ups].disturbed = now,
            Act::Restart(..) => {}
        }
        if let Act::Mains(ups, false) = act {
            self.upss[ups].outage_began = now;
        }
    }

    /// The servers that were told, and have had no packet since.
    pub fn unwoken(&self) -> Vec<usize> {
        let is_unwoken = |record: &Record| record.is_down && record.first_packet_at.is_none();
        (0..self.servers.len()).filter(|&server| is_unwoken(&self.servers[server])).collect()
    }

    pub fn check(&mut self, room: &Room) -> Result<(), String> {
        self.update_upss(room);
        (0..self.servers.len()).for_each(|server| self.update_server(server, room.now));
        for event in &room.events[std::mem::replace(&mut self.events_seen, room.events.len())..] {
            let server = room.plan.find(event["server"].as_str().unwrap()).unwrap();
            match event["event_type"].as_str().unwrap() {
                "server_stopping" => self.check_stop(server, room.now)?,
                "server_back" => self.servers[server].is_down = false,
                _ => {}
            }
        }
        for &(_, server) in &room.packets[std::mem::replace(&mut self.packets_seen, room.packets.len())..] {
            self.check_packet(server, room.now)?;
        }
        for (server, host) in room.hosts.iter().enumerate() {
            let is_told = host.power != Power::Off && host.status.contains("FSD");
            match host.mishap {
                _ if is_told && self.servers[server].told_at.is_none() => {
                    return Err(format!("s{server} has no event"));
                }
                Some(Mishap::LostPower) => self.check_loss(server, host.booted_at, room.now)?,
                Some(Mishap::StoppedByItself) if room.now > self.bridge_down_at + RECONNECT => {
                    return Err(format!("s{server} went stale on battery"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn update_upss(&mut self, room: &Room) {
        let now = room.now;
        if !room.is_bridge_up() {
            self.bridge_down_at = now;
        }
        for (position, history) in self.upss.iter_mut().enumerate() {
            let (truth, is_unplugged) = {
                let ups = room.ups(position);
                // Such a UPS reports a mains failure whenever its output is off.
                let shows_mains = ups.truth.has_output || !ups.family.is_off_only_without_mains;
                (Truth { has_mains: ups.truth.has_mains && shows_mains, ..ups.truth }, ups.fault.is_some())
            };
            let stamp = |time: &mut f64, is_true: bool| *time = if is_true { now } else { *time };
            let was_guessing = now < history.guessing + 1.0;
            stamp(&mut history.unplugged, is_unplugged);
            stamp(&mut history.without_output, !truth.has_output);
            stamp(&mut history.without_mains, !truth.has_mains);
            let is_unseen = now < history.unplugged + RECONNECT;
            stamp(&mut history.guessing, is_unseen && (was_guessing || now < history.without_mains + LAG));
            let is_watched = room.is_bridge_up() && !is_unplugged && truth.is_draining();
            history.watched_for = if is_watched { history.watched_for + super::site::STEP } else { 0.0 };
            // A drain does not resume after a restart while its UPS is silent.
            history.is_outage_known &= !truth.has_mains && room.is_bridge_up();
            history.is_outage_known |= history.watched_for >= RECONNECT;
            history.truth = truth;
        }
    }

    /// The sum of `takes` over the longest chain that the server is part of.
    fn chain_length(&self, server: usize) -> f64 {
        fn longest(specs: &[Spec], from: usize, is_next: fn(&[Spec], usize, usize) -> bool) -> f64 {
            let rest = (0..specs.len()).filter(|&to| is_next(specs, from, to)).map(|to| longest(specs, to, is_next));
            specs[from].takes + rest.fold(0.0, f64::max)
        }
        let specs = &self.story.servers;
        longest(specs, server, |specs, from, to| specs[from].after.contains(&to))
            + longest(specs, server, |specs, from, to| specs[to].after.contains(&from))
            - specs[server].takes
    }

    fn update_server(&mut self, server: usize, now: f64) {
        let (spec, mut record) = (&self.story.servers[server], self.servers[server]);
        let threshold = spec.charge.unwrap_or(20.0);
        for &feed in &spec.feeds {
            let History { truth, outage_began, guessing, .. } = self.upss[feed];
            let is_low = || {
                truth.charge <= threshold + 1.0
                    || truth.runtime() <= (self.chain_length(server) + 60.0).max(300.0) + RUNTIME_ERROR
            };
            let is_timer_up = spec.shutdown_after.is_some_and(|after| now >= outage_began + after);
            if (!truth.has_mains && (is_timer_up || !truth.has_output || is_low())) || guessing == now {
                record.verdict_at[feed] = Some(now);
            }
        }
        let may_have_verdict = |feed: usize| record.verdict_at[feed].is_some_and(|time| now < time + LAG);
        let is_seen_with_output =
            |feed: usize| now > self.upss[feed].unplugged + RECONNECT && now > self.upss[feed].without_output + LAG;
        let are_enough =
            |holds: &dyn Fn(usize) -> bool| spec.feeds.iter().filter(|&&it| holds(it)).count() >= spec.needs;
        let is_carried = are_enough(&|feed| is_seen_with_output(feed) && !may_have_verdict(feed));
        let is_on_mains = are_enough(&|feed| is_seen_with_output(feed) && now > self.upss[feed].without_mains + LAG);
        let is_in_danger = !is_carried && spec.feeds.iter().any(|&feed| may_have_verdict(feed));
        let is_safe = |feed: usize| {
            let History { without_mains, without_output, truth, .. } = self.upss[feed];
            now >= without_mains.max(without_output) + WAKE_AFTER && truth.charge >= threshold + 10.0 - 1.0
        };
        let could_wake = are_enough(&is_safe);
        record.may_be_due = is_in_danger || (record.may_be_due && !is_on_mains);
        record.may_be_cut_off |= record.may_be_due && self.bridge_down_at == now;
        record.could_wake_at = if could_wake { Some(now) } else { record.could_wake_at };
        self.servers[server] = record;
    }

    /// The server itself, and all that must stop after it.
    fn with_later(&self, server: usize) -> Vec<usize> {
        let mut all = vec![server];
        for (later, spec) in self.story.servers.iter().enumerate() {
            if spec.after.iter().any(|earlier| all.contains(earlier)) {
                all.push(later);
            }
        }
        all
    }

    fn may_be_out_of_time(&self, server: usize, now: f64) -> bool {
        let spec = &self.story.servers[server];
        let is_short = |feed: &usize| {
            let History { truth, without_mains, guessing, .. } = self.upss[*feed];
            guessing == now || (now < without_mains + LAG && truth.runtime() <= spec.takes + 30.0 + RUNTIME_ERROR)
        };
        let lasts = |feed: &&usize| {
            let History { unplugged, without_output, .. } = self.upss[**feed];
            !is_short(feed) && now > unplugged + RECONNECT && now > without_output + LAG
        };
        let is_dead = spec.feeds.iter().all(|&feed| now < self.upss[feed].without_output + LAG);
        is_dead || (spec.feeds.iter().any(is_short) && spec.feeds.iter().filter(lasts).count() < spec.needs)
    }

    fn check_stop(&mut self, server: usize, now: f64) -> Result<(), String> {
        let chain = self.with_later(server);
        if !chain.iter().any(|&other| self.servers[other].may_be_due) {
            return Err(format!("s{server} is told while it is safely fed"));
        }
        for &earlier in &self.story.servers[server].after {
            let Record { told_at: Some(told_at), is_down: true, .. } = self.servers[earlier] else {
                return Err(format!("s{server} is told before s{earlier}"));
            };
            if now + 0.01 >= told_at + self.story.servers[earlier].takes {
                self.highlights.push("waited for another");
            } else if chain.iter().any(|&other| self.may_be_out_of_time(other, now)) {
                self.highlights.push("cut its wait short");
            } else {
                return Err(format!("s{server} did not wait for s{earlier}, though there was time"));
            }
        }
        let record = &mut self.servers[server];
        self.highlights.push(if record.told_at.is_some() { "told again" } else { "told" });
        (record.told_at, record.is_down, record.first_packet_at) = (Some(now), true, None);
        Ok(())
    }

    fn check_packet(&mut self, server: usize, now: f64) -> Result<(), String> {
        let Record { told_at, is_down, may_be_cut_off, could_wake_at, .. } = self.servers[server];
        let Some(told_at) = told_at.filter(|_| is_down).or(may_be_cut_off.then_some(LONG_AGO)) else {
            return Err(format!("s{server} is woken, but was not told to stop"));
        };
        if now + 0.01 < told_at + self.story.servers[server].takes || could_wake_at.is_none_or(|time| now > time + LAG)
        {
            return Err(format!("s{server} is woken before it is safe"));
        }
        for later in (0..self.servers.len()).filter(|&it| self.story.servers[it].after.contains(&server)) {
            let Record { is_down, first_packet_at, .. } = self.servers[later];
            if is_down && first_packet_at.is_none_or(|time| now + 0.01 < time + 120.0) {
                return Err(format!("s{server} is woken before s{later} is up"));
            }
        }
        if self.servers[server].first_packet_at.is_none() {
            self.servers[server].first_packet_at = Some(now);
            self.highlights.push(if self.bridge_down_at > told_at { "woken after a restart" } else { "woken" });
        }
        Ok(())
    }

    /// A server may lose its power only if no sign came in time.
    fn check_loss(&mut self, server: usize, booted_at: f64, now: f64) -> Result<(), String> {
        let spec = &self.story.servers[server];
        let feeds = || spec.feeds.iter().map(|&feed| &self.upss[feed]);
        let last_surprise = feeds().map(|feed| feed.disturbed).fold(self.bridge_down_at.max(booted_at), f64::max);
        let has_died_unseen =
            feeds().any(|feed| !feed.truth.has_output && !feed.is_outage_known && feed.unplugged == now);
        if now > last_surprise + spec.takes + 45.0 && !has_died_unseen {
            return Err(format!("s{server} has lost its power while running"));
        }
        Ok(())
    }
}
