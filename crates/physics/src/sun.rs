//! Where the sun stands, and what it sends onto a plane.

use warmgrid_site::{Instant, Location, Weather};

const SOLAR_CONSTANT_W_PER_M2: f64 = 1364.0;
const GROUND_ALBEDO: f64 = 0.2;
/// Below about 4 degrees of height, dividing by the sine turns small errors into huge beams.
const LOWEST_USABLE_HEIGHT: f64 = 0.065;
const NOON_2000_01_01: i64 = 946_728_000;

/// The unit vector towards the sun.
#[derive(Clone, Copy, Debug)]
pub struct Sun {
    south: f64,
    west: f64,
    up: f64,
}

impl Sun {
    /// The Astronomical Almanac's low-precision formulae: about 0.01 degrees from 1950 to 2050.
    pub fn at(time: Instant, place: Location) -> Self {
        let days = (time.0 - NOON_2000_01_01) as f64 / 86_400.0;
        let anomaly = (357.528 + 0.985_600_3 * days).to_radians();
        let longitude =
            (280.460 + 0.985_647_4 * days + 1.915 * anomaly.sin() + 0.020 * (2.0 * anomaly).sin())
                .to_radians();
        let obliquity = (23.439 - 4e-7 * days).to_radians();
        let ascension = (obliquity.cos() * longitude.sin()).atan2(longitude.cos());
        let declination = (obliquity.sin() * longitude.sin()).asin();
        let hour_angle =
            (280.460_618 + 360.985_647_366 * days + place.longitude_deg).to_radians() - ascension;
        let (sin_latitude, cos_latitude) = place.latitude_deg.to_radians().sin_cos();
        let in_meridian = declination.cos() * hour_angle.cos();
        Self {
            south: in_meridian * sin_latitude - declination.sin() * cos_latitude,
            west: declination.cos() * hour_angle.sin(),
            up: in_meridian * cos_latitude + declination.sin() * sin_latitude,
        }
    }

    /// The sine of the sun's height: negative at night.
    pub fn height(&self) -> f64 {
        self.up
    }

    /// Beam, an evenly bright sky and reflection from the ground. Azimuth 0 faces south and 90 west.
    pub fn on_plane_w_per_m2(&self, weather: &Weather, tilt_deg: f64, azimuth_deg: f64) -> f64 {
        let (sin_tilt, cos_tilt) = tilt_deg.to_radians().sin_cos();
        let (sin_azimuth, cos_azimuth) = azimuth_deg.to_radians().sin_cos();
        let facing =
            self.up * cos_tilt + sin_tilt * (self.south * cos_azimuth + self.west * sin_azimuth);
        let diffuse = weather.dhi_w_per_m2.min(weather.ghi_w_per_m2);
        let beam = if self.up > 0.0 {
            (weather.ghi_w_per_m2 - diffuse) / self.up.max(LOWEST_USABLE_HEIGHT)
        } else {
            0.0
        };
        beam.min(SOLAR_CONSTANT_W_PER_M2) * facing.max(0.0)
            + diffuse * (1.0 + cos_tilt) / 2.0
            + weather.ghi_w_per_m2 * GROUND_ALBEDO * (1.0 - cos_tilt) / 2.0
    }
}

/// Global horizontal irradiance under a clear sky, by Bird and Hulstrom's model at sea level, with 0.3 cm of
/// ozone, 1.5 cm of water, and aerosol optical depths of 0.15 at 380 nm and 0.1 at 500 nm.
pub fn clear_sky(sun: Sun) -> f64 {
    if sun.up <= 0.0 {
        return 0.0;
    }
    let mass = 1.0 / (sun.up + 0.15 * (93.885 - sun.up.acos().to_degrees()).powf(-1.253));
    let rayleigh = (-0.0903 * mass.powf(0.84) * (1.0 + mass - mass.powf(1.01)))
        .exp()
        .min(1.0);
    let ozone_cm = 0.3 * mass;
    let water_cm = 1.5 * mass;
    let depth = 0.2758 * 0.15 + 0.35 * 0.1_f64;
    let ozone = 1.0
        - 0.1611 * ozone_cm * (1.0 + 139.48 * ozone_cm).powf(-0.3034)
        - 0.002_715 * ozone_cm / (1.0 + 0.044 * ozone_cm + 0.0003 * ozone_cm * ozone_cm);
    let gases = (-0.0127 * mass.powf(0.26)).exp();
    let water =
        1.0 - 2.4959 * water_cm / ((1.0 + 79.034 * water_cm).powf(0.6828) + 6.385 * water_cm);
    let aerosol =
        (-depth.powf(0.873) * (1.0 + depth - depth.powf(0.7088)) * mass.powf(0.9108)).exp();
    let unabsorbed = 1.0 - 0.1 * (1.0 - mass + mass.powf(1.06)) * (1.0 - aerosol);
    let scattered = 1.0 - aerosol / unabsorbed;
    let through_gases = SOLAR_CONSTANT_W_PER_M2 * sun.up * ozone * gases * water;
    let beam = 0.9662 * through_gases * rayleigh * aerosol;
    let sky = 0.79 * through_gases * unabsorbed * (0.5 * (1.0 - rayleigh) + 0.85 * scattered)
        / (1.0 - mass + mass.powf(1.02));
    (beam + sky) / (1.0 - GROUND_ALBEDO * (0.0685 + 0.15 * scattered))
}

/// Global horizontal irradiance when clouds cover a share of the sky, by Kasten and Czeplak's law.
pub fn under_clouds(sun: Sun, cover: f64) -> f64 {
    clear_sky(sun) * (1.0 - 0.75 * cover.clamp(0.0, 1.0).powf(3.4))
}

/// The diffuse part of global horizontal irradiance, by the correlation of Erbs, Klein and Duffie.
pub fn diffuse_part(sun: Sun, ghi_w_per_m2: f64) -> f64 {
    let clearness = ghi_w_per_m2 / (SOLAR_CONSTANT_W_PER_M2 * sun.up.max(LOWEST_USABLE_HEIGHT));
    ghi_w_per_m2
        * match clearness {
            k if k <= 0.22 => 1.0 - 0.09 * k,
            k if k <= 0.8 => 0.9511 + k * (-0.1604 + k * (4.388 + k * (-16.638 + k * 12.336))),
            _ => 0.165,
        }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROME: Location = Location {
        latitude_deg: 41.8,
        longitude_deg: 12.23,
    };
    /// 2023-06-21T00:00Z and 2023-12-22T00:00Z.
    const SOLSTICES: [i64; 2] = [1_687_305_600, 1_703_203_200];

    fn noon(day: i64) -> (i64, Sun) {
        let minutes =
            (0..1440).map(|minute| (minute, Sun::at(Instant(day).plus_minutes(minute), ROME)));
        minutes.max_by(|a, b| a.1.up.total_cmp(&b.1.up)).unwrap()
    }

    #[test]
    fn at_the_solstices_the_noon_sun_stands_at_the_colatitude_plus_or_minus_the_obliquity() {
        for (day, height_deg) in SOLSTICES.into_iter().zip([48.2 + 23.44, 48.2 - 23.44]) {
            let (minute, sun) = noon(day);
            assert!((sun.up.asin().to_degrees() - height_deg).abs() < 0.05);
            // Four minutes a degree before 12:00 UTC; the equation of time is under 2 minutes on both days.
            assert!((minute as f64 - (720.0 - 4.0 * ROME.longitude_deg)).abs() < 2.6);
        }
    }

    #[test]
    fn a_horizontal_plane_receives_the_global_irradiance_and_a_facade_the_winter_beam() {
        let sun = noon(SOLSTICES[1]).1;
        let weather = Weather {
            outdoor_c: 5.0,
            ghi_w_per_m2: 400.0,
            dhi_w_per_m2: 100.0,
        };
        assert!((sun.on_plane_w_per_m2(&weather, 0.0, 0.0) - 400.0).abs() < 1e-9);
        let facade = 300.0 / 24.76_f64.to_radians().tan() + 50.0 + 40.0;
        assert!((sun.on_plane_w_per_m2(&weather, 90.0, 0.0) - facade).abs() < 2.0);
        assert!((sun.on_plane_w_per_m2(&weather, 90.0, 180.0) - 90.0).abs() < 1e-9);
    }

    #[test]
    fn the_afternoon_sun_shines_on_a_west_wall() {
        let sun = Sun::at(Instant(SOLSTICES[0]).plus_minutes(15 * 60), ROME);
        let weather = Weather {
            outdoor_c: 25.0,
            ghi_w_per_m2: 600.0,
            dhi_w_per_m2: 100.0,
        };
        assert!(
            sun.on_plane_w_per_m2(&weather, 90.0, 90.0)
                > 5.0 * sun.on_plane_w_per_m2(&weather, 90.0, -90.0)
        );
    }

    #[test]
    fn a_clear_sky_passes_about_three_quarters_and_an_overcast_one_is_diffuse() {
        let sun = noon(SOLSTICES[0]).1;
        assert!((0.73..0.81).contains(&(clear_sky(sun) / (SOLAR_CONSTANT_W_PER_M2 * sun.up))));
        let overcast = under_clouds(sun, 1.0);
        assert!(
            (overcast / clear_sky(sun) - 0.25).abs() < 1e-12
                && diffuse_part(sun, overcast) > 0.95 * overcast
        );
    }
}
