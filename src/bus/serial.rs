//! Opens a serial port, whatever state an earlier program has left it in.

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{FlockOperation, Mode, OFlags, flock};
use rustix::io::Errno;
use rustix::termios::{Action, QueueSelector, tcflow, tcflush};
use tokio_serial::{DataBits, SerialStream, StopBits};

use super::PortError;
use crate::mapping::{Line, Parity};
use crate::ups::Device;

pub fn open(path: &str, line: &Line, rs485: bool) -> Result<SerialStream, PortError> {
    let device = || Device::Serial(path.into());
    // A second handle, for the calls that `SerialStream` lacks. It is opened first, because the stream locks the port,
    // and hides the system's error code if it fails.
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let handle = rustix::fs::open(path, flags, Mode::empty()).map_err(|errno| explain(path, errno))?;
    // If the stream found the port locked, it would clear its owner's TIOCEXCL as it gives up. So look first.
    flock(&handle, FlockOperation::NonBlockingLockExclusive)
        .and_then(|()| flock(&handle, FlockOperation::Unlock))
        .map_err(|errno| PortError::Busy(device(), errno.into()))?;
    let stream = SerialStream::open(&settings(path, line)).map_err(|error| match error.kind() {
        tokio_serial::ErrorKind::NoDevice => PortError::Busy(device(), error.into()),
        _ => PortError::Unusable(device(), error.into()),
    })?;
    // Drop what an earlier program has left in the buffers, and resume the output in case it was suspended.
    (tcflush(&handle, QueueSelector::IOFlush).and_then(|()| tcflow(&handle, Action::OOn)))
        .map_err(|errno| PortError::Unusable(device(), errno.into()))?;
    if rs485 {
        enable_rs485(&handle).map_err(|error| PortError::NoRs485(device(), error))?;
    }
    Ok(stream)
}

/// Resolves symlinks such as those in `/dev/serial/by-id`, so that two names of one port compare equal.
pub fn real_device(device: &Device) -> Device {
    let Device::Serial(path) = device else { return device.clone() };
    Device::Serial(std::fs::canonicalize(path).map_or_else(|_| path.clone(), |real| real.to_string_lossy().into()))
}

fn settings(path: &str, line: &Line) -> tokio_serial::SerialPortBuilder {
    tokio_serial::new(path, line.baud)
        .data_bits(if line.data_bits == 7 { DataBits::Seven } else { DataBits::Eight })
        .stop_bits(if line.stop_bits == 2 { StopBits::Two } else { StopBits::One })
        .parity(match line.parity {
            Parity::None => tokio_serial::Parity::None,
            Parity::Even => tokio_serial::Parity::Even,
            Parity::Odd => tokio_serial::Parity::Odd,
        })
}

/// Turns on the kernel's RS-485 mode. If the device tree has already done so, its polarity and delays are kept.
#[cfg(target_os = "linux")]
fn enable_rs485(handle: &OwnedFd) -> io::Result<()> {
    use serial2::rs4xx::{Rs485Config, TransceiverMode};

    let port = serial2::SerialPort::from(handle.try_clone()?);
    let is_enabled = || port.get_rs4xx_mode().map(|mode| matches!(mode, TransceiverMode::Rs485(_)));
    if !is_enabled()? {
        port.set_rs4xx_mode(Rs485Config::new())?;
    }
    if is_enabled()? { Ok(()) } else { Err(io::Error::other("it ignores the request")) }
}

#[cfg(not(target_os = "linux"))]
fn enable_rs485(_handle: &OwnedFd) -> io::Result<()> {
    Err(io::Error::other("only Linux has one"))
}

fn explain(path: &str, errno: Errno) -> PortError {
    let device = Device::Serial(path.into());
    match (errno, std::fs::metadata(path)) {
        (Errno::NOENT, _) => PortError::Missing(device),
        (Errno::ACCESS, Ok(file)) => PortError::Forbidden { device, group: file.gid() },
        (Errno::PERM, Ok(file)) => PortError::RuledOut { device, major: rustix::fs::major(file.rdev() as _) },
        (Errno::BUSY, _) => PortError::Busy(device, errno.into()),
        _ => PortError::Unusable(device, errno.into()),
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use tokio_serial::SerialPort;

    use super::*;

    #[test]
    fn a_device_rule_is_told_from_a_missing_group() {
        let advice = explain("/dev/null", Errno::PERM).to_string();
        assert!(advice.contains("`c 1:* rw` in device_cgroup_rules"), "{advice}");
        assert!(explain("/dev/null", Errno::ACCESS).to_string().contains("group"));
    }

    #[tokio::test]
    async fn a_port_without_the_rs485_mode_says_so_and_stays_usable() {
        let (_ours, theirs) = SerialStream::pair().unwrap();
        let path = theirs.name().unwrap();
        assert!(matches!(open(&path, &Line::default(), true), Err(PortError::NoRs485(..))));
        assert!(open(&path, &Line::default(), false).is_ok());
    }
}
