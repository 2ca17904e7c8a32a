//! A table's time column as instants: the order of day and month, the time zone, and the clocks' changes.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use warmgrid_site::{Instant, Zone};

use super::grid::Row;
use super::number::is_number;
use super::stamp::{Stamp, time_of_day};
use super::{DateOrder, Hints, Table};
use crate::error::{Read, ReadError, quoted};

/// Spreadsheets count days from 1899-12-30, which is this many before 1970.
const SERIAL_EPOCH_DAYS: f64 = 25_569.0;

/// How a column that follows the date gives the time of day.
#[derive(Clone, Copy, PartialEq)]
enum Companion {
    None,
    Clock,
    /// Markets number a day's hours from 1 to 23, 24 or 25.
    HourNumber {
        first: i32,
    },
}

impl Table {
    /// The columns that hold the time, and no values.
    pub(crate) fn is_time_column(&self, column: usize) -> bool {
        column == self.time_column || (column == self.time_column + 1 && self.companion() != Companion::None)
    }

    fn companion(&self) -> Companion {
        let (next, dateless) = (self.time_column + 1, |row: &Row| {
            Stamp::parse(row.cell(self.time_column)).is_some_and(|it| it.seconds.unwrap_or(0) == 0)
        });
        let header = self.header(next).to_lowercase();
        let hours = || {
            self.rows
                .iter()
                .take(50)
                .map(|row| row.cell(next).parse::<i32>().ok().filter(|hour| (0..=25).contains(hour)))
        };
        if !self.rows.iter().take(50).all(dateless) {
            Companion::None
        } else if time_of_day(self.rows[0].cell(next)).is_some() {
            Companion::Clock
        } else if header
            .split(|c: char| !c.is_alphabetic())
            .any(|word| ["hour", "ora", "stunde", "heure", "uur"].contains(&word))
            && hours().all(|hour| hour.is_some())
        {
            Companion::HourNumber { first: i32::from(!hours().any(|hour| hour == Some(0))) }
        } else {
            Companion::None
        }
    }

    /// The zone that the header names, or that its publisher always uses.
    fn stated_zone(&self) -> Option<TimeZone> {
        let header = format!("{} {}", self.header(self.time_column), self.header(self.time_column + 1)).to_lowercase();
        let words: Vec<&str> = header.split(|c: char| !c.is_alphabetic()).collect();
        let has = |word: &str| words.contains(&word);
        let named = |name| Zone::named(name).map(|zone| zone.rules().clone());
        if has("cest") || has("mesz") || has("cet") || header.contains("datum von") {
            return named("Europe/Berlin");
        }
        if has("ora") && self.headers.iter().any(|header| header.eq_ignore_ascii_case("pun")) {
            return named("Europe/Rome");
        }
        let after = header.split_once("utc").or(header.split_once("gmt"))?.1;
        let hours = after
            .split(|c: char| !c.is_ascii_digit() && c != '+' && c != '-')
            .next()
            .and_then(|text| text.parse::<i8>().ok());
        Offset::from_hours(hours.unwrap_or(0)).ok().map(TimeZone::fixed)
    }

    /// Each row's instant. `None` for an empty row in the hour that the clocks skip.
    pub fn times(&self, hints: &Hints) -> Result<Vec<Option<Instant>>, ReadError> {
        let zone = hints.time_zone.as_ref().map(|zone| zone.rules().clone()).or_else(|| self.stated_zone());
        let zone = zone.or_else(|| hints.assumed_zone.as_ref().map(|zone| zone.rules().clone()));
        if Stamp::parse(self.rows[0].cell(self.time_column)).is_none() {
            return self.counted_times(zone);
        }
        let companion = self.companion();
        let stamps = self.rows.iter().map(|row| self.stamp(row, companion)).collect::<Read<Vec<_>>>()?;
        let month_first = self.is_month_first(&stamps, hints.date_order)?;
        let local = |(row, stamp): (&Row, &Stamp)| {
            let wrong = || ReadError::at(row.line, format!("{} is not a date", quoted(row.cell(self.time_column))));
            let (midnight, seconds) =
                (date(stamp, month_first).ok_or_else(wrong)?.at(0, 0, 0, 0), stamp.seconds.unwrap_or(0));
            // Numbered hours count time that has passed, not what the clock shows.
            let (shown, passed) =
                if let Companion::HourNumber { .. } = companion { (0, seconds) } else { (seconds, 0) };
            Ok(Local {
                time: midnight.saturating_add(SignedDuration::from_secs(shown.into())),
                offset_seconds: stamp.offset_seconds,
                passed,
            })
        };
        let mut locals = self.rows.iter().zip(&stamps).map(local).collect::<Read<Vec<_>>>()?;
        mend_stray_offsets(&mut locals);
        self.place(&locals, zone)
    }

    fn stamp(&self, row: &Row, companion: Companion) -> Read<Stamp> {
        let (cell, next) = (row.cell(self.time_column), row.cell(self.time_column + 1));
        let wrong = |cell, what| ReadError::at(row.line, format!("{} is not {what}", quoted(cell)));
        let mut stamp = Stamp::parse(cell).ok_or_else(|| wrong(cell, "a date and time"))?;
        match companion {
            Companion::None => {}
            Companion::Clock => {
                let (seconds, offset) = time_of_day(next).ok_or_else(|| wrong(next, "a time of day"))?;
                (stamp.seconds, stamp.offset_seconds) = (Some(seconds), offset);
            }
            Companion::HourNumber { first } => {
                let hour = next.parse::<i32>().ok().filter(|hour| (first..=25).contains(hour));
                stamp.seconds = Some(3600 * (hour.ok_or_else(|| wrong(next, "an hour of the day"))? - first));
            }
        }
        Ok(stamp)
    }

    /// Settled by a day past 12, by the user, or by only one reading giving days that follow one another.
    fn is_month_first(&self, stamps: &[Stamp], order: Option<DateOrder>) -> Read<bool> {
        let undecided =
            || stamps.iter().zip(&self.rows).filter(|(stamp, _)| stamp.undecided && stamp.pair[0] != stamp.pair[1]);
        let Some((_, row)) = undecided().next() else { return Ok(false) };
        let past_twelve = undecided().find_map(|(stamp, _)| stamp.pair.iter().position(|&part| part > 12));
        let unbroken = |month_first| {
            let dates: Vec<Date> = stamps.iter().filter_map(|stamp| date(stamp, month_first)).collect();
            dates.windows(2).all(|pair| pair[0].duration_until(pair[1]).abs().as_hours() <= 24)
        };
        let within_days = stamps.windows(2).any(|pair| pair[0].pair == pair[1].pair);
        match (order, past_twelve) {
            (Some(order), _) => Ok(order == DateOrder::MonthFirst),
            (None, Some(position)) => Ok(position == 1),
            _ if within_days && unbroken(true) != unbroken(false) => Ok(unbroken(true)),
            _ => Err(ReadError::at(
                row.line,
                format!(
                    "{} could begin with the day or the month; say which with --date-order dmy or mdy",
                    quoted(row.cell(self.time_column))
                ),
            )),
        }
    }

    /// Times given as plain numbers: since 1970, as a spreadsheet's days, or since the log began.
    fn counted_times(&self, zone: Option<TimeZone>) -> Read<Vec<Option<Instant>>> {
        let (header, first_row) = (self.header(self.time_column).to_lowercase(), &self.rows[0]);
        let missing = |row: &Row| ReadError::at(row.line, "the time is missing");
        let counts = self
            .numbers(self.time_column)?
            .into_iter()
            .zip(&self.rows)
            .map(|(count, row)| count.ok_or_else(|| missing(row)));
        let counts = counts.collect::<Read<Vec<f64>>>()?;
        let unit = |names: &[&str]| header.split(|c: char| !c.is_alphabetic()).any(|word| names.contains(&word));
        let unit_seconds = match counts[0] {
            1e8..1e10 => 1.0,
            1e11..1e13 => 1e-3,
            _ if unit(&["min", "minute", "minutes"]) => 60.0,
            _ if unit(&["s", "sec", "seconds"]) => 1.0,
            _ if unit(&["h", "hours"]) => 3600.0,
            20_000.0..80_000.0 => {
                let local = |days: &f64| {
                    let instant = Instant(((days - SERIAL_EPOCH_DAYS) * 1440.0).round().clamp(-1e8, 1e9) as i64 * 60);
                    Local { time: Offset::UTC.to_datetime(instant.timestamp()), offset_seconds: None, passed: 0 }
                };
                return self.place(&counts.iter().map(local).collect::<Vec<_>>(), zone);
            }
            _ => {
                return Err(ReadError::at(
                    first_row.line,
                    format!("no column holds times; the first has {}", quoted(first_row.cell(self.time_column))),
                ));
            }
        };
        Ok(counts.iter().map(|count| Some(Instant((count * unit_seconds).round().clamp(-1e10, 1e11) as i64))).collect())
    }

    /// Of an hour that comes twice, the first pass through the rows gets the earlier.
    fn place(&self, locals: &[Local], zone: Option<TimeZone>) -> Read<Vec<Option<Instant>>> {
        let falling = locals.windows(2).filter(|pair| pair[1].time < pair[0].time).count();
        let newest_first = falling > locals.windows(2).filter(|pair| pair[1].time > pair[0].time).count();
        let (mut instants, mut latest) = (vec![None; locals.len()], Instant(i64::MIN));
        for position in 0..locals.len() {
            let index = if newest_first { locals.len() - 1 - position } else { position };
            let (Local { time, offset_seconds, passed }, row) = (locals[index], &self.rows[index]);
            let as_utc = Offset::UTC.to_timestamp(time).map_or(0, |timestamp| timestamp.as_second());
            let with = |offset_seconds: i32| Instant(as_utc - i64::from(offset_seconds) + i64::from(passed));
            let cell = || quoted(row.cell(self.time_column));
            latest = match (offset_seconds, zone.as_ref().map(|zone| zone.to_ambiguous_timestamp(time).offset())) {
                (Some(offset_seconds), _) => with(offset_seconds),
                (_, Some(AmbiguousOffset::Unambiguous { offset })) => with(offset.seconds()),
                (_, Some(AmbiguousOffset::Fold { before, after })) => {
                    with(if with(before.seconds()) > latest { before } else { after }.seconds())
                }
                (_, Some(AmbiguousOffset::Gap { .. })) if !row.cells.iter().any(is_number) => continue,
                (_, Some(AmbiguousOffset::Gap { .. })) => {
                    return Err(ReadError::at(
                        row.line,
                        format!("the clocks skip {} in this time zone; give the right one with --time-zone", cell()),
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

#[derive(Clone, Copy)]
struct Local {
    time: DateTime,
    offset_seconds: Option<i32>,
    /// Seconds to add once the zone has been applied.
    passed: i32,
}

/// Exports have a few rows with a wrong offset. They take their neighbours' if their clock times lie between
/// those, and their own offset would put one on or beyond a neighbour.
fn mend_stray_offsets(locals: &mut [Local]) {
    const MOST_STRAY_ROWS: usize = 8;
    let lengths: Vec<usize> =
        locals.chunk_by(|a, b| a.offset_seconds == b.offset_seconds).map(<[Local]>::len).collect();
    let mut end = 0;
    for length in lengths {
        end += length;
        let Some([before, rows @ .., after]) =
            (end - length).checked_sub(1).and_then(|from| locals.get_mut(from..=end))
        else {
            continue;
        };
        let usual = before
            .offset_seconds
            .filter(|_| before.offset_seconds == after.offset_seconds && length <= MOST_STRAY_ROWS);
        let Some((usual, stray)) = usual.zip(rows[0].offset_seconds) else { continue };
        let between = |time: DateTime| before.time.min(after.time) < time && time < before.time.max(after.time);
        let shift = SignedDuration::from_secs((usual - stray).into());
        if rows.iter().all(|row| between(row.time)) && !rows.iter().all(|row| between(row.time.saturating_add(shift))) {
            rows.iter_mut().for_each(|row| row.offset_seconds = Some(usual));
        }
    }
}

fn date(stamp: &Stamp, month_first: bool) -> Option<Date> {
    let swap = usize::from(stamp.undecided && month_first);
    Date::new(stamp.year, stamp.pair[1 - swap], stamp.pair[swap]).ok()
}
