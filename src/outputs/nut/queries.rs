//! One UPS as clients see it, and the answers that need no login.

use std::time::Instant;

use tracing::info;

use super::clients::{Clients, ConnectionId};
use super::commands::Offer;
use super::reply::{MAX_VALUE_BYTES, Refusal, empty_list, list, quote};
use super::request::{Aspect, Question};
use super::variables::STATUS;
use super::view::View;
use crate::handle::UpsKey;

/// Its id and its aliases all lead here, so they share one `FSD` and one count of logins.
pub struct Ups {
    pub key: UpsKey,
    pub view: View,
    pub clients: Clients,
    pub offers: Vec<Offer>,
}

impl Ups {
    /// To be called after anything that may end a forced shutdown.
    pub fn follow_mains(&mut self, now: Instant) {
        if self.clients.follow_mains(self.view.power.is_safe(now), now) {
            info!("NUT: the forced shutdown of `{}` is over, and the mains is present", self.view.settings.id);
        }
    }

    pub fn offer(&self, name: &str) -> Result<&Offer, Refusal> {
        self.offers.iter().find(|offer| offer.name.eq_ignore_ascii_case(name)).ok_or(Refusal::CmdNotSupported)
    }

    /// `ups` is the name that the client used.
    pub fn tell(
        &mut self,
        ups: &str,
        question: &Question,
        (asker, login): (ConnectionId, Option<&str>),
        now: Instant,
    ) -> Result<String, Refusal> {
        let is_forced = self.clients.is_forced(asker) || self.view.power.is_cut_near();
        let variables = self.view.variables(login, now).ok_or(Refusal::DataStale);
        Ok(match question {
            Question::Description => format!("UPSDESC {ups} {}\n", quote(&self.view.settings.name)),
            Question::Clients => {
                list(&format!("CLIENT {ups}"), self.clients.addresses().map(|address| [address.to_string()]))
            }
            Question::CommandDescription(name) => {
                format!("CMDDESC {ups} {name} {}\n", quote(&self.offer(name)?.description))
            }
            Question::LoginCount => {
                variables.map(|_| format!("NUMLOGINS {ups} {}\n", self.clients.addresses().len()))?
            }
            Question::WritableVariables => variables.map(|_| empty_list(&format!("RW {ups}")))?,
            Question::Commands => {
                variables.map(|_| list(&format!("CMD {ups}"), self.offers.iter().map(|offer| [offer.name])))?
            }
            Question::Variables => {
                let variables = variables?;
                self.clients.note_status_read(asker);
                let rows = variables.all().iter().map(|variable| [variable.name, variables.value(variable, is_forced)]);
                list(&format!("VAR {ups}"), rows)
            }
            Question::Variable(name, aspect) => {
                let variables = variables?;
                let variable = variables.find(name).ok_or(Refusal::VarNotSupported)?;
                match aspect {
                    Aspect::Value => {
                        if variable.name == STATUS {
                            self.clients.note_status_read(asker);
                        }
                        format!("VAR {ups} {name} {}\n", variables.value(variable, is_forced))
                    }
                    Aspect::Description => format!("DESC {ups} {name} {}\n", quote(&variable.description)),
                    Aspect::Type if variable.is_number => format!("TYPE {ups} {name} NUMBER\n"),
                    Aspect::Type => format!("TYPE {ups} {name} STRING:{MAX_VALUE_BYTES}\n"),
                    Aspect::Choices => empty_list(&format!("ENUM {ups} {name}")),
                    Aspect::Ranges => empty_list(&format!("RANGE {ups} {name}")),
                    Aspect::Change => return Err(Refusal::Readonly),
                }
            }
        })
    }
}
