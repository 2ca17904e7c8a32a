//! Whether a heat pump does what it is told.

use warmgrid_site::{Drive, HeatPump, SgReady, SourceId, StaircaseCommand, Steering, Wiring};
use warmgrid_wire::Condition;

use super::PumpMeters;
use crate::Watch;
use crate::beat::Beat;
use crate::trust::{Evidence, FaultDetector, Patience};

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
/// A pump may run on for this much longer than its minimum run.
const RUN_ON_MINUTES: f64 = 15.0;
const OBEDIENT_MINUTES: f64 = 30.0;
/// It keeps to a limit within this factor and this much.
const LIMIT_FACTOR: f64 = 1.15;
const LIMIT_MARGIN_KW: f64 = 0.3;
/// A pump without effect is left to itself for this long, and then gets that long to show one.
const AWAY_MINUTES: f64 = 60.0;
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
pub(crate) struct PumpTrust {
    signal: FaultDetector,
    units: [FaultDetector; HeatPump::MOST_UNITS],
    effect: FaultDetector,
    obedience: FaultDetector,
    diverter: FaultDetector,
    away_minutes: f64,
    trial_minutes: f64,
}

impl PumpTrust {
    pub fn observe(
        &mut self,
        beat: Beat,
        wiring: &Wiring,
        meters: &PumpMeters,
        conduct: Conduct,
        watch: &mut Watch,
    ) {
        let (pump, told, is_main) = (
            meters.rated,
            conduct.told.unwrap_or_default(),
            meters.id == SourceId::Pump,
        );
        let (drive, steering) = (
            told.drives[meters.id],
            if is_main {
                told.steering
            } else {
                Steering::default()
            },
        );
        let (faulty, power, works) = (meters.is_faulty, meters.draws_power(), meters.works());
        self.signal.weigh(beat, Evidence::of(faulty, true), FAULT);

        let stopped = drive == Drive::Off || steering.sg_ready == Some(SgReady::Blocked);
        let unhindered = !stopped && steering.limit_kw.is_none();
        let expected =
            drive.heat().is_some() || power == Some(true) || (conduct.starving && unhindered);
        let idle = expected && works == Some(false) && !faulty && !conduct.unmetered_heat;
        self.judge_effect(
            beat,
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
            beat,
            Evidence::of(overruns == Some(true), overruns == Some(false)),
            patience,
        );

        let has_valve = meters.sides.hot_water && meters.sides.heating;
        let turns = has_valve
            && (wiring.commands.is_empty() || wiring.command("set_pump_to_hot_water").is_some());
        let served = drive
            .heat()
            .filter(|_| turns)
            .map(|it| [it.tank, it.tank.other()].map(|it| meters.heats(it)));
        let evidence = Evidence::of(
            served == Some([Some(false), Some(true)]),
            matches!(served, Some([Some(true), _])),
        );
        self.diverter.weigh(beat, evidence, DIVERTER);

        for (trust, alarm) in [
            (self.signal, Condition::PumpFault),
            (self.effect, Condition::PumpWithoutEffect),
            (self.obedience, Condition::PumpIgnoresCommands),
            (self.diverter, Condition::DiverterStuck),
        ] {
            if trust.has_failed() {
                watch.note(if is_main {
                    alarm
                } else {
                    Condition::OnePumpFailing(format!("For hot water: {alarm}"))
                });
            }
        }
        for (number, (trust, faulty)) in (1..).zip(self.units.iter_mut().zip(meters.faulty_units)) {
            trust.weigh(beat, Evidence::of(faulty, true), FAULT);
            if trust.has_failed() {
                watch.note(Condition::OnePumpFailing(format!(
                    "Pump {number} of the cascade reports a fault"
                )));
            }
        }
    }

    /// What it does by itself says nothing of what it does when it is told to.
    fn judge_effect(&mut self, beat: Beat, evidence: Evidence) {
        if self.is_away() {
            self.away_minutes -= beat.minutes();
            return;
        }
        let had_failed = self.effect.has_failed();
        self.effect.weigh(beat, evidence, EFFECT);
        if self.effect.has_failed() && evidence == Evidence::Against {
            self.trial_minutes += beat.minutes();
            if !had_failed || self.trial_minutes >= TRIAL_MINUTES {
                (self.away_minutes, self.trial_minutes) = (AWAY_MINUTES, 0.0);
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
    use warmgrid_site::{
        CentralTank, Name, PerSource, PumpCommand, Site, StaircaseReadings, example,
    };

    use super::*;

    const HEAT: Drive = Drive::Heat(PumpCommand {
        tank: CentralTank::HotWater,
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
        let seen = StaircaseReadings {
            pump_to_hot_water_kw,
            pump_to_heating_kw,
            pump_electric_kw,
            ..Default::default()
        };
        let (mut trust, mut watch) = (PumpTrust::default(), Watch::new(Name::coordinator()));
        let conduct = Conduct {
            told: Some(told),
            starving: false,
            unmetered_heat: false,
        };
        let tick = |minute| {
            let meters = PumpMeters::of(&rated, SourceId::Pump, rated.plant.main_pump(), &seen);
            trust.observe(
                Beat::at_minute(minute),
                &rated.wiring,
                &meters,
                conduct,
                &mut watch,
            );
            watch.report(Beat::at_minute(minute).now, &mut Vec::new());
            trust.is_away()
        };
        let away = (1..=minutes).map(tick).collect();
        (
            watch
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
