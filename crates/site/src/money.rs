//! Currencies, and the units in which prices are written.

use std::fmt;
use std::str::FromStr;

/// Its code, about how many of it make a euro, and other words for it and for its hundredth. The rate only scales
/// limits and defaults: no price is ever converted.
type CurrencyEntry = (
    &'static str,
    f64,
    &'static [&'static str],
    &'static [&'static str],
);

const CENTS: &[&str] = &["c", "ct", "cts", "cent", "cents", "¢"];
const EURO_CENTS: &[&str] = &[
    "ct",
    "c",
    "cts",
    "cent",
    "cents",
    "snt",
    "senti",
    "eurocent",
    "eurocents",
    "eurct",
    "€ct",
    "€cent",
    "c€",
    "ct€",
];
const SWEDISH_ORE: &[&str] = &["öre", "øre", "ore"];
const ORE: &[&str] = &["øre", "öre", "ore"];
const CURRENCIES: [CurrencyEntry; 17] = [
    ("EUR", 1.0, &["euro", "euros", "€"], EURO_CENTS),
    ("CHF", 1.0, &["fr", "franken"], &["rp", "rappen"]),
    ("GBP", 1.0, &["£"], &["p", "pence"]),
    ("SEK", 10.0, &["kr", "kronor"], SWEDISH_ORE),
    ("NOK", 10.0, &["kr", "kroner"], ORE),
    ("DKK", 7.5, &["kr", "kroner"], ORE),
    ("ISK", 150.0, &["kr"], &[]),
    ("PLN", 4.0, &["zł", "zl"], &["gr"]),
    ("CZK", 25.0, &["kč", "kc"], &[]),
    ("HUF", 400.0, &["ft"], &[]),
    ("RON", 5.0, &["lei"], &["bani"]),
    ("BGN", 2.0, &["лв"], &[]),
    ("RSD", 120.0, &["din"], &[]),
    ("USD", 1.0, &["$", "us$"], CENTS),
    ("CAD", 1.5, &["$"], CENTS),
    ("AUD", 1.5, &["$"], CENTS),
    ("NZD", 2.0, &["$"], CENTS),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Currency(usize);

impl Currency {
    pub const EURO: Self = Self(0);

    pub fn code(self) -> &'static str {
        CURRENCIES[self.0].0
    }

    /// Roughly.
    pub fn per_euro(self) -> f64 {
        CURRENCIES[self.0].1
    }

    /// The unit in which people give the price of a kWh, and how many of it make one of the currency.
    pub fn small_unit(self) -> (&'static str, f64) {
        CURRENCIES[self.0]
            .3
            .first()
            .map_or((self.code(), 1.0), |hundredth| (hundredth, 100.0))
    }

    /// How much of this currency the lower-case `word` is.
    fn worth_of(self, word: &str) -> Option<f64> {
        let (code, _, whole, hundredth) = CURRENCIES[self.0];
        if word.eq_ignore_ascii_case(code) || whole.contains(&word) {
            Some(1.0)
        } else {
            hundredth.contains(&word).then_some(0.01)
        }
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.code())
    }
}

impl FromStr for Currency {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let position = CURRENCIES
            .iter()
            .position(|(code, ..)| code.eq_ignore_ascii_case(text));
        position.map(Self).ok_or_else(|| {
            format!(
                "a currency is one of {}",
                CURRENCIES.map(|it| it.0).join(", ")
            )
        })
    }
}

/// What a text such as a column's header says of its prices' unit. Only words that are known count.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PriceUnit {
    /// A word for some currency or its hundredth, in lower case.
    money: Option<String>,
    /// The energy that a price is for.
    per_mwh: Option<f64>,
}

fn is_money(word: &str) -> bool {
    (0..CURRENCIES.len()).any(|index| Currency(index).worth_of(word).is_some())
}

/// Away from a unit, short words such as `p` and `ore` mean other things.
fn is_plainly_money(word: &str) -> bool {
    let is_code = word.parse::<Currency>().is_ok() || ["euro", "euros"].contains(&word);
    is_code
        || (is_money(word) && (word.chars().count() > 3 || !word.chars().all(char::is_alphabetic)))
}

/// In lower case. `SpotPriceEUR` ends with a word of its own.
fn words(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    for word in text
        .split(|c: char| !c.is_alphabetic() && !"€£$¢".contains(c))
        .filter(|word| !word.is_empty())
    {
        let stem = word.trim_end_matches(|c: char| c.is_ascii_uppercase());
        let (stem, code) = if word.len() - stem.len() == 3 {
            word.split_at(stem.len())
        } else {
            (word, "")
        };
        words.extend(
            [stem, code]
                .into_iter()
                .filter(|part| !part.is_empty())
                .map(str::to_lowercase),
        );
    }
    words
}

impl PriceUnit {
    pub fn named_in(text: &str) -> Self {
        let mut words = words(text);
        words.retain(|word| !["per", "pro", "par", "je", "pr", "por"].contains(&word.as_str()));
        let energy = words.iter().position(|word| word == "mwh" || word == "kwh");
        let before = energy
            .and_then(|at| words.get(at.checked_sub(1)?))
            .filter(|word| is_money(word));
        let elsewhere = || words.iter().find(|word| is_plainly_money(word));
        // In `USD cents/kWh` the code says whose cents they are.
        let foreign = elsewhere().filter(|code| before.is_some_and(|word| !are_akin(code, word)));
        let other_cents = before
            .filter(|_| words.iter().any(|word| word == "us"))
            .map(|_| "¢".to_owned());
        Self {
            money: other_cents.or(foreign.or(before).or_else(elsewhere).cloned()),
            per_mwh: energy.map(|at| if words[at] == "mwh" { 1.0 } else { 1e-3 }),
        }
    }

    /// This, with what it leaves open taken from `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            money: self.money.or(other.money),
            per_mwh: self.per_mwh.or(other.per_mwh),
        }
    }

    /// `None` if it names no money.
    pub fn is_in(&self, currency: Currency) -> Option<bool> {
        self.money
            .as_ref()
            .map(|word| currency.worth_of(word).is_some())
    }

    pub fn is_whole(&self) -> bool {
        self.money.is_some() && self.per_mwh.is_some()
    }

    /// What makes a price of this unit one in `currency` for a MWh.
    pub fn factor(&self, currency: Currency) -> Option<f64> {
        Some(currency.worth_of(self.money.as_ref()?)? / self.per_mwh?)
    }
}

/// Whether some currency has both words.
fn are_akin(one: &str, other: &str) -> bool {
    let has_both = |currency: Currency| {
        currency
            .worth_of(one)
            .and(currency.worth_of(other))
            .is_some()
    };
    has_both(Currency::EURO)
        || (Currency::EURO.worth_of(other).is_none()
            && (1..CURRENCIES.len()).map(Currency).any(has_both))
}

impl fmt::Display for PriceUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let money = self.money.as_deref().unwrap_or("?");
        let money = money
            .parse::<Currency>()
            .map_or(money, |currency| currency.code());
        write!(
            f,
            "{money}/{}",
            self.per_mwh
                .map_or("?", |mwh| if mwh == 1.0 { "MWh" } else { "kWh" })
        )
    }
}

impl FromStr for PriceUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Some(Self::named_in(text))
            .filter(Self::is_whole)
            .ok_or_else(|| "use a unit such as EUR/MWh, EUR/kWh or ct/kWh".into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_unit_that_is_known_has_a_factor() {
        let in_euros = |text| PriceUnit::named_in(text).factor(Currency::EURO);
        for text in [
            "Price [EUR/MWh]",
            "eur_per_mwh",
            "€/MWh",
            "Price in euros (per MWh)",
            "Eur / MWh",
        ] {
            assert_eq!(in_euros(text), Some(1.0), "{text}");
        }
        for text in [
            "hinta (snt/kWh)",
            "Eurocent/kWh",
            "c€/kWh",
            "EUR ct pro kWh",
        ] {
            assert_eq!(in_euros(text), Some(10.0), "{text}");
        }
        for text in [
            "kr/kWh",
            "Kč/MWh",
            "HUF/MWh",
            "US cents/kWh",
            "USD cents/kWh",
            "zorkmid/MWh",
            "Volume (MWh)",
            "SpotPriceEUR",
        ] {
            assert_eq!(in_euros(text), None, "{text}");
        }
        let krona: Currency = "sek".parse().unwrap();
        assert_eq!(
            ["öre/kWh", "SEK öre/kWh", "NOK/MWh"].map(|it| PriceUnit::named_in(it).factor(krona)),
            [Some(10.0), Some(10.0), None]
        );
    }
}
