//! Reading keys from TOML tables laid over one another, with errors that know their line.

use std::cell::RefCell;
use std::ops::{Range, RangeInclusive};

use jiff::civil::Date;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::nearest;

/// A cause, and the byte of the file at which it shows.
pub(super) struct Fault {
    pub offset: usize,
    pub cause: String,
}

pub(super) type Read<T> = Result<T, Fault>;
type Value<'a> = &'a Spanned<DeValue<'a>>;

/// One part of the district, described by an override, its own entry and a template: the first that
/// has a key decides. Every key that is asked for becomes known, and [`Section::finish`] refuses the rest.
#[derive(Clone)]
pub(super) struct Section<'a> {
    layers: Vec<&'a DeTable<'a>>,
    offset: usize,
    known: RefCell<Vec<&'static str>>,
}

fn fault(span: Range<usize>, cause: String) -> Fault {
    Fault {
        offset: span.start,
        cause,
    }
}

/// The end of a sentence about an unknown `word`: the nearest that is known, if any is near.
pub(super) fn hint<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> String {
    nearest(word, known)
        .map(|near| format!("; did you mean `{near}`?"))
        .unwrap_or_default()
}

fn wrong_type(key: &str, value: Value<'_>, wanted: &str) -> Fault {
    fault(
        value.span(),
        format!(
            "`{key}` must be {wanted}, but is of type {}",
            value.get_ref().type_str()
        ),
    )
}

fn is_false(value: Value<'_>) -> bool {
    value.get_ref().as_bool() == Some(false)
}

/// An array's items. Any other value counts as an array of one.
fn items<'a>(value: Value<'a>) -> &'a [Spanned<DeValue<'a>>] {
    value
        .get_ref()
        .as_array()
        .map_or(std::slice::from_ref(value), |array| &array[..])
}

fn number(key: &str, value: Value<'_>, range: &RangeInclusive<f64>) -> Read<f64> {
    let number = match value.get_ref() {
        DeValue::Integer(n) => {
            i64::from_str_radix(n.as_str(), n.radix()).map_or(f64::INFINITY, |n| n as f64)
        }
        DeValue::Float(x) => x.as_str().parse().unwrap_or(f64::NAN),
        _ => return Err(wrong_type(key, value, "a number")),
    };
    if range.contains(&number) {
        return Ok(number);
    }
    Err(fault(
        value.span(),
        format!(
            "`{key}` is {number}, but must be from {} to {}",
            range.start(),
            range.end()
        ),
    ))
}

/// With quotes or without.
fn date(key: &str, value: Value<'_>) -> Read<Date> {
    let bare = value.get_ref().as_datetime().map(ToString::to_string);
    let text = value
        .get_ref()
        .as_str()
        .or(bare.as_deref())
        .filter(|text| text.len() == "2026-01-12".len());
    text.and_then(|text| text.parse().ok())
        .ok_or_else(|| wrong_type(key, value, "a date such as 2026-01-12"))
}

impl<'a> Section<'a> {
    pub fn new(layers: Vec<&'a DeTable<'a>>, offset: usize) -> Self {
        Self {
            layers,
            offset,
            known: RefCell::default(),
        }
    }

    fn of(key: &str, value: Value<'a>) -> Read<Self> {
        let table = value
            .get_ref()
            .as_table()
            .ok_or_else(|| wrong_type(key, value, "a table"))?;
        Ok(Self::new(vec![table], value.span().start))
    }

    /// This section, with `other` supplying the keys that it lacks.
    pub fn over(&self, other: &Self) -> Self {
        let known = RefCell::new([&self.known.borrow()[..], &other.known.borrow()[..]].concat());
        Self {
            layers: [&self.layers[..], &other.layers[..]].concat(),
            offset: self.offset,
            known,
        }
    }

    pub fn is_absent(&self) -> bool {
        self.layers.is_empty()
    }

    pub fn has(&self, key: &str) -> bool {
        self.layers.iter().any(|layer| layer.get(key).is_some())
    }

    fn values(&self, key: &'static str) -> impl Iterator<Item = Value<'a>> {
        self.known.borrow_mut().push(key);
        self.layers.iter().filter_map(move |layer| layer.get(key))
    }

    /// A fault at whichever of `keys` is set in the most specific layer, or else at the section.
    pub fn fault(&self, keys: &[&str], cause: String) -> Fault {
        let set = self
            .layers
            .iter()
            .find_map(|layer| keys.iter().find_map(|key| layer.get(*key)));
        Fault {
            offset: set.map_or(self.offset, |value| value.span().start),
            cause,
        }
    }

    pub fn missing(&self, key: &str) -> Fault {
        // A required key that is absent has usually been misspelt.
        let typo = self
            .layers
            .iter()
            .flat_map(|layer| layer.keys())
            .find(|each| {
                !self.known.borrow().contains(&each.get_ref().as_ref())
                    && strsim::damerau_levenshtein(each.get_ref(), key) <= 2
            });
        match typo {
            Some(typo) => fault(
                typo.span(),
                format!("unknown key `{}`; did you mean `{key}`?", typo.get_ref()),
            ),
            None => Fault {
                offset: self.offset,
                cause: format!("`{key}` is missing"),
            },
        }
    }

    pub fn optional_number(
        &self,
        key: &'static str,
        range: RangeInclusive<f64>,
    ) -> Read<Option<f64>> {
        self.values(key)
            .next()
            .map(|value| number(key, value, &range))
            .transpose()
    }

    /// A list of numbers, which is empty if the key is absent.
    pub fn numbers(&self, key: &'static str, range: RangeInclusive<f64>) -> Read<Vec<f64>> {
        self.values(key)
            .take(1)
            .flat_map(items)
            .map(|value| number(key, value, &range))
            .collect()
    }

    pub fn whole_numbers(&self, key: &'static str, range: RangeInclusive<f64>) -> Read<Vec<f64>> {
        let numbers = self.numbers(key, range)?;
        match numbers.iter().find(|n| n.fract() != 0.0) {
            Some(n) => Err(self.fault(
                &[key],
                format!("`{key}` has {n}, but must have whole numbers"),
            )),
            None => Ok(numbers),
        }
    }

    /// A list of lists of numbers.
    pub fn rows(&self, key: &'static str, range: RangeInclusive<f64>) -> Read<Vec<Vec<f64>>> {
        self.values(key)
            .take(1)
            .flat_map(items)
            .map(|row| {
                items(row)
                    .iter()
                    .map(|value| number(key, value, &range))
                    .collect()
            })
            .collect()
    }

    pub fn flag(&self, key: &'static str, default: bool) -> Read<bool> {
        self.values(key).next().map_or(Ok(default), |value| {
            value
                .get_ref()
                .as_bool()
                .ok_or_else(|| wrong_type(key, value, "true or false"))
        })
    }

    /// The position among `choices` of the one that is given. The first is the default.
    pub fn choice(&self, key: &'static str, choices: &[&str]) -> Read<usize> {
        let position = |text: &str| {
            choices
                .iter()
                .position(|each| *each == text)
                .ok_or_else(|| format!("`{key}` is {text:?}, but must be one of {choices:?}"))
        };
        Ok(self.optional(key, position)?.unwrap_or(0))
    }

    pub fn number(&self, key: &'static str, range: RangeInclusive<f64>, default: f64) -> Read<f64> {
        Ok(self.optional_number(key, range)?.unwrap_or(default))
    }

    pub fn required_number(&self, key: &'static str, range: RangeInclusive<f64>) -> Read<f64> {
        self.optional_number(key, range)?
            .ok_or_else(|| self.missing(key))
    }

    pub fn count(&self, key: &'static str, most: usize) -> Read<Option<usize>> {
        match self.optional_number(key, 1.0..=most as f64)? {
            Some(n) if n.fract() != 0.0 => Err(self.fault(
                &[key],
                format!("`{key}` is {n}, but must be a whole number"),
            )),
            n => Ok(n.map(|n| n as usize)),
        }
    }

    pub fn text(&self, key: &'static str) -> Read<Option<&'a str>> {
        let text = |value: Value<'a>| {
            value
                .get_ref()
                .as_str()
                .ok_or_else(|| wrong_type(key, value, "text in quotes"))
        };
        self.values(key).next().map(text).transpose()
    }

    pub fn date(&self, key: &'static str) -> Read<Option<Date>> {
        self.values(key)
            .next()
            .map(|value| date(key, value))
            .transpose()
    }

    pub fn dates(&self, key: &'static str) -> Read<Vec<Date>> {
        self.values(key)
            .take(1)
            .flat_map(items)
            .map(|value| date(key, value))
            .collect()
    }

    /// Text that `parse` understands.
    pub fn optional<T>(
        &self,
        key: &'static str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Read<Option<T>> {
        self.text(key)?
            .map(parse)
            .transpose()
            .map_err(|cause| self.fault(&[key], cause))
    }

    pub fn parsed<T>(
        &self,
        key: &'static str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Read<T> {
        self.optional(key, parse)?.ok_or_else(|| self.missing(key))
    }

    pub fn parsed_list<T>(
        &self,
        key: &'static str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Read<Vec<T>> {
        let parsed = |value: Value<'a>| {
            let text = value
                .get_ref()
                .as_str()
                .ok_or_else(|| wrong_type(key, value, "text in quotes"))?;
            parse(text).map_err(|cause| fault(value.span(), cause))
        };
        self.values(key)
            .take(1)
            .flat_map(items)
            .map(parsed)
            .collect()
    }

    /// For a key that is read through another section.
    pub fn allow(&self, key: &'static str) {
        self.known.borrow_mut().push(key);
    }

    pub fn is_false(&self, key: &'static str) -> bool {
        self.values(key).next().is_some_and(is_false)
    }

    pub fn is_list(&self, key: &'static str) -> bool {
        self.values(key)
            .next()
            .is_some_and(|value| value.get_ref().is_array())
    }

    /// The table under `key`, from every layer that has one. `false` takes away those below it.
    pub fn table(&self, key: &'static str) -> Read<Self> {
        let parts = self
            .values(key)
            .take_while(|value| !is_false(value))
            .map(|value| Self::of(key, value))
            .collect::<Read<Vec<_>>>()?;
        Ok(parts
            .into_iter()
            .reduce(|upper, lower| upper.over(&lower))
            .unwrap_or(Self::new(Vec::new(), self.offset)))
    }

    /// The array of tables under `key`.
    pub fn list(&self, key: &'static str) -> Read<Vec<Self>> {
        self.values(key)
            .take(1)
            .filter(|value| !is_false(value))
            .flat_map(items)
            .map(|item| Self::of(key, item))
            .collect()
    }

    /// The tables under `key`, by the names that the file gives them.
    pub fn named_tables(&self, key: &'static str) -> Read<Vec<(&'a str, Self)>> {
        let entries = self.table(key)?.layers.into_iter().flatten();
        entries
            .map(|(name, value)| Ok((name.get_ref().as_ref(), Self::of(name.get_ref(), value)?)))
            .collect()
    }

    /// Hands `value` on, unless the section has a key that nothing asked for.
    pub fn finish<T>(&self, value: T) -> Read<T> {
        let known = self.known.borrow();
        let mut keys = self.layers.iter().flat_map(|layer| layer.keys());
        let Some(key) = keys.find(|key| !known.contains(&key.get_ref().as_ref())) else {
            return Ok(value);
        };
        Err(fault(
            key.span(),
            format!(
                "unknown key `{}`{}",
                key.get_ref(),
                hint(key.get_ref(), known.iter().copied())
            ),
        ))
    }
}
