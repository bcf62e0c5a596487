//! A Modbus codec with no I/O, for masters and slaves: PDUs, and RTU, ASCII and TCP framing.
//!
//! A master encodes a [`Request`] as a PDU, puts that in a [`Frame`], and gets the bytes to send from
//! [`Framing::encode`]. It pushes the bytes that it receives into a [`Deframer`], and passes the PDU of each frame
//! found to [`Request::decode_response`], which gives a [`Response`]. A slave uses [`Request::decode`] and
//! [`Request::encode_response`] instead.
//!
//! ```
//! use upsbridge::modbus::{Deframer, Found, Frame, Framing, Request, Response, Table};
//!
//! let request = Request::Read { table: Table::Holding, start: 2, count: 1 };
//! let sent = Framing::Rtu.encode(&Frame::new(1, request.encode()));
//! assert_eq!(sent, [0x01, 0x03, 0x00, 0x02, 0x00, 0x01, 0x25, 0xCA]);
//!
//! let mut replies = Deframer::for_responses(Framing::Rtu);
//! replies.push(&[0x01, 0x03, 0x02, 0x12, 0x22, 0x34, 0xFD]);
//! let Some(Found::Frame(reply)) = replies.find(|_, _| true) else { unreachable!() };
//! assert_eq!(request.decode_response(&reply.pdu), Some(Response::Values(vec![0x1222])));
//! ```
//!
//! [AP] below is the Modbus Application Protocol V1.1b3.
//!
//! [AP]: https://modbus.org/docs/Modbus_Application_Protocol_V1_1b3.pdf

mod deframer;
mod exception;
mod frame;
mod pdu;
#[cfg(test)]
mod tests;

pub use deframer::{Deframer, Found};
pub use exception::Exception;
pub use frame::{Frame, Framing};
pub use pdu::{Request, Response, Table};

pub(crate) use pdu::{EXCEPTION_FLAG, MAX_BITS, MAX_REGISTERS, is_vendor_function};

/// Bytes as `01 03 02`, for logs.
pub(crate) fn hex(bytes: &[u8]) -> String {
    let pairs: Vec<String> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    pairs.join(" ")
}
