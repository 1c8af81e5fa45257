//! Delays in the ionosphere and the troposphere.

use std::f64::consts::{PI, TAU};

use crate::ephemeris::Klobuchar;
use crate::frames::{Direction, Geodetic};
use crate::signal::L1_HZ;
use crate::time::DAY_S;
use crate::{C_MPS, GpsTime};

/// The ionosphere's delay of the code (IS-GPS-200 figure 20-4). It advances the carrier as much.
pub fn klobuchar_m(
    model: &Klobuchar,
    place: Geodetic,
    direction: Direction,
    time: GpsTime,
    carrier_hz: f64,
) -> f64 {
    // Angles are in semicircles, and belong to the point where the signal pierces the layer.
    let elevation = direction.elevation_rad.max(0.0) / PI;
    let (sin_azimuth, cos_azimuth) = direction.azimuth_rad.sin_cos();
    let earth_angle = 0.0137 / (elevation + 0.11) - 0.022;
    let lat = (place.lat_rad / PI + earth_angle * cos_azimuth).clamp(-0.416, 0.416);
    let lon = place.lon_rad / PI + earth_angle * sin_azimuth / (lat * PI).cos();
    let magnetic_lat = lat + 0.064 * ((lon - 1.617) * PI).cos();
    let local_time_s = (43_200.0 * lon + time.tow_s).rem_euclid(DAY_S);

    let polynomial = |terms: &[f64; 4]| terms.iter().rfold(0.0, |sum, c| sum * magnetic_lat + c);
    let phase = TAU * (local_time_s - 50_400.0) / polynomial(&model.beta).max(72_000.0);
    let daylight =
        if phase.abs() < 1.57 { 1.0 - phase.powi(2) / 2.0 + phase.powi(4) / 24.0 } else { 0.0 };
    let vertical_s = 5e-9 + polynomial(&model.alpha).max(0.0) * daylight;
    let slant = 1.0 + 16.0 * (0.53 - elevation).powi(3);
    C_MPS * slant * vertical_s * (L1_HZ / carrier_hz).powi(2)
}

/// Whether it is within two hours of 02:00 at `place`. [`klobuchar_m`] is then at its floor, whatever
/// the coefficients, for any period up to 40 hours.
pub fn is_dead_of_night(place: Geodetic, time: GpsTime) -> bool {
    (43_200.0 * place.lon_rad / PI + time.tow_s).rem_euclid(DAY_S) < 14_400.0
}

/// The troposphere's delay: Saastamoinen's zenith delay in a standard atmosphere, over the sine of
/// the elevation. `humidity` is relative, from 0 to 1.
///
/// Heights below the ellipsoid count as 0, and elevations below 2°, where the mapping fails, as 2°.
pub fn saastamoinen_m(place: Geodetic, elevation_rad: f64, humidity: f64) -> f64 {
    // The standard atmosphere's pressure reaches zero a little higher.
    let height_m = place.height_m.clamp(0.0, 44_000.0);
    let pressure_hpa = 1013.25 * (1.0 - 2.2557e-5 * height_m).powf(5.2568);
    let temperature_k = 288.16 - 6.5e-3 * height_m.min(20_000.0);
    let vapour_hpa =
        6.108 * humidity * ((17.15 * temperature_k - 4684.0) / (temperature_k - 38.45)).exp();
    let gravity = 1.0 - 0.00266 * (2.0 * place.lat_rad).cos() - 0.28e-6 * height_m;
    let dry_m = 0.002_276_8 * pressure_hpa / gravity;
    let wet_m = 0.002_277 * (1255.0 / temperature_k + 0.05) * vapour_hpa;
    (dry_m + wet_m) / elevation_rad.max(2_f64.to_radians()).sin()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_afternoon_ionosphere_delays_a_low_satellite_by_24_m() {
        let model = Klobuchar {
            alpha: [3.82e-8, 1.49e-8, -1.79e-7, 0.0],
            beta: [1.43e5, 0.0, -3.28e5, 1.13e5],
        };
        let place = Geodetic::from_degrees(40.0, -100.0, 0.0);
        let direction =
            Direction { elevation_rad: 20_f64.to_radians(), azimuth_rad: 210_f64.to_radians() };
        let delay_m = |hz| klobuchar_m(&model, place, direction, GpsTime::new(0, 74_700.0), hz);
        assert!((delay_m(1575.42e6) - 23.784).abs() < 0.01, "{}", delay_m(1575.42e6));
        assert!((delay_m(1602e6) / delay_m(1575.42e6) - 0.9671).abs() < 1e-4);
    }

    #[test]
    fn the_troposphere_is_2_4_m_at_sea_level_and_fades_with_height() {
        let zenith_m = |h| saastamoinen_m(Geodetic::from_degrees(45.0, 0.0, h), PI / 2.0, 0.7);
        assert!((zenith_m(0.0) - 2.427).abs() < 0.005);
        assert!((0.55..0.65).contains(&zenith_m(10_000.0)));
        assert!(zenith_m(400e3) < 1e-6);
    }
}
