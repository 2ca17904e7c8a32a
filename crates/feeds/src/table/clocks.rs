//! From the times that clocks showed to instants, across the clocks' changes and an export's stray offsets.

use jiff::SignedDuration;
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use warmgrid_site::Instant;

use super::Table;
use super::number::is_number;
use crate::error::{Read, ReadError, quoted};

#[derive(Clone, Copy)]
pub(super) struct Local {
    pub time: DateTime,
    pub offset_seconds: Option<i32>,
    /// Seconds to add once the zone has been applied.
    pub passed: i32,
}

/// Exports have a few rows with a wrong offset. They take their neighbours' if their clock times lie between
/// those, and their own offset would put one on or beyond a neighbour.
pub(super) fn mend_stray_offsets(locals: &mut [Local]) {
    const MOST_STRAY_ROWS: usize = 8;
    let lengths: Vec<usize> = locals
        .chunk_by(|a, b| a.offset_seconds == b.offset_seconds)
        .map(<[Local]>::len)
        .collect();
    let mut end = 0;
    for length in lengths {
        end += length;
        let Some([before, rows @ .., after]) = (end - length)
            .checked_sub(1)
            .and_then(|from| locals.get_mut(from..=end))
        else {
            continue;
        };
        let usual = before
            .offset_seconds
            .filter(|_| before.offset_seconds == after.offset_seconds && length <= MOST_STRAY_ROWS);
        let Some((usual, stray)) = usual.zip(rows[0].offset_seconds) else {
            continue;
        };
        let between = |time: DateTime| {
            before.time.min(after.time) < time && time < before.time.max(after.time)
        };
        let shift = SignedDuration::from_secs((usual - stray).into());
        if rows.iter().all(|row| between(row.time))
            && !rows
                .iter()
                .all(|row| between(row.time.saturating_add(shift)))
        {
            rows.iter_mut()
                .for_each(|row| row.offset_seconds = Some(usual));
        }
    }
}

impl Table {
    /// Of an hour that comes twice, the first pass through the rows gets the earlier. In an export that is sorted by the
    /// clock, each of its times comes twice in a row.
    pub(super) fn place(
        &self,
        locals: &[Local],
        zone: Option<TimeZone>,
    ) -> Read<Vec<Option<Instant>>> {
        let falling = locals
            .windows(2)
            .filter(|pair| pair[1].time < pair[0].time)
            .count();
        let newest_first = falling
            > locals
                .windows(2)
                .filter(|pair| pair[1].time > pair[0].time)
                .count();
        let mut instants = vec![None; locals.len()];
        let mut latest = Instant(i64::MIN);
        let mut last_time = None;
        for position in 0..locals.len() {
            let index = if newest_first {
                locals.len() - 1 - position
            } else {
                position
            };
            let Local {
                time,
                offset_seconds,
                passed,
            } = locals[index];
            let row = &self.rows[index];
            let as_utc = Offset::UTC
                .to_timestamp(time)
                .map_or(0, |timestamp| timestamp.as_second());
            let with = |offset_seconds: i32| {
                Instant(as_utc - i64::from(offset_seconds) + i64::from(passed))
            };
            let cell = || quoted(row.cell(self.time_column));
            let is_repeated = last_time.replace(time) == Some(time);
            latest = match (
                offset_seconds,
                zone.as_ref()
                    .map(|zone| zone.to_ambiguous_timestamp(time).offset()),
            ) {
                (Some(offset_seconds), _) => with(offset_seconds),
                (_, Some(AmbiguousOffset::Unambiguous { offset })) => with(offset.seconds()),
                (_, Some(AmbiguousOffset::Fold { after, .. })) if is_repeated => {
                    instants[index] = Some(with(after.seconds()));
                    continue;
                }
                (_, Some(AmbiguousOffset::Fold { before, after })) => with(
                    if with(before.seconds()) > latest {
                        before
                    } else {
                        after
                    }
                    .seconds(),
                ),
                (_, Some(AmbiguousOffset::Gap { .. })) if !row.cells.iter().any(is_number) => {
                    continue;
                }
                (_, Some(AmbiguousOffset::Gap { .. })) => {
                    return Err(ReadError::at(
                        row.line,
                        format!(
                            "the clocks skip {} in this time zone; give the right one with --time-zone",
                            cell()
                        ),
                    ));
                }
                (_, None) => {
                    return Err(ReadError::at(
                        row.line,
                        format!("{} has no time zone; give one with --time-zone", cell()),
                    ));
                }
            };
            instants[index] = Some(latest);
        }
        Ok(instants)
    }
}
