//! What the report's figures are drawn from, gathered in bounded memory as the run goes.

use std::collections::BTreeMap;

use lockloom_blocks::sinks::{ChannelRow, sigma_enu_m};
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::signal::{ClockGroup, PerSystem};
use lockloom_gnss::{Sat, System, Vec3};
use lockloom_sdk::messages::{Solution, Stage, Status};

use super::inertial::Inertial;
use super::peak::Peaks;
use super::signal::Signals;
use crate::run::thinning::{Envelope, Sampled, Spans};
use crate::run::{Series, satellites};
use crate::score::Deviation;

/// A quantity of one channel against time.
pub(super) type ChannelSeries = Envelope<500>;

#[derive(Default)]
pub(crate) struct History {
    pub(super) motion: Motion,
    pub(super) channels: BTreeMap<Sat, Channel>,
    pub(super) span_s: Option<[f64; 2]>,
    pub signals: Signals,
    pub peaks: Peaks,
}

/// Vectors are east, north and up.
#[derive(Default)]
pub(super) struct Motion {
    origin_m: Option<Vec3>,
    pub from_first_fix_m: [Series; 3],
    pub error_m: [Series; 3],
    pub sigma_m: [Series; 3],
    pub velocity_mps: [Series; 3],
    pub velocity_error_mps: [Series; 3],
    pub clock_bias_m: Series,
    pub clock_drift_mps: Series,
    pub offsets_m: [Series; ClockGroup::COUNT],
    pub pdop: Series,
    pub used: PerSystem<Series>,
    /// None until an IMU carries a row.
    pub inertial: Option<Box<Inertial>>,
}

#[derive(Default)]
pub(super) struct Channel {
    pub last_s: f64,
    pub cn0_dbhz: ChannelSeries,
    pub code_error_m: ChannelSeries,
    pub frequency_error_hz: ChannelSeries,
    pub phase_error_deg: ChannelSeries,
    /// Time, I and Q.
    pub prompts: Sampled<[f64; 3], 500>,
    /// Azimuth and elevation.
    pub directions_deg: Sampled<[f64; 2], 60>,
    pub stages: BTreeMap<Stage, Spans<40>>,
    /// When it had all it needs, and still was not used.
    pub left_out: Spans<40>,
}

impl History {
    pub fn add(&mut self, row: &Solution, channels: &[ChannelRow], deviation: Option<&Deviation>) {
        let span_s = self.span_s.get_or_insert([row.t_s; 2]);
        let previous_s = std::mem::replace(&mut span_s[1], row.t_s);
        if row.status != Status::NONE {
            self.motion.add(row, deviation);
        }
        for channel in channels {
            satellites::entry(&mut self.channels, channel.sat).add(channel, previous_s, row);
        }
        for absent in self.channels.values_mut().filter(|channel| channel.last_s < row.t_s) {
            absent.measure(row.t_s, [f64::NAN; 4]);
        }
    }
}

impl Motion {
    fn add(&mut self, row: &Solution, deviation: Option<&Deviation>) {
        let (t_s, position_m) = (row.t_s, Vec3::from(row.position_m));
        let origin_m = *self.origin_m.get_or_insert(position_m);
        let to_enu = Geodetic::from_ecef(position_m).enu_from_ecef();
        let vectors = [
            (&mut self.from_first_fix_m, Some(to_enu * (position_m - origin_m))),
            (&mut self.error_m, deviation.map(|deviation| deviation.position_m)),
            (&mut self.sigma_m, Some(sigma_enu_m(row))),
            (&mut self.velocity_mps, Some(to_enu * Vec3::from(row.velocity_mps))),
            (&mut self.velocity_error_mps, deviation.and_then(|deviation| deviation.velocity_mps)),
        ];
        for (series, vector) in vectors {
            let vector = vector.unwrap_or(Vec3::repeat(f64::NAN));
            series.iter_mut().zip(&vector).for_each(|(series, &value)| series.push(t_s, value));
        }
        let if_known = |known: bool, value: f64| if known { value } else { f64::NAN };
        self.clock_bias_m.push(t_s, row.clock_bias_m);
        self.clock_drift_mps.push(t_s, row.clock_drift_mps);
        for (group, series) in ClockGroup::all().zip(&mut self.offsets_m) {
            series.push(t_s, if_known(row.has_offset(group), row.offset_m(group)));
        }
        if row.is_inertial() || self.inertial.is_some() {
            self.inertial.get_or_insert_default().add(row);
        }
        self.pdop.push(t_s, if_known(row.pdop > 0.0, row.pdop));
        System::all().for_each(|system| self.used[system].push(t_s, row.used_of(system).into()));
    }
}

impl Channel {
    fn add(&mut self, row: &ChannelRow, previous_s: f64, solution: &Solution) {
        self.last_s = row.t_s;
        let code_error_m = row.code_error_chips * row.sat.signal().chip_m();
        let phase_error_deg = row.phase_error_cycles * 360.0;
        self.measure(
            row.t_s,
            [row.cn0_dbhz, code_error_m, row.frequency_error_hz, phase_error_deg],
        );
        if row.prompt.is_finite() && row.stage != Stage::PULL_IN {
            self.prompts.push([row.t_s, row.prompt.re.into(), row.prompt.im.into()]);
        }
        if row.elevation_deg.is_finite() {
            self.directions_deg.push([row.azimuth_deg, row.elevation_deg]);
        }
        self.stages.entry(row.stage).or_default().cover(previous_s, row.t_s);
        let is_ready = row.pseudorange_m.is_finite() && row.elevation_deg.is_finite();
        if is_ready && !row.used.is_set() && solution.status == Status::FIX {
            self.left_out.cover(previous_s, row.t_s);
        }
    }

    fn measure(&mut self, t_s: f64, [cn0, code, frequency, phase]: [f64; 4]) {
        self.cn0_dbhz.push(t_s, cn0);
        self.code_error_m.push(t_s, code);
        self.frequency_error_hz.push(t_s, frequency);
        self.phase_error_deg.push(t_s, phase);
    }
}
