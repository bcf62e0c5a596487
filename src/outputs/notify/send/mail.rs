//! Delivers a mail. It drives lettre's connection step by step, because a refusal means something else at each step.

use std::error::Error as _;
use std::time::{Duration, SystemTime};

use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::transport::smtp::Error;
use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS};
use lettre::transport::smtp::client::{Certificate, CertificateStore, SmtpConnection, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::ClientId;
use lettre::transport::smtp::response::Response;
use rustls::RootCertStore;

use super::explain::{CLOSED, NO_ANSWER, explain_io};
use super::{header_text, trusted};
use crate::outputs::notify::message::Message;
use crate::outputs::notify::retries::{Failure, FailureKind};
use crate::outputs::notify::settings::MailServer;
use crate::text::one_line;

/// For each step. Some servers delay their greeting, or scan a mail before they accept it.
const TIMEOUT: Duration = Duration::from_secs(30);
const QUIT_TIMEOUT: Duration = Duration::from_secs(1);
/// In Unix seconds. lettre panics on a date before 1970 or after 9999.
const MAX_DATE: i64 = 253_402_300_799;
const NOT_SMTP: &str = "its answer is not SMTP; check the host and the port";
const MAX_REPLY_CHARACTERS: usize = 160;

/// `only_for` has the addresses that are left, if the others have got this mail already.
pub fn send(server: &MailServer, message: &Message, only_for: Option<&[String]>) -> Result<String, Failure> {
    let mail = compose(server, message)
        .map_err(|error| Failure::new(FailureKind::MessageRefused, format!("the mail can't be made: {error}")))?;
    let mut connection = connect(server)?;
    let outcome = log_in(&mut connection, server).and_then(|()| transfer(&mut connection, server, &mail, only_for));
    let _may_be_closed = connection.set_timeout(Some(QUIT_TIMEOUT));
    connection.abort();
    outcome
}

fn compose(server: &MailServer, message: &Message) -> Result<Vec<u8>, lettre::error::Error> {
    let builder = lettre::Message::builder()
        .from(server.from.clone())
        .subject(header_text(&message.title))
        .date(SystemTime::UNIX_EPOCH + Duration::from_secs(message.time.as_second().clamp(0, MAX_DATE).unsigned_abs()))
        .message_id(Some(format!("<{:032x}@{}>", fastrand::u128(..), server.from.email.domain())))
        // RFC 3834: no out-of-office reply is sent to such a mail.
        .raw_header(HeaderValue::new(HeaderName::new_from_ascii_str("Auto-Submitted"), "auto-generated".into()))
        .header(ContentType::TEXT_PLAIN);
    let builder = server.to.iter().cloned().fold(builder, |builder, recipient| builder.to(recipient));
    Ok(builder.body(message.text.clone())?.formatted())
}

fn connect(server: &MailServer) -> Result<SmtpConnection, Failure> {
    let failed = |error| failure(&error, FailureKind::TargetRefuses, "the connection", "");
    let tls = if server.starts_with_tls { Some(tls_parameters(server).map_err(failed)?) } else { None };
    let (address, name) = ((server.host.as_str(), server.port), own_name());
    let mut connection = SmtpConnection::connect(address, Some(TIMEOUT), &name, tls.as_ref(), None).map_err(failed)?;
    if connection.can_starttls() {
        connection.starttls(&tls_parameters(server).map_err(failed)?, &name).map_err(failed)?;
    }
    Ok(connection)
}

fn tls_parameters(server: &MailServer) -> Result<TlsParameters, Error> {
    let mut builder = TlsParameters::builder(server.host.clone()).certificate_store(CertificateStore::None);
    // lettre would fail on a single unusable certificate among the system's.
    for root in trusted(&server.authorities).into_iter().filter(|root| RootCertStore::empty().add(root.clone()).is_ok())
    {
        builder = builder.add_root_certificate(Certificate::from_der(root.to_vec())?);
    }
    builder.build_rustls()
}

/// The name for `EHLO`. Some servers refuse one without a dot, so lettre's address literal stands in for that.
fn own_name() -> ClientId {
    let name = rustix::system::uname().nodename().to_string_lossy().into_owned();
    let is_valid = name.contains('.') && name.chars().all(|c| c.is_ascii_alphanumeric() || ".-".contains(c));
    if is_valid { ClientId::Domain(name) } else { ClientId::default() }
}

fn log_in(connection: &mut SmtpConnection, server: &MailServer) -> Result<(), Failure> {
    let Some((username, password)) = &server.login else { return Ok(()) };
    let refuse = |cause: &str| Err(Failure::new(FailureKind::TargetRefuses, cause));
    if !connection.is_encrypted() {
        return refuse(
            "it offers no STARTTLS, and the password is never sent without TLS; use smtps:// or port 587, or remove the login",
        );
    }
    if connection.server_info().get_auth_mechanism(DEFAULT_MECHANISMS).is_none() {
        return refuse("it offers no login by password (PLAIN or LOGIN); use its submission port, or remove the login");
    }
    let Err(error) = connection.auth(DEFAULT_MECHANISMS, &Credentials::new(username.clone(), password.expose().into()))
    else {
        return Ok(());
    };
    // The reply's text is left out, since it may repeat what was sent.
    match error.status() {
        Some(code) if error.is_permanent() => {
            refuse(&format!("it refused the login with {code}; check the username and the password"))
        }
        Some(code) => Err(Failure::temporary(format!("it can't check the login at present ({code})"))),
        None => Err(failure(&error, FailureKind::TargetRefuses, "the login", "")),
    }
}

fn transfer(
    connection: &mut SmtpConnection,
    server: &MailServer,
    mail: &[u8],
    only_for: Option<&[String]>,
) -> Result<String, Failure> {
    let refused_mail = |error| failure(&error, FailureKind::MessageRefused, "the mail", "");
    connection.command(Mail::new(Some(server.from.email.clone()), Vec::new())).map_err(|error| {
        failure(&error, FailureKind::TargetRefuses, "the sender", "; check `from`, and whether it needs a login")
    })?;

    let (mut is_any_accepted, mut refusals) = (false, Vec::new());
    for address in
        server.to.iter().map(|to| &to.email).filter(|to| only_for.is_none_or(|rest| rest.contains(&to.to_string())))
    {
        let advice = "; check `to`, and whether it needs a login";
        match connection.command(Rcpt::new(address.clone(), Vec::new())) {
            Ok(_) => is_any_accepted = true,
            Err(error) if error.status().is_none() => return Err(refused_mail(error)),
            Err(error) => refusals.push((
                address.to_string(),
                failure(&error, FailureKind::TargetRefuses, &format!("the recipient {address}"), advice),
            )),
        }
    }
    // If any recipient may be tried again, that is what counts.
    refusals.sort_by_key(|(_, refusal)| !refusal.is_temporary());
    if let Some((_, refusal)) = refusals.first().filter(|_| !is_any_accepted) {
        return Err(refusal.clone());
    }
    // lettre takes any 2xx or 3xx reply for a success, but each of these two steps has only one that is.
    let only = |code, reply: Response| if reply.has_code(code) { Ok(reply) } else { Err(Failure::temporary(NOT_SMTP)) };
    only(354, connection.command(Data).map_err(refused_mail)?)?;
    let reply = only(250, connection.message(mail).map_err(refused_mail)?)?;
    let Some(cause) = refusals.first().map(|(_, refusal)| refusal.cause.clone()) else {
        return Ok(format!("{} {}", reply.code(), shortened(reply.first_line().unwrap_or_default())));
    };
    let retry_for =
        refusals.into_iter().filter(|(_, refusal)| refusal.is_temporary()).map(|(address, _)| address).collect();
    Err(Failure::new(FailureKind::Partial { retry_for }, cause))
}

/// `if_permanent` is what a 5xx reply to `subject` means, and `advice` continues its text.
fn failure(error: &Error, if_permanent: FailureKind, subject: &str, advice: &str) -> Failure {
    let reply = shortened(&error.source().map(ToString::to_string).unwrap_or_default());
    match (error.status(), error.source().and_then(|source| source.downcast_ref())) {
        (Some(code), _) if error.is_permanent() => {
            Failure::new(if_permanent, format!("it refused {subject} with \"{code} {reply}\"{advice}"))
        }
        (Some(code), _) => Failure::temporary(format!("it put {subject} off with \"{code} {reply}\"")),
        (None, Some(error)) => Failure::temporary(match explain_io(error).as_str() {
            NO_ANSWER => format!("{NO_ANSWER}; on port 465, the URL must start with smtps://"),
            cause => cause.into(),
        }),
        (None, None) if reply.contains("incomplete") => Failure::temporary(CLOSED),
        (None, None) => Failure::temporary(NOT_SMTP),
    }
}

fn shortened(reply: &str) -> String {
    one_line(&reply.chars().take(MAX_REPLY_CHARACTERS).collect::<String>())
}
