//! The places that an actor writes, each with the equipment's own setting beside its present value.

use maud::{Markup, html};
use warmgrid_site::{Holder, SettingStatus};
use warmgrid_wire::ActorView;

use super::frame::Frame;

fn holder(status: &SettingStatus) -> &'static str {
    match status.holder {
        Holder::Unknown => "Not known",
        Holder::Equipment => "The equipment",
        Holder::Warmgrid => "Warmgrid",
        Holder::Returning | Holder::Sent => "Being handed back",
        Holder::SomebodyElse => "Somebody else",
    }
}

impl Frame<'_> {
    pub fn settings(&self, actor: &ActorView) -> Markup {
        let value = |value: Option<f64>| value.map_or("–".into(), |_| SettingStatus::text(value));
        html! {
            @if !actor.settings.is_empty() && self.visitor.home().is_none() {
                section {
                    h2 { "The equipment's own settings" }
                    div.scroll { table.words {
                        tr { th { "Signal" } th { "Original" } th { "Now" } th { "Set by" } }
                        @for status in &actor.settings { tr {
                            td { (status.signal) br; small.quiet { (status.place) } }
                            td { (value(status.original)) }
                            td { (value(status.present)) }
                            td { (holder(status)) }
                        } }
                    } }
                    p.quiet { "A hand-back leaves the original. For a relay or a valve that is its safe value." }
                }
            }
        }
    }
}
