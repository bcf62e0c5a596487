//! The answers so far, and the configuration that they give. No I/O.

use std::net::SocketAddr;

use ring::rand::{SystemRandom, generate};

use crate::config::{Config, RawConfig};
use crate::text::{InputError, Place, parse_yaml, yaml_text};
use crate::tools::scan::{Entry, ups_section};

#[derive(Default)]
pub struct Draft {
    pub upss: Vec<NamedUps>,
    pub broker: Option<Broker>,
    pub page: Option<Page>,
    pub nut: Option<Nut>,
    pub phone: Option<Phone>,
    pub snmp: Option<Snmp>,
}

#[derive(Clone)]
pub struct NamedUps {
    pub id: String,
    pub name: String,
    pub entry: Entry,
}

pub struct Broker {
    pub url: String,
    pub username: Option<String>,
    pub password: Option<String>,
}

pub struct Page {
    pub listen: SocketAddr,
    pub password: Option<String>,
}

pub struct Nut {
    pub listen: SocketAddr,
    pub password: String,
    pub servers: Vec<Server>,
}

pub struct Server {
    pub name: String,
    /// The ids of its UPSs.
    pub feeds: Vec<String>,
    pub takes: String,
    pub after: Vec<String>,
    pub mac: Option<String>,
}

pub struct Phone {
    pub url: String,
    pub token: Option<String>,
}

pub struct Snmp {
    pub listen: SocketAddr,
    pub community: String,
    pub trap_receiver: Option<String>,
}

/// The login that all servers share. It can only read.
pub const NUT_USER: &str = "server";

/// A password of 100 random bits, which needs no quotes anywhere and has no characters that look alike.
pub fn new_password() -> Result<String, String> {
    const LETTERS: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
    let random = generate::<[u8; 20]>(&SystemRandom::new()).map_err(|_| "the system gives no random numbers")?;
    Ok(random.expose().iter().map(|byte| char::from(LETTERS[usize::from(byte % 32)])).collect())
}

impl Draft {
    pub fn has_output(&self) -> bool {
        self.broker.is_some()
            || self.page.is_some()
            || self.nut.is_some()
            || self.phone.is_some()
            || self.snmp.is_some()
    }

    /// Validates the configuration as `check` would.
    pub fn check(&self) -> Result<Config, InputError> {
        let text = self.text(&mut |key, _, secret| format!("{key}: {}", yaml_text(secret)));
        RawConfig { spec: parse_yaml("setup", &text)?, place: Place::whole("setup"), ..RawConfig::empty() }.check()
    }

    /// The configuration file. `setting` gets a secret's key, a name for its file and the secret itself, and returns
    /// the key and value to write for it.
    pub fn text(&self, setting: &mut dyn FnMut(&str, &str, &str) -> String) -> String {
        let entries: Vec<(Vec<String>, &Entry)> = (self.upss.iter())
            .map(|ups| {
                (vec![format!("id: {}", yaml_text(&ups.id)), format!("name: {}", yaml_text(&ups.name))], &ups.entry)
            })
            .collect();
        let mut text = format!(
            "# Written by `upsbridge setup`. After a change, run `upsbridge check`, and reload the service.\n\n\
             # Servers are told to stop on battery at 20 % charge, at 5 minutes of runtime, or when the UPS warns.\n\
             # To change that, give a UPS a line such as `battery_low: {{charge: 30, runtime: 10m}}`.\n{}",
            ups_section(&entries)
        );
        let address = |listen: &SocketAddr| yaml_text(&listen.to_string());
        if let Some(Broker { url, username, password }) = &self.broker {
            text +=
                &format!("\n# Home Assistant finds the UPSs through this broker.\nmqtt:\n  url: {}\n", yaml_text(url));
            text.extend(username.iter().map(|name| format!("  username: {}\n", yaml_text(name))));
            text.extend(password.iter().map(|it| format!("  {}\n", setting("password", "mqtt-password", it))));
        }
        if let Some(Page { listen, password }) = &self.page {
            text += &format!("\n# The status page, with the history.\nhttp:\n  listen: {}\n", address(listen));
            text.extend(password.iter().map(|it| format!("  {}\n", setting("password", "page-password", it))));
        }
        if let Some(Nut { listen, password, servers }) = &self.nut {
            text += &format!(
                "\n# Each server's upsmon logs in here, and is told when to stop.\nnut:\n  listen: {}\n  \
                 users:\n    - {{name: {NUT_USER}, {}}}\n\
                 # `takes` is the time that a server needs to stop. `after` lists the servers that stop before it.\nservers:\n",
                address(listen),
                setting("password", "nut-password", password)
            );
            text.extend(servers.iter().map(Server::line));
        }
        if let Some(Phone { url, token }) = &self.phone {
            text += &format!(
                "\n# Whoever knows the topic can read the messages. `upsbridge notify-test` sends one.\n\
                 notify:\n  - type: ntfy\n    url: {}\n",
                yaml_text(url)
            );
            text.extend(token.iter().map(|it| format!("    {}\n", setting("token", "ntfy-token", it))));
        }
        if let Some(Snmp { listen, community, trap_receiver }) = &self.snmp {
            text += &format!(
                "\n# Read-only SNMP v1 and v2c, with the UPS-MIB.\nsnmp:\n  listen: {}\n  {}\n",
                address(listen),
                setting("community", "snmp-community", community)
            );
            text.extend(trap_receiver.iter().map(|receiver| format!("  traps: [{}]\n", yaml_text(receiver))));
        }
        text
    }
}

impl Server {
    fn line(&self) -> String {
        let list = |names: &[String]| names.iter().map(|name| yaml_text(name)).collect::<Vec<_>>().join(", ");
        let mut keys =
            format!("name: {}, feeds: [{}], takes: {}", yaml_text(&self.name), list(&self.feeds), self.takes);
        if !self.after.is_empty() {
            keys += &format!(", after: [{}]", list(&self.after));
        }
        keys.extend(self.mac.iter().map(|mac| format!(", wake: {{mac: {}}}", yaml_text(mac))));
        format!("  - {{{keys}}}\n")
    }
}
