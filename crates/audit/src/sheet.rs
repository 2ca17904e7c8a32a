//! CSV as every export writes it: commas, decimal points, and text that a spreadsheet does not take for a formula.

use std::fmt::Display;
use std::io::{self, Write};

#[derive(Clone, Debug, Default)]
pub struct Cell(String);

impl Cell {
    pub fn text(text: impl Display) -> Self {
        let text = text.to_string();
        if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
            Self(format!("'{text}"))
        } else {
            Self(text)
        }
    }

    /// With exactly so many decimals.
    pub fn fixed(value: f64, decimals: usize) -> Self {
        Self(format!("{value:.decimals$}"))
    }

    /// With at most so many decimals, and no zeros at the end. It is empty for what is not a number.
    pub fn rounded(value: f64, decimals: i32) -> Self {
        if value.is_nan() {
            return Self::default();
        }
        let scale = 10_f64.powi(decimals);
        // Adding zero turns -0 into 0.
        Self(((value * scale).round() / scale + 0.0).to_string())
    }
}

pub struct Sheet<W: Write>(csv::Writer<W>);

impl<W: Write> Sheet<W> {
    pub fn new(out: W, header: impl IntoIterator<Item: Display>) -> io::Result<Self> {
        let mut sheet = Self(csv::Writer::from_writer(out));
        sheet.row(header.into_iter().map(Cell::text))?;
        Ok(sheet)
    }

    /// It needs a cell for each column.
    pub fn row(&mut self, cells: impl IntoIterator<Item = Cell>) -> io::Result<()> {
        let written = self.0.write_record(cells.into_iter().map(|cell| cell.0));
        written.map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
    }

    pub fn finish(self) -> io::Result<W> {
        self.0.into_inner().map_err(|failed| failed.into_error())
    }
}

/// A whole sheet in memory.
pub fn csv_bytes(
    header: impl IntoIterator<Item: Display>,
    rows: impl IntoIterator<Item: IntoIterator<Item = Cell>>,
) -> Vec<u8> {
    let write = || {
        let mut sheet = Sheet::new(Vec::new(), header)?;
        rows.into_iter().try_for_each(|row| sheet.row(row))?;
        sheet.finish()
    };
    write().expect("rows of their header's length can be written to memory")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_stays_text_and_a_negative_number_stays_a_number() {
        let cells = [
            Cell::text("=1+\"2\",3"),
            Cell::rounded(-1.2504, 3),
            Cell::rounded(-0.0001, 3),
            Cell::rounded(f64::NAN, 3),
        ];
        let written = csv_bytes(["a", "b", "c", "d"], [cells]);
        assert_eq!(written, b"a,b,c,d\n\"'=1+\"\"2\"\",3\",-1.25,0,\n");
    }
}
