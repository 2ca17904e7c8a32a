//! `warmgrid hand-back`: puts back what a process has left standing, with no service running.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use warmgrid_field::{
    ApartmentOutputs, Cadence, Device, Field, Outputs, Provenance, StaircaseOutputs,
};
use warmgrid_node::{Archive, Clock};
use warmgrid_site::{
    Holder, Instant, Name, SavedSetting, SavedSettings, SettingStatus, SettingTrouble, Site,
};

use super::run::USUAL_DATA;
use crate::failure::{Failure, Outcome};
use crate::files::{print, read_site};
use crate::rehearsal::wire_for_rehearsal;
use crate::service::folder::{self, database};
use crate::service::parting::{self, Settings};
use crate::service::settings::SettingsFolder;

#[derive(Args)]
pub struct Arguments {
    /// The site file
    #[arg(env = "WARMGRID_SITE")]
    site: PathBuf,
    /// The data folder of the process that ran
    #[arg(long, env = "WARMGRID_DATA", value_name = "DIR", default_value = USUAL_DATA)]
    data: PathBuf,
    /// How long to go on trying
    #[arg(long, value_name = "SECONDS", default_value_t = 20)]
    wait: u16,
    /// As that process was given it
    #[arg(long, env = "WARMGRID_TWIN", value_name = "HOST:PORT", num_args = 0..=1)]
    twin: Option<Option<String>>,
}

/// One step of an actor's hand-back. It gives its places, and its record if that has changed.
type Release = Box<dyn FnMut(Instant) -> (Vec<SettingStatus>, Option<SavedSettings>)>;

fn release<O: Outputs>(
    field: &mut Field,
    outputs: O,
    (saved, provenance): &(SavedSettings, Provenance),
) -> Release {
    let mut device: Box<dyn Device<_, _>> = field.device(outputs);
    device.resume(saved, *provenance);
    Box::new(move |now| {
        device.release(now);
        (
            device.settings(now),
            device.unsaved().map(|(saved, _)| saved),
        )
    })
}

/// Of the actors at which a command may stand. The database's copy stands in for a file that is missing or damaged.
fn standing(
    data: &std::path::Path,
    on_twin: bool,
) -> Outcome<BTreeMap<Name, (SavedSettings, Provenance)>> {
    let folder = SettingsFolder::new(data, on_twin);
    let archive = Archive::at(&database(data, on_twin));
    archive.bring_up_to_date();
    let actors: BTreeSet<Name> = folder
        .actors()
        .into_iter()
        .chain(archive.actors().unwrap_or_default())
        .collect();
    let mut records = BTreeMap::new();
    for actor in actors {
        let copy = || Some((archive.saved_settings(&actor)?, Provenance::Copy));
        let record = match folder.read(&actor) {
            Ok(own) => own.or_else(copy),
            Err(failure) => Some(copy().ok_or(failure)?),
        };
        let is_open = |(saved, provenance): &(SavedSettings, _)| {
            saved.values().any(|it: &SavedSetting| {
                it.may_stand()
                    || it.interrupted.is_some()
                    || it.is_outdated
                    || (*provenance == Provenance::Copy && it.original.is_some())
            })
        };
        records.extend(record.filter(is_open).map(|record| (actor, record)));
    }
    Ok(records)
}

/// In shadow mode a device writes nothing but what goes back.
fn in_shadow(mut site: Site) -> Site {
    for staircase in site
        .blocks
        .iter_mut()
        .flat_map(|block| &mut block.staircases)
    {
        staircase.wiring.write = false;
        staircase
            .apartments
            .iter_mut()
            .for_each(|it| it.wiring.write = false);
    }
    site
}

/// `None` for a place that needed nothing. An error is what is left to do.
fn report(status: &SettingStatus, was_owed: bool) -> Option<Result<String, String>> {
    let original = SettingStatus::text(status.original);
    let present = SettingStatus::text(status.present);
    Some(match (status.trouble, status.holder) {
        (Some(SettingTrouble::Unmapped), _) => Err(format!(
            "NOT PUT BACK: the site file no longer maps it. Its own number on the wire was {original}"
        )),
        (Some(SettingTrouble::Disputed), _) => Err(format!(
            "LEFT AT {present}, which may be a command: by the back-up its own setting was {original}"
        )),
        (_, Holder::Warmgrid | Holder::Returning) => Err(format!(
            "NOT CONFIRMED: it should hold {original}, and shows {present}"
        )),
        _ if !was_owed => return None,
        (_, Holder::SomebodyElse) => Ok(format!("left at {present}, which somebody else has set")),
        (_, Holder::Sent) => Ok(format!("sent {original}, which it shows only later")),
        _ if status.original.is_none() => Ok("given up".into()),
        _ => Ok(format!("back at {original}")),
    })
}

pub fn run(arguments: Arguments) -> Outcome {
    let Arguments { data, .. } = &arguments;
    let mut site = read_site(&arguments.site)?;
    if !data.is_dir() {
        return Err(Failure::in_file(
            data,
            "is no folder; give the one that `run --data` has",
        ));
    }
    let _claim = folder::claim(data)?;
    // A folder that only a rehearsal has used needs no flag.
    let on_twin = arguments.twin.is_some() || folder::is_only_rehearsed(data);
    if on_twin {
        wire_for_rehearsal(&arguments.site, &mut site, arguments.twin.clone().flatten())?;
    } else {
        folder::check_owner(&database(data, false), &site.name, None)?;
    }
    let mut records = standing(data, on_twin)?;
    let site = in_shadow(site);
    let mut field = Field::default();
    let mut releases = Vec::new();
    for staircase in site.staircases() {
        if let Some(record) = records.remove(&staircase.name) {
            releases.push((
                &staircase.name,
                release(&mut field, StaircaseOutputs::new(staircase), &record),
            ));
        }
        for apartment in &staircase.apartments {
            if let Some(record) = records.remove(&apartment.name) {
                releases.push((
                    &apartment.name,
                    release(&mut field, ApartmentOutputs::new(apartment), &record),
                ));
            }
        }
    }
    let mut owed = BTreeSet::new();
    let mut unsaved = BTreeMap::new();
    let settings = actix::System::new().block_on(async {
        let links = field.connect(&site.connections, Cadence::every(Duration::from_secs(1)));
        let links = links.map_err(|error| Failure::Input(error.to_string()))?;
        let round = async || {
            let mut settings = Settings::new();
            for (actor, release) in &mut releases {
                let (own, saved) = release(Clock::wall().now());
                unsaved.extend(saved.map(|saved| ((*actor).clone(), saved)));
                settings.extend(own.into_iter().map(|status| ((*actor).clone(), status)));
            }
            owed.extend(
                settings
                    .iter()
                    .enumerate()
                    .filter(|(_, (_, it))| it.holder.is_owed())
                    .map(|(place, _)| place),
            );
            settings
        };
        let settings =
            parting::hand_back(&links, Duration::from_secs(arguments.wait.into()), round).await;
        Outcome::Ok(settings)
    })?;
    let folder = SettingsFolder::new(data, on_twin);
    for (actor, saved) in unsaved {
        // The old record is still safe, since it says that a command may stand.
        folder
            .write(&actor, saved, Provenance::Record)
            .unwrap_or_else(|failure| eprintln!("Warning: {failure}."));
    }
    let mut lines: Vec<_> = settings
        .iter()
        .enumerate()
        .filter_map(|(place, (actor, status))| {
            Some((
                format!("{actor} {}", status.name()),
                report(status, owed.contains(&place))?,
            ))
        })
        .collect();
    records.retain(|_, (saved, _)| saved.values().any(SavedSetting::may_stand));
    lines.extend(records.keys().map(|actor| {
        let path = folder.path_of(actor);
        (
            actor.to_string(),
            Err(format!(
                "NOT PUT BACK: it is not in the site file. Its own settings are in {}",
                path.display()
            )),
        )
    }));
    print(|out| match &lines[..] {
        [] => writeln!(out, "No command of Warmgrid's stands."),
        _ => lines
            .iter()
            .try_for_each(|(what, Ok(text) | Err(text))| writeln!(out, "{what:34} {text}")),
    })?;
    match lines.iter().filter(|(_, outcome)| outcome.is_err()).count() {
        0 => Ok(()),
        count => Err(Failure::Trouble(format!(
            "{count} of {} places need attention",
            lines.len()
        ))),
    }
}
