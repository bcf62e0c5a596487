//! The cause of a failed connection, and its fix.

use std::io::{self, ErrorKind};

use rumqttc::{ConnectReturnCode, ConnectionError, StateError, TlsError};
use rustls::{AlertDescription, CertificateError};

use super::Broker;

pub fn explain(error: &ConnectionError, broker: &Broker) -> String {
    match error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized,
        ) => match &broker.login {
            Some((username, _)) => format!("it refused the login of `{username}`; check the username and the password"),
            None => "it wants a login; give a username and a password".into(),
        },
        ConnectionError::ConnectionRefused(code) => {
            format!("it refused the connection ({code:?}); see the broker's log")
        }
        ConnectionError::NetworkTimeout
        | ConnectionError::FlushTimeout
        | ConnectionError::MqttState(StateError::AwaitPingResp) => {
            "it does not answer; check the address, the firewall and the broker's load".into()
        }
        ConnectionError::Tls(TlsError::TLS(error)) => explain_tls(error, broker),
        ConnectionError::Io(error)
        | ConnectionError::Tls(TlsError::Io(error))
        | ConnectionError::MqttState(StateError::Io(error) | StateError::Deserialization(rumqttc::Error::Io(error))) => {
            explain_io(error, broker)
        }
        ConnectionError::MqttState(StateError::ConnectionAborted) => closed(broker),
        other => format!("{other}; check that the URL is an MQTT broker's, and mqtts:// if it uses TLS"),
    }
}

fn closed(broker: &Broker) -> String {
    match broker.tls {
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
        ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted | ErrorKind::UnexpectedEof | ErrorKind::BrokenPipe => closed(broker),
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
                "it refused the TLS handshake ({alert:?}); check `cert_file` and `key_file` against the broker's CA"
            );
        }
        other => return format!("TLS failed ({other}); if this port has no TLS, start the URL with mqtt://"),
    };
    // These two have no variant of their own.
    let detail = format!("{certificate:?}");
    match certificate {
        _ if detail.contains("UnsupportedCertVersion") => {
            "its certificate is X.509 version 1, which is refused; issue it again with a subjectAltName extension, which makes it version 3".into()
        }
        _ if detail.contains("CaUsedAsEndEntity") => {
            "its certificate is a self-signed CA certificate; sign a separate server certificate with that CA, and give the CA as `ca_file`".into()
        }
        CertificateError::UnknownIssuer | CertificateError::BadSignature => "its certificate is not trusted; give the CA that signed it as `ca_file`".into(),
        CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. } => {
            format!("its certificate is not for the host name `{}`; use a name from its subjectAltName in the URL, or add this one to it", broker.host)
        }
        CertificateError::Expired | CertificateError::ExpiredContext { .. } => {
            "its certificate has expired; renew it, or correct this machine's clock".into()
        }
        other => format!("its certificate is refused ({other}); renew it, and check this machine's clock"),
    }
}
