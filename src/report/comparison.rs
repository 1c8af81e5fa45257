//! The report that overlays runs.

use std::path::Path;

use anyhow::Result;
use serde_json::json;

use super::figure::{Figure, Trace, colour};
use super::page::Page;
use super::{Chart, TIME, solution, stanford};
use crate::run::{Series, Track};
use crate::score::Stanford;

/// Smaller errors are drawn at this, since their axes are logarithmic.
const SMALLEST_M: f64 = 0.01;

/// Runs side by side.
#[derive(Default)]
pub(crate) struct Comparison {
    pub title: String,
    pub description: String,
    /// The first row is the header.
    pub table: Vec<Vec<String>>,
    pub charts: Vec<Chart>,
    pub tracks: Vec<(String, Track)>,
    /// Wrong fixes and passed protection levels. The first row is the header.
    pub totals: Vec<Vec<String>>,
    /// By pipeline.
    pub diagrams: Vec<(String, Stanford)>,
}

impl Comparison {
    pub fn write(&self, path: &Path) -> Result<()> {
        let mut page = Page::new(&self.title, &self.description);
        page.table(&self.table);
        page.section("Sweeps", self.charts.iter().map(Chart::figure));
        if self.totals.len() > 1 {
            page.heading("Integrity");
            page.table(&self.totals);
        }
        let diagrams = self.diagrams.iter().flat_map(|(name, it)| stanford::figures(name, it));
        page.section("Protection levels", diagrams);
        let tracks: Vec<_> = self.tracks.iter().map(|(name, track)| (&**name, track)).collect();
        let figures =
            [self.errors(), self.outages(), solution::ground_track(&tracks), self.shares()];
        page.section("Runs", figures);
        page.write(path)
    }

    fn lines(&self, series: fn(&Track) -> &Series, floor: f64) -> impl Iterator<Item = Trace> {
        self.tracks.iter().enumerate().map(move |(index, (name, track))| {
            let lift = |value: f64| value.abs().clamp(floor, f64::INFINITY);
            Trace::line(name, colour(index), series(track).points().map(|(t, y)| (t, lift(y))))
        })
    }

    fn errors(&self) -> Figure {
        let logarithmic = || json!({ "type": "log", "dtick": 1, "exponentformat": "none" });
        let shading = if self.jammed_s().is_some() { " Shading marks the jamming." } else { "" };
        let caption = format!(
            "The size of the errors, coasting included, and the satellites in use.{shading}"
        );
        Figure::wide("Errors", &caption, TIME, 150.0)
            .shade(self.jammed_s().as_slice())
            .panel("Horizontal (m)", self.lines(|track| &track.horizontal_error_m, SMALLEST_M))
            .y_axis(logarithmic())
            .panel("Vertical (m)", self.lines(|track| &track.vertical_error_m, SMALLEST_M))
            .y_axis(logarithmic())
            .panel("Satellites", self.lines(|track| &track.used, 0.0))
            .y_axis(json!({ "autorangeoptions": { "include": 0 } }))
            .x_axis(json!({ "range": self.span_s() }))
            .layout(json!({ "showlegend": true }))
    }

    pub(super) fn jammed_s(&self) -> Option<[f64; 2]> {
        self.tracks.first()?.1.jammed_s
    }

    pub(super) fn span_s(&self) -> [f64; 2] {
        let times = self.tracks.iter().flat_map(|(_, track)| track.used.points());
        times
            .fold([f64::MAX, f64::MIN], |[from_s, to_s], (t_s, _)| [from_s.min(t_s), to_s.max(t_s)])
    }

    fn outages(&self) -> Figure {
        let traces = self.tracks.iter().enumerate().map(|(index, (name, track))| {
            let row = index as f64;
            let spans = track.outages.spans().iter();
            let ends = spans.flat_map(|&[a, b]| [(a, row), (b, row), (b, f64::NAN)]);
            let mark =
                json!({ "symbol": "line-ns", "line": { "color": colour(index), "width": 1.5 } });
            let style = json!({ "mode": "lines+markers", "line": { "width": 9 }, "marker": mark });
            Trace::line(name, colour(index), ends).with(style)
        });
        let count = self.tracks.len();
        let caption = "When each run was without a fix, after its first.";
        Figure::wide("Outages", caption, TIME, 18.0 * count as f64 + 18.0)
            .panel("", traces)
            .y_axis(json!({ "range": [count, -1], "tickvals": [] }))
            .x_axis(json!({ "range": self.span_s() }))
            .layout(json!({ "showlegend": true }))
    }

    fn shares(&self) -> Figure {
        let traces = self.tracks.iter().enumerate().map(|(index, (name, track))| {
            let mut errors_m: Vec<_> =
                track.places().iter().filter_map(|place| place.horizontal_error_m()).collect();
            errors_m.sort_by(f64::total_cmp);
            let count = errors_m.len() as f64;
            let points = errors_m.into_iter().zip(1..);
            let points = points
                .map(|(error_m, rank)| (error_m.max(SMALLEST_M), 100.0 * f64::from(rank) / count));
            Trace::line(name, colour(index), points)
        });
        let caption = "The share of rows, fix or coast, with a horizontal error below a value.";
        Figure::half("Distribution", caption, "Horizontal error (m)")
            .panel("Share of rows (%)", traces)
            .y_axis(json!({ "range": [0, 102] }))
            .x_axis(json!({ "type": "log", "dtick": 1, "exponentformat": "none" }))
    }
}
