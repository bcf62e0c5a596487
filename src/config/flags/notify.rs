//! The flags that set up one target of each type under `notify`.

use std::path::PathBuf;

use clap::Args;

use super::{file, located, place};
use crate::config::spec::{ConfigSpec, HeartbeatPeriod, TargetSpec};
use crate::mapping::Severity;
use crate::outputs::notify::Kind;
use crate::text::{InputError, OneOrMany, Secret, Text};

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Messages (other users can see flags, so prefer variables or files for secrets)")]
pub struct Notify {
    /// Send messages to this ntfy topic, as in https://ntfy.sh/ups-k3v9x2
    #[arg(long, env = "UPSBRIDGE_NTFY", value_name = "URL", hide_env_values = true)]
    ntfy: Option<Secret>,
    /// The access token for ntfy
    #[arg(
        long,
        env = "UPSBRIDGE_NTFY_TOKEN",
        value_name = "TOKEN",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    ntfy_token: Option<Secret>,
    /// A file that holds that token
    #[arg(long, env = "UPSBRIDGE_NTFY_TOKEN_FILE", value_name = "FILE")]
    ntfy_token_file: Option<PathBuf>,
    /// Send mail through this server: smtp://host:587 or smtps://host:465
    #[arg(long, env = "UPSBRIDGE_MAIL", value_name = "URL", hide_env_values = true)]
    mail: Option<Secret>,
    /// The mail's sender [default: the user name]
    #[arg(long, env = "UPSBRIDGE_MAIL_FROM", value_name = "ADDRESS")]
    mail_from: Option<Text>,
    /// The mail's recipients, comma-separated
    #[arg(long, env = "UPSBRIDGE_MAIL_TO", value_name = "LIST")]
    mail_to: Option<Text>,
    /// The user name for the mail server
    #[arg(long, env = "UPSBRIDGE_MAIL_USERNAME", value_name = "NAME")]
    mail_username: Option<Text>,
    /// The password for the mail server
    #[arg(
        long,
        env = "UPSBRIDGE_MAIL_PASSWORD",
        value_name = "PASSWORD",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    mail_password: Option<Secret>,
    /// A file that holds that password
    #[arg(long, env = "UPSBRIDGE_MAIL_PASSWORD_FILE", value_name = "FILE")]
    mail_password_file: Option<PathBuf>,
    /// Post each event as JSON to this URL
    #[arg(long, env = "UPSBRIDGE_WEBHOOK", value_name = "URL", hide_env_values = true)]
    webhook: Option<Secret>,
    /// Request this URL regularly while every UPS is being read
    #[arg(long, env = "UPSBRIDGE_HEARTBEAT", value_name = "URL", hide_env_values = true)]
    heartbeat: Option<Secret>,
    /// How often to send the heartbeat [default: 1m]
    #[arg(long, env = "UPSBRIDGE_HEARTBEAT_EVERY", value_name = "DURATION")]
    heartbeat_every: Option<HeartbeatPeriod>,
    /// The least severity that is sent to a target with no `level`: info, warning or critical [default: warning]
    #[arg(long, env = "UPSBRIDGE_NOTIFY_LEVEL", value_name = "LEVEL")]
    notify_level: Option<Severity>,
    /// Trust this CA's certificate instead of the system's, for each target with TLS and no `ca_file`
    #[arg(long, env = "UPSBRIDGE_NOTIFY_CA_FILE", value_name = "FILE")]
    notify_ca_file: Option<PathBuf>,
}

impl Notify {
    /// Returns a warning for each group of flags that has no target to apply to.
    pub fn apply(self, config: &mut ConfigSpec) -> Vec<InputError> {
        let mut unused = Vec::new();
        let has_token = self.ntfy_token.is_some() || self.ntfy_token_file.is_some();
        match target(config, Kind::Ntfy, self.ntfy) {
            Some(ntfy) if has_token => {
                (ntfy.token, ntfy.token_file) = (self.ntfy_token, self.ntfy_token_file.map(file))
            }
            None if has_token => unused.push(Kind::Ntfy),
            _ => {}
        }
        let has_password = self.mail_password.is_some() || self.mail_password_file.is_some();
        if let Some(mail) = target(config, Kind::Mail, self.mail) {
            overlay!(mail.from => self.mail_from.map(located), mail.username => self.mail_username);
            overlay!(mail.to => self.mail_to.map(|to| located(OneOrMany(vec![to]))));
            if has_password {
                (mail.password, mail.password_file) = (self.mail_password, self.mail_password_file.map(file));
            }
        } else if has_password || [self.mail_from, self.mail_to, self.mail_username].iter().any(Option::is_some) {
            unused.push(Kind::Mail);
        }
        target(config, Kind::Webhook, self.webhook);
        match target(config, Kind::Heartbeat, self.heartbeat) {
            Some(heartbeat) => overlay!(heartbeat.every => self.heartbeat_every),
            None if self.heartbeat_every.is_some() => unused.push(Kind::Heartbeat),
            None => {}
        }

        for target in config.notify.iter_mut().flatten().map(|target| &mut target.value) {
            if target.kind != Kind::Heartbeat {
                target.level = target.level.or(self.notify_level);
            }
            if target.ca_file.is_none() && target.url.as_ref().is_some_and(|url| !url.expose().starts_with("http://")) {
                target.ca_file = self.notify_ca_file.clone().map(file);
            }
        }
        let warning = |kind: Kind| {
            let variable = kind.as_str().to_uppercase();
            place().error(format!("the --{kind}-... settings are not used without --{kind} URL (UPSBRIDGE_{variable})"))
        };
        unused.into_iter().map(warning).collect()
    }
}

/// The target that the flags of one type apply to: the file's only one of that type, or else a new one at `url`.
fn target(config: &mut ConfigSpec, kind: Kind, url: Option<Secret>) -> Option<&mut TargetSpec> {
    if config.targets().iter().filter(|target| target.kind == kind).count() != 1 {
        url.as_ref()?;
        config.notify.get_or_insert_default().push(located(TargetSpec::new(kind)));
    }
    let target = &mut config.notify.as_mut()?.iter_mut().rfind(|target| target.kind == kind)?.value;
    overlay!(target.url => url.map(located));
    Some(target)
}
