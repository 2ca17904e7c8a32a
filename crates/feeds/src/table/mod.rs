//! A table of times and values, from delimited text or a workbook, whatever stands above or below it.

mod clocks;
mod days;
pub(crate) mod grid;
mod heading;
pub(crate) mod labels;
pub(crate) mod number;
mod reshape;
mod stamp;
mod times;

use warmgrid_site::{Currency, DateOrder, Instant, Location, PriceUnit, Zone, nearest};

use self::grid::{Grid, Row};
use self::number::{Decimal, is_missing, is_number, split_unit};
pub(crate) use self::reshape::TYPICAL_YEAR;
use self::stamp::Stamp;
pub(crate) use self::times::Dating;
use crate::error::{Read, ReadError, quoted};
use crate::text;

/// Which end of its interval a row's time is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stamps {
    Starts,
    Ends,
}

/// What the user says about a file where the file does not say it.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// The column, or market zone, to read.
    pub column: Option<String>,
    pub irradiance_column: Option<String>,
    /// The zone of times that carry no offset.
    pub time_zone: Option<Zone>,
    /// The same, but only if the header names none.
    pub assumed_zone: Option<Zone>,
    pub date_order: Option<DateOrder>,
    pub stamps: Option<Stamps>,
    pub unit: Option<PriceUnit>,
    /// Prices in any other are refused.
    pub currency: Currency,
    /// Where the weather is, if its file does not say.
    pub location: Option<Location>,
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    /// The lines above the header.
    pub(crate) preamble: Vec<Row>,
    headers: Vec<String>,
    /// At least one.
    pub(crate) rows: Vec<Row>,
    time_column: usize,
    /// The decimal mark that the table as a whole shows, or that its delimiter implies.
    decimal: Option<Decimal>,
}

const MOST_PREAMBLE_ROWS: usize = 200;

/// Where a row has several times: the one in UTC, or that says when a value held, before any start or end.
fn best_time_column(names: Option<&Row>, first: &Row, leftmost: usize) -> usize {
    let rank = |&column: &usize| {
        let header = names.map_or("", |row| row.cell(column)).to_lowercase();
        let words = header_words(names.map_or("", |row| row.cell(column)));
        let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
        (
            header != "_time",
            has(&times::END_WORDS) && !has(&times::START_WORDS),
            !has(&["utc"]),
        )
    };
    let has_clock =
        |column: usize| Stamp::parse(first.cell(column)).is_some_and(|it| it.seconds.is_some());
    (leftmost..first.cells.len())
        .filter(|&at| at == leftmost || has_clock(at))
        .min_by_key(rank)
        .unwrap_or(leftmost)
}

/// In lower case. `deliveryEnd` and `HourUTC` are two words each.
pub(crate) fn header_words(header: &str) -> Vec<String> {
    let mut words = Vec::<String>::new();
    let mut last = ' ';
    for letter in header.chars() {
        if letter.is_alphabetic() {
            if !last.is_alphabetic() || (last.is_lowercase() && letter.is_uppercase()) {
                words.push(String::new());
            }
            words
                .last_mut()
                .expect("a word has been begun")
                .extend(letter.to_lowercase());
        }
        last = letter;
    }
    words
}

fn dated_column(row: &Row) -> Option<usize> {
    (0..row.cells.len()).find(|&column| Stamp::parse(row.cell(column)).is_some())
}

fn has_values(row: &Row, time_column: usize) -> bool {
    (0..row.cells.len()).any(|column| column != time_column && is_number(row.cell(column)))
}

pub(crate) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

impl Table {
    pub fn read(bytes: &[u8]) -> Result<Self, ReadError> {
        text::within_size(bytes)?;
        Self::of_grid(if is_workbook(bytes) {
            Grid::of_workbook(bytes)?
        } else {
            Grid::of_text(&text::decode(bytes)?)?
        })
    }

    pub(crate) fn of_grid(grid: Grid) -> Read<Self> {
        let Grid {
            mut rows,
            delimiter,
            ..
        } = grid.reshaped()?;
        let above = heading::rows_of_small_tables(&rows);
        let dated = rows
            .iter()
            .enumerate()
            .skip(above)
            .find_map(|(index, row)| {
                Some((
                    index,
                    dated_column(row).filter(|&column| has_values(row, column))?,
                ))
            });
        let counted = || {
            let first_filled =
                |row: &Row| (0..row.cells.len()).find(|&column| !row.cell(column).is_empty());
            rows.iter().enumerate().find_map(|(index, row)| {
                Some((
                    index,
                    first_filled(row)
                        .filter(|&at| is_number(row.cell(at)) && has_values(row, at))?,
                ))
            })
        };
        let nothing = || {
            ReadError::new(if rows.is_empty() {
                "the file is empty"
            } else {
                "no row has a time and a number"
            })
        };
        let (mut first, mut time_column) = dated.or_else(counted).ok_or_else(nothing)?;
        if dated.is_some() {
            time_column = best_time_column(
                first.checked_sub(1).map(|above| &rows[above]),
                &rows[first],
                time_column,
            );
        }
        let is_data = |row: &Row| {
            if dated.is_some() {
                Stamp::parse(row.cell(time_column)).is_some()
            } else {
                is_number(row.cell(time_column))
            }
        };
        while first > 0 && is_data(&rows[first - 1]) {
            first -= 1;
        }
        // Legends and totals may follow the data, but a last row that begins like a date is a damaged one.
        let begins_like_data = |row: &Row| {
            is_data(row)
                || row
                    .cell(time_column)
                    .starts_with(|c: char| c.is_ascii_digit())
                    && has_values(row, time_column)
        };
        rows.truncate(rows.iter().rposition(begins_like_data).unwrap_or(first) + 1);
        let mut data = rows.split_off(first);
        // A header may itself be written as a comment, below a legend.
        let fits = |row: &Row| row.cells.len() == data[0].cells.len() && row.filled() >= 2;
        let is_comment = |row: &Row| row.cell(0).starts_with('#');
        let commented = rows.last().is_some_and(fits)
            && rows
                .iter()
                .rev()
                .take(3)
                .filter(|row| fits(row))
                .all(is_comment);
        let named = rows
            .iter()
            .rposition(|row| row.filled() >= 2 && (commented || !is_comment(row)));
        let named = named.or(rows.len().checked_sub(1));
        let mut heading = named.map_or(Vec::new(), |index| rows.split_off(index));
        heading.retain(|row| !row.cell(0).starts_with('#') || row.filled() >= 2);
        // A row of units may stand below the names.
        let is_units = |row: &Row| {
            row.cell(time_column).is_empty() || row.cell(time_column).starts_with(['[', '('])
        };
        if heading.first().is_some_and(is_units)
            && rows
                .last()
                .is_some_and(|names| names.filled() >= heading[0].filled().max(2))
        {
            heading.splice(0..0, rows.pop());
        }
        let width = heading
            .iter()
            .chain(data.iter().take(50))
            .map(|row| row.cells.len())
            .max()
            .unwrap_or(0);
        let headers = heading::names(&heading, width);
        data.retain(|row| {
            !row.cell(0).starts_with('#') && heading.iter().all(|header| header.cells != row.cells)
        });
        if data.is_empty() {
            return Err(ReadError::new("no row has a time and a number"));
        }
        let values = data.iter().take(2000).flat_map(|row| {
            (0..width)
                .filter(move |&at| dated.is_none() || at != time_column)
                .map(|at| row.cell(at))
        });
        let implied = matches!(delimiter, None | Some(b',')).then_some(Decimal::Point);
        Ok(Self {
            preamble: rows.split_off(rows.len().saturating_sub(MOST_PREAMBLE_ROWS)),
            headers,
            decimal: values.filter_map(Decimal::shown_by).next().or(implied),
            rows: data,
            time_column,
        })
    }

    pub fn header(&self, column: usize) -> &str {
        self.headers.get(column).map_or("", String::as_str)
    }

    /// Its header, with the unit of its cells and its line in a legend above.
    pub(crate) fn described(&self, column: usize) -> String {
        let header = self.header(column);
        let unit = self
            .rows
            .iter()
            .take(50)
            .find_map(|row| split_unit(row.cell(column)).1);
        let explains = |line: &String| {
            line.trim_start_matches(['#', ' '])
                .split([' ', ':', '=', '\t'])
                .next()
                == Some(header)
        };
        let legend = self
            .preamble_lines()
            .find(explains)
            .filter(|_| !header.is_empty());
        format!(
            "{}{}",
            legend.as_deref().unwrap_or(header),
            unit.map_or(String::new(), |(unit, ..)| format!(" ({unit})"))
        )
    }

    pub(crate) fn preamble_lines(&self) -> impl Iterator<Item = String> {
        self.preamble
            .iter()
            .map(|row| row.texts().collect::<Vec<_>>().join(" "))
    }

    /// The first of their headers, for a message.
    pub(crate) fn listed(&self, columns: &[usize]) -> String {
        columns
            .iter()
            .take(30)
            .map(|&at| quoted(self.header(at)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The columns other than the time's that hold mostly numbers.
    pub(crate) fn value_columns(&self) -> Vec<usize> {
        (0..self.headers.len())
            .filter(|&at| self.holds_numbers(at))
            .collect()
    }

    fn holds_numbers(&self, column: usize) -> bool {
        let cells = self.rows.iter().map(|row| row.cell(column));
        let present = cells
            .filter(|cell| !is_missing(cell) && !cell.starts_with('#'))
            .take(20);
        !self.is_time_column(column)
            && 2 * present.clone().filter(|cell| is_number(cell)).count() > present.count()
    }

    /// The value column whose header is `name`, or is the only one to contain it, in any case.
    pub fn column(&self, name: &str) -> Result<usize, ReadError> {
        let columns = self.value_columns();
        let wanted = heading::visible(name).to_lowercase();
        let matching = |test: &dyn Fn(&str) -> bool| {
            columns
                .iter()
                .copied()
                .filter(|&at| test(&self.header(at).to_lowercase()))
                .collect::<Vec<_>>()
        };
        let exact: Vec<usize> = columns
            .iter()
            .copied()
            .filter(|&at| self.header(at) == name)
            .collect();
        let found = [
            exact,
            matching(&|header| header == wanted),
            matching(&|header| header.contains(&wanted)),
        ];
        match found
            .iter()
            .find(|columns| !columns.is_empty())
            .map(Vec::as_slice)
        {
            Some([only]) => Ok(*only),
            Some(several) => Err(ReadError::new(format!(
                "{} could mean any of {}",
                quoted(name),
                self.listed(several)
            ))),
            None => {
                let near = nearest(name, columns.iter().map(|&at| self.header(at)))
                    .map(|near| format!("; the nearest is {}", quoted(near)));
                Err(ReadError::new(format!(
                    "no column of numbers is named {}{}. There are {}",
                    quoted(name),
                    near.unwrap_or_default(),
                    self.listed(&columns)
                )))
            }
        }
    }

    /// A column's numbers: `None` where a cell says that it has none.
    pub fn numbers<'a>(&'a self, column: usize) -> Result<Vec<Option<f64>>, ReadError> {
        let cells = || {
            self.rows
                .iter()
                .map(move |row| (row, row.cell(column)))
                .filter(|(_, cell)| !is_missing(cell))
        };
        let shown = cells()
            .find_map(|(_, cell)| Decimal::shown_by(cell))
            .or(self.decimal);
        let decimal = match (
            shown,
            cells().find(|(_, cell)| cell.contains(['.', ',']) && is_number(cell)),
        ) {
            (Some(decimal), _) => decimal,
            (None, None) => Decimal::Point,
            // Three decimals in every cell are a fixed format. Thousands would not all be there.
            (None, Some((_, cell)))
                if cells().nth(3).is_some()
                    && cells().all(|(_, each)| each.contains(['.', ','])) =>
            {
                if cell.contains('.') {
                    Decimal::Point
                } else {
                    Decimal::Comma
                }
            }
            (None, Some((row, cell))) => {
                return Err(ReadError::at(
                    row.line,
                    format!(
                        "{} could be a decimal or have its thousands grouped; save the file without grouping",
                        quoted(cell)
                    ),
                ));
            }
        };
        // Where cells carry units, as in 950 W and 1.2 kW, all are brought to the first one's.
        let first_unit = cells().find_map(|(_, cell)| split_unit(cell).1);
        let factor = |cell| match (split_unit(cell).1, first_unit) {
            (Some((_, size, base)), Some((_, first_size, first_base))) => {
                (base == first_base).then_some(size / first_size)
            }
            _ => Some(1.0),
        };
        let divisor = heading::divisor(&self.preamble, column);
        let number = |row: &'a Row| match row.cell(column) {
            cell if is_missing(cell) => Ok(None),
            cell if factor(cell).is_none() => Err(ReadError::at(
                row.line,
                format!("{} has another unit than the cells above it", quoted(cell)),
            )),
            cell => decimal
                .parse(cell)
                .map(|value| factor(cell).map(|it| it * value / divisor))
                .ok_or_else(|| {
                    let mark = if decimal == Decimal::Point {
                        "point"
                    } else {
                        "comma"
                    };
                    let like = if is_number(cell) {
                        format!(" like the others, which have a decimal {mark}")
                    } else {
                        String::new()
                    };
                    ReadError::at(
                        row.line,
                        format!(
                            "{} in column {} is not a number{like}",
                            quoted(cell),
                            quoted(self.header(column))
                        ),
                    )
                }),
        };
        self.rows.iter().map(number).collect()
    }

    /// A column's values by time, ascending, with each one's line. A row that is repeated counts once.
    pub(crate) fn series(&self, times: &[Option<Instant>], column: usize) -> Read<Vec<Point>> {
        let rows = times.iter().zip(self.numbers(column)?).zip(&self.rows);
        let mut points: Vec<Point> = rows
            .filter_map(|((at, value), row)| {
                Some(Point {
                    at: (*at)?,
                    value,
                    line: row.line,
                })
            })
            .collect();
        points.sort_by_key(|point| (point.at, point.value.is_none()));
        if let Some(pair) = points.windows(2).find(|pair| {
            pair[0].at == pair[1].at
                && pair[1]
                    .value
                    .is_some_and(|value| Some(value) != pair[0].value)
        }) {
            return Err(ReadError::at(
                pair[1].line,
                format!("{} has another value on line {}", pair[1].at, pair[0].line),
            ));
        }
        points.dedup_by_key(|point| point.at);
        Ok(points)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub at: Instant,
    pub value: Option<f64>,
    pub line: usize,
}

pub(crate) fn durations_s(points: &[Point]) -> Vec<i64> {
    crate::series::durations_s(&points.iter().map(|point| point.at).collect::<Vec<_>>())
}
