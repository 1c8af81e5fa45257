//! The blocks that serve the laws: one value of the law for each channel.

use super::{
    CarrierDiscriminator, Cn0Estimator, CodeDiscriminator, Estimate, LoopFilter, PerChannel,
};
use crate::messages::{
    CarrierError, Cn0Estimate, CodeError, Correlation, LoopErrors, LoopRates, TapRequest,
};
use crate::{Block, Context, Inputs, Outputs, Result, ports};

const UNKNOWN: Estimate = Estimate { value: f64::NAN, variance: f64::NAN };

/// A [`CodeDiscriminator`] as a block.
pub struct CodeDiscriminatorBlock<L: CodeDiscriminator> {
    settings: L::Settings,
    channels: PerChannel<L>,
}

ports! {
    <L: CodeDiscriminator> for CodeDiscriminatorBlock<L> {
        in correlations: Correlation;
        out code_errors: CodeError, tap_requests: TapRequest;
    }
}

impl<L: CodeDiscriminator> Block for CodeDiscriminatorBlock<L> {
    type Settings = L::Settings;

    fn new(settings: L::Settings, _: &Context) -> Result<Self> {
        Ok(Self { settings, channels: PerChannel::default() })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for sum @ &Correlation { channel, sat, t_s, .. } in input.correlations {
            let law = self.channels.entry(channel, t_s, || {
                let law = L::new(&self.settings, sum);
                let request = |chips: f64| TapRequest { channel, sat, delay_chips: chips as f32 };
                output.tap_requests.extend(law.taps_chips().into_iter().map(request));
                law
            });
            if let Some(Estimate { value: error_chips, variance: variance_chips2 }) = law.code(sum)
            {
                output.code_errors.push(CodeError {
                    channel,
                    sat,
                    t_s,
                    error_chips,
                    variance_chips2,
                });
            }
        }
        Ok(())
    }
}

/// A [`CarrierDiscriminator`] as a block.
pub struct CarrierDiscriminatorBlock<L: CarrierDiscriminator> {
    settings: L::Settings,
    channels: PerChannel<L>,
}

ports! {
    <L: CarrierDiscriminator> for CarrierDiscriminatorBlock<L> {
        in correlations: Correlation;
        out carrier_errors: CarrierError;
    }
}

impl<L: CarrierDiscriminator> Block for CarrierDiscriminatorBlock<L> {
    type Settings = L::Settings;

    fn new(settings: L::Settings, _: &Context) -> Result<Self> {
        Ok(Self { settings, channels: PerChannel::default() })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for sum @ &Correlation { channel, sat, t_s, .. } in input.correlations {
            let law = self.channels.entry(channel, t_s, || L::new(&self.settings));
            let [phase, frequency] =
                [law.phase(sum), law.frequency(sum)].map(|it| it.unwrap_or(UNKNOWN));
            output.carrier_errors.push(CarrierError {
                channel,
                sat,
                t_s,
                phase_cycles: phase.value,
                phase_variance_cycles2: phase.variance,
                frequency_hz: frequency.value,
                frequency_variance_hz2: frequency.variance,
                frequency_lag_s: law.frequency_lag_s(),
            });
        }
        Ok(())
    }
}

/// A [`Cn0Estimator`] as a block.
pub struct Cn0EstimatorBlock<L: Cn0Estimator> {
    settings: L::Settings,
    channels: PerChannel<L>,
}

ports! {
    <L: Cn0Estimator> for Cn0EstimatorBlock<L> {
        in correlations: Correlation;
        out cn0_estimates: Cn0Estimate;
    }
}

impl<L: Cn0Estimator> Block for Cn0EstimatorBlock<L> {
    type Settings = L::Settings;

    fn new(settings: L::Settings, _: &Context) -> Result<Self> {
        Ok(Self { settings, channels: PerChannel::default() })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for sum @ &Correlation { channel, sat, t_s, .. } in input.correlations {
            if sum.has_jumped.is_set() {
                self.channels.remove(channel);
            }
            let law = self.channels.entry(channel, t_s, || L::new(&self.settings));
            if let Some(Estimate { value: cn0_hz, variance: variance_hz2 }) = law.cn0(sum) {
                output.cn0_estimates.push(Cn0Estimate { channel, sat, t_s, cn0_hz, variance_hz2 });
            }
        }
        Ok(())
    }
}

/// A [`LoopFilter`] as a block.
pub struct LoopFilterBlock<L: LoopFilter> {
    settings: L::Settings,
    channels: PerChannel<L>,
}

ports! {
    <L: LoopFilter> for LoopFilterBlock<L> {
        in errors: LoopErrors;
        out loop_rates: LoopRates;
    }
}

impl<L: LoopFilter> Block for LoopFilterBlock<L> {
    type Settings = L::Settings;

    fn new(settings: L::Settings, _: &Context) -> Result<Self> {
        Ok(Self { settings, channels: PerChannel::default() })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for errors @ &LoopErrors { channel, sat, t_s, .. } in input.errors {
            if errors.is_first.is_set() {
                self.channels.remove(channel);
            }
            let law = self.channels.entry(channel, t_s, || L::new(&self.settings, errors));
            let Estimate { value: doppler_hz, variance: variance_hz2 } = law.carrier(errors);
            let code_correction_hz = law.code(errors).unwrap_or(f64::NAN);
            output.loop_rates.push(LoopRates {
                channel,
                sat,
                t_s,
                doppler_hz,
                variance_hz2,
                code_correction_hz,
            });
        }
        Ok(())
    }
}
