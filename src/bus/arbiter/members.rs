//! Adds, removes and reconfigures the UPSs of a bus while the others keep being polled.

use std::sync::Arc;

use super::{Arbiter, Member};
use crate::bus::Settings;
use crate::poll::Poller;
use crate::ups::{Moment, UpsSettings};

impl Arbiter {
    /// Takes new line settings for the same port, whose name may have changed.
    pub fn set_line(&mut self, bus: &Settings) {
        self.device = bus.device.clone();
        self.master.set_line(bus.line);
    }

    /// Adds a UPS as the last member.
    pub fn add(&mut self, poller: Poller, now: Moment) {
        let settings = poller.settings();
        self.master.set_gap(settings.unit, settings.gap);
        // Another program may have polled this UPS a moment ago.
        let ready_at = now.instant + settings.inter_frame_delay();
        self.members.push(Member { poller, used: self.virtual_time, ready_at, failures: 0, was_online_here: false });
    }

    /// The unit id must stay the same.
    pub fn reconfigure(&mut self, member: usize, settings: Arc<UpsSettings>, now: Moment) {
        let poller = &mut self.members[member].poller;
        if settings.gap != poller.settings().gap {
            self.master.set_gap(settings.unit, settings.gap);
        }
        poller.reconfigure(settings, now);
    }

    /// Later members move up by one. The caller must interrupt the poller, and must not run a bus with no members.
    pub fn remove(&mut self, member: usize, now: Moment) -> Poller {
        if member == self.active {
            self.held_until = self.master.deadline().unwrap_or(self.held_until);
            self.master.abandon();
            self.filter.abandon();
            (self.active, self.started_at, self.sent) = (0, now.instant, None);
        } else if member < self.active {
            self.active -= 1;
        }
        let poller = self.members.remove(member).poller;
        self.master.set_gap(poller.settings().unit, None);
        poller
    }
}
