//! What an operator can do, from a page or through the API, as a checked order.

use std::sync::{Mutex, PoisonError};

use actix_web::http::StatusCode;
use warmgrid_site::{BoostFor, Instant, Name};
use warmgrid_wire::{Address, Condition, Directive, Message, Order};

use crate::board::Board;
use crate::people::Visitor;
use crate::problem::{Answer, Problem};
use crate::state::State;

pub(crate) const MAX_LIMIT_KW: f64 = 1e6;

const TENANTS_MINUTES: i64 = 1440;

pub(crate) enum Action {
    Boost(Name),
    BoostStaircase(Name, BoostFor),
    Away(Name),
    Fallback(Option<Name>),
    GridLimit(f64),
    Acknowledge(Name, Condition),
}

pub(crate) enum Lasting {
    /// `None` for the action's usual time.
    Minutes(Option<f64>),
    Withdrawn,
}

/// Orders that are counted, that have been sent, and that the coordinator's view may not show yet.
#[derive(Default)]
pub(crate) struct CountedOrders(Mutex<Vec<(Instant, Directive)>>);

impl CountedOrders {
    /// Refuses an order that the coordinator would have no room for.
    fn admit(&self, order: &Order, board: &Board, now: Instant) -> Answer<()> {
        /// The coordinator's next view has come by then.
        const SHOWN_MINUTES: f64 = 1.0;
        if !order.directive.is_counted() || order.expires <= now {
            return Ok(());
        }
        let shown: Vec<&Directive> = board
            .orders(now)
            .map(|it| &it.directive)
            .filter(|it| it.is_counted())
            .collect();
        let mut sent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        sent.retain(|(at, _)| now.minutes_since(*at).abs() < SHOWN_MINUTES);
        if shown.len() + sent.len() >= Order::MOST_COUNTED {
            sent.retain(|(_, directive)| !shown.contains(&directive));
        }
        let is_new =
            !shown.contains(&&order.directive) && sent.iter().all(|(_, it)| *it != order.directive);
        if is_new && shown.len() + sent.len() >= Order::MOST_COUNTED {
            let cause = format!(
                "{} boosts, absences and acknowledgements are in force; end one first",
                Order::MOST_COUNTED
            );
            return Err(Problem::new(StatusCode::CONFLICT, cause));
        }
        sent.extend(is_new.then(|| (now, order.directive.clone())));
        Ok(())
    }
}

pub(crate) fn name(text: &str, what: &str) -> Answer<Name> {
    text.parse().map_err(|_| Problem::unknown(what))
}

impl Action {
    fn usual_minutes(&self) -> i64 {
        match self {
            Self::Boost(_) => 120,
            Self::BoostStaircase(..) => 60,
            Self::Away(_) => 7 * 1440,
            Self::Fallback(_) | Self::GridLimit(_) | Self::Acknowledge(..) => 1440,
        }
    }

    /// The longest that `visitor` may order it for.
    fn longest_minutes(&self, visitor: &Visitor, board: &Board) -> Answer<i64> {
        let is_covered = match self {
            Self::Boost(actor)
            | Self::BoostStaircase(actor, _)
            | Self::Away(actor)
            | Self::Fallback(Some(actor))
            | Self::Acknowledge(actor, _) => visitor.covers(board, actor),
            Self::Fallback(None) | Self::GridLimit(_) => visitor.sees_all(),
        };
        match self {
            _ if visitor.operates() && is_covered => Ok(Order::LONGEST_MINUTES),
            Self::Boost(apartment) if visitor.home() == Some(apartment) => Ok(TENANTS_MINUTES),
            _ => Err(Problem::new(
                StatusCode::FORBIDDEN,
                "this token may not give that order",
            )),
        }
    }

    pub fn order(self, lasting: Lasting, visitor: &Visitor, state: &State) -> Answer<Order> {
        let board = state.board();
        let longest_minutes = self.longest_minutes(visitor, &board)?;
        let now = state.backend.now();
        let minutes = match lasting {
            Lasting::Minutes(minutes) => Some(minutes.unwrap_or(self.usual_minutes() as f64))
                .filter(|minutes| (1.0..=longest_minutes as f64).contains(minutes))
                .ok_or_else(|| {
                    Problem::bad(format!("`minutes` lies between 1 and {longest_minutes}"))
                })?,
            Lasting::Withdrawn => -60.0,
        };
        let staircase_of = |name: &Name| {
            board
                .apartment(name)
                .map(|(staircase, _)| staircase.clone())
                .ok_or_else(|| Problem::unknown("apartment"))
        };
        let directive = match self {
            Self::Boost(apartment) => Directive::Boost {
                staircase: staircase_of(&apartment)?,
                apartment,
            },
            Self::Away(apartment) => Directive::Away {
                staircase: staircase_of(&apartment)?,
                apartment,
            },
            Self::BoostStaircase(name, _) | Self::Fallback(Some(name))
                if !board.staircases.contains_key(&name) =>
            {
                return Err(Problem::unknown("staircase"));
            }
            Self::BoostStaircase(staircase, purpose) => {
                let obstacle = state.boost_obstacles.get(&(staircase.clone(), purpose));
                if let Some(why) = obstacle.filter(|_| minutes > 0.0) {
                    return Err(Problem::new(
                        StatusCode::CONFLICT,
                        format!("{staircase} cannot be boosted: {why}"),
                    ));
                }
                Directive::BoostStaircase { staircase, purpose }
            }
            Self::Fallback(staircase) => Directive::Fallback { staircase },
            Self::GridLimit(kw) if (0.0..=MAX_LIMIT_KW).contains(&kw) => {
                Directive::GridLimit { kw }
            }
            Self::GridLimit(_) => {
                return Err(Problem::bad(format!(
                    "`kw` lies between 0 and {MAX_LIMIT_KW}"
                )));
            }
            Self::Acknowledge(actor, condition)
                if board.alarms(now).iter().any(|it| {
                    it.actor == actor && it.condition.identity() == condition.identity()
                }) =>
            {
                Directive::Acknowledge { actor, condition }
            }
            Self::Acknowledge(..) => return Err(Problem::unknown("alarm")),
        };
        let order = Order {
            directive,
            expires: now.plus_seconds((60.0 * minutes) as i64),
            by: visitor.name(),
        };
        if !state.access.may_order_now(visitor) {
            return Err(Problem::new(
                StatusCode::TOO_MANY_REQUESTS,
                "a tenant may give two orders a minute",
            ));
        }
        state.counted_orders.admit(&order, &board, now)?;
        let sent = if !board.whole_district && order.limit_kw().is_some() && order.expires < now {
            // A block that hears no coordinator must be able to lift a limit by itself.
            board.staircases.iter().all(|(name, it)| {
                let address = Address {
                    block: it.block.clone(),
                    staircase: name.clone(),
                };
                state
                    .backend
                    .send(Message::LocalOrder(address, order.clone()))
            })
        } else if board.is_led(now) && !state.backend.process_status().cut_off {
            state.backend.send(Message::Order(order.clone()))
        } else {
            let cause = "orders go through the coordinator, and none is heard from here";
            return Err(Problem::new(StatusCode::CONFLICT, cause));
        };
        sent.then_some(order).ok_or_else(|| {
            Problem::new(StatusCode::TOO_MANY_REQUESTS, "too many orders are waiting")
        })
    }
}
