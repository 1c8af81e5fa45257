//! What a channel's next command rests on, and the question that it puts to loop filters.

use lockloom_gnss::signal::PERIOD_S;
use lockloom_gnss::tracking::loops::{CarrierLoop, CommonLoop};
use lockloom_sdk::Result;
use lockloom_sdk::anyhow::ensure;
use lockloom_sdk::messages::{
    Command, LoopErrors, LoopRates, Prediction, Presence, Stage, Tracking,
};

use super::{Channel, Next, known, runs_pll};
use crate::tracking::loops::{Settings, VectorCarrier};

/// How long a channel waits for the filter. The correlators keep samples for longer.
const PATIENCE_S: f64 = 0.05;
/// Another block's filter is followed while its Doppler is sure to this much of an integration's phase.
const MOST_SIGMA_CYCLES: f64 = 0.25;

/// All that goes into one command.
pub struct Turn {
    pub(super) tracking: Tracking,
    /// The length of the next integration.
    pub(super) periods: u32,
    /// If it is fit to steer.
    pub(super) prediction: Option<Prediction>,
    pub(super) carrier: CarrierStep,
}

/// What sets the next Doppler.
pub(super) enum CarrierStep {
    PullIn,
    /// With no signal, it goes on as it did.
    Coast,
    Predicted(CarrierLoop),
    Filter(LoopErrors),
}

impl Turn {
    /// What filters in other blocks are asked, if anything.
    pub fn question(&self) -> Option<LoopErrors> {
        let CarrierStep::Filter(errors) = self.carrier else { return None };
        (self.tracking.presence == Presence::CLEAR).then_some(errors)
    }
}

impl Channel {
    /// What the next command rests on, if one is due.
    pub fn turn(
        &self,
        settings: &Settings,
        common: Option<&CommonLoop>,
        now_s: f64,
    ) -> Option<Turn> {
        let Next::Answer(tracking) = &self.next else { return None };
        let is_answered = self.prediction.is_some_and(|latest| latest.t_s > tracking.start_s);
        let is_patient = settings.wait_for_filter && now_s < tracking.end_s + PATIENCE_S;
        if self.is_steered && is_patient && !is_answered {
            return None;
        }
        let (periods, prediction) =
            (self.next_periods(tracking, settings), self.steering(tracking, settings));
        let next_length_s = f64::from(periods) * PERIOD_S;
        let errors = LoopErrors { next_length_s, ..self.errors(tracking, common) };
        let carrier = match prediction.filter(|_| settings.vector_carrier != VectorCarrier::None) {
            Some(prediction) => {
                let (next, to_hz) = (
                    prediction.at(tracking.end_s + next_length_s / 2.0),
                    -self.sat.wavelength_m().recip(),
                );
                let predicted_hz = next.rate_mps * to_hz + tracking.carrier_offset_hz;
                if settings.vector_carrier == VectorCarrier::Vfll || !runs_pll(tracking, settings) {
                    CarrierStep::Predicted(CarrierLoop {
                        doppler_hz: predicted_hz,
                        rate_hzps: next.acceleration_mps2 * to_hz,
                    })
                } else {
                    let predicted_variance_hz2 = (next.rate_sigma_mps * to_hz).powi(2);
                    CarrierStep::Filter(LoopErrors {
                        predicted_hz,
                        predicted_variance_hz2,
                        ..errors
                    })
                }
            }
            None if tracking.presence != Presence::CLEAR => CarrierStep::Coast,
            None if tracking.stage == Stage::PULL_IN => CarrierStep::PullIn,
            None => CarrierStep::Filter(errors),
        };
        Some(Turn { tracking: *tracking, periods, prediction, carrier })
    }

    fn errors(&self, tracking: &Tracking, common: Option<&CommonLoop>) -> LoopErrors {
        let variance =
            |error: f64, variance| if error.is_finite() { variance } else { f64::INFINITY };
        LoopErrors {
            channel: tracking.channel,
            sat: tracking.sat,
            t_s: tracking.middle_s(),
            length_s: tracking.end_s - tracking.start_s,
            carrier_cycles: tracking.carrier_cycles,
            doppler_hz: tracking.doppler_hz,
            doppler_rate_hzps: self.filter.state.rate_hzps,
            phase_cycles: known(tracking.phase_error_cycles),
            phase_variance_cycles2: variance(
                tracking.phase_error_cycles,
                tracking.phase_variance_cycles2,
            ),
            frequency_hz: known(tracking.frequency_error_hz),
            frequency_variance_hz2: variance(
                tracking.frequency_error_hz,
                tracking.frequency_variance_hz2,
            ),
            code_chips: known(tracking.code_error_chips),
            code_variance_chips2: variance(
                tracking.code_error_chips,
                tracking.code_variance_chips2,
            ),
            cn0_dbhz: tracking.cn0_dbhz,
            predicted_hz: f64::NAN,
            predicted_variance_hz2: f64::NAN,
            common_cycles: common.map_or(0.0, |common| common.error_cycles),
            common_bandwidth_hz: common.map_or(0.0, |common| common.bandwidth_hz),
            phase_locked: tracking.phase_locked,
            is_first: (!self.is_lent).into(),
            ..LoopErrors::default()
        }
    }

    /// Waits for the answer to the turn's [question](Turn::question).
    pub fn ask(&mut self, turn: Turn) {
        self.next = Next::Rates(Box::new(turn));
    }

    pub fn is_asking(&self) -> bool {
        matches!(self.next, Next::Rates(_))
    }

    /// Ends the wait, with the built-in filter if none of `all` is a sure answer for this channel.
    pub fn take_answer(&mut self, all: &[LoopRates], settings: &Settings) -> Result<Command> {
        let Next::Rates(turn) = std::mem::replace(&mut self.next, Next::Dump) else {
            return Ok(self.command);
        };
        let (sat, t_s) = (turn.tracking.sat, turn.tracking.middle_s());
        let mut own = all.iter().filter(|it| (it.channel, it.t_s) == (turn.tracking.channel, t_s));
        let rates = own.next();
        ensure!(
            own.next().is_none(),
            "{sat} has more than one loop filter; give each its own satellites with a `select` block"
        );
        if let Some(&LoopRates { doppler_hz, variance_hz2, code_correction_hz, .. }) = rates {
            ensure!(
                doppler_hz.is_finite() && variance_hz2 >= 0.0 && !code_correction_hz.is_infinite(),
                "the loop filter of {sat} gave {doppler_hz} Hz with the variance {variance_hz2}, and \
                 {code_correction_hz} for the code, at {t_s:.3} s; no NCO can follow that"
            );
        }
        let next_s = f64::from(turn.periods) * PERIOD_S;
        let sure = rates.filter(|rates| rates.variance_hz2.sqrt() * next_s < MOST_SIGMA_CYCLES);
        Ok(self.close_loops(&turn, sure, settings))
    }
}
