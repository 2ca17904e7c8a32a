//! Sixteen cases side by side, and the model's clock.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use warmgrid_site::STEP_HOURS;

pub const LANES: usize = 16;
/// In one step of a plan.
pub const INTERVALS: usize = 3;
/// The length of each.
pub const INTERVAL_HOURS: f32 = STEP_HOURS as f32 / INTERVALS as f32;

/// A value for each lane.
pub type Row = [f32; LANES];
pub(crate) type Lanes<S> = f32x16<S>;

/// 1 where `value` is below `limit`, and 0 elsewhere.
#[inline(always)]
pub(crate) fn below<S: Simd>(value: Lanes<S>, limit: Lanes<S>) -> Lanes<S> {
    let zero = Lanes::splat(value.simd, 0.0);
    value.simd_lt(limit).select(zero + 1.0, zero)
}

#[inline(always)]
pub(crate) fn share<S: Simd>(value: Lanes<S>) -> Lanes<S> {
    value.max(0.0).min(1.0)
}

/// Declares a struct of numbers that can also have a lane of each.
macro_rules! lanewise {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        pub struct $name<T = f32> {
            $($(#[$field_doc])* pub $field: T,)+
        }

        impl $name {
            /// With the figures that `each` gives for every lane.
            pub(crate) fn rows(each: impl Fn(usize) -> Self) -> $name<crate::Row> {
                let all: [Self; crate::LANES] = std::array::from_fn(each);
                $name { $($field: all.map(|one| one.$field),)+ }
            }
        }

        impl $name<crate::Row> {
            #[inline(always)]
            pub(crate) fn load<S: Simd>(&self, simd: S) -> $name<Lanes<S>> {
                $name { $($field: Lanes::load_array_ref(simd, &self.$field),)+ }
            }
        }
    };
}
pub(crate) use lanewise;
