//! What a site file does not say about a staircase, drawn from the seed so that no controller can know it.

use crate::chance::Chance;

/// How the pump's heat gets into the central tanks.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Charging {
    /// The supply is this much warmer than the water around the coil at full power.
    Coil { lift_k: f64 },
    /// The circulator holds this spread, down to a share of its full flow. The water returns at a share of the height.
    Pipes {
        spread_k: f64,
        least_flow: f64,
        inlet: f64,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Build {
    pub charging: Charging,
    /// Coils fill a tank from the bottom to this share of its height.
    pub coil_top: f64,
    /// A local valve passes its rated heat when the riser is this much warmer than the tank's bottom.
    pub valve_spread_k: f64,
    /// The riser's water and its loss, for each apartment.
    pub riser_l: f64,
    pub riser_w_per_k: f64,
    /// The emitters cool their water by this share of its distance from the room.
    pub emitter_cooling: f64,
    /// The solar transfer loop: its flow for each square metre of collector, and its coil's effectiveness.
    pub transfer_l_per_minute_m2: f64,
    pub transfer_effectiveness: f64,
    /// The other load's swings over a day and over half a day, as shares of its mean.
    pub load_swings: [f64; 2],
}

impl Build {
    pub fn draw(chance: &mut Chance) -> Self {
        let coil = Charging::Coil {
            lift_k: chance.uniform(6.0, 10.0),
        };
        let pipes = Charging::Pipes {
            spread_k: chance.uniform(4.0, 7.0),
            least_flow: chance.uniform(0.3, 0.6),
            inlet: chance.uniform(0.7, 0.95),
        };
        Self {
            charging: if chance.uniform(0.0, 1.0) < 0.5 {
                coil
            } else {
                pipes
            },
            coil_top: chance.uniform(0.25, 0.4),
            valve_spread_k: chance.uniform(12.0, 18.0),
            riser_l: chance.uniform(2.0, 4.0),
            riser_w_per_k: chance.uniform(0.3, 0.7),
            emitter_cooling: chance.uniform(0.25, 0.5),
            transfer_l_per_minute_m2: chance.uniform(0.2, 0.4),
            transfer_effectiveness: chance.uniform(0.55, 0.85),
            load_swings: [chance.uniform(0.35, 0.65), chance.uniform(0.15, 0.35)],
        }
    }
}
