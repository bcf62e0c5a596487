//! Moves bytes between a [`Connection`] and its stream.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::time::{timeout, timeout_at};

use super::{Connection, Event, Failure};

const READ_BYTES: usize = 8 << 10;
const MAX_FAREWELL: Duration = Duration::from_secs(1);

pub trait Stream: AsyncRead + AsyncWrite {}
impl<T: AsyncRead + AsyncWrite> Stream for T {}

pub struct Socket {
    stream: Pin<Box<dyn Stream>>,
    /// What the broker sent before is still read: it may say why, and each command is owed a result.
    is_write_broken: bool,
}

impl Socket {
    pub fn new(stream: impl Stream + 'static) -> Self {
        Self { stream: Box::pin(stream), is_write_broken: false }
    }

    /// Writes what is waiting until some bytes come, or it is `wake`. Nothing is lost if it is cancelled.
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

    /// For a caller with nothing else to do. Nothing is lost if it is cancelled.
    pub async fn next_event(&mut self, connection: &mut Connection) -> Result<Event, Failure> {
        loop {
            if let Some(event) = connection.next_event(Instant::now())? {
                return Ok(event);
            }
            connection.flush(Instant::now());
            self.exchange(connection, connection.wake_at()).await?;
        }
    }

    /// Closing a socket with unread bytes can discard what it has yet to send, so this waits for the broker's end.
    pub async fn close(mut self, connection: &mut Connection) {
        connection.disconnect();
        let farewell = async {
            poll_fn(|context| self.poll_write(context, connection)).await?;
            self.stream.shutdown().await?;
            tokio::io::copy(&mut self.stream, &mut tokio::io::sink()).await
        };
        let _gone_either_way = timeout(MAX_FAREWELL, farewell).await;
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
