//! The truth.

use lockloom_gnss::atmosphere::{klobuchar_m, saastamoinen_m};
use lockloom_gnss::ephemeris::Klobuchar;
use lockloom_gnss::frames::{Direction, Geodetic};
use lockloom_gnss::orbit::{Ephemeris, light_time};
use lockloom_gnss::time::LeapSeconds;
use lockloom_gnss::{C_MPS, GpsTime, Sat, Vec3};

use crate::broadcast_errors::SatErrors;
use crate::clock::Clock;
use crate::constellation::{IONOSPHERE, Satellite, choose, nominal, on_every_signal};
use crate::gaps::Gaps;
use crate::random::{Purpose, Random};
use crate::scenario::{Fault, Scenario};
use crate::trajectory::{Motion, Trajectory, Waypoint};
use crate::{STEP_S, mix};

const HUMIDITY: f64 = 0.7;

/// What the files that a scenario names hold. The simulator reads none itself.
#[derive(Clone, Debug, Default)]
pub struct Supplied {
    /// From `satellites.nav`.
    pub ephemerides: Vec<Ephemeris>,
    /// From `satellites.nav`.
    pub ionosphere: Option<Klobuchar>,
    /// From `trajectory`.
    pub waypoints: Vec<Waypoint>,
}

/// The antenna and its clock at one instant.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Truth {
    /// The GPS time.
    pub time: GpsTime,
    /// Where it is, Earth-fixed.
    pub position_m: Vec3,
    /// How fast it moves.
    pub velocity_mps: Vec3,
    /// How far the count of samples has run ahead of GPS time since the first. Lost samples set
    /// it back.
    pub clock_bias_m: f64,
}

/// What a receiver without noise would measure of an unobstructed signal.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Range {
    /// The pseudorange, against a clock that was right at the first sample.
    pub code_m: f64,
    /// The carrier's phase, growing with the range, as a tuner without an offset gives it.
    pub carrier_m: f64,
    /// The line of sight, as east, north and up.
    pub sight: Vec3,
}

/// What changes slowly in a satellite's range, and so can be interpolated over seconds.
#[derive(Clone, Copy, Default)]
pub(crate) struct Geometry {
    /// Where the signal seems to come from, in the frame of its reception.
    source_m: Vec3,
    sight: Vec3,
    /// What delays code and carrier alike.
    delay_m: f64,
    ionosphere_m: f64,
}

impl Geometry {
    pub fn weighted(points: &[Self; 3], weights: [f64; 3]) -> Self {
        points.iter().zip(weights).fold(Self::default(), |sum, (point, weight)| Self {
            source_m: sum.source_m + point.source_m * weight,
            sight: sum.sight + point.sight * weight,
            delay_m: sum.delay_m + point.delay_m * weight,
            ionosphere_m: sum.ionosphere_m + point.ionosphere_m * weight,
        })
    }

    pub fn range(&self, position_m: Vec3, clock_bias_m: f64) -> Range {
        let common_m = (self.source_m - position_m).norm() + self.delay_m + clock_bias_m;
        let (code_m, carrier_m) = (common_m + self.ionosphere_m, common_m - self.ionosphere_m);
        Range { code_m, carrier_m, sight: self.sight }
    }
}

/// Everything that a scenario decides. Times named `t_s` are the receiver's: samples since the
/// first, over the nominal rate. Those named `running_s` count the lost samples too.
pub struct World {
    pub(crate) scenario: Scenario,
    pub(crate) start: GpsTime,
    pub(crate) leap: LeapSeconds,
    pub(crate) ionosphere: Option<Klobuchar>,
    pub(crate) satellites: Vec<Satellite>,
    pub(crate) gaps: Gaps,
    clock: Clock,
    pub(crate) trajectory: Trajectory,
}

impl World {
    /// Builds the world, or lists all that is wrong with the scenario.
    pub fn new(scenario: Scenario, supplied: &Supplied) -> Result<Self, Vec<Fault>> {
        let faults = scenario.faults();
        let start = scenario.start_time().ok().filter(|_| faults.is_empty()).ok_or(faults)?;
        if let Some(odds) = scenario.random_faults {
            return Self::new(mix::draw(scenario, odds, supplied)?, supplied);
        }
        let gaps = Gaps::of(&scenario);
        let span_s = scenario.duration_s + gaps.total_s();
        let (end, leap) = (start + span_s, LeapSeconds::built_in(start));
        let trajectory = match scenario.trajectory {
            Some(_) => Trajectory::from_waypoints(&supplied.waypoints, start, span_s)
                .map_err(|fault| vec![fault])?,
            None => Trajectory::from_segments(&scenario, span_s),
        };
        let (systems, advance_s) =
            (scenario.satellites.all_systems(), scenario.satellites.advance_h * 3600.0);
        let sets = match scenario.satellites.nav {
            Some(_) => on_every_signal(&supplied.ephemerides),
            None => nominal(&systems, start, end, advance_s, &leap),
        };
        let satellites = Satellite::gather(&sets, start, end, &leap);
        if satellites.is_empty() {
            let message = format!("no ephemeris in it covers {}; change `start`", scenario.start);
            return Err(vec![Fault::new("satellites.nav", message)]);
        }
        let random = Random::new(scenario.seed, Purpose::Clock);
        let mut world = Self {
            clock: Clock::new(&scenario, span_s, random),
            ionosphere: scenario.ionosphere.then(|| supplied.ionosphere.unwrap_or(IONOSPHERE)),
            satellites: Vec::new(),
            scenario,
            start,
            leap,
            gaps,
            trajectory,
        };
        let sight =
            |satellite: &Satellite, t_s| world.geometry(satellite, world.running_s(t_s)).sight;
        world.satellites = choose(satellites, &world.scenario, sight)?;
        Ok(world)
    }

    /// What it was built from, with its random faults drawn.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// How many steps of [`STEP_S`] it lasts.
    pub fn steps(&self) -> u32 {
        (self.scenario.duration_s / STEP_S).round() as u32
    }

    /// Its satellites, each once for every signal of it that the front end covers.
    pub fn sats(&self) -> impl Iterator<Item = Sat> {
        self.satellites.iter().map(|satellite| satellite.sat)
    }

    /// Its satellites, each once.
    pub fn spacecraft(&self) -> impl Iterator<Item = Sat> {
        let same = |a: &Satellite, b: &Satellite| a.sat.spacecraft() == b.sat.spacecraft();
        self.satellites.chunk_by(same).map(|signals| signals[0].sat)
    }

    /// Every ephemeris that is broadcast.
    pub fn ephemerides(&self) -> impl Iterator<Item = Ephemeris> {
        let end = self.start + self.scenario.duration_s + self.gaps.total_s();
        self.satellites.iter().flat_map(move |satellite| satellite.broadcasts(self.start, end))
    }

    /// The ionosphere's model, unless there is no ionosphere.
    pub fn ionosphere(&self) -> Option<Klobuchar> {
        self.ionosphere
    }

    /// GPS time minus UTC.
    pub fn leap_seconds(&self) -> LeapSeconds {
        self.leap
    }

    /// The antenna and its clock.
    pub fn truth(&self, t_s: f64) -> Truth {
        let lost_s = self.gaps.lost_before_s(t_s);
        let (Motion { elapsed_s, position_m, velocity_mps, .. }, bias_m) =
            self.motion(t_s + lost_s);
        let clock_bias_m = bias_m - C_MPS * lost_s;
        Truth { time: self.start + elapsed_s, position_m, velocity_mps, clock_bias_m }
    }

    /// The range to one of its satellites, without the effects of events.
    pub fn range(&self, sat: Sat, t_s: f64) -> Option<Range> {
        let satellite = self.satellites.iter().find(|satellite| satellite.sat == sat)?;
        let Truth { position_m, clock_bias_m, .. } = self.truth(t_s);
        Some(self.geometry(satellite, self.running_s(t_s)).range(position_m, clock_bias_m))
    }

    pub(crate) fn running_s(&self, t_s: f64) -> f64 {
        t_s + self.gaps.lost_before_s(t_s)
    }

    /// The antenna, and the oscillator's bias in metres.
    pub(crate) fn motion(&self, running_s: f64) -> (Motion, f64) {
        let bias_m = self.clock.bias_m(running_s);
        (self.trajectory.at(running_s - bias_m / C_MPS), bias_m)
    }

    pub(crate) fn geometry(&self, satellite: &Satellite, running_s: f64) -> Geometry {
        let (Motion { elapsed_s, position_m, .. }, _) = self.motion(running_s);
        let (time, sat) = (self.start + elapsed_s, satellite.sat);
        let sizes = self.scenario.broadcast_errors.as_ref();
        let system = self.scenario.system_errors(sat);
        let errors = sizes.map(|sizes| {
            SatErrors::at(sizes, system.broadcast_factor, self.scenario.seed, sat, elapsed_s)
        });
        let state_at = |time| {
            let state = satellite.state(time);
            errors.as_ref().map_or(state, |errors| errors.true_state(state))
        };
        let sighting = light_time(state_at, position_m, time);
        let place = Geodetic::from_ecef(position_m);
        let sight = place.enu_from_ecef() * sighting.line_of_sight;
        let direction = Direction::from_enu(sight);
        let mut delay_m = -C_MPS * sighting.state.clock_s;
        if self.scenario.troposphere {
            delay_m += saastamoinen_m(place, direction.elevation_rad, HUMIDITY);
        }
        delay_m += system.offset_m + self.channel_delay_m(sat);
        delay_m += self.scenario.front_end.delay_m(sat.carrier_hz());
        let delay_of = |model| klobuchar_m(model, place, direction, time, sat.carrier_hz());
        Geometry {
            source_m: position_m + sighting.line_of_sight * sighting.range_m,
            sight,
            delay_m,
            ionosphere_m: self.ionosphere.as_ref().map_or(0.0, delay_of)
                * errors.map_or(1.0, |errors| errors.ionosphere_factor),
        }
    }

    /// What the front end adds to a satellite's frequency channel, if it has one of its own.
    fn channel_delay_m(&self, sat: Sat) -> f64 {
        if !sat.signal().is_fdma() {
            return 0.0;
        }
        let (front_end, k) = (&self.scenario.front_end, sat.k);
        let mut random = Random::new(self.scenario.seed, Purpose::ChannelDelays).branch(k as u64);
        front_end.glonass_slope_m.unwrap_or(0.0) * f64::from(k)
            + front_end.glonass_scatter_m.unwrap_or(0.0) * random.normal()
    }
}
