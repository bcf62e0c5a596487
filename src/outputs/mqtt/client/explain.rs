//! Describes a failed connection to the user: its cause, and its fix.

use std::io::{self, ErrorKind};

use mqtt5_protocol::ReasonCode;
use rustls::{AlertDescription, CertificateError};

use super::Failure;
use crate::outputs::mqtt::Broker;

const NO_RESPONSE: &str = "it does not answer; check the address, the firewall and the broker's load";

/// Describes a connection that the broker never accepted.
pub fn explain(failure: &Failure, broker: &Broker) -> String {
    format!("can't connect to the broker at {broker}: {}", cause(failure, broker))
}

/// Describes the loss of an accepted connection.
pub fn explain_loss(failure: &Failure, broker: &Broker) -> String {
    let cause =
        if matches!(failure, Failure::Closed) { "it closed the connection".into() } else { cause(failure, broker) };
    format!("lost the broker at {broker}: {cause}")
}

/// The name of a reason code in plain text: `NotAuthorized` gives "not authorized".
pub fn reason_text(reason: ReasonCode) -> String {
    let name = format!("{reason:?}").replace("QoS", "Qos");
    let words: String = name.chars().flat_map(|c| c.is_uppercase().then_some(' ').into_iter().chain([c])).collect();
    words.trim_start().to_lowercase()
}

fn cause(failure: &Failure, broker: &Broker) -> String {
    match failure {
        Failure::Refused(ReasonCode::BadUsernameOrPassword | ReasonCode::NotAuthorized) => {
            match &broker.credentials.login {
                Some(login) => format!(
                    "it refused the login of `{}`; check the username and the password, and that the login may publish under {}/",
                    login.username, broker.base_topic
                ),
                None => "it wants a login; give a username and a password".into(),
            }
        }
        Failure::Refused(ReasonCode::ClientIdentifierNotValid) => {
            "it refused the client id; set `client_id` to one that it allows".into()
        }
        Failure::Refused(ReasonCode::Banned) => {
            "it has banned this client; lift the ban on this login, client id or address in the broker".into()
        }
        Failure::Refused(reason) => {
            format!("it refused the connection ({}); see the broker's log", reason_text(*reason))
        }
        Failure::Disconnected(ReasonCode::Success) => "it closed the connection".into(),
        Failure::Disconnected(reason) => format!("it closed the connection ({})", reason_text(*reason)),
        Failure::Timeout => NO_RESPONSE.into(),
        Failure::Closed => closed(broker),
        Failure::Unreachable(error) | Failure::Io(error) => explain_io(error, broker),
        Failure::Malformed(detail) => {
            format!(
                "what it sent is not MQTT ({detail}); check that the URL is an MQTT broker's, and mqtts:// if it uses TLS"
            )
        }
    }
}

fn closed(broker: &Broker) -> String {
    match broker.credentials.tls {
        Some(_) => "it closed the connection; check that this port uses TLS, and whether it wants a client certificate (`cert_file`, `key_file`)".into(),
        None => "it closed the connection; if this port uses TLS, start the URL with mqtts://".into(),
    }
}

fn explain_io(error: &io::Error, broker: &Broker) -> String {
    if let Some(error) = error.get_ref().and_then(|inner| inner.downcast_ref()) {
        return explain_tls(error, broker);
    }
    match error.kind() {
        ErrorKind::ConnectionRefused => {
            "connection refused; check that the broker runs and listens there (in a container, localhost is the container itself)".into()
        }
        ErrorKind::TimedOut => NO_RESPONSE.into(),
        kind if matches!(Failure::from(io::Error::from(kind)), Failure::Closed) => closed(broker),
        _ => format!("{error}; check the host name and the network"),
    }
}

fn explain_tls(error: &rustls::Error, broker: &Broker) -> String {
    let certificate = match error {
        rustls::Error::InvalidCertificate(certificate) => certificate,
        rustls::Error::AlertReceived(AlertDescription::CertificateRequired) => {
            return "it wants a client certificate; set `cert_file` and `key_file`".into();
        }
        rustls::Error::AlertReceived(alert) => {
            return format!(
                "it refused the TLS handshake ({alert:?}); check `cert_file` and `key_file` against the broker's CA, and that its own key is not P-521, which the bridge lacks"
            );
        }
        other => return format!("TLS failed ({other}); if this port has no TLS, start the URL with mqtt://"),
    };
    // rustls has no variants for the first two cases, so they are matched by their text.
    let detail = format!("{certificate:?}");
    match certificate {
        _ if detail.contains("UnsupportedCertVersion") => {
            "its certificate is X.509 version 1, which is refused; issue it again with a subjectAltName extension, which makes it version 3".into()
        }
        _ if detail.contains("CaUsedAsEndEntity") => {
            "its certificate is self-signed, and not trusted; give that very certificate as `ca_file`".into()
        }
        CertificateError::UnknownIssuer | CertificateError::BadSignature => "its certificate is not trusted; give it, or the CA that signed it, as `ca_file`".into(),
        CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. } => {
            format!("its certificate is not for the host name `{}`; use a name from its subjectAltName in the URL, or add this one to it", broker.host)
        }
        CertificateError::Expired | CertificateError::ExpiredContext { .. } => {
            "its certificate has expired; renew it, or correct this machine's clock".into()
        }
        other => format!("its certificate is refused ({other}); renew it, and check this machine's clock"),
    }
}
