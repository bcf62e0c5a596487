//! A broker with one client, and the quirks that real ones have.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use mqtt5_protocol::packet::MqttPacket;
use mqtt5_protocol::packet::connack::ConnAckPacket;
use mqtt5_protocol::packet::connect::ConnectPacket;
use mqtt5_protocol::packet::publish::PublishPacket;
use mqtt5_protocol::packet::suback::SubAckPacket;
use mqtt5_protocol::packet::unsuback::{UnsubAckPacket, UnsubAckReasonCode};
use mqtt5_protocol::{FixedHeader, Packet, QoS, ReasonCode, WillMessage, topic_matches_filter};

use crate::testing::{ms, secs};

#[derive(Clone, Debug, Default)]
pub struct Quirks {
    /// Speaks only MQTT 3.1.1, and closes the connection at an MQTT 5 CONNECT.
    pub is_old: bool,
    pub max_packet: Option<usize>,
    /// A size limit that is not in the CONNACK.
    pub max_payload: Option<usize>,
    pub receive_maximum: Option<u16>,
    /// Refuses further messages, silently on MQTT 3.1.1.
    pub messages_per_second: Option<usize>,
    /// Sends DISCONNECT at a message over that limit.
    pub closes_over_limit: bool,
    /// Looks the retained messages up this long after a subscription, if it still stands then.
    pub retained_delay: Duration,
    pub lacks_retain: bool,
    pub lacks_qos: bool,
    /// Replays each topic's last message, without the retain flag, 200 ms after a subscription.
    pub replays: bool,
    /// The start of the topics that the client may not write.
    pub forbidden: Option<&'static str>,
    /// A filter that the client may not subscribe to.
    pub forbidden_filter: Option<&'static str>,
    /// The start of the filters that the client may not subscribe to.
    pub forbidden_tree: Option<&'static str>,
    pub closes_at_forbidden: bool,
    /// Only a whole packet resets the keep-alive timer.
    pub times_whole_packets: bool,
    /// The time from the end of a connection to its last will.
    pub will_delay: Duration,
}

#[derive(Clone, Debug)]
pub struct Seen {
    pub at: Duration,
    pub topic: String,
    pub payload: String,
    pub is_acknowledged: bool,
}

struct Client {
    level: u8,
    will: Option<WillMessage>,
    /// Each with "retain as published".
    filters: BTreeMap<String, bool>,
    received_at: Duration,
}

#[derive(Default)]
pub struct Broker {
    pub quirks: Quirks,
    pub retained: BTreeMap<String, String>,
    /// Every message accepted from the bridge, last wills included.
    pub seen: Vec<Seen>,
    pub logins: usize,
    /// The most filters that the bridge has held at one time.
    pub most_filters: usize,
    /// The next so many messages at QoS 1 vanish, or only their acknowledgement does.
    pub messages_to_lose: usize,
    pub acks_to_lose: usize,
    /// The messages at QoS 1 whose acknowledgement has vanished.
    pub lost_acks: usize,
    pub repeats_acks: bool,
    /// The next message with this topic and payload vanishes, at any QoS.
    pub loses_once: Option<(String, &'static str)>,
    /// The connection ends as the next message on this topic arrives.
    pub drops_at: Option<String>,
    pub output: Vec<u8>,
    pub has_closed: bool,
    now: Duration,
    input: Vec<u8>,
    client: Option<Client>,
    /// When each retained topic expires.
    expiries: BTreeMap<String, Duration>,
    last: BTreeMap<String, String>,
    replays: VecDeque<(Duration, String, String)>,
    lookups: VecDeque<(Duration, String)>,
    wills: VecDeque<(Duration, WillMessage)>,
}

impl Broker {
    pub fn open(&mut self) {
        self.close();
        (self.has_closed, self.input, self.output) = Default::default();
    }

    pub fn close(&mut self) {
        let will = self.client.take().and_then(|client| client.will);
        self.wills.extend(will.map(|will| (self.now + self.quirks.will_delay, will)));
        self.has_closed = true;
        self.replays.clear();
        self.lookups.clear();
        self.advance(self.now);
    }

    /// Whether a command would reach the bridge.
    pub fn has_subscriber(&self, topic: &str) -> bool {
        self.client.iter().flat_map(|client| client.filters.keys()).any(|filter| topic_matches_filter(topic, filter))
    }

    /// Publishes as another client would.
    pub fn publish(&mut self, topic: &str, payload: &str, retain: bool) {
        match (retain, payload.is_empty()) {
            (true, true) => drop(self.retained.remove(topic)),
            (true, false) => drop(self.retained.insert(topic.into(), payload.into())),
            (false, _) if self.quirks.replays => drop(self.last.insert(topic.into(), payload.into())),
            (false, _) => {}
        }
        let filters = self.client.iter().flat_map(|client| &client.filters);
        if let Some(as_published) =
            filters.filter(|(filter, _)| topic_matches_filter(topic, filter)).map(|(_, keeps)| *keeps).max()
        {
            self.deliver(topic, payload, retain && as_published);
        }
    }

    pub fn advance(&mut self, now: Duration) {
        self.now = now;
        for (topic, _) in self.expiries.extract_if(.., |_, expiry| *expiry <= now) {
            self.retained.remove(&topic);
        }
        while let Some((_, topic, payload)) = self.replays.pop_front_if(|(due, ..)| *due <= now) {
            self.deliver(&topic, &payload, false);
        }
        self.look_up_retained();
        while let Some((_, will)) = self.wills.pop_front_if(|(due, _)| *due <= now) {
            self.take(&will.topic, &String::from_utf8_lossy(&will.payload), will.retain, true);
        }
        if self.client.as_ref().is_some_and(|client| now > client.received_at + secs(15)) {
            self.close();
        }
    }

    pub fn receive(&mut self, bytes: &[u8]) {
        self.input.extend(bytes);
        if let Some(client) = &mut self.client
            && !bytes.is_empty()
            && !self.quirks.times_whole_packets
        {
            client.received_at = self.now;
        }
        let input = std::mem::take(&mut self.input);
        let mut rest = input.as_slice();
        while !self.has_closed {
            let mut after = rest;
            let Ok(header) = FixedHeader::decode(&mut after) else { break };
            let length = header.remaining_length as usize;
            if self.quirks.max_packet.is_some_and(|most| header.encoded_len() + length > most) {
                return self.close();
            }
            let Some((mut body, after)) = after.split_at_checked(length) else { break };
            self.client.iter_mut().for_each(|client| client.received_at = self.now);
            let level = self.client.as_ref().map_or(5, |client| client.level);
            self.handle_packet(
                Packet::decode_from_body_with_version(header.packet_type, &header, &mut body, level).unwrap(),
                level,
            );
            rest = after;
        }
        let used = input.len() - rest.len();
        self.input = input;
        self.input.drain(..used);
    }

    fn handle_packet(&mut self, packet: Packet, level: u8) {
        match packet {
            Packet::Connect(connect) => self.handle_connect(*connect),
            Packet::Publish(message) => self.handle_publish(message, level),
            Packet::Subscribe(request) => {
                let Quirks { forbidden_filter, forbidden_tree, .. } = self.quirks;
                let is_forbidden = |filter: &str| {
                    Some(filter) == forbidden_filter || forbidden_tree.is_some_and(|tree| filter.starts_with(tree))
                };
                if request.filters.iter().any(|wanted| is_forbidden(&wanted.filter)) {
                    return self.close();
                }
                let reply = SubAckPacket { protocol_version: level, ..SubAckPacket::new(request.packet_id) };
                self.send(&request.filters.iter().fold(reply, |reply, _| reply.add_granted_qos(QoS::AtMostOnce)));
                for wanted in request.filters {
                    self.subscribe(wanted.filter, wanted.options.retain_as_published);
                }
                self.most_filters =
                    self.most_filters.max(self.client.as_ref().map_or(0, |client| client.filters.len()));
            }
            Packet::Unsubscribe(request) => {
                self.client.as_mut().unwrap().filters.retain(|filter, _| !request.filters.contains(filter));
                let reply = UnsubAckPacket { protocol_version: level, ..UnsubAckPacket::new(request.packet_id) };
                self.send(&reply.add_reason_code(UnsubAckReasonCode::Success));
            }
            Packet::PingReq => self.output.extend([0xD0, 0]),
            Packet::Disconnect(_) => {
                self.client = None;
                self.close();
            }
            other => panic!("{other:?}"),
        }
    }

    fn handle_connect(&mut self, connect: ConnectPacket) {
        let (quirks, level) = (self.quirks.clone(), connect.protocol_version);
        let refusal = match &connect.will {
            Some(will) if will.retain && quirks.lacks_retain => Some(ReasonCode::RetainNotSupported),
            Some(will) if will.qos != QoS::AtMostOnce && quirks.lacks_qos && level == 5 => {
                Some(ReasonCode::QoSNotSupported)
            }
            _ => None,
        };
        if let Some(reason) = refusal
            && level == 5
            && !quirks.is_old
        {
            self.send(&ConnAckPacket::new(false, reason));
        }
        if refusal.is_some() || (quirks.is_old && level == 5) {
            return self.close();
        }
        let mut reply = ConnAckPacket::new(false, ReasonCode::Success).with_retain_available(!quirks.lacks_retain);
        reply = quirks.max_packet.into_iter().fold(reply, |reply, most| reply.with_maximum_packet_size(most as u32));
        reply = quirks.receive_maximum.into_iter().fold(reply, ConnAckPacket::with_receive_maximum);
        reply = quirks.lacks_qos.then_some(0).into_iter().fold(reply, ConnAckPacket::with_maximum_qos);
        self.send(&ConnAckPacket { protocol_version: level, ..reply });
        self.client = Some(Client { level, will: connect.will, filters: BTreeMap::new(), received_at: self.now });
        self.logins += 1;
    }

    fn subscribe(&mut self, filter: String, as_published: bool) {
        let replays = matching(&self.last, &filter).into_iter();
        self.replays.extend(replays.map(|(topic, payload)| (self.now + ms(200), topic, payload)));
        self.lookups.push_back((self.now + self.quirks.retained_delay, filter.clone()));
        self.client.as_mut().unwrap().filters.insert(filter, as_published);
        self.look_up_retained();
    }

    fn look_up_retained(&mut self) {
        while let Some((_, filter)) = self.lookups.pop_front_if(|(due, _)| *due <= self.now) {
            if self.client.as_ref().is_some_and(|client| client.filters.contains_key(&filter)) {
                for (topic, payload) in matching(&self.retained, &filter) {
                    self.deliver(&topic, &payload, true);
                }
            }
        }
    }

    fn handle_publish(&mut self, message: PublishPacket, level: u8) {
        assert!(!(message.retain && self.quirks.lacks_retain), "it was told that nothing is retained");
        assert!(!(message.packet_id.is_some() && self.quirks.lacks_qos && level == 5), "it was told to use QoS 0");
        let topic = &message.topic_name;
        let is_forbidden = self.quirks.forbidden.is_some_and(|start| topic.starts_with(start));
        if self.drops_at.take_if(|fatal| fatal == topic).is_some() || (is_forbidden && self.quirks.closes_at_forbidden)
        {
            return self.close();
        }
        let loses =
            |count: &mut usize| message.packet_id.is_some() && std::mem::replace(count, count.saturating_sub(1)) > 0;
        let is_chosen =
            |(lost, payload): &mut (String, &str)| lost == topic && payload.as_bytes() == &message.payload[..];
        if loses(&mut self.messages_to_lose) || self.loses_once.take_if(is_chosen).is_some() {
            return;
        }
        let is_too_large = self.quirks.max_payload.is_some_and(|most| message.payload.len() > most);
        let in_last_second = self.seen.iter().rev().take_while(|seen| seen.at + secs(1) > self.now);
        let is_too_many = self.quirks.messages_per_second.is_some_and(|most| in_last_second.count() >= most);
        if is_too_many && self.quirks.closes_over_limit {
            self.output.extend([0xE0, 1, ReasonCode::MessageRateTooHigh.into()]);
            return self.close();
        }
        let refusal = (is_forbidden.then_some(ReasonCode::NotAuthorized))
            .or(is_too_large.then_some(ReasonCode::PacketTooLarge))
            .or(is_too_many.then_some(ReasonCode::QuotaExceeded));
        if refusal.is_none() {
            match message.properties.get_message_expiry_interval() {
                Some(seconds) => drop(self.expiries.insert(topic.clone(), self.now + secs(seconds.into()))),
                None if message.retain => drop(self.expiries.remove(topic)),
                None => {}
            }
            self.take(topic, &String::from_utf8_lossy(&message.payload), message.retain, message.packet_id.is_some());
        }
        if loses(&mut self.acks_to_lose) {
            self.lost_acks += 1;
        } else if let Some([high, low]) = message.packet_id.map(u16::to_be_bytes) {
            let ack = match refusal {
                Some(reason) if level == 5 => vec![0x40, 3, high, low, reason.into()],
                _ => vec![0x40, 2, high, low],
            };
            self.output.extend(ack.repeat(1 + usize::from(self.repeats_acks)));
        }
    }

    fn take(&mut self, topic: &str, payload: &str, retain: bool, is_acknowledged: bool) {
        self.seen.push(Seen { at: self.now, topic: topic.into(), payload: payload.into(), is_acknowledged });
        self.publish(topic, payload, retain);
    }

    fn deliver(&mut self, topic: &str, payload: &str, retain: bool) {
        let Some(protocol_version) = self.client.as_ref().map(|client| client.level) else { return };
        self.send(&PublishPacket {
            protocol_version,
            retain,
            ..PublishPacket::new(topic, payload.to_owned(), QoS::AtMostOnce)
        });
    }

    fn send(&mut self, packet: &impl MqttPacket) {
        packet.encode(&mut self.output).unwrap();
    }
}

fn matching(all: &BTreeMap<String, String>, filter: &str) -> Vec<(String, String)> {
    let matches = all.iter().filter(|(topic, _)| topic_matches_filter(topic, filter));
    matches.map(|(topic, payload)| (topic.clone(), payload.clone())).collect()
}
