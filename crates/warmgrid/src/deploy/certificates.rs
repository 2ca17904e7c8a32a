//! The NATS server's certificate, and the authority that signs it.

use std::path::Path;

use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose,
};

use super::write_mounted;
use crate::failure::{Failure, Outcome};
use crate::files;
use crate::outputs::{self, PRIVATE, PUBLIC};

/// What has become of the certificates.
#[derive(PartialEq)]
pub(super) enum Change {
    None,
    /// Everything is new.
    Made,
    Renewed,
}

/// Its name is made from its key, so that a renewal needs only that.
fn authority(key: &KeyPair) -> CertificateParams {
    let mut authority = CertificateParams::default();
    let last_bytes: Vec<u8> = key.public_key_raw().iter().rev().take(4).copied().collect();
    let mark = data_encoding::HEXLOWER.encode(&last_bytes);
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    authority.distinguished_name.push(
        DnType::CommonName,
        format!("Warmgrid district authority {mark}"),
    );
    authority
}

/// Its key and its certificate.
fn server(hosts: &[String], authority_key: KeyPair) -> Result<[String; 2], rcgen::Error> {
    let key = KeyPair::generate()?;
    let usual = ["nats", "localhost", "127.0.0.1"].map(String::from);
    let mut server = CertificateParams::new([&usual, hosts].concat())?;
    server
        .distinguished_name
        .push(DnType::CommonName, "Warmgrid NATS server");
    server.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
    server.use_authority_key_identifier_extension = true;
    let signed = server.signed_by(&key, &Issuer::new(authority(&authority_key), authority_key))?;
    Ok([key.serialize_pem(), signed.pem()])
}

/// A renewed certificate keeps the names of the last.
pub(super) fn provide(secrets: &Path, mut hosts: Vec<String>, renews: bool) -> Outcome<Change> {
    let trusted = secrets.join("ca.pem");
    let key_file = secrets.join("ca.key");
    let names_file = secrets.join("nats.names");
    let named = std::fs::read_to_string(&names_file).unwrap_or_default();
    let change = match (trusted.exists(), renews, key_file.exists()) {
        (false, ..) => Change::Made,
        (true, true, true) => Change::Renewed,
        (true, true, false) => {
            let remedy =
                "it is missing; restore it, or delete ca.pem to begin with a new authority";
            return Err(Failure::in_file(&key_file, remedy));
        }
        (true, false, _) => {
            let unnamed = hosts
                .iter()
                .find(|host| named.lines().all(|name| name != *host));
            let refusal = |host| {
                Failure::in_file(
                    &secrets.join("nats.pem"),
                    format!("the certificate is not for {host}; add --renew"),
                )
            };
            return unnamed.map_or(Ok(Change::None), |host| Err(refusal(host)));
        }
    };
    hosts.extend(named.lines().map(str::to_owned));
    hosts.sort();
    hosts.dedup();
    let key = match change {
        Change::Renewed => KeyPair::from_pem(&files::read_secret(&key_file)?)
            .map_err(|error| Failure::in_file(&key_file, error))?,
        _ => KeyPair::generate().map_err(Failure::trouble)?,
    };
    let key_pem = key.serialize_pem();
    let own = authority(&key)
        .self_signed(&key)
        .map_err(Failure::trouble)?;
    let [server_key, certificate] =
        server(&hosts, key).map_err(|error| Failure::Input(format!("--nats-host: {error}")))?;
    if change == Change::Made {
        write_mounted(&trusted, &own.pem())?;
        outputs::write_file(&key_file, key_pem.as_bytes(), PRIVATE)?;
    }
    write_mounted(&secrets.join("nats.key"), &server_key)?;
    write_mounted(&secrets.join("nats.pem"), &certificate)?;
    outputs::write_file(&names_file, hosts.join("\n").as_bytes(), PUBLIC)?;
    Ok(change)
}
