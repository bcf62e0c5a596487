//! Serves a Modbus slave on a pty or a TCP port, optionally as slowly as a real serial line would.

use std::cell::RefCell;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep_until, timeout};
use tokio_serial::{SerialPort, SerialStream};
use tracing::trace;

use super::Slave;
use crate::bus::port::Stream;
use crate::mapping::Line;
use crate::modbus::{Deframer, EXCEPTION_FLAG, Found, Frame, Framing, Request};
use crate::ups::Device;

const MAX_CONNECTIONS: usize = 256;
/// The bytes of an unfinished request are dropped after this much silence.
const PARTIAL_REQUEST_TIMEOUT: Duration = Duration::from_millis(250);
/// A reply goes out in chunks of this many bytes, as from a UART's buffer.
const CHUNK_BYTES: usize = 16;

#[derive(Clone)]
pub struct Server {
    pub slave: Rc<RefCell<dyn Slave>>,
    pub unit: u8,
    pub line: Line,
    /// Whether bytes take as long as they would on `line`.
    pub is_paced: bool,
}

/// An open pty or a listening socket, ready for a master to connect.
pub enum Endpoint {
    /// Our end and the master's end. We hold the master's end open too, or the pty would hang up when a master leaves.
    Pty(SerialStream, SerialStream),
    Tcp(TcpListener),
    Raw(TcpListener),
}

impl Endpoint {
    /// Opens a new pty, unless `listen` names a TCP address.
    pub async fn open(listen: Option<&Device>) -> io::Result<Self> {
        match listen {
            Some(Device::Tcp(address)) => TcpListener::bind(address).await.map(Self::Tcp),
            Some(Device::Raw(address)) => TcpListener::bind(address).await.map(Self::Raw),
            Some(Device::Serial(_)) | None => Ok(SerialStream::pair().map(|(ours, theirs)| Self::Pty(ours, theirs))?),
        }
    }

    /// The device that a master must open to reach this endpoint.
    pub fn device(&self) -> io::Result<Device> {
        match self {
            Self::Pty(_, theirs) => {
                theirs.name().map(Device::Serial).ok_or_else(|| io::Error::other("the pty has no name"))
            }
            Self::Tcp(listener) => Ok(Device::Tcp(listener.local_addr()?.to_string())),
            Self::Raw(listener) => Ok(Device::Raw(listener.local_addr()?.to_string())),
        }
    }
}

impl Server {
    /// Returns only with an error. Must run inside a `LocalSet`.
    pub async fn serve(self, endpoint: Endpoint) -> io::Result<()> {
        let (listener, framing) = match endpoint {
            Endpoint::Pty(ours, _theirs) => return self.serve_stream(ours, self.line.framing()).await,
            Endpoint::Tcp(listener) => (listener, Framing::Tcp),
            Endpoint::Raw(listener) => (listener, self.line.framing()),
        };
        let permits = std::sync::Arc::new(Semaphore::new(MAX_CONNECTIONS));
        loop {
            let (stream, _) = listener.accept().await?;
            if let (Ok(permit), Ok(())) = (permits.clone().try_acquire_owned(), stream.set_nodelay(true)) {
                let server = self.clone();
                tokio::task::spawn_local(async move { (server.serve_stream(stream, framing).await, drop(permit)) });
            }
        }
    }

    async fn serve_stream(&self, mut stream: impl Stream, framing: Framing) -> io::Result<()> {
        let mut deframer = Deframer::for_requests(framing);
        let mut buffer = [0; 1024];
        loop {
            match timeout(PARTIAL_REQUEST_TIMEOUT, stream.read(&mut buffer)).await {
                Ok(Ok(0)) => return Err(io::ErrorKind::UnexpectedEof.into()),
                Ok(count) => deframer.push(&buffer[..count?]),
                Err(_) => drop(deframer.clear()),
            }
            while let Some(Found::Frame(frame)) = deframer.find(|unit, _| unit == self.unit) {
                if frame.unit == self.unit {
                    self.reply(&mut stream, framing, frame).await?;
                }
            }
        }
    }

    async fn reply(&self, stream: &mut impl Stream, framing: Framing, frame: Frame) -> io::Result<()> {
        let request = Request::decode(&frame.pdu);
        trace!("heard {}", request.as_ref().map_or_else(ToString::to_string, ToString::to_string));
        // A pty delivers the request at once, so wait here for the time that it would take on a real line.
        let start = Instant::now() + self.line.wire_time(framing.size(frame.pdu.len())) + Line::TURNAROUND;
        self.wait_if_paced(start).await;
        let answer = |request| self.slave.borrow_mut().answer(request, Instant::now().into_std());
        let pdu = match &request {
            Ok(request) => answer(request).map(|response| request.encode_response(&response)),
            Err(exception) => frame.pdu.first().map(|function| vec![function | EXCEPTION_FLAG, exception.0]),
        };
        let Some(pdu) = pdu else { return Ok(()) };
        let bytes = framing.encode(&Frame { pdu, ..frame });
        let mut sent = 0;
        // Masters of Modbus TCP expect a frame in one piece.
        for chunk in bytes.chunks(if self.is_paced && framing != Framing::Tcp { CHUNK_BYTES } else { bytes.len() }) {
            sent += chunk.len();
            self.wait_if_paced(start + self.line.wire_time(sent)).await;
            if sent == bytes.len() {
                trace!("answered");
            }
            stream.write_all(chunk).await?;
        }
        Ok(())
    }

    async fn wait_if_paced(&self, until: Instant) {
        if self.is_paced {
            sleep_until(until).await;
        }
    }
}

/// A symbolic link to a pty, which is removed when this value is dropped.
pub struct PtySymlink(PathBuf);

impl PtySymlink {
    pub fn create(path: &Path, pty: &Path) -> io::Result<Self> {
        // Replace an existing file only if it is a link into the ptys' folder, as an earlier simulator may have left.
        if std::fs::read_link(path).is_ok_and(|target| target.parent() == pty.parent()) {
            drop(Self(path.into()));
        }
        std::os::unix::fs::symlink(pty, path).map(|()| Self(path.into()))
    }
}

impl Drop for PtySymlink {
    fn drop(&mut self) {
        let _already_gone = std::fs::remove_file(&self.0);
    }
}
