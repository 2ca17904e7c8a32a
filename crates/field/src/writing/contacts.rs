//! SG-Ready's two contacts, which change as one.
//!
//! Contact 1 alone blocks the pump. So neither may go ahead of the other, or be withdrawn without it, and on the way
//! between two states that are no block the first is never closed alone.

use warmgrid_site::Instant;

use super::Batch;
use super::command::Command;
use super::output::{Leave, Output};
use crate::Wanted;

pub(super) const SIGNALS: [&str; 2] = ["set_sg_ready_contact_1", "set_sg_ready_contact_2"];

pub(super) fn want(
    [first, second]: &mut [Command; 2],
    now: Instant,
    mut wanted: [Wanted; 2],
    modes: &[Output],
) -> Batch {
    if first.main.must_wait(now, wanted[0]) || second.main.must_wait(now, wanted[1]) {
        wanted = [Wanted::AsItIs; 2];
    } else if wanted == [Wanted::Value(1.0); 2] && second.main.writer.differs() {
        wanted[0] = Wanted::Withdrawn;
    }
    // A contact that is in trouble withdraws by itself, and must be asked again to find its way back.
    let [first_failed, second_failed] =
        [&first, &second].map(|it| it.trouble(now, modes).is_some());
    let unless = |failed: bool, wanted| {
        if failed && !(first_failed && second_failed) {
            Wanted::Withdrawn
        } else {
            wanted
        }
    };
    let mut writes = [
        first.want(now, unless(second_failed, wanted[0]), modes),
        second.want(now, unless(first_failed, wanted[1]), modes),
    ];
    match [&first, &second].map(|it| it.trouble(now, modes).is_some()) {
        [true, false] => writes[1].extend(second.want(now, Wanted::Withdrawn, modes)),
        [false, true] => writes[0].extend(first.want(now, Wanted::Withdrawn, modes)),
        _ => {}
    }
    in_order(first, writes)
}

pub(super) fn release([first, second]: &mut [Command; 2], now: Instant, leave: Leave) -> Batch {
    let writes = [first.release(now, leave), second.release(now, leave)];
    in_order(first, writes)
}

/// The first contact opens before the second moves, and closes after it.
fn in_order(first: &Command, mut writes: [Batch; 2]) -> Batch {
    if writes[0]
        .last()
        .is_some_and(|write| first.main.slot.to_signal(write.parcel.wire) > 0.5)
    {
        writes.reverse();
    }
    writes.into_iter().flatten().collect()
}
