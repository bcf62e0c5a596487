//! Opens a serial port or a connection.

use std::io::{self, ErrorKind};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_serial::{ClearBuffer, SerialPort, SerialStream};

use super::{PortError, serial};
use crate::mapping::Line;
use crate::ups::Device;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(4);
const WRITE_TIMEOUT: Duration = Duration::from_secs(2);

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

enum Link {
    Serial(SerialStream),
    Tcp(TcpStream),
}

pub struct Port {
    link: Link,
    device: Device,
}

impl Drop for Port {
    /// Closing a serial port waits for its unsent bytes, and a wedged one never sends them.
    fn drop(&mut self) {
        if let Link::Serial(stream) = &self.link {
            let _may_be_unplugged = stream.clear(ClearBuffer::Output);
        }
    }
}

impl Port {
    /// With `rs485`, the kernel keys the transceiver by RTS.
    pub async fn open(device: &Device, line: &Line, rs485: bool) -> Result<Self, PortError> {
        let link = match device {
            Device::Serial(path) => Link::Serial(serial::open(path, line, rs485)?),
            Device::Tcp(address) | Device::Raw(address) => {
                Link::Tcp(connect(address).await.map_err(|error| PortError::Unreachable(device.clone(), error))?)
            }
        };
        Ok(Self { link, device: device.clone() })
    }

    /// Safe to cancel. Gives at least one byte.
    pub async fn read<'a>(&mut self, buffer: &'a mut [u8]) -> Result<&'a [u8], PortError> {
        match self.stream().read(buffer).await {
            Ok(0) => Err(self.lost(ErrorKind::UnexpectedEof.into())),
            Ok(count) => Ok(&buffer[..count]),
            Err(error) => Err(self.lost(error)),
        }
    }

    /// Never flushes: on a serial port that would block the whole process.
    pub async fn write(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        let written = timeout(WRITE_TIMEOUT, self.stream().write_all(bytes)).await;
        written.unwrap_or_else(|_| Err(ErrorKind::TimedOut.into())).map_err(|error| self.lost(error))
    }

    fn stream(&mut self) -> &mut dyn Stream {
        match &mut self.link {
            Link::Serial(stream) => stream,
            Link::Tcp(stream) => stream,
        }
    }

    fn lost(&self, error: io::Error) -> PortError {
        match self.device.clone() {
            device @ Device::Serial(_) => PortError::Unplugged(device, error),
            device => PortError::HungUp(device),
        }
    }
}

async fn connect(address: &str) -> io::Result<TcpStream> {
    let stream = timeout(CONNECT_TIMEOUT, TcpStream::connect(address)).await.map_err(|_| ErrorKind::TimedOut)??;
    stream.set_nodelay(true)?;
    // Otherwise the kernel would go on trying to deliver a write after we have given it up.
    stream.set_zero_linger()?;
    Ok(stream)
}
