//! What an actor's readings have heard, judged against its equipment's ratings.

use warmgrid_control::plausible_range;
use warmgrid_field::Heard;
use warmgrid_site::{Apartment, Node, Point, Staircase, Wiring};

use super::Verdict;

/// A tank this far above its maximum is more probably misread than overheated.
const BEYOND_MAXIMUM_K: f64 = 5.0;
/// A source may give this many times its rating.
const BEYOND_RATING: f64 = 1.5;
const AS_COUNTER: &str = "a total in kWh needs `counter = true`";

pub(super) struct Ratings<'a> {
    pub wiring: &'a Wiring,
    largest_kw: f64,
    /// At least one signal of each, by the beginning of their names.
    needed: Vec<&'static str>,
    /// Likewise: the tanks' maxima, and the most that a source can give.
    limits: Vec<(&'static str, f64)>,
}

impl<'a> Ratings<'a> {
    pub fn of_staircase(it: &'a Staircase) -> Self {
        let mut limits: Vec<_> = it
            .plant
            .stores
            .iter()
            .map(|store| (store.id.name(), store.tank.max_c))
            .collect();
        limits.extend(
            it.collectors
                .map(|field| ("solar_buffer_", field.buffer.max_c)),
        );
        let needed = limits
            .iter()
            .map(|(start, _)| *start)
            .chain(["outdoor_"])
            .collect();
        limits.extend([("pump_", it.plant.pumps_kw()), ("flow_", it.flow_max_c)]);
        Self {
            wiring: &it.wiring,
            largest_kw: it.largest_flow_kw(),
            needed,
            limits,
        }
    }

    pub fn of_apartment(it: &'a Apartment, staircase: &Staircase) -> Self {
        let limits = vec![
            ("tank_", it.tank.max_c),
            (
                "supply_",
                staircase
                    .plant
                    .feeding(Node::Taps)
                    .map_or(it.tank.max_c, |store| store.tank.max_c),
            ),
            ("charge_", it.charge_max_kw),
        ];
        let needed = if it.has_tank() {
            vec!["tank_"]
        } else {
            Vec::new()
        };
        Self {
            wiring: &it.wiring,
            largest_kw: it.charge_max_kw,
            needed,
            limits,
        }
    }

    /// Each signal that control needs and that is not mapped, and then the commands.
    pub fn omissions(&self) -> Vec<(String, Verdict)> {
        let is_mapped = |start: &str| {
            self.wiring
                .readings
                .iter()
                .any(|it| it.signal.starts_with(start) && it.signal.ends_with("_c"))
        };
        let name = |start: &str| {
            format!(
                "{start}{}c",
                if start == "outdoor_" { "" } else { "upper_" }
            )
        };
        let missing = |start| {
            (
                name(start),
                Err("MISSING: control needs it, and it is not mapped".into()),
            )
        };
        let commands = match self.wiring.commands.len() {
            0 if self.needed.is_empty() => Ok("none mapped, and none needed".to_owned()),
            0 => Err("MISSING: no command is mapped".to_owned()),
            count => Ok(format!(
                "{count} mapped, {}",
                if self.wiring.write {
                    "and will be written"
                } else {
                    "in shadow"
                }
            )),
        };
        self.needed
            .iter()
            .copied()
            .filter(|start| !is_mapped(start))
            .map(missing)
            .chain([("commands".into(), commands)])
            .collect()
    }

    fn doubt(&self, point: &Point, value: f64) -> Option<String> {
        let signal = point.signal;
        let range = plausible_range(point.signal, self.largest_kw);
        let is_flow = signal.ends_with("_kw") && !point.is_order();
        let place = point.place.to_string().to_lowercase();
        let limit = self
            .limits
            .iter()
            .find(|(start, _)| signal.starts_with(start))
            .map(|(_, limit)| *limit);
        let from_fahrenheit = format!("from Fahrenheit it would be {:.1} C", (value - 32.0) / 1.8);
        let named_as_total = ["kwh", "energy", "counter"]
            .iter()
            .any(|word| place.contains(word))
            && !place.contains("power");
        Some(match limit {
            _ if is_flow && value > *range.end() => {
                format!(
                    "is above {}; check its scale, and {AS_COUNTER}",
                    range.end()
                )
            }
            _ if is_flow && named_as_total => {
                format!("comes from {}, and {AS_COUNTER}", point.place)
            }
            Some(kw) if is_flow && !signal.starts_with("heating") && value > BEYOND_RATING * kw => {
                format!("is far above the rating of {kw} kW; check its scale, and {AS_COUNTER}")
            }
            _ if !range.contains(&value) => {
                let hint = if signal.ends_with("_c") && (0.0..212.0).contains(&value) {
                    format!("; {from_fahrenheit}")
                } else {
                    String::new()
                };
                format!(
                    "is not within {} to {}; check its scale and type{hint}",
                    range.start(),
                    range.end()
                )
            }
            Some(max_c) if signal.ends_with("_c") && value > max_c + BEYOND_MAXIMUM_K => {
                format!("is far above the tank's max_c of {max_c}; {from_fahrenheit}")
            }
            _ => return None,
        })
    }

    pub fn judge(&self, signal: &str, heard: Heard) -> Verdict {
        match heard {
            Heard::Value(value) => match self
                .wiring
                .reading(signal)
                .and_then(|point| self.doubt(point, value))
            {
                Some(doubt) => Err(format!("IMPLAUSIBLE: {value:.2} {doubt}")),
                None => Ok(format!("{value:.2}")),
            },
            Heard::Total(kwh) => Ok(format!("a counter at {kwh:.1} kWh")),
            Heard::Retained(value) => Err(format!(
                "RETAINED: {value:.2} is of unknown age, and nothing newer has come"
            )),
            Heard::Puzzling(why) => Err(format!("NO VALUE in {why}")),
            Heard::NoValue => Err("MISSING: the device says that it has no value".into()),
            Heard::Nothing => Err(
                "MISSING: nothing heard; a device that reports seldom needs a longer --wait".into(),
            ),
        }
    }
}
