//! Modbus exception codes.

use std::fmt;

/// A slave's reason for refusing a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Exception(pub u8);

impl Exception {
    /// The slave does not have this function.
    pub const ILLEGAL_FUNCTION: Self = Self(0x01);
    /// The request covers an address that the slave does not have.
    pub const ILLEGAL_ADDRESS: Self = Self(0x02);
    /// A count or value in the request is not allowed.
    pub const ILLEGAL_VALUE: Self = Self(0x03);
    /// The slave failed while it carried the request out.
    pub const DEVICE_FAILURE: Self = Self(0x04);
    /// The slave has accepted the request, but needs a long time to process it.
    pub const ACKNOWLEDGE: Self = Self(0x05);
    /// The slave is busy, and the request should be retried later.
    pub const BUSY: Self = Self(0x06);
    /// The slave's memory failed a check.
    pub const MEMORY_PARITY: Self = Self(0x08);
    /// A gateway has no path to the slave.
    pub const NO_GATEWAY_PATH: Self = Self(0x0A);
    /// A gateway got no reply from the slave.
    pub const GATEWAY_TARGET_SILENT: Self = Self(0x0B);

    /// The code's meaning in a few words.
    pub fn name(self) -> &'static str {
        match self {
            Self::ILLEGAL_FUNCTION => "illegal function",
            Self::ILLEGAL_ADDRESS => "illegal data address",
            Self::ILLEGAL_VALUE => "illegal data value",
            Self::DEVICE_FAILURE => "device failure",
            Self::ACKNOWLEDGE => "acknowledge",
            Self::BUSY => "device busy",
            Self::MEMORY_PARITY => "memory parity error",
            Self::NO_GATEWAY_PATH => "gateway path unavailable",
            Self::GATEWAY_TARGET_SILENT => "gateway target did not respond",
            Self(0x80) => "no permission",
            Self(_) => "unknown exception",
        }
    }

    /// Whether a gateway sends this exception on behalf of a slave that it could not reach.
    pub(crate) fn is_from_gateway(self) -> bool {
        self == Self::NO_GATEWAY_PATH || self == Self::GATEWAY_TARGET_SILENT
    }
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (exception {:02X})", self.name(), self.0)
    }
}

impl std::error::Error for Exception {}
