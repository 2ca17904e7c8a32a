//! Everything that a staircase measures and learns.

use warmgrid_site::{Apartment, CentralTank, Staircase, StaircaseReadings, Step, Zone};
use warmgrid_wire::Part;

use super::demand::{Demand, Spread};
use super::meter::Meter;
use super::pump::{PumpModel, PumpReadings};
use super::pump_trust::is_defrosting;
use super::season::reflect;
use super::solar::Solar;
use super::taps::CentralTaps;
use crate::beat::{Beat, StepMean};
use crate::gauge::{Flows, Gauge};
use crate::studies::Studies;

#[derive(Clone, Debug)]
pub(super) struct Models {
    pub gauges: [Gauge; 2],
    pub solar: Option<Solar>,
    pub pump: PumpModel,
    pub demand: Demand,
    pub taps: Option<CentralTaps>,
    pub meter: Meter,
    pub riser_error_kw: Spread,
    /// The outdoor temperature and the irradiance in this step.
    pub weather: [StepMean<1>; 2],
    pub heating: StepMean<1>,
    riser: StepMean<1>,
    /// The riser's heat that the last plan expected for its first step.
    expected_riser_kw: Option<(Step, f64)>,
}

fn heating_gauge(rated: &Staircase, studies: &mut Studies) -> Gauge {
    Gauge::new(
        if rated.heat_pump.cooling.is_some() { Part::ColdStore } else { Part::HeatingTank },
        rated.heating_tank,
        studies,
    )
}

impl Models {
    pub fn new(rated: &Staircase, studies: &mut Studies) -> Self {
        let water = Gauge::new(Part::HotWaterTank, rated.hot_water_tank, studies);
        // Just above where its thermostat would call.
        let water = if rated.has_hot_water() { water } else { water.absent(rated.hot_water_thermostat.on_c + 1.0) };
        Self {
            gauges: [water, heating_gauge(rated, studies)],
            solar: rated.collectors.map(|field| Solar::new(field, studies)),
            pump: PumpModel::new(studies),
            demand: Demand::new(rated, studies),
            taps: CentralTaps::new(rated, studies),
            meter: Meter::new(studies),
            riser_error_kw: Spread::default(),
            weather: Default::default(),
            heating: StepMean::default(),
            riser: StepMean::default(),
            expected_riser_kw: None,
        }
    }

    /// Each season has its own models of the heating tank and of the rooms.
    pub fn change_season(&mut self, rated: &Staircase, studies: &mut Studies) {
        (self.gauges[1], self.demand) = (heating_gauge(rated, studies), Demand::new(rated, studies));
    }

    /// `auxiliary_kw` is the second source's heat to each tank.
    pub fn observe_tanks(
        &mut self,
        beat: Beat,
        rated: &Staircase,
        readings: &StaircaseReadings,
        auxiliary_kw: [Option<f64>; 2],
        studies: &mut Studies,
    ) {
        let (outdoor_c, heat_kw) = (readings.outdoor_c, [readings.pump_to_hot_water_kw, readings.pump_to_heating_kw]);
        let solar_kw = if self.solar.is_some() { readings.solar_kw } else { Some(0.0) };
        let flows = |inflows_kw: &[Option<f64>], outflow_kw, ambient_c| Flows {
            inflow_kw: inflows_kw.iter().copied().sum(),
            pump_kw: inflows_kw[0].unwrap_or(0.0),
            outflow_kw,
            ambient_c,
            supply_c: None,
        };
        let water = flows(&[heat_kw[0], auxiliary_kw[0], solar_kw], readings.riser_kw, outdoor_c);
        self.gauges[0].observe(beat, readings.hot_water_tank, water, studies);
        let ambient_c = if rated.heat_pump.cooling.is_some() { outdoor_c.map(reflect) } else { outdoor_c };
        self.gauges[1].observe(
            beat,
            readings.heating_tank,
            flows(&[heat_kw[1], auxiliary_kw[1]], readings.heating_kw, ambient_c),
            studies,
        );
        let tank_c = CentralTank::BOTH.map(|tank| self.gauges[tank as usize].layers().map(|it| it.content_c));
        self.pump.observe(
            beat,
            &rated.heat_pump,
            PumpReadings {
                defrosting: is_defrosting(readings),
                heat_kw,
                electric_kw: readings.pump_electric_kw,
                outdoor_c,
                tank_c,
            },
            studies,
        );
        self.solar.iter_mut().for_each(|solar| solar.observe(beat, readings, studies));
        self.riser.add(beat, [readings.riser_kw]);
        self.weather[0].add(beat, [outdoor_c]);
        self.weather[1].add(beat, [readings.irradiance_w_per_m2]);
    }

    pub fn observe_demands<'a>(
        &mut self,
        beat: Beat,
        rated: &Staircase,
        readings: &StaircaseReadings,
        rooms: impl Fn() -> Vec<(&'a Apartment, Option<f64>)>,
        zone: &Zone,
        studies: &mut Studies,
    ) {
        self.demand.observe(beat, readings, rooms, zone, studies);
        self.meter.observe(beat, rated, readings, zone, studies);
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
}
