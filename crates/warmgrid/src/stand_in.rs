//! The twin as equipment: it obeys its wiring while a controller is there, and its own controls otherwise.

use serde::Serialize;
use warmgrid_control::{ApartmentRole, Role, Settings, StaircaseRole};
use warmgrid_field::{ApartmentOutputs, Device, Outputs, Port, StaircaseOutputs, StandIn};
use warmgrid_site::{Instant, Link, Readings, Seed, Site};
use warmgrid_twin::{Tally, Twin};
use warmgrid_wire::Address;

/// Totals since the start.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Totals {
    pub minutes: u64,
    /// Summed over staircases and apartments.
    commanded_minutes: u64,
    own_control_minutes: u64,
    /// Minutes in which a pump's own protection kept it from a start or a stop.
    compressor_refusals: u64,
    safety_violations: u32,
    hot_water_kwh: f64,
    hot_water_shortfall_kwh: f64,
    electricity_kwh: f64,
}

/// One actor's equipment. Its own controls are the back-up control.
struct Unit<R: Role, O> {
    device: Box<dyn Device<R::Readings, R::Command>>,
    own: R,
    port: Option<Port<O>>,
}

impl<O: Outputs, R: Role<Readings = O::Readings, Command = O::Command>> Unit<R, O> {
    fn command(&mut self, now: Instant, totals: &mut Totals) -> R::Command {
        let mut readings = self.device.read(now);
        let given = self
            .port
            .as_mut()
            .and_then(|port| port.command(now, &readings));
        if given.is_some() {
            *readings.link() = Link::Shadow;
        }
        let own = self.own.tick(now, &readings, &mut Vec::new());
        *(if given.is_some() {
            &mut totals.commanded_minutes
        } else {
            &mut totals.own_control_minutes
        }) += 1;
        given.unwrap_or(own)
    }

    fn show(&mut self, now: Instant) {
        if let Some(port) = &mut self.port {
            port.show(self.device.read(now));
        }
    }
}

pub struct Equipment {
    pub twin: Twin,
    pub totals: Totals,
    staircases: Vec<Unit<StaircaseRole, StaircaseOutputs>>,
    apartments: Vec<Unit<ApartmentRole, ApartmentOutputs>>,
}

impl Equipment {
    /// Without `wires` it is always on its own controls.
    pub fn new(site: &Site, twin: Twin, mut wires: Option<&mut StandIn>) -> Self {
        let settings = Settings {
            learn_from: None,
            plan_from: None,
            ..Settings::new(Seed(0))
        };
        let mut staircases = Vec::new();
        let mut apartments = Vec::new();
        for (index, (block, rated)) in site.placed_staircases().enumerate() {
            let address = Address {
                block: block.name.clone(),
                staircase: rated.name.clone(),
            };
            staircases.push(Unit {
                device: Box::new(twin.staircase(index)),
                own: StaircaseRole::new(site, address.clone(), rated, settings),
                port: wires
                    .as_mut()
                    .map(|wires| wires.port(StaircaseOutputs::new(rated))),
            });
            apartments.extend(rated.apartments.iter().enumerate().map(|(number, rated)| {
                Unit {
                    device: Box::new(twin.apartment(index, number)),
                    own: ApartmentRole::new(site, address.clone(), rated, settings),
                    port: wires
                        .as_mut()
                        .map(|wires| wires.port(ApartmentOutputs::new(rated))),
                }
            }));
        }
        let mut equipment = Self {
            twin,
            totals: Totals::default(),
            staircases,
            apartments,
        };
        equipment.show();
        equipment
    }

    fn show(&mut self) {
        let now = self.twin.now();
        self.staircases.iter_mut().for_each(|unit| unit.show(now));
        self.apartments.iter_mut().for_each(|unit| unit.show(now));
    }

    pub fn run_minute(&mut self) {
        let now = self.twin.now();
        let totals = &mut self.totals;
        for (index, unit) in self.staircases.iter_mut().enumerate() {
            let wanted = unit.command(now, totals);
            let allowed = self.twin.protect_compressor(index, wanted);
            totals.compressor_refusals += u64::from(allowed != wanted);
            unit.device.write(now, allowed);
        }
        for unit in &mut self.apartments {
            let command = unit.command(now, totals);
            unit.device.write(now, command);
        }
        self.twin.advance();
        let mut minute = Tally::default();
        self.twin
            .take_tallies()
            .iter()
            .for_each(|tally| minute.add(tally));
        totals.minutes += 1;
        totals.safety_violations += minute.safety_violations;
        totals.hot_water_kwh += minute.hot_water_kwh;
        totals.hot_water_shortfall_kwh += minute.hot_water_shortfall_kwh;
        totals.electricity_kwh += minute.electricity_kwh();
        self.show();
    }
}
