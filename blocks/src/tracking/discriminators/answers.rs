//! What the laws in other blocks have made of a dump's correlations.

use lockloom_gnss::tracking::discriminators::{Estimate, WeightedMean};
use lockloom_sdk::anyhow::ensure;
use lockloom_sdk::messages::{ChannelId, Tracking};
use lockloom_sdk::{Inputs, Result};

use super::Discriminators;
use super::laws::Frequency;

/// A C/N0 is used while it is over this many of its own standard deviations.
const SURE_SIGMAS: f64 = 2.0;

/// The errors of one dump, as far as any law has given them.
#[derive(Default)]
pub struct Answer {
    pub code: Option<WeightedMean>,
    pub phase: Option<Estimate>,
    /// With its lag behind the middle of the dump.
    pub frequency: Option<Frequency>,
    pub cn0_hz: Option<f64>,
}

impl Answer {
    /// Gathers those for the dump that `tracking` was made of.
    pub fn gather(tracking: &Tracking, input: &Inputs<Discriminators>) -> Result<Self> {
        let mut answer = Self::default();
        let mut check = Check::new(tracking, "code discriminator");
        for it in input.code_errors {
            if let Some(error) =
                check.take(it.channel, it.t_s, it.error_chips, it.variance_chips2)?
            {
                answer.code.get_or_insert_default().add(error);
            }
        }
        let [mut phase, mut frequency] =
            ["phase discriminator", "frequency discriminator"].map(|law| Check::new(tracking, law));
        for it in input.carrier_errors {
            let error =
                phase.take(it.channel, it.t_s, it.phase_cycles, it.phase_variance_cycles2)?;
            answer.phase = error.or(answer.phase);
            if let Some(error) =
                frequency.take(it.channel, it.t_s, it.frequency_hz, it.frequency_variance_hz2)?
            {
                let lag_s = it.frequency_lag_s;
                ensure!(
                    lag_s.abs() < 1.0,
                    "the frequency of {} is said to lag by {lag_s} s",
                    it.sat
                );
                answer
                    .frequency
                    .get_or_insert_default()
                    .add(error, tracking.middle_s() - it.t_s + lag_s);
            }
        }
        let mut check = Check::new(tracking, "C/N0 estimator");
        for it in input.cn0_estimates {
            if let Some(Estimate { value, variance }) =
                check.take(it.channel, it.t_s, it.cn0_hz, it.variance_hz2)?
            {
                answer.cn0_hz = (value > SURE_SIGMAS * variance.sqrt()).then_some(value);
            }
        }
        Ok(answer)
    }
}

/// Picks out and checks one kind of law's answers for one dump.
struct Check<'a> {
    tracking: &'a Tracking,
    law: &'static str,
    /// The time of the last answer.
    last_s: f64,
}

impl<'a> Check<'a> {
    fn new(tracking: &'a Tracking, law: &'static str) -> Self {
        Self { tracking, law, last_s: f64::NEG_INFINITY }
    }

    /// NaN is no answer.
    fn take(
        &mut self,
        channel: ChannelId,
        t_s: f64,
        value: f64,
        variance: f64,
    ) -> Result<Option<Estimate>> {
        let (&Tracking { sat, start_s, end_s, .. }, law) = (self.tracking, self.law);
        if channel != self.tracking.channel || !(start_s..end_s).contains(&t_s) || value.is_nan() {
            return Ok(None);
        }
        ensure!(
            t_s > std::mem::replace(&mut self.last_s, t_s),
            "{sat} has more than one {law}; give each its own satellites with a `select` block"
        );
        ensure!(
            value.is_finite() && variance.is_finite() && variance > 0.0,
            "the {law} of {sat} gave {value} with the variance {variance} at {t_s:.3} s; both must \
             be finite, and the variance above 0"
        );
        Ok(Some(Estimate { value, variance }))
    }
}
