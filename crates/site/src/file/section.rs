//! Reading keys from TOML tables laid over one another, with errors that know their line.

use std::cell::RefCell;
use std::ops::{Range, RangeInclusive};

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
    Fault { offset: span.start, cause }
}

fn wrong_type(key: &str, value: Value<'_>, wanted: &str) -> Fault {
    fault(value.span(), format!("`{key}` must be {wanted}, but is of type {}", value.get_ref().type_str()))
}

impl<'a> Section<'a> {
    pub fn new(layers: Vec<&'a DeTable<'a>>, offset: usize) -> Self {
        Self { layers, offset, known: RefCell::default() }
    }

    fn of(key: &str, value: Value<'a>) -> Read<Self> {
        let table = value.get_ref().as_table().ok_or_else(|| wrong_type(key, value, "a table"))?;
        Ok(Self::new(vec![table], value.span().start))
    }

    /// This section, with `other` supplying the keys that it lacks.
    pub fn over(&self, other: &Self) -> Self {
        let known = RefCell::new([&self.known.borrow()[..], &other.known.borrow()[..]].concat());
        Self { layers: [&self.layers[..], &other.layers[..]].concat(), offset: self.offset, known }
    }

    pub fn is_absent(&self) -> bool {
        self.layers.is_empty()
    }

    fn values(&self, key: &'static str) -> impl Iterator<Item = Value<'a>> {
        self.known.borrow_mut().push(key);
        self.layers.iter().filter_map(move |layer| layer.get(key))
    }

    /// A fault at whichever of `keys` is set in the most specific layer, or else at the section.
    pub fn fault(&self, keys: &[&str], cause: String) -> Fault {
        let set = self.layers.iter().find_map(|layer| keys.iter().find_map(|key| layer.get(*key)));
        Fault { offset: set.map_or(self.offset, |value| value.span().start), cause }
    }

    pub fn missing(&self, key: &str) -> Fault {
        // A required key that is absent has usually been misspelt.
        let typo = self.layers.iter().flat_map(|layer| layer.keys()).find(|each| {
            !self.known.borrow().contains(&each.get_ref().as_ref())
                && strsim::damerau_levenshtein(each.get_ref(), key) <= 2
        });
        match typo {
            Some(typo) => fault(typo.span(), format!("unknown key `{}`; did you mean `{key}`?", typo.get_ref())),
            None => Fault { offset: self.offset, cause: format!("`{key}` is missing") },
        }
    }

    pub fn optional_number(&self, key: &'static str, range: RangeInclusive<f64>) -> Read<Option<f64>> {
        let Some(value) = self.values(key).next() else { return Ok(None) };
        let number = match value.get_ref() {
            DeValue::Integer(n) => i64::from_str_radix(n.as_str(), n.radix()).map_or(f64::INFINITY, |n| n as f64),
            DeValue::Float(x) => x.as_str().parse().unwrap_or(f64::NAN),
            _ => return Err(wrong_type(key, value, "a number")),
        };
        if range.contains(&number) {
            return Ok(Some(number));
        }
        Err(fault(value.span(), format!("`{key}` is {number}, but must be from {} to {}", range.start(), range.end())))
    }

    pub fn number(&self, key: &'static str, range: RangeInclusive<f64>, default: f64) -> Read<f64> {
        Ok(self.optional_number(key, range)?.unwrap_or(default))
    }

    pub fn required_number(&self, key: &'static str, range: RangeInclusive<f64>) -> Read<f64> {
        self.optional_number(key, range)?.ok_or_else(|| self.missing(key))
    }

    pub fn count(&self, key: &'static str, most: usize) -> Read<Option<usize>> {
        match self.optional_number(key, 1.0..=most as f64)? {
            Some(n) if n.fract() != 0.0 => {
                Err(self.fault(&[key], format!("`{key}` is {n}, but must be a whole number")))
            }
            n => Ok(n.map(|n| n as usize)),
        }
    }

    pub fn text(&self, key: &'static str) -> Read<Option<&'a str>> {
        let text = |value: Value<'a>| value.get_ref().as_str().ok_or_else(|| wrong_type(key, value, "text in quotes"));
        self.values(key).next().map(text).transpose()
    }

    /// Required text that `parse` understands.
    pub fn parsed<T>(&self, key: &'static str, parse: impl Fn(&str) -> Result<T, String>) -> Read<T> {
        let text = self.text(key)?.ok_or_else(|| self.missing(key))?;
        parse(text).map_err(|cause| self.fault(&[key], cause))
    }

    /// The table under `key`, from every layer that has one.
    pub fn table(&self, key: &'static str) -> Read<Self> {
        let parts = self.values(key).map(|value| Self::of(key, value)).collect::<Read<Vec<_>>>()?;
        Ok(parts.into_iter().reduce(|upper, lower| upper.over(&lower)).unwrap_or(Self::new(Vec::new(), self.offset)))
    }

    /// The array of tables under `key`. A single table counts as an array of one.
    pub fn list(&self, key: &'static str) -> Read<Vec<Self>> {
        let Some(value) = self.values(key).next() else { return Ok(Vec::new()) };
        match value.get_ref() {
            DeValue::Array(items) => items.iter().map(|item| Self::of(key, item)).collect(),
            _ => Ok(vec![Self::of(key, value)?]),
        }
    }

    /// The tables under `key`, by the names that the file gives them.
    pub fn named_tables(&self, key: &'static str) -> Read<Vec<(&'a str, Self)>> {
        let entries = self.table(key)?.layers.into_iter().flatten();
        entries.map(|(name, value)| Ok((name.get_ref().as_ref(), Self::of(name.get_ref(), value)?))).collect()
    }

    /// Hands `value` on, unless the section has a key that nothing asked for.
    pub fn finish<T>(&self, value: T) -> Read<T> {
        let known = self.known.borrow();
        let mut keys = self.layers.iter().flat_map(|layer| layer.keys());
        let Some(key) = keys.find(|key| !known.contains(&key.get_ref().as_ref())) else { return Ok(value) };
        let hint = nearest(key.get_ref(), known.iter().copied()).map(|near| format!("; did you mean `{near}`?"));
        Err(fault(key.span(), format!("unknown key `{}`{}", key.get_ref(), hint.unwrap_or_default())))
    }
}
