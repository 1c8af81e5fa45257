//! The numbers that a run may have, as `results.csv` names them.

use super::experiment::Lock;
use super::integrity::COUNTS;
use super::record::Record;
use crate::report::Quantity;
use crate::score::Score;

/// A number that is averaged over seeds.
pub struct Measure {
    pub column: &'static str,
    /// What a figure calls it.
    words: &'static str,
    /// A share, from 0 to 1, is shown in "%".
    unit: &'static str,
    /// Its heading in a printed table.
    pub heading: &'static str,
    of: fn(&Score) -> Option<f64>,
}

const fn measure(
    column: &'static str,
    words: &'static str,
    unit: &'static str,
    heading: &'static str,
    of: fn(&Score) -> Option<f64>,
) -> Measure {
    Measure { column, words, unit, heading, of }
}

#[rustfmt::skip]
pub static OF_SOLUTION: [Measure; 15] = [
    measure("horizontal_rms_m", "Horizontal RMS error", "m", "horizontal m", |it| Some(it.horizontal_m?.rms)),
    measure("horizontal_median_m", "Median horizontal error", "m", "median m", |it| Some(it.horizontal_m?.median)),
    measure("horizontal_p95_m", "Horizontal error, 95th percentile", "m", "95th m", |it| Some(it.horizontal_m?.p95)),
    measure("vertical_rms_m", "Vertical RMS error", "m", "vertical m", |it| Some(it.vertical_m?.rms)),
    measure("vertical_median_m", "Median vertical error", "m", "vertical median m", |it| Some(it.vertical_m?.median)),
    measure("vertical_p95_m", "Vertical error, 95th percentile", "m", "vertical 95th m", |it| Some(it.vertical_m?.p95)),
    measure("velocity_rms_mps", "Velocity RMS error", "m/s", "velocity m/s", |it| Some(it.velocity_mps?.rms)),
    measure("velocity_p95_mps", "Velocity error, 95th percentile", "m/s", "95th m/s", |it| Some(it.velocity_mps?.p95)),
    measure("with_coast_rms_m", "Horizontal RMS error with coasting", "m", "with coast m", |it| Some(it.horizontal_with_coast_m?.rms)),
    measure("with_coast_p95_m", "Error with coasting, 95th percentile", "m", "with coast 95th m", |it| Some(it.horizontal_with_coast_m?.p95)),
    measure("worst_m", "Greatest error", "m", "worst m", |it| it.worst_m),
    measure("availability", "Rows with a fix", "%", "fix %", |it| Some(it.availability)),
    measure("lock_share", "Time with a signal held", "%", "tracked %", |it| Some(it.lock_share)),
    measure("recovery_s", "Time to recover", "s", "recovery s", |it| it.recovery_s),
    measure("within_3_sigma", "Fixes within 3σ", "%", "3 sigma %", |it| it.within_3_sigma),
];

#[rustfmt::skip]
pub static OF_TRACKING: [Measure; 5] = [
    measure("code_jitter_m", "Code jitter", "m", "code m", |it| it.tracking?.code_jitter_m),
    measure("phase_jitter_deg", "Phase jitter", "°", "phase °", |it| it.tracking?.phase_jitter_deg),
    measure("frequency_jitter_hz", "Frequency jitter", "Hz", "frequency Hz", |it| it.tracking?.frequency_jitter_hz),
    measure("cycle_slips", "Cycle slips in a run", "", "slips", |it| Some(it.tracking?.cycle_slips as f64)),
    measure("phase_lock_share", "Time in phase lock", "%", "phase lock %", |it| Some(it.tracking?.phase_lock_share)),
];

/// `results.csv` has it among the counts, which are summed and not averaged.
static WRONG_FIXES: Measure =
    measure("wrong_fixes", "Wrong fixes in a run", "", "wrong", |it| Some(it.wrong_fixes as f64));

/// Those of the printed table, unless the experiment names its own.
pub const USUALLY_SHOWN: [&str; 8] = [
    "horizontal_rms_m",
    "horizontal_p95_m",
    "vertical_rms_m",
    "velocity_rms_mps",
    "availability",
    "lock_share",
    "recovery_s",
    "within_3_sigma",
];

impl Measure {
    pub fn all() -> impl Iterator<Item = &'static Self> + Clone {
        OF_SOLUTION.iter().chain(&OF_TRACKING)
    }

    /// Those that an experiment may name.
    pub fn drawable() -> impl Iterator<Item = &'static Self> {
        Self::all().chain([&WRONG_FIXES])
    }

    pub fn named(column: &str) -> Option<&'static Self> {
        Self::drawable().find(|measure| measure.column == column)
    }

    pub fn in_run(&self, record: &Record) -> Option<f64> {
        record.score.as_ref().and_then(self.of).filter(|value| value.is_finite())
    }

    /// The least and the most that it can be.
    pub fn bounds(&self) -> [f64; 2] {
        [0.0, if self.unit == "%" { 1.0 } else { f64::INFINITY }]
    }

    /// What it is multiplied by to be shown.
    pub fn factor(&self) -> f64 {
        if self.unit == "%" { 100.0 } else { 1.0 }
    }

    pub fn quantity(&self) -> Quantity {
        Quantity { words: self.words.into(), unit: self.unit }
    }
}

/// One run's cells of `results.csv`, from `result` on, each with its column. Only a run that
/// `has_truth` can be said to hold lock.
pub fn cells(record: &Record, lock: &Lock, has_truth: bool) -> Vec<(&'static str, String)> {
    let locked = has_truth.then(|| u8::from(record.holds(lock)).to_string());
    let measured = |measure: &Measure| {
        let decimals = if measure.unit.is_empty() { 0 } else { 4 };
        (
            measure.column,
            measure.in_run(record).map(|it| format!("{it:.decimals$}")).unwrap_or_default(),
        )
    };
    let mut cells = vec![
        ("result", record.verdict().into()),
        ("locked", locked.unwrap_or_default()),
        ("first_fix_s", number(record.first_fix_s)),
    ];
    cells.extend(OF_SOLUTION.iter().map(measured));
    cells.push(("detail", record.failure.clone().or(record.reason.clone()).unwrap_or_default()));
    cells.extend(COUNTS.map(|count| (count.column, count.text([record]))));
    cells.extend(OF_TRACKING.iter().map(measured));
    cells
}

/// The names of those cells.
pub fn columns() -> impl Iterator<Item = &'static str> {
    cells(&Record::default(), &Lock::default(), false).into_iter().map(|(column, _)| column)
}

pub fn number(value: Option<f64>) -> String {
    value.map(|value| format!("{value:.4}")).unwrap_or_default()
}
