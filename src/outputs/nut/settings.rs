//! The NUT server's settings.

use std::net::SocketAddr;
use std::sync::Arc;

use indexmap::IndexMap;

use super::commands::InstantCommand;
use super::status::ExtraFlag;
use crate::servers::ServerSettings;
use crate::text::{Secret, keyword};
use crate::ups::UpsSettings;

keyword! {
    pub enum Role { Secondary = "secondary", Primary = "primary" }
}

#[derive(Clone, PartialEq)]
pub struct User {
    pub name: String,
    /// `None` locks the login: its password is a placeholder, or its file can't be read yet.
    pub password: Option<Secret>,
    pub role: Role,
    pub may_command: bool,
}

pub struct Settings {
    pub listen: SocketAddr,
    pub users: Vec<User>,
    /// Ids, servers' names and aliases, in lower case, each with a position in `upss` followed by `servers`.
    pub names: IndexMap<String, usize>,
    pub extra_flags: Vec<ExtraFlag>,
    /// Each UPS with its instant commands.
    pub upss: Vec<(Arc<UpsSettings>, Vec<InstantCommand>)>,
    pub servers: Vec<Arc<ServerSettings>>,
}
