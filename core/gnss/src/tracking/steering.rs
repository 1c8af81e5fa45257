//! The vector delay lock loop: chip rates that bring a replica to the predicted range.
//!
//! Each takes the pseudorange that the replica really has now. With a predicted one in its place,
//! the filter's corrections would never reach the replica. Below, Δρ is the predicted range less that
//! one, T is `period_s`, f₀ the nominal chip rate and λ the length of a chip.

use crate::{C_MPS, Signal};

/// From the change of range: f₀ - Δρ / (λ T), thesis (5.5).
pub fn from_ranges_hz(signal: &Signal, range_m: f64, next_range_m: f64, period_s: f64) -> f64 {
    signal.chip_rate_hz() - (next_range_m - range_m) / (signal.chip_m() * period_s)
}

/// From the time left to receive the next T of code: f₀ T / (T + Δρ / c), thesis (5.6) and (5.7).
pub fn from_receive_times_hz(
    signal: &Signal,
    range_m: f64,
    next_range_m: f64,
    period_s: f64,
) -> f64 {
    signal.chip_rate_hz() * period_s / (period_s + (next_range_m - range_m) / C_MPS)
}

/// As a correction to the present chip rate f, which by itself would gain c T (f₀ / f - 1):
/// f - (Δρ - c T (f₀ / f - 1)) / (λ T), thesis (5.8) and (5.9).
pub fn integrated_hz(
    signal: &Signal,
    code_rate_hz: f64,
    range_m: f64,
    next_range_m: f64,
    period_s: f64,
) -> f64 {
    let coasted_m = range_m + C_MPS * period_s * (signal.chip_rate_hz() / code_rate_hz - 1.0);
    code_rate_hz - (next_range_m - coasted_m) / (signal.chip_m() * period_s)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_update_lands_the_replica_on_the_prediction() {
        let (range_m, next_m, period_s) = (2.2e7, 2.2e7 + 16.0, 0.02);
        for signal in Signal::all() {
            for rate_hz in [
                from_ranges_hz(signal, range_m, next_m, period_s),
                from_receive_times_hz(signal, range_m, next_m, period_s),
                integrated_hz(signal, signal.chip_rate_hz() + 1.0, range_m, next_m, period_s),
            ] {
                let taken_s = period_s * signal.chip_rate_hz() / rate_hz;
                assert!((range_m + C_MPS * (taken_s - period_s) - next_m).abs() < 1e-3);
            }
        }
    }
}
