//! What a probe found, in words and as JSON.

use lockloom_formats::recording::{Format, Stream, format_hz};
use serde_json::{Value, json};

use super::levels::{Levels, Spectrum};
use super::signals::Signals;
use super::verdict::{Proposal, Verdict};
use crate::acquire::Satellite;
use crate::acquire::excerpt::{SKY_HZ, middle_hz};
use crate::text::rounded;

const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const SPECTRUM_COLUMNS: usize = 64;

/// The findings on one stream.
#[derive(Debug, Default)]
pub struct Report {
    /// What flags or metadata say it is.
    pub declared: Option<Stream>,
    /// Of the stream as declared, or else as found, or else as the likeliest format.
    pub levels: Option<Levels>,
    pub verdict: Verdict,
    /// Whether the verdict comes from a blind search, and is not the declared reading.
    pub is_blind: bool,
    /// Whether the declared reading shows satellites too, but less well.
    pub is_outdone: bool,
    pub worth_trying: Vec<Format>,
    pub remarks: Vec<String>,
}

impl Report {
    /// The reading that was confirmed, or else the declared one.
    fn stream(&self) -> Option<&Stream> {
        self.verdict.confirmed().map(|it| &it.stream).or(self.declared.as_ref())
    }

    /// The satellites under the reading that was confirmed.
    fn signals(&self) -> Option<&Signals> {
        self.verdict.signals.as_ref().filter(|_| self.verdict.is_confirmed())
    }

    fn flags(&self) -> Option<String> {
        self.verdict.confirmed()?.flags()
    }

    pub fn satellites(&self) -> Vec<Satellite> {
        let of = |signals: &Signals| {
            signals.found.iter().map(|it| Satellite::new(it, signals.from_s)).collect()
        };
        self.verdict.signals.as_ref().map_or(Vec::new(), of)
    }

    pub fn json(&self) -> Value {
        let (stream, signals) = (self.stream(), self.signals());
        json!({
            "format": stream.and_then(Stream::format).map(|format| format.to_string()),
            "rate_hz": stream.map(|stream| stream.rate_hz),
            "if_hz": stream.map(|stream| stream.if_hz),
            "inverted": signals.and_then(Signals::inverted),
            "warnings": self.warnings(),
            "stream": stream.map(|stream| &stream.id),
            "center_hz": stream.map(|stream| stream.center_hz),
            "duration_s": stream.and_then(Stream::duration_s),
            "flags": self.flags(),
            "rivals": self.verdict.rivals().iter().map(Proposal::json).collect::<Vec<_>>(),
            "satellites": self.satellites(),
            "gaps": signals.map(|signals| &signals.gaps),
            "levels": self.levels,
        })
    }

    pub fn text(&self) -> String {
        let mut rows = Vec::new();
        if let Some(declared) = &self.declared {
            rows.push(("Declared", format!("stream `{}`: {declared}", declared.id)));
        }
        if let Some((signals, stream)) = self.signals().zip(self.stream()) {
            rows.push(("Confirmed", stream.to_string()));
            let mirroring = signals.inverted().map(|it| if it { "mirrored" } else { "upright" });
            rows.push(("Mirroring", mirroring.unwrap_or("cannot be told").into()));
            let (count, from_s, to_s) = (signals.gaps.len(), signals.from_s, signals.to_s);
            rows.push(("Gaps", format!("{count} from {from_s:.3} to {to_s:.3} s")));
        }
        rows.extend(self.verdict.rivals().iter().map(|it| ("Possible", it.stream.to_string())));
        if let Some(levels) = &self.levels {
            rows.push(("Levels", statistics(levels)));
            rows.push(("Histogram", histogram(levels)));
        }
        if let Some(levels) = self.levels.as_ref().filter(|_| self.stream().is_some()) {
            let tone = |(hz, db): &(f64, f64)| format!("{} (+{db:.0} dB)", format_hz(*hz));
            let tones: Vec<_> = levels.tones.iter().map(tone).collect();
            rows.push(("Spectrum", spectrum(&levels.spectrum)));
            rows.push(("Tones", if tones.is_empty() { "none".into() } else { tones.join(", ") }));
        }
        let mut text: String =
            rows.iter().map(|(name, row)| format!("{name:<10} {row}\n")).collect();
        if self.verdict.signals.is_some() {
            text += &format!("\n{}", Satellite::table(&self.satellites()));
        }
        let mut closing: Vec<_> =
            self.warnings().iter().map(|it| format!("warning: {it}\n")).collect();
        if let Some(flags) = self.flags().filter(|_| self.declared.is_none()) {
            closing.push(format!("Use: {flags}\n"));
        }
        if closing.is_empty() { text } else { format!("{text}\n{}", closing.concat()) }
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings: Vec<_> = self.conclusion().into_iter().collect();
        warnings.extend(self.remarks.iter().cloned());
        warnings.extend(self.levels.iter().flat_map(|levels| levels.faults.clone()));
        let Some(signals) = self.signals() else { return warnings };
        if self.is_blind {
            warnings.extend(self.verdict.reservations());
        }
        warnings.extend(signals.faults());
        if signals.mirrored.is_none() {
            warnings.push(
                "The recording is too short, or has too few strong satellites, to tell whether \
                 its spectrum is mirrored. If satellites are tracked but give no fix, try the \
                 same flags with and without --inverted."
                    .into(),
            );
        }
        let offset_hz = middle_hz(&signals.found);
        if offset_hz.abs() > SKY_HZ / 2.0 {
            let (khz, ppm) = (offset_hz / 1e3, 1e6 * offset_hz.abs() / signals.stream.center_hz);
            warnings.push(format!(
                "The Dopplers share an offset of about {khz:+.0} kHz: the oscillator is {ppm:.0} ppm off."
            ));
        }
        warnings
    }

    /// For someone who looked for satellites in this stream and found none.
    pub fn advice(&self) -> Vec<String> {
        let mut lines = self.warnings();
        match (self.signals(), &self.levels) {
            (Some(signals), _) if !self.is_blind => {
                let (count, at_s) = (signals.found.len(), signals.from_s);
                lines.push(format!("A short search does find {count} satellites at {at_s:.1} s."));
            }
            (_, Some(levels)) => {
                lines.push(format!("Sample statistics: {}.", statistics(levels)));
                lines.push(format!("Level histogram: {}", histogram(levels)));
            }
            _ => {}
        }
        lines
    }

    /// What became of the blind search.
    fn conclusion(&self) -> Option<String> {
        let declared = self.declared.as_ref().map(|stream| format!(" as {stream}"));
        if let Some(doubt) = self.verdict.doubt() {
            return Some(doubt);
        }
        let Some((signals, best)) = self.signals().zip(self.verdict.confirmed()) else {
            let names: Vec<_> = self.worth_trying.iter().map(Format::to_string).collect();
            let formats =
                (!names.is_empty()).then(|| format!(" The values suit {} best.", names.join(", ")));
            return Some(format!(
                "Nothing confirmed: no satellite shows{}, nor under any other reading that was \
                 tried. Suspect the format, the rate and the IF; or there is no signal (antenna, \
                 its power, the tuning), or too little of it.{}",
                declared.unwrap_or_default(),
                formats.unwrap_or_default()
            ));
        };
        let (old, stream) = (self.declared.as_ref(), &best.stream);
        let Some(old) = old.filter(|_| self.is_blind) else {
            return best.input.is_err().then(|| format!("It reads best as {}.", best.advice()));
        };
        let differences = [
            ("format", old.format() != stream.format()),
            ("rate", old.rate_hz != stream.rate_hz),
            ("IF", old.if_hz != stream.if_hz),
            ("centre frequency", old.center_hz != stream.center_hz),
            ("mirroring", old.inverted != stream.inverted),
        ];
        let wrong: Vec<_> = differences.iter().filter(|it| it.1).map(|it| it.0).collect();
        let (declared, wrong) = (declared.unwrap_or_default(), wrong.join(" and "));
        let advice = best.advice();
        (!wrong.is_empty()).then(|| match self.is_outdone {
            true => format!(
                "Satellites show{declared}, but they are stronger with another {wrong}: {advice}."
            ),
            false => format!(
                "Nothing confirmed{declared}, but {} satellites with another {wrong}: {advice}.",
                signals.found.len()
            ),
        })
    }
}

/// Four significant digits.
fn short(number: f64) -> String {
    match number.abs() {
        0.0 | 1e-4..1e7 => {
            rounded(number, 3 - number.abs().max(1e-4).log10().floor() as i32).to_string()
        }
        _ => format!("{number:.3e}"),
    }
}

fn statistics(levels: &Levels) -> String {
    let list =
        |numbers: &[f64]| numbers.iter().map(|&it| short(it)).collect::<Vec<_>>().join(" and ");
    let format = levels.stream.format().map_or(String::new(), |format| format!("as {format}, "));
    let (mean, rms, peak) = (list(&levels.mean), list(&levels.rms), short(levels.peak));
    format!("{format}mean {mean}, RMS {rms}, peak {peak}, {:.1} % clipped", 100.0 * levels.clipped)
}

fn histogram(levels: &Levels) -> String {
    let all = &levels.histogram;
    if let [(low, _), _, _, _, _, _, _, _, .., (high, _)] = all[..] {
        let most = all.iter().map(|level| level.1).fold(0.0, f64::max);
        let bars: String = all.iter().map(|level| bar(level.1 / most)).collect();
        return format!("{} {bars} {}", short(low), short(high));
    }
    let share = |&(level, share): &(f64, f64)| format!("{}: {:.0} %", short(level), 100.0 * share);
    all.iter().map(share).collect::<Vec<_>>().join(", ")
}

/// The highest bin of each column, from 10 dB below the median to 10 dB above.
fn spectrum(Spectrum { first_hz, step_hz, power_db }: &Spectrum) -> String {
    let highest = |bins: &[f32]| f64::from(bins.iter().copied().fold(f32::MIN, f32::max));
    let columns = power_db.chunks(power_db.len() / SPECTRUM_COLUMNS);
    let bars: String = columns.map(|bins| bar(highest(bins) / 20.0 + 0.5)).collect();
    let [low, high] = [0, power_db.len()].map(|bin| (first_hz + bin as f64 * step_hz) / 1e6);
    format!("{low:.2} {bars} {high:.2} MHz")
}

fn bar(share: f64) -> char {
    BARS[((share * BARS.len() as f64) as usize).min(BARS.len() - 1)]
}
