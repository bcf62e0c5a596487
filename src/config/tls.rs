//! Reads the certificates for `mqtts://`, and those of any `ca_file`.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use rustls::ClientConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::secret_files::SecretFiles;
use super::spec::MqttSpec;
use crate::outputs::mqtt::client::Trust;
use crate::text::{InputError, Located, Text};

const MAX_FILE_BYTES: usize = 4 << 20;

pub fn client_config(spec: &Located<MqttSpec>, files: &SecretFiles) -> Result<Arc<ClientConfig>, InputError> {
    let trust = match &spec.ca_file {
        Some(file) => Trust::from_ca_file(certificates(file, files)?),
        None => Trust::from_authorities(rustls_native_certs::load_native_certs().certs),
    };
    let trust = trust.ok_or_else(|| {
        spec.place.error("there is no usable CA certificate to trust; give one as `ca_file`, or install the system's")
    })?;
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but it is small and builds anywhere")]
    let builder = ClientConfig::builder().dangerous().with_custom_certificate_verifier(Arc::new(trust));
    let config = match (&spec.cert_file, &spec.key_file) {
        (None, None) => builder.with_no_client_auth(),
        (Some(certificate), Some(key)) => {
            let secret = PrivateKeyDer::from_pem_slice(pem(key, files)?.as_bytes()).map_err(|_| {
                key.place.error(format!("{} holds no private key; it must be PEM, with no passphrase", key.0))
            })?;
            builder.with_client_auth_cert(certificates(certificate, files)?, secret).map_err(|error| {
                key.place.error(format!("the client certificate can't be used ({error}); it must be X.509 version 3, and belong to `key_file`"))
            })?
        }
        (Some(one), None) | (None, Some(one)) => {
            return Err(one.place.error("a client certificate needs both `cert_file` and `key_file`"));
        }
    };
    Ok(Arc::new(config))
}

pub fn hash_of_files(spec: &MqttSpec, files: &SecretFiles) -> u64 {
    let texts = [&spec.ca_file, &spec.cert_file, &spec.key_file].map(|file| pem(file.as_ref()?, files).ok());
    BuildHasherDefault::<DefaultHasher>::default().hash_one(texts)
}

fn pem(file: &Located<Text>, files: &SecretFiles) -> Result<String, InputError> {
    files.read(file, MAX_FILE_BYTES)
}

pub fn certificates(file: &Located<Text>, files: &SecretFiles) -> Result<Vec<CertificateDer<'static>>, InputError> {
    let found = CertificateDer::pem_slice_iter(pem(file, files)?.as_bytes()).collect::<Result<Vec<_>, _>>();
    found
        .ok()
        .filter(|found| !found.is_empty())
        .ok_or_else(|| file.place.error(format!("{} holds no certificate; it must be PEM (BEGIN CERTIFICATE)", file.0)))
}
