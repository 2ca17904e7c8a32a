//! One reading, from the numbers that its slots have heard.

mod counter;
mod sender;

use warmgrid_site::{Instant, Point, Test};

use self::counter::Rate;
use self::sender::Sender;
use crate::slot::Slot;

/// The heat that a flow of one litre a minute carries for each kelvin.
pub(crate) const KW_PER_L_MINUTE_K: f64 = 4.18 / 60.0;

pub(crate) struct Sensor {
    pub slot: Slot,
    /// The wire's number.
    latest: Option<(Instant, f64)>,
    rate: Rate,
    sender: Sender,
    /// The supply and the return.
    pub circuit: Option<Box<[Sensor; 2]>>,
    pub plus: Option<Box<Sensor>>,
    pub when: Option<Box<Sensor>>,
    pub unless: Option<Box<Sensor>>,
    pub otherwise: Option<Box<Sensor>>,
}

impl Sensor {
    pub fn new(point: &Point) -> Self {
        let derivation = &point.derivation;
        let boxed = |point| Box::new(Self::new(point));
        Self {
            slot: Slot::new(point, false),
            latest: None,
            rate: Rate::default(),
            sender: Sender::default(),
            unless: derivation.unless.as_deref().map(boxed),
            otherwise: derivation.otherwise.as_deref().map(boxed),
            circuit: derivation
                .circuit
                .as_ref()
                .map(|it| Box::new([&it.supply_c, &it.return_c].map(Self::new))),
            plus: derivation.plus.as_deref().map(boxed),
            when: derivation.when.as_deref().map(boxed),
        }
    }

    /// Its own first.
    pub fn slots(&self) -> Vec<&Slot> {
        let parts = self
            .circuit
            .iter()
            .flat_map(|it| it.iter())
            .chain(self.plus.as_deref())
            .chain(self.when.as_deref())
            .chain(self.unless.as_deref())
            .chain(self.otherwise.as_deref());
        [&self.slot]
            .into_iter()
            .chain(parts.flat_map(Self::slots))
            .collect()
    }

    /// Its own number, after its test or its scale. With `as_mean`, that of all that have come since the last reading.
    fn number(&mut self, now: Instant, as_mean: bool) -> Option<f64> {
        let point = &self.slot.point;
        let news = self.slot.take_news();
        if let Some(news) = news {
            self.sender.note(now, self.latest, news.last);
            self.latest = news.last.map(|wire| (now, wire));
        }
        let is_on_change = point.max_age_minutes.is_infinite();
        if is_on_change
            && self
                .sender
                .is_lost(now, self.latest, self.slot.is_connected())
        {
            return None;
        }
        self.latest
            .take_if(|(at, _)| now.minutes_since(*at).abs() > point.max_age_minutes);
        let (_, wire) = self.latest?;
        Some(match &point.derivation.test {
            Some(Test::Bit(bit)) => (wire as i64 >> bit & 1) as f64,
            Some(Test::Is(values)) => f64::from(values.contains(&wire)),
            None => self.slot.to_signal(
                news.filter(|_| as_mean)
                    .map_or(wire, |news| news.sum / news.count),
            ),
        })
    }

    /// A flow is the mean since the last reading. One that is derived goes by its parts' latest values, which belong together.
    pub fn read(&mut self, now: Instant) -> Option<f64> {
        let point = &self.slot.point;
        self.read_part(
            now,
            point.signal.ends_with("_kw") && !point.is_order(),
            true,
        )
    }

    /// Every part is read each time, so that none keeps old news.
    fn read_part(&mut self, now: Instant, as_mean: bool, open: bool) -> Option<f64> {
        let is_void = self
            .unless
            .as_mut()
            .is_some_and(|it| it.read_part(now, false, true) != Some(0.0));
        let other = self
            .otherwise
            .as_mut()
            .and_then(|it| it.read_part(now, as_mean, open));
        self.derive(now, as_mean, open)
            .or(other)
            .filter(|_| !is_void)
    }

    fn derive(&mut self, now: Instant, as_mean: bool, open: bool) -> Option<f64> {
        let gate = self
            .when
            .as_mut()
            .map(|when| when.read_part(now, false, true).map(|value| value != 0.0));
        let open = open && gate.is_none_or(|open| open == Some(true));
        let counter = self.slot.point.derivation.counter;
        let as_mean = as_mean && gate.is_none() && self.circuit.is_none();
        let mut own = self.number(now, as_mean && counter.is_none());
        if let Some(rule) = counter {
            own = self.rate.pass(rule, now, own, open);
        }
        if let Some(circuit) = &mut self.circuit {
            let [supply_c, return_c] = circuit.each_mut().map(|it| it.read_part(now, false, true));
            own = own
                .zip(supply_c.zip(return_c))
                .map(|(flow, (supply_c, return_c))| {
                    flow * (supply_c - return_c) * KW_PER_L_MINUTE_K
                });
        }
        let more = self
            .plus
            .as_mut()
            .map_or(Some(0.0), |plus| plus.read_part(now, as_mean, open));
        if gate.unwrap_or(Some(true))? {
            Some(own? + more?)
        } else {
            Some(0.0)
        }
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Site, example};

    use super::*;

    /// The heating's flow with these keys, once its slots have heard these numbers.
    fn reading(keys: &str, wires: &[f64]) -> Option<f64> {
        let site = Site::parse(&format!(
            "{}auxiliary_kw = {keys}",
            example("connected").unwrap()
        ))
        .unwrap();
        let mut sensor = Sensor::new(
            site.blocks[0].staircases[0]
                .wiring
                .reading("auxiliary_kw")
                .unwrap(),
        );
        sensor
            .slots()
            .into_iter()
            .zip(wires)
            .for_each(|(slot, wire)| slot.hear(Some(*wire)));
        sensor.read(Instant(0))
    }

    #[test]
    fn a_flow_and_two_temperatures_are_heat() {
        let keys = "{ flow = { register = 1, scale = 0.01 }, supply = { register = 2 }, return = { register = 3, missing = [98, 99] } }";
        assert!((reading(keys, &[3000.0, 40.0, 35.0]).unwrap() - 10.45).abs() < 1e-9);
        assert_eq!(
            [98.0, 99.0].map(|code| reading(keys, &[3000.0, 40.0, code])),
            [None; 2]
        );
    }

    #[test]
    fn a_state_or_a_bit_says_when_a_sum_counts() {
        let keys = "{ register = 1, plus = { register = 2 }, when = { register = 3, is = [2, 5], when = { register = 4, bit = 15 } } }";
        let readings = [[5.0, -32_768.0], [5.0, 32_767.0], [1.0, -1.0]]
            .map(|[state, bits]| reading(keys, &[3.0, 4.0, state, bits]));
        assert_eq!(readings, [Some(7.0), Some(0.0), Some(0.0)]);
        assert_eq!(reading(keys, &[3.0, 4.0]), None);
    }
}
