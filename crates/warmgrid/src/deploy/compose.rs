//! The Compose file. It is written as JSON, which is valid YAML.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};
use warmgrid_site::Site;

use crate::rehearsal::{NATS_CONTAINER, TWIN_CONTAINER};

const IMAGE: &str = "${WARMGRID_IMAGE:-warmgrid}";
const SITE: &str = "./site.toml:/site.toml:ro";
const TWIN_PORT: u16 = 5020;

fn service(image: &str, command: &[String], volumes: &[String]) -> Value {
    json!({
        "image": image,
        "command": command,
        "volumes": volumes,
        "read_only": true,
        "cap_drop": ["ALL"],
        "restart": "unless-stopped",
    })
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
    let mut nats = service(
        "${WARMGRID_NATS_IMAGE:-warmgrid-nats}",
        &words("--config /nats.conf"),
        &nats_volumes,
    );
    nats["working_dir"] = json!("/");
    let mut services = Map::from_iter([(NATS_CONTAINER.to_owned(), nats)]);
    let mut volumes = Map::from_iter([("nats".to_owned(), json!({}))]);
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
        let mut process = service(IMAGE, &command, &mounts);
        process["ports"] = json!([format!("127.0.0.1:{}:8080", ports[&name])]);
        volumes.insert(name.clone(), json!({}));
        services.insert(name, process);
    }
    if twin {
        let command = [
            words(&format!(
                "twin /site.toml --bind=0.0.0.0 --port={TWIN_PORT}"
            )),
            pace.to_vec(),
        ]
        .concat();
        let mut simulated = service(IMAGE, &command, &[SITE.into()]);
        simulated["healthcheck"] = json!({ "disable": true });
        services.insert(TWIN_CONTAINER.to_owned(), simulated);
    }
    let file = json!({ "services": services, "volumes": volumes });
    format!(
        "# Made by `warmgrid deploy`, which replaces it. Put changes in compose.override.yaml.\n{file:#}\n"
    )
}
