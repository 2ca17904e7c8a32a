//! A heat pump's own control of one tank, as Warmgrid pictures it.
//!
//! It calls for heat when a mix of the tank's sensors falls some way below a set-point, and stops some way above
//! that. Meanwhile it runs at a base power, and harder the farther the upper sensor lies below a knee.

use warmgrid_site::SgReady;

/// What the controller has before it at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Glimpse {
    pub upper_c: f64,
    pub lower_c: f64,
    /// How far up the heating curve the outdoor air is.
    pub frost_k: f64,
    pub told_c: Option<f64>,
    pub sg_ready: SgReady,
}

/// Each `_k` is a distance above the set-point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OwnLoop {
    /// The lower sensor's weight in the temperature that it starts and stops on.
    pub lower_share: f64,
    pub start_k: f64,
    pub stop_k: f64,
    /// Its own set-point in mild weather, and that one's rise along the heating curve.
    pub own_c: f64,
    pub rise_per_k: f64,
    /// What SG-Ready's states 3 and 4 add to that, and the share of it which they add in mild weather.
    pub raised_by_k: f64,
    pub forced_by_k: f64,
    pub mild_share: f64,
    pub base_kw: f64,
    pub knee_k: f64,
    pub gain_kw_per_k: f64,
    pub integral_kw_per_k_hour: f64,
}

impl OwnLoop {
    #[inline]
    pub fn own_set_point_c(&self, frost_k: f64, sg_ready: SgReady) -> f64 {
        let added_k = match sg_ready {
            SgReady::Blocked | SgReady::Normal => 0.0,
            SgReady::Raised => self.raised_by_k,
            SgReady::Forced => self.forced_by_k,
        };
        self.own_c
            + self.rise_per_k * frost_k
            + added_k * if frost_k > 0.0 { 1.0 } else { self.mild_share }
    }

    #[inline]
    fn set_point_c(&self, seen: &Glimpse) -> f64 {
        seen.told_c
            .unwrap_or_else(|| self.own_set_point_c(seen.frost_k, seen.sg_ready))
    }

    /// How far the tank is above its set-point.
    #[inline]
    pub fn above_k(&self, seen: &Glimpse) -> f64 {
        seen.upper_c + self.lower_share * (seen.lower_c - seen.upper_c) - self.set_point_c(seen)
    }

    #[inline]
    pub fn calls(&self, seen: &Glimpse, called: bool) -> bool {
        self.above_k(seen) < if called { self.stop_k } else { self.start_k }
    }

    /// How far the upper sensor is below the knee.
    #[inline]
    pub fn lacking_k(&self, seen: &Glimpse) -> f64 {
        self.set_point_c(seen) + self.knee_k - seen.upper_c
    }

    #[inline]
    pub fn heat_kw(&self, seen: &Glimpse, integral_kw: f64) -> f64 {
        self.base_kw + (self.gain_kw_per_k * self.lacking_k(seen) + integral_kw).max(0.0)
    }

    /// The integral after `hours` of running. It stays within what a pump of `most_kw` can use.
    #[inline]
    pub fn integrated_kw(&self, seen: &Glimpse, integral_kw: f64, hours: f64, most_kw: f64) -> f64 {
        (integral_kw + self.integral_kw_per_k_hour * self.lacking_k(seen) * hours)
            .clamp(0.0, most_kw)
    }
}
