//! Seeds that branch, so that each part has a random stream that no other part can disturb.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Seed(pub u64);

impl Seed {
    pub fn named(self, label: &str) -> Self {
        label
            .bytes()
            .fold(self.numbered(label.len() as i64), |seed, byte| {
                seed.numbered(byte.into())
            })
    }

    /// Mixes with the constants of SplitMix64, whose output does not change between releases of Rust.
    pub fn numbered(self, number: i64) -> Self {
        let mut x = (self.0 ^ number as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
        for (shift, factor) in [(30, 0xbf58_476d_1ce4_e5b9_u64), (27, 0x94d0_49bb_1331_11eb)] {
            x = (x ^ (x >> shift)).wrapping_mul(factor);
        }
        Self(x ^ (x >> 31))
    }
}
