//! The textbook's thermal jitter of tracking loops: Kaplan and Hegarty, *Understanding GPS*, second
//! edition, section 5.6.

use std::f64::consts::PI;

/// Of a Costas PLL of noise bandwidth Bn that integrates for T, in radians:
/// σ² = (Bn / (C/N0)) (1 + 1 / (2 T C/N0)).
pub fn pll_rad(bandwidth_hz: f64, cn0_dbhz: f64, integration_s: f64) -> f64 {
    let cn0_hz = 10_f64.powf(cn0_dbhz / 10.0);
    (bandwidth_hz / cn0_hz * (1.0 + 0.5 / (integration_s * cn0_hz))).sqrt()
}

/// Of a non-coherent early-minus-late DLL with a spacing d, behind a front end of b chip rates, in
/// chips: σ² = (Bn / (2 C/N0)) w (1 + 2 / ((2 - d) T C/N0)). The width w is d for d ≥ π / b and 1 / b
/// for d ≤ 1 / b, where the last d counts as 0; between them it is 1 / b + b (d - 1 / b)² / (π - 1).
pub fn dll_chips(
    bandwidth_hz: f64,
    cn0_dbhz: f64,
    integration_s: f64,
    spacing_chips: f64,
    front_end: f64,
) -> f64 {
    let (cn0_hz, least_chips) = (10_f64.powf(cn0_dbhz / 10.0), front_end.recip());
    let (width_chips, spacing_chips) = match spacing_chips * front_end {
        PI.. => (spacing_chips, spacing_chips),
        ..=1.0 => (least_chips, 0.0),
        _ => {
            let beyond_chips = front_end * (spacing_chips - least_chips).powi(2) / (PI - 1.0);
            (least_chips + beyond_chips, spacing_chips)
        }
    };
    let squaring_loss = 1.0 + 2.0 / ((2.0 - spacing_chips) * integration_s * cn0_hz);
    (bandwidth_hz / (2.0 * cn0_hz) * width_chips * squaring_loss).sqrt()
}

#[cfg(test)]
mod tests {
    use super::super::peak::Taps;
    use super::*;

    #[test]
    fn ten_hertz_at_30_dbhz_give_a_tenth_of_a_radian() {
        assert!((pll_rad(10.0, 30.0, 0.02) - 0.1 * 1.025_f64.sqrt()).abs() < 1e-12);
    }

    #[test]
    fn the_three_regimes_approximate_the_integral_over_the_spectrum() {
        for (spacing_chips, front_end) in [(1.0, 20.0), (0.5, 4.5), (0.1, 4.5)] {
            let taps = Taps::new(spacing_chips, front_end);
            let width_chips = (1.0 - taps.noise_correlation) / taps.slope.powi(2);
            let exact_chips = (width_chips / (2.0 * 1e5)).sqrt();
            let ratio = dll_chips(1.0, 50.0, 0.02, spacing_chips, front_end) / exact_chips;
            assert!((ratio - 1.0).abs() < 0.15, "{spacing_chips}: {ratio}");
        }
    }
}
