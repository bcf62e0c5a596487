//! UPSs join and leave a line, and get new settings, while the others go on.

use std::sync::Arc;

use super::{Arbiter, Member};
use crate::bus::Settings;
use crate::poll::Poller;
use crate::ups::{Moment, UpsSettings};

impl Arbiter {
    /// The port is the same, though perhaps under another name.
    pub fn set_line(&mut self, bus: &Settings) {
        self.device = bus.device.clone();
        self.master.set_line(bus.line);
    }

    /// It becomes the last member.
    pub fn add(&mut self, poller: Poller, now: Moment) {
        let settings = poller.settings();
        self.master.set_gap(settings.unit, settings.gap);
        // Another program may have polled it just now.
        let rests_until = now.instant + settings.rest();
        self.members.push(Member { poller, used: self.floor, rests_until, misses: 0, was_ever_online: false });
    }

    /// The unit stays the same.
    pub fn reconfigure(&mut self, member: usize, settings: Arc<UpsSettings>, now: Moment) {
        let poller = &mut self.members[member].poller;
        if settings.gap != poller.settings().gap {
            self.master.set_gap(settings.unit, settings.gap);
        }
        poller.reconfigure(settings, false, now);
    }

    /// Later members move up. The caller has to interrupt the poller, and to leave the line a member.
    pub fn remove(&mut self, member: usize, now: Moment) -> Poller {
        if member == self.speaker.0 {
            self.held_until = self.master.deadline().unwrap_or(self.held_until);
            self.master.abandon();
            self.vetting.abandon();
            (self.speaker, self.asked) = ((0, now.instant), None);
        } else if member < self.speaker.0 {
            self.speaker.0 -= 1;
        }
        let poller = self.members.remove(member).poller;
        self.master.set_gap(poller.settings().unit, None);
        poller
    }
}
