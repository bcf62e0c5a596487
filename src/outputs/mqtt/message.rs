//! A message to publish, and the payloads of `availability`.

pub const ONLINE: &str = "online";
pub const OFFLINE: &str = "offline";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    pub topic: String,
    pub payload: String,
}

impl Message {
    pub fn new(topic: String, payload: impl Into<String>) -> Self {
        Self { topic, payload: payload.into() }
    }

    pub fn size(&self) -> usize {
        self.topic.len() + self.payload.len()
    }
}
