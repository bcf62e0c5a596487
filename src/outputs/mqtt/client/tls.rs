//! Verifies the broker's TLS certificate.

use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

/// Trusts a certificate that one of the given authorities has signed, or that is itself pinned.
#[derive(Debug)]
pub struct Trust {
    webpki: Arc<WebPkiServerVerifier>,
    pinned: Vec<CertificateDer<'static>>,
}

impl Trust {
    /// `None` if no certificate is usable.
    pub fn from_authorities(authorities: Vec<CertificateDer<'static>>) -> Option<Self> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(authorities);
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but it is small and builds anywhere")]
        let webpki = WebPkiServerVerifier::builder(roots.into()).build().ok()?;
        Some(Self { webpki, pinned: Vec::new() })
    }

    /// Trusts the certificates in the user's `ca_file`, which may hold the broker's own certificate.
    pub fn from_ca_file(certificates: Vec<CertificateDer<'static>>) -> Option<Self> {
        Some(Self { pinned: certificates.clone(), ..Self::from_authorities(certificates)? })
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
        match self.webpki.verify_server_cert(certificate, intermediates, name, ocsp, now) {
            // Pinning does not excuse the dates. They are checked first, so any other error means that they are valid.
            bad_dates @ Err(Error::InvalidCertificate(
                Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. },
            )) => bad_dates,
            // A pinned certificate is stronger proof than its signer and its names. The handshake proves the key.
            Err(_) if self.pinned.contains(certificate) => Ok(ServerCertVerified::assertion()),
            outcome => outcome,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.webpki.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.webpki.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.webpki.supported_verify_schemes()
    }
}
