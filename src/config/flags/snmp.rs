//! The flags for the `snmp` section. They can give one user.

use std::path::PathBuf;

use clap::Args;

use super::{file, located, place};
use crate::config::Listen;
use crate::config::spec::{ConfigSpec, SnmpSpec, SnmpUserSpec};
use crate::outputs::Network;
use crate::outputs::snmp::{Auth, TrapReceiver};
use crate::text::{InputError, OneOrMany, Secret, Text};

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "SNMP")]
pub struct Snmp {
    /// Serve SNMP at this address, as in 0.0.0.0:161; it also needs a community or a user
    #[arg(long, env = "UPSBRIDGE_SNMP", value_name = "ADDRESS")]
    snmp: Option<Listen>,
    /// The community for v1 and v2c; other users can see flags, so prefer the variable or a file
    #[arg(
        long,
        env = "UPSBRIDGE_SNMP_COMMUNITY",
        value_name = "COMMUNITY",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    snmp_community: Option<Secret>,
    /// A file that holds the community
    #[arg(long, env = "UPSBRIDGE_SNMP_COMMUNITY_FILE", value_name = "FILE")]
    snmp_community_file: Option<PathBuf>,
    /// Give data only to these addresses and networks, comma-separated
    #[arg(long, env = "UPSBRIDGE_SNMP_ALLOW", value_name = "LIST", value_delimiter = ',')]
    snmp_allow: Vec<Network>,
    /// Send traps to these receivers, as HOST or HOST:PORT, comma-separated
    #[arg(long, env = "UPSBRIDGE_SNMP_TRAPS", value_name = "LIST", value_delimiter = ',')]
    snmp_traps: Vec<TrapReceiver>,
    /// sysDescr [default: upsbridge and its version]
    #[arg(long, env = "UPSBRIDGE_SNMP_DESCRIPTION", value_name = "TEXT")]
    snmp_description: Option<Text>,
    /// sysContact
    #[arg(long, env = "UPSBRIDGE_SNMP_CONTACT", value_name = "TEXT")]
    snmp_contact: Option<Text>,
    /// sysLocation
    #[arg(long, env = "UPSBRIDGE_SNMP_LOCATION", value_name = "TEXT")]
    snmp_location: Option<Text>,
    #[command(flatten)]
    user: SnmpUser,
}

#[derive(Args, Clone, Default, PartialEq)]
struct SnmpUser {
    /// The name of a user for v3
    #[arg(long, env = "UPSBRIDGE_SNMP_USER", value_name = "NAME")]
    snmp_user: Option<Text>,
    /// The v3 user's authentication: sha256 or sha1 [default: sha256]
    #[arg(long, env = "UPSBRIDGE_SNMP_AUTH", value_name = "HASH")]
    snmp_auth: Option<Auth>,
    /// The v3 user's password for authentication; prefer the variable or a file
    #[arg(
        long,
        env = "UPSBRIDGE_SNMP_AUTH_PASSWORD",
        value_name = "PASSWORD",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    snmp_auth_password: Option<Secret>,
    /// A file that holds the password for authentication
    #[arg(long, env = "UPSBRIDGE_SNMP_AUTH_PASSWORD_FILE", value_name = "FILE")]
    snmp_auth_password_file: Option<PathBuf>,
    /// The v3 user's password for encryption with AES-128; prefer the variable or a file
    #[arg(
        long,
        env = "UPSBRIDGE_SNMP_PRIVACY_PASSWORD",
        value_name = "PASSWORD",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    snmp_privacy_password: Option<Secret>,
    /// A file that holds the password for encryption
    #[arg(long, env = "UPSBRIDGE_SNMP_PRIVACY_PASSWORD_FILE", value_name = "FILE")]
    snmp_privacy_password_file: Option<PathBuf>,
}

impl Snmp {
    /// Returns a warning if some flags have nothing to apply to.
    pub fn apply(self, config: &mut ConfigSpec) -> Option<InputError> {
        if self.snmp.is_none() && config.snmp.is_none() {
            let cause = "the --snmp-... flags (UPSBRIDGE_SNMP_...) are not used, since SNMP is off; add --snmp ADDRESS";
            return (self != Self::default()).then(|| place().error(cause));
        }
        let snmp = &mut config.snmp.get_or_insert_with(|| located(SnmpSpec::default())).value;
        if self.snmp_community.is_some() || self.snmp_community_file.is_some() {
            (snmp.community, snmp.community_file) = (self.snmp_community, self.snmp_community_file.map(file));
        }
        if !self.snmp_allow.is_empty() {
            snmp.allow = Some(located(OneOrMany(self.snmp_allow)));
        }
        if !self.snmp_traps.is_empty() {
            snmp.traps = Some(located(OneOrMany(self.snmp_traps)));
        }
        overlay!(snmp.listen => self.snmp, snmp.description => self.snmp_description.map(located));
        overlay!(snmp.contact => self.snmp_contact.map(located), snmp.location => self.snmp_location.map(located));
        self.user.apply(snmp)
    }
}

impl SnmpUser {
    /// The flags apply to the user of their name, who is added if need be. With no name, they apply to the only user.
    fn apply(self, snmp: &mut SnmpSpec) -> Option<InputError> {
        if self == Self::default() {
            return None;
        }
        let users = snmp.users.get_or_insert_default();
        let position = match &self.snmp_user {
            Some(name) => users.iter().position(|user| user.name == *name).unwrap_or_else(|| {
                users.push(located(SnmpUserSpec { name: name.clone(), ..SnmpUserSpec::default() }));
                users.len() - 1
            }),
            None if users.len() == 1 => 0,
            None => return Some(place().error("the flags for an SNMP user are not used; add --snmp-user NAME")),
        };
        let user = &mut users[position].value;
        overlay!(user.auth => self.snmp_auth);
        if self.snmp_auth_password.is_some() || self.snmp_auth_password_file.is_some() {
            user.auth_password = self.snmp_auth_password;
            user.auth_password_file = self.snmp_auth_password_file.map(file);
        }
        if self.snmp_privacy_password.is_some() || self.snmp_privacy_password_file.is_some() {
            user.privacy_password = self.snmp_privacy_password;
            user.privacy_password_file = self.snmp_privacy_password_file.map(file);
        }
        None
    }
}
