//! A fake port for `scan` and `dump`, under a fake clock. A slave answers only at its own line settings.

use std::time::{Duration, Instant};

use futures_util::FutureExt;

use crate::bus::PortError;
use crate::mapping::Line;
use crate::modbus::{Deframer, Found, Frame, Request, Response};
use crate::testing::{Answering, built_in};
use crate::tools::simulator::{Options, SimulatedUps, Slave};
use crate::tools::wire::Wire;
use crate::ups::Device;

pub struct Attached {
    pub line: Line,
    pub unit: u8,
    pub slave: Box<dyn Slave>,
}

pub struct Sent {
    pub line: Line,
    pub unit: u8,
    pub request: Request,
    /// The time since the last byte to or from this unit.
    pub after_quiet: Duration,
}

pub struct FakePort {
    pub device: Device,
    pub attached: Vec<Attached>,
    /// How long a slave takes for each request. Requests are handled one after another.
    pub delay: Duration,
    pub echoes: bool,
    /// Changes each reply on its way. The reply is empty if the slave sent none.
    pub distort: Box<dyn FnMut(Vec<u8>) -> Vec<u8>>,
    /// A baud rate that the adapter can't do.
    pub refused_baud: Option<u32>,
    pub sent: Vec<Sent>,
    pub elapsed: Duration,
    started: Instant,
    current_line: Line,
    last_byte: [Duration; 256],
    busy_until: Duration,
    /// Bytes on their way, each with its arrival time and the line settings that it was sent with.
    arriving: Vec<(Duration, Line, Vec<u8>)>,
}

impl FakePort {
    pub fn empty() -> Self {
        Self {
            device: Device::Serial("/dev/test".into()),
            attached: Vec::new(),
            delay: Line::TURNAROUND,
            echoes: false,
            distort: Box::new(|reply| reply),
            refused_baud: None,
            sent: Vec::new(),
            elapsed: Duration::ZERO,
            started: Instant::now(),
            current_line: Line::default(),
            last_byte: [Duration::ZERO; 256],
            busy_until: Duration::ZERO,
            arriving: Vec::new(),
        }
    }

    pub fn with(line: Line, unit: u8, slave: impl Slave + 'static) -> Self {
        Self { attached: vec![Attached { line, unit, slave: Box::new(slave) }], ..Self::empty() }
    }

    fn is_understood(&self, line: Line) -> bool {
        !matches!(self.device, Device::Serial(_)) || Line { mode: line.mode, ..self.current_line } == line
    }
}

impl Wire for &mut FakePort {
    fn device(&self) -> &Device {
        &self.device
    }

    fn now(&self) -> Instant {
        self.started + self.elapsed
    }

    async fn set_line(&mut self, line: Line) -> Result<(), PortError> {
        self.current_line = line;
        if self.refused_baud == Some(line.baud) {
            Err(PortError::Unusable(self.device.clone(), std::io::Error::other("no such baud rate")))
        } else {
            Ok(())
        }
    }

    async fn send(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        let (line, now, framing) = (self.current_line, self.now(), self.device.framing(&self.current_line));
        let mut deframer = Deframer::for_requests(framing);
        deframer.push(bytes);
        let Some(Found::Frame(frame)) = deframer.find_at_end() else { panic!("a malformed frame: {bytes:02X?}") };
        let (unit, request) = (frame.unit, Request::decode(&frame.pdu).unwrap());
        let last_byte = usize::from(unit);
        let after_quiet = self.elapsed.saturating_sub(self.last_byte[last_byte]);
        let end = self.elapsed + line.wire_time(bytes.len());
        self.last_byte[last_byte] = end;
        if self.echoes {
            self.arriving.push((end, line, bytes.to_vec()));
        }
        let is_addressed =
            |it: &Attached| it.unit == unit && self.is_understood(it.line) && self.device.framing(&it.line) == framing;
        let answer = self
            .attached
            .iter()
            .position(is_addressed)
            .and_then(|index| self.attached[index].slave.answer(&request, now));
        let reply = answer.map(|answer| framing.encode(&Frame { pdu: request.encode_response(&answer), ..frame }));
        let reply = (self.distort)(reply.unwrap_or_default());
        if !reply.is_empty() {
            let start = self.busy_until.max(end) + self.delay;
            for (index, piece) in reply.chunks(16).enumerate() {
                self.busy_until = start + line.wire_time(index * 16 + piece.len());
                self.arriving.push((self.busy_until, line, piece.to_vec()));
            }
            self.last_byte[last_byte] = self.busy_until;
        }
        self.arriving.sort_by_key(|(at, ..)| *at);
        self.sent.push(Sent { line, unit, request, after_quiet });
        Ok(())
    }

    async fn receive(&mut self, until: Instant) -> Result<Vec<u8>, PortError> {
        let until = until - self.started;
        if self.arriving.first().is_none_or(|(at, ..)| *at > until) {
            self.elapsed = self.elapsed.max(until);
            return Ok(Vec::new());
        }
        let (at, line, bytes) = self.arriving.remove(0);
        self.elapsed = self.elapsed.max(at);
        Ok(if self.is_understood(line) { bytes } else { vec![0xFE; bytes.len()] })
    }
}

/// Runs `work` to its end in one poll. That is enough, because a [`FakePort`] never waits.
pub fn finish<T>(work: impl Future<Output = T>) -> T {
    work.now_or_never().unwrap()
}

pub fn simulated(name: &str, scene: &str, options: &Options) -> SimulatedUps {
    let mut ups = SimulatedUps::new(built_in(name), options).unwrap();
    ups.apply_directive(scene).unwrap();
    ups
}

/// Lets `change` replace each of the slave's answers.
pub fn altered(mut slave: impl Slave, mut change: impl FnMut(&Request, Response) -> Option<Response>) -> impl Slave {
    Answering(move |request: &Request| change(request, slave.answer(request, Instant::now())?))
}

/// A device that does not reply where `slave` would send an exception.
pub fn without_exceptions(slave: impl Slave) -> impl Slave {
    altered(slave, |_, response| Some(response).filter(|response| !matches!(response, Response::Exception(_))))
}
