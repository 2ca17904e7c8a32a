//! Fallback control: hysteresis on a tank's own sensors. It needs no bus, forecast or model.

use warmgrid_site::Thermostat;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Hysteresis {
    on: bool,
}

impl Hysteresis {
    /// Turns on when `start` holds and off when `stop` does.
    pub fn switch(&mut self, start: bool, stop: bool) -> bool {
        self.on = (self.on || start) && !stop;
        self.on
    }

    /// Whether a tank calls for heat. One whose temperature is unknown does not.
    pub fn calls(&mut self, thermostat: &Thermostat, temperature_c: Option<f64>) -> bool {
        self.switch(
            temperature_c.is_some_and(|c| c < thermostat.on_c),
            temperature_c.is_none_or(|c| c >= thermostat.off_c()),
        )
    }
}
