use lockloom_gnss::GpsTime;
use lockloom_sdk::messages::{
    Alignment, Join, Leave, Observable, Presence, Stage, TimeMark, Tracking,
};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Roster, admit};

/// Below this, one integration's discriminators are mostly noise.
const FAINT_CN0_DBHZ: f64 = 23.0;
/// A time mark tells the sign of the symbols of the last subframe or string, up to this long.
const MARK_SPAN_S: f64 = 6.5;

/// Gives each integration of a channel whose time of transmission is known as a pseudorange, a
/// rate and a carrier phase, all at the middle of the integration.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {}

pub struct Observables(Roster<Channel>);

#[derive(Default)]
struct Channel {
    alignment: Alignment,
    arc: u32,
    /// Since when the phase has been locked, and whether the symbols are flipped against it.
    lock: Option<(f64, bool)>,
    /// What the phase lacks to be that of the carrier, once a time mark has told.
    missing_cycles: Option<f64>,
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
        Ok(Self(Roster::new()))
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        admit(&mut self.0, &input.joins, &input.leaves, |_| Channel::default());
        for alignment in input.alignments {
            self.0.entry(alignment.channel).and_modify(|channel| channel.alignment = *alignment);
        }
        for mark in input.marks {
            self.0.entry(mark.channel).and_modify(|channel| channel.settle_half_cycle(mark));
        }
        for tracking in input.tracking {
            let channel = self.0.get_mut(&tracking.channel);
            output.observables.extend(channel.and_then(|channel| channel.observe(tracking)));
        }
        Ok(())
    }
}

impl Channel {
    fn settle_half_cycle(&mut self, mark: &TimeMark) {
        let Some((since_s, flipped)) = self.lock else { return };
        if mark.t_s - since_s > MARK_SPAN_S {
            let cycles = if flipped == mark.inverted.is_set() { 0.0 } else { 0.5 };
            self.arc += u32::from(self.missing_cycles.replace(cycles).unwrap_or(0.0) != cycles);
        }
    }

    fn follow_lock(&mut self, tracking: &Tracking) {
        if tracking.phase_locked.is_set() && !tracking.phase_jumped.is_set() {
            self.lock.get_or_insert((tracking.start_s, tracking.flipped.is_set()));
        } else if self.lock.take().is_some() {
            self.arc += 1;
            self.missing_cycles = None;
        }
    }

    fn observe(&mut self, tracking: &Tracking) -> Option<Observable> {
        self.follow_lock(tracking);
        if !self.alignment.is_timed() || tracking.stage == Stage::PULL_IN {
            return None;
        }
        let (sat, t_s) = (self.alignment.sat, tracking.middle_s());
        let (chip_m, wavelength_m) = (sat.signal().chip_m(), sat.wavelength_m());
        let period = tracking.first_period as f64 + f64::from(tracking.periods) / 2.0;
        let phase_cycles = tracking.carrier_cycles
            + tracking.phase_error_cycles
            + self.missing_cycles.unwrap_or(0.0);
        // One code period gives no frequency: that is no error, with a variance to match.
        let (error_hz, variance_hz2, lag_s) = match tracking.frequency_error_hz {
            error_hz if error_hz.is_nan() => (0.0, 1e6, 0.0),
            error_hz => (error_hz, tracking.frequency_variance_hz2, tracking.frequency_lag_s),
        };
        Some(Observable {
            channel: tracking.channel,
            sat,
            t_s,
            clock: GpsTime::from_ms(self.alignment.clock_ms) + t_s,
            interval_s: tracking.end_s - tracking.start_s,
            range_m: self.alignment.range_m(period, t_s),
            range_error_m: -chip_m * tracking.code_error_chips,
            range_variance_m2: chip_m.powi(2) * tracking.code_variance_chips2,
            rate_mps: -wavelength_m * tracking.doppler_hz,
            rate_error_mps: -wavelength_m * error_hz,
            rate_variance_m2ps2: wavelength_m.powi(2) * variance_hz2,
            rate_lag_s: lag_s,
            phase_cycles: if self.lock.is_some() { -phase_cycles } else { f64::NAN },
            cn0_dbhz: tracking.cn0_dbhz,
            arc: self.arc,
            half_cycle: self.missing_cycles.is_none().into(),
            no_signal: (tracking.presence == Presence::NONE).into(),
            faint: (tracking.presence == Presence::FAINT || tracking.cn0_dbhz < FAINT_CN0_DBHZ)
                .into(),
            ..Observable::default()
        })
    }
}
