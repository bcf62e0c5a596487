//! Why a port can't be used, and what to do about it.

use std::io;

use crate::ups::Device;

#[derive(Debug, thiserror::Error)]
pub enum PortError {
    #[error("{0} does not exist; {advice}", advice = .0.advice_if_address().unwrap_or(PLUG_IN.into()))]
    Missing(Device),
    #[error(
        "no permission to open {device}, which belongs to group {group}; add the user to that group (usually dialout), or give a container --group-add {group}"
    )]
    Forbidden { device: Device, group: u32 },
    #[error(
        "a device rule forbids opening {device}, whose major number is {major}; give the container `c {major}:* rw` in device_cgroup_rules (or --device-cgroup-rule), or a systemd service a DeviceAllow for it"
    )]
    RuledOut { device: Device, major: u32 },
    #[error("{0} is busy ({1}); stop the other program that uses it, such as a second bridge or ModemManager")]
    Busy(Device, io::Error),
    #[error("can't open {0}: {1}; check that it is a serial port and supports these line settings")]
    Unusable(Device, io::Error),
    #[error(
        "{0} has no RS-485 mode in its driver ({1}); remove `rs485`, which USB adapters and HATs that switch by themselves don't need"
    )]
    NoRs485(Device, io::Error),
    #[error("can't connect to {0}: {1}; check the address and port, and that the serial server has a free connection")]
    Unreachable(Device, io::Error),
    #[error("can't find the address of {0}: {1}; check the name and the name server, or use the IP address")]
    Unresolved(Device, io::Error),
    #[error("{0} went away ({1}); check the adapter and its cable")]
    Unplugged(Device, io::Error),
    #[error("{0} closed the connection; check that no other program uses the serial server")]
    HungUp(Device),
}

const PLUG_IN: &str =
    "plug the adapter in, look for it in /dev/serial/by-id, and in a container pass it with `docker run --device`";
