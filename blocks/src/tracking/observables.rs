//! The `observables` block.

use std::collections::BTreeMap;

use lockloom_gnss::GpsTime;
use lockloom_gnss::signal::Band;
use lockloom_gnss::tracking::smoothing::{HatchFilter, Smoothed};
use lockloom_sdk::messages::{
    Alignment, Join, Leave, Observable, Presence, Stage, TimeMark, Tracking,
};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ChannelMap, code_minus_carrier, middle_period, open_and_close};

/// Below this, one integration's discriminators are mostly noise.
const FAINT_CN0_DBHZ: f64 = 23.0;
/// A time mark tells the sign of the symbols of the last part of a message. The lock must have held
/// for longer than a part of any signal without a pilot.
const MARKED_S: f64 = 6.5;
/// The variance of a frequency that could not be measured.
const UNMEASURED_HZ2: f64 = 1e6;

/// Gives each integration of a channel whose time of transmission is known as a pseudorange, a
/// rate and a carrier phase, all at the middle of the integration. Rate and phase are without the
/// carrier offset, so that all three show one clock.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {}

#[derive(Default)]
pub struct Observables {
    channels: ChannelMap<Channel>,
    offsets: BTreeMap<Band, OffsetPhase>,
}

/// The integral of a band's carrier offset. Its channels share it, so that the differences
/// between their phases stay exact.
#[derive(Default)]
struct OffsetPhase {
    t_s: f64,
    cycles: f64,
    offset_hz: f64,
}

impl OffsetPhase {
    fn cycles_at(&mut self, t_s: f64, offset_hz: f64) -> f64 {
        let cycles = self.cycles + self.offset_hz * (t_s - self.t_s);
        if offset_hz != self.offset_hz {
            *self = Self { t_s, cycles, offset_hz };
        }
        cycles
    }
}

#[derive(Default)]
struct Channel {
    alignment: Alignment,
    arc: u32,
    /// Since when the phase has been locked, and whether the symbols are flipped against it.
    lock: Option<(f64, bool)>,
    /// What the phase lacks to be that of the carrier, once a time mark or a pilot has told.
    missing_cycles: Option<f64>,
    smoother: HatchFilter,
}

ports! {
    Observables {
        in tracking: Tracking, alignments: Alignment, marks: TimeMark, joins: Join, leaves: Leave;
        out observables: Observable;
    }
}

impl Block for Observables {
    type Settings = Settings;

    fn new(_: Settings, _: &Context) -> Result<Self> {
        Ok(Self::default())
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let Self { channels, offsets } = self;
        open_and_close(channels, &input.joins, &input.leaves, |_| Channel::default());
        for alignment in input.alignments {
            channels.entry(alignment.channel).and_modify(|channel| channel.align(alignment));
        }
        for mark in input.marks {
            channels.entry(mark.channel).and_modify(|channel| channel.settle_half_cycle(mark));
        }
        for tracking in input.tracking {
            let Some(channel) = channels.get_mut(&tracking.channel) else { continue };
            let offset = offsets.entry(tracking.sat.band()).or_default();
            let offset_cycles = offset.cycles_at(tracking.middle_s(), tracking.carrier_offset_hz);
            output.observables.extend(channel.observe(tracking, offset_cycles));
        }
        Ok(())
    }
}

impl Channel {
    fn align(&mut self, alignment: &Alignment) {
        // A gap in the samples moves the code against the carrier.
        if self.alignment.is_timed() && alignment.sent_ms != self.alignment.sent_ms {
            self.smoother = HatchFilter::default();
        }
        self.alignment = *alignment;
    }

    fn settle_half_cycle(&mut self, mark: &TimeMark) {
        let Some((since_s, flipped)) = self.lock else { return };
        if mark.t_s - since_s > MARKED_S && mark.sat.signal().pilot.is_none() {
            let cycles = if flipped == mark.inverted.is_set() { 0.0 } else { 0.5 };
            self.arc += u32::from(self.missing_cycles.replace(cycles).unwrap_or(0.0) != cycles);
        }
    }

    fn follow_lock(&mut self, tracking: &Tracking) {
        if tracking.phase_locked.is_set() && !tracking.phase_jumped.is_set() {
            self.lock.get_or_insert((tracking.start_s, tracking.flipped.is_set()));
            if tracking.sat.signal().pilot.is_some() {
                let cycles = if tracking.flipped.is_set() { 0.5 } else { 0.0 };
                self.arc +=
                    u32::from(self.missing_cycles.replace(cycles).is_some_and(|it| it != cycles));
            }
        } else if self.lock.take().is_some() {
            self.arc += 1;
            self.missing_cycles = None;
            self.smoother = HatchFilter::default();
        }
    }

    fn observe(&mut self, tracking: &Tracking, offset_cycles: f64) -> Option<Observable> {
        self.follow_lock(tracking);
        // Smoothing needs no time of transmission, so it is well under way by the first fix.
        let smoothed = match self.lock {
            Some(_) => self.smoother.push(
                &code_minus_carrier(tracking),
                tracking.carrier_offset_hz * tracking.sat.wavelength_m(),
            ),
            None => Smoothed::default(),
        };
        if !self.alignment.is_timed() || tracking.stage == Stage::PULL_IN {
            return None;
        }
        let (sat, t_s) = (self.alignment.sat, tracking.middle_s());
        let (chip_m, wavelength_m) = (sat.signal().chip_m(), sat.wavelength_m());
        let phase_cycles = tracking.carrier_cycles + tracking.phase_error_cycles - offset_cycles
            + self.missing_cycles.unwrap_or(0.0);
        // One period gives no frequency: that is no error, with a variance to match.
        let (error_hz, variance_hz2, lag_s) = match tracking.frequency_error_hz {
            error_hz if error_hz.is_nan() => (0.0, UNMEASURED_HZ2, 0.0),
            error_hz => (error_hz, tracking.frequency_variance_hz2, tracking.frequency_lag_s),
        };
        Some(Observable {
            channel: tracking.channel,
            sat,
            t_s,
            clock: GpsTime::from_ms(self.alignment.clock_ms) + t_s,
            interval_s: tracking.end_s - tracking.start_s,
            range_m: self.alignment.range_m(middle_period(tracking), t_s),
            range_error_m: -chip_m * tracking.code_error_chips,
            range_variance_m2: chip_m.powi(2) * tracking.code_variance_chips2,
            rate_mps: -wavelength_m * (tracking.doppler_hz - tracking.carrier_offset_hz),
            rate_error_mps: -wavelength_m * error_hz,
            rate_variance_m2ps2: wavelength_m.powi(2)
                * (variance_hz2 + tracking.carrier_offset_variance_hz2),
            rate_lag_s: lag_s,
            phase_cycles: if self.lock.is_some() { -phase_cycles } else { f64::NAN },
            cn0_dbhz: tracking.cn0_dbhz,
            arc: self.arc,
            half_cycle: self.missing_cycles.is_none().into(),
            no_signal: (tracking.presence == Presence::NONE).into(),
            faint: (tracking.presence == Presence::FAINT || tracking.cn0_dbhz < FAINT_CN0_DBHZ)
                .into(),
            carrier_offset_hz: tracking.carrier_offset_hz,
            smoothing_m: smoothed.correction_m,
            smoothed_count: smoothed.count,
            ..Observable::default()
        })
    }
}
