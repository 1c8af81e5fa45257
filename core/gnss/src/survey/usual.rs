//! The rates and IFs that front ends usually have. Each has a cost: the negative logarithm of a
//! rough guess at the share of recordings that have it.

use super::Sampling;

/// How far from its name a rate may be: an oscillator 100 ppm off, and the error in measuring it.
const RATE_TOLERANCE: f64 = 150e-6;

/// The frequency from which GNSS front ends derive theirs: a tenth of the satellites' 10.23 MHz.
const FUNDAMENTAL_HZ: f64 = 1.023e6;

/// A common rate, or a device's own.
const NAMED_RATE_COST: f64 = 4.0;
/// Any other multiple of 50 kHz or of the fundamental.
const ROUND_RATE_COST: f64 = 6.0;
/// An IF of zero, or for real samples a quarter of the rate.
const PLAIN_IF_COST: f64 = 1.0;
/// A device's own IF, or a multiple of the fundamental.
pub(super) const NAMED_IF_COST: f64 = 3.0;
/// A multiple of 100 kHz.
pub(super) const ROUND_IF_COST: f64 = 4.6;
/// A multiple of 10 kHz.
const FINE_IF_COST: f64 = 7.6;
/// The share of rates, and of IFs, that are none of these.
const ODD_SHARE: f64 = 0.1;
/// The range that such IFs are spread over.
const ODD_IF_RANGE_HZ: f64 = 2e6;

/// Rates that are no multiple of 50 kHz or of the fundamental.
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
/// The SoftGNSS textbook, SiGe's front ends, FGI, the NT1065 and the IFEN SX3.
const ODD_IFS_HZ: [f64; 8] =
    [9.548e6, 14.58e6, 4.1304e6, 4.123968e6, 38.4e3, 1.364e6, 6.39e6, SX3_IF_HZ];

/// The rates to try when the samples are too weak to show their own.
pub(super) const COMMON_RATES_HZ: [f64; 20] = [
    2e6, 2.048e6, 2.4e6, 2.5e6, 2.6e6, 4e6, 4.092e6, 5e6, 6e6, 8e6, 10e6, 12e6, 16e6, 16.3676e6,
    16.368e6, 20e6, 24e6, 25e6, 26e6, 38.192e6,
];

/// The usual rates that a measured one may be, with their costs, the nearest first.
pub(super) fn rates(measured_hz: f64) -> Vec<(f64, f64)> {
    let named = COMMON_RATES_HZ.into_iter().chain(ODD_RATES_HZ).map(|hz| (hz, NAMED_RATE_COST));
    let multiples =
        [50e3, FUNDAMENTAL_HZ].map(|step_hz| (multiple_hz(measured_hz, step_hz), ROUND_RATE_COST));
    let mut rates: Vec<_> = named.chain(multiples).collect();
    rates.retain(|rate| (rate.0 / measured_hz - 1.0).abs() < RATE_TOLERANCE);
    rates.sort_by(|a, b| (a.0 - measured_hz).abs().total_cmp(&(b.0 - measured_hz).abs()));
    rates.dedup_by_key(|rate| rate.0);
    rates
}

/// The usual rate that is nearest to a measured one, if any is near enough to be it.
pub fn nearest_rate_hz(measured_hz: f64) -> Option<f64> {
    rates(measured_hz).first().map(|&(rate_hz, _)| rate_hz)
}

/// The cost of a rate that is not usual, and is known to within this share of itself.
pub(super) fn odd_rate_cost(width: f64) -> f64 {
    -(ODD_SHARE * width).ln()
}

/// The named IFs on the same side of zero as `near_hz`, and the round ones next to it, with their
/// costs.
pub(super) fn ifs(near_hz: f64, rate_hz: f64, complex: bool) -> impl Iterator<Item = (f64, f64)> {
    let named_hz = [rate_hz / 4.0, multiple_hz(near_hz.abs(), FUNDAMENTAL_HZ)].into_iter();
    let others = [
        (Sampling::new(rate_hz, complex).plain_if_hz(), PLAIN_IF_COST),
        (multiple_hz(near_hz.abs(), 100e3), ROUND_IF_COST),
        (multiple_hz(near_hz.abs(), 10e3), FINE_IF_COST),
    ];
    let all = named_hz.chain(ODD_IFS_HZ).map(|hz| (hz, NAMED_IF_COST)).chain(others);
    all.map(move |(hz, cost)| (hz.copysign(near_hz) + 0.0, cost))
}

/// The cost of an IF that is not usual, and is known to within `width_hz`.
pub(super) fn odd_if_cost(width_hz: f64) -> f64 {
    -(ODD_SHARE * width_hz / ODD_IF_RANGE_HZ).ln()
}

/// The nearest one, and never a negative zero.
pub(super) fn multiple_hz(hz: f64, step_hz: f64) -> f64 {
    (hz / step_hz).round() * step_hz + 0.0
}

/// The IF of samples that are known to come from an SX3. Its own is too near a quarter of its rate
/// to be told from that by measuring.
pub fn sx3_if_hz(measured_hz: f64) -> f64 {
    if (measured_hz - SX3_IF_HZ).abs() < 1e3 { SX3_IF_HZ } else { measured_hz }
}
