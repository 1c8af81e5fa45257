//! The faults of a scenario that no single value's type or range shows.

use lockloom_gnss::time::{DateTime, LeapSeconds};
use lockloom_gnss::{GpsTime, Signal, System};

use super::{Event, FrontEnd, Imu, Scenario};

const MAX_TUNER_OFFSET_HZ: f64 = 100e3;
const MAX_DELAY_M: f64 = 100e3;
/// The world is worked out through every gap.
const MAX_LOST_S: f64 = 3600.0;
const MAX_RAMP_MPS: f64 = 3000.0;
/// A spoofer's ranges are linear in its offset, which at this distance is good to a few metres.
const MAX_SPOOFED_M: f64 = 10e3;
/// In degrees a second, or in m/s².
const MAX_IMU_STEP: f64 = 1000.0;
/// Random faults are chosen for the sky at the start, which holds for about this long.
const MAX_ONSET_S: f64 = 600.0;

/// Something wrong with a scenario.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{key}`: {message}")]
pub struct Fault {
    /// The key concerned, with the tables that hold it, such as `events.jam.to_s`.
    pub key: String,
    /// What is wrong, and what to do.
    pub message: String,
}

impl Fault {
    /// A fault of `key`.
    pub fn new(key: impl Into<String>, message: impl ToString) -> Self {
        Self { key: key.into(), message: message.to_string() }
    }
}

/// The faults found so far.
struct Faults(Vec<Fault>);

impl Faults {
    fn require(&mut self, holds: bool, key: &str, message: impl ToString) {
        if !holds {
            self.0.push(Fault::new(key, message));
        }
    }

    fn check_names(&mut self, key: &str, names: &[String]) {
        for name in names {
            let is_named = |system: System| {
                let signal = system.signal();
                signal
                    .numbers
                    .clone()
                    .any(|number| *name == format!("{}{number:02}", signal.letter))
            };
            let message = format!("\"{name}\" is no satellite; write it like \"G07\" or \"R12\"");
            self.require(System::all().any(is_named), key, message);
        }
    }

    fn check_front_end(&mut self, front_end: &FrontEnd) {
        let centers = &front_end.centers_hz;
        self.require(
            (1..=8).contains(&centers.len()) && centers.iter().all(|hz| (1e9..2e9).contains(hz)),
            "front_end.centers_hz",
            "give one to eight frequencies near L1, such as [1575.42e6, 1602e6]",
        );
        let offsets_hz = &front_end.tuner_offsets_hz;
        self.require(
            offsets_hz.is_empty() || offsets_hz.len() == centers.len(),
            "front_end.tuner_offsets_hz",
            format!(
                "give one offset for each of `centers_hz`: {}, not {}",
                centers.len(),
                offsets_hz.len()
            ),
        );
        self.require(
            offsets_hz.iter().all(|hz| hz.abs() <= MAX_TUNER_OFFSET_HZ),
            "front_end.tuner_offsets_hz",
            format!("give offsets from the centres, of at most {MAX_TUNER_OFFSET_HZ} Hz"),
        );
        let delays_m = &front_end.delays_m;
        self.require(
            [0, centers.len()].contains(&delays_m.len())
                && delays_m.iter().all(|m| m.abs() <= MAX_DELAY_M),
            "front_end.delays_m",
            format!("give one delay for each of `centers_hz`, of at most {MAX_DELAY_M} m"),
        );
        self.check_gaps(front_end);
        let widest_hz = front_end.widest_hz().max(0.0);
        let room = format!("this rate and IF leave room for a band of {widest_hz:.0} Hz");
        if widest_hz < 5e5 {
            self.require(false, "front_end.if_hz", format!("{room}; move the IF"));
        } else {
            let fits = front_end.width_hz() <= widest_hz;
            self.require(fits, "front_end.bandwidth_hz", format!("{room}, and no wider"));
        }
    }

    fn check_gaps(&mut self, front_end: &FrontEnd) {
        let gaps = &front_end.lost_samples;
        for (index, gap) in gaps.iter().enumerate() {
            self.require(
                gap.length_s * front_end.rate_hz >= 0.5,
                &format!("front_end.lost_samples.{index}.length_s"),
                format!(
                    "that is less than one sample, which lasts {:e} s",
                    1.0 / front_end.rate_hz
                ),
            );
        }
        let total_s: f64 = gaps.iter().map(|gap| gap.length_s.max(0.0)).sum();
        self.require(
            total_s <= MAX_LOST_S,
            "front_end.lost_samples",
            format!("the gaps add up to {total_s} s; lose at most {MAX_LOST_S} s"),
        );
    }

    fn check_imu(&mut self, imu: &Imu) {
        let is_angle = |angle_deg: &f64| angle_deg.abs() <= 360.0;
        let message = "give roll, pitch and yaw, each between -360 and 360";
        self.require(imu.mounting_deg.iter().all(is_angle), "imu.mounting_deg", message);
        for (index, failure) in imu.failures.iter().enumerate() {
            let key = format!("imu.failures.{index}");
            let ends_later = failure.to_s.is_none_or(|to_s| to_s >= failure.from_s);
            self.require(ends_later, &format!("{key}.to_s"), "it must not end before `from_s`");
            let mut steps = failure.gyro_step_dps.iter().chain(&failure.accel_step_mps2);
            self.require(
                steps.all(|it| it.abs() <= MAX_IMU_STEP),
                &key,
                format!("a step is at most {MAX_IMU_STEP}"),
            );
        }
    }

    fn check_ramp(&mut self, key: &str, event: &Event) {
        let Some(ramp_s) = event.ramp_s.filter(|&ramp_s| ramp_s > 0.0) else { return };
        self.require(
            event.to_s.is_none_or(|to_s| 2.0 * ramp_s <= to_s - event.from_s + 1e-9),
            key,
            "the event ramps up and down again, so it must last twice `ramp_s`; shorten the ramp, \
             or leave out `to_s`",
        );
        self.require(
            event.range_error_m.is_none_or(|error_m| error_m.abs() <= MAX_RAMP_MPS * ramp_s),
            key,
            format!("the range would change by over {MAX_RAMP_MPS} m/s; leave it out for a step"),
        );
    }

    fn check_event(&mut self, name: &str, event: &Event, front_end: &FrontEnd) {
        let (whole, key) = (format!("events.{name}"), |key| format!("events.{name}.{key}"));
        let ends_later = event.to_s.is_none_or(|to_s| to_s >= event.from_s);
        self.require(ends_later, &key("to_s"), "the event must not end before `from_s`");
        self.check_ramp(&key("ramp_s"), event);
        self.require(
            !event.carrier_follows || event.range_error_m.is_some(),
            &key("carrier_follows"),
            "there is no `range_error_m` for the carrier to follow",
        );
        self.check_names(&key("satellites"), &event.satellites);
        let signals = Signal::all().map(|it| format!("{} of {}", it.name, it.system.key()));
        self.require(
            Signal::all().any(|signal| event.names_signal(signal)),
            &key("signal"),
            format!(
                "there is no such signal; there are {}",
                signals.collect::<Vec<_>>().join(", ")
            ),
        );
        self.require(
            event
                .elevation_deg
                .is_none_or(|[low, high]| -90.0 <= low && low < high && high <= 90.0),
            &key("elevation_deg"),
            "give the lower elevation first, and neither beyond 90",
        );
        self.require(
            event.azimuth_deg.is_none_or(|sector| sector.iter().all(|deg| deg.abs() <= 360.0)),
            &key("azimuth_deg"),
            "give two azimuths between -360 and 360",
        );
        self.require(
            event.tone.is_none_or(|tone| tone.offset_hz.abs() < front_end.width_hz() / 2.0),
            &key("tone.offset_hz"),
            "the tone lies outside the front end's band",
        );
        self.require(
            event.spoofer.is_none_or(|it| it.offset_m.iter().all(|m| m.abs() <= MAX_SPOOFED_M)),
            &key("spoofer.offset_m"),
            format!("give east, north and up, each within {MAX_SPOOFED_M} m"),
        );
        self.require(
            event.spoofer.is_none_or(|spoofer| spoofer.most_rate_mps() <= MAX_RAMP_MPS),
            &key("spoofer.pull_s"),
            format!("the ranges would change by over {MAX_RAMP_MPS} m/s; pull for longer"),
        );
        let selects = !event.satellites.is_empty()
            || event.elevation_deg.is_some()
            || event.azimuth_deg.is_some();
        self.require(
            !(event.jams() && selects),
            &whole,
            "a jammer reaches a whole stream, so only `system` or `signal` can narrow it",
        );
        let Event { from_s, to_s, ramp_s, system, elevation_deg, azimuth_deg, .. } = *event;
        let satellites = event.satellites.clone();
        let idle = Event {
            from_s,
            to_s,
            ramp_s,
            system,
            other_system: event.other_system,
            signal: event.signal.clone(),
            satellites,
            elevation_deg,
            azimuth_deg,
            ..Event::default()
        };
        let message = "the event does nothing; give it an effect, such as `attenuation_db`";
        self.require(*event != idle, &whole, message);
    }
}

impl Scenario {
    /// Everything wrong with it that takes no file and no orbit to see.
    pub fn faults(&self) -> Vec<Fault> {
        let mut faults = Faults(self.start_time().err().into_iter().collect());
        let [lat_deg, lon_deg, height_m] = self.place;
        faults.require(
            lat_deg.abs() <= 90.0 && lon_deg.abs() <= 360.0 && (-1e3..=1e5).contains(&height_m),
            "place",
            "give latitude and longitude in degrees, then a height from -1000 to 100000 m",
        );
        faults.require(
            self.trajectory.is_none() || self.segments.is_empty(),
            "trajectory",
            "give either `trajectory` or `segments`",
        );
        faults.require(
            self.extends.is_none(),
            "extends",
            "only a scenario file can extend another",
        );
        for (index, segment) in self.segments.iter().enumerate() {
            let is_possible = segment.climb_m.abs() <= 3000.0 * segment.duration_s;
            faults.require(
                is_possible,
                &format!("segments.{index}.climb_m"),
                "that is over 3000 m/s",
            );
        }
        faults.require(
            self.random_faults.is_none_or(|odds| {
                0.0 < odds.from_s && odds.from_s <= odds.to_s && odds.to_s <= MAX_ONSET_S
            }),
            "random_faults.to_s",
            format!("give a `from_s` above 0, and a `to_s` from that up to {MAX_ONSET_S}"),
        );
        faults.require(
            !self.satellites.all_systems().is_empty(),
            "satellites.systems",
            "name one at least",
        );
        faults.check_names("satellites.only", &self.satellites.only);
        faults.check_names("satellites.unhealthy", &self.satellites.unhealthy);
        self.imu.iter().for_each(|imu| faults.check_imu(imu));
        faults.check_front_end(&self.front_end);
        for (name, event) in &self.events {
            faults.check_event(name, event, &self.front_end);
        }
        faults.0
    }

    /// The GPS time of the first sample.
    pub fn start_time(&self) -> Result<GpsTime, Fault> {
        let utc: DateTime = self.start.parse().map_err(|error| Fault::new("start", error))?;
        if utc.year < 1996 {
            return Err(Fault::new(
                "start",
                "GLONASS counts its dates from 1996; give a later one",
            ));
        }
        Ok(LeapSeconds::built_in(GpsTime::from_calendar(utc)).to_gps(utc))
    }
}
