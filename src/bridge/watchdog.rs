//! Notices that polling has stalled. It has a thread of its own, since the bridge's only one may be what is stuck.

use std::io;
use std::time::{Duration, Instant};

use tokio::sync::watch;

use crate::handle::{Stalled, UpsHandle, check_polling};

const PERIOD: Duration = Duration::from_secs(1);
/// Several checks in a row must fail, so that the polling can catch up after the process was frozen or suspended.
const MAX_FAILED_CHECKS: u32 = 5;
const STACK_BYTES: usize = 256 << 10;

/// Checks the polling until `upss` is closed, and calls `give_up` if it stays stalled.
pub fn start(upss: watch::Receiver<Vec<UpsHandle>>, give_up: fn(Stalled)) -> io::Result<()> {
    let checks = std::iter::from_fn(move || {
        std::thread::sleep(PERIOD);
        upss.has_changed().is_ok().then(|| check_polling(&upss.borrow(), Instant::now()))
    });
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || lasting_fault(checks).map(give_up)).map(drop)
}

fn lasting_fault<E>(checks: impl Iterator<Item = Result<(), E>>) -> Option<E> {
    let mut in_a_row = 0;
    for check in checks {
        in_a_row = if check.is_ok() { 0 } else { in_a_row + 1 };
        if in_a_row >= MAX_FAILED_CHECKS {
            return check.err();
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_fault_that_lasts_counts() {
        let fault_in = |checks: &str| {
            lasting_fault(checks.char_indices().map(|(at, check)| if check == 'x' { Err(at) } else { Ok(()) }))
        };
        assert_eq!(fault_in("..xxxx.xxxx.x"), None);
        assert_eq!(fault_in("xx.xxxxxx"), Some(7));
    }
}
