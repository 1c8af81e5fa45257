//! What is known of one satellite, worked out about once a second and carried on in between.

use lockloom_gnss::atmosphere::{is_dead_of_night, klobuchar_m, saastamoinen_m};
use lockloom_gnss::ephemeris::Klobuchar;
use lockloom_gnss::frames::{Direction, Geodetic};
use lockloom_gnss::orbit::{CachedOrbit, Ephemeris, SatState};
use lockloom_gnss::{C_MPS, GpsTime, Sat, Vec3};
use lockloom_sdk::messages::{Measurement, Observable, Usability};

use super::settings::Settings;

const REFRESH_S: f64 = 1.0;
/// The step between two ephemerides fades in this time, slowly enough to look like orbit error.
const CHANGEOVER_S: f64 = 300.0;
/// A larger step means that the old ephemeris was wrong, and is taken at once.
const LARGEST_CHANGEOVER_M: f64 = 10.0;
/// No delay changes faster. The ionosphere's model has a step at dawn and at dusk, which is no rate.
const MOST_DELAY_RATE_MPS: f64 = 0.05;

/// What all satellites' corrections depend on.
pub struct Environment {
    pub settings: Settings,
    pub position_m: Option<Vec3>,
    pub ionosphere: Option<Klobuchar>,
    /// Counts the jumps that a change in the other fields has caused.
    pub corrections: u32,
}

/// The signal's path at one instant.
#[derive(Clone, Copy)]
struct Path {
    direction: Direction,
    ionosphere_m: f64,
    troposphere_m: f64,
    zenith_ionosphere_m: Option<f64>,
}

impl Path {
    const UNKNOWN: Self = Self {
        direction: Direction { elevation_rad: f64::NAN, azimuth_rad: f64::NAN },
        ionosphere_m: 0.0,
        troposphere_m: 0.0,
        zenith_ionosphere_m: None,
    };

    fn new(environment: &Environment, observable: &Observable, sat_m: Vec3, time: GpsTime) -> Self {
        let Some(position_m) = environment.position_m else { return Self::UNKNOWN };
        let place = Geodetic::from_ecef(position_m);
        let direction = Direction::from_enu(place.enu_from_ecef() * (sat_m - position_m));
        let ionosphere_m = |direction| {
            // A model of zeros gives the delay at night, which every model has as its floor.
            let model = environment.ionosphere.unwrap_or_default();
            klobuchar_m(&model, place, direction, time, observable.sat.carrier_hz())
        };
        let is_modelled = environment.ionosphere.is_some()
            || environment.settings.ionosphere && is_dead_of_night(place, time);
        let humidity = environment.settings.humidity_percent / 100.0;
        let zenith = Direction { elevation_rad: std::f64::consts::FRAC_PI_2, azimuth_rad: 0.0 };
        Self {
            direction,
            ionosphere_m: f64::from(environment.settings.ionosphere) * ionosphere_m(direction),
            troposphere_m: f64::from(environment.settings.troposphere)
                * saastamoinen_m(place, direction.elevation_rad, humidity),
            zenith_ionosphere_m: is_modelled.then(|| ionosphere_m(zenith)),
        }
    }
}

pub struct SatelliteModel {
    orbit: CachedOrbit,
    /// The satellite's other signal, if the ephemeris is that one's.
    pub lender: Option<Sat>,
    /// When it last gave a usable measurement that was not faint.
    pub sound_s: f64,
    /// What is left of the step from the ephemeris before.
    changeover_m: f64,
    /// The fields that change slowly, as of the last refresh.
    slow: Measurement,
    ionosphere_rate_mps: f64,
    troposphere_rate_mps: f64,
}

impl SatelliteModel {
    /// The model that follows `before`, for an observable that finds that one stale.
    pub fn new(
        before: Option<&mut Self>,
        ephemeris: &Ephemeris,
        observable: &Observable,
        environment: &Environment,
    ) -> Self {
        let (given, ephemeris) = (ephemeris.sat(), &ephemeris.heard_on(observable.sat));
        let lender = Some(given).filter(|&given| given != ephemeris.sat());
        // A borrowed group delay is a metre off, so the step to the signal's own is no error to hide.
        let before = before.filter(|before| before.lender == lender);
        let same = before.as_ref().filter(|before| before.orbit.ephemeris() == ephemeris);
        let mut orbit = same.map_or_else(|| CachedOrbit::new(*ephemeris), |it| it.orbit.clone());
        let state = at_transmission(&mut orbit, observable);
        let changeover_m =
            before.zip(environment.position_m).map_or(0.0, |(before, position_m)| {
                let range_m =
                    |it: SatState| (it.position_m - position_m).norm() - it.clock_s * C_MPS;
                let step_m =
                    range_m(state) - range_m(at_transmission(&mut before.orbit, observable));
                before.changeover_at(observable.t_s) + step_m
            });

        let path = Path::new(environment, observable, state.position_m, observable.clock);
        let next_m = state.after(REFRESH_S).position_m;
        let next = Path::new(environment, observable, next_m, observable.clock + REFRESH_S);
        let rate_mps = |from_m: f64, to_m: f64| {
            ((to_m - from_m) / REFRESH_S).clamp(-MOST_DELAY_RATE_MPS, MOST_DELAY_RATE_MPS)
        };
        Self {
            orbit,
            lender,
            sound_s: f64::NEG_INFINITY,
            changeover_m: if changeover_m.abs() < LARGEST_CHANGEOVER_M {
                changeover_m
            } else {
                0.0
            },
            slow: slow_fields(ephemeris, observable, &path, environment),
            ionosphere_rate_mps: rate_mps(path.ionosphere_m, next.ionosphere_m),
            troposphere_rate_mps: rate_mps(path.troposphere_m, next.troposphere_m),
        }
    }

    /// Whether it still serves for `observable`.
    pub fn is_fresh(&self, observable: &Observable, environment: &Environment) -> bool {
        (observable.t_s - self.slow.t_s).abs() < REFRESH_S
            && self.slow.corrections == environment.corrections
            && self.slow.channel == observable.channel
    }

    pub fn measure(&mut self, observable: &Observable, settings: &Settings) -> Measurement {
        let state = at_transmission(&mut self.orbit, observable);
        let (slow, dt_s) = (&self.slow, observable.t_s - self.slow.t_s);
        let noise = settings.noise(observable, slow.elevation_deg.to_radians());
        let silent = observable.no_signal.is_set() && slow.usability == Usability::USABLE;
        if !silent && !observable.faint.is_set() && slow.usability == Usability::USABLE {
            self.sound_s = observable.t_s;
        }
        // RINEX 2 gives no frequency channels, so the Doppler was scaled as if on channel 0.
        let rescale = observable.sat.carrier_hz() / self.orbit.ephemeris().sat().carrier_hz();
        Measurement {
            t_s: observable.t_s,
            clock: observable.clock,
            interval_s: observable.interval_s,
            range_m: observable.range_m,
            range_error_m: observable.range_error_m,
            range_variance_m2: noise.range_m2,
            rate_mps: observable.rate_mps * rescale,
            rate_error_mps: observable.rate_error_mps,
            rate_variance_m2ps2: noise.rate_m2ps2,
            rate_lag_s: observable.rate_lag_s,
            cn0_dbhz: observable.cn0_dbhz,
            position_m: state.position_m.into(),
            velocity_mps: state.velocity_mps.into(),
            acceleration_mps2: state.acceleration_mps2.into(),
            clock_m: state.clock_s * C_MPS + self.changeover_at(observable.t_s),
            clock_rate_mps: state.clock_rate * C_MPS,
            ionosphere_m: slow.ionosphere_m + self.ionosphere_rate_mps * dt_s,
            troposphere_m: slow.troposphere_m + self.troposphere_rate_mps * dt_s,
            atmosphere_rate_mps: self.troposphere_rate_mps - self.ionosphere_rate_mps,
            usability: if silent { Usability::NO_SIGNAL } else { slow.usability },
            faint: observable.faint,
            smoothing_m: observable.smoothing_m,
            smoothed_count: observable.smoothed_count,
            wander_variance_m2: observable.wander_variance_m2,
            ..*slow
        }
    }

    fn changeover_at(&self, t_s: f64) -> f64 {
        self.changeover_m * (1.0 - (t_s - self.slow.t_s) / CHANGEOVER_S).max(0.0)
    }
}

/// The satellite when it sent the signal, with the group delay in its clock.
fn at_transmission(orbit: &mut CachedOrbit, observable: &Observable) -> SatState {
    let by_its_clock = orbit.state(sent(observable));
    let state = by_its_clock.after(-by_its_clock.clock_s);
    SatState { clock_s: state.clock_s - orbit.ephemeris().group_delay_s(), ..state }
}

/// What the satellite's clock read when it sent the signal. The receiver's clock error cancels.
pub fn sent(observable: &Observable) -> GpsTime {
    observable.clock - observable.range_m / C_MPS
}

fn slow_fields(
    ephemeris: &Ephemeris,
    observable: &Observable,
    path: &Path,
    environment: &Environment,
) -> Measurement {
    let Direction { elevation_rad, azimuth_rad } = path.direction;
    let biases = environment.settings.biases(
        observable.sat,
        ephemeris.accuracy_m(),
        elevation_rad,
        path.zenith_ionosphere_m,
    );
    let usability = if !ephemeris.is_healthy() {
        Usability::UNHEALTHY
    } else if elevation_rad.to_degrees() < environment.settings.mask_deg {
        Usability::BELOW_MASK
    } else {
        Usability::USABLE
    };
    Measurement {
        channel: observable.channel,
        sat: ephemeris.sat(),
        t_s: observable.t_s,
        bias_variance_m2: biases.own_m2,
        zenith_variance_m2: biases.zenith_m2,
        ionosphere_m: path.ionosphere_m,
        troposphere_m: path.troposphere_m,
        elevation_deg: elevation_rad.to_degrees(),
        azimuth_deg: azimuth_rad.to_degrees(),
        corrections: environment.corrections,
        usability,
        ..Measurement::default()
    }
}
