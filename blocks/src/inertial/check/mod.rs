//! The `imu-check` block.

mod wording;

use lockloom_gnss::Vec3;
use lockloom_gnss::inertial::{
    Axes, Diagnosis, Examiner, HISTORY_S, LONGEST_INTERVAL_S, Readings, Remedy, Track, TrackPoint,
};
use lockloom_gnss::time::LeapSeconds;
use lockloom_sdk::estimator::{LatestMeasurements, Platform, SingleEpochFit};
use lockloom_sdk::messages::{Epoch, Event, EventKind, ImuSample, Measurement};
use lockloom_sdk::{Block, Context, Inputs, Output, Outputs, Result, batches, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::pace::{BEHIND_S, Now};

/// Checked samples are sent this far ahead of the epochs, which leaves the estimator room for what is left of
/// their delay.
const AHEAD_S: f64 = 1.0;
/// The track gains a point, and the log is checked against it, this often.
const CHECK_EVERY_S: f64 = 0.95;
/// A single-epoch velocity counts if it is this certain.
const MOST_SIGMA_MPS: f64 = 1.0;
/// Reflections put it off by about this share of the speed, beyond what its variance says.
const REFLECTED_SHARE: f64 = 0.015;
/// A delay this close to the leap seconds is theirs.
const LEAP_MATCH_S: f64 = 0.3;
/// The user is warned of a log that still disagrees after this long, and of so many troubles at most.
const PATIENCE_S: f64 = 15.0;
const MOST_WARNINGS: usize = 6;

/// Checks an IMU's samples against the velocities that the satellites alone give. It corrects time tags that
/// are up to 20 s off, the gyros' unit and either sensor's sign, and holds back samples that disagree all the same.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Where the log's x, y and z point: three letters out of forward, back, right, left, down and up.
    axes: Axes,
    /// What the antenna is on. A `car` moves forward and stays upright, so there wrong axes are corrected too.
    platform: Platform,
}

pub struct ImuCheck {
    platform: Platform,
    now: Now,
    /// As the log has them.
    readings: Readings,
    remedy: Remedy,
    revision: u32,
    /// The tag of the last reading that was dealt with.
    sent_s: f64,
    /// When the readings ran out, if they have.
    gap_s: Option<f64>,
    latest: LatestMeasurements,
    fit: SingleEpochFit,
    track: Track,
    checked_s: f64,
    examiner: Examiner,
    contradiction: Option<Contradiction>,
    warnings: usize,
}

struct Contradiction {
    since_s: f64,
    is_told: bool,
}

ports! {
    ImuCheck {
        in readings: ImuSample, epochs: Epoch, measurements: Measurement;
        out checked: ImuSample, events: Event;
    }
}

impl Block for ImuCheck {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        let (now, readings, latest, fit, track) = Default::default();
        let mut remedy = Remedy::default();
        remedy.axes = settings.axes;
        Ok(Self {
            platform: settings.platform,
            now,
            readings,
            remedy,
            revision: 0,
            sent_s: f64::NEG_INFINITY,
            gap_s: None,
            latest,
            fit,
            track,
            checked_s: f64::NEG_INFINITY,
            examiner: Examiner::default(),
            contradiction: None,
            warnings: 0,
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        input.readings.iter().for_each(|sample| self.readings.push(sample.into()));
        for (epoch, measurements) in batches(&input.epochs, &input.measurements) {
            if let Some(point) = self.track_point(epoch, measurements) {
                self.track.push(point);
                self.check(epoch, &mut output.events);
            }
        }
        let Some(now) = self.now.follow(&input.epochs) else { return Ok(()) };
        let tag_s = now.clock.to_seconds() + self.remedy.delay_s;
        self.watch_for_gaps(now.t_s, tag_s, &mut output.events);
        let due = self.readings.after(self.sent_s.max(tag_s - HISTORY_S));
        for reading in due.take_while(|reading| reading.time_s <= tag_s + AHEAD_S) {
            self.sent_s = reading.time_s;
            if self.contradiction.is_none() {
                let sample = self.remedy.apply(reading).into();
                output.checked.push(ImuSample { revision: self.revision, ..sample });
            }
        }
        self.readings.forget_before(now.clock.to_seconds() - BEHIND_S);
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        self.tell_contradiction(0.0, &mut output.events);
        Ok(())
    }
}

impl ImuCheck {
    /// A velocity that owes nothing to the IMU, if one is due and the signals are good enough.
    fn track_point(&mut self, epoch: &Epoch, measurements: &[Measurement]) -> Option<TrackPoint> {
        let wait_s = self.checked_s + CHECK_EVERY_S - epoch.t_s;
        if wait_s > LatestMeasurements::LIFETIME_S {
            return None;
        }
        self.latest.advance(epoch.t_s);
        measurements.iter().for_each(|measurement| self.latest.insert(measurement));
        if wait_s > 0.0 {
            return None;
        }
        self.checked_s = epoch.t_s;
        let fix = self.fit.solve(epoch, &self.latest).ok()?;
        let variance_m2ps2 = fix.velocity_variance_m2ps2();
        let reflected_mps = REFLECTED_SHARE * Vec3::from(fix.velocity_mps).norm();
        let is_good = (f64::MIN_POSITIVE..MOST_SIGMA_MPS.powi(2)).contains(&variance_m2ps2);
        let [position_m, velocity_mps] = [fix.position_m, fix.velocity_mps].map(Into::into);
        is_good.then(|| {
            TrackPoint::new(
                fix.time().to_seconds(),
                position_m,
                velocity_mps,
                variance_m2ps2 + reflected_mps.powi(2),
            )
        })
    }

    fn check(&mut self, epoch: &Epoch, events: &mut Output<Event>) {
        let t_s = epoch.t_s;
        match self.examiner.examine(&self.readings, &self.remedy, &self.track) {
            Diagnosis::Remedied(mut remedy) => {
                let leap_s = f64::from(LeapSeconds::built_in(epoch.clock).at(epoch.clock));
                if (remedy.delay_s.abs() - leap_s).abs() < LEAP_MATCH_S {
                    remedy.delay_s = leap_s.copysign(remedy.delay_s);
                }
                for text in wording::changes(&self.remedy, &remedy, leap_s) {
                    self.warn(t_s, text, events);
                }
                self.revise(remedy);
            }
            Diagnosis::Contradicted => {
                if self.contradiction.is_none() {
                    self.contradiction = Some(Contradiction { since_s: t_s, is_told: false });
                    events.push(Event::new(t_s, EventKind::NOTE, wording::SET_ASIDE));
                }
                self.tell_contradiction(PATIENCE_S, events);
            }
            Diagnosis::Sound if self.contradiction.is_some() => self.revise(self.remedy),
            Diagnosis::Askew { axes, is_upright } => {
                let (mut remedy, is_car) = (self.remedy, self.platform == Platform::Car);
                remedy.axes = axes;
                if is_car || !is_upright {
                    self.warn(t_s, wording::axes(&self.remedy, &remedy, is_car), events);
                }
                if is_car {
                    self.revise(remedy);
                }
            }
            _ => {}
        }
    }

    /// Makes the samples so far void, so that the last minute's are sent again.
    fn revise(&mut self, remedy: Remedy) {
        (self.remedy, self.sent_s) = (remedy, f64::NEG_INFINITY);
        self.contradiction = None;
        self.revision += 1;
    }

    fn tell_contradiction(&mut self, after_s: f64, events: &mut Output<Event>) {
        let Some(it) = &mut self.contradiction else { return };
        if self.checked_s - it.since_s >= after_s && !std::mem::replace(&mut it.is_told, true) {
            let since_s = it.since_s;
            self.warn(self.checked_s, wording::contradiction(since_s), events);
        }
    }

    /// Tells when the readings run out, once they have begun.
    fn watch_for_gaps(&mut self, t_s: f64, tag_s: f64, events: &mut Output<Event>) {
        if self.readings.stretch_s(tag_s).is_some() {
            self.gap_s = None;
        } else if self.gap_s.is_none() && self.sent_s.is_finite() {
            let before = self.readings.after(tag_s - LONGEST_INTERVAL_S - HISTORY_S);
            if before.take_while(|it| it.time_s < tag_s).count() > 0 {
                self.gap_s = Some(t_s);
                self.warn(t_s, wording::gap(t_s), events);
            }
        }
    }

    /// Later troubles are only noted.
    fn warn(&mut self, t_s: f64, text: String, events: &mut Output<Event>) {
        self.warnings += 1;
        let kind =
            if self.warnings <= MOST_WARNINGS { EventKind::WARNING } else { EventKind::NOTE };
        events.push(Event::new(t_s, kind, text));
    }
}
