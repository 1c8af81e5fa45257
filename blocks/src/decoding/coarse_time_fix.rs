//! A fix from the search alone, for recordings too short to decode.

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_gnss::coarse_time::{self, Arrival, CoarseFix};
use lockloom_gnss::estimation::pairs::count_spacecraft;
use lockloom_gnss::orbit::Ephemerides;
use lockloom_gnss::signal::{SatPattern, Selection};
use lockloom_gnss::{C_MPS, Vec3};
use lockloom_sdk::messages::{
    Event, EventKind, GlonassEphemeris, GpsEphemeris, Hint, Klobuchar, SearchResult, Solution,
    Status, ephemerides,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::assistance::wrong_time;

/// Searches this close together see the receiver in one place.
const SAME_PLACE_S: f64 = 0.25;

/// If the estimator never has a fix, makes one at the end from the searches' code delays. It needs
/// ephemerides, the time to about 10 s and the place to about 50 km.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Satellites below this elevation are left out.
    #[schemars(range(min = 0.0, max = 90.0))]
    mask_deg: f64,
    /// Only these satellites or systems, such as ["G01", "glonass"]; if there are none, all.
    sats: Vec<SatPattern>,
    /// Not these.
    exclude: Vec<SatPattern>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { mask_deg: 5.0, sats: Vec::new(), exclude: Vec::new() }
    }
}

#[derive(Default)]
pub struct CoarseTimeFix {
    settings: Settings,
    ephemerides: Ephemerides,
    ionosphere: Option<Klobuchar>,
    hint: Hint,
    /// The satellites that were lately found together, and the most that ever were.
    latest: Vec<SearchResult>,
    fullest: Vec<SearchResult>,
    is_needless: bool,
}

ports! {
    CoarseTimeFix {
        in results: SearchResult, optional gps: GpsEphemeris, optional glonass: GlonassEphemeris,
            optional ionosphere: Klobuchar, optional hints: Hint, optional solutions: Solution,
            optional ephemerides: GpsEphemeris;
        out solutions: Solution, events: Event;
    }
}

impl Block for CoarseTimeFix {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        Ok(Self { settings, ..Self::default() })
    }

    fn work(&mut self, input: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        self.is_needless |= input.solutions.iter().any(|solution| solution.status == Status::FIX);
        if self.is_needless {
            return Ok(());
        }
        self.ephemerides.extend(ephemerides(&input.gps, &input.glonass, &input.ephemerides));
        self.ionosphere = input.ionosphere.last().copied().or(self.ionosphere);
        self.hint = input.hints.last().copied().unwrap_or(self.hint);
        for result in input.results.iter().filter(|result| result.found.is_set()) {
            self.latest.retain(|it| {
                it.sat != result.sat && (result.start_s - it.start_s).abs() < SAME_PLACE_S
            });
            self.latest.push(*result);
            if self.latest.len() > self.fullest.len() {
                self.fullest.clone_from(&self.latest);
            }
        }
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        let first_s = self.fullest.iter().map(|result| result.start_s).reduce(f64::min);
        let Some(t_s) = first_s.filter(|_| !self.is_needless) else { return Ok(()) };
        match self.solve(t_s) {
            Ok(fix) => {
                let (used, found) = (count_spacecraft(fix.used.iter().copied()), self.found());
                let late_s = self.hint.time + t_s - fix.time;
                let text = format!(
                    "a coarse-time fix from {used} of {found} satellites; the time given was \
                     {late_s:+.2} s off"
                );
                output.events.push(Event::new(t_s, EventKind::NOTE, text));
                let warning = wrong_time(late_s, fix.time);
                output.events.extend(warning.map(|text| Event::new(t_s, EventKind::WARNING, text)));
                output.solutions.push(solution(t_s, &fix));
            }
            Err(reason) => {
                // Only a user who tried for such a fix needs to hear why it failed.
                let was_meant = self.hint.has_position.is_set();
                let kind = if was_meant { EventKind::WARNING } else { EventKind::NOTE };
                output.events.push(Event::new(t_s, kind, format!("no coarse-time fix: {reason}")));
            }
        }
        Ok(())
    }
}

impl CoarseTimeFix {
    fn found(&self) -> usize {
        count_spacecraft(self.fullest.iter().map(|result| result.sat))
    }

    fn solve(&self, t_s: f64) -> Result<CoarseFix, String> {
        let Hint { time, has_time, date_only, has_position, .. } = self.hint;
        let needs = [
            (self.ephemerides.is_empty(), "ephemerides (--nav)"),
            (!has_time.is_set() || date_only.is_set(), "the time to 10 s (--time)"),
            (!has_position.is_set(), "the place to 50 km (--near)"),
        ];
        let lacking: Vec<_> = needs.iter().filter(|need| need.0).map(|need| need.1).collect();
        if !lacking.is_empty() {
            return Err(format!("it needs {}", lacking.join(" and ")));
        }
        let (time, near_m) = (time + t_s, Vec3::from(self.hint.position_m));
        if !self.ephemerides.iter().any(|set| set.covers(time)) {
            return Err(format!(
                "no ephemeris covers {:.0}; check --nav and --time",
                time.to_utc()
            ));
        }

        let least_sine = self.settings.mask_deg.to_radians().sin();
        let arrival = |&SearchResult { sat, start_s, doppler_hz, cn0_dbhz, .. }: &SearchResult| {
            let ephemeris = self.ephemerides.visible(sat, time, near_m)?.heard_on(sat);
            let sine =
                (ephemeris.state(time).position_m - near_m).normalize().dot(&near_m.normalize());
            let arrival = Arrival { ephemeris, start_s: start_s - t_s, doppler_hz, cn0_dbhz };
            let is_wanted =
                Selection::new(&self.settings.sats, &self.settings.exclude).holds(ephemeris.sat());
            (is_wanted && ephemeris.is_healthy() && sine >= least_sine).then_some(arrival)
        };
        let arrivals: Vec<_> = self.fullest.iter().filter_map(arrival).collect();
        coarse_time::solve(&arrivals, time, near_m, self.ionosphere.as_ref()).map_err(|failure| {
            let usable = count_spacecraft(arrivals.iter().map(|it| it.ephemeris.sat()));
            let found = self.found();
            format!(
                "{failure} ({usable} of the {found} found have a healthy ephemeris and are above \
                 the mask at the time and place given)"
            )
        })
    }
}

fn solution(t_s: f64, fix: &CoarseFix) -> Solution {
    let mut solution = Solution {
        t_s,
        clock: fix.time,
        position_m: fix.position_m.into(),
        velocity_mps: fix.velocity_mps.into(),
        clock_drift_mps: fix.drift_mps,
        position_covariance_m2: fix.position_covariance_m2.into(),
        velocity_covariance_m2ps2: fix.velocity_covariance_m2ps2.into(),
        bias_variance_m2: (C_MPS * fix.time_sigma_s).powi(2),
        drift_variance_m2ps2: fix.drift_variance_m2ps2,
        pdop: fix.pdop,
        status: Status::FIX,
        ..Solution::default()
    };
    solution.set_used(fix.used.iter().copied());
    solution
}
