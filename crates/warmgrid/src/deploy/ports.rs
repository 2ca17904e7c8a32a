//! The port on the host of each dashboard. A process keeps its own while blocks come and go.

use std::collections::BTreeMap;
use std::path::Path;

use crate::failure::{Failure, Outcome};
use crate::{files, outputs};

const USUAL_FIRST: u16 = 8090;

/// With `first`, all are numbered anew from there.
pub(super) fn assign(
    file: &Path,
    processes: &[String],
    first: Option<u16>,
) -> Outcome<BTreeMap<String, u16>> {
    let mut ports: BTreeMap<String, u16> = if first.is_none() && file.exists() {
        files::read_json(file)?
    } else {
        BTreeMap::new()
    };
    for name in processes {
        if !ports.contains_key(name) {
            let next = ports
                .values()
                .max()
                .map_or(Some(first.unwrap_or(USUAL_FIRST)), |last| {
                    last.checked_add(1)
                });
            ports.insert(
                name.clone(),
                next.ok_or_else(|| {
                    Failure::Input("the ports have run out; give a lower --first-port".into())
                })?,
            );
        }
    }
    outputs::write_json(file, &ports)?;
    Ok(ports)
}
