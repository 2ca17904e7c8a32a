//! Everything that a staircase measures and learns, and the plant that this makes for the planner.

use warmgrid_physics::Sun;
use warmgrid_plan::{CentralStore, CopLine, Cycling, LocalTank, Plant, Slice};
use warmgrid_site::{
    CentralTank, HORIZON, Location, STEP_HOURS, STEP_MINUTES, Site, Staircase, StaircaseReadings, Step, Weather, Zone,
};
use warmgrid_wire::ModelName;

use super::compressor::Compressor;
use super::demand::{Conditions, Demands, Spread};
use super::guard::limit_c;
use super::pump::{PumpModel, PumpReadings};
use super::solar::Solar;
use crate::Settings;
use crate::beat::{Beat, StepMean};
use crate::gauge::{Flows, Gauge, Limits};
use crate::studies::Studies;

/// Plans stay this far below where the guard would stop them.
const PLAN_HEADROOM_K: f64 = 1.2;
const RECOVERY_K_PER_STEP: f64 = 0.15;
/// A central tank's reserve holds this many standard deviations of a step's demand, up to this many kelvins.
const RESERVE_DEVIATIONS: f64 = 1.0;
const MOST_RESERVE_K: f64 = 3.0;

/// What the apartments and the compressor contribute to a plan.
pub(super) struct Situation<'a> {
    pub first: Step,
    pub weather: &'a [Weather],
    pub locals: Vec<LocalTank>,
    /// The mean draw of the apartments that take no part.
    pub unplanned_kw: f64,
    pub room_offset_k: f64,
    pub compressor: &'a Compressor,
    /// The last plan, shifted to this horizon.
    pub last: Option<Slice>,
}

#[derive(Clone, Debug)]
pub(super) struct Models {
    pub studies: Studies,
    pub gauges: [Gauge; 2],
    pub solar: Option<Solar>,
    pub pump: PumpModel,
    demands: Demands,
    riser: StepMean<1>,
    /// The riser's heat that the last plant expected for its first step.
    expected_riser_kw: Option<(Step, f64)>,
    riser_error_kw: Spread,
    zone: Zone,
    location: Location,
    reserve_eur_per_kelvin_hour: f64,
}

impl Models {
    pub fn new(site: &Site, rated: &Staircase, settings: Settings) -> Self {
        let mut studies = Studies::new(&rated.name, settings);
        Self {
            gauges: CentralTank::BOTH.map(|tank| Gauge::new(tank.into(), *rated.central(tank).0, &mut studies)),
            solar: rated.collectors.map(|field| Solar::new(field, &mut studies)),
            pump: PumpModel::new(rated.heat_pump, &mut studies),
            demands: Demands::new(rated, &mut studies),
            studies,
            riser: StepMean::default(),
            expected_riser_kw: None,
            riser_error_kw: Spread::default(),
            zone: site.zone.clone(),
            location: site.location,
            reserve_eur_per_kelvin_hour: site.weights.reserve_eur_per_kelvin_hour,
        }
    }

    pub fn observe(&mut self, beat: Beat, readings: &StaircaseReadings, room_offset_k: f64) {
        let (studies, outdoor_c) = (&mut self.studies, readings.outdoor_c);
        let heat_kw = [readings.pump_to_hot_water_kw, readings.pump_to_heating_kw];
        let solar_kw = if self.solar.is_some() { readings.solar_kw } else { Some(0.0) };
        let flows =
            |inflow_kw, outflow_kw| Flows { inflow_kw, outflow_kw, ambient_c: outdoor_c, influence_c: outdoor_c };
        self.gauges[0].observe(
            beat,
            readings.hot_water_tank,
            flows(heat_kw[0].zip(solar_kw).map(|(a, b)| a + b), readings.riser_kw),
            studies,
        );
        self.gauges[1].observe(beat, readings.heating_tank, flows(heat_kw[1], readings.heating_kw), studies);
        let tank_c = self.gauges.each_ref().map(|gauge| gauge.layers().map(|it| it.content_c));
        self.pump.observe(
            beat,
            PumpReadings { heat_kw, electric_kw: readings.pump_electric_kw, outdoor_c, tank_c },
            studies,
        );
        self.solar.iter_mut().for_each(|solar| solar.observe(beat, readings, studies));
        self.demands.observe(beat, readings, room_offset_k, &self.zone, studies);
        self.riser.add(beat, [readings.riser_kw]);
    }

    /// Notes what a new plan expects of its first step, and judges the last plan's for the step that is ending.
    pub fn expect_riser(&mut self, step: Step, riser_kw: f64) {
        if let (Some((planned, expected_kw)), Some([so_far_kw])) = (self.expected_riser_kw, self.riser.so_far())
            && planned + 1 == step
        {
            self.riser_error_kw.observe(so_far_kw - expected_kw);
        }
        self.expected_riser_kw = Some((step, riser_kw));
    }

    fn conditions(&self, first: Step, weather: &[Weather]) -> Vec<Conditions> {
        let (tilt_deg, azimuth_deg) =
            self.solar.as_ref().map_or((0.0, 0.0), |it| (it.field.tilt_deg, it.field.azimuth_deg));
        let conditions = |(step, weather): (Step, &Weather)| Conditions {
            time: self.zone.local(step.middle()),
            outdoor_c: weather.outdoor_c,
            irradiance_w_per_m2: Sun::at(step.middle(), self.location).on_plane_w_per_m2(
                weather,
                tilt_deg,
                azimuth_deg,
            ),
        };
        first.onwards(HORIZON).zip(weather).map(conditions).collect()
    }

    /// `None` unless every central sensor works.
    pub fn plant(&self, rated: &Staircase, situation: Situation) -> Option<Plant> {
        let ahead = self.conditions(situation.first, situation.weather);
        let drawn_kw =
            |step: usize| situation.unplanned_kw + situation.locals.iter().map(|it| it.draw_kw[step]).sum::<f64>();
        let mut water = self.central(rated, CentralTank::HotWater, &ahead, vec![situation.unplanned_kw; HORIZON])?;
        if let Some(solar) = &self.solar {
            water.supply_kw =
                solar.transfer_kw(&ahead, &water.store, &(0..HORIZON).map(drawn_kw).collect::<Vec<_>>(), &self.studies);
        }
        let heating_kw = self.demands.heating_kw(&ahead, situation.room_offset_k, &self.studies);
        let mut central = [water, self.central(rated, CentralTank::Heating, &ahead, heating_kw)?];
        if let Some(last) = &situation.last {
            for (tank, own) in CentralTank::BOTH.into_iter().zip(&mut central) {
                let outflow_kw =
                    |step: usize| if tank == CentralTank::HotWater { drawn_kw(step) } else { own.demand_kw[step] };
                let flows = |step: usize| {
                    [
                        f64::from(last.pump_kw[tank as usize][step]) + own.supply_kw[step],
                        outflow_kw(step),
                        ahead[step].outdoor_c,
                    ]
                };
                self.gauges[tank as usize].allow_for_layers(
                    &mut own.store,
                    &self.studies,
                    rated.central(tank).1.min_c,
                    flows,
                );
            }
        }
        Some(Plant {
            outdoor_c: ahead.iter().map(|at| at.outdoor_c).collect(),
            max_heat_kw: vec![rated.heat_pump.max_heat_kw; HORIZON],
            cycling: cycling(rated, situation.compressor),
            central,
            riser_max_kw: rated.riser_max_kw,
            locals: situation.locals,
            auxiliary: None,
            rooms: None,
            idle_kw: ahead.iter().map(|at| self.demands.other_kw(at.time, &self.studies)).collect(),
        })
    }

    fn central(
        &self,
        rated: &Staircase,
        tank: CentralTank,
        ahead: &[Conditions],
        demand_kw: Vec<f64>,
    ) -> Option<CentralStore> {
        let (gauge, law) = (&self.gauges[tank as usize], rated.heat_pump.cop);
        let error_kw = [self.riser_error_kw, self.demands.heating_error_kw][tank as usize].rms();
        let margin_k = (RESERVE_DEVIATIONS * error_kw * STEP_HOURS / gauge.capacity_kwh_per_k()).min(MOST_RESERVE_K);
        let limits = Limits {
            min_c: rated.central(tank).1.min_c,
            ceiling_c: limit_c(rated, tank) - PLAN_HEADROOM_K,
            recovery_k_per_step: RECOVERY_K_PER_STEP,
            margin_k: &|_| margin_k,
            reserve_eur_per_kelvin_hour: self.reserve_eur_per_kelvin_hour,
        };
        Some(CentralStore {
            store: gauge.store(
                &self.studies,
                limits,
                ahead.iter().map(|at| gauge.rated.ambient_c.unwrap_or(at.outdoor_c)).collect(),
            )?,
            cop: ahead
                .iter()
                .map(|at| CopLine { at_zero: law.base + law.per_outdoor_c * at.outdoor_c, per_k: law.per_tank_c })
                .collect(),
            learned_pump: self.studies.model(ModelName::Pump).0.first().cloned(),
            supply_kw: vec![0.0; HORIZON],
            demand_kw,
        })
    }
}

/// The compressor's limits in whole steps. A run and a rest together last at least the time between allowed starts.
fn cycling(rated: &Staircase, compressor: &Compressor) -> Cycling {
    let (pump, steps) = (&rated.heat_pump, |minutes: f64| (minutes / STEP_MINUTES as f64).ceil() as usize);
    let min_run_steps = steps(pump.min_run_minutes).max(1);
    Cycling {
        min_modulation: pump.min_modulation,
        min_run_steps,
        min_rest_steps: steps(pump.min_rest_minutes)
            .max(steps(60.0 / pump.max_starts_per_hour as f64).saturating_sub(min_run_steps)),
        start_cost_eur: pump.start_cost_eur,
        running: compressor.is_running(),
        // The plan begins a minute from now, and the guard can bridge a few more.
        locked_steps: steps((compressor.locked_minutes(pump) - 6.0).max(0.0)),
    }
}
