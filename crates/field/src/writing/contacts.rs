//! SG-Ready's two contacts, which change as one.
//!
//! Contact 1 alone blocks the pump. So neither may go ahead of the other, or be withdrawn without it, and on the way
//! between two states that are no block the first is never closed alone.

use warmgrid_site::Instant;

use super::Command;
use super::output::Write;
use crate::Wanted;

pub(crate) const SIGNALS: [&str; 2] = ["set_sg_ready_contact_1", "set_sg_ready_contact_2"];

pub(crate) fn want(
    [first, second]: [&mut Command; 2],
    now: Instant,
    mut wanted: [Wanted; 2],
) -> Vec<Write> {
    let waits = |contact: &Command, wanted| matches!(wanted, Wanted::Value(it) if contact.main.writer.must_wait(now, contact.main.slot.to_wire(it)));
    if waits(first, wanted[0]) || waits(second, wanted[1]) {
        wanted = [Wanted::AsItIs; 2];
    } else if wanted == [Wanted::Value(1.0); 2] && second.main.writer.differs() {
        wanted[0] = Wanted::Withdrawn;
    }
    // A contact that is in trouble withdraws by itself, and must be asked again to find its way back.
    let [first_failed, second_failed] = [&first, &second].map(|it| it.trouble().is_some());
    let unless = |failed: bool, wanted| {
        if failed && !(first_failed && second_failed) {
            Wanted::Withdrawn
        } else {
            wanted
        }
    };
    let mut writes = [
        first.want(now, unless(second_failed, wanted[0])),
        second.want(now, unless(first_failed, wanted[1])),
    ];
    match [&first, &second].map(|it| it.trouble().is_some()) {
        [true, false] => writes[1].extend(second.want(now, Wanted::Withdrawn)),
        [false, true] => writes[0].extend(first.want(now, Wanted::Withdrawn)),
        _ => {}
    }
    in_order(first, writes)
}

pub(crate) fn release([first, second]: [&mut Command; 2], now: Instant) -> Vec<Write> {
    let writes = [first.release(now), second.release(now)];
    in_order(first, writes)
}

/// The first contact opens before the second moves, and closes after it.
fn in_order(first: &Command, mut writes: [Vec<Write>; 2]) -> Vec<Write> {
    if writes[0]
        .last()
        .is_some_and(|(_, wire)| first.main.slot.to_signal(*wire) > 0.5)
    {
        writes.reverse();
    }
    writes.concat()
}
