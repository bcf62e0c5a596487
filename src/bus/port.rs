//! Opens a serial port or a connection, and says in plain words why that failed.

use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_serial::{ClearBuffer, DataBits, SerialPort, SerialStream, StopBits};

use crate::line::{Device, Line, Parity};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(4);
const WRITE_TIMEOUT: Duration = Duration::from_secs(2);

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

/// Errors are sentences for the user, with the cause and the fix.
pub struct Port {
    stream: Box<dyn Stream>,
    device: Device,
    /// Which device file the path led to.
    node: Option<(u64, u64)>,
}

impl Port {
    pub async fn open(device: &Device, line: &Line) -> Result<Self, String> {
        let stream: Box<dyn Stream> = match device {
            Device::Serial(path) => Box::new(open_serial(path, line).map_err(|error| explain_serial(path, &error))?),
            Device::Tcp(address) | Device::Raw(address) => Box::new(connect(address).await.map_err(|error| {
                format!("can't connect to {device}: {error}; check the address and port, and that the serial server has a free connection")
            })?),
        };
        Ok(Self { stream, device: device.clone(), node: node(device) })
    }

    /// Safe to cancel. Gives at least one byte.
    pub async fn read<'a>(&mut self, buffer: &'a mut [u8]) -> Result<&'a [u8], String> {
        match self.stream.read(buffer).await {
            Ok(0) => Err(self.lost(&ErrorKind::UnexpectedEof.into())),
            Ok(count) => Ok(&buffer[..count]),
            Err(error) => Err(self.lost(&error)),
        }
    }

    /// Never flushes: on a serial port that would block the whole process.
    pub async fn write(&mut self, bytes: &[u8]) -> Result<(), String> {
        let written = timeout(WRITE_TIMEOUT, self.stream.write_all(bytes)).await;
        written.unwrap_or_else(|_| Err(ErrorKind::TimedOut.into())).map_err(|error| self.lost(&error))
    }

    /// Whether reopening could end a silence: a connection may be half open, a path may have moved.
    pub fn may_be_stale(&self) -> bool {
        self.node.is_none() || self.node != node(&self.device)
    }

    fn lost(&self, error: &io::Error) -> String {
        match &self.device {
            Device::Serial(path) => format!("{path} went away ({error}); check the adapter and its cable"),
            device => format!("{device} closed the connection; check that no other program uses the serial server"),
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

fn explain_serial(path: &str, error: &tokio_serial::Error) -> String {
    match (std::fs::metadata(path), error.kind()) {
        (Err(missing), _) if missing.kind() == ErrorKind::NotFound => format!(
            "{path} does not exist; plug the adapter in, look for it in /dev/serial/by-id, and in a container pass it with --device"
        ),
        (Ok(metadata), tokio_serial::ErrorKind::Io(ErrorKind::PermissionDenied)) => {
            let group = metadata.gid();
            format!(
                "no permission to open {path}, which belongs to group {group}; add the user to that group (usually dialout), or give a container --group-add {group}"
            )
        }
        (_, tokio_serial::ErrorKind::NoDevice) => {
            format!(
                "{path} is busy ({error}); stop the other program that uses it, such as a second bridge or ModemManager"
            )
        }
        _ => format!("can't open {path}: {error}; check that it is a serial port and supports these line settings"),
    }
}
