//! The operator's orders that are in force.

use warmgrid_site::{Instant, MAX_STAIRCASES};
use warmgrid_wire::{Directive, Order};

/// Dashboards refuse an order beyond [`Order::MOST_COUNTED`]. This leaves room for those that are on their way.
const MOST_COUNTED: usize = Order::MOST_COUNTED + 500;
/// Of all kinds. Only a sender that names staircases which do not exist can reach it.
const MOST_ORDERS: usize = MOST_COUNTED + 3 * MAX_STAIRCASES;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Orders(pub Vec<Order>);

fn is_live(order: &Order, now: Instant) -> bool {
    now < order.expires && order.expires <= now.plus_minutes(Order::LONGEST_MINUTES + 10)
}

fn is_limit(kw: f64) -> bool {
    (0.0..=1e6).contains(&kw)
}

impl Orders {
    pub fn live(&self, now: Instant) -> impl Iterator<Item = &Order> {
        self.0.iter().filter(move |order| is_live(order, now))
    }

    pub fn any(&self, now: Instant, test: impl Fn(&Directive) -> bool) -> bool {
        self.live(now).any(|order| test(&order.directive))
    }

    /// The operator's grid limit, if one is in force.
    pub fn limit(&self, now: Instant) -> Option<&Order> {
        self.live(now)
            .find(|order| order.limit_kw().is_some_and(is_limit))
    }

    /// Returns whether it changed anything.
    pub fn take(&mut self, now: Instant, order: Order) -> bool {
        let sound = order.limit_kw().is_none_or(is_limit);
        let kept = self
            .live(now)
            .filter(|other| !order.directive.replaces(&other.directive))
            .cloned();
        let orders: Vec<Order> = kept
            .chain(is_live(&order, now).then(|| order.clone()))
            .collect();
        let counted = orders.iter().filter(|it| it.directive.is_counted()).count();
        let has_room = order.limit_kw().is_some()
            || (orders.len() <= MOST_ORDERS
                && (counted <= MOST_COUNTED || !order.directive.is_counted()));
        let changed = sound && has_room && !orders.iter().eq(self.live(now));
        if changed {
            self.0 = orders;
        }
        changed
    }
}
