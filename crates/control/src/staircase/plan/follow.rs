//! From a step's planned heat for all tanks to sources that serve one at a time.

use warmgrid_site::{PerSource, PerStore, Plant, PumpCommand, STEP_HOURS, SourceId, StoreId};

use super::Heats;
use crate::records::PlannedHeat;
use crate::staircase::model::{PumpNow, Snapshot};
use crate::staircase::sense::Sensed;
use crate::tick::{MINUTE_HOURS, Tick};

/// Less than this is the optimiser's rounding.
const LEAST_AUXILIARY_KW: f64 = 0.2;
/// Catching up on a late start must not make a peak of its own, so it adds no more than this.
const CATCH_UP_FACTOR: f64 = 1.25;

#[derive(Clone, Debug, Default)]
pub(crate) struct HeatFollower {
    /// By the pumps, in this step so far.
    delivered_kwh: PerStore<f64>,
    serving: PerSource<Option<StoreId>>,
}

impl HeatFollower {
    /// Counts what the pumps have made since the last tick: as metered, or else as commanded.
    pub fn observe(&mut self, tick: Tick, plant: &Plant, sensed: &Sensed) {
        for (id, _) in plant.pumps() {
            let told = sensed.told.and_then(|it| it.drives[id].heat());
            self.serving[id] = told.map(|it| it.tank);
            for tank in plant.heated_by(id).ids() {
                let told_kw = told
                    .filter(|it| it.tank == tank)
                    .map_or(0.0, |it| it.heat_kw);
                let made_kwh = self.delivered_kwh[tank]
                    + sensed.readings.pump_kw(tank).unwrap_or(told_kw) * tick.hours;
                self.delivered_kwh[tank] = if tick.closed.is_some() { 0.0 } else { made_kwh };
            }
        }
    }

    pub fn request(
        &self,
        tick: Tick,
        planned: &PlannedHeat,
        step: usize,
        snapshot: &Snapshot,
    ) -> Heats {
        let plant = &snapshot.rated.plant;
        let mut heats = Heats::default();
        let planned_kw = |id: SourceId, flows_kw: &PerStore<Vec<f32>>| {
            PerStore::from_fn(|tank| {
                flows_kw[tank]
                    .get(step)
                    .filter(|_| plant.heated_by(id)[tank])
                    .map_or(0.0, |&kw| f64::from(kw))
            })
        };
        for pump in &snapshot.pumps {
            heats[pump.id] = self.pump(tick, planned_kw(pump.id, &planned.pump_kw), pump);
        }
        for (id, _) in plant.auxiliaries() {
            // It serves the tanks in their order, each for its share of the step.
            let own_kw = planned_kw(id, &planned.auxiliary_kw[id]);
            let heat_kw: f64 = own_kw.values().sum();
            let mut passed_kw = (1.0 - tick.hours_left() / STEP_HOURS) * heat_kw;
            let tank = StoreId::ALL.into_iter().find(|&tank| {
                passed_kw -= own_kw[tank];
                passed_kw < 0.0
            });
            heats[id] = tank
                .filter(|_| heat_kw > LEAST_AUXILIARY_KW)
                .map(|tank| PumpCommand { tank, heat_kw });
        }
        heats
    }

    /// Runs evenly through a step with any planned heat, and changes tanks once in it.
    fn pump(&self, tick: Tick, planned_kw: PerStore<f64>, pump: &PumpNow) -> Option<PumpCommand> {
        let rated = &pump.rated;
        let total_kw: f64 = planned_kw.values().sum();
        if total_kw < rated.min_heat_kw() / 2.0 {
            return None;
        }
        let left_kwh = PerStore::from_fn(|tank| {
            (planned_kw[tank] * STEP_HOURS - self.delivered_kwh[tank]).max(0.0)
        });
        let most_kw = (CATCH_UP_FACTOR * total_kw).min(rated.max_heat_kw);
        let heat_kw = (left_kwh.values().sum::<f64>() / tick.hours_left())
            .min(most_kw)
            .max(rated.min_heat_kw());
        let staying =
            self.serving[pump.id].filter(|&tank| left_kwh[tank] > heat_kw * MINUTE_HOURS / 2.0);
        let need = |tank: StoreId| (left_kwh[tank], planned_kw[tank]);
        let neediest = pump
            .stores
            .ids()
            .reduce(|a, b| if need(a) > need(b) { a } else { b })?;
        Some(PumpCommand {
            tank: staying.unwrap_or(neediest),
            heat_kw,
        })
    }
}

fn heaters<'a>(snapshot: &'a Snapshot) -> impl Iterator<Item = SourceId> + 'a {
    let auxiliaries = snapshot.rated.plant.auxiliaries();
    auxiliaries
        .filter(|(_, it)| it.is_electric())
        .map(|(id, _)| id)
}

pub(super) fn electric_kw(heats: &Heats, snapshot: &Snapshot) -> f64 {
    let pumps_kw = snapshot
        .pumps
        .iter()
        .filter_map(|pump| heats[pump.id])
        .map(|it| it.heat_kw / snapshot.cop[it.tank]);
    let heaters_kw = heaters(snapshot)
        .filter_map(|id| heats[id])
        .map(|it| it.heat_kw);
    pumps_kw.chain(heaters_kw).sum()
}

/// Slows the electric sources to `most_kw` together. The plan keeps below that by its model, but catching up on a late
/// start or a poorer COP would not.
pub(super) fn within_power(mut heats: Heats, snapshot: &Snapshot, most_kw: f64) -> Heats {
    let share = (most_kw / electric_kw(&heats, snapshot)).clamp(0.0, 1.0);
    let least_kw = snapshot
        .pumps
        .iter()
        .map(|pump| (pump.id, pump.rated.min_heat_kw()));
    for (id, least_kw) in least_kw.chain(heaters(snapshot).map(|id| (id, 0.0))) {
        if let Some(heat) = &mut heats[id] {
            heat.heat_kw = (share * heat.heat_kw).max(least_kw);
        }
    }
    heats
}
