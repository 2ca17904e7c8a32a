//! A tank as built: its water, its two sensors, and the twin's own watch on its limits and its hygiene.

use warmgrid_physics::{StratifiedTank, TankBuild};
use warmgrid_site::{Disinfection, Tank, TankReadings};

use crate::Tally;
use crate::chance::{Chance, Thermometer};
use crate::minute::MINUTE_HOURS;
use crate::own_control::{PROGRAMME_MINUTES, Sensed};

/// The pockets lie up to this share of the height from where the manual asks for them.
const SENSOR_HEIGHTS: [f64; 2] = [0.75, 0.25];
const HEIGHT_SPREAD: f64 = 0.08;
/// From a height that the site file states, they lie up to this far.
const STATED_SPREAD: f64 = 0.03;
/// A sensor follows the water with a time constant between these.
const LAG_MINUTES: [f64; 2] = [1.0, 3.5];
/// Fittings and workmanship make a tank's loss differ from its datasheet's by about this share.
const LOSS_SPREAD: f64 = 0.25;
/// A cycle counts if the water was within the sensors' error of its temperature.
const DISINFECTION_TOLERANCE_K: f64 = 0.6;

/// Water on its way back to a central tank, and the heat that it has given off.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Return {
    pub litres: f64,
    pub heat_kwh: f64,
}

impl std::ops::AddAssign for Return {
    fn add_assign(&mut self, other: Self) {
        self.litres = self.litres + other.litres;
        self.heat_kwh = self.heat_kwh + other.heat_kwh;
    }
}

/// A sensor whose height is stated, and its place among a tank's readings.
#[derive(Clone, Copy, Debug)]
struct Probe {
    place: usize,
    height: f64,
    tip_c: f64,
    thermometer: Thermometer,
}

#[derive(Clone, Debug)]
pub(crate) struct BuiltTank {
    pub water: StratifiedTank,
    rated: Tank,
    sensors: [Thermometer; 2],
    heights: [f64; 2],
    /// What their tips have, and the share of the way to the water that they go in a minute.
    tips_c: [f64; 2],
    pace: f64,
    /// Where the site file states its sensors. The two above are then only the plant's own.
    stated: Vec<Probe>,
    /// Until the next disinfection is due, and at the cycle's temperature so far.
    due_minutes: f64,
    hot_minutes: f64,
}

impl BuiltTank {
    pub fn new(rated: Tank, layers: usize, start_c: f64, chance: &mut Chance) -> Self {
        let build = TankBuild::upright(
            rated.volume_l,
            rated.loss_w_per_k * chance.factor(LOSS_SPREAD),
            layers,
        );
        let sensors = [chance.thermometer(), chance.thermometer()];
        let mut tank = Self {
            stated: Vec::new(),
            water: StratifiedTank::new(build, start_c),
            rated,
            sensors,
            heights: SENSOR_HEIGHTS
                .map(|height| height + chance.uniform(-HEIGHT_SPREAD, HEIGHT_SPREAD)),
            tips_c: [start_c; 2],
            pace: -(-1.0 / chance.uniform(LAG_MINUTES[0], LAG_MINUTES[1])).exp_m1(),
            due_minutes: 60.0 * Disinfection::FIRST_DUE_HOURS,
            hot_minutes: 0.0,
        };
        for (place, height) in rated.sensors.iter().flat_map(|it| it.0).enumerate() {
            let Some(height) = height else { continue };
            let height = height + chance.uniform(-STATED_SPREAD, STATED_SPREAD);
            tank.stated.push(Probe {
                place,
                height,
                tip_c: start_c,
                thermometer: chance.thermometer(),
            });
        }
        tank
    }

    pub fn read(&self, chance: &mut Chance) -> TankReadings {
        let [upper_c, lower_c] =
            [0, 1].map(|sensor| self.sensors[sensor].read(self.tips_c[sensor], chance));
        if self.stated.is_empty() {
            return TankReadings::pair(upper_c, lower_c);
        }
        let mut shown_c = TankReadings::default().all();
        for probe in &self.stated {
            shown_c[probe.place] = probe.thermometer.read(probe.tip_c, chance);
        }
        TankReadings::from_all(shown_c)
    }

    /// The plant's own controls have sensors of their own in the same pockets.
    pub fn sensed(&self) -> Sensed {
        Sensed {
            upper_c: self.tips_c[0],
            lower_c: self.tips_c[1],
        }
    }

    /// The temperature of its disinfection, once the plant's own programme is due to see to that.
    pub fn programme_c(&self) -> Option<f64> {
        self.rated
            .disinfection
            .filter(|_| self.due_minutes < PROGRAMME_MINUTES)
            .map(|cycle| cycle.at_c)
    }

    /// Ends a minute, and counts its loss and any limit that was broken.
    pub fn settle(&mut self, outdoor_c: f64, tally: &mut Tally) {
        tally.tank_loss_kwh += self
            .water
            .settle(MINUTE_HOURS, self.rated.ambient_c.unwrap_or(outdoor_c));
        tally.safety_violations += u32::from(self.water.hottest_c() > self.rated.max_c);
        for (tip_c, height) in self.tips_c.iter_mut().zip(self.heights) {
            *tip_c += self.pace * (self.water.at_height_c(height) - *tip_c);
        }
        for probe in &mut self.stated {
            probe.tip_c += self.pace * (self.water.at_height_c(probe.height) - probe.tip_c);
        }
        let Some(cycle) = self.rated.disinfection else {
            return;
        };
        let hot = self
            .heights
            .iter()
            .all(|&height| self.water.at_height_c(height) >= cycle.at_c - DISINFECTION_TOLERANCE_K);
        self.hot_minutes = if hot { self.hot_minutes + 1.0 } else { 0.0 };
        self.due_minutes -= 1.0;
        // A missed deadline counts once, and the next is set as if it had been met.
        tally.safety_violations += u32::from(self.due_minutes < 0.0);
        tally.disinfections += u32::from(self.hot_minutes == cycle.minutes.ceil());
        if self.hot_minutes >= cycle.minutes || self.due_minutes < 0.0 {
            self.due_minutes = 1440.0 * cycle.days;
        }
    }
}
