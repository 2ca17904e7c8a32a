//! Keeps made-up readings, weather and prices away from real equipment.

use std::path::Path;

use warmgrid_site::{Connection, Host, Name, Site};
use warmgrid_twin::wire_to_twin;

use crate::failure::{Failure, Outcome};

/// The names of the twin's container and of its NATS server, in the Compose file that `deploy --twin` writes.
pub const TWIN_CONTAINER: &str = "twin";
pub const NATS_CONTAINER: &str = "nats";

fn is_stand_in(connection: &Connection) -> bool {
    match connection.host() {
        Some(host) => Host::is_loopback(&host.name),
        // A pseudo-terminal has a program at its other end.
        None => Path::new(&connection.destination())
            .canonicalize()
            .is_ok_and(|it| it.starts_with("/dev/pts")),
    }
}

pub fn keep_to_loopback<'a>(
    site_file: &Path,
    mut connections: impl Iterator<Item = (&'a Name, &'a Connection)>,
) -> Outcome {
    let Some((name, connection)) = connections.find(|(_, it)| !is_stand_in(it)) else {
        return Ok(());
    };
    Err(Failure::in_file(
        site_file,
        format!(
            "connection `{name}` leads to {}, and the twin reaches nothing beyond loopback; rehearse with a copy that has `host = \"127.0.0.1\"`",
            connection.destination()
        ),
    ))
}

/// `container` is the one name beside loopback that `flag` may give.
pub fn keep_flag_to_loopback(flag: &str, host: &str, container: Option<&str>) -> Outcome {
    if Host::is_loopback(host) || Some(host) == container {
        return Ok(());
    }
    Err(Failure::Input(format!(
        "{flag} leads to {host}, and the twin reaches nothing beyond loopback and the containers of `deploy --twin`"
    )))
}

/// Wires the site to the twin if `--twin` gives its `address`, and sees that nothing real is within reach. Returns
/// whether the twin is a container.
pub fn wire_for_rehearsal(
    site_file: &Path,
    site: &mut Site,
    address: Option<String>,
) -> Outcome<bool> {
    let Some(address) = address else {
        return keep_to_loopback(site_file, site.connections.iter()).map(|()| false);
    };
    let (host, port) = address
        .parse()
        .ok()
        .and_then(|it: http::uri::Authority| {
            Some((
                it.host().trim_matches(['[', ']']).to_owned(),
                it.port_u16()?,
            ))
        })
        .ok_or_else(|| Failure::Input(format!("--twin {address} is not HOST:PORT")))?;
    keep_flag_to_loopback("--twin", &host, Some(TWIN_CONTAINER))?;
    let is_in_container = host == TWIN_CONTAINER;
    wire_to_twin(site, host, port);
    Ok(is_in_container)
}
