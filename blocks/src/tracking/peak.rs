//! The `peak` block.

use std::fmt::Write;

use lockloom_gnss::signal::{SatPattern, Selection};
use lockloom_gnss::tracking::peak::MAX_TAP_CHIPS;
use lockloom_sdk::anyhow::ensure;
use lockloom_sdk::messages::{Correlation, Event, EventKind, MAX_TAPS, PeakPoint, TapRequest};
use lockloom_sdk::tracking::{PerChannel, wide};
use lockloom_sdk::{Block, Context, Inputs, OutputFile, Outputs, Result, ports};
use num_complex::Complex64;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::sinks::CsvFile;

const HEADER: &str = "t_s,sat,k,delay_chips,cn0_hz,in_phase,quadrature,signal";

/// Gives channels further correlator taps, and writes the correlation peak over time to `peak.csv`.
/// The report draws it.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The satellites or systems to watch, such as ["G07"]; if there are none, all.
    only: Vec<SatPattern>,
    /// How many taps, evenly spaced.
    #[schemars(range(min = 2, max = 48))]
    taps: u32,
    /// How far they reach on either side of the prompt.
    #[schemars(range(min = 0.05, max = 2.0))]
    reach_chips: f64,
    /// The delay of each tap behind the prompt, from -2 to 2, in place of evenly spaced ones.
    delays_chips: Vec<f64>,
    /// How long each row is averaged over.
    #[schemars(range(min = 0.001, max = 60.0))]
    interval_s: f64,
    /// The file to write.
    file: OutputFile,
}

impl Default for Settings {
    fn default() -> Self {
        let (only, delays_chips) = Default::default();
        Self {
            only,
            taps: 21,
            reach_chips: 1.5,
            delays_chips,
            interval_s: 0.5,
            file: "peak.csv".into(),
        }
    }
}

pub struct Peak {
    settings: Settings,
    delays_chips: Vec<f64>,
    channels: PerChannel<Means>,
    file: Option<CsvFile>,
    has_points: bool,
}

/// The sums of one channel since its last row.
#[derive(Default)]
struct Means {
    /// For each tap: its power over the noise, and its product with the prompt's conjugate.
    taps: Vec<(f64, Complex64)>,
    prompt_power: f64,
    length_s: f64,
}

ports! {
    Peak {
        in correlations: Correlation;
        out tap_requests: TapRequest, points: PeakPoint, events: Event;
    }
}

impl Block for Peak {
    type Settings = Settings;

    fn check_settings(Settings { delays_chips, .. }: &Settings) -> Result<()> {
        let is_in_reach = delays_chips.iter().all(|chips| chips.abs() <= MAX_TAP_CHIPS.into());
        ensure!(
            is_in_reach && delays_chips.len() <= MAX_TAPS,
            "`delays_chips` takes up to {MAX_TAPS} delays between -{MAX_TAP_CHIPS} and {MAX_TAP_CHIPS}"
        );
        Ok(())
    }

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        let even = |tap| {
            settings.reach_chips * (2.0 * f64::from(tap) / f64::from(settings.taps - 1) - 1.0)
        };
        let mut delays_chips = settings.delays_chips.clone();
        if delays_chips.is_empty() {
            delays_chips.extend((0..settings.taps).map(even));
        }
        delays_chips.sort_by(f64::total_cmp);
        let file = CsvFile::create(context, &settings.file, HEADER)?;
        Ok(Self {
            settings,
            delays_chips,
            channels: PerChannel::default(),
            file,
            has_points: false,
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let selection = Selection::new(&self.settings.only, &[]);
        for sum @ &Correlation { channel, sat, t_s, .. } in
            input.correlations.iter().filter(|it| selection.holds(it.sat))
        {
            let means = self.channels.entry(channel, t_s, || {
                let request = |&chips: &f64| TapRequest { channel, sat, delay_chips: chips as f32 };
                output.tap_requests.extend(self.delays_chips.iter().map(request));
                Means::default()
            });
            let taps = self.delays_chips.iter().map(|&chips| sum.tap(chips));
            let Some(taps) = taps.collect::<Option<Vec<_>>>() else { continue };
            means.add(sum, taps.iter().map(|tap| wide(tap.1)));
            if means.length_s < self.settings.interval_s - sum.length_s() / 2.0 {
                continue;
            }
            let Means { taps: totals, prompt_power, length_s } = std::mem::take(means);
            let t_s = t_s + (sum.length_s() - length_s) / 2.0;
            let k = if sat.signal().is_fdma() { sat.k.to_string() } else { String::new() };
            self.has_points = true;
            for ((delay_chips, _), (power, product)) in taps.into_iter().zip(totals) {
                let (cn0_hz, Complex64 { re: in_phase, im: quadrature }) =
                    (power / length_s, product / prompt_power);
                output.points.push(PeakPoint {
                    t_s,
                    channel,
                    sat,
                    delay_chips,
                    cn0_hz,
                    in_phase,
                    quadrature,
                });
                let Some(file) = &mut self.file else { continue };
                file.line(|line| {
                    write!(
                        line,
                        "{t_s:.3},{sat},{k},{delay_chips:.4},{cn0_hz:.1},{in_phase:.4},{quadrature:.4},{}", sat.signal().name
                    )
                })?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        if !self.has_points {
            let detail = format!(
                "{} is empty: none of its satellites had taps for long enough",
                &*self.settings.file
            );
            output.events.push(Event::new(0.0, EventKind::WARNING, detail));
        }
        self.file.as_mut().map_or(Ok(()), CsvFile::flush)
    }
}

impl Means {
    fn add(&mut self, sum: &Correlation, taps: impl ExactSizeIterator<Item = Complex64>) {
        let prompt = wide(sum.prompt);
        self.taps.resize(taps.len(), Default::default());
        for ((power, product), tap) in self.taps.iter_mut().zip(taps) {
            *power += tap.norm_sqr() - 1.0;
            *product += tap * prompt.conj();
        }
        self.prompt_power += prompt.norm_sqr();
        self.length_s += sum.length_s();
    }
}
