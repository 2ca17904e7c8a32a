//! What a search has come to.

use std::sync::Arc;

use super::Search;
use super::population::{Individual, Population};
use super::sharing::Around;
use crate::Offer;

/// One staircase's part of the result.
#[derive(Clone, Debug)]
pub struct Share {
    pub offer: Arc<Offer>,
    /// Its power if its pump were continuous.
    pub relaxed_kw: Vec<f32>,
}

/// What the result saves, by the staircases' models, against each taking its own cheapest offer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gain {
    pub eur: f64,
    pub peak_kw: f64,
}

#[derive(Clone, Debug, Default)]
pub struct SearchResult {
    pub gain: Gain,
    /// `None` for a member that never replied.
    pub shares: Vec<Option<Share>>,
    /// Each member's part of the grid limit. Empty without a limit.
    pub cap_kw: Vec<Vec<f64>>,
    pub load_kw: Vec<f64>,
    /// What the peak and the limit add to the price of a kilowatt in each step.
    pub signal_eur_per_kw: Option<Vec<f64>>,
}

impl Search {
    fn gain(&self, population: &Population) -> Gain {
        let coupling = &population.coupling;
        let merit = |offer: &Offer| offer.merit(coupling.typical_eur_per_kw);
        let cheapest = self.offers.iter().map(|own| {
            own.iter()
                .min_by(|a, b| merit(a).total_cmp(&merit(b)))
                .cloned()
        });
        let Some(apart) = cheapest
            .collect::<Option<_>>()
            .map(|genes| Individual::new(genes, coupling))
        else {
            return Gain::default();
        };
        let bill_eur = |it: &Individual| {
            it.genes.iter().map(|gene| gene.cost).sum::<f64>()
                + coupling.peak_eur_per_kw * coupling.above_free_kw(&it.load_kw).max(0.0)
        };
        let best = population.champion();
        Gain {
            eur: bill_eur(&apart) - bill_eur(best),
            peak_kw: apart.peak_kw() - best.peak_kw(),
        }
    }

    /// The best so far. `None` before the first round.
    pub fn outcome(&self) -> Option<SearchResult> {
        let state = self.state.as_ref()?;
        let best = state.real.champion();
        let around = Around::new(&state.real.coupling, &self.parts, best);
        let share = |(member, offer): (usize, &Arc<Offer>)| {
            (offer.trajectory.steps() > 0).then(|| Share {
                offer: offer.clone(),
                relaxed_kw: state.continuous_best().genes[member].power_kw.clone(),
            })
        };
        Some(SearchResult {
            gain: self.gain(&state.real),
            shares: best.genes.iter().enumerate().map(share).collect(),
            cap_kw: (0..best.genes.len())
                .filter_map(|member| around.cap_kw(member))
                .collect(),
            load_kw: best.load_kw.clone(),
            signal_eur_per_kw: state
                .consensus
                .as_ref()
                .map(|consensus| consensus.price_eur_per_kw.clone()),
        })
    }
}
