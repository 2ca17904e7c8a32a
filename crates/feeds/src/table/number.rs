//! Numbers as people write them: with a decimal point or comma, and thousands grouped or not.

/// How a cell says that it has no value.
const MISSING: [&str; 14] =
    ["", "-", "--", "–", "—", "na", "n/a", "n/e", "#n/a", "nan", "null", "none", "unavailable", "unknown"];

pub(crate) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// The sign and digits of a cell, with its points and commas but no other grouping or currency sign.
fn bare(cell: &str) -> Option<String> {
    let kept = cell.chars().filter(|c| !c.is_whitespace() && !matches!(c, '\'' | '’' | '€'));
    let mut text: String = kept.map(|c| if matches!(c, '−' | '–') { '-' } else { c }).collect();
    // Accountants bracket a negative number, or put its sign last.
    if let Some(inner) = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).or(text.strip_suffix('-')) {
        text = format!("-{inner}");
    }
    let plain = text.chars().all(|c| c.is_ascii_digit() || "+-.,eE".contains(c));
    (plain && text.contains(|c: char| c.is_ascii_digit())).then_some(text)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    fn marks(self) -> [char; 2] {
        if self == Self::Point { ['.', ','] } else { [',', '.'] }
    }

    pub fn parse(self, cell: &str) -> Option<f64> {
        if let (Self::Point, Ok(value)) = (self, cell.parse::<f64>()) {
            return value.is_finite().then_some(value);
        }
        let (text, [decimal, grouping]) = (bare(cell)?, self.marks());
        let (whole, fraction) = text.split_once(decimal).unwrap_or((&text, ""));
        let mut groups = whole.trim_start_matches(['+', '-']).split(grouping);
        let leading = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
        if whole.contains(grouping) && !(leading && groups.all(|group| group.len() == 3)) {
            return None;
        }
        let point = if text.contains(decimal) { "." } else { "" };
        format!("{}{point}{fraction}", whole.replace(grouping, "")).parse().ok().filter(|value: &f64| value.is_finite())
    }

    /// The only way to read `cell`, if there is only one.
    pub fn shown_by(cell: &str) -> Option<Self> {
        match (cell.contains(['.', ',']), Self::Point.parse(cell), Self::Comma.parse(cell)) {
            (true, Some(_), None) => Some(Self::Point),
            (true, None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }
}

pub(crate) fn is_number(cell: &str) -> bool {
    Decimal::Point.parse(cell).or_else(|| Decimal::Comma.parse(cell)).is_some()
}
