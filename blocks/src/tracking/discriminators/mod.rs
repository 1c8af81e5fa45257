//! From correlator sums to errors, strengths and symbols.

mod aiding;
mod answers;
mod channel;
mod demodulator;
mod laws;
mod pools;
mod secondary;
mod strength;
mod sums;
mod wipe_off;

use std::ops::RangeInclusive;

use lockloom_gnss::tracking::carrier_offset::CarrierOffsets;
use lockloom_gnss::tracking::power::{INERTIAL_GAIN_DB, crowd_gain_db};
use lockloom_sdk::messages::{
    Alignment, CarrierError, Cn0Estimate, CodeError, Correlation, Dump, Join, KnownSymbols, Leave,
    Presence, Solution, Stage, Symbol, Tracking,
};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::aiding::{Aiding, Coherence};
use self::answers::Answer;
use self::channel::Channel;
use self::pools::Pools;
use self::strength::{FaintEvidence, Floor};
use self::wipe_off::PredictedSymbols;
use super::{ChannelMap, WEAK_DBHZ, code_minus_carrier, open_and_close, with_built_in_code};

/// Weaker codes are too noisy, and too often lost, to show the carrier offset. But a channel that has
/// started weak may be all there is, and does down to the second.
const OFFSET_CN0_DBHZ: f64 = 27.0;
const WEAK_OFFSET_CN0_DBHZ: f64 = 16.0;
/// How fast the range of a carrier that only an FLL follows walks off.
const UNLOCKED_WALK_M2PS: f64 = 0.3;
/// Weak channels take seconds to show it, and until then their rates may be far off. That error is the same in
/// so many integrations, so it counts that much more in each.
const DOUBT_INTEGRATIONS: f64 = 25.0;
/// A signal that is stronger than this even beside its frequency is left to the channel's own loops.
const ASTRAY_CN0_DBHZ: f64 = 30.0;
const UNMEASURED_CHIPS2: f64 = 100.0;
/// The offset is updated this often at first, while it may be pulling the code loops off their
/// peaks, and then ever more seldom: after this share of the time so far.
const OFFSET_INTERVAL_S: RangeInclusive<f64> = 0.015..=0.5;
const OFFSET_INTERVAL_SHARE: f64 = 0.05;
/// A code discriminator saturates, so this share of its output counts as error.
const SATURATION_SHARE: f64 = 0.5;

/// Turns correlator sums into code, frequency and phase errors with their variances, estimates
/// C/N0, decides whether there is a signal, and passes symbols on to the decoder.
///
/// A block that reads its `correlations` can take the place of any of its laws.
#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The code and frequency discriminators.
    method: Method,
    /// How C/N0 is estimated.
    cn0: Cn0Method,
    /// The discriminators assume at least this strength of a whole signal. With `silent = "pooled"` and
    /// over sixteen signals it is lower, by 2.7 dB for twice as many.
    #[schemars(range(min = 0.0, max = 40.0))]
    cn0_floor_dbhz: f64,
    /// With the linear method, also measure frequency from one bit to the next.
    across_bits: bool,
    /// With the linear method, take the rate from the carrier phase while that is locked.
    phase_rates: bool,
    /// With the linear method, integrate coherently for this long over bits that the decoder can
    /// predict; 0 for no wipe-off. The Doppler must hold to well within its inverse.
    #[schemars(range(min = 0, max = 400))]
    wipe_off_ms: u32,
    /// The same while an IMU carries the `solutions`, as far as their Dopplers are certain enough.
    #[schemars(range(min = 0, max = 400))]
    inertial_wipe_off_ms: u32,
    /// Trust a channel's rate less while its phase jitters more than its strength explains.
    fading_weights: bool,
    /// What is done with a channel that sees no signal by itself.
    silent: Silent,
    /// Measure how far the carriers lie from the Dopplers that their codes imply, as they do when
    /// a tuner is beside its setting, so that the loops and the estimator can allow for it.
    carrier_offset: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Linear,
            cn0: Cn0Method::Prompt,
            cn0_floor_dbhz: 10.0,
            across_bits: true,
            phase_rates: true,
            wipe_off_ms: 40,
            inertial_wipe_off_ms: 200,
            fading_weights: true,
            silent: Silent::Pooled,
            carrier_offset: true,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Method {
    /// The dot product Re((E - L) P*) and the turn of P, divided by the expected power, which keeps
    /// their gain however weak the signal is.
    Linear,
    /// The envelope (|E| - |L|) / (|E| + |L|), and the angle between the prompt's halves: thesis
    /// (3.6) and (3.11). The code of a BOC signal is left to the dot product.
    Normalised,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Cn0Method {
    /// From the prompt, in a mean of up to 2 s that starts over when the level jumps.
    Prompt,
    /// From the mean of |E + L|² over 0.2 s, thesis (4.43) and (4.44). It needs a spacing of 1 chip,
    /// so BOC signals are left to the prompt.
    EarlyPlusLate,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Silent {
    /// It is left out.
    Excluded,
    /// It is used if such channels of its band, taken together, show signal.
    Pooled,
    /// It is used as long as any channel sees a signal, as in the thesis.
    Kept,
}

pub struct Discriminators {
    settings: Settings,
    channels: ChannelMap<Channel>,
    predicted: PredictedSymbols,
    pools: Pools,
    /// How far the floor of C/N0 is lowered, for the many channels.
    crowd_gain_db: f64,
    aiding: Option<Aiding>,
    offsets: CarrierOffsets,
    /// Since when some channel has been strong enough to show them, and when they are next due.
    offsets_since_s: Option<f64>,
    offsets_due_s: f64,
    /// Whether laws in other blocks are connected. Each dump then waits a pass for their answers.
    has_laws: bool,
    waiting: Vec<(Tracking, FaintEvidence)>,
}

ports! {
    Discriminators {
        in dumps: Dump, joins: Join, leaves: Leave, alignments: Alignment,
            optional known: KnownSymbols, optional code_errors: CodeError,
            optional carrier_errors: CarrierError, optional cn0_estimates: Cn0Estimate,
            optional solutions: Solution;
        out tracking: Tracking, symbols: Symbol, correlations: Correlation;
    }
}

impl Block for Discriminators {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        let answers = ["code_errors", "carrier_errors", "cn0_estimates"];
        let (channels, predicted, pools, offsets, offsets_since_s) = Default::default();
        Ok(Self {
            settings,
            channels,
            predicted,
            pools,
            crowd_gain_db: 0.0,
            aiding: None,
            offsets,
            offsets_since_s,
            offsets_due_s: 0.0,
            has_laws: answers.iter().any(|input| context.is_connected(input)),
            waiting: Vec::new(),
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let open = |join: &Join| Channel::new(join, &self.settings);
        open_and_close(&mut self.channels, &input.joins, &input.leaves, open);
        for (mut tracking, faint) in std::mem::take(&mut self.waiting) {
            let Some(channel) = self.channels.get_mut(&tracking.channel) else { continue };
            let answer = Answer::gather(&tracking, &input)?;
            channel.revise(&mut tracking, &answer);
            output.tracking.push(self.conclude(tracking, &faint));
        }
        for alignment in input.alignments {
            if let Some(channel) = self.channels.get_mut(&alignment.channel) {
                channel.align(alignment);
            }
        }
        input.known.iter().for_each(|known| self.predicted.insert(known));

        if !input.alignments.is_empty() || !input.leaves.is_empty() {
            self.crowd_gain_db = match self.settings.silent {
                Silent::Pooled => {
                    crowd_gain_db(self.channels.values().filter_map(Channel::timed_sat))
                }
                _ => 0.0,
            };
        }
        let aiding = input.solutions.last().map_or(self.aiding, Aiding::of);
        self.aiding =
            aiding.filter(|it| input.dumps.last().is_none_or(|dump| it.is_fresh(dump.end_s)));
        let floor = Floor::new(self.settings.cn0_floor_dbhz, self.gain_db());

        for dump in input.dumps {
            let coherence = self.coherence(dump);
            let Some(channel) = self.channels.get_mut(&dump.channel) else { continue };
            channel.set_coherence(coherence);
            let dump = (dump, dump.taps(input.dumps.payload()));
            let (tracking, faint) =
                channel.measure(dump, (&self.settings, floor), &self.predicted, &mut output);
            if self.has_laws {
                self.waiting.push((tracking, faint));
            } else {
                output.tracking.push(self.conclude(tracking, &faint));
            }
        }
        Ok(())
    }

    fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }
}

impl Discriminators {
    /// How far the floor of C/N0 is lowered.
    fn gain_db(&self) -> f64 {
        let is_aided = self.aiding.is_some() && self.settings.silent == Silent::Pooled;
        self.crowd_gain_db + INERTIAL_GAIN_DB * f64::from(is_aided)
    }

    fn coherence(&self, dump: &Dump) -> Coherence {
        let [usual_s, most_s] = [self.settings.wipe_off_ms, self.settings.inertial_wipe_off_ms]
            .map(|length_ms| f64::from(length_ms) * 1e-3);
        let aided_s = self.aiding.map_or(0.0, |it| it.coherent_s(dump.sat).min(most_s));
        Coherence { window_s: aided_s.max(usual_s), is_inertial: aided_s > usual_s }
    }

    /// Adds what only all channels together show: faint signals, and the carrier offset.
    fn conclude(&mut self, mut tracking: Tracking, faint: &FaintEvidence) -> Tracking {
        let band = tracking.sat.band();
        if faint.has_dropped {
            self.pools.doubt(band);
        } else if tracking.presence == Presence::NONE {
            self.pools.add(band, faint, self.gain_db() > 0.0);
        }
        if tracking.presence == Presence::NONE {
            let is_seen = self.settings.silent != Silent::Excluded && self.pools.shows_signal(band);
            let is_kept = self.settings.silent == Silent::Kept
                && self.channels.values().any(Channel::is_clear);
            if is_seen || is_kept {
                tracking.presence = Presence::FAINT;
            }
            if !is_seen {
                tracking.cn0_dbhz = f64::NAN;
            }
        }
        if tracking.astray.is_set() && tracking.stage == Stage::DECODED {
            self.take_astray(&mut tracking);
        }
        if self.settings.carrier_offset {
            self.measure_offset(&mut tracking);
        }
        tracking
    }

    /// Its frequency error draws the replica back, but its code says nothing until then.
    fn take_astray(&self, tracking: &mut Tracking) {
        // Noise leads a silent channel astray now and then, but a runaway solution leads several.
        let is_alone = || self.channels.values().filter(|it| it.is_astray()).count() < 2;
        if tracking.cn0_dbhz > ASTRAY_CN0_DBHZ || tracking.presence == Presence::NONE && is_alone()
        {
            return;
        }
        (tracking.presence, tracking.cn0_dbhz) = (Presence::FAINT, 0.0);
        (tracking.code_error_chips, tracking.code_variance_chips2) = (0.0, UNMEASURED_CHIPS2);
    }

    fn measure_offset(&mut self, tracking: &mut Tracking) {
        let t_s = tracking.end_s;
        let is_strong = tracking.cn0_dbhz > OFFSET_CN0_DBHZ;
        let Some(channel) = self.channels.get_mut(&tracking.channel) else { return };
        let started_weak = channel.started_weak;
        if tracking.presence == Presence::CLEAR
            && (is_strong || tracking.cn0_dbhz > WEAK_OFFSET_CN0_DBHZ && started_weak)
        {
            let mut point = code_minus_carrier(&with_built_in_code(tracking));
            // A replica that the solution steers has the offset built in, and alone would only confirm it.
            let cycles = tracking.frequency_error_hz * (t_s - tracking.start_s);
            if !tracking.phase_locked.is_set()
                && tracking.cn0_dbhz < WEAK_DBHZ
                && cycles.is_finite()
            {
                channel.missed_cycles += cycles;
            }
            point.value_m += tracking.sat.wavelength_m() * channel.missed_cycles;
            if !is_strong {
                point.missed_m2 = UNLOCKED_WALK_M2PS * (t_s - tracking.start_s);
            }
            // It is the replica's moving that makes a slope of that, so the error that it follows counts.
            let error_m = tracking.sat.signal().chip_m() * tracking.code_error_chips;
            point.variance_m2 += (SATURATION_SHARE * error_m).powi(2);
            self.offsets.observe(tracking.channel.id, tracking.sat, &point);
            let age_s = t_s - *self.offsets_since_s.get_or_insert(t_s);
            if t_s >= self.offsets_due_s {
                let (least_s, most_s) = OFFSET_INTERVAL_S.into_inner();
                self.offsets_due_s = t_s + (OFFSET_INTERVAL_SHARE * age_s).clamp(least_s, most_s);
                self.offsets.update(t_s);
            }
        }
        let offset = self.offsets.of(tracking.sat.band());
        (tracking.carrier_offset_hz, tracking.carrier_offset_variance_hz2) =
            (offset.value, offset.variance);
        if started_weak && !is_strong {
            let doubt_hz2 = DOUBT_INTEGRATIONS * self.offsets.doubt_hz2(tracking.sat.band());
            tracking.carrier_offset_variance_hz2 = offset.variance.max(doubt_hz2);
        }
    }
}
