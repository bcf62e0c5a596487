//! Validates the targets under `notify`. A URL may hold a token, so no error or warning repeats any of it.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use lettre::message::{Mailbox, Mailboxes};
use ring::digest::{SHA256, digest};
use ureq::http::{HeaderValue, Uri};

use super::secret_files::SecretFiles;
use super::spec::TargetSpec;
use super::url::ServerUrl;
use super::{password, tls};
use crate::mapping::Severity;
use crate::outputs::notify::{Authorities, Endpoint, Kind, MailServer, Target, Transport};
use crate::text::{InputError, Located, Secret, Text, excerpt};

/// Each may keep a thread and a connection waiting.
const MAX_TARGETS: usize = 32;
/// RFC 5321 has every server take this many.
const MAX_RECIPIENTS: usize = 100;
const DEFAULT_HEARTBEAT_PERIOD: Duration = Duration::from_secs(60);

pub fn targets(
    specs: &[Located<TargetSpec>],
    files: &SecretFiles,
    warnings: &mut Vec<InputError>,
) -> Result<Vec<Arc<Target>>, InputError> {
    if let Some(extra) = specs.get(MAX_TARGETS) {
        return Err(extra
            .place
            .error(format!("`notify` takes at most {MAX_TARGETS} targets; one mail target can have many recipients")));
    }
    let mut targets: Vec<Arc<Target>> = Vec::new();
    for (number, spec) in (1..).zip(specs) {
        let target = target(number, spec, files, warnings)?;
        if let Some(twin) = targets.iter().find(|other| other.key == target.key) {
            return Err(spec
                .place
                .error(format!("this is the same as target {} of `notify`; remove one of the two", twin.number)));
        }
        targets.push(Arc::new(target));
    }
    Ok(targets)
}

fn target(
    number: usize,
    spec: &Located<TargetSpec>,
    files: &SecretFiles,
    warnings: &mut Vec<InputError>,
) -> Result<Target, InputError> {
    let kind = spec.kind;
    check_keys(spec)?;
    let example = if kind == Kind::Mail { "smtp://mail.example.org:587" } else { "https://example.org/..." };
    let written = spec
        .url
        .as_ref()
        .ok_or_else(|| spec.place.error(format!("the {kind} target has no `url`; give it as {example}")))?;
    let text = written.expose().trim();
    if password::is_variable(text) || password::is_quoted(text) {
        return Err(written
            .place
            .error("the URL has quotes or an unexpanded variable in it; write it out, with nothing around it"));
    }
    let invalid =
        || written.place.error(format!("the {kind} target's URL is invalid; give it as {example}, with no spaces"));
    let needed_by = format!("the {kind} target {number}");

    // The identity leaves the login out, so that a target keeps its unsent messages when its password is mended.
    let (url, identity, transport) = if kind == Kind::Mail {
        let url = ServerUrl::parse(text)
            .filter(|url| matches!(url.scheme.as_deref(), None | Some("smtp" | "smtps")))
            .ok_or_else(invalid)?;
        let (from, to) = (sender(spec, &url)?, recipients(spec)?);
        let addresses: Vec<String> = to.iter().map(|to| to.email.to_string()).collect();
        let identity = format!("{} {}", url.host, addresses.join(","));
        let server = files.or_wait(&needed_by, || mail_server(spec, &url, from, to, files, warnings))?;
        (url, identity, server.map(|server| Transport::Smtp(Box::new(server))))
    } else {
        let (url, address) = http_url(text, kind).ok_or_else(invalid)?;
        if kind == Kind::Ntfy && !has_topic(&address) {
            let cause = "the ntfy URL must end in a topic of up to 64 letters, digits, _ and -, as in https://ntfy.sh/ups-k3v9x2";
            return Err(written.place.error(cause));
        }
        if kind == Kind::Ntfy && address.path().ends_with("/YOUR-TOPIC") {
            let cause =
                "YOUR-TOPIC is the manual's example, which anyone can read; choose a topic that nobody can guess";
            warnings.push(written.place.error(cause));
        }
        let endpoint = files.or_wait(&needed_by, || endpoint(spec, &url, &address, files, warnings))?;
        (url, address.to_string(), endpoint.map(Transport::Http))
    };
    let hash = digest(&SHA256, format!("{kind} {identity}").as_bytes());
    Ok(Target {
        key: hash.as_ref().iter().take(8).map(|byte| format!("{byte:02x}")).collect::<String>().into(),
        number,
        kind,
        domain: domain_of(&url.host),
        level: spec.level.unwrap_or(Severity::Warning),
        every: spec.every.map_or(DEFAULT_HEARTBEAT_PERIOD, |every| every.0),
        transport,
    })
}

/// Refuses a key that this type has no use for.
fn check_keys(spec: &Located<TargetSpec>) -> Result<(), InputError> {
    let (is_mail, is_heartbeat) = (spec.kind == Kind::Mail, spec.kind == Kind::Heartbeat);
    let misplaced = [
        ("level", spec.level.is_some() && is_heartbeat),
        ("every", spec.every.is_some() && !is_heartbeat),
        ("token", spec.token.is_some() && is_mail),
        ("token_file", spec.token_file.is_some() && is_mail),
        ("from", spec.from.is_some() && !is_mail),
        ("to", spec.to.is_some() && !is_mail),
    ];
    match misplaced.iter().find(|(_, is_misplaced)| *is_misplaced) {
        Some((key, _)) => {
            Err(spec.place.error(format!("a target of the type {} has no `{key}`; remove it", spec.kind)))
        }
        None => Ok(()),
    }
}

/// The URL's host and login, and the URL without that login.
fn http_url(text: &str, kind: Kind) -> Option<(ServerUrl, Uri)> {
    let (scheme, rest) = text.split_once("://").unwrap_or(("https", text));
    let (authority, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let (scheme, url) = (scheme.to_ascii_lowercase(), ServerUrl::parse(authority)?);
    let (path, query) = path.split_at(path.find('?').unwrap_or(path.len()));
    // ntfy answers 404 to a topic with a slash behind it.
    let path = if kind == Kind::Ntfy { path.trim_end_matches('/') } else { path };
    let port = url.port.map(|port| format!(":{port}")).unwrap_or_default();
    let address = format!("{scheme}://{}{port}{path}{query}", url.host).parse().ok()?;
    ["http", "https"].contains(&scheme.as_str()).then_some((url, address))
}

fn has_topic(address: &Uri) -> bool {
    let topic = address.path().rsplit('/').next().unwrap_or_default();
    (1..=64).contains(&topic.len()) && topic.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
}

/// Some services put the token into the host name's first part.
fn domain_of(host: &str) -> String {
    let is_address = host.starts_with('[') || host.parse::<IpAddr>().is_ok();
    let parts: Vec<&str> = host.trim_end_matches('.').split('.').collect();
    if is_address { host.into() } else { parts[parts.len().saturating_sub(2)..].join(".") }
}

fn endpoint(
    spec: &Located<TargetSpec>,
    url: &ServerUrl,
    address: &Uri,
    files: &SecretFiles,
    warnings: &mut Vec<InputError>,
) -> Result<Endpoint, InputError> {
    if let Some(file) = spec.ca_file.as_ref().filter(|_| address.scheme_str() != Some("https")) {
        return Err(file.place.error("`ca_file` is only used with TLS; start the URL with https://"));
    }
    let token = password::secret_given_or_read("token", spec.token.as_ref(), spec.token_file.as_ref(), files)?;
    let token = token.map(|token| Secret::new(token.expose().trim()));
    warnings.extend(token.as_ref().and_then(|token| warning("the token", token, spec.token_file.as_ref(), spec)));
    let authorization = match (token, login(spec, url, files, warnings)?) {
        (Some(_), Some(_)) => return Err(spec.place.error("give a token, or a username and a password, not both")),
        (Some(token), None) => {
            Some(format!("Bearer {}", token.expose().strip_prefix("Bearer ").unwrap_or(token.expose())))
        }
        (None, Some((username, password))) => {
            Some(format!("Basic {}", STANDARD.encode(format!("{username}:{}", password.expose()))))
        }
        (None, None) => None,
    };
    if authorization.as_ref().is_some_and(|value| !value.is_ascii() || HeaderValue::from_str(value).is_err()) {
        return Err(spec.place.error("the token has a character that HTTP can't carry; copy it again, on one line"));
    }
    Ok(Endpoint {
        url: Secret::new(address.to_string()),
        authorization: authorization.map(Secret::new),
        authorities: authorities(spec, files)?,
    })
}

fn mail_server(
    spec: &Located<TargetSpec>,
    url: &ServerUrl,
    from: Mailbox,
    to: Vec<Mailbox>,
    files: &SecretFiles,
    warnings: &mut Vec<InputError>,
) -> Result<MailServer, InputError> {
    let (login, starts_with_tls) = (login(spec, url, files, warnings)?, url.scheme.as_deref() == Some("smtps"));
    if login.as_ref().is_some_and(|(_, password)| password.expose().is_empty()) {
        return Err(spec.place.error("the mail login has no password; give `password` or `password_file`"));
    }
    let port = match (url.port, starts_with_tls, &login) {
        (Some(465), false, _) => {
            return Err(spec.place.error("port 465 uses TLS from the start; start the URL with smtps://"));
        }
        (Some(port), ..) => port,
        (None, true, _) => 465,
        (None, false, Some(_)) => 587,
        (None, false, None) => 25,
    };
    let host = url.host.trim_matches(['[', ']']).into();
    Ok(MailServer { host, port, starts_with_tls, login, from, to, authorities: authorities(spec, files)? })
}

fn login(
    spec: &Located<TargetSpec>,
    url: &ServerUrl,
    files: &SecretFiles,
    warnings: &mut Vec<InputError>,
) -> Result<Option<(String, Secret)>, InputError> {
    let password = password::given_or_read(spec.password.as_ref(), spec.password_file.as_ref(), files)?;
    warnings.extend(password.as_ref().and_then(|it| warning("the password", it, spec.password_file.as_ref(), spec)));
    match (username(spec, url), password.or(url.password.clone())) {
        (Some(username), password) => Ok(Some((username, password.unwrap_or_default()))),
        // ntfy takes an access token as the password of an empty user name.
        (None, Some(password)) if spec.kind == Kind::Ntfy && url.password.is_some() => {
            Ok(Some((String::new(), password)))
        }
        (None, Some(_)) => Err(spec.place.error("the target's password needs a `username`")),
        (None, None) => Ok(None),
    }
}

fn username(spec: &TargetSpec, url: &ServerUrl) -> Option<String> {
    spec.username.as_ref().map(|name| name.0.clone()).or(url.username.clone())
}

fn warning(
    subject: &str,
    secret: &Secret,
    file: Option<&Located<Text>>,
    spec: &Located<TargetSpec>,
) -> Option<InputError> {
    password::warning(
        &format!("{subject} of the {} target", spec.kind),
        secret,
        "messages may be refused",
        file,
        &spec.place,
    )
}

fn authorities(spec: &TargetSpec, files: &SecretFiles) -> Result<Authorities, InputError> {
    spec.ca_file.as_ref().map(|file| tls::certificates(file, files)).transpose()
}

/// Most providers want the login's own address as the sender.
fn sender(spec: &Located<TargetSpec>, url: &ServerUrl) -> Result<Mailbox, InputError> {
    let senders = match &spec.from {
        Some(from) => mailboxes(from).map_err(|cause| from.place.error(cause))?,
        None => username(spec, url).and_then(|name| mailboxes(&name).ok()).unwrap_or_default(),
    };
    let [sender] = <[Mailbox; 1]>::try_from(senders)
        .map_err(|_| spec.place.error("the mail target needs one `from`, as in ups@example.org"))?;
    Ok(sender)
}

fn recipients(spec: &Located<TargetSpec>) -> Result<Vec<Mailbox>, InputError> {
    let mut all: Vec<Mailbox> = Vec::new();
    if let Some(to) = &spec.to {
        for item in &to.0 {
            all.extend(mailboxes(item).map_err(|cause| to.place.error(cause))?);
        }
    }
    if !(1..=MAX_RECIPIENTS).contains(&all.len()) {
        return Err(spec.place.error(format!(
            "the mail target needs 1 to {MAX_RECIPIENTS} addresses under `to`, as in [it@example.org]"
        )));
    }
    Ok(all)
}

/// One text may hold several addresses, as a flag's value does. Outlook separates them with semicolons.
fn mailboxes(text: &str) -> Result<Vec<Mailbox>, String> {
    let list = text.replace(';', ",").trim_matches([',', ' ']).parse::<Mailboxes>().ok().map(Vec::from);
    let is_usable = |mailbox: &Mailbox| mailbox.email.to_string().is_ascii();
    list.filter(|list| !text.contains(char::is_control) && list.iter().all(is_usable)).ok_or_else(|| {
        format!(
            "`{}` is not a mail address; write it in ASCII, as it@example.org or \"IT <it@example.org>\"",
            excerpt(text)
        )
    })
}
