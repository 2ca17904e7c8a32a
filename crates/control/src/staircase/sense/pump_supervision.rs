//! Whether a heat pump does what it is told.

use warmgrid_site::{Drive, HeatPump, SgReady, SourceId, StaircaseCommand, Steering, Wiring};
use warmgrid_wire::Condition;

use super::PumpMeters;
use crate::AlarmManager;
use crate::tick::Tick;
use crate::validation::{Evidence, FaultDetector, Patience};

/// Longer than a defrost, and than most pumps wait before a start.
const EFFECT: Patience = Patience {
    fail_minutes: 30.0,
    recover_minutes: 3.0,
};
const DIVERTER: Patience = Patience {
    fail_minutes: 15.0,
    recover_minutes: 3.0,
};
const FAULT: Patience = Patience {
    fail_minutes: 2.0,
    recover_minutes: 2.0,
};
/// A heat pump may run on for this much longer than its minimum run, as for a defrost.
const RUN_ON_MINUTES: f64 = 15.0;
/// One that has ignored its commands is believed again after obeying for this long.
const OBEDIENT_MINUTES: f64 = 30.0;
/// It keeps to an electric limit within this factor.
const LIMIT_FACTOR: f64 = 1.15;
/// Added to that, for its standby and its circulator.
const LIMIT_MARGIN_KW: f64 = 0.3;
/// A heat pump without effect is left to itself for this long.
const AWAY_MINUTES: f64 = 60.0;
/// It then gets this long to show an effect.
const TRIAL_MINUTES: f64 = 20.0;
/// A three-way valve has had time to turn after this long.
const TURNING_MINUTES: f64 = 3.0;

/// What is known of the time since the last tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conduct {
    /// `None` unless it was passed on to the equipment.
    pub told: Option<StaircaseCommand>,
    /// Whether a tank is so low that any controller would call for heat.
    pub starving: bool,
    /// Whether a tank shows heat that no meter does.
    pub unmetered_heat: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct PumpSupervision {
    signal: FaultDetector,
    units: [FaultDetector; HeatPump::MOST_UNITS],
    effect: FaultDetector,
    obedience: FaultDetector,
    diverter: FaultDetector,
    away_minutes: f64,
    trial_minutes: f64,
}

impl PumpSupervision {
    pub fn observe(
        &mut self,
        tick: Tick,
        wiring: &Wiring,
        meters: &PumpMeters,
        conduct: Conduct,
        alarms: &mut AlarmManager,
    ) {
        let pump = meters.rated;
        let told = conduct.told.unwrap_or_default();
        let is_main = meters.id == SourceId::MAIN_PUMP;
        let drive = told.drives[meters.id];
        let steering = if is_main {
            told.steering
        } else {
            Steering::default()
        };
        let faulty = meters.is_faulty;
        let meter = wiring.reading(if is_main {
            "pump_electric_kw"
        } else {
            "hot_water_pump_electric_kw"
        });
        // A counter's last step is still paid out after a stop.
        let is_late =
            meter.is_some_and(|it| it.derivation.counter.is_some() && it.derivation.when.is_none());
        let power = meters.draws_power().filter(|_| !is_late);
        let works = meters.works();
        self.signal.weigh(tick, Evidence::of(faulty, true), FAULT);

        let stopped = drive == Drive::Off || steering.sg_ready == Some(SgReady::Blocked);
        let unhindered = !stopped && steering.limit_kw.is_none();
        let expected =
            drive.heat().is_some() || power == Some(true) || (conduct.starving && unhindered);
        let idle = expected && works == Some(false) && !faulty && !conduct.unmetered_heat;
        self.judge_effect(
            tick,
            Evidence::of(idle && !meters.is_defrosting, works == Some(true)),
        );

        let limit_kw = steering
            .limit_kw
            .map(|kw| LIMIT_FACTOR * kw + LIMIT_MARGIN_KW);
        let overruns = if stopped {
            works
        } else {
            limit_kw
                .zip(meters.electric_kw)
                .map(|(most_kw, kw)| kw > most_kw)
        };
        let patience = Patience {
            fail_minutes: pump.min_run_minutes + RUN_ON_MINUTES,
            recover_minutes: OBEDIENT_MINUTES,
        };
        self.obedience.weigh(
            tick,
            Evidence::of(overruns == Some(true), overruns == Some(false)),
            patience,
        );

        let has_valve = meters.stores.ids().count() > 1;
        let turns = has_valve
            && (wiring.commands.is_empty() || wiring.command("set_pump_to_hot_water").is_some());
        let served = drive.heat().filter(|_| turns).map(|told| {
            let other = meters.stores.ids().find(|tank| *tank != told.tank);
            [Some(told.tank), other].map(|tank| meters.heats(tank?))
        });
        let evidence = Evidence::of(
            served == Some([Some(false), Some(true)]),
            matches!(served, Some([Some(true), _])),
        );
        self.diverter.weigh(tick, evidence, DIVERTER);

        for (detector, alarm) in [
            (self.signal, Condition::PumpFault),
            (self.effect, Condition::PumpWithoutEffect),
            (self.obedience, Condition::PumpIgnoresCommands),
            (self.diverter, Condition::DiverterStuck),
        ] {
            if detector.has_failed() {
                alarms.note(if is_main {
                    alarm
                } else {
                    Condition::OnePumpFailing(format!("For hot water: {alarm}"))
                });
            }
        }
        for (number, (detector, faulty)) in
            (1..).zip(self.units.iter_mut().zip(meters.faulty_units))
        {
            detector.weigh(tick, Evidence::of(faulty, true), FAULT);
            if detector.has_failed() {
                alarms.note(Condition::OnePumpFailing(format!(
                    "Pump {number} of the cascade reports a fault"
                )));
            }
        }
    }

    /// What it does by itself says nothing of what it does when it is told to.
    fn judge_effect(&mut self, tick: Tick, evidence: Evidence) {
        if self.is_away() {
            self.away_minutes -= tick.minutes();
            return;
        }
        let had_failed = self.effect.has_failed();
        self.effect.weigh(tick, evidence, EFFECT);
        if self.effect.has_failed() && evidence == Evidence::Against {
            self.trial_minutes += tick.minutes();
            if !had_failed || self.trial_minutes >= TRIAL_MINUTES {
                self.away_minutes = AWAY_MINUTES;
                self.trial_minutes = 0.0;
            }
        }
    }

    /// Whether it is left to its own controller now.
    pub fn is_away(&self) -> bool {
        self.away_minutes > 0.0
    }

    pub fn can_be_planned(&self) -> bool {
        !self.is_away() && !self.signal.has_failed()
    }

    /// Whether its heat may go to either tank, whichever it is told.
    pub fn may_misdirect(&self) -> bool {
        self.diverter.doubted_minutes() > TURNING_MINUTES
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Name, PerSource, PumpCommand, Site, StaircaseReadings, StoreId, example};

    use super::*;

    const HEAT: Drive = Drive::Heat(PumpCommand {
        tank: StoreId::ALL[1],
        heat_kw: 14.0,
    });

    /// The meters show heat for hot water and for heating, and electricity.
    fn alarms(
        minutes: i64,
        told: StaircaseCommand,
        meters_kw: [f64; 3],
    ) -> (Vec<(i64, Condition)>, Vec<bool>) {
        let rated =
            Site::parse(example("connected").unwrap()).unwrap().blocks[0].staircases[0].clone();
        let [pump_to_hot_water_kw, pump_to_heating_kw, pump_electric_kw] = meters_kw.map(Some);
        let sensed = StaircaseReadings {
            pump_to_hot_water_kw,
            pump_to_heating_kw,
            pump_electric_kw,
            ..Default::default()
        };
        let mut detector = PumpSupervision::default();
        let mut alarms = AlarmManager::new(Name::coordinator());
        let conduct = Conduct {
            told: Some(told),
            starving: false,
            unmetered_heat: false,
        };
        let tick = |minute| {
            let meters = PumpMeters::of(
                &rated,
                SourceId::MAIN_PUMP,
                rated.plant.main_pump(),
                &sensed,
            );
            detector.observe(
                Tick::at_minute(minute),
                &rated.wiring,
                &meters,
                conduct,
                &mut alarms,
            );
            alarms.report(Tick::at_minute(minute).now, &mut Vec::new());
            detector.is_away()
        };
        let away = (1..=minutes).map(tick).collect();
        (
            alarms
                .journal()
                .conditions
                .into_iter()
                .map(|it| (it.since.0 / 60, it.condition))
                .collect(),
            away,
        )
    }

    fn driven(pump: Drive) -> StaircaseCommand {
        StaircaseCommand {
            drives: PerSource::from_fn(|_| pump),
            ..Default::default()
        }
    }

    #[test]
    fn a_pump_without_effect_is_handed_back_for_an_hour_at_a_time() {
        for electric_kw in [0.0, 4.0] {
            let (alarms, away) = alarms(180, driven(HEAT), [0.0, 0.0, electric_kw]);
            let spells: Vec<_> = away
                .chunk_by(|a, b| a == b)
                .map(|spell| (spell[0], spell.len()))
                .collect();
            assert_eq!(alarms, [(30, Condition::PumpWithoutEffect)]);
            assert_eq!(
                spells,
                [
                    (false, 29),
                    (true, 60),
                    (false, 20),
                    (true, 60),
                    (false, 11)
                ]
            );
        }
    }

    #[test]
    fn a_pump_that_runs_against_its_commands_is_named() {
        let steered = |steering| StaircaseCommand {
            steering,
            ..Default::default()
        };
        let blocked = steered(Steering {
            sg_ready: Some(SgReady::Blocked),
            ..Steering::default()
        });
        let limited = steered(Steering {
            limit_kw: Some(2.0),
            ..Steering::default()
        });
        for told in [driven(Drive::Off), blocked, limited] {
            assert_eq!(
                alarms(60, told, [14.0, 0.0, 4.0]).0,
                [(21, Condition::PumpIgnoresCommands)]
            );
        }
        assert_eq!(
            alarms(60, driven(HEAT), [0.0, 14.0, 4.0]).0,
            [(15, Condition::DiverterStuck)]
        );
        assert_eq!(alarms(60, driven(HEAT), [14.0, 0.0, 4.0]).0, []);
    }
}
