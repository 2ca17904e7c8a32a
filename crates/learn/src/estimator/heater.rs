//! What calls the heater that is built into a pump, as far as that has been seen.

use serde::{Deserialize, Serialize};
use warmgrid_model::{Heater, INTERVALS, News, Observation};

use super::figures::median;

/// Makers set their pumps to bear at least this deficit.
const USUAL_KELVIN_MINUTES: f32 = 250.0;
/// Plans keep to this share of the least deficit that has called the heater.
const CAUTION_SHARE: f32 = 0.7;
/// They keep this far below the coolest water that has called it.
const CAUTION_K: f32 = 1.5;
/// With less of a deficit than this, it was called because the compressor could not make the water hotter.
const NO_DEFICIT_KELVIN_MINUTES: f32 = 100.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HeaterSigns {
    /// The least deficit and the coolest water at which it has come on.
    called_kelvin_minutes: Option<f32>,
    called_c: Option<f32>,
}

impl HeaterSigns {
    pub fn safe_kelvin_minutes(&self) -> f32 {
        self.called_kelvin_minutes
            .map_or(USUAL_KELVIN_MINUTES, |it| CAUTION_SHARE * it)
    }

    pub fn safe_c(&self) -> Option<f32> {
        self.called_c.map(|c| c - CAUTION_K)
    }
}

/// For the store at `place`, which follows the heating curve or not. What `known` says still holds if the heater has
/// not run since, as it should not.
pub(super) fn fit(
    known: HeaterSigns,
    (place, follows_curve): (usize, bool),
    log: &[Observation],
    news: &[News],
) -> (Option<Heater>, HeaterSigns) {
    let intervals: Vec<_> = (log.iter().zip(news))
        .flat_map(|(step, news)| {
            (0..INTERVALS).map(move |interval| (step, &news.stores[place], interval))
        })
        .collect();
    let mut deficits = Vec::new();
    let mut waters_c = Vec::new();
    let mut heats_kw = Vec::new();
    let mut warmest_c = f32::MIN;
    let is_on = |(_, news, interval): &(_, &warmgrid_model::StoreNews, usize)| {
        news.heater_kw[*interval] > 0.0
    };
    // One interval alone may be the end of a defrost.
    for run in intervals
        .chunk_by(|a, b| is_on(a) == is_on(b))
        .filter(|run| run.len() > 1 && is_on(&run[0]))
    {
        let (step, news, interval) = run[0];
        let deficit = news.deficit_kelvin_minutes[interval];
        if follows_curve && deficit > NO_DEFICIT_KELVIN_MINUTES {
            deficits.push(deficit);
            heats_kw.extend(
                run.iter()
                    .map(|(_, news, interval)| news.heater_kw[*interval]),
            );
            warmest_c = warmest_c.max(step.conditions.outdoor_c);
        } else {
            waters_c.push(step.stores[place].intervals[interval].sensors.upper_c);
        }
    }
    let signs = HeaterSigns {
        called_kelvin_minutes: deficits
            .iter()
            .copied()
            .reduce(f32::min)
            .or(known.called_kelvin_minutes),
        called_c: median(waters_c).or(known.called_c),
    };
    let heater = median(deficits).zip(median(heats_kw));
    let heater = heater.map(|(after_kelvin_minutes, heat_kw)| Heater {
        heat_kw,
        after_kelvin_minutes,
        below_c: warmest_c + CAUTION_K,
    });
    (heater, signs)
}
