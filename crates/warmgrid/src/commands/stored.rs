//! `warmgrid check --data`: what a site file makes of the records in a data folder.

use std::collections::BTreeMap;
use std::path::Path;

use warmgrid_control::Equipment;
use warmgrid_node::Archive;
use warmgrid_site::{Name, Site};

use crate::description::counted;
use crate::failure::{Failure, Outcome};
use crate::service::folder::{check_owner, database};

fn of_database(site: &Site, archive: &Archive) -> Result<Vec<String>, String> {
    let mut equipment = BTreeMap::new();
    for staircase in site.staircases() {
        equipment.insert(&staircase.name, Equipment::of_staircase(staircase));
        equipment.extend(
            staircase
                .apartments
                .iter()
                .map(|it| (&it.name, Equipment::of_apartment(it))),
        );
    }
    let is_process =
        |name: &Name| *name == Name::coordinator() || site.blocks.iter().any(|it| it.name == *name);
    let mut lines = Vec::new();
    let mut whole = 0;
    let mut unknown = 0;
    let mut gone = false;
    for actor in archive
        .actors()?
        .into_iter()
        .filter(|name| !is_process(name))
    {
        let Some(current) = equipment.get(&actor) else {
            lines.push(format!(
                "  {actor} is not in the site file. Its records stay, and are not used."
            ));
            gone = true;
            continue;
        };
        let records = archive.learned(&actor)?;
        let stored = Equipment::stored_in(&records);
        let changes = current.changes_since(&stored);
        whole += usize::from(changes.is_empty());
        unknown += usize::from(stored == Equipment::default() && *current != stored);
        for change in changes {
            let dropped = counted(
                records
                    .iter()
                    .filter(|record| change.outdates(record))
                    .count(),
                "record",
            );
            let part = change.part;
            let was = change.was;
            let is = change.is;
            lines.push(format!("  {actor} drops {dropped} of its {part}: {was} before, {is} now. It keeps the rest."));
        }
    }
    lines.push(format!(
        "  All that was learned is kept for {}.",
        counted(whole, "actor")
    ));
    if unknown > 0 {
        lines.push(format!(
            "  For {unknown} of them the equipment was not stored, so it is taken to be the same."
        ));
    }
    if gone {
        lines.push(
            "  If you took an apartment from the middle of a list, those after it now have their neighbours' names \
             and records. Give the first of them its old `number`."
                .into(),
        );
    }
    Ok(lines)
}

pub(super) fn report(site: &Site, data: &Path) -> Outcome<Vec<String>> {
    let mut lines = Vec::new();
    for path in [false, true]
        .map(|on_twin| database(data, on_twin))
        .into_iter()
        .filter(|path| path.exists())
    {
        // A rehearsal of any site may have used the folder.
        if path == database(data, false) {
            check_owner(&path, &site.name, None)?;
        }
        lines.push(format!("With {}:", path.display()));
        lines.extend(
            of_database(site, &Archive::at(&path))
                .map_err(|cause| Failure::in_file(&path, cause))?,
        );
    }
    if lines.is_empty() {
        return Err(Failure::in_file(
            data,
            "holds no database; give the folder that `run --data` has",
        ));
    }
    Ok(lines)
}
