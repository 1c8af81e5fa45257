//! The rates and IFs that front ends usually have.

use lockloom_formats::recording::Format;

/// How far from its name a rate may be: an oscillator 100 ppm off, and the error in measuring it.
const RATE_TOLERANCE: f64 = 150e-6;

/// Rates that are no multiple of 50 kHz or of the GPS chip rate.
const ODD_RATES_HZ: [f64; 17] = [
    1.024e6,
    1.92e6,
    2.048e6,
    2.56e6,
    2.88e6,
    3.84e6,
    4.096e6,
    5.456e6,
    6.625e6,
    7.68e6,
    8.1838e6,
    8.192e6,
    16.3676e6,
    16.367667e6,
    20.48e6,
    30.72e6,
    38.192e6,
];
const SX3_IF_HZ: f64 = 5_000_445.885_658_34;
/// The SoftGNSS textbook, SiGe's front ends, FGI and the IFEN SX3.
const ODD_IFS_HZ: [f64; 7] = [9.548e6, 4.1304e6, 4.123968e6, 38.4e3, 1.364e6, 6.39e6, SX3_IF_HZ];

/// The rates to try when the samples are too weak to show their own.
pub const COMMON_RATES_HZ: [f64; 20] = [
    2e6, 2.048e6, 2.4e6, 2.5e6, 2.6e6, 4e6, 4.092e6, 5e6, 6e6, 8e6, 10e6, 12e6, 16e6, 16.3676e6,
    16.368e6, 20e6, 24e6, 25e6, 26e6, 38.192e6,
];

/// The usual rates that a measured one may be, the nearest first.
pub fn rates_hz(measured_hz: f64) -> Vec<f64> {
    let multiples_hz = [50e3, 1.023e6].map(|step_hz| (measured_hz / step_hz).round() * step_hz);
    let mut rates_hz: Vec<_> = multiples_hz.into_iter().chain(ODD_RATES_HZ).collect();
    rates_hz.retain(|rate_hz| (rate_hz / measured_hz - 1.0).abs() < RATE_TOLERANCE);
    rates_hz.sort_by(|a, b| (a - measured_hz).abs().total_cmp(&(b - measured_hz).abs()));
    rates_hz
}

/// The IF that most front ends have.
pub fn plain_if_hz(rate_hz: f64, complex: bool) -> f64 {
    if complex { 0.0 } else { rate_hz / 4.0 }
}

/// The usual IF within `tolerance_hz` of a measured one.
pub fn if_hz(measured_hz: f64, tolerance_hz: f64, rate_hz: f64) -> Option<f64> {
    let multiple_hz = |step_hz: f64| (measured_hz.abs() / step_hz).round() * step_hz;
    let named_hz = [0.0, rate_hz / 4.0].into_iter().chain(ODD_IFS_HZ).chain([multiple_hz(1.023e6)]);
    let error_hz = |hz: &f64| (hz - measured_hz.abs()).abs();
    let is_near = |hz: &f64| error_hz(hz) <= tolerance_hz;
    let nearest_hz = named_hz.filter(is_near).min_by(|a, b| error_hz(a).total_cmp(&error_hz(b)));
    let round_hz = Some(multiple_hz(10e3)).filter(|_| tolerance_hz < 2e3);
    let usual_hz = nearest_hz.or([multiple_hz(100e3)].into_iter().chain(round_hz).find(is_near))?;
    Some(usual_hz.copysign(measured_hz) + 0.0)
}

/// The SX3's IF is too near a quarter of its rate to be told from that by measuring.
pub fn device_if_hz(format: &Format, if_hz: f64) -> f64 {
    let is_sx3 = format.to_string().starts_with("sx3") && (if_hz - SX3_IF_HZ).abs() < 1e3;
    if is_sx3 { SX3_IF_HZ } else { if_hz }
}
