//! One seed picks a plant and the faults of four hours, and the same plant is run left alone beside it.
//!
//! `SOAK_SEEDS=0..10000` sets the seeds.

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use warmgrid_control::Job;
use warmgrid_site::{Instant, Name};
use warmgrid_twin::{Fault, Lie, Tally, Twin};
use warmgrid_wire::{Condition, EventKind, Message, Restraint};

use crate::harness::{District, Network, faultless, name};
use crate::parts::STEERED_LAYOUTS;
use crate::taught::{FIRST_LAYOUT, KINDS, Taught};

const VICTIMS: [&str; 4] = ["a1", "b1", "a1-01", "b1-02"];
const FAULTY_MINUTES: i64 = 240;
/// This many seeds share their plants.
const SEEDS_OF_A_BUILD: u64 = 1000;
/// Of each 64 seeds, those from this one on have the examples' layouts, and the others have local tanks.
const FIRST_OF_LAYOUTS: u64 = 48;
/// One seed in this many runs through the night's training, which takes longer than all the rest.
const NIGHT_EVERY: u64 = 35;
/// Once all is mended, plans are back within two cycles. Equipment that has failed may take longer to prove itself.
const RESUMING_MINUTES: i64 = 31;
const PROVING_MINUTES: i64 = 12 * 60;
/// How much worse than the plant left alone the taps may be, in all and as a share of their heat, and the rooms.
const SHORTFALL_KWH: f64 = 0.5;
const SHORTFALL_SHARE: f64 = 0.1;
const UNDERSHOOT_K: f64 = 1.0;
/// A tap this cold for this many steps needs an alarm, whatever the cause.
const COLD_TAP_C: f64 = 32.0;
const COLD_STEPS: usize = 6;

fn spoiled(chance: &mut Xoshiro256PlusPlus) -> Network {
    let [loss, delay, repeat] = [0; 3].map(|_| [0.0, 0.02, 0.3][chance.random_range(0..3)]);
    let cut_off = ["a", "b", "", "", ""][chance.random_range(0..5)];
    let mut own = Xoshiro256PlusPlus::seed_from_u64(chance.random());
    Box::new(move |message| {
        let crosses = matches!(message, Message::Status(at, _) | Message::Draw(at, _) | Message::Hold(at, _) | Message::Ask(at, _) | Message::Answer(at, _) | Message::Plan(at, _) if at.block.as_str() == cut_off);
        let copies = if crosses || own.random_bool(loss) {
            0
        } else {
            1 + usize::from(own.random_bool(repeat))
        };
        (0..copies)
            .map(|_| {
                if own.random_bool(delay) {
                    own.random_range(1..600)
                } else {
                    0
                }
            })
            .collect()
    })
}

/// The minutes within which a fault must have an alarm, and a word of that. The rest show only under some commands.
fn deadline(fault: Fault) -> Option<(i64, &'static str)> {
    match fault {
        Fault::Lying(["supply_c"], _) => None,
        Fault::Lying([signal, ..], Lie::Silent | Lie::Broken) => Some((3, signal)),
        Fault::Lying([signal, ..], Lie::PowerOn) => Some((10, signal)),
        Fault::Lying([signal, ..], Lie::Spiking) => Some((60, signal)),
        Fault::Lying([signal, ..], Lie::Frozen) if !signal.starts_with("tank") => {
            Some((120, signal))
        }
        Fault::PumpTripped => Some((5, "PumpFault")),
        _ => None,
    }
}

/// A fault that waits for its alarm.
struct Awaited {
    victim: &'static str,
    word: &'static str,
    due: Instant,
    /// A frozen sensor can be told only in a tank that is in use.
    needs_use: bool,
}

struct Soak {
    chance: Xoshiro256PlusPlus,
    district: District,
    alone: Twin,
    alone_steps: Vec<Vec<Tally>>,
    awaited: Vec<Awaited>,
    /// Whether any equipment has failed, and whether any pump has been beyond Warmgrid's command.
    broke: bool,
    lost_a_pump: bool,
    story: Vec<String>,
    failures: Vec<String>,
}

impl Soak {
    fn new(seed: u64) -> Self {
        let mut chance = Xoshiro256PlusPlus::seed_from_u64(seed);
        let is_an_example = seed % 64 >= FIRST_OF_LAYOUTS;
        let taught = Taught::numbered(match is_an_example {
            true => FIRST_LAYOUT + seed % STEERED_LAYOUTS.len() as u64,
            false => seed % KINDS + KINDS * (seed / SEEDS_OF_A_BUILD),
        });
        let actuation = taught.scenario("").site.blocks[0].staircases[0].actuation();
        let limited =
            (actuation.direct || actuation.limit.is_some()) && chance.random() && !is_an_example;
        let scenario = taught.scenario(if limited { "grid_limit_kw = 7" } else { "" });
        let hour = if seed.is_multiple_of(NIGHT_EVERY) {
            0
        } else {
            chance.random_range(6..17)
        };
        let start = taught
            .ended
            .plus_minutes(1440 * chance.random_range(1..14) + 60 * hour);
        Self {
            alone: Twin::new(Arc::new(scenario.clone()), start),
            district: taught.start(scenario, start, seed),
            chance,
            alone_steps: Vec::new(),
            awaited: Vec::new(),
            broke: false,
            lost_a_pump: false,
            story: Vec::new(),
            failures: Vec::new(),
        }
    }

    fn run_minutes(&mut self, minutes: i64) {
        for _ in 0..minutes {
            self.district.run_minutes(1);
            self.alone.advance();
            let now = self.alone.now();
            if now.minute_of_step() == 0 {
                self.alone_steps.push(self.alone.take_tallies());
            }
            for awaited in self
                .awaited
                .extract_if(.., |it| it.due <= now)
                .collect::<Vec<_>>()
            {
                let named =
                    format!("{:?}", self.district.alarms(awaited.victim)).contains(awaited.word);
                if !named && (!awaited.needs_use || self.was_in_use(&awaited)) {
                    self.failures.push(format!(
                        "{now}: no alarm for {} of {}",
                        awaited.word, awaited.victim
                    ));
                }
            }
        }
    }

    /// Whether the pump has put more than a kelvin into its tank in the last two hours, but for their ends.
    fn was_in_use(&self, awaited: &Awaited) -> bool {
        let staircase = usize::from(awaited.victim == "b1");
        let steps = self.district.steps.iter().rev().skip(1).take(6);
        let is_heating = awaited.word.starts_with("heating");
        let heat_kwh = |it: &Tally| {
            if is_heating {
                it.pump_heating_kwh
            } else {
                it.pump_hot_water_kwh
            }
        };
        steps
            .map(|(_, tallies)| heat_kwh(&tallies[staircase]))
            .sum::<f64>()
            > 1.0
    }

    fn inflict(&mut self, victim: &'static str, fault: Fault) {
        self.district.inflict(victim, fault);
        self.alone.inflict(&name(victim), fault);
    }

    fn mend(&mut self, victim: &'static str) {
        self.inflict(victim, Fault::Mended);
        self.awaited.retain(|it| it.victim != victim);
    }

    /// Whether the victim is there, and has what `fault` spoils.
    fn has_part(&self, victim: &str, fault: Fault) -> bool {
        let Some(staircase) = self
            .district
            .site
            .staircases()
            .find(|it| victim.starts_with(it.name.as_str()))
        else {
            return false;
        };
        match fault {
            _ if victim.contains('-') => staircase.has_local_tanks(),
            Fault::Lying([signal, ..], _) => staircase.wiring.reads(signal),
            _ => staircase.wiring.reads("pump_fault"),
        }
    }

    /// In place of the victim's last fault, after a few sound readings.
    fn break_down(&mut self, victim: &'static str) -> String {
        let faults: &[_] = if victim.contains('-') {
            &Fault::OF_APARTMENTS
        } else {
            &Fault::OF_STAIRCASES
        };
        let (label, fault) = faults[self.chance.random_range(0..faults.len())];
        self.mend(victim);
        self.run_minutes(4);
        self.inflict(victim, fault);
        self.broke = true;
        self.lost_a_pump |= fault == Fault::PumpDeaf;
        if let Some((minutes, word)) = deadline(fault).filter(|_| self.has_part(victim, fault)) {
            let due = self.alone.now().plus_minutes(minutes);
            let needs_use = matches!(fault, Fault::Lying(_, Lie::Frozen));
            self.awaited.push(Awaited {
                victim,
                word,
                due,
                needs_use,
            });
        }
        format!("{victim}: {label}")
    }

    fn disturb(&mut self) {
        let block =
            [name("a"), name("b"), Name::coordinator()][self.chance.random_range(0..3)].clone();
        let victim = VICTIMS[self.chance.random_range(0..VICTIMS.len())];
        let what = match self.chance.random_range(0..10) {
            0 | 1 => {
                self.district.network = spoiled(&mut self.chance);
                "another network".into()
            }
            2 => {
                self.district.restart(&block);
                self.awaited
                    .retain(|it| !it.victim.starts_with(block.as_str()));
                format!("{block} restarts")
            }
            3 => {
                let seconds = [-7200, -200, -20, 0, 20, 200, 7200][self.chance.random_range(0..7)];
                self.district.skews.insert(block.clone(), seconds);
                // The tick over a jump counts for no time, and a small one for more or less than a minute.
                self.awaited
                    .iter_mut()
                    .for_each(|it| it.due = it.due.plus_minutes(2));
                format!("{block} is {seconds} s off")
            }
            4 => {
                let losses: [fn(&Job) -> bool; 4] =
                    [|_| false, |_| false, Job::is_training, |_| true];
                self.district.loses = losses[self.chance.random_range(0..losses.len())];
                "other jobs panic".into()
            }
            5 => {
                self.mend(victim);
                format!("{victim} is mended")
            }
            _ => self.break_down(victim),
        };
        self.story.push(format!("{} {what}", self.alone.now()));
    }

    fn heal(&mut self) {
        self.district.network = faultless();
        self.district.skews = Default::default();
        self.district.loses = |_| false;
        VICTIMS.into_iter().for_each(|victim| self.mend(victim));
        self.run_minutes(RESUMING_MINUTES);
        let proving_steps = if self.broke { PROVING_MINUTES / 15 } else { 0 };
        for _ in 0..proving_steps {
            if !self.district.backed_up().is_empty() {
                self.run_minutes(15);
            }
        }
        // A staircase that was taught on a day of disinfection may rightly not trust its model yet.
        let stands_down = |actor: &str| {
            self.district.began(&actor[..2], |it| {
                *it == Condition::Restrained(Restraint::PoorSkill)
            })
        };
        let unplanned: Vec<_> = self
            .district
            .backed_up()
            .into_iter()
            .filter(|actor| !stands_down(actor))
            .collect();
        if !unplanned.is_empty() {
            self.failures.push(format!("no plan at {unplanned:?}"));
        }
    }

    fn judge_safety(&mut self) {
        let district = &self.district;
        let in_plant: u32 = district
            .steps
            .iter()
            .flat_map(|(_, it)| it)
            .map(|it| it.safety_violations)
            .sum();
        if in_plant > 0 {
            let (step, _) = district
                .steps
                .iter()
                .find(|(_, it)| it.iter().any(|it| it.safety_violations > 0))
                .unwrap();
            self.failures.push(format!(
                "{in_plant} safety violations, from {}",
                step.start()
            ));
        }
        let handed_back = ["a1", "b1"]
            .iter()
            .any(|it| district.began(it, |it| *it == Condition::HandedBack));
        if district.total.safety_violations > in_plant && !self.lost_a_pump && !handed_back {
            self.failures.push("over the grid limit".into());
        }
        self.failures.extend(
            district
                .false_records
                .iter()
                .map(|it| format!("a false record: {it:?}")),
        );
    }

    fn judge_comfort(&mut self, index: usize, staircase: &str) {
        let own: Vec<Tally> = self
            .district
            .steps
            .iter()
            .map(|(_, tallies)| tallies[index])
            .collect();
        let alone: Vec<Tally> = self
            .alone_steps
            .iter()
            .map(|tallies| tallies[index])
            .collect();
        let [shortfall_kwh, alone_kwh] =
            [&own, &alone].map(|it| it.iter().map(|it| it.hot_water_shortfall_kwh).sum::<f64>());
        let drawn_kwh: f64 = alone
            .iter()
            .map(|it| it.hot_water_kwh + it.hot_water_shortfall_kwh)
            .sum();
        if shortfall_kwh > alone_kwh + SHORTFALL_KWH + SHORTFALL_SHARE * drawn_kwh {
            self.failures.push(format!(
                "cold taps at {staircase}: {shortfall_kwh:.1} kWh of {drawn_kwh:.1}, alone {alone_kwh:.1}"
            ));
        }
        let undershoot_k = own
            .iter()
            .zip(&alone)
            .map(|(own, alone)| alone.rooms_c - own.rooms_c)
            .fold(0.0, f64::max);
        if undershoot_k > UNDERSHOOT_K {
            self.failures.push(format!(
                "cold rooms at {staircase}: {undershoot_k:.1} K below the plant alone"
            ));
        }
        let went_cold = own
            .windows(COLD_STEPS)
            .any(|steps| steps.iter().all(|it| it.coldest_tap_c < COLD_TAP_C));
        let mut events = self
            .district
            .events
            .iter()
            .filter(|it| it.actor.as_str().starts_with(staircase));
        if went_cold
            && !events.any(|it| matches!(&it.happening, EventKind::Began(it) if it.is_alarm()))
        {
            self.failures
                .push(format!("a cold tap at {staircase}, and no alarm"));
        }
    }
}

fn soak(seed: u64) -> Option<String> {
    let mut soak = Soak::new(seed);
    soak.run_minutes(20);
    let end = soak.alone.now().plus_minutes(FAULTY_MINUTES);
    while soak.alone.now() < end {
        soak.disturb();
        let minutes = soak.chance.random_range(1..40);
        soak.run_minutes(minutes);
    }
    soak.heal();
    soak.judge_safety();
    for (index, staircase) in ["a1", "b1"]
        .into_iter()
        .enumerate()
        .take(soak.district.site.staircases().count())
    {
        soak.judge_comfort(index, staircase);
    }
    let conditions = soak
        .district
        .events
        .iter()
        .filter(|it| matches!(&it.happening, EventKind::Began(_)));
    soak.story
        .extend(conditions.map(|it| format!("{}   {}: {}", it.at, it.actor, it.happening)));
    soak.story.sort();
    (!soak.failures.is_empty()).then(|| {
        format!(
            "seed {seed}: {}\n  {}",
            soak.failures.join("; "),
            soak.story.join("\n  ")
        )
    })
}

#[test]
fn no_mix_of_faults_is_unsafe_cold_or_unnoticed_and_planning_resumes() {
    let seeds = std::env::var("SOAK_SEEDS").unwrap_or("0..64".into());
    let (first, end) = seeds
        .split_once("..")
        .map(|(first, end)| (first.parse::<u64>().unwrap(), end.parse().unwrap()))
        .unwrap();
    let failures: Vec<String> = (first..end).into_par_iter().filter_map(soak).collect();
    assert!(
        failures.is_empty(),
        "{} seeds failed\n{}",
        failures.len(),
        failures.join("\n")
    );
}
