//! The NATS server's users, configuration and certificates.

use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair, KeyUsagePurpose,
};
use serde_json::json;
use warmgrid_node::lease_bucket;
use warmgrid_site::Site;
use warmgrid_wire::Codec;

pub(super) struct User {
    pub name: String,
    publish: Vec<String>,
    subscribe: Vec<String>,
}

/// A block can neither hear nor address another, nor the lease.
pub(super) fn users(site: &Site) -> Vec<User> {
    let (codec, bucket) = (Codec::new(&site.name), lease_bucket(&site.name));
    let user = |name: &str, publish: &[&str], subscribe: &[&str]| {
        let own = |routes: &[&str]| routes.iter().map(|route| format!("{}{route}", codec.prefix())).collect();
        User { name: name.into(), publish: own(publish), subscribe: own(subscribe) }
    };
    let mut coordinator =
        user("coordinator", &["down.>", "view.coordinator.>", "operator.order"], &["up.>", "view.>", "operator.order"]);
    coordinator.publish.extend(["$JS.API.>".into(), format!("$KV.{bucket}.>")]);
    coordinator.subscribe.push("_INBOX_coordinator.>".into());
    let blocks = site.blocks.iter().map(|block| {
        let [up, down, view] = ["up", "down", "view"].map(|way| format!("{way}.{}.>", block.name));
        user(&format!("block-{}", block.name), &[&up, &view], &[&down, &view])
    });
    [coordinator, user("operator", &["operator.order"], &["down.>", "view.>"])].into_iter().chain(blocks).collect()
}

/// Paths are relative to the folder in which the server is started.
pub(super) fn configuration(users: &[(User, String)]) -> String {
    let entry = |(user, password): &(User, String)| {
        let permissions = json!({ "publish": user.publish, "subscribe": user.subscribe });
        format!("    {}\n", json!({ "user": user.name, "password": password, "permissions": permissions }))
    };
    format!(
        "# Made by `warmgrid deploy`, which replaces it.\njetstream {{ store_dir: \"data\", max_file_store: 64MB }}\nping_interval: \"10s\"\n\
         tls {{ cert_file: \"nats.pem\", key_file: \"nats.key\" }}\nauthorization {{\n  users: [\n{}  ]\n}}\n",
        users.iter().map(entry).collect::<String>()
    )
}

/// Files by name. The authority's key signs this one certificate, and is not kept.
pub(super) fn certificates(hosts: Vec<String>) -> Result<[(&'static str, String); 3], rcgen::Error> {
    let (authority_key, key) = (KeyPair::generate()?, KeyPair::generate()?);
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    authority.distinguished_name.push(DnType::CommonName, "Warmgrid district authority");
    let mut server = CertificateParams::new(
        ["nats", "localhost", "127.0.0.1"].map(String::from).into_iter().chain(hosts).collect::<Vec<_>>(),
    )?;
    server.distinguished_name.push(DnType::CommonName, "Warmgrid NATS server");
    server.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
    server.use_authority_key_identifier_extension = true;
    let own = authority.self_signed(&authority_key)?;
    let signed = server.signed_by(&key, &Issuer::new(authority, authority_key))?;
    Ok([("nats.key", key.serialize_pem()), ("nats.pem", signed.pem()), ("ca.pem", own.pem())])
}
