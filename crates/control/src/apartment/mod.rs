//! The apartment: keeps its local tank, learns its household, and reports both to its staircase.

mod draws;
mod guard;

use warmgrid_plan::{Course, LocalTank};
use warmgrid_site::{
    Apartment, ApartmentCommand, ApartmentReadings, HORIZON, Instant, Name, STEP_HOURS, Site, Step, Zone,
};
use warmgrid_wire::{Address, ApartmentReport, ChargePlan, Happening, Inbox, Message, Mode, Part, Refusal};

use self::draws::Draws;
use self::guard::Guard;
pub(crate) use self::guard::HEADROOM_K;
use crate::backup::Hysteresis;
use crate::beat::{Beat, Pulse, StepMean};
use crate::gauge::{Flows, Gauge, Limits};
use crate::plans::{LONGEST_TERM_STEPS, Plans};
use crate::role::Finished;
use crate::studies::Studies;
use crate::watch::Watch;
use crate::{Action, Done, Role, Settings, readings};

/// The reserve holds this many standard deviations of a step's draw, within these bounds.
const RESERVE_DEVIATIONS: f64 = 1.5;
const RESERVE_K: [f64; 2] = [1.0, 3.0];
/// A large draw that is expected may take the content this far below the minimum: about half the tank is then cold.
const MOST_COLD_K: f64 = 11.0;
const RECOVERY_K_PER_STEP: f64 = 2.0;
/// Plans stay this far below where the guard would stop them.
const PLAN_HEADROOM_K: f64 = 2.0;
/// An unplanned draw is made good in about this time.
const TOP_UP_HOURS: f64 = 2.0 / 60.0;

/// Gives the true draw of a step to come. Only for measuring what forecast errors cost.
pub type Foresight = Box<dyn FnMut(Step) -> f64 + Send>;

/// An accepted plan, and for each step the content below which a draw is made good at once.
#[derive(Clone, Debug)]
struct Followed {
    charge_kw: Vec<f32>,
    hold_c: Vec<f64>,
}

pub struct ApartmentRole {
    rated: Apartment,
    address: Address,
    zone: Zone,
    reserve_eur_per_kelvin_hour: f64,
    plan_from: Option<Instant>,
    foresight: Option<Foresight>,
    pulse: Pulse,
    watch: Watch,
    studies: Studies,
    gauge: Gauge,
    draws: Draws,
    drawn: StepMean<1>,
    readings: ApartmentReadings,
    plans: Plans<Followed>,
    mode: Mode,
    /// In this step so far, and at the last tick.
    charged_kwh: f64,
    commanded_kw: f64,
    back_up: Hysteresis,
    guard: Guard,
}

impl ApartmentRole {
    pub fn new(site: &Site, address: Address, rated: &Apartment, settings: Settings) -> Self {
        let mut studies = Studies::new(&rated.name, settings);
        Self {
            rated: rated.clone(),
            address,
            zone: site.zone.clone(),
            reserve_eur_per_kelvin_hour: site.weights.reserve_eur_per_kelvin_hour,
            plan_from: settings.plan_from,
            foresight: None,
            pulse: Pulse::default(),
            watch: Watch::default(),
            gauge: Gauge::new(Part::LocalTank, rated.tank, &mut studies),
            draws: Draws::new(rated.hot_water_kwh_per_year, &mut studies),
            studies,
            drawn: StepMean::default(),
            readings: ApartmentReadings::default(),
            plans: Plans::default(),
            mode: Mode::BackUp,
            charged_kwh: 0.0,
            commanded_kw: 0.0,
            back_up: Hysteresis::default(),
            guard: Guard::default(),
        }
    }

    pub fn with_foresight(self, foresight: Foresight) -> Self {
        Self { foresight: Some(foresight), ..self }
    }

    fn observe(&mut self, beat: Beat, readings: &ApartmentReadings) {
        self.readings = readings::of_apartment(*readings, self.rated.charge_max_kw, &mut self.watch);
        let ApartmentReadings { tank, supply_c, room_c, charge_kw, draw_kw } = self.readings;
        let flows = Flows { inflow_kw: charge_kw, outflow_kw: draw_kw, ambient_c: room_c, influence_c: supply_c };
        self.gauge.observe(beat, tank, flows, &mut self.studies);
        self.gauge.watch_comfort(beat, &self.rated.thermostat, &mut self.watch);
        if let Some((step, [draw_kw])) = self.drawn.add(beat, [draw_kw]) {
            self.draws.observe(step, draw_kw, &self.zone, &mut self.studies);
        }
        self.charged_kwh = if beat.closed.is_some() {
            0.0
        } else {
            self.charged_kwh + charge_kw.unwrap_or(self.commanded_kw) * beat.hours
        };
    }

    /// The tank and its household over the horizon from `first`.
    fn model(&mut self, first: Step) -> Option<LocalTank> {
        let times: Vec<_> = first.onwards(HORIZON).map(|step| self.zone.local(step.middle())).collect();
        let draw_kw: Vec<f64> = match &mut self.foresight {
            Some(foresight) => first.onwards(HORIZON).map(foresight).collect(),
            None => times.iter().map(|&time| self.draws.expected_kw(time, &self.studies)).collect(),
        };
        let kelvins_per_kw = STEP_HOURS / self.gauge.capacity_kwh_per_k();
        let spread_kw = |step: usize| if self.foresight.is_some() { 0.0 } else { self.draws.spread_kw(times[step]) };
        let margin_k =
            |step: usize| (RESERVE_DEVIATIONS * spread_kw(step) * kelvins_per_kw).clamp(RESERVE_K[0], RESERVE_K[1]);
        let limits = Limits {
            min_c: self.rated.thermostat.min_c,
            ceiling_c: self.rated.tank.max_c - HEADROOM_K - PLAN_HEADROOM_K,
            recovery_k_per_step: RECOVERY_K_PER_STEP,
            margin_k: &margin_k,
            reserve_eur_per_kelvin_hour: self.reserve_eur_per_kelvin_hour,
        };
        let ambient_c = self.rated.tank.ambient_c.unwrap_or(self.rated.room.setpoint_c);
        let mut store = self.gauge.store(&self.studies, limits, vec![ambient_c; HORIZON])?;
        // A draw leaves its cold water at the bottom, where the taps do not feel it, until the valve has made it good.
        let mut cold_k = 0.0_f64;
        for (step, draw_kw) in draw_kw.iter().enumerate() {
            cold_k = (cold_k + (draw_kw - self.rated.charge_max_kw / 2.0) * kelvins_per_kw).max(0.0);
            store.floor_c[step] -= cold_k.min(MOST_COLD_K);
            store.reserve_c[step] -= cold_k.min(MOST_COLD_K);
        }
        Some(LocalTank { store, charge_max_kw: self.rated.charge_max_kw, draw_kw })
    }

    fn report(&mut self, first: Step) -> Message {
        let mut tank = self.plan_from.filter(|from| first.start() >= *from).and_then(|_| self.model(first));
        if let (Some(tank), Some((plan, began)), Some(supply_c)) =
            (&mut tank, self.plans.newest(), self.readings.supply_c)
        {
            let planned_kw =
                |step: usize| f64::from(plan.charge_kw[(step + first.index_from(began).unwrap_or(0)) % HORIZON]);
            let flows = |step: usize| [planned_kw(step), tank.draw_kw[step], supply_c];
            self.gauge.allow_for_layers(&mut tank.store, &self.studies, self.rated.thermostat.min_c, flows);
        }
        Message::Report(
            self.address.clone(),
            self.rated.name.clone(),
            Box::new(ApartmentReport { first, tank, room_c: self.readings.room_c }),
        )
    }

    /// A plan that charges too little is harmless, because draws are made good whatever it says.
    fn consider(&mut self, now: Instant, ChargePlan { term, charge_kw }: ChargePlan) -> Result<(), Refusal> {
        self.plans.screen(&term, now)?;
        let possible = |kw: &f32| (0.0..=self.rated.charge_max_kw + 0.01).contains(&f64::from(*kw));
        if charge_kw.len() != HORIZON || !charge_kw.iter().all(possible) {
            return Err(Refusal::Malformed);
        }
        let LocalTank { store, draw_kw, .. } = self.model(term.generation.first).ok_or(Refusal::Unsafe)?;
        let course = Course::new(&store, STEP_HOURS, |step| (charge_kw[step].into(), draw_kw[step]));
        let expected_c = &course.temperature_c[1..=LONGEST_TERM_STEPS as usize];
        if expected_c.iter().any(|&c| c > self.rated.tank.max_c.max(store.start_c + 0.1)) {
            return Err(Refusal::Unsafe);
        }
        let hold =
            |step: usize| course.temperature_c[step + 1].min(store.reserve_c[step]).max(self.rated.thermostat.min_c);
        self.plans.accept(term, Followed { hold_c: (0..HORIZON).map(hold).collect(), charge_kw }, now);
        Ok(())
    }

    /// What is left of the step's planned heat, spread over what is left of the step, or more after a draw.
    fn planned_kw(&self, beat: Beat) -> Option<f64> {
        let ((plan, step), content_c) = (self.plans.current(beat.now)?, self.gauge.layers()?.content_c);
        let even_kw = (f64::from(plan.charge_kw[step]) * STEP_HOURS - self.charged_kwh) / beat.hours_left();
        // A draw that is under way will probably go on.
        let drawing_kwh = self.readings.draw_kw.unwrap_or(0.0) * TOP_UP_HOURS;
        let lacking_kwh = (plan.hold_c[step] - content_c) * self.gauge.capacity_kwh_per_k() + drawing_kwh;
        Some(even_kw.max(lacking_kwh / TOP_UP_HOURS))
    }
}

impl Role for ApartmentRole {
    type Readings = ApartmentReadings;
    type Command = ApartmentCommand;

    fn name(&self) -> &Name {
        &self.rated.name
    }

    fn inbox(&self) -> Inbox {
        Inbox::Apartment(self.address.clone(), self.rated.name.clone())
    }

    fn mode(&self) -> Mode {
        self.mode
    }

    fn tick(&mut self, now: Instant, readings: &ApartmentReadings, out: &mut Vec<Action>) -> ApartmentCommand {
        let beat = self.pulse.beat(now);
        self.observe(beat, readings);
        // With no idea of the tank, the valve stays open: the riser's temperature is a safe one.
        let calling = self.back_up.calls(&self.rated.thermostat, self.gauge.thermostat_c())
            || self.gauge.thermostat_c().is_none();
        let planned_kw = self.planned_kw(beat);
        self.mode = if planned_kw.is_some() { Mode::Plan } else { Mode::BackUp };
        let wished_kw = planned_kw.unwrap_or(if calling { self.rated.charge_max_kw } else { 0.0 });
        self.commanded_kw =
            self.guard.decide(&self.rated, &self.gauge, self.readings.supply_c, wished_kw, &mut self.watch);
        if beat.reports {
            out.push(Action::Publish(self.report(now.step() + 1)));
        }
        self.studies.tick(beat, &self.zone, &mut self.watch, out);
        self.watch.report(out);
        ApartmentCommand { charge_kw: self.commanded_kw }
    }

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>) {
        if let Message::Charge(.., plan) = message
            && let Err(refusal) = self.consider(now, plan)
        {
            out.push(Action::Report(Happening::PlanRefused(refusal)));
        }
    }

    fn finish(&mut self, _: Instant, done: Done, out: &mut Vec<Action>) {
        if let Finished::Studied(name, verdict) = done.0 {
            self.studies.adopt(name, verdict, out);
        }
    }
}
