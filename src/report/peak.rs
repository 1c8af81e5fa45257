//! The correlation peak over time.

use std::collections::BTreeMap;

use lockloom_gnss::Sat;
use lockloom_sdk::messages::PeakPoint;
use serde_json::json;

use super::TIME;
use super::channels::name;
use super::figure::{Figure, Trace, short};
use crate::run::satellites::entry;
use crate::run::thinning::Sampled;

/// The taps of each satellite that has any.
#[derive(Default)]
pub(crate) struct Peaks(BTreeMap<Sat, Peak>);

#[derive(Default)]
struct Peak {
    delays_chips: Vec<f64>,
    /// Each has a time, and the amplitude of each tap.
    columns: Sampled<(f64, Vec<f64>), 400>,
}

impl Peaks {
    pub fn add(&mut self, points: &[PeakPoint]) {
        for column in points.chunk_by(|a, b| (a.channel, a.t_s) == (b.channel, b.t_s)) {
            let delays_chips = || column.iter().map(|point| point.delay_chips);
            let peak = entry(&mut self.0, column[0].sat);
            if peak.delays_chips.is_empty() {
                peak.delays_chips.extend(delays_chips());
            }
            if delays_chips().eq(peak.delays_chips.iter().copied()) {
                let amplitudes = column.iter().map(|point| point.cn0_hz.max(0.0).sqrt());
                peak.columns.push((column[0].t_s, amplitudes.collect()));
            }
        }
    }

    pub(super) fn figure(&self) -> Figure {
        let traces = self.0.iter().map(|(&sat, Peak { delays_chips, columns })| {
            let columns = columns.items();
            let highest = columns.iter().flat_map(|column| &column.1).fold(f64::MIN_POSITIVE, |a, &b| a.max(b));
            let row = |tap: usize| columns.iter().map(|it| (it.1[tap] / highest * 100.0).round() / 100.0).collect();
            let map = json!({
                "type": "heatmap", "colorscale": "Viridis", "zmin": 0, "zmax": 1, "meta": name(sat),
                "x": columns.iter().map(|column| short(column.0)).collect::<Vec<_>>(),
                "y": delays_chips.iter().copied().map(short).collect::<Vec<_>>(),
                "z": (0..delays_chips.len()).map(row).collect::<Vec<Vec<_>>>(),
                "colorbar": { "title": { "text": "Amplitude", "side": "right" }, "thickness": 12, "outlinewidth": 0 },
            });
            Trace::new(&name(sat), map)
        });
        let caption = "Each tap's amplitude over the highest. A reflection is a shoulder at later \
                       delays, and a spoofer a second ridge.";
        Figure::wide("Correlation peak", caption, TIME, 220.0)
            .panel("Delay from the prompt (chips)", traces)
            .menu()
    }
}
