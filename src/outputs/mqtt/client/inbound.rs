//! Decodes the broker's bytes into packets. No PUBLISH ends the connection because of its size or its properties.

use bytes::Buf;
use mqtt5_protocol::encoding::{decode_binary, decode_variable_int};
use mqtt5_protocol::packet::connack::ConnAckPacket;
use mqtt5_protocol::packet::suback::SubAckPacket;
use mqtt5_protocol::packet::{FixedHeader, MqttPacket, PacketType};
use mqtt5_protocol::{MqttError, ReasonCode};

use super::{Failure, Version};

/// Several times the largest discovery message, which we read back.
const MAX_PACKET_BYTES: usize = 2 << 20;
/// The bytes kept of a longer packet: enough for the longest topic.
const HEAD_BYTES: usize = 72 << 10;
const LONGEST_FIXED_HEADER: usize = 5;
const IDLE_CAPACITY: usize = 16 << 10;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Incoming {
    pub topic: String,
    pub payload: Vec<u8>,
    /// The payload's full size, if `payload` is truncated.
    pub full_size: Option<usize>,
    pub is_retained: bool,
}

pub enum Packet {
    ConnAck(ConnAckPacket),
    /// A message, with its packet id if it needs a PUBACK.
    Publish(Incoming, Option<u16>),
    /// A PUBACK, SUBACK or UNSUBACK: the packet id, and the reason code if any part was refused.
    Ack(u16, Option<ReasonCode>),
    PingResp,
    Disconnect(ReasonCode),
}

#[derive(Default)]
pub struct Inbound {
    bytes: Vec<u8>,
    /// Where the next packet starts.
    start: usize,
    /// The bytes still to be discarded of a packet that is too long.
    to_skip: usize,
}

impl Inbound {
    pub fn push(&mut self, bytes: &[u8]) {
        let skipped = self.to_skip.min(bytes.len());
        self.to_skip -= skipped;
        self.bytes.drain(..std::mem::take(&mut self.start));
        self.bytes.extend(&bytes[skipped..]);
    }

    pub fn first_byte(&self) -> Option<u8> {
        self.bytes.get(self.start).copied()
    }

    pub fn next(&mut self, version: Version) -> Result<Option<Packet>, Failure> {
        let malformed = |error: MqttError| Failure::Malformed(error.to_string());
        let mut rest = &self.bytes[self.start..];
        let header = match FixedHeader::decode(&mut rest) {
            Ok(header) => header,
            Err(_) if self.bytes.len() - self.start < LONGEST_FIXED_HEADER => return Ok(None),
            Err(error) => return Err(malformed(error)),
        };
        let length = header.remaining_length as usize;
        let kept = if length > MAX_PACKET_BYTES { HEAD_BYTES } else { length };
        let Some(body) = rest.get(..kept) else { return Ok(None) };
        let packet = decode(&header, body, version).map_err(malformed)?;
        self.to_skip = length.saturating_sub(rest.len());
        self.start = self.bytes.len() - rest.len().saturating_sub(length);
        if self.start == self.bytes.len() {
            self.start = 0;
            self.bytes.clear();
            self.bytes.shrink_to(IDLE_CAPACITY);
        }
        Ok(Some(packet))
    }
}

/// The crate's decoders are strict, so for packets where brokers stray from the standard, we read only what we need.
fn decode(header: &FixedHeader, mut body: &[u8], version: Version) -> Result<Packet, MqttError> {
    Ok(match header.packet_type {
        PacketType::ConnAck => Packet::ConnAck(ConnAckPacket::decode_body(&mut body, header)?),
        PacketType::Publish => publish(header, body, version)?,
        PacketType::PubAck => Packet::Ack(packet_id(&mut body)?, body.first().copied().and_then(refusal)),
        PacketType::SubAck => {
            let suback = SubAckPacket::decode_body_with_version(&mut body, header, version.level())?;
            Packet::Ack(suback.packet_id, suback.reason_codes.iter().find_map(|code| refusal(*code as u8)))
        }
        PacketType::UnsubAck => Packet::Ack(packet_id(&mut body)?, None),
        PacketType::PingResp => Packet::PingResp,
        PacketType::Disconnect => {
            Packet::Disconnect(body.first().copied().and_then(refusal).unwrap_or(ReasonCode::Success))
        }
        other => return Err(MqttError::InvalidPacketType(other.into())),
    })
}

fn publish(header: &FixedHeader, mut body: &[u8], version: Version) -> Result<Packet, MqttError> {
    const RETAIN: u8 = 0b0001;
    const QOS: u8 = 0b0110;
    let missing = header.remaining_length as usize - body.len();
    let topic = String::from_utf8_lossy(&decode_binary(&mut body)?).into();
    let id = (header.flags & QOS != 0).then(|| packet_id(&mut body)).transpose()?;
    let properties = if version == Version::V5 { decode_variable_int(&mut body)? as usize } else { 0 };
    let size = (body.len() + missing).checked_sub(properties).ok_or_else(too_short)?;
    let payload = body.get(properties..).unwrap_or_default().to_vec();
    let full_size = (payload.len() < size).then_some(size);
    Ok(Packet::Publish(Incoming { topic, payload, full_size, is_retained: header.flags & RETAIN != 0 }, id))
}

fn packet_id(body: &mut &[u8]) -> Result<u16, MqttError> {
    body.try_get_u16().map_err(|_| too_short())
}

fn too_short() -> MqttError {
    MqttError::MalformedPacket("it ends too soon".into())
}

fn refusal(code: u8) -> Option<ReasonCode> {
    const FIRST_REFUSAL: u8 = 0x80;
    (code >= FIRST_REFUSAL).then(|| ReasonCode::from_u8(code).unwrap_or(ReasonCode::UnspecifiedError))
}
