//! What each written place holds, beside the equipment's own setting as it has been stored.

use warmgrid_field::Found;
use warmgrid_site::SettingStatus;

use super::Finding;

/// `None` for a place of which there is nothing to say.
pub(super) fn judge(found: &Found) -> Option<Finding> {
    let present = SettingStatus::text(found.present);
    let original = SettingStatus::text(found.original);
    let verdict = match (found.present, found.original) {
        (None, _) if found.puzzle.is_some() => {
            Err(format!("NOT OBEYED at {}", found.puzzle.as_ref()?))
        }
        (_, Some(_)) if found.is_displaced => {
            Ok(format!("{present}, in place of its own {original}"))
        }
        (Some(_), None) if found.is_displaced => Ok(format!("{present}, which may be a command")),
        (_, Some(_)) => Ok(format!("{present}; its own setting was last {original}")),
        _ if found.needs_original && !found.is_plausible => Err(format!(
            "NO ORIGINAL: it shows {present}, so it is never written; check its address, scale and `range`, or state its `safe`"
        )),
        (Some(_), None) => Ok(format!("{present}; no original is stored")),
        (None, None) => return None,
    };
    let placed = |text: String| match &found.place {
        Some(place) => format!("{text} (at {place})"),
        None => text,
    };
    Some((
        format!("holds {}", found.signal),
        verdict.map(placed).map_err(placed),
    ))
}
