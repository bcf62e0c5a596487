//! The port and the clock that `scan` and `dump` use, behind a trait so that tests can replace both.

use std::time::{Duration, Instant};

use tokio::time::{sleep, timeout_at};

use crate::bus::PortError;
use crate::bus::port::{Port, PortOpener};
use crate::mapping::Line;
use crate::ups::Device;

/// A serial server needs a moment to free the connection that it has closed.
const RECONNECT_PAUSE: Duration = Duration::from_millis(100);
/// Some servers hang up on a request that they reject, so a hang-up leads to a reconnect. This many hang-ups with no
/// byte received between them are an error.
const MAX_HANG_UPS: u32 = 12;

pub trait Wire {
    fn device(&self) -> &Device;
    fn now(&self) -> Instant;
    /// Opens the port with these settings.
    async fn set_line(&mut self, line: Line) -> Result<(), PortError>;
    async fn send(&mut self, bytes: &[u8]) -> Result<(), PortError>;
    /// Waits for the next bytes. Returns no bytes if none have arrived by `until`.
    async fn receive(&mut self, until: Instant) -> Result<Vec<u8>, PortError>;
}

/// A real serial port or TCP connection, with the system's clock.
pub struct PortWire {
    device: Device,
    opener: PortOpener,
    rs485: bool,
    port: Option<Port>,
    hang_ups: u32,
}

impl PortWire {
    pub fn new(device: Device, rs485: bool) -> Self {
        Self { opener: PortOpener::new(device.clone()), device, rs485, port: None, hang_ups: 0 }
    }

    fn port(&mut self) -> Result<&mut Port, PortError> {
        self.port.as_mut().ok_or_else(|| PortError::HungUp(self.device.clone()))
    }

    async fn reconnect(&mut self, error: PortError) -> Result<(), PortError> {
        self.hang_ups += 1;
        if matches!(self.device, Device::Serial(_)) || self.hang_ups >= MAX_HANG_UPS {
            return Err(error);
        }
        self.port = None;
        sleep(RECONNECT_PAUSE).await;
        self.set_line(Line::default()).await
    }
}

impl Wire for PortWire {
    fn device(&self) -> &Device {
        &self.device
    }

    fn now(&self) -> Instant {
        Instant::now()
    }

    async fn set_line(&mut self, line: Line) -> Result<(), PortError> {
        if self.port.is_none() || matches!(self.device, Device::Serial(_)) {
            // Close the port first, because a serial port can't be opened twice.
            self.port = None;
            self.port = Some(self.opener.open(&line, self.rs485).await?);
        }
        Ok(())
    }

    async fn send(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        if let Err(error) = self.port()?.write(bytes).await {
            self.reconnect(error).await?;
        }
        Ok(())
    }

    async fn receive(&mut self, until: Instant) -> Result<Vec<u8>, PortError> {
        let mut buffer = [0; 1024];
        loop {
            match timeout_at(until.into(), self.port()?.read(&mut buffer)).await {
                Ok(Ok(bytes)) => {
                    self.hang_ups = 0;
                    return Ok(bytes.to_vec());
                }
                Ok(Err(error)) => self.reconnect(error).await?,
                Err(_) => return Ok(Vec::new()),
            }
        }
    }
}
