//! What an actor says of the places that it writes.

use warmgrid_site::{Channel, Holder, SettingStatus, SettingTrouble};
use warmgrid_wire::Condition;

pub(crate) fn condition(status: &SettingStatus) -> Option<Condition> {
    let name = status.name();
    let present = SettingStatus::text(status.present);
    let original = SettingStatus::text(status.original);
    let comparison = || format!("{name}: it shows {present}, and its own setting was {original}");
    Some(match status.trouble {
        None if status.holder == Holder::SomebodyElse => Condition::SettingChanged(comparison()),
        None => return None,
        Some(SettingTrouble::Overwritten) => Condition::SettingOverwritten(comparison()),
        Some(SettingTrouble::Inherited) => Condition::SettingInherited(comparison()),
        Some(SettingTrouble::NotReturned) => Condition::SettingNotReturned(comparison()),
        Some(SettingTrouble::Disputed) => Condition::SettingNotReturned(format!(
            "{name}: it shows {present}, and by the back-up its own setting was {original}"
        )),
        Some(SettingTrouble::Unmapped) => Condition::SettingNotReturned(format!(
            "{name}: the site file no longer maps it, and its own number on the wire was {original}"
        )),
        Some(SettingTrouble::NoOriginal) => {
            Condition::OriginalUnknown(format!("{name}: it shows {present}"))
        }
        Some(SettingTrouble::Declined) => Condition::CommandDeclined(status.signal.clone()),
    })
}

fn of_channel(
    settings: &[SettingStatus],
    channel: Channel,
) -> impl Iterator<Item = &SettingStatus> {
    // SG-Ready's contacts begin with its name.
    settings.iter().filter(move |it| {
        channel
            .signal()
            .is_some_and(|signal| it.signal.starts_with(signal))
    })
}

/// The equipment's own setting, where it has been read.
pub(crate) fn original(settings: &[SettingStatus], channel: Channel) -> Option<f64> {
    of_channel(settings, channel)
        .find(|it| it.is_main)?
        .original
}

pub(crate) fn is_somebody_elses(settings: &[SettingStatus], channel: Channel) -> bool {
    of_channel(settings, channel).any(|it| it.holder == Holder::SomebodyElse)
}
