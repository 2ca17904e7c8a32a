//! The figures that a building's papers give, which are off as real ones are.

use std::sync::Arc;

use warmgrid_site::{HeatPump, Performance, Site, SourceKind};

use crate::Scenario;
use crate::chance::Chance;

/// An energy certificate's heat loss and a datasheet's COP, over the true ones.
const LOSS_FACTORS: [f64; 2] = [0.9, 1.75];
const COP_FACTORS: [f64; 2] = [1.03, 1.2];

fn flatter(pump: &mut HeatPump, factor: f64) {
    match &mut pump.performance {
        Performance::Linear(law) => {
            [&mut law.base, &mut law.per_outdoor_c, &mut law.per_tank_c]
                .into_iter()
                .for_each(|it| *it *= factor);
        }
        Performance::Polynomial(factors) => factors.iter_mut().for_each(|it| *it *= factor),
        Performance::Table(sheet) => Arc::make_mut(sheet)
            .cop
            .iter_mut()
            .flatten()
            .for_each(|it| *it *= factor),
    }
}

impl Scenario {
    /// The site as the twin's actors are told of it.
    pub fn told_site(&self) -> Site {
        let mut site = self.site.clone();
        let staircases = site
            .blocks
            .iter_mut()
            .flat_map(|block| &mut block.staircases);
        for staircase in staircases.filter(|_| !self.exact_plant) {
            let mut chance = Chance::new(self.seed.named("papers").named(staircase.name.as_str()));
            let loss_factor = chance.uniform(LOSS_FACTORS[0], LOSS_FACTORS[1]);
            for room in staircase.apartments.iter_mut().map(|it| &mut it.room) {
                room.wall_w_per_k *= loss_factor;
                room.air_w_per_k *= loss_factor;
            }
            for source in &mut staircase.plant.sources {
                if let SourceKind::Pump(pump) = &mut source.kind {
                    flatter(pump, chance.uniform(COP_FACTORS[0], COP_FACTORS[1]));
                }
            }
        }
        site
    }
}
