//! The built-in loop filter.

use lockloom_gnss::signal::{MAX_PERIODS, PERIOD_S};
use lockloom_gnss::tracking::loops::{CarrierLoop, CommonLoop, Gains};
use lockloom_sdk::messages::LoopErrors;
use lockloom_sdk::tracking::{Estimate, LoopFilter};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::channel::{PULL_IN_BANDWIDTH_HZ, SURE_CN0_DBHZ, known};

/// The carrier loop of `loops` as a block of its own, so that some satellites can have other
/// settings than the rest.
#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FilterSettings {
    /// The loop.
    pub carrier: Carrier,
    /// The PLL's noise bandwidth.
    #[schemars(range(min = 0.1, max = 100.0))]
    pub pll_bandwidth_hz: f64,
    /// The FLL's noise bandwidth, alone or beside the PLL.
    #[schemars(range(min = 0.01, max = 50.0))]
    pub fll_bandwidth_hz: f64,
    /// Below this strength the PLL is switched off; 0 to keep it on.
    #[schemars(range(min = 0.0, max = 60.0))]
    pub pll_min_cn0_dbhz: f64,
}

impl Default for FilterSettings {
    fn default() -> Self {
        super::Settings::default().filter()
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Carrier {
    /// A third-order PLL assisted by a second-order FLL.
    FllAssistedPll,
    /// A second-order PLL, thesis (3.7).
    Pll,
    /// A second-order FLL, thesis (3.12).
    Fll,
}

pub struct CarrierFilter {
    pub settings: FilterSettings,
    /// The channel carries it on while the filter is not in charge.
    pub state: CarrierLoop,
}

impl LoopFilter for CarrierFilter {
    type Settings = FilterSettings;

    fn new(&settings: &FilterSettings, first: &LoopErrors) -> Self {
        Self {
            settings,
            state: CarrierLoop { doppler_hz: first.doppler_hz, rate_hzps: first.doppler_rate_hzps },
        }
    }

    fn carrier(&mut self, errors: &LoopErrors) -> Estimate {
        let (settings, dt_s) = (&self.settings, errors.length_s);
        let runs_pll =
            settings.pll_min_cn0_dbhz == 0.0 || errors.cn0_dbhz >= settings.pll_min_cn0_dbhz;
        let (gains, error_hz, variance_hz2) = if errors.predicted_hz.is_finite() {
            let error_hz = errors.predicted_hz - (errors.doppler_hz + self.state.rate_hzps * dt_s);
            let gains = self.pll_gains().with_second_order_fll(settings.fll_bandwidth_hz);
            (gains, error_hz, errors.predicted_variance_hz2)
        } else {
            (
                self.scalar_gains(errors, runs_pll),
                errors.frequency_hz,
                errors.frequency_variance_hz2,
            )
        };
        let mut value = self.state.update(&gains, errors.phase_cycles, error_hz, dt_s);
        if runs_pll
            && settings.carrier == Carrier::FllAssistedPll
            && errors.common_bandwidth_hz > 0.0
        {
            let common = CommonLoop {
                error_cycles: errors.common_cycles,
                bandwidth_hz: errors.common_bandwidth_hz,
            };
            value += common.steer(&mut self.state, settings.pll_bandwidth_hz, dt_s);
        }
        let gain = |cycles, hz| CarrierLoop::default().update(&gains, cycles, hz, dt_s);
        let variance = gain(1.0, 0.0).powi(2) * known(errors.phase_variance_cycles2)
            + gain(0.0, 1.0).powi(2) * known(variance_hz2);
        Estimate { value, variance }
    }
}

impl CarrierFilter {
    fn scalar_gains(&self, errors: &LoopErrors, runs_pll: bool) -> Gains {
        let is_seeking = !errors.phase_locked.is_set() && errors.cn0_dbhz > SURE_CN0_DBHZ;
        // The frequency discriminator's noise grows as the integration shrinks, and beside a PLL it
        // must not make that slip.
        let assist = (errors.length_s / (MAX_PERIODS as f64 * PERIOD_S)).powi(2);
        let fll_hz = self.settings.fll_bandwidth_hz;
        match (self.settings.carrier, runs_pll) {
            (Carrier::Fll, _) | (_, false) => Gains::default().with_second_order_fll(fll_hz),
            (_, true) if is_seeking => {
                self.pll_gains().with_first_order_fll(assist * PULL_IN_BANDWIDTH_HZ)
            }
            (Carrier::Pll, true) => self.pll_gains(),
            (Carrier::FllAssistedPll, true) => {
                self.pll_gains().with_second_order_fll(assist * fll_hz)
            }
        }
    }

    fn pll_gains(&self) -> Gains {
        match self.settings.carrier {
            Carrier::Pll => Gains::second_order_pll(self.settings.pll_bandwidth_hz),
            Carrier::FllAssistedPll | Carrier::Fll => {
                Gains::third_order_pll(self.settings.pll_bandwidth_hz)
            }
        }
    }
}
