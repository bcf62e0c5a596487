//! The async task of one bus: connects its [`Arbiter`] to the port, the clock and the outputs.

use std::cell::RefCell;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;
use std::time::Instant;

use jiff::Timestamp;
use tokio::time::{sleep, sleep_until};
use tracing::debug;

use super::arbiter::TICK;
use super::port::{Port, PortOpener};
use super::publisher::Publisher;
use super::{Arbiter, PortError, Settings};
use crate::poll::{Next, Poller};
use crate::ups::{Moment, Snapshot, UpsSettings};

/// All the state of a bus except its port. The task never borrows it across an `await`, so a reload can change it.
pub struct Bus {
    pub settings: Settings,
    pub arbiter: Arbiter,
    /// In the order of the arbiter's members.
    pub publishers: Vec<Publisher>,
}

pub fn now() -> Moment {
    Moment { instant: Instant::now(), wall: Timestamp::now() }
}

impl Bus {
    /// A bus whose UPSs have yet to be added.
    pub fn empty(settings: Settings) -> Self {
        let arbiter = Arbiter::new(&Settings { upss: Vec::new(), ..settings.clone() }, now());
        Self { settings, arbiter, publishers: Vec::new() }
    }

    pub fn advance(&mut self) {
        self.arbiter.advance(now());
        let now = now();
        self.arbiter.pollers().zip(&mut self.publishers).for_each(|(poller, publisher)| publisher.publish(poller, now));
    }
}

/// Polls until each point has been tried, or the UPS is offline for a reason.
pub async fn read_once(ups: Arc<UpsSettings>) -> Snapshot {
    read_until(ups, Poller::has_read_all).await
}

/// Like [`read_once`], but does not wait for the modules.
pub async fn read_own_values(ups: Arc<UpsSettings>) -> Snapshot {
    read_until(ups, |poller| poller.is_online() || poller.has_read_all()).await
}

async fn read_until(ups: Arc<UpsSettings>, is_done: fn(&Poller) -> bool) -> Snapshot {
    let settings = Settings::of(ups);
    let bus = RefCell::new(Bus { arbiter: Arbiter::new(&settings, now()), settings, publishers: Vec::new() });
    poll_until(&bus, |arbiter| is_done(arbiter.first_poller())).await;
    bus.into_inner().arbiter.first_poller().single_reading(now())
}

pub async fn poll_until(bus: &RefCell<Bus>, is_done: impl Fn(&mut Arbiter) -> bool) {
    let mut opener = PortOpener::new(bus.borrow().settings.device.clone());
    loop {
        let settings = bus.borrow().settings.clone();
        let ended = match while_closed(bus, opener.open(&settings.line, settings.rs485())).await {
            Ok(mut port) => {
                let ended = exchange(bus, &mut port, &mut opener, &is_done).await;
                opener.close(port);
                ended
            }
            Err(error) => Err(error),
        };
        let pause = bus.borrow_mut().arbiter.port_closed(ended.as_ref().err(), now());
        if is_done(&mut bus.borrow_mut().arbiter) {
            return;
        }
        let cause =
            ended.map_or_else(|error| error.to_string(), |()| "it is silent, or its address has changed".into());
        debug!("reopening {}: {cause}", settings.device);
        while_closed(bus, sleep(pause)).await;
    }
}

/// Keeps answering commands while there is no port.
async fn while_closed<T>(bus: &RefCell<Bus>, work: impl Future<Output = T>) -> T {
    tokio::pin!(work);
    loop {
        bus.borrow_mut().advance();
        tokio::select! {
            done = &mut work => return done,
            () = sleep(TICK) => {}
            () = handle_controls(bus) => {}
        }
    }
}

/// Ends without an error if the caller is done, or if the port should be reopened.
async fn exchange(
    bus: &RefCell<Bus>,
    port: &mut Port,
    opener: &mut PortOpener,
    is_done: impl Fn(&mut Arbiter) -> bool,
) -> Result<(), PortError> {
    let mut buffer = [0; 1024];
    bus.borrow_mut().arbiter.port_opened(now());
    loop {
        let next = {
            let bus = &mut *bus.borrow_mut();
            bus.advance();
            if is_done(&mut bus.arbiter) || bus.arbiter.wants_reopening(now()) || opener.has_moved() {
                return Ok(());
            }
            bus.arbiter.transmit(now())
        };
        match next {
            Next::Now(bytes) => port.write(&bytes).await?,
            Next::WaitUntil(wake) => tokio::select! {
                // Bytes first: they may be the reply that the deadline is about to give up on.
                biased;
                bytes = port.read(&mut buffer) => bus.borrow_mut().arbiter.receive(bytes?, now()),
                () = handle_controls(bus) => {}
                () = sleep_until(wake.into()) => {}
            },
        }
    }
}

/// Waits for a message from the outputs, and passes on one message for each UPS that has any.
async fn handle_controls(bus: &RefCell<Bus>) {
    poll_fn(|context| {
        let Bus { arbiter, publishers, .. } = &mut *bus.borrow_mut();
        let handled = arbiter
            .pollers()
            .zip(publishers)
            .map(|(poller, publisher)| usize::from(publisher.poll_control(poller, context, now)));
        if handled.sum::<usize>() > 0 { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
}
