//! Moves bytes between a [`Connection`] and its stream.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::time::{timeout, timeout_at};

use super::{Connection, Event, Failure};

const READ_BYTES: usize = 8 << 10;
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

pub trait Stream: AsyncRead + AsyncWrite {}
impl<T: AsyncRead + AsyncWrite> Stream for T {}

pub struct Socket {
    stream: Pin<Box<dyn Stream>>,
    /// Reading goes on after a write error: the broker may have sent a reason code, or commands that need a result.
    is_write_broken: bool,
}

impl Socket {
    pub fn new(stream: impl Stream + 'static) -> Self {
        Self { stream: Box::pin(stream), is_write_broken: false }
    }

    /// Writes the pending bytes, and returns when some bytes arrive or at `wake`. Safe to cancel.
    pub async fn exchange(&mut self, connection: &mut Connection, wake: Instant) -> Result<(), Failure> {
        let exchange = poll_fn(|context| {
            if !self.is_write_broken {
                self.is_write_broken = matches!(self.poll_write(context, connection), Poll::Ready(Err(_)));
            }
            let mut bytes = [0; READ_BYTES];
            let mut bytes = ReadBuf::new(&mut bytes);
            ready!(self.stream.as_mut().poll_read(context, &mut bytes))?;
            if bytes.filled().is_empty() {
                return Poll::Ready(Err(Failure::Closed));
            }
            connection.receive(bytes.filled(), Instant::now());
            Poll::Ready(Ok(()))
        });
        timeout_at(wake.into(), exchange).await.unwrap_or(Ok(()))
    }

    /// Drives the connection until its next event. Safe to cancel.
    pub async fn next_event(&mut self, connection: &mut Connection) -> Result<Event, Failure> {
        loop {
            if let Some(event) = connection.next_event(Instant::now())? {
                return Ok(event);
            }
            connection.flush(Instant::now());
            self.exchange(connection, connection.wake_at()).await?;
        }
    }

    /// Sends DISCONNECT and waits for the broker to close, since closing with unread bytes can discard unsent ones.
    pub async fn close(mut self, connection: &mut Connection) {
        connection.disconnect();
        let close = async {
            poll_fn(|context| self.poll_write(context, connection)).await?;
            self.stream.shutdown().await?;
            tokio::io::copy(&mut self.stream, &mut tokio::io::sink()).await
        };
        let _ = timeout(CLOSE_TIMEOUT, close).await;
    }

    fn poll_write(&mut self, context: &mut Context<'_>, connection: &mut Connection) -> Poll<std::io::Result<()>> {
        while !connection.unwritten().is_empty() {
            match ready!(self.stream.as_mut().poll_write(context, connection.unwritten()))? {
                0 => return Poll::Ready(Err(std::io::ErrorKind::WriteZero.into())),
                count => connection.mark_written(count),
            }
        }
        self.stream.as_mut().poll_flush(context)
    }
}
