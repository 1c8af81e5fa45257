//! The instants at which results are written.

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_sdk::messages::{Obstacle, Solution, Status, Tick};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How long a row waits for a later solution. Solutions lag the samples by up to 0.1 s, and the
/// `integrity` block holds them for longer than that again.
const PATIENCE_S: f64 = 0.45;
/// How far a solution may be carried and still be called a fix: this long, or so many times the
/// time between solutions if that is longer.
const REACH_S: f64 = 0.2;
const REACH_PACES: f64 = 1.5;
/// The longest time between solutions that is taken for the estimator's own pace.
const SLOWEST_PACE_S: f64 = 2.0;
/// The acceleration that is allowed for when the last position is carried on.
const UNSEEN_ACCELERATION_MPS2: f64 = 1.0;
/// Allow for the rounding of an instant, and of its place on the grid.
const ROUNDING_S: f64 = 1e-9;
const ROUNDING_ROWS: f64 = 1e-6;

/// Turns solutions at any rate into rows at a steady one. `solutions` has the rows from the first
/// fix on; `instants` has every row, those without a solution too.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Rows a second, on a grid that starts at the first sample; 0 for every solution as it is.
    #[schemars(range(min = 0.0, max = 1000.0))]
    rate_hz: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { rate_hz: 10.0 }
    }
}

pub struct Rows {
    rate_hz: f64,
    /// The grid index of the next row; unknown until the first tick.
    next: Option<i64>,
    /// The end of the input so far.
    end_s: f64,
    latest: Option<Solution>,
    /// The time between the last two solutions.
    pace_s: f64,
    /// The last solution that had a position.
    carried: Option<Solution>,
    first_fix: Option<Solution>,
    sent_position: bool,
}

ports! {
    Rows {
        in solutions: Solution, ticks: Tick;
        out solutions: Solution, instants: Solution;
    }
}

impl Block for Rows {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        Ok(Self {
            rate_hz: settings.rate_hz,
            next: None,
            end_s: 0.0,
            latest: None,
            pace_s: 0.0,
            carried: None,
            first_fix: None,
            sent_position: false,
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for tick in input.ticks {
            self.next.get_or_insert((tick.start_s * self.rate_hz - ROUNDING_ROWS).ceil() as i64);
            self.end_s = tick.end_s;
        }
        for solution in input.solutions {
            self.send_until(solution.t_s, Some(solution), &mut output);
            self.take(solution);
            if self.rate_hz == 0.0 {
                self.send(self.row(solution.t_s, None), &mut output);
            }
        }
        self.send_until(self.end_s - PATIENCE_S, None, &mut output);
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        match self.first_fix {
            // A coarse-time fix, or a fix in the input's last moment.
            Some(fix) if !self.sent_position => self.send(fix, &mut output),
            _ => self.send_until(self.end_s, None, &mut output),
        }
        Ok(())
    }
}

impl Rows {
    fn take(&mut self, solution: &Solution) {
        let step_s = self.latest.map_or(0.0, |latest| solution.t_s - latest.t_s);
        if step_s > 0.0 && step_s <= SLOWEST_PACE_S {
            self.pace_s = step_s;
        }
        if solution.status == Status::FIX {
            self.first_fix.get_or_insert(*solution);
        }
        if self.first_fix.is_some() && solution.status != Status::NONE {
            self.carried = Some(*solution);
        }
        self.latest = Some(*solution);
    }

    /// Sends the rows of the grid that lie before `limit_s`.
    fn send_until(&mut self, limit_s: f64, later: Option<&Solution>, output: &mut Outputs<Self>) {
        while let Some(index) = self.next.filter(|_| self.rate_hz > 0.0) {
            let t_s = index as f64 / self.rate_hz;
            if t_s >= limit_s - ROUNDING_S {
                break;
            }
            self.send(self.row(t_s, later), output);
            self.next = Some(index + 1);
        }
    }

    fn send(&mut self, row: Solution, output: &mut Outputs<Self>) {
        output.instants.push(row);
        if row.status != Status::NONE {
            output.solutions.push(row);
            self.sent_position = true;
        }
    }

    /// The row for an instant that lies between the latest solution and a `later` one.
    fn row(&self, t_s: f64, later: Option<&Solution>) -> Solution {
        let distance_s = |solution: &Solution| (solution.t_s - t_s).abs();
        let carried = self.carried.filter(|_| self.sent_position || self.has_fix_by(t_s));
        let nearest = (self.latest.iter().chain(carried.and(later)))
            .min_by(|a, b| distance_s(a).total_cmp(&distance_s(b)))
            .filter(|solution| distance_s(solution) <= REACH_S.max(REACH_PACES * self.pace_s));
        let obstacle = nearest.map_or(Obstacle::TOO_FEW, |solution| solution.obstacle);
        match (carried, nearest) {
            (None, _) => Solution { t_s, obstacle, ..Default::default() },
            (Some(_), Some(nearest)) if nearest.status != Status::NONE => nearest.at(t_s),
            (Some(carried), _) => Solution { obstacle, ..coast(carried, t_s) },
        }
    }

    fn has_fix_by(&self, t_s: f64) -> bool {
        self.first_fix.is_some_and(|fix| fix.t_s <= t_s + ROUNDING_S)
    }
}

/// Carries a solution on at constant velocity, with an uncertainty that grows.
fn coast(last: Solution, t_s: f64) -> Solution {
    let age_s = t_s - last.t_s;
    let mut row = Solution { acceleration_mps2: [0.0; 3], ..last }.at(t_s);
    for axis in 0..3 {
        let velocity_variance = last.velocity_covariance_m2ps2[axis][axis];
        let unseen_mps = UNSEEN_ACCELERATION_MPS2 * age_s;
        row.velocity_covariance_m2ps2[axis][axis] += unseen_mps.powi(2);
        row.position_covariance_m2[axis][axis] +=
            (velocity_variance + (unseen_mps / 2.0).powi(2)) * age_s.powi(2);
    }
    // An estimator without rates has no velocity to carry the position by.
    if row.position_m.iter().any(|coordinate| !coordinate.is_finite()) {
        (row.position_m, row.clock_bias_m) = (last.position_m, last.clock_bias_m);
    }
    row.set_used([]);
    row.attitude_sigmas_deg = [0.0; 3];
    Solution { status: Status::COAST, pdop: 0.0, hpl_m: 0.0, vpl_m: 0.0, ..row }
}
