//! A fix from a few milliseconds of signal, for recordings too short to decode.

use std::ops::Range;

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_gnss::coarse_time::collective::{self, Candidate, Collective};
use lockloom_gnss::coarse_time::{self, Arrival, CoarseFix};
use lockloom_gnss::estimation::pairs::count_spacecraft;
use lockloom_gnss::orbit::{Ephemerides, Ephemeris};
use lockloom_gnss::signal::{L1_HZ, SatPattern, Selection};
use lockloom_gnss::{C_MPS, GpsTime, Sat, Vec3};
use lockloom_sdk::messages::{
    Baseband, Coverage, Event, EventKind, GlonassEphemeris, GpsEphemeris, Hint, Klobuchar,
    Obstacle, SearchResult, Solution, Status, ephemerides,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::assistance::wrong_time;
use crate::front_end::{Opening, Pool};

/// Searches this close together see the receiver in one place.
const SAME_PLACE_S: f64 = 0.25;
/// Collective detection is told of an oscillator's offset beyond this, which it might not reach by itself.
const FAR_OFFSET_HZ: f64 = 3e3;
/// Fewer satellites could not show which of their ranges is faulty.
const CHECKED_SATELLITES: usize = 7;

/// If the estimator never has a fix, makes one at the end: from all satellites' correlations with the
/// first 60 ms together, or from the searches' code delays. It needs ephemerides, the time to about 10 s
/// and the place to about 50 km.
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

pub struct CoarseTimeFix {
    settings: Settings,
    ephemerides: Ephemerides,
    ionosphere: Option<Klobuchar>,
    hint: Hint,
    /// The satellites that were lately found together, and the most that ever were.
    latest: Vec<SearchResult>,
    fullest: Vec<SearchResult>,
    is_needless: bool,
    /// Whether the estimator has found that the tracked ranges disagree.
    has_seen_fault: bool,
    opening: Opening,
    /// The signals that the samples hold, and whether any of them has Dopplers without a sign.
    covered: Vec<Sat>,
    is_folded: bool,
    pool: Pool,
}

ports! {
    CoarseTimeFix {
        in results: SearchResult, optional gps: GpsEphemeris, optional glonass: GlonassEphemeris,
            optional ionosphere: Klobuchar, optional hints: Hint, optional solutions: Solution,
            optional ephemerides: GpsEphemeris, optional baseband: Baseband, optional coverage: Coverage,
            optional folded_coverage: Coverage;
        out solutions: Solution, events: Event;
    }
}

impl Block for CoarseTimeFix {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        Ok(Self {
            settings,
            ephemerides: Ephemerides::default(),
            ionosphere: None,
            hint: Hint::default(),
            latest: Vec::new(),
            fullest: Vec::new(),
            is_needless: false,
            has_seen_fault: false,
            opening: Opening::new(collective::LONGEST_S),
            covered: Vec::new(),
            is_folded: false,
            pool: Pool(context.workers.clone()),
        })
    }

    fn work(&mut self, input: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        self.is_needless |= input.solutions.iter().any(|solution| solution.status == Status::FIX);
        if self.is_needless {
            return Ok(());
        }
        self.has_seen_fault |= input.solutions.iter().any(|it| it.obstacle == Obstacle::RESIDUALS);
        self.ephemerides.extend(ephemerides(&input.gps, &input.glonass, &input.ephemerides));
        self.ionosphere = input.ionosphere.last().copied().or(self.ionosphere);
        self.hint.update(&input.hints);
        self.covered.extend(input.coverage.iter().chain(input.folded_coverage).map(|it| it.sat));
        self.is_folded |= !input.folded_coverage.is_empty();
        if self.hint.time_and_place().is_some() {
            self.opening.push(input.baseband)?;
        }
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
        if self.is_needless {
            return Ok(());
        }
        let first_s = self.fullest.iter().map(|result| result.start_s).reduce(f64::min);
        let searched = first_s.map(|t_s| (t_s, self.solve(t_s)));
        let collected = self.opening.close().map(|window_s| self.collect(window_s));
        let is_collective = is_better(&collected, &searched);
        let Some((t_s, outcome)) = (if is_collective { collected } else { searched }) else {
            let detail = "no coarse-time fix: it needs ephemerides (--nav), the time to 10 s (--time) and the \
                          place to 50 km (--near)";
            output
                .events
                .extend(self.is_folded.then(|| Event::new(0.0, EventKind::WARNING, detail)));
            return Ok(());
        };
        match outcome.and_then(|fix| self.checked(fix)) {
            Ok(fix) => {
                let used = count_spacecraft(fix.used.iter().copied());
                let late_s = self.hint.time + t_s - fix.time;
                let source = match is_collective {
                    true => format!("{used} satellites, detected together"),
                    false => format!("{used} of {} satellites", self.found()),
                };
                let text = format!(
                    "a coarse-time fix from {source}; the time given was {late_s:+.2} s off"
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

    /// Refuses a fix that could hide a fault which is known to be there.
    fn checked(&self, fix: CoarseFix) -> Result<CoarseFix, String> {
        let used = count_spacecraft(fix.used.iter().copied());
        if self.has_seen_fault && used < CHECKED_SATELLITES {
            return Err(format!(
                "the tracked ranges disagree, and {used} satellites cannot tell which is faulty"
            ));
        }
        Ok(fix)
    }

    /// The fix from all signals together, with the instant that it is for.
    fn collect(&self, window_s: Range<f64>) -> Attempt {
        let t_s = window_s.start.midpoint(window_s.end);
        let fix = self.time_and_place(t_s).and_then(|(time, near_m)| {
            let mut collective = Collective::new(window_s, time, near_m);
            let candidate = |&sat: &Sat| {
                Some(Candidate { ephemeris: self.usable(sat, time, near_m)?, history: self.opening.get(sat)? })
            };
            collective.candidates = self.covered.iter().filter_map(candidate).collect();
            collective.ionosphere = self.ionosphere;
            // The sky's own Dopplers are within that reach, and mostly cancel.
            let at_l1_hz = self.fullest.iter().map(|it| it.doppler_hz * L1_HZ / it.sat.carrier_hz());
            let offset_hz = lockloom_gnss::survey::middle_hz(at_l1_hz);
            collective.offset_hz = if offset_hz.abs() > FAR_OFFSET_HZ { offset_hz } else { 0.0 };
            let mut fix = collective.solve(&self.pool).map_err(|failure| {
                let count = count_spacecraft(collective.candidates.iter().map(|it| it.ephemeris.sat()));
                format!("{failure} ({count} satellites have a healthy ephemeris and are above the mask there)")
            })?;
            if self.is_folded {
                fix.velocity_mps.fill(f64::NAN);
                fix.velocity_covariance_m2ps2.fill(f64::NAN);
            }
            Ok(fix)
        });
        (t_s, fix)
    }

    /// The ephemeris of a PRN or frequency channel, if it is to be used.
    fn usable(&self, sat: Sat, time: GpsTime, near_m: Vec3) -> Option<Ephemeris> {
        let ephemeris = self.ephemerides.visible(sat, time, near_m)?.heard_on(sat);
        let sine = (ephemeris.state(time).position_m - near_m).normalize().dot(&near_m.normalize());
        let Settings { mask_deg, sats, exclude } = &self.settings;
        let is_wanted = Selection::new(sats, exclude).holds(ephemeris.sat());
        (is_wanted && ephemeris.is_healthy() && sine >= mask_deg.to_radians().sin())
            .then_some(ephemeris)
    }

    /// The rough ones at `t_s`, or what is lacking.
    fn time_and_place(&self, t_s: f64) -> Result<(GpsTime, Vec3), String> {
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
        Ok((time, near_m))
    }

    /// The fix from the searches' finds.
    fn solve(&self, t_s: f64) -> Result<CoarseFix, String> {
        let (time, near_m) = self.time_and_place(t_s)?;
        let arrival = |&SearchResult { sat, start_s, doppler_hz, cn0_dbhz, .. }: &SearchResult| {
            let ephemeris = self.usable(sat, time, near_m)?;
            Some(Arrival { ephemeris, start_s: start_s - t_s, doppler_hz, cn0_dbhz })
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

/// An instant, and its fix or why there is none.
type Attempt = (f64, Result<CoarseFix, String>);

/// Whether the collective attempt is the one to tell of. The searches' finds reach further in place and in
/// speed, and say more of why they fail.
fn is_better(collected: &Option<Attempt>, searched: &Option<Attempt>) -> bool {
    match (collected, searched) {
        (Some((_, Ok(own))), Some((_, Ok(other)))) => own.used.len() >= other.used.len(),
        (Some((_, Ok(_))), _) | (Some(_), None) => true,
        _ => false,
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
