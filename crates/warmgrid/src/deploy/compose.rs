//! The Compose file. Every name in it is a validated one, and lists are written as JSON.

use std::collections::BTreeMap;

use serde_json::json;
use warmgrid_site::Site;

use crate::rehearsal::{NATS_CONTAINER, TWIN_CONTAINER};

const IMAGE: &str = "${WARMGRID_IMAGE:-warmgrid}";
const SITE: &str = "./site.toml:/site.toml:ro";
const TWIN_PORT: u16 = 5020;

fn service(name: &str, image: &str, command: &[String], volumes: &[String], more: &str) -> String {
    format!(
        "  {name}:\n    image: \"{image}\"\n    command: {}\n    volumes: {}\n    read_only: true\n    cap_drop: [ALL]\n    restart: unless-stopped\n{more}",
        json!(command),
        json!(volumes)
    )
}

/// Each one's name, its NATS user, and the flag that says what it runs.
pub(super) fn processes(site: &Site) -> impl Iterator<Item = (String, String, String)> {
    let coordinators = [1, 2].map(|number| {
        (
            format!("coordinator-{number}"),
            "coordinator".to_owned(),
            "--coordinator".to_owned(),
        )
    });
    let blocks = site.blocks.iter().map(|it| {
        (
            format!("block-{}", it.name),
            format!("block-{}", it.name),
            format!("--block={}", it.name),
        )
    });
    let apartments = site.separate_apartments().map(|(.., it)| {
        (
            format!("apartment-{}", it.name),
            format!("apartment-{}", it.name),
            format!("--apartment={}", it.name),
        )
    });
    coordinators.into_iter().chain(blocks).chain(apartments)
}

pub(super) fn file(
    site: &Site,
    twin: bool,
    pace: &[String],
    ports: &BTreeMap<String, u16>,
) -> String {
    let secret = |file: &str| format!("./secrets/{file}:/{file}:ro");
    let words = |text: &str| text.split(' ').map(String::from).collect::<Vec<_>>();
    let nats_volumes = [
        secret("nats.conf"),
        secret("nats.pem"),
        secret("nats.key"),
        "nats:/data".into(),
    ];
    let mut services = service(
        NATS_CONTAINER,
        "${WARMGRID_NATS_IMAGE:-warmgrid-nats}",
        &words("--config /nats.conf"),
        &nats_volumes,
        "    working_dir: /\n",
    );
    let mut volumes = "  nats: {}\n".to_owned();
    for (name, user, part) in processes(site) {
        let mut command = words(&format!(
            "run /site.toml {part} --host={name} --nats=tls://{NATS_CONTAINER}:4222 --nats-ca-file=/ca.pem --nats-login-file=/{user}.login"
        ));
        command.extend(
            twin.then(|| format!("--twin={TWIN_CONTAINER}:{TWIN_PORT}"))
                .into_iter()
                .chain(pace.iter().cloned()),
        );
        let mut mounts = vec![
            SITE.into(),
            secret("ca.pem"),
            secret(&format!("{user}.login")),
            format!("{name}:/data"),
        ];
        // A block makes a token of its own: the coordinators' would let it command its neighbours.
        if user == "coordinator" {
            command.push("--token-file=/token".into());
            mounts.push(secret("token"));
        }
        services += &service(
            &name,
            IMAGE,
            &command,
            &mounts,
            &format!("    ports: [\"127.0.0.1:{}:8080\"]\n", ports[&name]),
        );
        volumes += &format!("  {name}: {{}}\n");
    }
    if twin {
        let command = [
            words(&format!(
                "twin /site.toml --bind=0.0.0.0 --port={TWIN_PORT}"
            )),
            pace.to_vec(),
        ]
        .concat();
        services += &service(
            TWIN_CONTAINER,
            IMAGE,
            &command,
            &[SITE.into()],
            "    healthcheck: { disable: true }\n",
        );
    }
    format!(
        "# Made by `warmgrid deploy`, which replaces it. Put changes in compose.override.yaml.\nservices:\n{services}volumes:\n{volumes}"
    )
}
