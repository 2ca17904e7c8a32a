//! The secret that opens a dashboard.

use subtle::ConstantTimeEq;

/// A secret, which is why it has no `Debug`.
#[derive(Clone)]
pub struct Token(String);

impl Token {
    pub fn random() -> Result<Self, String> {
        let mut bytes = [0_u8; 24];
        getrandom::fill(&mut bytes)
            .map_err(|error| format!("the system has no randomness: {error}"))?;
        Ok(Self(data_encoding::HEXLOWER.encode(&bytes)))
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let fits = (16..=256).contains(&text.len())
            && text
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b"-_.~+/=".contains(&b));
        fits.then(|| Self(text.into()))
            .ok_or_else(|| "a token has 16 to 256 letters, digits or any of -_.~+/=".into())
    }

    pub fn reveal(&self) -> &str {
        &self.0
    }

    /// Takes the same time wherever they differ.
    pub fn matches(&self, offered: &str) -> bool {
        self.0.as_bytes().ct_eq(offered.as_bytes()).into()
    }
}
