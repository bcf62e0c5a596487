//! Answers requests, and decides who may do what.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::time::Instant;

use tracing::{info, warn};

use super::Settings;
use super::clients::{ConnectionId, Login};
use super::logins::{Logins, Verdict};
use super::queries::Ups;
use super::reply::{Refusal, list, quote};
use super::request::{self, Action, Aspect, Question, Request, VERBS};
use super::roster::Roster;
use super::settings::{Role, User};
use super::tracking::Tracking;
use super::variables::{SERVER_INFO, of_server};
use crate::handle::UpsKey;
use crate::text::{Secret, excerpt};
use crate::ups::gate::Order;
use crate::ups::{LoginPolicy, PowerStatus};

const PROTOCOL_VERSION: &str = "1.3";

pub struct Server {
    upss: Roster,
    logins: Logins,
    pub tracking: Tracking,
    last_connection: ConnectionId,
    open: BTreeSet<ConnectionId>,
}

/// What one connection has said so far.
pub struct Connection {
    id: ConnectionId,
    address: IpAddr,
    username: Option<String>,
    password: Option<Vec<Secret>>,
    /// A connection gets one guess for each edition of the users, so this is kept with that.
    verdict: Option<(u64, Verdict)>,
    /// Its password has been right once. Its host then stays under that login's rule, whatever a reload does to its rights.
    is_known: bool,
    is_logged_in: bool,
    wants_tracking: bool,
}

impl Connection {
    fn user(&self) -> Option<&User> {
        if let Some((_, Verdict::Right(user))) = &self.verdict { Some(user) } else { None }
    }
}

pub enum Answer {
    Text(String),
    /// Send this, and close.
    Last(String),
    Run(Run),
}

/// A command for the gate. Its outcome goes to [`Tracking::finish`].
pub struct Run {
    pub ups: UpsKey,
    pub order: Order,
    pub id: String,
    /// The client asks for the outcome later, by the id.
    pub is_tracked: bool,
}

impl Server {
    /// `keys` are those of the UPSs in `settings`.
    pub fn new(settings: Settings, keys: &[UpsKey]) -> Self {
        let (upss, tracking, open) = Default::default();
        let mut server = Self { upss, logins: Logins::new(Vec::new()), tracking, last_connection: 0, open };
        server.reconfigure(settings, keys);
        server
    }

    /// Every UPS is stale afterwards, until [`observe`](Self::observe) is called for it.
    pub fn reconfigure(&mut self, mut settings: Settings, keys: &[UpsKey]) {
        self.logins.set_users(std::mem::take(&mut settings.users));
        self.upss.reconfigure(settings, keys);
    }

    pub fn login_count(&self) -> usize {
        self.upss.all.iter().map(|ups| ups.clients.addresses().len()).sum()
    }

    pub fn observe(&mut self, key: UpsKey, power: PowerStatus, now: Instant) {
        if let Some(ups) = self.upss.all.iter_mut().find(|ups| ups.key == key) {
            ups.view.power = power;
            ups.follow_mains(now);
        }
    }

    pub fn connect(&mut self, address: IpAddr) -> Connection {
        self.last_connection += 1;
        self.open.insert(self.last_connection);
        Connection {
            id: self.last_connection,
            address,
            username: None,
            password: None,
            verdict: None,
            is_known: false,
            is_logged_in: false,
            wants_tracking: false,
        }
    }

    pub fn disconnect(&mut self, connection: &mut Connection, now: Instant) {
        self.open.remove(&connection.id);
        self.upss.strays.remove(&connection.id);
        for ups in self.upss.all.iter_mut().filter(|_| connection.is_known) {
            if ups.clients.remove(connection.id) {
                info!("NUT: {} has left `{}`", connection.address, ups.view.settings.id);
                ups.follow_mains(now);
            }
        }
    }

    pub fn answer(&mut self, connection: &mut Connection, line: &[u8], now: Instant) -> Answer {
        let answer = request::parse(line).and_then(|request| self.obey(connection, request, now));
        answer.unwrap_or_else(|refusal| Answer::Text(refusal.line()))
    }

    fn obey(&mut self, connection: &mut Connection, request: Request, now: Instant) -> Result<Answer, Refusal> {
        let line = |text: &str| Answer::Text(format!("{text}\n"));
        match request {
            Request::Help => Ok(line(&format!("Commands: {}", VERBS.join(" ")))),
            Request::Version => Ok(line(SERVER_INFO)),
            Request::ProtocolVersion => Ok(line(PROTOCOL_VERSION)),
            Request::StartTls => Err(Refusal::FeatureNotSupported),
            Request::Logout => {
                self.disconnect(connection, now);
                Ok(Answer::Last("OK Goodbye\n".into()))
            }
            Request::Username(_) if connection.username.is_some() => Err(Refusal::AlreadySetUsername),
            Request::Username(name) => {
                connection.username = Some(name);
                Ok(line("OK"))
            }
            Request::Password(_) if connection.password.is_some() => Err(Refusal::AlreadySetPassword),
            Request::Password(password) => {
                connection.password = Some(password);
                Ok(line("OK"))
            }
            Request::ListUpss => Ok(Answer::Text(self.list_upss())),
            Request::SetTracking(is_wanted) => {
                connection.wants_tracking = is_wanted;
                Ok(line("OK"))
            }
            Request::GetTracking(None) => Ok(line(if connection.wants_tracking { "ON" } else { "OFF" })),
            Request::GetTracking(Some(id)) => self.tracking.state(&id).map(line),
            Request::Ask(ups, Question::Variable(name, Aspect::Value)) if let Some(value) = of_server(&name) => {
                Ok(line(&format!("VAR {ups} {name} {}", quote(value))))
            }
            Request::Ask(name, question) => {
                let position = self.position(&name)?;
                let has_own_rule = |login: &LoginPolicy| Some(&*login.name) == connection.username.as_deref();
                // Reading needs no login, but a client that has named one is held to its rule.
                if self.upss.all[position].view.settings.login_policies.iter().any(has_own_rule) {
                    let _reads_as_anyone_else = self.user(connection, now);
                }
                let login = connection.username.as_deref().filter(|_| connection.is_known);
                self.upss.all[position].tell(&name, &question, (connection.id, login), now).map(Answer::Text)
            }
            Request::Act(name, action) => self.act(connection, &name, action, now),
        }
    }

    fn position(&self, name: &str) -> Result<usize, Refusal> {
        self.upss.names.get(&name.to_ascii_lowercase()).copied().ok_or(Refusal::UnknownUps)
    }

    fn list_upss(&self) -> String {
        let row = |(name, &position): (&String, &usize)| {
            let settings = &self.upss.all[position].view.settings;
            let alias = if *name == settings.id { String::new() } else { format!(" (as {name})") };
            [name.clone(), quote(&format!("{}{alias}", settings.name))]
        };
        list("UPS", self.upss.names.iter().map(row))
    }

    /// Checks the connection's password the first time, and again once the users have changed.
    fn user<'a>(&mut self, connection: &'a mut Connection, now: Instant) -> Result<&'a User, Refusal> {
        let name = connection.username.as_deref().ok_or(Refusal::UsernameRequired)?;
        let password = connection.password.as_deref().ok_or(Refusal::PasswordRequired)?;
        let edition = self.logins.edition;
        if connection.verdict.as_ref().is_none_or(|(given_under, _)| *given_under != edition) {
            let verdict = self.logins.check(connection.address, name, password, now);
            connection.verdict = verdict.map(|verdict| (edition, verdict));
            connection.is_known |= connection.user().is_some();
        }
        connection.user().ok_or(Refusal::AccessDenied)
    }

    /// The user and the address, for the log, if the connection has the right to `action`.
    fn authorize(&mut self, connection: &mut Connection, action: &Action, now: Instant) -> Result<String, Refusal> {
        let address = connection.address;
        let user = self.user(connection, now)?;
        let who = format!("NUT user `{}` at {address}", user.name);
        let (deed, setting) = match action {
            Action::BePrimary(_) | Action::ForceShutdown if user.role != Role::Primary => {
                ("act as a primary".into(), "role: primary")
            }
            Action::Command { name, .. } if !user.may_command => (format!("run `{}`", excerpt(name)), "commands: true"),
            _ => return Ok(who),
        };
        warn!("{who} may not {deed}; that needs `{setting}`");
        Err(Refusal::AccessDenied)
    }

    fn act(
        &mut self,
        connection: &mut Connection,
        name: &str,
        action: Action,
        now: Instant,
    ) -> Result<Answer, Refusal> {
        let who = self.authorize(connection, &action, now)?;
        let position = self.position(name)?;
        let ups = &mut self.upss.all[position];
        let id = ups.view.settings.id.clone();
        let text = match action {
            Action::Login if connection.is_logged_in => return Err(Refusal::AlreadyLoggedIn),
            Action::Login => {
                info!("{who} has logged in to `{id}`");
                connection.is_logged_in = true;
                ups.clients
                    .log_in(connection.id, Login { address: connection.address, ups: name.to_ascii_lowercase() });
                "OK\n"
            }
            Action::ForceShutdown if ups.view.power.stops_only(connection.username.as_deref()) => {
                warn!(
                    "{who} stops by its login's own rule, so its order to shut every client of `{id}` down is refused"
                );
                return Err(Refusal::AccessDenied);
            }
            Action::ForceShutdown => {
                warn!("{who} has ordered every client of `{id}` to shut down");
                ups.clients.force_shutdown(connection.id, &self.open);
                ups.follow_mains(now);
                "OK FSD-SET\n"
            }
            Action::BePrimary(word) => return Ok(Answer::Text(format!("OK {word}-GRANTED\n"))),
            Action::Command { name, argument } => {
                let refuse = |(refusal, cause): (Refusal, String)| {
                    warn!("command `{}` for `{id}` from {who}: rejected: {cause}", excerpt(&name));
                    refusal
                };
                let order =
                    Order { source: who.clone(), ..order(ups, &name, argument.as_deref(), now).map_err(refuse)? };
                let too_many = || refuse((Refusal::InstcmdFailed, "too many commands are waiting".into()));
                let id = self.tracking.start().ok_or_else(too_many)?;
                return Ok(Answer::Run(Run { ups: ups.key, order, id, is_tracked: connection.wants_tracking }));
            }
        };
        Ok(Answer::Text(text.into()))
    }
}

/// The error has the cause, for the log.
fn order(ups: &mut Ups, name: &str, argument: Option<&str>, now: Instant) -> Result<Order, (Refusal, String)> {
    ups.view.variables(None, now).ok_or((Refusal::DataStale, "the UPS's state is unknown".into()))?;
    let not_offered = "it is not offered; `upscmd -l` lists what the UPS's `commands` enables";
    let offer = ups.offer(name).map_err(|refusal| (refusal, not_offered.into()))?;
    let payload = offer.payload(argument).map_err(|cause| (Refusal::InvalidArgument, cause))?;
    Ok(Order { command: offer.command.clone(), payload: payload.into(), confirmed: true, ..Order::default() })
}
