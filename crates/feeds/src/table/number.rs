//! Numbers as people write them: with a decimal point or comma, and thousands grouped or not.

/// How a cell says that it has no value.
const MISSING: [&str; 14] = [
    "",
    "-",
    "--",
    "–",
    "—",
    "na",
    "n/a",
    "n/e",
    "#n/a",
    "nan",
    "null",
    "none",
    "unavailable",
    "unknown",
];

pub(crate) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Units that a dashboard writes into each cell, and the prefixes by which it scales some of them.
const UNITS: [&str; 22] = [
    "°C", "°F", "ºC", "℃", "K", "%", "W", "Wh", "W/m²", "W/m2", "l", "L", "l/min", "L/min", "l/h",
    "m³/h", "m³", "bar", "V", "A", "Hz", "Pa",
];
const PREFIXES: [(&str, f64); 5] = [("", 1.0), ("k", 1e3), ("M", 1e6), ("m", 1e-3), ("h", 100.0)];

/// A cell's number, and the unit after it: as it is written, its size, and what it is a multiple of.
pub(crate) fn split_unit(cell: &str) -> (&str, Option<(&str, f64, &str)>) {
    let Some(last) = cell
        .rfind(|c: char| c.is_ascii_digit())
        .filter(|_| !cell.ends_with("/m2"))
    else {
        return cell.strip_suffix("W/m2").map_or((cell, None), |number| {
            (number.trim(), Some(("W/m2", 1.0, "W/m2")))
        });
    };
    let number = &cell[..=last];
    let unit = cell[last + 1..].trim();
    if unit.is_empty() {
        return (cell, None);
    }
    let scaled = |(prefix, size): (&str, f64)| {
        Some((
            unit,
            size,
            unit.strip_prefix(prefix).filter(|it| UNITS.contains(it))?,
        ))
    };
    let priced = || {
        unit.parse::<warmgrid_site::PriceUnit>()
            .ok()
            .filter(|_| unit.len() < 14)
            .map(|_| (unit, 1.0, unit))
    };
    PREFIXES
        .into_iter()
        .find_map(scaled)
        .or_else(priced)
        .map_or((cell, None), |unit| (number, Some(unit)))
}

/// The sign and digits of a cell, with its points and commas but no other grouping or currency sign.
fn bare(cell: &str) -> Option<String> {
    let kept = cell
        .chars()
        .filter(|c| !c.is_whitespace() && !matches!(c, '\'' | '’' | '€'));
    let mut text: String = kept
        .map(|c| if matches!(c, '−' | '–') { '-' } else { c })
        .collect();
    // Accountants bracket a negative number, or put its sign last.
    if let Some(inner) = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
        .or(text.strip_suffix('-'))
    {
        text = format!("-{inner}");
    }
    let plain = text
        .chars()
        .all(|c| c.is_ascii_digit() || "+-.,eE".contains(c));
    (plain && text.contains(|c: char| c.is_ascii_digit())).then_some(text)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    fn marks(self) -> [char; 2] {
        if self == Self::Point {
            ['.', ',']
        } else {
            [',', '.']
        }
    }

    pub fn parse(self, cell: &str) -> Option<f64> {
        if let (Self::Point, Ok(value)) = (self, cell.parse::<f64>()) {
            return value.is_finite().then_some(value);
        }
        let text = bare(split_unit(cell).0)?;
        let [decimal, grouping] = self.marks();
        let (whole, fraction) = text.split_once(decimal).unwrap_or((&text, ""));
        let mut groups = whole.trim_start_matches(['+', '-']).split(grouping);
        let leading = groups
            .next()
            .is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
        if whole.contains(grouping) && !(leading && groups.all(|group| group.len() == 3)) {
            return None;
        }
        let point = if text.contains(decimal) { "." } else { "" };
        format!("{}{point}{fraction}", whole.replace(grouping, ""))
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
    }

    /// The only way to read `cell`, if there is only one.
    pub fn shown_by(cell: &str) -> Option<Self> {
        match (
            cell.contains(['.', ',']),
            Self::Point.parse(cell),
            Self::Comma.parse(cell),
        ) {
            (true, Some(_), None) => Some(Self::Point),
            (true, None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }
}

pub(crate) fn is_number(cell: &str) -> bool {
    Decimal::Point
        .parse(cell)
        .or_else(|| Decimal::Comma.parse(cell))
        .is_some()
}
