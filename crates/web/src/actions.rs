//! What an operator can do, from a page or through the API, as a checked order.

use actix_web::http::StatusCode;
use warmgrid_site::Name;
use warmgrid_wire::{Address, Condition, Directive, Message, Order};

use crate::people::Visitor;
use crate::problem::{Answer, Problem};
use crate::state::State;

pub(crate) const MAX_LIMIT_KW: f64 = 1e6;

const TENANTS_MINUTES: i64 = 1440;

pub(crate) enum Action {
    Boost(Name),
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

pub(crate) fn name(text: &str, what: &str) -> Answer<Name> {
    text.parse().map_err(|_| Problem::unknown(what))
}

impl Action {
    fn usual_minutes(&self) -> i64 {
        match self {
            Self::Boost(_) => 120,
            Self::Away(_) => 7 * 1440,
            Self::Fallback(_) | Self::GridLimit(_) | Self::Acknowledge(..) => 1440,
        }
    }

    /// The longest that `visitor` may order it for.
    fn longest_minutes(&self, visitor: &Visitor) -> Answer<i64> {
        match self {
            _ if visitor.operates() => Ok(Order::LONGEST_MINUTES),
            Self::Boost(apartment) if visitor.home() == Some(apartment) => Ok(TENANTS_MINUTES),
            _ => Err(Problem::new(
                StatusCode::FORBIDDEN,
                "this token may not give that order",
            )),
        }
    }

    pub fn order(self, lasting: Lasting, visitor: &Visitor, state: &State) -> Answer<Order> {
        let longest_minutes = self.longest_minutes(visitor)?;
        let board = state.board();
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
            Self::Fallback(Some(name)) if !board.staircases.contains_key(&name) => {
                return Err(Problem::unknown("staircase"));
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
