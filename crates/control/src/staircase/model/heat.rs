//! The heat of a pump that has no meter of it: as it was told, or from its electricity and from which tank gains.

use warmgrid_site::{Drive, PerStore, Reading, StoreId};

use crate::staircase::sense::PumpMeters;
use crate::tick::Tick;

/// A tank's gain is taken over about this time.
const GAIN_HOURS: f64 = 4.0 / 60.0;
/// The pump has turned to hot water once that tank gains this share of its heat more than the other, and back below that.
const TURNED_SHARES: [f64; 2] = [0.35, 0.1];

#[derive(Clone, Debug, Default)]
pub(crate) struct UnmeteredHeat {
    /// What each tank has lately held.
    lately_kwh: PerStore<Option<f64>>,
    serving: Option<StoreId>,
}

impl UnmeteredHeat {
    /// `held_kwh` goes by each side's sensors, and `cop` by the datasheet.
    pub fn heat_kw(
        &mut self,
        tick: Tick,
        (meters, drive): (&PumpMeters, Drive),
        held_kwh: PerStore<Reading>,
        cop: impl Fn(StoreId) -> Option<f64>,
    ) -> PerStore<Reading> {
        let gain_kw = PerStore::from_fn(|tank| {
            let lately_kwh = self.lately_kwh[tank].get_or_insert(held_kwh[tank]?);
            let gain_kw = (held_kwh[tank]? - *lately_kwh) / (GAIN_HOURS + tick.hours);
            *lately_kwh += gain_kw * tick.hours;
            Some(gain_kw)
        });
        let by_cop_kw =
            |tank| Some(meters.electric_kw? * cop(tank)? * f64::from(meters.draws_power()?));
        let water = meters.stores.ids().next();
        let rooms = meters.stores.ids().next_back();
        if let Some((water, rooms)) = water.zip(rooms) {
            let lead_kw = gain_kw[water].unwrap_or(0.0) - gain_kw[rooms].unwrap_or(0.0);
            let needed_share = TURNED_SHARES[usize::from(self.serving == Some(water))];
            let heats_water = match (drive.heat(), meters.heats(water), meters.heats(rooms)) {
                (Some(told), ..) => told.tank == water,
                (_, Some(heats_water), _) => heats_water,
                (_, _, Some(heats_rooms)) => !heats_rooms,
                _ => by_cop_kw(water).is_some_and(|kw| kw > 0.0 && lead_kw > needed_share * kw),
            };
            self.serving = Some(if heats_water { water } else { rooms });
        }
        let told_kw = (drive != Drive::Own).then(|| drive.heat().map_or(0.0, |it| it.heat_kw));
        PerStore::from_fn(|tank| {
            let share = f64::from(self.serving == Some(tank));
            meters.heat_kw[tank].or_else(|| Some(share * by_cop_kw(tank).or(told_kw)?))
        })
    }
}
