//! The NUT protocol without I/O: answers each request, and checks the client's rights.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use tracing::{info, warn};

use super::Settings;
use super::auth::{AuthResult, Authenticator};
use super::clients::{ConnectionId, Login};
use super::reply::{ErrorCode, list, quote};
use super::request::{self, Action, Query, Request, VERBS, VariableQuery};
use super::settings::{Role, User};
use super::tracking::Tracking;
use super::ups::{Source, Ups};
use super::ups_table::UpsTable;
use super::variables::{SERVER_INFO, server_variable};
use crate::handle::{Control, UpsKey};
use crate::servers::Room;
use crate::text::{Secret, excerpt};
use crate::ups::gate::CommandRequest;
use crate::ups::{EventKind, Note, OwnRule, PowerStatus};

const PROTOCOL_VERSION: &str = "1.3";

#[derive(Default)]
pub struct Server {
    upss: UpsTable,
    auth: Authenticator,
    pub tracking: Tracking,
    last_id: ConnectionId,
    connections: BTreeSet<ConnectionId>,
    /// Lines for the history, and news for the planner. The caller takes both after each request.
    notes: Vec<(UpsKey, Control)>,
    client_changes: Vec<ClientChange>,
}

/// The clients of a server of the plan have changed.
pub struct ClientChange {
    pub server: Arc<str>,
    pub addresses: Vec<IpAddr>,
    pub is_login: bool,
}

/// The protocol state of one client's connection.
pub struct Connection {
    id: ConnectionId,
    address: IpAddr,
    username: Option<String>,
    password: Option<Vec<Secret>>,
    /// The password is checked only once for each generation of the users.
    auth: Option<AuthResult>,
    /// Whether the password was ever right. The login's shutdown rule then applies, even if a reload ends its rights.
    was_authenticated: bool,
    is_logged_in: bool,
    wants_tracking: bool,
}

impl Connection {
    fn user(&self) -> Option<&User> {
        self.auth.as_ref()?.user.as_ref()
    }

    /// The login whose own shutdown rule applies to this client, if that login has one.
    fn login_name(&self) -> Option<&str> {
        if self.was_authenticated { self.username.as_deref() } else { None }
    }
}

/// The listener's next step after a request.
pub enum Answer {
    Text(String),
    /// Send the text, and close the connection.
    Close(String),
    Command(PendingCommand),
}

/// An instant command that the caller must send to the gate. The caller passes the outcome to [`Tracking::finish`].
pub struct PendingCommand {
    pub ups: UpsKey,
    pub request: CommandRequest,
    pub id: String,
    /// Whether the client gets `id` at once, and asks for the outcome later with `GET TRACKING`.
    pub is_tracked: bool,
}

impl Server {
    /// `keys` has the key of each UPS in `settings`, in the same order.
    pub fn new(settings: Settings, keys: &[UpsKey]) -> Self {
        let mut server = Self::default();
        server.reconfigure(settings, keys);
        server
    }

    /// Everything is stale afterwards, until [`observe`](Self::observe) and [`observe_room`](Self::observe_room) are called.
    pub fn reconfigure(&mut self, mut settings: Settings, keys: &[UpsKey]) {
        self.auth.set_users(std::mem::take(&mut settings.users));
        self.upss.reconfigure(settings, keys);
        (0..self.upss.all.len()).for_each(|position| self.note_clients(position, false));
    }

    pub fn login_count(&self) -> usize {
        self.upss.all.iter().map(|ups| ups.clients.addresses().len()).sum()
    }

    /// The UPSs and servers on which a primary's `FSD` stands.
    pub fn forced_names(&self) -> BTreeSet<Arc<str>> {
        self.upss.all.iter().filter(|ups| ups.clients.is_forced_for_all()).map(|ups| ups.id.clone()).collect()
    }

    pub fn observe(&mut self, key: UpsKey, power: PowerStatus, now: Instant) {
        if let Some(position) = self.upss.views.iter().position(|view| view.key == key) {
            self.upss.views[position].power = power;
            self.upss.update_fsd(position, now);
        }
    }

    pub fn observe_room(&mut self, room: Arc<Room>, now: Instant) {
        self.upss.room = room;
        self.update_fsd_of_servers(now);
    }

    /// A server's state may not change again, so call this regularly to end a primary's `FSD` on it.
    pub fn update_fsd_of_servers(&mut self, now: Instant) {
        (self.upss.views.len()..self.upss.all.len()).for_each(|position| self.upss.update_fsd(position, now));
    }

    /// The lines for each UPS's history that the requests since the last call have caused.
    pub fn take_notes(&mut self) -> Vec<(UpsKey, Control)> {
        std::mem::take(&mut self.notes)
    }

    pub fn take_client_changes(&mut self) -> Vec<ClientChange> {
        std::mem::take(&mut self.client_changes)
    }

    fn note_clients(&mut self, position: usize, is_login: bool) {
        let Ups { id, source, clients, .. } = &self.upss.all[position];
        if let Source::Server(_) = source {
            let addresses = clients.addresses().copied().collect();
            self.client_changes.push(ClientChange { server: id.clone(), addresses, is_login });
        }
    }

    pub fn connect(&mut self, address: IpAddr) -> Connection {
        self.last_id += 1;
        self.connections.insert(self.last_id);
        Connection {
            id: self.last_id,
            address,
            username: None,
            password: None,
            auth: None,
            was_authenticated: false,
            is_logged_in: false,
            wants_tracking: false,
        }
    }

    pub fn disconnect(&mut self, connection: &mut Connection, now: Instant) {
        self.connections.remove(&connection.id);
        self.upss.orphaned_logins.remove(&connection.id);
        for position in 0..self.upss.all.len() {
            let ups = &mut self.upss.all[position];
            if connection.was_authenticated && ups.clients.remove(connection.id) {
                let user = connection.login_name().unwrap_or_default();
                info!("NUT user `{user}` at {} has logged out of `{}`", connection.address, ups.id);
                self.upss.update_fsd(position, now);
                self.note_clients(position, false);
            }
        }
    }

    pub fn answer(&mut self, connection: &mut Connection, line: &[u8], now: Instant) -> Answer {
        let answer = request::parse(line).and_then(|request| self.execute(connection, request, now));
        answer.unwrap_or_else(|error| Answer::Text(error.line()))
    }

    fn execute(&mut self, connection: &mut Connection, request: Request, now: Instant) -> Result<Answer, ErrorCode> {
        let line = |text: &str| Answer::Text(format!("{text}\n"));
        match request {
            Request::Help => Ok(line(&format!("Commands: {}", VERBS.join(" ")))),
            Request::Version => Ok(line(SERVER_INFO)),
            Request::ProtocolVersion => Ok(line(PROTOCOL_VERSION)),
            Request::StartTls => Err(ErrorCode::FeatureNotSupported),
            Request::Logout => {
                self.disconnect(connection, now);
                Ok(Answer::Close("OK Goodbye\n".into()))
            }
            Request::Username(_) if connection.username.is_some() => Err(ErrorCode::AlreadySetUsername),
            Request::Username(name) => {
                connection.username = Some(name);
                Ok(line("OK"))
            }
            Request::Password(_) if connection.password.is_some() => Err(ErrorCode::AlreadySetPassword),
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
            Request::Query(ups, Query::Variable(name, VariableQuery::Value))
                if let Some(value) = server_variable(&name) =>
            {
                Ok(line(&format!("VAR {ups} {name} {}", quote(value))))
            }
            Request::Query(name, query) => self.query(connection, &name, &query, now).map(Answer::Text),
            Request::Action(name, action) => self.perform(connection, &name, action, now),
        }
    }

    fn query(
        &mut self,
        connection: &mut Connection,
        name: &str,
        query: &Query,
        now: Instant,
    ) -> Result<String, ErrorCode> {
        let position = self.upss.find(name, connection.address).ok_or(ErrorCode::UnknownUps)?;
        let is_of_login = |rule: &OwnRule| Some(&*rule.name) == connection.username.as_deref();
        // Reading needs no login. If the client has named a login with its own shutdown rule, the password is
        // checked so that the rule applies. With a wrong password, the client reads as anyone else does.
        if self.upss.views.get(position).is_some_and(|view| view.settings.own_rules.iter().any(is_of_login)) {
            let _may_be_denied = self.check_login(connection, now);
        }
        // A server's state may not change again, so no update may come to end a primary's `FSD`.
        self.upss.update_fsd(position, now);
        let mut reading = self.upss.read(position, connection.login_name(), now);
        let ups = &mut self.upss.all[position];
        reading.is_forced |= ups.clients.is_forced(connection.id);
        let reply = ups.answer(name, query, &reading)?;
        if query.reads_status()
            && let Some(login) = ups.clients.note_status_read(connection.id, reading.is_forced || reading.must_stop)
        {
            let client = match ups.source {
                Source::Ups(_) => login.client.clone(),
                Source::Server(_) => format!("{} (the server {})", login.client, ups.id),
            };
            for key in self.upss.keys_for_notes(position) {
                self.notes.push((key, Control::Note(Note::ClientTold { client: client.clone() })));
            }
        }
        Ok(reply)
    }

    fn list_upss(&self) -> String {
        let row = |(name, &position): (&String, &usize)| {
            let Ups { id, description, .. } = &self.upss.all[position];
            if id.eq_ignore_ascii_case(name) {
                [id.to_string(), quote(description)]
            } else {
                [name.clone(), quote(&format!("{description} (as {name})"))]
            }
        };
        list("UPS", self.upss.names.iter().map(row))
    }

    /// Checks the connection's password the first time, and again once the users have changed.
    fn check_login<'a>(&mut self, connection: &'a mut Connection, now: Instant) -> Result<&'a User, ErrorCode> {
        let name = connection.username.as_deref().ok_or(ErrorCode::UsernameRequired)?;
        let password = connection.password.as_deref().ok_or(ErrorCode::PasswordRequired)?;
        if connection.auth.as_ref().is_none_or(|result| result.generation != self.auth.generation) {
            connection.auth = self.auth.check(connection.address, name, password, now);
            connection.was_authenticated |= connection.user().is_some();
        }
        connection.user().ok_or(ErrorCode::AccessDenied)
    }

    /// Checks that the connection has the right to `action`. Gives the user and the address, for the log.
    fn authorize(&mut self, connection: &mut Connection, action: &Action, now: Instant) -> Result<String, ErrorCode> {
        let address = connection.address;
        let user = self.check_login(connection, now)?;
        let who = format!("NUT user `{}` at {address}", user.name);
        let (denied, setting) = match action {
            Action::Primary(_) | Action::ForceShutdown if user.role != Role::Primary => {
                ("act as a primary".into(), "role: primary")
            }
            Action::Command { name, .. } if !user.may_command => (format!("run `{}`", excerpt(name)), "commands: true"),
            _ => return Ok(who),
        };
        warn!("{who} may not {denied}; that needs `{setting}`");
        Err(ErrorCode::AccessDenied)
    }

    fn perform(
        &mut self,
        connection: &mut Connection,
        name: &str,
        action: Action,
        now: Instant,
    ) -> Result<Answer, ErrorCode> {
        let who = self.authorize(connection, &action, now)?;
        let position = self.upss.find(name, connection.address).ok_or(ErrorCode::UnknownUps)?;
        let id = self.upss.all[position].id.clone();
        // A server has no key, and takes no commands.
        let key = self.upss.views.get(position).map(|view| view.key);
        let text = match action {
            Action::Login if connection.is_logged_in => return Err(ErrorCode::AlreadyLoggedIn),
            Action::Login => {
                info!("{who} has logged in to `{id}`");
                connection.is_logged_in = true;
                let login =
                    Login { address: connection.address, ups: name.to_ascii_lowercase(), client: who, is_told: false };
                self.upss.all[position].clients.log_in(connection.id, login);
                self.note_clients(position, true);
                "OK\n"
            }
            Action::ForceShutdown if self.upss.stops_only(position, connection.login_name().unwrap_or_default()) => {
                warn!("{who} may not shut every client of `{id}` down, because only its own rule calls for a shutdown");
                return Err(ErrorCode::AccessDenied);
            }
            Action::ForceShutdown => {
                warn!("{who} has ordered every client of `{id}` to shut down");
                self.upss.all[position].clients.force_shutdown(connection.id, &self.connections);
                self.upss.update_fsd(position, now);
                let event = EventKind::ShutdownForced { sender: who, server: key.is_none().then(|| id.to_string()) };
                let keys = self.upss.keys_for_notes(position).into_iter().take(1);
                self.notes.extend(keys.map(|key| (key, Control::Event(event.clone()))));
                "OK FSD-SET\n"
            }
            Action::Primary(verb) => return Ok(Answer::Text(format!("OK {verb}-GRANTED\n"))),
            Action::Command { name, argument } => {
                let refuse = |(error, cause): (ErrorCode, String)| {
                    warn!("command `{}` for `{id}` from {who}: rejected: {cause}", excerpt(&name));
                    error
                };
                let ups =
                    key.ok_or_else(|| refuse((ErrorCode::CmdNotSupported, "a server takes no commands".into())))?;
                if self.upss.read(position, None, now).variables.is_none() {
                    return Err(refuse((ErrorCode::DataStale, "the UPS's state is unknown".into())));
                }
                let mut request = gate_request(&self.upss.all[position], &name, argument.as_deref()).map_err(refuse)?;
                request.source = who.clone();
                let too_many = || refuse((ErrorCode::InstcmdFailed, "too many commands are waiting".into()));
                let id = self.tracking.start().ok_or_else(too_many)?;
                let is_tracked = connection.wants_tracking;
                return Ok(Answer::Command(PendingCommand { ups, request, id, is_tracked }));
            }
        };
        Ok(Answer::Text(text.into()))
    }
}

/// Translates an instant command for the gate. The error is the code for the client, and the cause for the log.
fn gate_request(ups: &Ups, name: &str, argument: Option<&str>) -> Result<CommandRequest, (ErrorCode, String)> {
    let not_offered = "it is not offered; `upscmd -l` lists what the UPS's `commands` enables";
    let instant = ups.command(name).map_err(|error| (error, not_offered.into()))?;
    let payload = instant.payload(argument).map_err(|cause| (ErrorCode::InvalidArgument, cause))?;
    Ok(CommandRequest {
        command: instant.command.clone(),
        payload: payload.into(),
        confirmed: true,
        ..CommandRequest::default()
    })
}
