//! A port and a clock, which a test can replace.

use std::time::{Duration, Instant};

use tokio::time::{sleep, timeout_at};

use crate::bus::port::Port;
use crate::line::{Device, Line};

/// A serial server needs a moment to free the connection that it has closed.
const RECONNECT_PAUSE: Duration = Duration::from_millis(100);
/// Some servers hang up on a request that they dislike. So many hang-ups with no byte between are a failure.
const MAX_HANG_UPS: u32 = 12;

/// Errors are sentences for the user.
pub trait Wire {
    fn device(&self) -> &Device;
    fn now(&self) -> Instant;
    /// Opens the port with these settings.
    async fn tune(&mut self, line: Line) -> Result<(), String>;
    async fn send(&mut self, bytes: &[u8]) -> Result<(), String>;
    /// The next bytes, or none once it is `until`.
    async fn receive(&mut self, until: Instant) -> Result<Vec<u8>, String>;
}

pub struct PortWire {
    device: Device,
    port: Option<Port>,
    hang_ups: u32,
}

impl PortWire {
    pub fn new(device: Device) -> Self {
        Self { device, port: None, hang_ups: 0 }
    }

    fn port(&mut self) -> Result<&mut Port, String> {
        self.port.as_mut().ok_or_else(|| format!("{} is not open", self.device))
    }

    async fn reconnect(&mut self, reason: String) -> Result<(), String> {
        self.hang_ups += 1;
        if matches!(self.device, Device::Serial(_)) || self.hang_ups >= MAX_HANG_UPS {
            return Err(reason);
        }
        self.port = None;
        sleep(RECONNECT_PAUSE).await;
        self.tune(Line::default()).await
    }
}

impl Wire for PortWire {
    fn device(&self) -> &Device {
        &self.device
    }

    fn now(&self) -> Instant {
        Instant::now()
    }

    async fn tune(&mut self, line: Line) -> Result<(), String> {
        if self.port.is_none() || matches!(self.device, Device::Serial(_)) {
            // A serial port can be open only once.
            self.port = None;
            self.port = Some(Port::open(&self.device, &line).await?);
        }
        Ok(())
    }

    async fn send(&mut self, bytes: &[u8]) -> Result<(), String> {
        if let Err(reason) = self.port()?.write(bytes).await {
            self.reconnect(reason).await?;
        }
        Ok(())
    }

    async fn receive(&mut self, until: Instant) -> Result<Vec<u8>, String> {
        let mut buffer = [0; 1024];
        loop {
            match timeout_at(until.into(), self.port()?.read(&mut buffer)).await {
                Ok(Ok(bytes)) => {
                    self.hang_ups = 0;
                    return Ok(bytes.to_vec());
                }
                Ok(Err(reason)) => self.reconnect(reason).await?,
                Err(_) => return Ok(Vec::new()),
            }
        }
    }
}
