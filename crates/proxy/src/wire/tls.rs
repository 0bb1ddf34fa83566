//! The listener's certificate, and those that origins are trusted by.

use std::path::Path;
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

pub(crate) fn load(certificate: &Path, key: &Path) -> Result<Arc<ServerConfig>, String> {
    let chain =
        CertificateDer::pem_file_iter(certificate).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let chain = chain.map_err(|error| {
        format!("the TLS certificate {} cannot be read: {error}", certificate.display())
    })?;
    // The parser's own message can quote a line of the key.
    let key = PrivateKeyDer::from_pem_file(key)
        .map_err(|_| format!("{} is not a readable PEM private key", key.display()))?;
    let builder = ServerConfig::builder_with_provider(focalis_origin::install_tls_provider())
        .with_safe_default_protocol_versions();
    let config =
        builder.and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key));
    let mut config =
        config.map_err(|error| format!("the TLS certificate and key cannot be used: {error}"))?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(Arc::new(config))
}

/// The text of a PEM file, once it is known to hold certificates that can be trusted.
pub(crate) fn read_roots(file: &Path) -> Result<Vec<u8>, String> {
    let text = std::fs::read(file)
        .map_err(|error| format!("{} cannot be read: {error}", file.display()))?;
    let certificates: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&text).collect();
    match rustls::RootCertStore::empty().add_parsable_certificates(certificates.unwrap_or_default())
    {
        (1.., 0) => Ok(text),
        _ => Err(format!("{} is not a PEM file of certificates", file.display())),
    }
}
