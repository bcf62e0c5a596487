//! A read-only SNMP agent for the system group and RFC 1628's UPS-MIB, with traps. It is built on the async-snmp crate,
//! whose types stay in this folder.
//!
//! [`Service`] runs all of it on a thread of its own, so that no flood of packets can delay the polling.
//!
//! | Part | Files |
//! |---|---|
//! | What one UPS or server shows. No sockets and no clock. | `reading` is the input. `device` follows it over time, with its `alarms`, `battery_tests` and `traps`. `objects` and `measurements` make the tree, from the numbers in `mib`. |
//! | All UPSs and servers | `site` |
//! | Requests | `agent` owns the socket and checks the login. `handler` checks the address, and gives the values. |
//! | Traps | `trap_sender` |
//! | SNMPv3's identity | `engine` |

mod agent;
mod alarms;
mod battery_tests;
mod device;
mod engine;
mod handler;
mod measurements;
mod mib;
mod objects;
mod reading;
mod service;
mod settings;
mod site;
#[cfg(test)]
mod tests;
mod trap_sender;
mod traps;

#[cfg(any(test, fuzzing))]
pub use agent::MAX_REPLY_BYTES;
pub use mib::MAX_TEXT_BYTES;
pub use service::Service;
pub use settings::{Auth, Login, Settings, TrapReceiver, User};
