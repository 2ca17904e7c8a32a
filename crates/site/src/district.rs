//! A validated district, with templates, counts and overrides resolved. `docs/site-file.md` explains each value.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Connection, Currency, Emissions, Feeds, Market, Meters, Name, Staircase, Step, Usage,
    WeeklyTable, Zone,
};

#[derive(Clone, Debug, PartialEq)]
pub struct Site {
    pub name: Name,
    pub zone: Zone,
    pub location: Location,
    /// Of every amount whose name says `eur`.
    pub currency: Currency,
    pub meters: Meters,
    pub emissions: Emissions,
    pub weights: Weights,
    pub aims: Aims,
    pub grid_limit: GridLimit,
    pub feeds: Feeds,
    /// For how long a pump that keeps its own controller is only watched, before plans steer it.
    pub learning_days: f64,
    pub trial: Option<crate::Trial>,
    pub connections: BTreeMap<Name, Connection>,
    pub blocks: Vec<Block>,
}

impl Site {
    pub fn staircases(&self) -> impl Iterator<Item = &Staircase> + Clone {
        self.blocks.iter().flat_map(|block| &block.staircases)
    }

    pub fn placed_staircases(&self) -> impl Iterator<Item = (&Block, &Staircase)> {
        self.blocks.iter().flat_map(|block| {
            block
                .staircases
                .iter()
                .map(move |staircase| (block, staircase))
        })
    }

    /// Those that have a process of their own, each with its block and its staircase.
    pub fn separate_apartments(
        &self,
    ) -> impl Iterator<Item = (&Block, &Staircase, &crate::Apartment)> {
        let all = self
            .placed_staircases()
            .flat_map(|(block, it)| it.apartments.iter().map(move |flat| (block, it, flat)));
        all.filter(|(.., apartment)| apartment.own_process)
    }

    /// A staircase's place in the district, by which it takes turns with the others.
    pub fn position(&self, staircase: &Name) -> usize {
        self.staircases()
            .position(|it| it.name == *staircase)
            .unwrap_or(0)
    }

    /// A staircase's part of the grid limit until a coordinator gives it another: by the size of its pump.
    pub fn portion(&self, staircase: &Staircase) -> f64 {
        staircase.plant.pumps_kw()
            / self
                .staircases()
                .map(|each| each.plant.pumps_kw())
                .sum::<f64>()
    }

    /// In its first volume block, since no staircase knows what the others have bought. 0 without a meter.
    pub fn fuel_eur_per_kwh(&self, staircase: &Name, step: Step) -> f64 {
        let rates = |place: usize| {
            self.meters.all()[place].tariff.rates(
                step,
                Market::without_spot(&self.zone),
                &Usage::default(),
            )
        };
        self.meters
            .fuel_place(staircase)
            .and_then(rates)
            .map_or(0.0, |rates| rates.buy_eur_per_kwh)
    }

    /// The paths of its secrets and watched files.
    pub fn named_files(&mut self) -> impl Iterator<Item = &mut String> {
        let passwords = self
            .connections
            .values_mut()
            .flat_map(Connection::named_files);
        let feeds = self.feeds.weather.iter_mut().chain(&mut self.feeds.prices);
        passwords.chain(feeds.flat_map(|feed| {
            feed.token_file.iter_mut().chain(
                feed.location
                    .as_mut()
                    .filter(|_| feed.source == crate::Source::File),
            )
        }))
    }

    pub fn without_blocks(&self) -> Self {
        let Self {
            name,
            zone,
            location,
            meters,
            weights,
            aims,
            grid_limit,
            feeds,
            connections,
            ..
        } = self;
        Self {
            name: name.clone(),
            zone: zone.clone(),
            location: *location,
            currency: self.currency,
            meters: meters.clone(),
            emissions: self.emissions,
            weights: *weights,
            aims: *aims,
            grid_limit: grid_limit.clone(),
            feeds: feeds.clone(),
            trial: self.trial,
            learning_days: self.learning_days,
            connections: connections.clone(),
            blocks: Vec::new(),
        }
    }

    /// Each staircase as a district of its own, with its part of the grid limit.
    pub fn each_staircase_alone(&self) -> Vec<Self> {
        let common = self.without_blocks();
        let alone = |(block, staircase): (&Block, &Staircase)| Self {
            grid_limit: self.grid_limit.scaled(self.portion(staircase)),
            blocks: vec![Block {
                name: block.name.clone(),
                staircases: vec![staircase.clone()],
            }],
            ..common.clone()
        };
        self.placed_staircases().map(alone).collect()
    }

    /// Keeps the first `count` staircases, and their part of the grid limit.
    pub fn keep_staircases(&mut self, count: usize) {
        self.grid_limit = self.grid_limit.scaled(
            self.staircases()
                .take(count)
                .map(|kept| self.portion(kept))
                .sum(),
        );
        let mut left = count;
        self.blocks.retain_mut(|block| {
            block.staircases.truncate(left);
            left -= block.staircases.len();
            !block.staircases.is_empty()
        });
    }
}

/// The most that the district may draw, as a quarter-hour mean.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GridLimit {
    pub standing_kw: Option<f64>,
    pub periods_kw: WeeklyTable<f64>,
}

impl GridLimit {
    /// The lower of the standing limit and the period's.
    pub fn at(&self, step: Step, zone: &Zone) -> Option<f64> {
        let period_kw = (!self.periods_kw.is_empty())
            .then(|| self.periods_kw.at(zone.local(step.start())))
            .flatten();
        period_kw
            .into_iter()
            .chain(self.standing_kw)
            .reduce(f64::min)
    }

    fn scaled(&self, portion: f64) -> Self {
        Self {
            standing_kw: self.standing_kw.map(|kw| kw * portion),
            periods_kw: self.periods_kw.map(|kw| kw * portion),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Location {
    pub latitude_deg: f64,
    pub longitude_deg: f64,
}

impl Location {
    /// The direction in which the sun stands at noon, where 0 is south.
    pub fn equator_azimuth_deg(self) -> f64 {
        if self.latitude_deg < 0.0 { 180.0 } else { 0.0 }
    }
}

/// The weights of the objective's four terms.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Weights {
    pub cost: f64,
    pub peak_eur_per_kw: f64,
    pub loss_eur_per_kwh: f64,
    pub reserve_eur_per_kelvin_hour: f64,
}

/// What else a plan minimises.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aims {
    pub co2_eur_per_kg: f64,
    /// Whether the site file puts a price on the peak.
    pub prices_peak: bool,
    /// For 100 m2 of rooms that are below their target.
    pub discomfort_eur_per_kelvin_hour: f64,
    pub pv: PvObjective,
}

/// What a plan takes a kilowatt-hour of PV that is fed in to be worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PvObjective {
    /// The feed-in rate.
    Bill,
    /// The price for buying, so that heating follows the price alone.
    Consumption,
    /// Minus four times that price, so that as much as possible is used on site.
    SelfConsumption,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub name: Name,
    pub staircases: Vec<Staircase>,
}
