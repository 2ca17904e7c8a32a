//! The grid operator's orders, as under section 14a of Germany's energy act.
//!
//! They come in as readings, so they need neither a coordinator nor a plan. Unlike other grid limits they bind heating
//! alone and at every moment, and the building's own spare PV may be used on top.

use warmgrid_site::{OperatorShare, Staircase, StaircaseReadings};
use warmgrid_wire::Condition;

use super::{GRACE_MINUTES, Headroom, Power, excess_kw};
use crate::AlarmManager;
use crate::records::OperatorOrder;
use crate::tick::Tick;

/// Once the signal has been missing for this long, the fail-safe limit holds until it is back, as in EEBUS.
const FAIL_SAFE_MINUTES: f64 = 2.0;
/// A lower order that stood when it was lost holds for this long.
const LOST_MINUTES: f64 = 120.0;
/// A limit of more than this many times the pumps' heat is a device's way to say that there is none.
const NO_LIMIT_FACTOR: f64 = 2.0;
/// The part of a share that is used, which leaves room for the meter's error.
const METER_MARGIN: f64 = 0.97;
/// The part of spare PV that is counted on, since a cloud may come before the next minute.
const SURE_PV_SHARE: f64 = 0.5;

#[derive(Clone, Debug)]
pub(crate) struct Dimming {
    /// `None` unless a signal is mapped.
    share: Option<OperatorShare>,
    has_contact: bool,
    has_number: bool,
    pump_kw: f64,
    /// For the whole connection.
    pub ordered_kw: Option<f64>,
    pub last: OperatorOrder,
    spare_pv_kw: f64,
    exceeding_minutes: f64,
}

/// What heating takes from the grid.
pub(crate) fn drawn_kw(power: Power) -> f64 {
    (power.heating_kw - spare_pv_kw(power)).max(0.0)
}

fn spare_pv_kw(power: Power) -> f64 {
    (power.pv_kw - power.other_kw).max(0.0)
}

impl Dimming {
    pub fn new(rated: &Staircase) -> Self {
        Self {
            share: rated.wiring.operator_share,
            has_contact: rated.wiring.reads("grid_dimmed"),
            has_number: rated.wiring.reads("grid_limit_kw"),
            pump_kw: rated.plant.pumps_kw(),
            ordered_kw: None,
            last: OperatorOrder::default(),
            spare_pv_kw: 0.0,
            exceeding_minutes: 0.0,
        }
    }

    /// The order for the whole connection, or the signal that is missing.
    fn order(
        &self,
        share: OperatorShare,
        sensed: &StaircaseReadings,
    ) -> Result<Option<f64>, &'static str> {
        if self.has_contact && sensed.grid_dimmed.ok_or("grid_dimmed")? == 0.0 {
            return Ok(None);
        }
        let by_contact_kw = share.least_kw.filter(|_| self.has_contact);
        match sensed.grid_limit_kw {
            Some(kw) if (0.0..NO_LIMIT_FACTOR * self.pump_kw / share.portion).contains(&kw) => {
                Ok(Some(kw))
            }
            None if self.has_number && by_contact_kw.is_none() => Err("grid_limit_kw"),
            _ => Ok(by_contact_kw),
        }
    }

    pub fn observe(
        &mut self,
        tick: Tick,
        sensed: &StaircaseReadings,
        power: Power,
        min_run_minutes: f64,
        alarms: &mut AlarmManager,
    ) {
        let Some(share) = self.share else { return };
        let exceeds = self
            .share_kw()
            .is_some_and(|kw| excess_kw(drawn_kw(power), kw) > 0.0);
        self.exceeding_minutes = if exceeds {
            self.exceeding_minutes + tick.minutes()
        } else {
            0.0
        };
        if self.exceeding_minutes > min_run_minutes + GRACE_MINUTES {
            alarms.note(Condition::LimitExceeded);
        }
        match self.order(share, sensed) {
            Ok(kw) => {
                self.last = OperatorOrder {
                    kw,
                    lost_since: None,
                }
            }
            Err(signal) => {
                alarms.note(Condition::SensorMissing(signal.into()));
                self.last.lost_since.get_or_insert(tick.now);
            }
        }
        let lost_minutes = self
            .last
            .lost_since
            .map_or(0.0, |at| tick.now.minutes_since(at).abs());
        let standing_kw = self.last.kw.filter(|_| lost_minutes <= LOST_MINUTES);
        let least_kw = share.least_kw.unwrap_or(OperatorShare::least_kw(0.0));
        let fail_safe_kw = (lost_minutes >= FAIL_SAFE_MINUTES).then_some(least_kw);
        self.ordered_kw = standing_kw.into_iter().chain(fail_safe_kw).reduce(f64::min);
        // An energy manager may give the heat pump less than the minimum, which is the whole connection's.
        if standing_kw.is_some_and(|kw| kw < least_kw) {
            alarms.note(Condition::LimitBelowMinimum);
        }
        self.spare_pv_kw = spare_pv_kw(power);
        if self.ordered_kw.is_some() {
            alarms.note(Condition::Dimmed);
        }
    }

    pub fn share_kw(&self) -> Option<f64> {
        Some(self.ordered_kw? * self.share?.portion)
    }

    pub fn headroom(&self, tick: Tick) -> Option<Headroom> {
        let most_kw = METER_MARGIN * self.share_kw()? + SURE_PV_SHARE * self.spare_pv_kw;
        Some(Headroom {
            allowed_kwh: most_kw * tick.hours_left(),
            steady_kw: most_kw,
            most_kw,
        })
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Site, example};

    use super::*;

    /// The order in force in each minute, where the energy manager's number is `number_kw` of the minute.
    fn orders(minutes: i64, number_kw: impl Fn(i64) -> Option<f64>) -> Vec<Option<f64>> {
        let site = Site::parse(example("central").unwrap()).unwrap();
        let rated = &site.blocks[0].staircases[0];
        let mut dimming = Dimming {
            share: Some(OperatorShare {
                least_kw: Some(4.2),
                portion: 1.0,
            }),
            has_number: true,
            ..Dimming::new(rated)
        };
        let mut alarms = AlarmManager::new(rated.name.clone());
        let power = Power {
            heating_kw: 0.0,
            other_kw: 0.0,
            pv_kw: 0.0,
            known_kw: 0.0,
            heating_is_metered: true,
            is_metered: true,
        };
        let order = |minute| {
            let sensed = StaircaseReadings {
                grid_limit_kw: number_kw(minute),
                ..Default::default()
            };
            dimming.observe(Tick::at_minute(minute), &sensed, power, 0.0, &mut alarms);
            dimming.ordered_kw
        };
        (0..minutes).map(order).collect()
    }

    #[test]
    fn a_lost_signal_dims_until_it_is_back_though_no_order_stood() {
        let orders = orders(302, |minute| (!(1..=300).contains(&minute)).then_some(1e6));
        assert_eq!(
            [0, 2, 3, 300, 301].map(|it| orders[it]),
            [None, None, Some(4.2), Some(4.2), None]
        );
    }

    #[test]
    fn a_number_below_the_minimum_is_obeyed_and_outlasts_its_signal_by_two_hours() {
        let orders = orders(123, |minute| (minute == 0).then_some(2.0));
        assert_eq!(
            [0, 121, 122].map(|it| orders[it]),
            [Some(2.0), Some(2.0), Some(4.2)]
        );
    }
}
