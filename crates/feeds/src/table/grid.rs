//! A file's cells, before anything is known about what they mean.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{Data, DataRef, Reader, Xlsx};
use csv::StringRecord;

use crate::error::{Read, ReadError};

const MAX_COLUMNS: usize = 1000;
const MAX_CELLS: usize = 20_000_000;
const MAX_ROWS: usize = 2_000_000;
/// In order of preference when two split a file equally well: a comma may be a decimal one.
const DELIMITERS: [u8; 5] = *b"\t;|, ";

#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub line: usize,
    pub cells: StringRecord,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        // A spreadsheet writes ="..." and '... to keep a cell as text.
        let cell = self
            .cells
            .get(column)
            .unwrap_or("")
            .trim_start_matches(['=', '\'']);
        cell.trim_matches(|c: char| {
            c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}')
        })
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.cells.len()).map(|column| self.cell(column))
    }

    pub fn filled(&self) -> usize {
        self.texts().filter(|cell| !cell.is_empty()).count()
    }
}

/// The rows that are not blank.
#[derive(Clone, Debug, Default)]
pub(crate) struct Grid {
    pub rows: Vec<Row>,
    /// `None` for a workbook.
    pub delimiter: Option<u8>,
    cells: usize,
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes())
}

/// How many of the first lines are several plain numbers with spaces between them.
fn spaced_lines(text: &str) -> usize {
    let is_spaced = |line: &&str| {
        let mut cells = line.split(' ').filter(|cell| !cell.is_empty());
        cells.clone().count() > 3 && cells.all(|cell| cell.parse::<f64>().is_ok())
    };
    text.lines().take(200).filter(is_spaced).count()
}

/// The delimiter that gives the most of the first lines one and the same number of cells.
fn delimiter_of(text: &str) -> u8 {
    if let [b's', b'e', b'p', b'=', delimiter, b'\n', ..] = text.as_bytes() {
        return *delimiter;
    }
    let head = &text[..text.floor_char_boundary(1 << 16)];
    let agreement = |&delimiter: &u8| {
        let mut widths = BTreeMap::<usize, usize>::new();
        for record in reader(head, delimiter)
            .into_records()
            .take(200)
            .flatten()
            .filter(|record| record.len() > 1)
        {
            // Quotes that are left inside cells show that the line was cut in the wrong places.
            *widths.entry(record.len()).or_default() += if record.as_slice().contains('"') {
                1
            } else {
                2
            };
        }
        let lines = widths.into_values().max().unwrap_or(0);
        if delimiter == b' ' {
            lines.min(1).max(2 * spaced_lines(head))
        } else {
            lines
        }
    };
    let best = DELIMITERS.iter().map(agreement).max().unwrap_or(0);
    DELIMITERS
        .into_iter()
        .find(|delimiter| 4 * agreement(delimiter) >= 3 * best)
        .unwrap_or(b',')
}

impl Grid {
    pub fn push(&mut self, line: usize, cells: StringRecord) -> Read<()> {
        self.cells += cells.len();
        if cells.len() > MAX_COLUMNS || self.cells > MAX_CELLS || self.rows.len() >= MAX_ROWS {
            return Err(ReadError::at(
                line,
                format!(
                    "a table has at most {MAX_COLUMNS} columns, {MAX_ROWS} rows and {MAX_CELLS} cells"
                ),
            ));
        }
        let row = Row { line, cells };
        if row.filled() > 0 {
            self.rows.push(row);
        }
        Ok(())
    }

    pub fn of_text(text: &str) -> Read<Self> {
        let delimiter = delimiter_of(text);
        let mut grid = Self {
            delimiter: Some(delimiter),
            ..Self::default()
        };
        let mut line = 1;
        let mut counted = 0;
        for record in reader(text, delimiter).into_records() {
            let mut record = record.map_err(|error| ReadError::at(line, error.to_string()))?;
            // The reader's own line number is that of any blank lines before the record.
            let start = record
                .position()
                .map_or(counted, |position| position.byte() as usize);
            let start = start
                + text.as_bytes()[start..]
                    .iter()
                    .take_while(|&&byte| byte == b'\n')
                    .count();
            line += text.as_bytes()[counted..start]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count();
            counted = start;
            if delimiter == b' ' {
                record = record.iter().filter(|cell| !cell.is_empty()).collect();
            }
            grid.push(line, record)?;
        }
        Ok(grid)
    }

    /// The sheet with the most cells.
    pub fn of_workbook(bytes: &[u8]) -> Read<Self> {
        let unreadable = |error| ReadError::new(format!("this workbook cannot be read: {error}"));
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
        let mut largest = Self::default();
        let mut seen = 0;
        for name in workbook.sheet_names() {
            let Ok(mut cells) = workbook.worksheet_cells_reader(&name) else {
                continue;
            };
            let mut grid = Self {
                cells: seen,
                ..Self::default()
            };
            let mut line = 0;
            let mut record = StringRecord::new();
            while let Some(cell) = cells.next_cell().map_err(unreadable)? {
                let (row, column) = cell.get_position();
                if row as usize + 1 != line || record.len() > MAX_COLUMNS {
                    grid.push(line, std::mem::take(&mut record))?;
                    line = row as usize + 1;
                }
                (record.len()..(column as usize).min(MAX_COLUMNS))
                    .for_each(|_| record.push_field(""));
                record.push_field(&cell_text(cell.get_value()));
            }
            grid.push(line, record)?;
            (grid.cells, seen) = (grid.cells - seen, grid.cells);
            if grid.cells > largest.cells {
                largest = grid;
            }
        }
        Ok(largest)
    }
}

fn cell_text(value: &DataRef) -> String {
    match value {
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let date = if time.as_f64() < 1.0 {
                String::new()
            } else {
                format!("{year:04}-{month:02}-{day:02} ")
            };
            format!("{date}{hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        other => Data::from(other.clone()).to_string(),
    }
}
