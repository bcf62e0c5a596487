//! Describes a failed connection: its cause, and its fix. A library's own text may quote the URL, so none is passed on.

use std::io::{self, ErrorKind};

use rustls::CertificateError;

pub const NO_ANSWER: &str = "it does not answer; check the address, the network and the firewall";
pub const NO_SUCH_HOST: &str = "its host name can't be resolved; check the name and the name server";
pub const CLOSED: &str = "it closed the connection; check the port, and whether it uses TLS";

pub fn explain_io(error: &io::Error) -> String {
    if let Some(error) = error.get_ref().and_then(|inner| inner.downcast_ref()) {
        return explain_tls(error).into();
    }
    match error.kind() {
        ErrorKind::ConnectionRefused => {
            "connection refused; check that it runs, and the port (in a container, localhost is the container itself)"
        }
        ErrorKind::TimedOut | ErrorKind::WouldBlock => NO_ANSWER,
        ErrorKind::UnexpectedEof
        | ErrorKind::ConnectionReset
        | ErrorKind::ConnectionAborted
        | ErrorKind::BrokenPipe => CLOSED,
        // The standard library has no kind for a failed lookup.
        _ if error.to_string().contains("lookup address") => NO_SUCH_HOST,
        kind => return format!("{kind}; check the network"),
    }
    .into()
}

pub fn explain_tls(error: &rustls::Error) -> &'static str {
    let rustls::Error::InvalidCertificate(certificate) = error else {
        return "TLS failed; check that this port uses TLS from the start, as https:// and smtps:// need";
    };
    match certificate {
        CertificateError::UnknownIssuer | CertificateError::BadSignature => {
            "its certificate is not trusted; give the CA that signed it as `ca_file`"
        }
        CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. } => {
            "its certificate is for another host name; use a name from its subjectAltName in the URL"
        }
        CertificateError::Expired
        | CertificateError::ExpiredContext { .. }
        | CertificateError::NotValidYet
        | CertificateError::NotValidYetContext { .. } => {
            "its certificate has expired or is not valid yet; renew it, or correct this machine's clock"
        }
        _ => {
            "its certificate is refused; it needs a subjectAltName and must not be a CA's own (CA:FALSE), and `ca_file` must hold it or its CA"
        }
    }
}
