//! Days of the year: fixed dates, and days counted from Easter.

use std::str::FromStr;

use jiff::civil::Date;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct MonthDay(i8, i8);

impl MonthDay {
    pub fn of(date: Date) -> Self {
        Self(date.month(), date.day())
    }
}

impl FromStr for MonthDay {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let date = text
            .split_once('-')
            .and_then(|(month, day)| Date::new(2000, month.parse().ok()?, day.parse().ok()?).ok());
        date.map(Self::of)
            .ok_or_else(|| format!("{text:?} is not a month and a day, such as \"12-25\""))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Holiday {
    On(MonthDay),
    AfterEaster(i16),
}

impl Holiday {
    pub fn is(self, date: Date) -> bool {
        match self {
            Self::On(day) => day == MonthDay::of(date),
            Self::AfterEaster(days) => easter(date.year())
                .is_some_and(|sunday| date.day_of_year() - sunday.day_of_year() == days),
        }
    }
}

impl FromStr for Holiday {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.strip_prefix("easter") {
            Some("") => Ok(Self::AfterEaster(0)),
            Some(days) => days
                .parse()
                .map(Self::AfterEaster)
                .map_err(|_| format!("{text:?} is not like \"easter+1\" or \"easter-2\"")),
            None => text.parse().map(Self::On),
        }
    }
}

/// Western Easter Sunday, by Gauss's rule in Lichtenberg's form.
fn easter(year: i16) -> Option<Date> {
    let century = year / 100;
    let golden = year % 19;
    let shift = (3 * century + 3) / 4;
    let seed = (19 * golden + 15 + shift - (8 * century + 13) / 25).rem_euclid(30);
    let full_moon = 21 + seed - (seed + golden / 11) / 29;
    let first_sunday = 7 - (i32::from(year) + i32::from(year / 4 + 2 - shift)).rem_euclid(7) as i16;
    let of_march = full_moon + 7 - (full_moon - first_sunday) % 7;
    if of_march > 31 {
        Date::new(year, 4, (of_march - 31) as i8)
    } else {
        Date::new(year, 3, of_march as i8)
    }
    .ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn easter_falls_on_its_known_dates() {
        let dates = [2019, 2023, 2024, 2025, 2038].map(|year| easter(year).unwrap().to_string());
        assert_eq!(
            dates,
            [
                "2019-04-21",
                "2023-04-09",
                "2024-03-31",
                "2025-04-20",
                "2038-04-25"
            ]
        );
    }
}
