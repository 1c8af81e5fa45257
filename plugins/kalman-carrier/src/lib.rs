//! A Kalman filter of the carrier's phase, Doppler and Doppler rate. It settles to a third-order PLL
//! with ω⁶ = q / (R T), which narrows by itself as the signal weakens.

use lockloom_sdk::messages::LoopErrors;
use lockloom_sdk::nalgebra::{Matrix3, Vector3};
use lockloom_sdk::tracking::{Estimate, LoopFilter, LoopFilterBlock};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

lockloom_sdk::export_blocks! { "kalman-carrier" => LoopFilterBlock<KalmanCarrier> }

/// The variances of the first phase, Doppler and Doppler rate.
const FIRST_VARIANCES: [f64; 3] = [0.02, 25.0, 100.0];

/// Tracks the carrier with a Kalman filter of its phase, Doppler and Doppler rate.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// How much the variance of the Doppler rate grows in a second. A car needs about 100.
    #[schemars(range(min = 1e-6, max = 1e6))]
    jerk_hz2ps3: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { jerk_hz2ps3: 100.0 }
    }
}

struct KalmanCarrier {
    jerk_hz2ps3: f64,
    t_s: f64,
    state: Vector3<f64>,
    covariance: Matrix3<f64>,
}

impl KalmanCarrier {
    fn observe(&mut self, index: usize, innovation: f64, variance: f64) {
        let gain = self.covariance.column(index) / (self.covariance[(index, index)] + variance);
        self.state += gain * innovation;
        self.covariance -= gain * self.covariance.row(index);
    }
}

impl LoopFilter for KalmanCarrier {
    type Settings = Settings;

    fn new(&Settings { jerk_hz2ps3 }: &Settings, first: &LoopErrors) -> Self {
        let state = [first.carrier_cycles, first.doppler_hz, first.doppler_rate_hzps].into();
        let covariance = Matrix3::from_diagonal(&FIRST_VARIANCES.into());
        Self { jerk_hz2ps3, t_s: first.t_s, state, covariance }
    }

    fn carrier(&mut self, now: &LoopErrors) -> Estimate {
        let step = |t: f64| Matrix3::new(1.0, t, t * t / 2.0, 0.0, 1.0, t, 0.0, 0.0, 1.0);
        let dt_s = now.t_s - std::mem::replace(&mut self.t_s, now.t_s);
        self.state = step(dt_s) * self.state;
        self.covariance = step(dt_s) * self.covariance * step(dt_s).transpose();
        self.covariance[(2, 2)] += self.jerk_hz2ps3 * dt_s;
        if !now.phase_locked.is_set() {
            // Without lock the phase is ambiguous, so the solution or the discriminator leads it in.
            let (hz, variance_hz2) = match now.predicted_hz.is_finite() {
                true => (now.predicted_hz, now.predicted_variance_hz2),
                false => (now.doppler_hz + now.frequency_hz, now.frequency_variance_hz2),
            };
            self.observe(1, hz - self.state[1], variance_hz2);
        }
        let cycles = now.carrier_cycles + now.phase_cycles - self.state[0];
        self.observe(0, cycles - (2.0 * cycles).round() / 2.0, now.phase_variance_cycles2);
        // The replica is to meet the signal at the end of the next integration.
        let signal_cycles = (step(now.length_s / 2.0 + now.next_length_s) * self.state)[0];
        let replica_cycles = now.carrier_cycles + now.doppler_hz * now.length_s / 2.0;
        let value = (signal_cycles - replica_cycles) / now.next_length_s;
        Estimate { value, variance: self.covariance[(1, 1)] }
    }
}

#[cfg(test)]
mod tests {
    use lockloom_sdk::gnss::tracking::jitter::pll_rad;
    use lockloom_sdk::tracking::testing::LoopRig;

    use super::*;

    /// The steady filter has Bn = 5 ω / 6. It is narrow here, since the formula is for continuous time.
    #[test]
    fn its_jitter_is_that_of_the_third_order_pll_that_it_settles_to() {
        for cn0_dbhz in [30.0, 37.0, 45.0] {
            let density = pll_rad(0.5, cn0_dbhz, 0.02).powi(2) / std::f64::consts::TAU.powi(2);
            let bandwidth_hz = 5.0 / 6.0 * (0.003 / density).powf(1.0 / 6.0);
            let theory_deg = pll_rad(bandwidth_hz, cn0_dbhz, 0.02).to_degrees();
            let jitter_deg = LoopRig::new(cn0_dbhz)
                .jitter_deg::<KalmanCarrier>(&Settings { jerk_hz2ps3: 0.003 });
            assert!((jitter_deg / theory_deg - 1.0).abs() < 0.15, "{jitter_deg} for {theory_deg}");
        }
    }

    #[test]
    fn it_pulls_in_and_follows_1_g_with_no_lag() {
        let mut rig = LoopRig::new(40.0);
        let at_rest_deg = rig.jitter_deg::<KalmanCarrier>(&Settings::default());
        (rig.start_error_hz, rig.doppler_rate_hzps) = (8.0, 51.0);
        let moving_deg = rig.jitter_deg::<KalmanCarrier>(&Settings::default());
        assert!(
            at_rest_deg < 5.0 && moving_deg < 1.1 * at_rest_deg,
            "{moving_deg} and {at_rest_deg}"
        );
    }
}
