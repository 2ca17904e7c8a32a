//! The staircase's demands: the rooms' heat, and the other load on its meter.

use warmgrid_learn::{Sample, Shape};
use warmgrid_site::{LocalTime, Staircase, StaircaseReadings, Zone};
use warmgrid_wire::ModelName;

use crate::beat::{Beat, StepMean};
use crate::studies::{Studies, calendar};

const HEATING: Shape =
    Shape { inputs: 6, outputs: 2, units: 5, fed_back: true, carry: 0.0, smoothing: 0.85, window_days: 16 };
const OTHER_LOAD: Shape =
    Shape { inputs: 5, outputs: 1, units: 6, fed_back: false, carry: 0.0, smoothing: 0.5, window_days: 21 };
/// The running errors remember about this many steps.
const ERROR_MEMORY: f64 = 300.0;

/// The running root mean square of a forecast's error.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spread {
    squared: f64,
    count: f64,
}

impl Spread {
    pub fn observe(&mut self, error: f64) {
        self.count = (self.count + 1.0).min(ERROR_MEMORY);
        self.squared += (error * error - self.squared) / self.count;
    }

    pub fn rms(&self) -> f64 {
        self.squared.sqrt()
    }
}

/// One step's conditions.
#[derive(Clone, Copy, Debug)]
pub(super) struct Conditions {
    pub time: LocalTime,
    pub outdoor_c: f64,
    pub irradiance_w_per_m2: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Demands {
    /// Each room's loss and set-point.
    rooms: Vec<(f64, f64)>,
    rated_other_kw: f64,
    heating: StepMean<3>,
    other: StepMean<1>,
    /// The rooms' mean distance from their set-points when the step began, and the last step's heat beyond
    /// the physical model's. Thermostats that have just been on will soon be off.
    state: Option<[f64; 2]>,
    pub heating_error_kw: Spread,
}

impl Demands {
    pub fn new(rated: &Staircase, studies: &mut Studies) -> Self {
        studies.enrol(ModelName::Heating, HEATING);
        studies.enrol(ModelName::OtherLoad, OTHER_LOAD);
        Self {
            rooms: rated.apartments.iter().map(|it| (it.room.loss_w_per_k / 1000.0, it.room.setpoint_c)).collect(),
            rated_other_kw: rated.other_load_kw,
            heating: StepMean::default(),
            other: StepMean::default(),
            state: None,
            heating_error_kw: Spread::default(),
        }
    }

    fn steady_kw(&self, outdoor_c: f64) -> f64 {
        self.rooms.iter().map(|(loss_kw_per_k, setpoint_c)| loss_kw_per_k * (setpoint_c - outdoor_c).max(0.0)).sum()
    }

    fn inputs(state: [f64; 2], at: Conditions) -> [f64; 6] {
        let [sine, cosine, ..] = calendar(at.time);
        [state[0], state[1], at.outdoor_c, at.irradiance_w_per_m2, sine, cosine]
    }

    /// `room_offset_k` is the rooms' mean distance from their set-points, as last reported.
    pub fn observe(
        &mut self,
        beat: Beat,
        readings: &StaircaseReadings,
        room_offset_k: f64,
        zone: &Zone,
        studies: &mut Studies,
    ) {
        let means = self
            .heating
            .add(beat, [readings.heating_kw, readings.outdoor_c, readings.irradiance_w_per_m2.or(Some(0.0))]);
        if beat.closed.is_some() {
            let began = self.state.take();
            if let Some((step, [heating_kw, outdoor_c, irradiance_w_per_m2])) = means {
                let state = *self.state.insert([room_offset_k, heating_kw - self.steady_kw(outdoor_c)]);
                if let Some(began) = began {
                    let inputs = Self::inputs(
                        began,
                        Conditions { time: zone.local(step.middle()), outdoor_c, irradiance_w_per_m2 },
                    );
                    self.heating_error_kw.observe(state[1] - studies.model(ModelName::Heating).correction(1, &inputs));
                    studies.observe(ModelName::Heating, Sample::new(step, &inputs, &state));
                }
            }
        }
        if let Some((step, [other_kw])) = self.other.add(beat, [readings.other_load_kw]) {
            studies.observe(
                ModelName::OtherLoad,
                Sample::new(step, &calendar(zone.local(step.middle())), &[other_kw - self.rated_other_kw]),
            );
        }
    }

    /// For the steps from the next one on.
    pub fn heating_kw(&self, ahead: &[Conditions], room_offset_k: f64, studies: &Studies) -> Vec<f64> {
        let model = studies.model(ModelName::Heating);
        let beyond_kw =
            self.heating.so_far().map_or(0.0, |[heating_kw, outdoor_c, _]| heating_kw - self.steady_kw(outdoor_c));
        let demand = |state: &mut [f64; 2], &at: &Conditions| {
            let inputs = Self::inputs(*state, at);
            *state = [0, 1].map(|output| model.correction(output, &inputs));
            Some((self.steady_kw(at.outdoor_c) + state[1]).max(0.0))
        };
        ahead.iter().scan([room_offset_k, beyond_kw], demand).collect()
    }

    pub fn other_kw(&self, time: LocalTime, studies: &Studies) -> f64 {
        (self.rated_other_kw + studies.model(ModelName::OtherLoad).correction(0, &calendar(time))).max(0.0)
    }
}
