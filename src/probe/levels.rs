//! What the values of a stream show: levels, clipping, tones and dead stretches.

use anyhow::Result;
use lockloom_formats::recording::{Reader, Stream, format_hz};
use lockloom_gnss::dsp::band::{Values, spectrum};
use lockloom_gnss::survey::levels::{Statistics, Tone, tones};
use serde::Serialize;

use crate::text::rounded;

/// The samples that levels and the spectrum are taken from.
const SAMPLES: f64 = 262_144.0;
/// The most samples that are scanned for dead stretches, unless a duration is given.
const SCANNED_SAMPLES: f64 = 4e7;
/// The most samples that a dead start is followed for.
const DEAD_START_SAMPLES: f64 = 4e8;
/// The shortest stretch without change that is noticed.
const PIECE_S: f64 = 1e-3;
const SPECTRUM_BINS: usize = 1024;
/// What is called a fault: this share of clipped values, this ratio of I's level to Q's, this
/// difference between the shares of opposite levels, and a tone of this height.
const MAX_CLIPPED: f64 = 0.05;
const MAX_IMBALANCE: f64 = 1.5;
const MAX_LOPSIDED: f64 = 0.1;
const MAX_TONE_DB: f64 = 20.0;
/// The most tones, and the most dead stretches, that are listed.
const MAX_LISTED: usize = 5;

#[derive(Debug, Serialize)]
pub struct Levels {
    #[serde(skip)]
    pub stream: Stream,
    /// Where the samples begin to vary.
    #[serde(skip)]
    pub live_s: f64,
    /// Of I and of Q, or of the real samples.
    pub mean: Vec<f64>,
    /// About the mean.
    pub rms: Vec<f64>,
    pub peak: f64,
    /// The share of values at the format's limits.
    pub clipped: f64,
    /// Each level, or the middle of each of 16 ranges, with its share of the values.
    pub histogram: Vec<(f64, f64)>,
    /// Each tone's radio frequency, and its height in dB.
    pub tones: Vec<(f64, f64)>,
    /// The start and end of each stretch in which the samples do not vary.
    pub dead_s: Vec<(f64, f64)>,
    pub scanned_to_s: f64,
    #[serde(skip)]
    pub spectrum: Spectrum,
    #[serde(skip)]
    pub faults: Vec<String>,
}

#[derive(Debug)]
pub struct Spectrum {
    pub first_hz: f64,
    pub step_hz: f64,
    pub power_db: Vec<f32>,
}

/// Up to `samples` samples of a stream from `start_s` on, as values.
pub fn read(stream: &Stream, start_s: f64, samples: f64) -> Result<(Vec<f32>, Vec<String>)> {
    let mut reader = Reader::open(std::slice::from_ref(stream), start_s, None)?;
    reader.advance(start_s + samples / stream.rate_hz)?;
    Ok((reader.values(0), reader.take_warnings()))
}

/// The first time from `skip_s` on at which the samples vary; `skip_s` if they never do.
pub fn live_start_s(stream: &Stream, skip_s: f64) -> Result<f64> {
    let mut live_s = skip_s;
    scan(stream, skip_s, DEAD_START_SAMPLES / stream.rate_hz, |start_s, _, is_dead| {
        live_s = if is_dead { live_s } else { start_s };
        is_dead
    })?;
    Ok(live_s)
}

/// Tells `visit` the start and end of each piece and whether it is dead, while it returns true.
fn scan(
    stream: &Stream,
    from_s: f64,
    span_s: f64,
    mut visit: impl FnMut(f64, f64, bool) -> bool,
) -> Result<()> {
    let mut reader = Reader::open(std::slice::from_ref(stream), from_s, Some(span_s))?;
    let (mut start_s, mut room) = (from_s, Vec::<u64>::new());
    for piece in 1u32.. {
        let Some(end_s) = reader.advance(from_s + f64::from(piece) * PIECE_S)? else { break };
        let stretch = reader.stretch(0);
        room.resize(stretch.bytes.div_ceil(8), 0);
        reader.unpack(
            0,
            &mut lockloom_flow::plain::bytemuck::cast_slice_mut(&mut room)[..stretch.bytes],
        );
        // Constant bytes unpack to a pattern that repeats within eight bytes.
        let words = &room[..stretch.count / 8];
        if words.len() > 8 && !visit(start_s, end_s, words.iter().all(|&word| word == words[0])) {
            break;
        }
        start_s = end_s;
    }
    Ok(())
}

impl Levels {
    pub fn of(stream: &Stream, skip_s: f64, duration_s: Option<f64>) -> Result<Self> {
        let live_s = live_start_s(stream, skip_s)?;
        let (values, faults) = read(stream, live_s, SAMPLES)?;
        let Statistics { mean, rms, peak, histogram, .. } =
            Statistics::of(&values, stream.is_complex());
        let limit = stream.full_scale() as f32 - 1.0;
        let clipped =
            values.iter().filter(|value| value.abs() >= limit && stream.bits() > 3).count();
        let mut power_db = vec![0.0; SPECTRUM_BINS];
        let (first_hz, step_hz) = spectrum(&stream.band(), Values::Floats(&values), &mut power_db);
        let spectrum = Spectrum { first_hz, step_hz, power_db };
        let span_s = duration_s.unwrap_or(SCANNED_SAMPLES / stream.rate_hz) + live_s - skip_s;
        let (dead_s, scanned_to_s) = dead_stretches(stream, skip_s, span_s)?;
        let mut levels = Self {
            stream: stream.clone(),
            live_s,
            rms,
            mean,
            peak,
            clipped: clipped as f64 / values.len().max(1) as f64,
            histogram: histogram.iter().map(|bar| (bar.level, rounded(bar.share, 4))).collect(),
            tones: spectrum.tones(),
            dead_s,
            scanned_to_s,
            spectrum,
            faults,
        };
        levels.find_faults();
        Ok(levels)
    }

    /// Whether there is anything but dead stretches.
    pub fn varies(&self) -> bool {
        self.rms.iter().any(|&rms| rms > 0.0)
            && self.dead_s.first().is_none_or(|it| it.0 != self.live_s)
    }

    fn find_faults(&mut self) {
        let mut faults = Vec::new();
        for (from_s, to_s) in &self.dead_s {
            faults.push(format!(
                "The samples do not vary from {from_s:.3} to {to_s:.3} s: a dead stretch."
            ));
        }
        if self.clipped > MAX_CLIPPED {
            let percent = 100.0 * self.clipped;
            faults.push(format!("{percent:.0} % of the values are clipped; lower the gain."));
        }
        if let [i, q] = self.rms[..]
            && i.max(q) > MAX_IMBALANCE * i.min(q)
        {
            faults.push(format!(
                "I and Q differ in level ({i:.3} and {q:.3} RMS); is the format right?"
            ));
        }
        if self.mean.iter().zip(&self.rms).any(|(mean, &rms)| mean.abs() > rms && rms > 0.0) {
            faults.push(
                "The DC offset is larger than the noise; are signed and unsigned mixed up?".into(),
            );
        }
        if let [(_, a), (_, b), (_, c), (_, d)] = self.histogram[..]
            && (a - d).abs().min((b - c).abs()) > MAX_LOPSIDED
            && (a - d) * (b - c) < 0.0
        {
            faults.push(
                "The levels are lopsided, as when sign and magnitude are read as two's complement; \
                 check the format."
                    .into(),
            );
        }
        for (hz, db) in self.tones.iter().filter(|tone| tone.1 > MAX_TONE_DB) {
            faults.push(format!("A tone at {} stands {db:.0} dB above the noise.", format_hz(*hz)));
        }
        self.faults.extend(faults);
    }
}

impl Spectrum {
    /// The highest few, each as its frequency to the kilohertz and its height in dB.
    fn tones(&self) -> Vec<(f64, f64)> {
        let placed = |tone: &Tone| {
            let hz = self.first_hz + tone.bin as f64 * self.step_hz;
            (rounded(hz, -3), rounded(tone.height_db.into(), 1))
        };
        tones(&self.power_db).iter().take(MAX_LISTED).map(placed).collect()
    }
}

fn dead_stretches(stream: &Stream, from_s: f64, span_s: f64) -> Result<(Vec<(f64, f64)>, f64)> {
    let (mut stretches, mut reached_s) = (Vec::<(f64, f64)>::new(), from_s);
    scan(stream, from_s, span_s, |start_s, end_s, is_dead| {
        match stretches.last_mut() {
            Some(last) if is_dead && last.1 == start_s => last.1 = end_s,
            _ if is_dead => stretches.push((start_s, end_s)),
            _ => {}
        }
        reached_s = end_s;
        is_dead || stretches.len() < MAX_LISTED
    })?;
    Ok((stretches, reached_s))
}
