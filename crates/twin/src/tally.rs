//! What truly happened in a staircase: the twin's own account, which no controller sees.

/// Sums over a period, and the state at its end.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub pump_electricity_kwh: f64,
    /// The part of that which its own heater takes.
    pub built_in_heater_kwh: f64,
    pub other_electricity_kwh: f64,
    pub heater_electricity_kwh: f64,
    pub pv_kwh: f64,
    pub gas_kwh: f64,
    pub pump_hot_water_kwh: f64,
    pub pump_heating_kwh: f64,
    pub pump_cooling_kwh: f64,
    /// The boiler's or heater's heat.
    pub auxiliary_kwh: f64,
    pub collector_kwh: f64,
    /// From the solar buffer to the hot-water tank.
    pub solar_kwh: f64,
    /// Delivered to the taps and to the rooms.
    pub hot_water_kwh: f64,
    pub heating_kwh: f64,
    pub cooling_kwh: f64,
    pub tank_loss_kwh: f64,
    pub pipe_loss_kwh: f64,
    /// The heat that would have lifted the drawn water to 40 C.
    pub hot_water_shortfall_kwh: f64,
    pub room_discomfort_kelvin_hours: f64,
    pub compressor_starts: u32,
    pub disinfections: u32,
    /// Minutes with a tank beyond its limit, broken run, rest and start limits, and missed disinfections.
    pub safety_violations: u32,

    /// Heat above 0 C.
    pub tanks_hold_kwh: f64,
    pub rooms_hold_kwh: f64,
    /// The heating tank's part of the tanks'.
    pub heating_hold_kwh: f64,
    pub cooling: bool,
    pub hot_water_tank_c: f64,
    pub heating_tank_c: f64,
    pub solar_buffer_c: Option<f64>,
    pub local_tanks_c: f64,
    /// The top of the coldest local tank.
    pub coldest_tap_c: f64,
    pub rooms_c: f64,
}

impl Tally {
    /// Adds the sums of `other`, and leaves the state as it is.
    pub fn add(&mut self, other: &Self) {
        macro_rules! add {
            ($($field:ident),+) => { $(self.$field += other.$field;)+ };
        }
        add!(
            pump_electricity_kwh,
            other_electricity_kwh,
            pump_hot_water_kwh,
            pump_heating_kwh,
            collector_kwh,
            solar_kwh
        );
        add!(
            hot_water_kwh,
            heating_kwh,
            tank_loss_kwh,
            pipe_loss_kwh,
            hot_water_shortfall_kwh
        );
        add!(
            room_discomfort_kelvin_hours,
            compressor_starts,
            disinfections,
            safety_violations
        );
        add!(
            heater_electricity_kwh,
            built_in_heater_kwh,
            pv_kwh,
            gas_kwh,
            pump_cooling_kwh,
            auxiliary_kwh,
            cooling_kwh
        );
    }

    /// All that the staircase uses, from the grid or from its PV.
    pub fn electricity_kwh(&self) -> f64 {
        self.pump_electricity_kwh + self.heater_electricity_kwh + self.other_electricity_kwh
    }

    /// At the staircase's meter: negative when it feeds in.
    pub fn net_kwh(&self) -> f64 {
        self.electricity_kwh() - self.pv_kwh
    }

    /// Heat and cold.
    pub fn pump_output_kwh(&self) -> f64 {
        self.pump_hot_water_kwh + self.pump_heating_kwh + self.pump_cooling_kwh
    }

    /// Into the tanks, and out of them.
    pub fn heat_balance_kwh(&self) -> [f64; 2] {
        [
            self.pump_hot_water_kwh
                + self.pump_heating_kwh
                + self.auxiliary_kwh
                + self.collector_kwh
                + self.cooling_kwh,
            self.hot_water_kwh
                + self.heating_kwh
                + self.pump_cooling_kwh
                + self.tank_loss_kwh
                + self.pipe_loss_kwh,
        ]
    }

    /// What the tanks and rooms have gained since `before` that need not be made later. While the plant is
    /// cooling, that is cold in the heating tank and the rooms.
    pub fn stored_since_kwh(&self, before: &Self) -> f64 {
        let seasonal_kwh = self.heating_hold_kwh + self.rooms_hold_kwh
            - before.heating_hold_kwh
            - before.rooms_hold_kwh;
        let hot_water_kwh = self.tanks_hold_kwh - self.heating_hold_kwh - before.tanks_hold_kwh
            + before.heating_hold_kwh;
        hot_water_kwh
            + if self.cooling {
                -seasonal_kwh
            } else {
                seasonal_kwh
            }
    }
}
