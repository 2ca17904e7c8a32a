//! A message as the first release can read it. That drops any message with a condition that it does not know, so each
//! later condition is sent as the nearest of its own, or left out.

use crate::{
    ApartmentView, Condition, Directive, DistrictView, Happening, Journal, ModelName, Order, Part,
    ProcessView, StaircaseView,
};

pub(crate) trait FirstRelease: Clone {
    /// `None` if the first release reads it as it is.
    fn for_first_release(&self) -> Option<Self>;
}

fn known(condition: &Condition) -> Option<Condition> {
    let declined = |what: &str| Some(Condition::CommandDeclined(what.into()));
    match condition {
        Condition::SensorFrozen(name)
        | Condition::SensorImplausible(name)
        | Condition::SensorErratic(name)
        | Condition::MeterAtZero(name) => Some(Condition::SensorMissing(name.clone())),
        Condition::SensorsSwapped(part) | Condition::SensorsDisagree(part) => {
            Some(Condition::SensorMissing(format!("the {part}")))
        }
        Condition::PumpFault
        | Condition::PumpWithoutEffect
        | Condition::PumpIgnoresCommands
        | Condition::OnePumpFailing(_)
        | Condition::DiverterStuck => declined("the heat pump's command"),
        Condition::ValveStuckOpen | Condition::ValveStuckShut => declined("the valve's command"),
        Condition::LimitExceeded | Condition::LimitUnenforced => declined("the grid limit"),
        Condition::Dimmed => Some(Condition::GridLimit),
        Condition::RoomsAtBand => Some(Condition::RoomComfort),
        Condition::ModelDrift(ModelName::HotWaterPump) => {
            Some(Condition::ModelDrift(ModelName::Pump))
        }
        Condition::RoomCold => Some(Condition::TooCold(Part::HeatingTank)),
        Condition::ReturnTooCold => Some(Condition::TooCold(Part::HotWaterTank)),
        Condition::Overheated(_) => Some(Condition::SupplyTooHot),
        Condition::RecordUnreadable(_) => Some(Condition::StorageFailing(condition.to_string())),
        Condition::CertificateExpired | Condition::CertificateRefused(_) => {
            Some(Condition::BusDown)
        }
        Condition::HandedBack
        | Condition::ClockJumped
        | Condition::TrialDay
        | Condition::ConnectionStale => None,
        other => Some(other.clone()),
    }
}

/// Returns whether anything of it is left.
fn make_known(condition: &mut Condition) -> bool {
    known(condition).map(|known| *condition = known).is_some()
}

fn make_order_known(order: &mut Order) -> bool {
    match &mut order.directive {
        Directive::Acknowledge { condition, .. } => make_known(condition),
        _ => true,
    }
}

impl FirstRelease for Journal {
    fn for_first_release(&self) -> Option<Self> {
        let mut journal = self.clone();
        journal
            .conditions
            .retain_mut(|held| make_known(&mut held.condition));
        journal
            .events
            .retain_mut(|event| match &mut event.happening {
                Happening::Began(condition) | Happening::Ended(condition) => make_known(condition),
                Happening::Ordered(order) => make_order_known(order),
                Happening::HotWaterDay(_)
                | Happening::ModelPromoted {
                    model: ModelName::HotWaterPump,
                    ..
                } => false,
                _ => true,
            });
        (journal != *self).then_some(journal)
    }
}

impl FirstRelease for ApartmentView {
    fn for_first_release(&self) -> Option<Self> {
        let journal = self.actor.journal.for_first_release()?;
        let mut view = self.clone();
        view.actor.journal = journal;
        Some(view)
    }
}

impl FirstRelease for StaircaseView {
    fn for_first_release(&self) -> Option<Self> {
        let mut view = self.clone();
        view.actor
            .models
            .retain(|it| it.model != ModelName::HotWaterPump);
        if let Some(journal) = self.actor.journal.for_first_release() {
            view.actor.journal = journal;
        }
        (view.actor != self.actor).then_some(view)
    }
}

impl FirstRelease for ProcessView {
    fn for_first_release(&self) -> Option<Self> {
        Some(Self {
            journal: self.journal.for_first_release()?,
            started: self.started,
        })
    }
}

impl FirstRelease for DistrictView {
    fn for_first_release(&self) -> Option<Self> {
        let (journal, mut orders) = (self.journal.for_first_release(), self.orders.clone());
        orders.retain_mut(make_order_known);
        let changed = journal.is_some() || orders != self.orders;
        changed.then(|| Self {
            journal: journal.unwrap_or_else(|| self.journal.clone()),
            orders,
            ..self.clone()
        })
    }
}
