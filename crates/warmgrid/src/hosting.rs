//! Gives a node the roles of a site's staircases and apartments.

use std::sync::Arc;

use warmgrid_control::{ApartmentRole, Settings, StaircaseRole};
use warmgrid_field::{ApartmentOutputs, Device, Field, StaircaseOutputs};
use warmgrid_node::{BusError, Node, Tier};
use warmgrid_site::{Name, Site};
use warmgrid_twin::{Household, Scenario, Twin};
use warmgrid_wire::Address;

pub enum Devices<'a> {
    Wired(&'a mut Field),
    /// With the twin's number for the site's first staircase.
    Twin(&'a Twin, usize),
}

pub struct Hosting<'a> {
    pub site: Arc<Site>,
    pub settings: Settings,
    pub devices: Devices<'a>,
    /// Apartments are told the draws that this holds for them. Only a study of perfect forecasts has it.
    pub foresight: Option<&'a Scenario>,
}

impl Hosting<'_> {
    pub async fn host(self, node: &mut Node, runs: impl Fn(&Name) -> bool) -> Result<(), BusError> {
        let Self { site, settings, mut devices, foresight } = self;
        for (index, (block, staircase)) in
            site.placed_staircases().enumerate().filter(|(_, (block, _))| runs(&block.name))
        {
            let address = Address { block: block.name.clone(), staircase: staircase.name.clone() };
            let device: Box<dyn Device<_, _>> = match &mut devices {
                Devices::Twin(twin, first) => Box::new(twin.staircase(*first + index)),
                Devices::Wired(field) => field.device(StaircaseOutputs::new(staircase)),
            };
            let (whole, at, rated) = (site.clone(), address.clone(), staircase.clone());
            node.host(Tier::Equipment, move || StaircaseRole::new(&whole, at.clone(), &rated, settings), device)
                .await?;
            for (number, apartment) in staircase.apartments.iter().enumerate() {
                let device: Box<dyn Device<_, _>> = match &mut devices {
                    Devices::Twin(twin, first) => Box::new(twin.apartment(*first + index, number)),
                    Devices::Wired(field) => field.device(ApartmentOutputs::new(apartment)),
                };
                let (whole, at, rated) = (site.clone(), address.clone(), apartment.clone());
                let household = foresight.map(|scenario| Household::new(apartment, scenario));
                let make = move || {
                    let role = ApartmentRole::new(&whole, at.clone(), &rated, settings);
                    household
                        .iter()
                        .cloned()
                        .fold(role, |role, mut own| role.with_foresight(Box::new(move |step| own.draw_kw(step))))
                };
                node.host(Tier::Equipment, make, device).await?;
            }
        }
        Ok(())
    }
}
