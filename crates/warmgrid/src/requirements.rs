//! What a command must be told before it goes on: a site file opens without it, and nothing is guessed in its place.

use std::collections::BTreeMap;
use std::path::Path;

use warmgrid_site::{HotWaterTank, Name, Point, Safe, Site, SourceId, Staircase, Wiring};

use crate::failure::{Failure, Outcome};
use crate::remarks::Remarks;
use crate::tariffs;
pub use crate::tariffs::Spot;

/// A tank whose hygiene is unknown can be left to its own controls only if it has some. `controls` says whether an
/// actor's commands are given.
fn of_hygiene(staircase: &Staircase, controls: impl Fn(&Wiring) -> bool, lacks: &mut Remarks) {
    let drives_pump = staircase.actuation().direct && controls(&staircase.wiring);
    let drives_valve = |actor: &Name| {
        let mut apartments = staircase.apartments.iter();
        apartments.any(|it| {
            it.name == *actor
                && controls(&it.wiring)
                && (it.wiring.drives_valve() || it.wiring.commands.is_empty())
        })
    };
    for each in staircase.hot_water_tanks() {
        let HotWaterTank { actor, tank, .. } = each;
        if let Some(gap) = tank.hygiene_gap
            && (drives_pump || drives_valve(actor))
        {
            let table = each.table();
            lacks.of(
                actor,
                format!(
                    "Warmgrid is the only control of its `{table}`, which has no `{}`; {}",
                    gap.key(),
                    gap.remedy()
                ),
            );
        }
    }
}

/// What a crash or a stop would leave behind.
fn of_commands(site: &Site, actor: &Name, wiring: &Wiring, lacks: &mut Remarks) {
    const REMEDY: &str =
        "give the equipment a watchdog and map it, as in `heartbeat = { register = 4010 }`";
    let has_heartbeat = wiring.command("heartbeat").is_some();
    for point in &wiring.commands {
        let signal = point.signal;
        if point.can_strand() && !has_heartbeat {
            lacks.of(actor, format!(
                "with no `heartbeat`, a crash would leave `{signal}` as it was last written; {REMEDY}, \
                 or add `repeat_seconds = 60` if the command lapses by itself to the equipment's own controls"
            ));
        }
        let lapses = point.delivery.repeat_seconds.is_some();
        if matches!(point.safe, Safe::Found { .. }) && !point.place.is_read_back() && !lapses {
            lacks.of(actor, format!(
                "`{signal}` has no `state_topic`, so the equipment's own setting could not be put back; \
                 add one, or give that setting, as in `safe = 50`"
            ));
        }
    }
    if site.trial.is_some() && wiring.drives(SourceId::MAIN_PUMP) && !has_heartbeat {
        lacks.of(
            actor,
            format!(
                "with no `heartbeat`, a `[trial]` cannot reach the pump's own controls; {REMEDY}"
            ),
        );
    }
}

fn wirings(site: &Site) -> impl Iterator<Item = (&Name, &Wiring)> {
    site.staircases().flat_map(|staircase| {
        let apartments = staircase.apartments.iter().map(|it| (&it.name, &it.wiring));
        std::iter::once((&staircase.name, &staircase.wiring)).chain(apartments)
    })
}

/// Says of each place that two of the chosen `points` share. One actor's commands may share a mode.
pub fn shared_places<'a, P: Iterator<Item = &'a Point>>(
    site: &'a Site,
    points: impl Fn(&'a Wiring) -> P,
    remarks: &mut Remarks,
) {
    let destinations: BTreeMap<&Name, String> = site
        .connections
        .iter()
        .map(|(name, it)| (name, it.destination()))
        .collect();
    let mut users = BTreeMap::new();
    for (actor, wiring) in wirings(site) {
        for leader in points(wiring) {
            for (rank, point) in leader.with_followers().enumerate() {
                let place = format!("{} of {}", point.place, destinations[&point.connection]);
                let is_mode = (1..=leader.delivery.modes.len()).contains(&rank);
                let user = (actor, leader.signal, is_mode);
                let (first, signal, was_mode) = *users.entry(place.clone()).or_insert(user);
                let shares_mode = first == actor && is_mode && was_mode;
                if (first, signal) != (actor, leader.signal) && !shares_mode {
                    remarks.of(
                        actor,
                        format!(
                            "`{}` is at the same address as `{signal}` of {first}: {place}",
                            leader.signal
                        ),
                    );
                }
            }
        }
    }
}

pub fn insist(path: &Path, lacks: &Remarks) -> Outcome {
    match &lacks.lines()[..] {
        [] => Ok(()),
        [only] => Err(Failure::in_file(path, only)),
        all => Err(Failure::in_file(
            path,
            format!("these must be settled first:\n- {}", all.join("\n- ")),
        )),
    }
}

/// A simulation gives every command that is mapped, and all of them to an actor that maps none. It opens no device.
pub fn for_simulation(path: &Path, site: &Site, spot: Spot) -> Outcome {
    let mut lacks = Remarks::default();
    tariffs::lacks(site, spot, &mut lacks);
    for staircase in site.staircases() {
        of_hygiene(staircase, |_| true, &mut lacks);
    }
    insist(path, &lacks)
}

pub fn for_service(path: &Path, site: &Site) -> Outcome {
    let mut lacks = Remarks::default();
    let spot = if site.feeds.prices.is_some() {
        Spot::Net
    } else {
        Spot::None
    };
    tariffs::lacks(site, spot, &mut lacks);
    if spot == Spot::Net {
        tariffs::ignored_bands(site, &mut lacks);
    }
    for (actor, wiring) in wirings(site).filter(|(_, wiring)| wiring.write) {
        of_commands(site, actor, wiring, &mut lacks);
    }
    shared_places(
        site,
        |wiring| wiring.commands.iter().filter(|_| wiring.write),
        &mut lacks,
    );
    for staircase in site.staircases() {
        of_hygiene(
            staircase,
            |wiring| wiring.write && !wiring.commands.is_empty(),
            &mut lacks,
        );
    }
    insist(path, &lacks)
}
