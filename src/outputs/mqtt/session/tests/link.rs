//! One direction of a TCP connection: in order, but late, slow or stuck.

use std::collections::VecDeque;
use std::time::Duration;

const SEGMENT: usize = 1400;

#[derive(Clone, Copy, Default)]
pub struct Network {
    pub delay: Duration,
    pub bits_per_second: Option<u32>,
}

#[derive(Default)]
pub struct Pipe {
    /// Each segment with its arrival time.
    segments: VecDeque<(Duration, Vec<u8>)>,
    free_at: Duration,
}

impl Pipe {
    pub fn write(&mut self, bytes: &[u8], network: Network, now: Duration) {
        for segment in bytes.chunks(SEGMENT) {
            let bits = Duration::from_secs(8 * segment.len() as u64);
            self.free_at = self.free_at.max(now) + network.bits_per_second.map_or(Duration::ZERO, |rate| bits / rate);
            let arrival = (self.free_at + network.delay).max(self.segments.back().map_or(now, |(last, _)| *last));
            self.segments.push_back((arrival, segment.into()));
        }
    }

    pub fn read(&mut self, now: Duration) -> Vec<u8> {
        let segments = std::iter::from_fn(|| self.segments.pop_front_if(|(arrival, _)| *arrival <= now));
        segments.map(|(_, segment)| segment).collect::<Vec<_>>().concat()
    }

    pub fn is_empty(&self) -> bool {
        self.segments.is_empty()
    }
}
