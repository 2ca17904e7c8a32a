//! A table's time column as instants: the order of day and month, the time zone, and the clocks' changes.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use warmgrid_site::{DateOrder, Instant, Zone};

use super::grid::Row;
use super::number::is_number;
use super::reshape::{TYPICAL_YEAR, YEARLESS};
use super::stamp::{Stamp, time_of_day};
use super::{Hints, Point, Table, durations_s, header_words};
use crate::error::{Read, ReadError, quoted};

/// Spreadsheets count days from 1899-12-30, which is this many before 1970.
const SERIAL_EPOCH_DAYS: f64 = 25_569.0;

pub(super) const END_WORDS: [&str; 10] = [
    "end", "ending", "ends", "ende", "bis", "until", "to", "he", "fin", "eind",
];
pub(super) const START_WORDS: [&str; 6] = ["start", "begin", "beginning", "from", "von", "van"];
const HOUR_WORDS: [&str; 11] = [
    "hour", "hours", "ora", "stunde", "heure", "uur", "hora", "hh", "he", "period", "periodo",
];

/// What a publisher's format says of its times, beyond the header.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dating {
    /// It holds whatever the user says.
    pub offset_seconds: Option<i32>,
    /// Each time is the end of its row's interval.
    pub ends: bool,
    /// The years are ignored, and a leap day is left out.
    pub typical: bool,
}

/// How a column that follows the date gives the time of day.
#[derive(Clone, Copy, PartialEq)]
enum Companion {
    None,
    Clock,
    /// Markets number a day's hours from 1 to 23, 24 or 25, and its quarter-hours likewise.
    HourNumber {
        first: i32,
        seconds: i32,
    },
}

impl Table {
    /// The columns that hold the time, and no values.
    pub(crate) fn is_time_column(&self, column: usize) -> bool {
        column == self.time_column
            || (column == self.time_column + 1 && self.companion() != Companion::None)
    }

    fn companion(&self) -> Companion {
        let next = self.time_column + 1;
        let dateless = |row: &Row| {
            Stamp::parse(row.cell(self.time_column)).is_some_and(|it| it.seconds.unwrap_or(0) == 0)
        };
        let hours = || {
            self.rows
                .iter()
                .take(400)
                .map(|row| row.cell(next).parse::<i32>().ok())
        };
        if !self.rows.iter().take(50).all(dateless) {
            Companion::None
        } else if time_of_day(self.rows[0].cell(next)).is_some() {
            Companion::Clock
        } else if header_words(self.header(next))
            .iter()
            .any(|word| HOUR_WORDS.contains(&word.as_str()))
            && let (Some(Some(least @ 0..)), Some(Some(most @ (..=25 | 91..=100)))) =
                (hours().min(), hours().max())
        {
            Companion::HourNumber {
                first: least.min(1),
                seconds: if most > 25 { 900 } else { 3600 },
            }
        } else {
            Companion::None
        }
    }

    /// The zone that the header names, or that its publisher always uses.
    fn stated_zone(&self) -> Option<TimeZone> {
        let header = self.time_headers().to_lowercase();
        let words: Vec<&str> = header.split(|c: char| !c.is_alphabetic()).collect();
        let has = |word: &str| words.contains(&word);
        let named = |name| Zone::named(name).map(|zone| zone.rules().clone());
        if has("cest") || has("mesz") || has("cet") || header.contains("datum von") {
            return named("Europe/Berlin");
        }
        if has("ora")
            && self
                .headers
                .iter()
                .any(|header| header.eq_ignore_ascii_case("pun"))
        {
            return named("Europe/Rome");
        }
        let after = header.split_once("utc").or(header.split_once("gmt"))?.1;
        let hours = after
            .split(|c: char| !c.is_ascii_digit() && c != '+' && c != '-')
            .next()
            .and_then(|text| text.parse::<i8>().ok());
        Offset::from_hours(hours.unwrap_or(0))
            .ok()
            .map(TimeZone::fixed)
    }

    fn time_headers(&self) -> String {
        let next = self.time_column + 1;
        format!(
            "{} {}",
            self.header(self.time_column),
            if self.is_time_column(next) {
                self.header(next)
            } else {
                ""
            }
        )
    }

    fn zone(&self, hints: &Hints, dating: &Dating) -> Option<TimeZone> {
        let published = dating
            .offset_seconds
            .and_then(|seconds| Offset::from_seconds(seconds).ok())
            .map(TimeZone::fixed);
        let rules = |zone: &Option<Zone>| zone.as_ref().map(|zone| zone.rules().clone());
        published
            .or(rules(&hints.time_zone))
            .or_else(|| self.stated_zone())
            .or(rules(&hints.assumed_zone))
    }

    /// Hours that are numbered from 1 have been counted from their starts already.
    fn marks_ends(&self, dating: &Dating) -> bool {
        let words = header_words(&self.time_headers());
        let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
        (dating.ends || (has(&END_WORDS) && !has(&START_WORDS)))
            && !matches!(self.companion(), Companion::HourNumber { first: 1, .. })
    }

    /// Whether it has no year, or takes its months from different ones.
    pub(crate) fn is_typical_year(&self) -> bool {
        let stamps: Vec<Stamp> = self
            .rows
            .iter()
            .filter_map(|row| Stamp::parse(row.cell(self.time_column)))
            .collect();
        let is_new_year = |pair: &[Stamp]| {
            pair.iter().any(|it| it.pair.contains(&12)) && pair.iter().any(|it| it.pair == [1, 1])
        };
        let joins = stamps.windows(2).filter(|pair| {
            pair[0].year != pair[1].year && pair[1].pair.contains(&1) && !is_new_year(pair)
        });
        let days: std::collections::BTreeSet<_> =
            stamps.iter().map(|it| (it.year, it.pair)).collect();
        let dates: std::collections::BTreeSet<_> = stamps.iter().map(|it| it.pair).collect();
        self.header(self.time_column).contains(YEARLESS)
            || (joins.count() > 0 && days.len() <= dates.len() + 12)
    }

    /// How its times are read, for a person.
    pub(crate) fn timing(&self, hints: &Hints, dating: &Dating) -> String {
        let first = Stamp::parse(self.rows[0].cell(self.time_column));
        let zone = self
            .zone(hints, dating)
            .filter(|_| first.is_some_and(|it| it.offset_seconds.is_none()));
        let name = |zone: TimeZone| match zone.iana_name() {
            Some(name) => format!(" in {name}"),
            None => format!(" at UTC{}", zone.to_offset(jiff::Timestamp::UNIX_EPOCH)),
        };
        let role = if self.marks_ends(dating) {
            ", each the end of its interval"
        } else {
            ""
        };
        format!(
            "times from {}{}{role}",
            quoted(self.time_headers().trim()),
            zone.map(name).unwrap_or_default()
        )
    }

    /// When each row's interval starts. `None` for an empty row in the hour that the clocks skip.
    pub(crate) fn times(&self, hints: &Hints, dating: &Dating) -> Read<Vec<Option<Instant>>> {
        let zone = self.zone(hints, dating);
        let times = match Stamp::parse(self.rows[0].cell(self.time_column)) {
            Some(_) => self.written_times(zone, hints.date_order, dating.typical)?,
            None => self.counted_times(zone)?,
        };
        Ok(if self.marks_ends(dating) {
            starts_before(times)
        } else {
            times
        })
    }

    fn written_times(
        &self,
        zone: Option<TimeZone>,
        order: Option<DateOrder>,
        typical: bool,
    ) -> Read<Vec<Option<Instant>>> {
        let companion = self.companion();
        let header = self.header(self.time_column).to_lowercase();
        let mut stamps = self
            .rows
            .iter()
            .map(|row| self.stamp(row, companion))
            .collect::<Read<Vec<_>>>()?;
        let stated = [
            ("mm/dd", DateOrder::MonthFirst),
            ("dd/mm", DateOrder::DayFirst),
        ];
        let order = order.or(stated
            .into_iter()
            .find(|(form, _)| header.contains(form))
            .map(|(_, order)| order));
        let month_first = self.is_month_first(&stamps, order)?;
        let is_leap_day = |stamp: &Stamp| {
            typical && date(stamp, month_first).is_some_and(|it| (it.month(), it.day()) == (2, 29))
        };
        let left_out: Vec<bool> = stamps.iter().map(is_leap_day).collect();
        for stamp in stamps
            .iter_mut()
            .zip(&left_out)
            .filter(|(_, out)| typical && !**out)
            .map(|(stamp, _)| stamp)
        {
            stamp.year = TYPICAL_YEAR;
        }
        let local = |(row, stamp): (&Row, &Stamp)| {
            let wrong = || {
                ReadError::at(
                    row.line,
                    format!("{} is not a date", quoted(row.cell(self.time_column))),
                )
            };
            let midnight = date(stamp, month_first).ok_or_else(wrong)?.at(0, 0, 0, 0);
            let seconds = stamp.seconds.unwrap_or(0);
            // Numbered hours count time that has passed, not what the clock shows.
            let (shown, passed) = if let Companion::HourNumber { .. } = companion {
                (0, seconds)
            } else {
                (seconds, 0)
            };
            Ok(Local {
                time: midnight.saturating_add(SignedDuration::from_secs(shown.into())),
                offset_seconds: stamp.offset_seconds,
                passed,
            })
        };
        let mut locals = self
            .rows
            .iter()
            .zip(&stamps)
            .map(local)
            .collect::<Read<Vec<_>>>()?;
        mend_stray_offsets(&mut locals);
        Ok(self
            .place(&locals, zone)?
            .into_iter()
            .zip(left_out)
            .map(|(at, out)| at.filter(|_| !out))
            .collect())
    }

    fn stamp(&self, row: &Row, companion: Companion) -> Read<Stamp> {
        let cell = row.cell(self.time_column);
        let next = row.cell(self.time_column + 1);
        let wrong = |cell, what| ReadError::at(row.line, format!("{} is not {what}", quoted(cell)));
        let mut stamp = Stamp::parse(cell).ok_or_else(|| wrong(cell, "a date and time"))?;
        match companion {
            Companion::None => {}
            Companion::Clock => {
                let (seconds, offset) =
                    time_of_day(next).ok_or_else(|| wrong(next, "a time of day"))?;
                stamp.seconds = Some(seconds);
                stamp.offset_seconds = offset;
            }
            Companion::HourNumber { first, seconds } => {
                let hour = next
                    .parse::<i32>()
                    .ok()
                    .filter(|hour| (first..=25 * 3600 / seconds).contains(hour));
                stamp.seconds = Some(
                    seconds * (hour.ok_or_else(|| wrong(next, "an hour of the day"))? - first),
                );
            }
        }
        Ok(stamp)
    }

    /// Settled by a day past 12, by the user, or by only one reading giving days that follow one another.
    fn is_month_first(&self, stamps: &[Stamp], order: Option<DateOrder>) -> Read<bool> {
        let undecided = || {
            stamps
                .iter()
                .zip(&self.rows)
                .filter(|(stamp, _)| stamp.undecided && stamp.pair[0] != stamp.pair[1])
        };
        let Some((_, row)) = undecided().next() else {
            return Ok(false);
        };
        let past_twelve =
            undecided().find_map(|(stamp, _)| stamp.pair.iter().position(|&part| part > 12));
        let unbroken = |month_first| {
            let dates: Vec<Date> = stamps
                .iter()
                .filter_map(|stamp| date(stamp, month_first))
                .collect();
            dates
                .windows(2)
                .all(|pair| pair[0].duration_until(pair[1]).abs().as_hours() <= 24)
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
        let header = self.header(self.time_column).to_lowercase();
        let first_row = &self.rows[0];
        let missing = |row: &Row| ReadError::at(row.line, "the time is missing");
        let counts = self
            .numbers(self.time_column)?
            .into_iter()
            .zip(&self.rows)
            .map(|(count, row)| count.ok_or_else(|| missing(row)));
        let counts = counts.collect::<Read<Vec<f64>>>()?;
        let unit = |names: &[&str]| {
            header
                .split(|c: char| !c.is_alphabetic())
                .any(|word| names.contains(&word))
        };
        let unit_seconds = match counts[0] {
            1e8..1e10 => 1.0,
            1e11..1e13 => 1e-3,
            _ if unit(&["min", "minute", "minutes"]) => 60.0,
            _ if unit(&["s", "sec", "seconds"]) => 1.0,
            _ if unit(&["h", "hours"]) => 3600.0,
            20_000.0..80_000.0 => {
                let local = |days: &f64| {
                    let instant = Instant(
                        ((days - SERIAL_EPOCH_DAYS) * 1440.0)
                            .round()
                            .clamp(-1e8, 1e9) as i64
                            * 60,
                    );
                    Local {
                        time: Offset::UTC.to_datetime(instant.timestamp()),
                        offset_seconds: None,
                        passed: 0,
                    }
                };
                return self.place(&counts.iter().map(local).collect::<Vec<_>>(), zone);
            }
            _ => {
                return Err(ReadError::at(
                    first_row.line,
                    format!(
                        "no column holds times; the first has {}",
                        quoted(first_row.cell(self.time_column))
                    ),
                ));
            }
        };
        Ok(counts
            .iter()
            .map(|count| {
                Some(Instant(
                    (count * unit_seconds).round().clamp(-1e10, 1e11) as i64
                ))
            })
            .collect())
    }

    /// Of an hour that comes twice, the first pass through the rows gets the earlier.
    fn place(&self, locals: &[Local], zone: Option<TimeZone>) -> Read<Vec<Option<Instant>>> {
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
            latest = match (
                offset_seconds,
                zone.as_ref()
                    .map(|zone| zone.to_ambiguous_timestamp(time).offset()),
            ) {
                (Some(offset_seconds), _) => with(offset_seconds),
                (_, Some(AmbiguousOffset::Unambiguous { offset })) => with(offset.seconds()),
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

/// Each interval is as long as the usual gap before its end.
fn starts_before(ends: Vec<Option<Instant>>) -> Vec<Option<Instant>> {
    let distinct: std::collections::BTreeSet<Instant> = ends.iter().flatten().copied().collect();
    let mirrored: Vec<Point> = distinct
        .iter()
        .rev()
        .map(|at| Point {
            at: Instant(-at.0),
            value: None,
            line: 0,
        })
        .collect();
    let lengths: std::collections::BTreeMap<&Instant, i64> =
        distinct.iter().rev().zip(durations_s(&mirrored)).collect();
    ends.iter()
        .map(|end| end.map(|end| end.plus_seconds(-lengths[&end])))
        .collect()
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

fn date(stamp: &Stamp, month_first: bool) -> Option<Date> {
    let swap = usize::from(stamp.undecided && month_first);
    Date::new(stamp.year, stamp.pair[1 - swap], stamp.pair[swap]).ok()
}
