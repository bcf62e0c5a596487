//! Opens a serial port or a connection.

use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_serial::{ClearBuffer, DataBits, SerialPort, SerialStream, StopBits};

use crate::mapping::{Line, Parity};
use crate::ups::Device;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(4);
const WRITE_TIMEOUT: Duration = Duration::from_secs(2);

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

#[derive(Debug, thiserror::Error)]
pub enum PortError {
    #[error(
        "{0} does not exist; plug the adapter in, look for it in /dev/serial/by-id, and in a container pass it with --device"
    )]
    Missing(Device),
    #[error(
        "no permission to open {device}, which belongs to group {group}; add the user to that group (usually dialout), or give a container --group-add {group}"
    )]
    Forbidden { device: Device, group: u32 },
    #[error("{0} is busy ({1}); stop the other program that uses it, such as a second bridge or ModemManager")]
    Busy(Device, io::Error),
    #[error("can't open {0}: {1}; check that it is a serial port and supports these line settings")]
    Unusable(Device, io::Error),
    #[error("can't connect to {0}: {1}; check the address and port, and that the serial server has a free connection")]
    Unreachable(Device, io::Error),
    #[error("{0} went away ({1}); check the adapter and its cable")]
    Unplugged(Device, io::Error),
    #[error("{0} closed the connection; check that no other program uses the serial server")]
    HungUp(Device),
}

pub struct Port {
    stream: Box<dyn Stream>,
    device: Device,
    /// Which device file the path led to.
    node: Option<(u64, u64)>,
}

impl Port {
    pub async fn open(device: &Device, line: &Line) -> Result<Self, PortError> {
        let stream: Box<dyn Stream> = match device {
            Device::Serial(path) => Box::new(open_serial(path, line).map_err(|error| classify(path, error))?),
            Device::Tcp(address) | Device::Raw(address) => {
                Box::new(connect(address).await.map_err(|error| PortError::Unreachable(device.clone(), error))?)
            }
        };
        Ok(Self { stream, device: device.clone(), node: node(device) })
    }

    /// Safe to cancel. Gives at least one byte.
    pub async fn read<'a>(&mut self, buffer: &'a mut [u8]) -> Result<&'a [u8], PortError> {
        match self.stream.read(buffer).await {
            Ok(0) => Err(self.lost(ErrorKind::UnexpectedEof.into())),
            Ok(count) => Ok(&buffer[..count]),
            Err(error) => Err(self.lost(error)),
        }
    }

    /// Never flushes: on a serial port that would block the whole process.
    pub async fn write(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        let written = timeout(WRITE_TIMEOUT, self.stream.write_all(bytes)).await;
        written.unwrap_or_else(|_| Err(ErrorKind::TimedOut.into())).map_err(|error| self.lost(error))
    }

    /// Whether reopening could end a silence: a connection may be half open, a path may have moved.
    pub fn may_be_stale(&self) -> bool {
        self.node.is_none() || self.node != node(&self.device)
    }

    fn lost(&self, error: io::Error) -> PortError {
        match self.device.clone() {
            device @ Device::Serial(_) => PortError::Unplugged(device, error),
            device => PortError::HungUp(device),
        }
    }
}

fn node(device: &Device) -> Option<(u64, u64)> {
    let Device::Serial(path) = device else { return None };
    std::fs::metadata(path).ok().map(|metadata| (metadata.rdev(), metadata.ino()))
}

async fn connect(address: &str) -> io::Result<TcpStream> {
    let stream = timeout(CONNECT_TIMEOUT, TcpStream::connect(address)).await.map_err(|_| ErrorKind::TimedOut)??;
    stream.set_nodelay(true)?;
    // Otherwise the kernel would go on trying to deliver a write after we have given it up.
    stream.set_zero_linger()?;
    Ok(stream)
}

fn open_serial(path: &str, line: &Line) -> tokio_serial::Result<SerialStream> {
    let settings = tokio_serial::new(path, line.baud)
        .data_bits(if line.data_bits == 7 { DataBits::Seven } else { DataBits::Eight })
        .stop_bits(if line.stop_bits == 2 { StopBits::Two } else { StopBits::One })
        .parity(match line.parity {
            Parity::None => tokio_serial::Parity::None,
            Parity::Even => tokio_serial::Parity::Even,
            Parity::Odd => tokio_serial::Parity::Odd,
        });
    let stream = SerialStream::open(&settings)?;
    // What waits in the buffers was meant for an earlier program.
    stream.clear(ClearBuffer::All)?;
    Ok(stream)
}

fn classify(path: &str, error: tokio_serial::Error) -> PortError {
    let device = Device::Serial(path.into());
    match (std::fs::metadata(path), error.kind()) {
        (Err(missing), _) if missing.kind() == ErrorKind::NotFound => PortError::Missing(device),
        (Ok(file), tokio_serial::ErrorKind::Io(ErrorKind::PermissionDenied)) => {
            PortError::Forbidden { device, group: file.gid() }
        }
        (_, tokio_serial::ErrorKind::NoDevice) => PortError::Busy(device, error.into()),
        _ => PortError::Unusable(device, error.into()),
    }
}
