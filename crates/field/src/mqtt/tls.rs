//! The client's side of TLS to a broker.

use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};
use warmgrid_site::Tls;

fn certificates(path: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    let found =
        CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let found = found.map_err(|error| format!("{path}: {error}"))?;
    if found.is_empty() {
        Err(format!("{path}: there is no certificate in PEM form in it"))
    } else {
        Ok(found)
    }
}

pub(super) fn configuration(tls: &Tls) -> Result<Arc<ClientConfig>, String> {
    let mut roots = RootCertStore::empty();
    match &tls.ca_file {
        Some(path) => certificates(path)?
            .into_iter()
            .try_for_each(|it| roots.add(it))
            .map_err(|error| format!("{path}: {error}"))?,
        None => roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned()),
    }
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but NATS uses it too"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let builder = builder
        .map_err(|error| error.to_string())?
        .with_root_certificates(roots);
    let Some([certificate, key]) = &tls.identity_files else {
        return Ok(builder.with_no_client_auth().into());
    };
    let own_key = PrivateKeyDer::from_pem_file(key).map_err(|error| format!("{key}: {error}"))?;
    builder
        .with_client_auth_cert(certificates(certificate)?, own_key)
        .map(Arc::new)
        .map_err(|error| format!("{key}: {error}"))
}

/// With what a certificate needs, where the failure is one of those that home-made ones usually have.
pub(super) fn explained(error: &impl std::fmt::Display) -> String {
    const USUAL_FAULTS: [&str; 4] = [
        "UnsupportedCertVersion",
        "CaUsedAsEndEntity",
        "not valid for",
        "NotValidForName",
    ];
    let text = error.to_string();
    if USUAL_FAULTS.iter().any(|fault| text.contains(fault)) {
        format!(
            "{text}; the broker's certificate needs version 3, `CA:FALSE`, and its host as a `subjectAltName`, \
             and must be signed by the authority in `ca_file`"
        )
    } else {
        text
    }
}
