//! The `sync-ctt` block: common transmission time.

use lockloom_gnss::signal::{MAX_PERIODS, PERIOD_S};
use lockloom_gnss::{C_MPS, GpsTime, Signal, Vec3};
use lockloom_sdk::messages::{Epoch, Measurement, Tick};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::progress::Progress;

/// The satellites' time is cut into slots of the longest integration, and each slot is a batch.
const SLOT_S: f64 = MAX_PERIODS as f64 * PERIOD_S;
const SLOTS_IN_A_WEEK: i64 = 7 * 86_400_000 / MAX_PERIODS as i64;
/// The slots of one batch arrive within this of each other.
const SPREAD_S: f64 = 0.035;
/// What is kept of that for the satellites' clocks and for the error of a rough flight time.
const MARGIN_S: f64 = 0.003;
const EARTH_RADIUS_M: f64 = 6.371e6;

/// Batches at common transmission time (CTT): an epoch holds the integrations over the 20 ms that
/// the satellites sent together. They arrive up to 35 ms apart, and each keeps its own instant.
/// A geosynchronous satellite's signal takes longer still, and joins the batch that it arrives with.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {}

pub struct Ctt {
    progress: Progress,
    /// In order of batch and then of channel.
    waiting: Vec<Waiting>,
    /// The longest flight that a batch waits for.
    longest_flight_s: f64,
}

struct Waiting {
    batch: i64,
    measurement: Measurement,
}

ports! {
    Ctt {
        in measurements: Measurement, ticks: Tick;
        out epochs: Epoch, measurements: Measurement;
    }
}

impl Block for Ctt {
    type Settings = Settings;

    fn new(_: Settings, _: &Context) -> Result<Self> {
        let shortest_s = Signal::all().map(|it| *it.flight_s.start()).fold(f64::INFINITY, f64::min);
        let longest_flight_s = shortest_s + SPREAD_S - MARGIN_S;
        Ok(Self { progress: Progress::default(), waiting: Vec::new(), longest_flight_s })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.progress.update(&input.measurements, &input.ticks);
        for &measurement in input.measurements {
            let batch = self.batch_of(&measurement);
            let place = self.waiting.partition_point(|earlier| {
                (earlier.batch, earlier.measurement.channel) <= (batch, measurement.channel)
            });
            self.waiting.insert(place, Waiting { batch, measurement });
        }
        while let Some(count) = self.first_batch().filter(|&count| self.is_whole(count)) {
            self.send(count, &mut output);
        }
        if self.waiting.is_empty() {
            self.progress.idle(&mut output.epochs);
        }
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        while let Some(count) = self.first_batch() {
            self.send(count, &mut output);
        }
        Ok(())
    }
}

impl Ctt {
    /// The number of the slot in which it was sent, or a later one if its flight is too long to wait
    /// for, as that of a low Galileo satellite is too. Waiting would hold up every loop that the
    /// filter steers.
    fn batch_of(&self, measurement: &Measurement) -> i64 {
        let sent = sent(measurement);
        let late_s = (rough_flight_s(measurement) - self.longest_flight_s).max(0.0);
        let slots = (sent.tow_s / SLOT_S).floor() + (late_s / SLOT_S).ceil();
        sent.week * SLOTS_IN_A_WEEK + slots as i64
    }

    /// How many measurements the earliest batch has.
    fn first_batch(&self) -> Option<usize> {
        let first = self.waiting.first()?;
        Some(self.waiting.partition_point(|each| each.batch == first.batch))
    }

    /// Whether every live channel has finished the earliest batch, or it is too late to.
    fn is_whole(&self, count: usize) -> bool {
        let instants_s = self.waiting[..count].iter().map(|each| each.measurement.t_s);
        let first_s = instants_s.fold(f64::INFINITY, f64::min);
        let has_finished = |channel| {
            let last = self.waiting.iter().rfind(|each| each.measurement.channel == channel);
            last.is_some_and(|it| it.batch > self.waiting[0].batch || ends_a_slot(&it.measurement))
        };
        self.progress.now_s() > first_s + SLOT_S + SPREAD_S
            || count >= self.progress.live().len() && self.progress.live().all(has_finished)
            || self.progress.watermark_s() > first_s + SPREAD_S
    }

    fn send(&mut self, count: usize, output: &mut Outputs<Self>) {
        let sum_s: f64 = self.waiting[..count].iter().map(|each| each.measurement.t_s).sum();
        output.epochs.push(self.progress.epoch(sum_s / count as f64, count));
        output.measurements.extend(self.waiting.drain(..count).map(|each| each.measurement));
    }
}

/// What the satellite's clock read when it sent the middle of the integration.
fn sent(measurement: &Measurement) -> GpsTime {
    measurement.clock - measurement.range_m / C_MPS
}

fn ends_a_slot(measurement: &Measurement) -> bool {
    (sent(measurement) + measurement.interval_s / 2.0).to_ms() % MAX_PERIODS as i64 == 0
}

/// The flight time to the ground, (√(r² - R² cos² E) - R sin E) / c, from the orbit's radius r, the
/// Earth's R and the elevation E. Unlike the pseudorange it holds no clock bias. A satellite whose
/// elevation is unknown counts as overhead.
fn rough_flight_s(measurement: &Measurement) -> f64 {
    let sine = measurement.elevation_deg.to_radians().sin();
    let up_m = EARTH_RADIUS_M * if sine.is_nan() { 1.0 } else { sine.max(0.0) };
    let radius_m2 = Vec3::from(measurement.position_m).norm_squared();
    ((radius_m2 - EARTH_RADIUS_M.powi(2) + up_m.powi(2)).sqrt() - up_m) / C_MPS
}
