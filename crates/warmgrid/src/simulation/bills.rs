//! The bills of all a site's meters in one run.

use warmgrid_site::{Bill, BillLine, LineKind, Month, Rates, Site, Step};
use warmgrid_twin::Scenario;

#[derive(Clone, Debug)]
pub(super) struct Bills {
    /// For each meter. `None` if it serves none of the staircases that are simulated.
    bills: Vec<Option<Bill>>,
    /// For each staircase: the places of its meters of electricity and of fuel.
    places: Vec<(usize, Option<usize>)>,
    /// Of electricity.
    pub bought_kwh: f64,
}

impl Bills {
    pub fn new(site: &Site) -> Self {
        let meters = &site.meters;
        let places: Vec<_> = site
            .staircases()
            .map(|it| (meters.electric_place(&it.name), meters.fuel_place(&it.name)))
            .collect();
        let mut bills = vec![None; meters.all().len()];
        for place in places
            .iter()
            .flat_map(|&(electric, fuel)| fuel.into_iter().chain([electric]))
        {
            bills[place].get_or_insert_with(|| Bill::new(&meters.all()[place].tariff));
        }
        Self {
            bills,
            places,
            bought_kwh: 0.0,
        }
    }

    /// `uses` has each staircase's net electricity and its fuel. Returns their rates, or `None` if the step has no price.
    pub fn add(
        &mut self,
        scenario: &Scenario,
        step: Step,
        uses: impl Iterator<Item = (f64, f64)>,
    ) -> Option<Vec<Rates>> {
        let meters = scenario.site.meters.all();
        let mut bought_kwh = vec![0.0; meters.len()];
        let mut sold_kwh = vec![0.0; meters.len()];
        for (&(electric, fuel), (net_kwh, fuel_kwh)) in self.places.iter().zip(uses) {
            bought_kwh[electric] += net_kwh.max(0.0);
            sold_kwh[electric] += (-net_kwh).max(0.0);
            if let Some(fuel) = fuel {
                bought_kwh[fuel] += fuel_kwh;
            }
        }
        let mut rates = vec![None; meters.len()];
        for (place, (meter, bill)) in meters.iter().zip(&mut self.bills).enumerate() {
            let Some(bill) = bill else { continue };
            let netted_kwh = if meter.nets {
                bought_kwh[place].min(sold_kwh[place])
            } else {
                0.0
            };
            let kwh = bought_kwh[place] - netted_kwh;
            rates[place] = scenario
                .with_market(|market| bill.add(step, market, kwh, sold_kwh[place] - netted_kwh));
            if meter.carrier == warmgrid_site::Carrier::Electricity {
                self.bought_kwh += kwh;
            }
        }
        self.places
            .iter()
            .map(|&(electric, _)| rates[electric])
            .collect()
    }

    fn sum_eur(&self, counts: impl Fn(&BillLine) -> bool) -> f64 {
        self.bills
            .iter()
            .flatten()
            .flat_map(Bill::lines)
            .filter(counts)
            .fold(0.0, |sum, line| sum + line.eur)
    }

    pub fn total_eur(&self) -> f64 {
        self.sum_eur(|_| true)
    }

    pub fn month_eur(&self, month: Month) -> f64 {
        self.sum_eur(|line| line.month == month)
    }

    pub fn peak_terms_eur(&self) -> f64 {
        self.sum_eur(|line| line.kind == LineKind::Peak)
    }
}
