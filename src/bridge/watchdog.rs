//! Notices that polling has stalled. It has a thread of its own, since the bridge's only one may be what is stuck.

use std::io;
use std::time::{Duration, Instant};

use tokio::sync::watch;

use crate::handle::{Stalled, UpsHandle, check_polling};

const PERIOD: Duration = Duration::from_secs(1);
/// A process that was frozen, or a machine that slept, gets so many looks to catch up in.
const MAX_BAD_LOOKS: u32 = 5;
const STACK_BYTES: usize = 256 << 10;

/// Watches until `upss` is closed.
pub fn start(upss: watch::Receiver<Vec<UpsHandle>>, give_up: fn(Stalled)) -> io::Result<()> {
    let looks = std::iter::from_fn(move || {
        std::thread::sleep(PERIOD);
        upss.has_changed().is_ok().then(|| check_polling(&upss.borrow(), Instant::now()))
    });
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || lasting_fault(looks).map(give_up)).map(drop)
}

fn lasting_fault<E>(mut looks: impl Iterator<Item = Result<(), E>>) -> Option<E> {
    let mut in_a_row = 0;
    looks.find_map(|look| {
        in_a_row = if look.is_ok() { 0 } else { in_a_row + 1 };
        look.err().filter(|_| in_a_row >= MAX_BAD_LOOKS)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_fault_that_lasts_counts() {
        let fault_in = |looks: &str| {
            lasting_fault(looks.char_indices().map(|(at, look)| if look == 'x' { Err(at) } else { Ok(()) }))
        };
        assert_eq!(fault_in("..xxxx.xxxx.x"), None);
        assert_eq!(fault_in("xx.xxxxxx"), Some(7));
    }
}
