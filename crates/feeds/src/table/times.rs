//! A table's time column as instants: the order of day and month, the time zone, and the clocks' changes.

use jiff::SignedDuration;
use jiff::civil::Date;
use jiff::tz::{Offset, TimeZone};
use warmgrid_site::{DateOrder, Instant, Zone};

use super::clocks::{Local, mend_stray_offsets};
use super::grid::Row;
use super::reshape::{TYPICAL_YEAR, YEARLESS};
use super::stamp::{Stamp, time_of_day};
use super::{Hints, Stamps, Table, header_words};
use crate::error::{Read, ReadError, quoted};
use crate::series::durations_s;

/// Spreadsheets count days from 1899-12-30, which is this many before 1970.
const SERIAL_EPOCH_DAYS: f64 = 25_569.0;

/// A number of this size is such a count.
const SERIAL_DAYS: std::ops::Range<f64> = 20_000.0..80_000.0;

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
            let cell = row.cell(self.time_column);
            let is_serial = cell
                .parse::<u32>()
                .is_ok_and(|days| SERIAL_DAYS.contains(&days.into()));
            Stamp::parse(cell).map_or(is_serial && row.cell(next).contains(':'), |it| {
                it.seconds.unwrap_or(0) == 0
            })
        };
        let hours = || {
            self.rows
                .iter()
                .take(400)
                .map(|row| row.cell(next).parse::<i32>().ok())
        };
        let is_named = header_words(self.header(next))
            .iter()
            .any(|word| HOUR_WORDS.contains(&word.as_str()));
        // In any language, the rows of one date are numbered from 0 or 1.
        let counts_on = self.rows.get(2).is_some_and(|third| {
            third.cell(self.time_column) == self.rows[0].cell(self.time_column)
        }) && [0, 1]
            .into_iter()
            .any(|first| hours().take(3).eq((first..first + 3).map(Some)));
        if !self.rows.iter().take(50).all(dateless) {
            Companion::None
        } else if time_of_day(self.rows[0].cell(next)).is_some() {
            Companion::Clock
        } else if (is_named || counts_on)
            && let (Some(Some(least @ 0..)), Some(Some(most @ (..=25 | 46..=50 | 91..=100)))) =
                (hours().min(), hours().max())
        {
            Companion::HourNumber {
                first: least.min(1),
                seconds: match most {
                    ..=25 => 3600,
                    26..=50 => 1800,
                    _ => 900,
                },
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
        if self.is_meteoswiss() {
            return Some(TimeZone::UTC);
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

    /// Its times are the ends of their intervals, in UTC.
    fn is_meteoswiss(&self) -> bool {
        self.header(self.time_column) == "reference_timestamp"
            || self
                .headers
                .iter()
                .any(|header| header.starts_with("tre200"))
    }

    /// Whether its times have neither an offset nor a zone that anybody has named.
    pub(crate) fn has_clock_times(&self, hints: &Hints) -> bool {
        let first = Stamp::parse(self.rows[0].cell(self.time_column));
        first.is_some_and(|it| it.offset_seconds.is_none())
            && hints.time_zone.is_none()
            && self.stated_zone().is_none()
    }

    /// The length of its intervals, if its `times` run from one of those after midnight to midnight. They are then ends,
    /// although no header says so.
    pub(crate) fn unmarked_ends_s(&self, times: &[Option<Instant>], hints: &Hints) -> Option<i64> {
        let timed = || {
            times
                .iter()
                .zip(&self.rows)
                .filter_map(|(at, row)| Some(((*at)?, row)))
        };
        let clock_s = |(_, row): (Instant, &Row)| {
            self.stamp(row, self.companion())
                .ok()?
                .seconds
                .map(i64::from)
        };
        let (first, last) = (
            timed().min_by_key(|it| it.0)?,
            timed().max_by_key(|it| it.0)?,
        );
        let step_s = timed()
            .map(|it| it.0.0 - first.0.0)
            .filter(|&gap_s| gap_s > 0)
            .min()?;
        let is_open = hints.stamps.is_none() && !self.marks_ends(hints, &Dating::default());
        (is_open && clock_s(first)? == step_s && clock_s(last)? % 86_400 == 0).then_some(step_s)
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
    fn marks_ends(&self, hints: &Hints, dating: &Dating) -> bool {
        let words = header_words(&self.time_headers());
        let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
        let is_marked =
            dating.ends || self.is_meteoswiss() || (has(&END_WORDS) && !has(&START_WORDS));
        hints.stamps.map_or(is_marked, |it| it == Stamps::Ends)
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
        let role = if self.marks_ends(hints, dating) {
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
        Ok(if self.marks_ends(hints, dating) {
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
            days if SERIAL_DAYS.contains(&days) => {
                let has_clock = self.companion() == Companion::Clock;
                let local = |(days, row): (&f64, &Row)| {
                    let clock = time_of_day(row.cell(self.time_column + 1)).filter(|_| has_clock);
                    let days =
                        days + clock.map_or(0.0, |(seconds, _)| f64::from(seconds) / 86_400.0);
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
                return self.place(
                    &counts.iter().zip(&self.rows).map(local).collect::<Vec<_>>(),
                    zone,
                );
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
}

/// Each interval is as long as the usual gap before its end.
fn starts_before(ends: Vec<Option<Instant>>) -> Vec<Option<Instant>> {
    let distinct: std::collections::BTreeSet<Instant> = ends.iter().flatten().copied().collect();
    let mirrored: Vec<Instant> = distinct.iter().rev().map(|at| Instant(-at.0)).collect();
    let lengths: std::collections::BTreeMap<&Instant, i64> =
        distinct.iter().rev().zip(durations_s(&mirrored)).collect();
    ends.iter()
        .map(|end| end.map(|end| end.plus_seconds(-lengths[&end])))
        .collect()
}

fn date(stamp: &Stamp, month_first: bool) -> Option<Date> {
    let swap = usize::from(stamp.undecided && month_first);
    Date::new(stamp.year, stamp.pair[1 - swap], stamp.pair[swap]).ok()
}
