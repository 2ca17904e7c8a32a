//! One cell's date and time, as far as the cell alone can tell.

/// The first letters of each month's name in English, German, Italian, French and Dutch.
const MONTHS: [&[&str]; 12] = [
    &["jan", "gen", "jän"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz", "maa", "mrt"],
    &["apr", "avr"],
    &["may", "mai", "mag", "mei"],
    &["jun", "giu", "juin"],
    &["jul", "lug", "juil"],
    &["aug", "ago", "aoû", "aou"],
    &["sep", "set"],
    &["oct", "okt", "ott"],
    &["nov"],
    &["dec", "dez", "dic", "déc"],
];
const FILLERS: [&str; 15] = [
    "t", "st", "nd", "rd", "th", "at", "uhr", "h", "mon", "tue", "wed", "thu", "fri", "sat", "sun",
];
const ZONES: [(&str, i32); 9] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("cet", 1),
    ("mez", 1),
    ("cest", 2),
    ("mesz", 2),
    ("eet", 2),
    ("eest", 3),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    pub year: i16,
    /// Day and month, or the other way round if `undecided`.
    pub pair: [i8; 2],
    pub undecided: bool,
    /// Since midnight.
    pub seconds: Option<i32>,
    pub offset_seconds: Option<i32>,
}

/// A run of digits or of letters, and the character before it.
struct Token<'a> {
    text: &'a str,
    after: char,
}

impl Token<'_> {
    fn number(&self) -> Option<i32> {
        self.text.parse().ok()
    }

    fn part(&self, from: usize, to: usize) -> Option<i32> {
        self.text.get(from..to)?.parse().ok()
    }

    fn month(&self) -> Option<i32> {
        MONTHS
            .iter()
            .position(|names| names.iter().any(|name| self.text.starts_with(name)))
            .map(|index| index as i32 + 1)
    }
}

fn tokens(text: &str) -> Vec<Token<'_>> {
    let mut found = Vec::new();
    let mut rest = text;
    let mut after = ' ';
    while let Some(first) = rest.chars().next() {
        let alike = |c: char| {
            if first.is_ascii_digit() {
                c.is_ascii_digit()
            } else {
                first.is_alphabetic() && c.is_alphabetic()
            }
        };
        let (text, remainder) = rest.split_at(
            rest.find(|c| !alike(c))
                .unwrap_or(rest.len())
                .max(first.len_utf8()),
        );
        let filler = FILLERS.iter().any(|word| {
            text == *word || (word.len() == 3 && text.starts_with(word) && text.ends_with("day"))
        });
        if alike(first) && !filler {
            found.push(Token { text, after });
        }
        rest = remainder;
        after = if alike(first) { ' ' } else { first };
    }
    found
}

/// The first half of an interval, in lower case.
fn start_of(cell: &str) -> Option<String> {
    let start = [" - ", " – "]
        .iter()
        .filter_map(|dash| cell.split_once(dash))
        .find(|(start, _)| start.contains(':'));
    (cell.len() <= 100).then(|| start.map_or(cell, |(start, _)| start).to_lowercase())
}

/// Seconds since midnight and the offset from UTC, where the tokens give them.
fn clock(tokens: &[Token]) -> Option<(Option<i32>, Option<i32>)> {
    let mut parts = Vec::new();
    let mut offset = None;
    let mut sign = 0;
    for token in tokens {
        if token.number().is_none() && !token.text.starts_with(|c: char| c.is_ascii_digit()) {
            match (token.text, parts.first_mut()) {
                ("am", Some(hour @ 1..=12)) => *hour %= 12,
                ("pm", Some(hour @ 1..=12)) => *hour = *hour % 12 + 12,
                _ => offset = Some(3600 * ZONES.iter().find(|(name, _)| *name == token.text)?.1),
            }
        } else if sign != 0 {
            offset = Some(offset? + sign * 60 * token.number().filter(|minutes| *minutes < 60)?);
        } else if matches!(token.after, '+' | '-') && !parts.is_empty() {
            sign = if token.after == '+' { 1 } else { -1 };
            let minutes = if token.text.len() == 4 {
                token.part(0, 2)? * 60 + token.part(2, 4)?
            } else {
                token.number().filter(|hours| *hours < 24)? * 60
            };
            offset = Some(sign * 60 * minutes);
        } else if parts.len() == 3 && matches!(token.after, '.' | ',') {
            parts[2] += i32::from(token.text.as_bytes()[0] >= b'5');
        } else if parts.is_empty() && matches!(token.text.len(), 4 | 6) {
            parts.extend(
                (0..token.text.len())
                    .step_by(2)
                    .filter_map(|at| token.part(at, at + 2)),
            );
        } else {
            parts.push(token.number()?);
        }
    }
    let seconds = match parts[..] {
        [] => None,
        [hour @ 0..=24] => Some(hour * 3600),
        [hour @ 0..=24, minute @ 0..60] => Some(hour * 3600 + minute * 60),
        [hour @ 0..=24, minute @ 0..60, second @ 0..=60] => {
            Some(hour * 3600 + minute * 60 + second)
        }
        _ => return None,
    };
    Some((seconds, offset))
}

/// A time of day without a date, such as `13:15`.
pub(super) fn time_of_day(cell: &str) -> Option<(i32, Option<i32>)> {
    let hour = |text: &str| {
        text.trim()
            .parse::<i32>()
            .ok()
            .filter(|hour| (0..=24).contains(hour))
    };
    // A range of whole hours, such as `01 - 02`.
    if let Some((from, to)) = cell.split_once(['-', '–'])
        && let (Some(from), Some(to)) = (hour(from), hour(to))
    {
        return ((to - from).rem_euclid(24) <= 2).then_some((3600 * from, None));
    }
    let start = start_of(cell).filter(|text| text.contains(':'))?;
    // In `13:00-14:00` the second time is the interval's end, not an offset.
    let (seconds, offset) = clock(&tokens(start.split('-').next()?))?;
    Some((seconds?, offset))
}

impl Stamp {
    pub fn parse(cell: &str) -> Option<Self> {
        let text = start_of(cell)?;
        let tokens = tokens(&text);
        let first = tokens.first()?;
        let mut embedded = None;
        let mut undecided = false;
        let ([year, month, day], rest) = if matches!(first.text.len(), 8 | 12 | 14)
            && first.month().is_none()
        {
            embedded = first
                .part(8, 10)
                .zip(first.part(10, 12))
                .map(|(hour, minute)| hour * 3600 + minute * 60 + first.part(12, 14).unwrap_or(0));
            // A fraction after eight digits makes a plain number.
            tokens
                .get(1)
                .is_none_or(|next| !matches!(next.after, '.' | ','))
                .then_some(())?;
            (
                [first.part(0, 4)?, first.part(4, 6)?, first.part(6, 8)?],
                &tokens[1..],
            )
        } else {
            let [a, b, c] = tokens.first_chunk()?;
            let year = |token: &Token| {
                token
                    .number()
                    .filter(|_| matches!(token.text.len(), 2 | 4))
                    .map(|year| if year < 100 { year + 2000 } else { year })
            };
            let date = match (a.month(), b.month()) {
                (Some(month), _) => [year(c)?, month, b.number()?],
                _ if a.text.len() == 4 => [year(a)?, b.month().or(b.number())?, c.number()?],
                (_, Some(month)) => [year(c)?, month, a.number()?],
                _ => {
                    (b.after == c.after && matches!(b.after, '.' | '/' | '-')).then_some(())?;
                    undecided = b.after != '.';
                    [year(c)?, b.number()?, a.number()?]
                }
            };
            (date, &tokens[3..])
        };
        let (seconds, offset_seconds) = clock(rest)?;
        let plausible = (1900..2200).contains(&year)
            && (1..=31).contains(&day)
            && (1..=if undecided { 31 } else { 12 }).contains(&month);
        plausible.then(|| Self {
            year: year as i16,
            pair: [day as i8, month as i8],
            undecided,
            seconds: seconds.or(embedded),
            offset_seconds,
        })
    }
}
