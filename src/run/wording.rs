//! A [`Summary`] in words, for the terminal and the report alike.

use std::fmt;

use super::{EstimatorResult, Satellite, Summary, Verdict};
use crate::score::{Score, Spread, TrackingScore};
use crate::text::{aligned, figure, percent};

/// An oscillator's error is shown if it does not round to zero.
const SHOWN_PPM: f64 = 0.005;
const NO_MODEL: &str = "only its night-time floor is removed: the model comes from GPS or --nav";

/// The closing summary of `lockloom run`.
impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let facts = self.facts().into_iter().map(|(name, value)| vec![name.into(), value]);
        write!(out, "{}\n{}", self.headline(), aligned(&facts.collect::<Vec<_>>()))?;
        // After a fix, those that were used need no comment.
        let has_fix = self.result == Verdict::Fix;
        let listed = self.satellites.iter().filter(|it| !has_fix || it.used_s == 0.0);
        let table = satellite_table(if has_fix { "Never used" } else { "Satellite" }, listed);
        if table.len() > 1 && self.rows != 1 {
            write!(out, "\n{}", aligned(&table))?;
        }
        if !self.advice.is_empty() {
            writeln!(out, "\n{}", self.advice.join("\n"))?;
        }
        Ok(())
    }
}

impl Summary {
    /// The verdict, in one sentence.
    pub(crate) fn headline(&self) -> String {
        let verdict = match (self.first_fix_s, &self.reason) {
            (Some(t_s), _) if self.rows == 1 => format!("One fix, at {t_s:.2} s"),
            (Some(t_s), _) => {
                format!("Fix from {t_s:.1} s, in {} of {} rows", self.fixes, self.rows)
            }
            (None, Some(reason)) => format!("No fix: {reason}"),
            (None, None) => "The pipeline makes no solutions, so there is no fix to judge".into(),
        };
        match (&self.failure, self.interrupted) {
            (Some(_), _) => format!("Failed after {:.1} s. {verdict}.", self.duration_s),
            (None, true) => format!("Interrupted after {:.1} s. {verdict}.", self.duration_s),
            (None, false) => format!("{verdict}."),
        }
    }

    /// The main figures, each with its name.
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts = Vec::new();
        if let Some(fix) = &self.last_fix {
            let (lat, lon, height) = (fix.lat_deg, fix.lon_deg, fix.height_m);
            facts.push(("Last fix", format!("{lat:.7}°, {lon:.7}°, {height:.1} m at {}", fix.utc)));
            let used = fix.used.iter().filter(|(_, count)| **count > 0);
            let used: Vec<_> = used.map(|(system, count)| format!("{count} {system}")).collect();
            facts.push(("From", used.join(", ")));
            if let Some([horizontal, vertical]) = fix.protection_levels_m.map(|it| it.map(figure)) {
                let levels = format!("{horizontal} m horizontally, {vertical} m vertically");
                facts.push(("Protected to", levels));
            }
            if fix.oscillator_ppm.abs() >= SHOWN_PPM {
                facts.push(("Oscillator", format!("{:+.2} ppm", fix.oscillator_ppm)));
            }
        }
        facts.extend(self.imu.iter().flat_map(|imu| imu.facts(self.rows)));
        facts.extend(self.trouble_facts());
        facts.extend(self.score.iter().flat_map(score_facts));
        facts.extend(self.estimators.iter().map(|it| ("Beside it", estimator_fact(it))));
        let (signal_s, elapsed_s) = (self.duration_s, self.elapsed_s);
        let decimals = if signal_s < 1.0 { 3 } else { 1 };
        facts.push(match signal_s == 0.0 && self.result == Verdict::Done {
            true => ("Took", format!("{elapsed_s:.1} s")),
            false => ("Processed", format!("{signal_s:.decimals$} s of input in {elapsed_s:.1} s")),
        });
        facts
    }

    /// What the receiver had to allow for, where there was anything.
    fn trouble_facts(&self) -> impl Iterator<Item = (&'static str, String)> {
        let offsets =
            self.carrier_offsets_hz.iter().map(|(system, hz)| format!("{system} {hz:+.1} Hz"));
        let rows = |count: u64| if count == 1 { "row" } else { "rows" };
        let doubts =
            self.doubts.iter().map(|(why, &count)| format!("{count} {}: {why}", rows(count)));
        let restarts =
            (self.restarts > 0).then(|| format!("{}; events.csv says when", self.restarts));
        let facts = [
            ("Carrier offset", offsets.collect::<Vec<_>>().join(", ")),
            ("Ionosphere", if self.lacks_ionosphere_model { NO_MODEL } else { "" }.into()),
            ("In doubt", doubts.collect::<Vec<_>>().join("; ")),
            ("Restarts", restarts.unwrap_or_default()),
        ];
        facts.into_iter().filter(|(_, text)| !text.is_empty())
    }

    /// The satellites as a table, with a header.
    pub(crate) fn satellite_table(&self) -> Vec<Vec<String>> {
        satellite_table("Satellite", &self.satellites)
    }
}

fn satellite_table<'a>(
    title: &str,
    satellites: impl IntoIterator<Item = &'a Satellite>,
) -> Vec<Vec<String>> {
    let header = [title, "State", "C/N0", "Elevation", "Used", "Read", "Lacks"].map(String::from);
    std::iter::once(header.to_vec()).chain(satellites.into_iter().map(satellite_row)).collect()
}

fn score_facts(score: &Score) -> Vec<(&'static str, String)> {
    let spread = |name, spread: Option<Spread>, unit| {
        let Spread { rms, median, p95, .. } = spread?;
        let [rms, median, p95] = [rms, median, p95].map(figure);
        Some((name, format!("{rms} {unit} RMS, median {median}, 95th percentile {p95}")))
    };
    let facts = [
        spread("Horizontal error", score.horizontal_m, "m"),
        spread("Vertical error", score.vertical_m, "m"),
        spread("Velocity error", score.velocity_mps, "m/s"),
        score.within_3_sigma.map(|share| ("Within 3 sigma", percent(share) + " of the fixes")),
        (score.wrong_fixes > 0)
            .then(|| ("Wrong fixes", format!("{} of {}", score.wrong_fixes, score.scored_fixes))),
        score.recovery_s.map(|time_s| ("Recovery", format!("{time_s:.1} s after the outage"))),
        score.tracking.as_ref().and_then(tracking_fact).map(|fact| ("Tracking jitter", fact)),
    ];
    facts.into_iter().flatten().collect()
}

fn tracking_fact(score: &TrackingScore) -> Option<String> {
    let [code, frequency] = [score.code_jitter_m?, score.frequency_jitter_hz?].map(figure);
    let phase = score.phase_jitter_deg.map(|deg| format!(", {}°", figure(deg))).unwrap_or_default();
    let (locked, slips) = (percent(score.phase_lock_share), score.cycle_slips);
    Some(format!("{code} m, {frequency} Hz{phase}; phase lock {locked}, cycle slips {slips}"))
}

fn estimator_fact(EstimatorResult { name, rows, fixes, score, .. }: &EstimatorResult) -> String {
    let mut fact = format!("`{name}`: a fix in {fixes} of {rows} rows");
    if let Some(Score {
        horizontal_m: Some(horizontal),
        vertical_m: Some(vertical),
        wrong_fixes,
        ..
    }) = score
    {
        let [horizontal, vertical] = [horizontal.rms, vertical.rms].map(figure);
        fact += &format!("; {horizontal} m RMS horizontally, {vertical} m vertically");
        fact.extend((*wrong_fixes > 0).then(|| format!("; {wrong_fixes} wrong")));
    }
    fact
}

fn satellite_row(satellite: &Satellite) -> Vec<String> {
    let parts = match ranges(&satellite.parts) {
        none if none.is_empty() => none,
        list => format!("{} {list}", satellite.parts_noun),
    };
    vec![
        satellite.label.clone(),
        satellite.state.clone(),
        satellite.cn0_dbhz.map_or_else(String::new, |cn0| format!("{cn0:.0} dB-Hz")),
        satellite.elevation_deg.map_or_else(String::new, |degrees| format!("{degrees:.0}°")),
        if satellite.used_s > 0.0 { format!("{:.1} s", satellite.used_s) } else { String::new() },
        parts,
        satellite.lacks.clone().unwrap_or_default(),
    ]
}

/// `1-3, 5`.
fn ranges(numbers: &[u32]) -> String {
    let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(", ")
}
