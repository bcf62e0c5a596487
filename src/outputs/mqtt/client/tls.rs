//! Which brokers to trust.

use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

/// Those whose certificate is signed by one of the given ones, or is one of them.
#[derive(Debug)]
pub struct Trust {
    usual: Arc<WebPkiServerVerifier>,
    pinned: Vec<CertificateDer<'static>>,
}

impl Trust {
    /// `None` if no certificate is usable.
    pub fn in_authorities(authorities: Vec<CertificateDer<'static>>) -> Option<Self> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(authorities);
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but it is small and builds anywhere")]
        let usual = WebPkiServerVerifier::builder(roots.into()).build().ok()?;
        Some(Self { usual, pinned: Vec::new() })
    }

    /// The user's own choice, which may hold the broker's certificate itself.
    pub fn in_chosen(certificates: Vec<CertificateDer<'static>>) -> Option<Self> {
        Some(Self { pinned: certificates.clone(), ..Self::in_authorities(certificates)? })
    }
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        use CertificateError::*;
        match self.usual.verify_server_cert(certificate, intermediates, name, ocsp, now) {
            // The dates are checked first, so any other fault leaves them in order.
            untimely @ Err(Error::InvalidCertificate(
                Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. },
            )) => untimely,
            // The very certificate is a stronger proof than its signer and its names. The handshake proves the key.
            Err(_) if self.pinned.contains(certificate) => Ok(ServerCertVerified::assertion()),
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}
