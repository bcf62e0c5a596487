//! One UPS as the NUT server knows it, and the replies to the queries about it. Queries need no login.
//!
//! Each server of the plan is served as a UPS too, whose flags are the planner's.

use std::rc::Rc;
use std::sync::Arc;

use super::clients::Clients;
use super::commands::InstantCommand;
use super::reply::{ErrorCode, MAX_VALUE_BYTES, empty_list, list, quote};
use super::request::{Query, VariableQuery};
use super::variables::{STATUS, Variables};

/// A name and its aliases all lead to the same `Ups`, so they share one `FSD` and one count of logins.
pub struct Ups {
    /// The UPS's id, or the server's name.
    pub id: Arc<str>,
    pub description: String,
    pub source: Source,
    pub clients: Clients,
    pub commands: Vec<InstantCommand>,
}

/// A position among the UPSs or among the servers, in the order of the configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Ups(usize),
    Server(usize),
}

/// What one client is told of a [`Ups`] at one moment.
pub struct Reading {
    /// `None` if the data is stale.
    pub variables: Option<Rc<Variables>>,
    /// NUT's `FSD`.
    pub is_forced: bool,
    /// NUT's `LB`.
    pub must_stop: bool,
}

impl Query {
    pub fn reads_status(&self) -> bool {
        match self {
            Self::Variable(name, VariableQuery::Value) => name.eq_ignore_ascii_case(STATUS),
            other => matches!(other, Self::Variables),
        }
    }
}

impl Ups {
    pub fn command(&self, name: &str) -> Result<&InstantCommand, ErrorCode> {
        self.commands.iter().find(|command| command.name.eq_ignore_ascii_case(name)).ok_or(ErrorCode::CmdNotSupported)
    }

    /// `ups` is the name that the client used.
    pub fn answer(&self, ups: &str, query: &Query, reading: &Reading) -> Result<String, ErrorCode> {
        let (variables, is_forced) = (reading.variables.as_ref().ok_or(ErrorCode::DataStale), reading.is_forced);
        Ok(match query {
            Query::Description => format!("UPSDESC {ups} {}\n", quote(&self.description)),
            Query::Clients => {
                list(&format!("CLIENT {ups}"), self.clients.addresses().map(|address| [address.to_string()]))
            }
            Query::CommandDescription(name) => {
                format!("CMDDESC {ups} {name} {}\n", quote(&self.command(name)?.description))
            }
            Query::LoginCount => variables.map(|_| format!("NUMLOGINS {ups} {}\n", self.clients.addresses().len()))?,
            Query::WritableVariables => variables.map(|_| empty_list(&format!("RW {ups}")))?,
            Query::Commands => {
                variables.map(|_| list(&format!("CMD {ups}"), self.commands.iter().map(|command| [command.name])))?
            }
            Query::Variables => {
                let variables = variables?;
                let rows = variables.all.iter().map(|variable| [variable.name, variables.value(variable, is_forced)]);
                list(&format!("VAR {ups}"), rows)
            }
            Query::Variable(name, kind) => {
                let variables = variables?;
                let variable = variables.find(name).ok_or(ErrorCode::VarNotSupported)?;
                match kind {
                    VariableQuery::Value => {
                        format!("VAR {ups} {name} {}\n", variables.value(variable, is_forced))
                    }
                    VariableQuery::Description => format!("DESC {ups} {name} {}\n", quote(&variable.description)),
                    VariableQuery::Type if variable.is_number => format!("TYPE {ups} {name} NUMBER\n"),
                    VariableQuery::Type => format!("TYPE {ups} {name} STRING:{MAX_VALUE_BYTES}\n"),
                    VariableQuery::Enum => empty_list(&format!("ENUM {ups} {name}")),
                    VariableQuery::Range => empty_list(&format!("RANGE {ups} {name}")),
                    VariableQuery::Set => return Err(ErrorCode::Readonly),
                }
            }
        })
    }
}
