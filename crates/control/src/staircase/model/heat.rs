//! The heat of a pump that has no meter of it: as it was told, or from its electricity and from which tank gains.

use warmgrid_site::CentralTank::{self, Heating, HotWater};
use warmgrid_site::{Drive, PerTank, Reading};

use crate::staircase::sense::PumpMeters;
use crate::tick::Tick;

/// A tank's gain is taken over about this time.
const GAIN_HOURS: f64 = 4.0 / 60.0;
/// The pump has turned to hot water once that tank gains this share of its heat more than the other, and back below that.
const TURNED_SHARES: [f64; 2] = [0.35, 0.1];

#[derive(Clone, Debug, Default)]
pub(crate) struct UnmeteredHeat {
    /// What each tank has lately held.
    lately_kwh: PerTank<Option<f64>>,
    heats_water: bool,
}

impl UnmeteredHeat {
    /// `held_kwh` goes by each side's sensors, and `cop` by the datasheet.
    pub fn heat_kw(
        &mut self,
        tick: Tick,
        (meters, drive): (&PumpMeters, Drive),
        held_kwh: PerTank<Reading>,
        cop: impl Fn(CentralTank) -> Option<f64>,
    ) -> PerTank<Reading> {
        let gain_kw = PerTank::from_fn(|tank| {
            let lately_kwh = self.lately_kwh[tank].get_or_insert(held_kwh[tank]?);
            let gain_kw = (held_kwh[tank]? - *lately_kwh) / (GAIN_HOURS + tick.hours);
            *lately_kwh += gain_kw * tick.hours;
            Some(gain_kw)
        });
        let by_cop_kw =
            |tank| Some(meters.electric_kw? * cop(tank)? * f64::from(meters.draws_power()?));
        let lead_kw = gain_kw.hot_water.unwrap_or(0.0) - gain_kw.heating.unwrap_or(0.0);
        let needed_share = TURNED_SHARES[usize::from(self.heats_water)];
        self.heats_water = match (drive.heat(), meters.heats(HotWater), meters.heats(Heating)) {
            (Some(told), ..) => told.tank == HotWater,
            (_, Some(heats_water), _) => heats_water,
            (_, _, Some(heats_rooms)) => !heats_rooms,
            _ => by_cop_kw(HotWater).is_some_and(|kw| kw > 0.0 && lead_kw > needed_share * kw),
        };
        let told_kw = (drive != Drive::Own).then(|| drive.heat().map_or(0.0, |it| it.heat_kw));
        PerTank::from_fn(|tank| {
            let share = f64::from(self.heats_water == (tank == HotWater));
            meters.heat_kw[tank].or_else(|| Some(share * by_cop_kw(tank).or(told_kw)?))
        })
    }
}
