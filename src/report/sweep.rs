//! Results against swept settings, drawn for a paper.

use serde_json::{Value, json};

use super::figure::{Figure, Trace, colour};
use super::page::escape;

/// An axis is logarithmic if its values are all positive, and span more than this factor.
const WIDE_SETTING: f64 = 15.0;
const WIDE_RESULT: f64 = 5.0;
/// Over less than the first factor an axis has six labels in a decade, and over the second, one.
const NARROW: f64 = 15.0;
const WIDE_FOR_DECADES: f64 = 300.0;

/// What an axis shows.
#[derive(Clone)]
pub(crate) struct Quantity {
    pub words: String,
    pub unit: &'static str,
}

pub(crate) enum Chart {
    Sweep(Sweep),
    HeatMap(HeatMap),
}

/// A result against one setting.
pub(crate) struct Sweep {
    pub x: Quantity,
    pub y: Quantity,
    pub curves: Vec<Curve>,
    /// What tells the curves apart, where their names do not say.
    pub legend: String,
    /// What theory expects: its name and its points.
    pub reference: Option<(String, Vec<(f64, f64)>)>,
}

pub(crate) struct Curve {
    pub name: String,
    pub points: Vec<Point>,
}

pub(crate) struct Point {
    pub x: f64,
    pub y: f64,
    /// The 95 % confidence interval of `y`.
    pub interval: Option<[f64; 2]>,
}

/// A result against two settings.
pub(crate) struct HeatMap {
    /// What all its cells have in common; it may be empty.
    pub case: String,
    pub x: (Quantity, Vec<String>),
    pub y: (Quantity, Vec<String>),
    pub z: Quantity,
    /// The least and the most that its colours stand for.
    pub range: [f64; 2],
    /// A row for each of `y`.
    pub cells: Vec<Vec<Option<f64>>>,
}

impl Quantity {
    pub fn title(&self) -> String {
        if self.unit.is_empty() {
            self.words.clone()
        } else {
            format!("{} ({})", self.words, self.unit)
        }
    }

    /// The largest of its values over the smallest, if a logarithm of them makes sense.
    fn span(&self, values: impl Iterator<Item = f64>) -> f64 {
        let [least, most] =
            values.fold([f64::MAX, 0.0], |[least, most], it| [it.min(least), it.max(most)]);
        let has_logarithm = least > 0.0 && self.unit != "%" && !self.unit.starts_with("dB");
        if has_logarithm { most / least } else { 1.0 }
    }
}

impl Chart {
    pub(super) fn figure(&self) -> Figure {
        match self {
            Self::Sweep(sweep) => sweep.figure(),
            Self::HeatMap(map) => map.figure(),
        }
    }
}

/// Labelled more closely the less it spans.
fn logarithmic(span: f64) -> Value {
    let steps: &[f64] = match span {
        ..NARROW => &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0],
        ..WIDE_FOR_DECADES => &[1.0, 2.0, 5.0],
        _ => &[1.0],
    };
    let ticks =
        (-9..10).flat_map(|decade| steps.iter().map(move |step| step * 10_f64.powi(decade)));
    json!({ "type": "log", "tickvals": ticks.collect::<Vec<_>>(), "tickformat": "~g" })
}

impl Sweep {
    fn figure(&self) -> Figure {
        let points = || self.curves.iter().flat_map(|curve| &curve.points);
        let (x_span, y_span) =
            (self.x.span(points().map(|it| it.x)), self.y.span(points().map(|it| it.y)));
        let least = points().map(|point| point.y).fold(f64::MAX, f64::min);
        // On a logarithmic axis, an interval that reaches far down runs off the figure.
        let floor = if y_span > WIDE_RESULT { least / 100.0 } else { f64::MIN };
        let highs = points().map(|point| point.interval.map_or(point.y, |[_, high]| high));
        let log_range = [least / 1.6, highs.fold(least, f64::max) * 1.2].map(f64::log10);
        let traces = self.curves.iter().enumerate().map(|(index, Curve { name, points })| {
            let each = |of: &dyn Fn(&Point) -> Option<f64>| points.iter().map(of).collect::<Vec<_>>();
            let bars = json!({
                "array": each(&|it| Some(it.interval?[1] - it.y)),
                "arrayminus": each(&|it| Some(it.y - it.interval?[0].max(floor))),
                "color": colour(index), "thickness": 1, "width": 3,
            });
            Trace::line(name, colour(index), []).with(json!({
                "x": each(&|it| Some(it.x)), "y": each(&|it| Some(it.y)),
                "mode": "lines+markers", "error_y": bars, "marker": { "symbol": index % 8, "size": 7 },
            }))
        });
        let reference = self.reference.iter().map(|(name, points)| {
            Trace::line(name, "#000", points.iter().copied())
                .with(json!({ "line": { "dash": "dash" } }))
        });
        let y_axis = match self.y.unit {
            "%" => json!({ "range": [-3, 103] }),
            _ if y_span > WIDE_RESULT => {
                let mut axis = logarithmic(y_span);
                axis["range"] = json!(log_range);
                axis
            }
            _ => json!({ "rangemode": "tozero" }),
        };
        let caption = "Over the seeds, with 95 % confidence intervals.";
        Figure::half(&self.y.words, caption, &self.x.title())
            .panel(&self.y.title(), traces.chain(reference))
            .y_axis(y_axis)
            .x_axis(if x_span > WIDE_SETTING { logarithmic(x_span) } else { json!({}) })
            .layout(json!({ "showlegend": true, "legend": { "title": { "text": escape(&self.legend), "side": "top", "font": { "size": 12 } }, "itemsizing": "trace" } }))
    }
}

impl HeatMap {
    /// Gives maps of one result the same colours, so that they can be compared.
    pub fn share_scale(maps: &mut [Self]) {
        let values = maps.iter().flat_map(|map| map.cells.iter().flatten().flatten());
        let range =
            values.fold([f64::MAX, f64::MIN], |[least, most], it| [it.min(least), it.max(most)]);
        maps.iter_mut().for_each(|map| map.range = range);
    }

    fn figure(&self) -> Figure {
        let span = self.z.span(self.range.into_iter());
        let scale = |value: f64| if span > WIDE_RESULT { value.log10() } else { value };
        let each = |of: &dyn Fn(f64) -> Value| {
            let row = |row: &Vec<Option<f64>>| row.iter().map(|cell| cell.map(of)).collect();
            self.cells.iter().map(row).collect::<Vec<Vec<_>>>()
        };
        let mut map = json!({
            "type": "heatmap", "colorscale": "Viridis", "x": self.x.1, "y": self.y.1, "xgap": 1, "ygap": 1,
            "zmin": scale(self.range[0]), "zmax": scale(self.range[1]),
            "z": each(&|value| scale(value).into()),
            "text": each(&|value| crate::text::figure(value).into()),
            "texttemplate": "%{text}", "hoverinfo": "x+y+text", "hoverongaps": false,
            "colorbar": { "title": { "text": escape(&self.z.title()), "side": "right" }, "thickness": 12, "outlinewidth": 0 },
        });
        if span > WIDE_RESULT {
            let axis = logarithmic(span);
            let ticks =
                || axis["tickvals"].as_array().into_iter().flatten().filter_map(Value::as_f64);
            map["colorbar"]["tickvals"] = ticks().map(f64::log10).collect();
            map["colorbar"]["ticktext"] = ticks().map(|tick| (tick as f32).to_string()).collect();
        } else if self.z.unit == "%" {
            (map["zmin"], map["zmax"]) = (0.into(), 100.into());
        }
        let case =
            if self.case.is_empty() { String::new() } else { format!(", for {}", self.case) };
        let cells = || json!({ "type": "category", "showgrid": false });
        Figure::half(&self.z.words, &format!("Over the seeds{case}."), &self.x.0.title())
            .panel(&self.y.0.title(), [Trace::new(&self.case, map)])
            .y_axis(cells())
            .x_axis(cells())
    }
}
