//! What a tenant may see of an apartment: nothing of the household before.

use warmgrid_site::Instant;
use warmgrid_wire::ApartmentView;

/// Forecasts of draws are learned from this many days, so they show the last household's habits for as long.
const HABIT_DAYS: f64 = 35.0;

/// `view` without what came before `since`.
pub(crate) fn within_tenancy(
    view: &ApartmentView,
    since: Option<Instant>,
    now: Instant,
) -> ApartmentView {
    let mut view = view.clone();
    let Some(since) = since else {
        return view;
    };
    view.measured.retain(|it| it.step.start() >= since);
    let journal = &mut view.actor.journal;
    journal.events.retain(|it| it.at >= since);
    for held in &mut journal.conditions {
        held.since = held.since.max(since);
    }
    if now.minutes_since(since) < HABIT_DAYS * 1440.0 {
        view.expected_draw_kw.clear();
        view.predicted_c.clear();
    }
    view
}
