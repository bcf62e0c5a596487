//! Finds frames in a stream of bytes, by length and checksum and never by silence.

use super::frame::Start;
use super::pdu::{Length, request_length, response_length};
use super::{Frame, Framing};

/// The most bytes that are kept while no frame is found: twice the longest frame.
const MAX_KEPT: usize = 2 * 513;

/// A result of [`Deframer::find`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Found {
    /// A frame with a good checksum.
    Frame(Frame),
    /// The bytes given to [`Deframer::expect_echo`].
    Echo,
}

/// Takes bytes in pieces of any size, and gives the frames in them.
///
/// After each [`push`](Self::push), call [`find`](Self::find) until it gives `None`.
#[derive(Clone, Debug)]
pub struct Deframer {
    framing: Framing,
    length_of: fn(&[u8]) -> Length,
    bytes: Vec<u8>,
    echo: Option<Vec<u8>>,
    skipped: usize,
}

impl Deframer {
    /// A deframer for a slave, which receives requests.
    pub fn for_requests(framing: Framing) -> Self {
        Self { framing, length_of: request_length, bytes: Vec::new(), echo: None, skipped: 0 }
    }

    /// A deframer for a master, which receives responses.
    pub fn for_responses(framing: Framing) -> Self {
        Self { length_of: response_length, ..Self::for_requests(framing) }
    }

    /// Adds bytes from the wire.
    pub fn push(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// Reports the first copy of `sent` as [`Found::Echo`], because some adapters receive what they transmit.
    pub fn expect_echo(&mut self, sent: Vec<u8>) {
        self.echo = if sent.is_empty() { None } else { Some(sent) };
    }

    /// Discards all buffered bytes. Returns the number of bytes since the last call that were part of no frame.
    pub fn clear(&mut self) -> usize {
        let junk = std::mem::take(&mut self.skipped).saturating_add(self.bytes.len());
        self.bytes.clear();
        self.echo = None;
        junk
    }

    /// Takes the next frame, and skips the junk before it.
    ///
    /// A frame's data can look like a shorter frame, so the search stops at an unfinished frame for
    /// which `awaited` (given its unit and its PDU so far) is true.
    pub fn find(&mut self, awaited: impl Fn(u8, &[u8]) -> bool) -> Option<Found> {
        for offset in 0..self.bytes.len() {
            let rest = &self.bytes[offset..];
            if let Some(echo) = &self.echo {
                if rest.starts_with(echo) {
                    self.consume(offset, echo.len());
                    self.echo = None;
                    return Some(Found::Echo);
                }
                if echo.starts_with(rest) {
                    break;
                }
            }
            match self.framing.decode_start(rest, self.length_of) {
                Start::Whole { frame, size } => {
                    self.consume(offset, size);
                    return Some(Found::Frame(frame));
                }
                Start::Partial { unit, pdu } if awaited(unit, pdu) => break,
                Start::Partial { .. } | Start::Nothing => {}
            }
        }
        self.consume(self.bytes.len().saturating_sub(MAX_KEPT), 0);
        None
    }

    /// Whether the buffered bytes end in a Modbus ASCII frame that has begun and is not yet finished.
    pub(crate) fn is_within_ascii_frame(&self) -> bool {
        let before_digits = self.bytes.iter().rfind(|byte| !byte.is_ascii_hexdigit() && **byte != b'\r');
        self.framing == Framing::Ascii && before_digits == Some(&b':')
    }

    /// Takes the next frame when no more bytes will arrive, even if it lies behind a truncated frame.
    pub fn find_at_end(&mut self) -> Option<Found> {
        self.echo = None;
        self.find(|_, _| false)
    }

    fn consume(&mut self, junk: usize, size: usize) {
        self.skipped = self.skipped.saturating_add(junk);
        self.bytes.drain(..junk + size);
    }
}
