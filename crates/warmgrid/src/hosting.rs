//! Gives a node the roles of a site's staircases and apartments.

use std::sync::Arc;

use warmgrid_control::{ApartmentRole, Settings, StaircaseRole};
use warmgrid_field::{ApartmentOutputs, Device, Field, StaircaseOutputs};
use warmgrid_node::{BusError, Node, Tier};
use warmgrid_site::{
    Apartment, ApartmentCommand, ApartmentReadings, Name, Site, Staircase, StaircaseCommand,
    StaircaseReadings,
};
use warmgrid_twin::{Household, Scenario, Twin};
use warmgrid_wire::Address;

pub type StaircaseDevice = Box<dyn Device<StaircaseReadings, StaircaseCommand>>;
pub type ApartmentDevice = Box<dyn Device<ApartmentReadings, ApartmentCommand>>;

/// Where actors get their equipment. Staircases are numbered through the district, and apartments within theirs.
pub trait Devices {
    fn staircase(&mut self, number: usize, rated: &Staircase) -> StaircaseDevice;

    fn apartment(&mut self, staircase: usize, number: usize, rated: &Apartment) -> ApartmentDevice;
}

impl Devices for Field {
    fn staircase(&mut self, _: usize, rated: &Staircase) -> StaircaseDevice {
        self.device(StaircaseOutputs::new(rated))
    }

    fn apartment(&mut self, _: usize, _: usize, rated: &Apartment) -> ApartmentDevice {
        self.device(ApartmentOutputs::new(rated))
    }
}

impl Devices for Twin {
    fn staircase(&mut self, number: usize, _: &Staircase) -> StaircaseDevice {
        Box::new(Twin::staircase(self, number))
    }

    fn apartment(&mut self, staircase: usize, number: usize, _: &Apartment) -> ApartmentDevice {
        Box::new(Twin::apartment(self, staircase, number))
    }
}

pub struct Hosting<'a> {
    pub site: Arc<Site>,
    pub settings: Settings,
    pub devices: &'a mut dyn Devices,
    /// The number that `devices` has for the site's first staircase.
    pub first: usize,
    /// Apartments are told the draws that this holds for them. Only a study of perfect forecasts has it.
    pub foresight: Option<&'a Scenario>,
}

impl Hosting<'_> {
    /// `runs` is asked of each block, and of each apartment that has a process of its own.
    pub async fn host(self, node: &mut Node, runs: impl Fn(&Name) -> bool) -> Result<(), BusError> {
        let Self {
            site,
            settings,
            devices,
            first,
            foresight,
        } = self;
        for (index, (block, staircase)) in site.placed_staircases().enumerate() {
            let address = Address {
                block: block.name.clone(),
                staircase: staircase.name.clone(),
            };
            if runs(&block.name) {
                let whole = site.clone();
                let at = address.clone();
                let rated = staircase.clone();
                let make = move || StaircaseRole::new(&whole, at.clone(), &rated, settings);
                node.host(
                    Tier::Equipment,
                    make,
                    devices.staircase(first + index, staircase),
                )
                .await?;
            }
            let is_here = |(_, it): &(usize, &Apartment)| {
                runs(if it.own_process {
                    &it.name
                } else {
                    &block.name
                })
            };
            for (number, apartment) in staircase.apartments.iter().enumerate().filter(is_here) {
                let whole = site.clone();
                let at = address.clone();
                let rated = apartment.clone();
                let household = foresight.map(|scenario| Household::new(apartment, scenario));
                let make = move || {
                    let role = ApartmentRole::new(&whole, at.clone(), &rated, settings);
                    match household.clone() {
                        Some(mut own) => {
                            role.with_foresight(Box::new(move |step| own.draw_kw(step)))
                        }
                        None => role,
                    }
                };
                node.host(
                    Tier::Equipment,
                    make,
                    devices.apartment(first + index, number, apartment),
                )
                .await?;
            }
        }
        Ok(())
    }
}
