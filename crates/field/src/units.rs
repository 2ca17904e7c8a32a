//! Units that a device states beside its numbers. They only check a signal's `scale`, and never replace it.

use warmgrid_site::Point;

/// As it is written, BACnet's number for it, and the scale that brings it to the unit of Warmgrid's signals.
const UNITS: [(&[&str], u32, f64); 15] = [
    (&["°C", "ºC", "℃", "C", "degC"], 62, 1.0),
    (&["K"], 63, 1.0),
    (&["°F", "ºF", "℉", "F", "degF"], 64, 1.0 / 1.8),
    (&["W"], 47, 1e-3),
    (&["kW"], 48, 1.0),
    (&["MW"], 49, 1e3),
    (&["Wh"], 18, 1e-3),
    (&["kWh"], 19, 1.0),
    (&["MWh"], 146, 1e3),
    (&["%"], 98, 0.01),
    (&["W/m²", "W/m2"], 35, 1.0),
    (&["l/min", "L/min"], 88, 1.0),
    (&["l/s", "L/s"], 87, 60.0),
    (&["l/h", "L/h"], 136, 1.0 / 60.0),
    (&["m³/h", "m3/h"], 135, 1000.0 / 60.0),
];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Unit {
    name: &'static str,
    scale: f64,
}

impl Unit {
    pub fn written(text: &str) -> Option<Self> {
        UNITS
            .iter()
            .find(|(names, ..)| names.contains(&text))
            .map(|&(names, _, scale)| Self {
                name: names[0],
                scale,
            })
    }

    pub fn numbered(number: u32) -> Option<Self> {
        UNITS
            .iter()
            .find(|it| it.1 == number)
            .map(|&(names, _, scale)| Self {
                name: names[0],
                scale,
            })
    }

    /// An error says how the site file must change.
    pub fn fits(self, point: &Point) -> Result<(), String> {
        let Self { name, scale } = self;
        let is_energy = self.name.ends_with("Wh");
        match point.derivation.counter {
            _ if point.derivation.test.is_some() => Ok(()),
            None if is_energy => Err(format!(
                "it is a total in {name}, which needs `counter = true`"
            )),
            Some(_) if !is_energy => Err(format!("it is in {name}, so it is no `counter`")),
            _ if (point.scale.abs() / scale - 1.0).abs() < 0.1 => Ok(()),
            _ if name == "°F" => {
                Err("it is in Fahrenheit, which needs `scale = 0.5556, offset = -17.78`".into())
            }
            _ => Err(format!(
                "it is in {name}, which needs `scale = {}`",
                (scale * 1e4).round() / 1e4
            )),
        }
    }
}
