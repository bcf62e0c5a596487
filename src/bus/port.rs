//! Opens, reads and writes a port: a serial device or a TCP connection.

use std::io::{self, ErrorKind};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_serial::{ClearBuffer, SerialPort, SerialStream};

use super::{PortError, serial};
use crate::dialer::Dialer;
use crate::mapping::Line;
use crate::ups::Device;

const WRITE_TIMEOUT: Duration = Duration::from_secs(2);

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

enum PortStream {
    Serial(SerialStream),
    Tcp(TcpStream),
}

pub struct Port {
    stream: PortStream,
    device: Device,
    has_received: bool,
}

impl Drop for Port {
    /// Closing a serial port waits for its unsent bytes, and a wedged one never sends them.
    fn drop(&mut self) {
        if let PortStream::Serial(stream) = &self.stream {
            let _may_be_unplugged = stream.clear(ClearBuffer::Output);
        }
    }
}

/// Opens one device again and again. For a gateway, it remembers the addresses that the name has resolved to.
pub struct PortOpener {
    device: Device,
    dialer: Option<Dialer>,
}

impl PortOpener {
    pub fn new(device: Device) -> Self {
        Self { device, dialer: None }
    }

    /// With `rs485`, the kernel switches the transceiver's direction with RTS.
    pub async fn open(&mut self, line: &Line, rs485: bool) -> Result<Port, PortError> {
        let stream = match &self.device {
            Device::Serial(path) => PortStream::Serial(serial::open(path, line, rs485)?),
            Device::Tcp(address) | Device::Raw(address) => {
                let dialer = self.dialer.get_or_insert_with(|| Dialer::new(address.clone()));
                PortStream::Tcp(connect(dialer).await.map_err(|error| match error.kind() {
                    ErrorKind::NotFound => PortError::Unresolved(self.device.clone(), error),
                    _ => PortError::Unreachable(self.device.clone(), error),
                })?)
            }
        };
        Ok(Port { stream, device: self.device.clone(), has_received: false })
    }

    /// Whether the gateway's name has turned out to lead elsewhere than the open port does.
    pub fn has_moved(&mut self) -> bool {
        self.dialer.as_mut().is_some_and(Dialer::has_moved)
    }

    /// Closes `port`. If nothing has come over it, the gateway's other addresses are tried first next time.
    pub fn close(&mut self, port: Port) {
        if let Some(dialer) = &mut self.dialer
            && !port.has_received
        {
            dialer.demote_last_address();
        }
    }
}

impl Port {
    /// Returns at least one byte. The future is safe to cancel.
    pub async fn read<'a>(&mut self, buffer: &'a mut [u8]) -> Result<&'a [u8], PortError> {
        match self.stream().read(buffer).await {
            Ok(0) => Err(self.lost(ErrorKind::UnexpectedEof.into())),
            Ok(count) => {
                self.has_received = true;
                Ok(&buffer[..count])
            }
            Err(error) => Err(self.lost(error)),
        }
    }

    /// Never flushes: on a serial port that would block the whole process.
    pub async fn write(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        let written = timeout(WRITE_TIMEOUT, self.stream().write_all(bytes)).await;
        written.unwrap_or_else(|_| Err(ErrorKind::TimedOut.into())).map_err(|error| self.lost(error))
    }

    fn stream(&mut self) -> &mut dyn Stream {
        match &mut self.stream {
            PortStream::Serial(stream) => stream,
            PortStream::Tcp(stream) => stream,
        }
    }

    fn lost(&self, error: io::Error) -> PortError {
        match self.device.clone() {
            device @ Device::Serial(_) => PortError::Unplugged(device, error),
            device => PortError::HungUp(device),
        }
    }
}

async fn connect(dialer: &mut Dialer) -> io::Result<TcpStream> {
    let stream = dialer.connect().await?;
    // With lingering, the kernel would keep trying to deliver a write after we have given up on it.
    stream.set_zero_linger()?;
    Ok(stream)
}
