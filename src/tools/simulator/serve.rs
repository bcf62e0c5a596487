//! Puts a slave on a pty or a TCP port, at the pace of a serial line.

use std::cell::RefCell;
use std::io;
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
use crate::modbus::{Deframer, Found, Frame, Framing, Request};
use crate::ups::Device;

const MAX_CONNECTIONS: usize = 256;
/// The bytes of an unfinished request are dropped after this much quiet.
const QUIET: Duration = Duration::from_millis(250);
/// A reply goes out in pieces of so many bytes, as from a UART's buffer.
const PIECE: usize = 16;

#[derive(Clone)]
pub struct Server {
    pub slave: Rc<RefCell<dyn Slave>>,
    pub unit: u8,
    pub line: Line,
    /// Whether bytes take as long as they would on `line`.
    pub is_paced: bool,
}

/// A place to serve at, which is ready for a master.
pub enum Endpoint {
    /// The second end stays open, or the pty would hang up whenever a master leaves.
    Pty(SerialStream, SerialStream),
    Tcp(TcpListener),
    Raw(TcpListener),
}

impl Endpoint {
    /// A new pty, unless `listen` names a TCP address.
    pub async fn open(listen: Option<&Device>) -> io::Result<Self> {
        match listen {
            Some(Device::Tcp(address)) => TcpListener::bind(address).await.map(Self::Tcp),
            Some(Device::Raw(address)) => TcpListener::bind(address).await.map(Self::Raw),
            Some(Device::Serial(_)) | None => Ok(SerialStream::pair().map(|(ours, theirs)| Self::Pty(ours, theirs))?),
        }
    }

    /// What a master gives as its device.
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
    /// Ends only with an error. Needs a `LocalSet`.
    pub async fn serve(self, endpoint: Endpoint) -> io::Result<()> {
        let (listener, framing) = match endpoint {
            Endpoint::Pty(ours, _theirs) => return self.converse(ours, self.line.framing()).await,
            Endpoint::Tcp(listener) => (listener, Framing::Tcp),
            Endpoint::Raw(listener) => (listener, self.line.framing()),
        };
        let places = std::sync::Arc::new(Semaphore::new(MAX_CONNECTIONS));
        loop {
            let (stream, _) = listener.accept().await?;
            if let (Ok(place), Ok(())) = (places.clone().try_acquire_owned(), stream.set_nodelay(true)) {
                let server = self.clone();
                tokio::task::spawn_local(async move { (server.converse(stream, framing).await, drop(place)) });
            }
        }
    }

    async fn converse(&self, mut stream: impl Stream, framing: Framing) -> io::Result<()> {
        let mut deframer = Deframer::for_requests(framing);
        let mut buffer = [0; 1024];
        loop {
            match timeout(QUIET, stream.read(&mut buffer)).await {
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
        trace!(
            "heard {}",
            Request::decode(&frame.pdu).map_or_else(|refusal| refusal.to_string(), |request| request.to_string())
        );
        // A pty delivers the request at once, so its time on the wire is spent here.
        let start = Instant::now() + self.line.wire_time(framing.size(frame.pdu.len())) + Line::TURNAROUND;
        self.pace(start).await;
        let Some(pdu) = answer_pdu(&mut *self.slave.borrow_mut(), &frame.pdu, Instant::now().into_std()) else {
            return Ok(());
        };
        let bytes = framing.encode(&Frame { pdu, ..frame });
        let mut sent = 0;
        // Masters of Modbus TCP expect a frame in one piece.
        for piece in bytes.chunks(if self.is_paced && framing != Framing::Tcp { PIECE } else { bytes.len() }) {
            sent += piece.len();
            self.pace(start + self.line.wire_time(sent)).await;
            if sent == bytes.len() {
                trace!("answered");
            }
            stream.write_all(piece).await?;
        }
        Ok(())
    }

    async fn pace(&self, until: Instant) {
        if self.is_paced {
            sleep_until(until).await;
        }
    }
}

/// The PDU that answers `pdu`, also if that is no valid request.
pub fn answer_pdu(slave: &mut dyn Slave, pdu: &[u8], now: std::time::Instant) -> Option<Vec<u8>> {
    match Request::decode(pdu) {
        Ok(request) => slave.answer(&request, now).map(|response| request.encode_response(&response)),
        Err(exception) => Some(vec![pdu.first()? | crate::modbus::EXCEPTION_FLAG, exception.0]),
    }
}
