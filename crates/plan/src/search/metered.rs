//! One search for each meter, in step. Each has its own prices and peak, and a standing part of the grid limit.

use super::{Gain, Search, SearchResult};
use crate::{Reply, Request};

#[derive(Clone, Debug)]
pub struct MeteredSearch {
    /// Each with its members' places in the district.
    searches: Vec<(Vec<usize>, Search)>,
    member_count: usize,
}

/// The district's result, and what each meter's search adds to that.
#[derive(Clone, Debug, Default)]
pub struct MeteredResult {
    pub district: SearchResult,
    /// Each meter's load, and its search's [`SearchResult::signal_eur_per_kw`].
    pub meters: Vec<(Vec<f64>, Option<Vec<f64>>)>,
}

impl MeteredSearch {
    /// The places must be those from 0 on, each once.
    pub fn new(searches: Vec<(Vec<usize>, Search)>) -> Self {
        let member_count = searches.iter().map(|(places, _)| places.len()).sum();
        Self {
            searches,
            member_count,
        }
    }

    /// `None` once every search has spent its budget.
    pub fn requests(&mut self) -> Option<Vec<Option<Request>>> {
        let mut all = vec![None; self.member_count];
        for (places, search) in &mut self.searches {
            for (&place, request) in places.iter().zip(search.requests().unwrap_or_default()) {
                all[place] = request;
            }
        }
        all.iter().any(Option::is_some).then_some(all)
    }

    pub fn absorb(&mut self, mut replies: Vec<Option<Reply>>) {
        for (places, search) in &mut self.searches {
            search.absorb(places.iter().map(|&place| replies[place].take()).collect());
        }
    }

    /// The best so far. `None` before the first round.
    pub fn outcome(&self) -> Option<MeteredResult> {
        let mut district = SearchResult {
            shares: vec![None; self.member_count],
            cap_kw: vec![Vec::new(); self.member_count],
            ..SearchResult::default()
        };
        let mut meters = Vec::new();
        for (places, search) in &self.searches {
            let own = search.outcome()?;
            for (&place, share) in places.iter().zip(own.shares) {
                district.shares[place] = share;
            }
            for (&place, cap_kw) in places.iter().zip(own.cap_kw) {
                district.cap_kw[place] = cap_kw;
            }
            district.load_kw.resize(own.load_kw.len(), 0.0);
            for (sum_kw, kw) in district.load_kw.iter_mut().zip(&own.load_kw) {
                *sum_kw += kw;
            }
            district.gain = Gain {
                eur: district.gain.eur + own.gain.eur,
                peak_kw: district.gain.peak_kw + own.gain.peak_kw,
            };
            meters.push((own.load_kw, own.signal_eur_per_kw));
        }
        Some(MeteredResult { district, meters })
    }
}
