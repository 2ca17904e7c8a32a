//! Gives a service's node its roles, each with its device.

use std::sync::Arc;
use std::time::Duration;

use warmgrid_control::{CoordinatorRole, ProcessRole, Settings};
use warmgrid_feeds::LiveOutlook;
use warmgrid_field::{Cadence, Device, Field, Links};
use warmgrid_node::{Health, HeldBack, Node, Tier};
use warmgrid_site::{Instant, Name, Outlook, Seed};
use warmgrid_twin::Forecaster;
use warmgrid_wire::Condition;

use super::Service;
use super::settings::SettingsWriter;
use crate::failure::{Failure, Outcome};
use crate::hosting::{Devices, Hosting};

/// Registers and objects are read this often, on the service's clock.
const POLL_SECONDS: f64 = 12.0;

struct Feeds(LiveOutlook);

impl Device<Arc<Outlook>, ()> for Feeds {
    fn read(&mut self, _: Instant) -> Arc<Outlook> {
        self.0.latest()
    }

    fn write(&mut self, _: Instant, (): ()) {}
}

/// A process role's equipment is the process.
struct Own {
    block: Name,
    health: Health,
    links: Links,
    settings: SettingsWriter,
    held_back: HeldBack,
}

impl Device<Vec<Condition>, bool> for Own {
    fn read(&mut self, now: Instant) -> Vec<Condition> {
        let links = self
            .links
            .troubles()
            .into_iter()
            .map(|trouble| Condition::ConnectionFailing(trouble.to_string()));
        self.health
            .troubles(now)
            .into_iter()
            .chain(self.settings.troubles())
            .chain(links)
            .collect()
    }

    fn write(&mut self, _: Instant, duplicate: bool) {
        if self.block != Name::coordinator() {
            self.held_back.set(&self.block, duplicate);
        }
    }
}

pub(super) async fn host(
    node: &mut Node,
    service: &Service,
    instance: &Name,
    (health, saved): (&Health, &SettingsWriter),
    held_back: &HeldBack,
) -> Outcome<Links> {
    let site = Arc::new(service.site.clone());
    let clock = service.clock.clone();
    let mut field = Field::default();
    // On a fast clock a staircase still needs real time to answer.
    let patience_seconds = ((2.0 / clock.real(1.0).as_secs_f64()) as i64).clamp(10, 240);
    let settings = Settings {
        keeps: true,
        shows: true,
        patience_seconds,
        ..Settings::new(Seed(0))
    };
    let mut twin = service.twin.clone();
    let devices: &mut dyn Devices = match &mut twin {
        Some(twin) => twin,
        None => &mut field,
    };
    let hosting = Hosting {
        site: site.clone(),
        settings,
        devices,
        first: 0,
        foresight: None,
    };
    hosting
        .host(node, |block| service.part.runs(block))
        .await
        .map_err(Failure::trouble)?;
    let links = field.connect(
        &site.connections,
        Cadence {
            interval: clock.real(POLL_SECONDS).max(Duration::from_millis(10)),
            second: clock.real(1.0),
        },
    );
    let links = links.map_err(|error| Failure::Input(error.to_string()))?;
    if service.part.runs(&Name::coordinator()) {
        let whole = site.clone();
        let clock = clock.clone();
        let device: Box<dyn Device<_, _>> = match &service.made_up {
            Some(scenario) => Box::new(Forecaster::new(scenario.clone())),
            None => Box::new(Feeds(LiveOutlook::start(&site, move || clock.now()))),
        };
        node.host(
            Tier::Coordinator,
            move || CoordinatorRole::new(&whole, settings),
            device,
        )
        .await
        .map_err(Failure::trouble)?;
    }
    let started = clock.now();
    for block in service.hosted() {
        // An apartment's actor is held back under its block's name, which is safe only where it runs alone.
        let home = site
            .separate_apartments()
            .find(|(.., it)| it.name == block && service.part.block().is_some());
        let own = Own {
            block: home.map_or(&block, |(home, ..)| &home.name).clone(),
            health: health.clone(),
            links: links.clone(),
            settings: saved.clone(),
            held_back: held_back.clone(),
        };
        let instance = instance.clone();
        let make = move || ProcessRole::new(block.clone(), instance.clone(), started);
        node.host(Tier::Process, make, Box::new(own))
            .await
            .map_err(Failure::trouble)?;
    }
    Ok(links)
}
