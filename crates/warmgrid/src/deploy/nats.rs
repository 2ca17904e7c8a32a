//! The NATS server's users and configuration.

use serde_json::json;
use warmgrid_node::lease_bucket;
use warmgrid_site::Site;
use warmgrid_wire::Codec;

pub(super) struct User {
    pub name: String,
    publish: Vec<String>,
    subscribe: Vec<String>,
}

/// A block can neither hear nor address another, nor the lease. Nor can an apartment.
pub(super) fn users(site: &Site) -> Vec<User> {
    let codec = Codec::new(&site.name);
    let bucket = lease_bucket(&site.name);
    let user = |name: &str, publish: &[&str], subscribe: &[&str]| {
        let own = |routes: &[&str]| {
            routes
                .iter()
                .map(|route| format!("{}{route}", codec.prefix()))
                .collect()
        };
        User {
            name: name.into(),
            publish: own(publish),
            subscribe: own(subscribe),
        }
    };
    let mut coordinator = user(
        "coordinator",
        &["down.>", "view.coordinator.>", "operator.order"],
        &["up.>", "view.>", "operator.order"],
    );
    coordinator
        .publish
        .extend(["$JS.API.>".into(), format!("$KV.{bucket}.>")]);
    coordinator.subscribe.push("_INBOX_coordinator.>".into());
    let blocks = site.blocks.iter().map(|block| {
        let [up, down, view, local] =
            ["up", "down", "view", "local"].map(|way| format!("{way}.{}.>", block.name));
        user(
            &format!("block-{}", block.name),
            &[&up, &view, &local],
            &[&down, &view, &local],
        )
    });
    let apartments = site.separate_apartments().map(|(block, staircase, it)| {
        let name = &it.name;
        let home = format!("{}.{}", block.name, staircase.name);
        let publish = [
            format!("local.{home}.{name}.report"),
            format!("view.{home}.{name}.apartment"),
            format!("view.{name}.*.process"),
            format!("up.{name}.past.*.recollection"),
        ];
        let subscribe = [
            format!("local.{home}.{name}.>"),
            format!("local.{home}.riser"),
            format!("view.{name}.>"),
            format!("down.{name}.past.>"),
        ];
        user(
            &format!("apartment-{name}"),
            &publish.each_ref().map(String::as_str),
            &subscribe.each_ref().map(String::as_str),
        )
    });
    [
        coordinator,
        user("operator", &["operator.order"], &["down.>", "view.>"]),
    ]
    .into_iter()
    .chain(blocks)
    .chain(apartments)
    .collect()
}

/// Paths are relative to the folder in which the server is started.
pub(super) fn configuration(users: &[(User, String)]) -> String {
    let entry = |(user, password): &(User, String)| {
        let permissions = json!({ "publish": user.publish, "subscribe": user.subscribe });
        format!(
            "    {}\n",
            json!({ "user": user.name, "password": password, "permissions": permissions })
        )
    };
    format!(
        "# Made by `warmgrid deploy`, which replaces it.\njetstream {{ store_dir: \"data\", max_file_store: 64MB }}\nping_interval: \"10s\"\n\
         tls {{ cert_file: \"nats.pem\", key_file: \"nats.key\" }}\nauthorization {{\n  users: [\n{}  ]\n}}\n",
        users.iter().map(entry).collect::<String>()
    )
}
