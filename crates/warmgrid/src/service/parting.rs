//! The hand-back at a stop, and by `warmgrid hand-back`.

use std::time::{Duration, Instant};

use warmgrid_field::Links;
use warmgrid_site::{Name, SettingStatus};

use crate::failure::{Failure, Outcome};

const ROUND: Duration = Duration::from_millis(50);
const MOST_NAMED: usize = 8;

/// Each written place, with its actor.
pub type Settings = Vec<(Name, SettingStatus)>;

/// Calls `release` until nothing is owed or `patience` has run out, and returns its last word.
pub async fn hand_back(
    links: &Links,
    patience: Duration,
    mut release: impl AsyncFnMut() -> Settings,
) -> Settings {
    let began = Instant::now();
    loop {
        let settings = release().await;
        links.stop();
        if began.elapsed() >= patience || !settings.iter().any(|(_, it)| it.holder.is_owed()) {
            return settings;
        }
        tokio::time::sleep(ROUND).await;
    }
}

pub fn verdict(settings: &Settings) -> Outcome {
    let owed: Vec<_> = settings
        .iter()
        .filter(|(_, it)| it.holder.is_owed())
        .collect();
    let describe = |(actor, it): &&(Name, SettingStatus)| {
        let original = SettingStatus::text(it.original);
        format!(
            "connection `{}`: {} of {actor} at {}, which should hold {original}",
            it.connection, it.signal, it.place
        )
    };
    let mut named: Vec<String> = owed.iter().take(MOST_NAMED).map(describe).collect();
    if owed.len() > MOST_NAMED {
        named.push(format!("and {} more", owed.len() - MOST_NAMED));
    }
    if owed.is_empty() {
        return Ok(());
    }
    Err(Failure::Trouble(format!(
        "these safe values were not confirmed: {}. The next start, or `warmgrid hand-back`, tries again",
        named.join("; ")
    )))
}
