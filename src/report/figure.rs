//! Plotly figures in one style.

use serde_json::{Value, json};

use super::page::escape;

/// The first eight are Okabe and Ito's colours, which colour-blind readers can tell apart.
pub(super) const PALETTE: [&str; 12] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#b8a900",
    "#7b3294", "#8c510a", "#5e6b78", "#66a61e",
];
pub(super) const GREY: &str = "#9aa3ab";
const INK: &str = "#1c2329";
const PANEL_GAP_PX: f64 = 18.0;

pub(super) fn colour(index: usize) -> &'static str {
    PALETTE[index % PALETTE.len()]
}

/// One set of points.
pub(super) struct Trace(Value);

impl Trace {
    /// A line, broken wherever a value is NaN.
    pub fn line(name: &str, colour: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (x, y): (Vec<_>, Vec<_>) =
            points.into_iter().map(|(x, y)| (short(x), short(y))).unzip();
        let mode =
            if y.iter().filter(|y| y.is_finite()).count() == 1 { "markers" } else { "lines" };
        Self::new(name, json!({ "x": x, "y": y, "mode": mode })).with(
            json!({ "line": { "color": colour, "width": 1.3 }, "marker": { "color": colour } }),
        )
    }

    pub fn dots(name: &str, colour: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::line(name, colour, points).with(json!({ "mode": "markers", "marker": { "size": 3 } }))
    }

    /// Traces of one name share an entry in the legend.
    pub fn new(name: &str, attributes: Value) -> Self {
        Self(attributes).with(json!({ "name": escape(name), "legendgroup": escape(name) }))
    }

    pub fn with(mut self, attributes: Value) -> Self {
        merge(&mut self.0, attributes);
        self
    }

    pub fn unlisted(self) -> Self {
        self.with(json!({ "showlegend": false }))
    }
}

/// Panels above one another that share the horizontal axis.
pub(super) struct Figure {
    pub title: String,
    pub caption: String,
    pub is_wide: bool,
    panel_px: f64,
    x_axis: Value,
    y_axes: Vec<Value>,
    traces: Vec<Value>,
    layout: Value,
}

impl Figure {
    /// As wide as the page.
    pub fn wide(title: &str, caption: &str, x_label: &str, panel_px: f64) -> Self {
        Self {
            title: title.into(),
            caption: caption.into(),
            is_wide: true,
            panel_px,
            x_axis: axis(x_label, "height"),
            y_axes: Vec::new(),
            traces: Vec::new(),
            layout: json!({}),
        }
    }

    /// Half as wide, and about square.
    pub fn half(title: &str, caption: &str, x_label: &str) -> Self {
        Self { is_wide: false, ..Self::wide(title, caption, x_label, 370.0) }
    }

    /// Adds a panel, unless there is nothing to draw in it.
    pub fn panel(mut self, y_label: &str, traces: impl IntoIterator<Item = Trace>) -> Self {
        let y_axis = format!("y{}", axis_suffix(self.y_axes.len()));
        let before = self.traces.len();
        for trace in traces {
            let values = trace.0["y"].as_array();
            if values.is_some_and(|values| values.iter().all(Value::is_null)) {
                continue;
            }
            let is_named = self.traces.iter().any(|other| other["name"] == trace.0["name"]);
            let trace = if is_named { trace.unlisted() } else { trace };
            self.traces.push(trace.with(json!({ "yaxis": y_axis })).0);
        }
        if self.traces.len() > before {
            self.y_axes.push(axis(y_label, "width"));
        }
        self
    }

    /// Changes the vertical axis of the last panel.
    pub fn y_axis(mut self, attributes: Value) -> Self {
        if let Some(last) = self.y_axes.last_mut() {
            merge(last, attributes);
        }
        self
    }

    pub fn x_axis(mut self, attributes: Value) -> Self {
        merge(&mut self.x_axis, attributes);
        self
    }

    pub fn layout(mut self, attributes: Value) -> Self {
        merge(&mut self.layout, attributes);
        self
    }

    /// Shades these times across all panels. The outline keeps the shortest visible.
    pub fn shade(self, spans: &[[f64; 2]]) -> Self {
        let shape = |&[from_s, to_s]: &[f64; 2]| {
            json!({
                "type": "rect", "layer": "below", "yref": "paper", "y0": 0, "y1": 1,
                "x0": from_s, "x1": to_s,
                "fillcolor": "#fbe4d9", "line": { "color": "#f0ae8d", "width": 1 },
            })
        };
        self.layout(json!({ "shapes": spans.iter().map(shape).collect::<Vec<_>>() }))
    }

    /// Adds a menu that shows the traces of one `meta` at a time.
    pub fn menu(mut self) -> Self {
        let mut choices: Vec<Value> = Vec::new();
        for trace in &mut self.traces {
            if !choices.contains(&trace["meta"]) {
                choices.push(trace["meta"].clone());
            }
            trace["visible"] = (trace["meta"] == choices[0]).into();
        }
        let button = |choice: &Value| {
            let visible: Vec<_> =
                self.traces.iter().map(|trace| trace["meta"] == *choice).collect();
            json!({ "label": choice, "method": "restyle", "args": [{ "visible": visible }] })
        };
        let menu = json!({
            "buttons": choices.iter().map(button).collect::<Vec<_>>(),
            "x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom", "pad": { "b": 4 },
        });
        self.layout(json!({ "updatemenus": [menu], "showlegend": false, "margin": { "t": 44 } }))
    }

    pub fn is_empty(&self) -> bool {
        self.traces.is_empty()
    }

    /// The argument of `Plotly.newPlot`.
    pub fn into_json(self) -> Value {
        let panels = self.y_axes.len() as f64;
        let step_px = self.panel_px + PANEL_GAP_PX;
        let plot_px = panels * step_px - PANEL_GAP_PX;
        let mut layout = json!({
            "height": plot_px + 80.0,
            "margin": { "l": 84, "r": 20, "t": 32, "b": 48 },
            "font": { "family": "Helvetica, Arial, sans-serif", "size": 13, "color": INK },
            "legend": {
                "orientation": "h", "x": 0, "y": 1, "yanchor": "bottom",
                "itemsizing": "constant", "tracegroupgap": 0, "bgcolor": "rgba(0,0,0,0)",
            },
            "xaxis": self.x_axis,
        });
        layout["xaxis"]["anchor"] = format!("y{}", axis_suffix(self.y_axes.len() - 1)).into();
        for (index, mut axis) in self.y_axes.into_iter().enumerate() {
            let top_px = plot_px - index as f64 * step_px;
            axis["domain"] = json!([(top_px - self.panel_px) / plot_px, top_px / plot_px]);
            layout[format!("yaxis{}", axis_suffix(index))] = axis;
        }
        merge(&mut layout, self.layout);
        let config = json!({
            "responsive": true, "displaylogo": false, "toImageButtonOptions": { "format": "svg" },
            "modeBarButtonsToRemove": ["select2d", "lasso2d"],
        });
        // `json!` would copy every point.
        Value::from_iter([("data", self.traces.into()), ("layout", layout), ("config", config)])
    }
}

/// Its labels widen only the margins across it. A tick near its end could otherwise push the plot
/// narrower, drop out, and come back, without end.
fn axis(label: &str, margins: &str) -> Value {
    json!({
        "title": { "text": escape(label), "standoff": 8, "font": { "size": 13 } },
        "showline": true, "mirror": "all", "linecolor": INK, "ticks": "outside", "ticklen": 4,
        "gridcolor": "#e6e9ec", "zeroline": false, "exponentformat": "power", "automargin": margins,
    })
}

fn axis_suffix(index: usize) -> String {
    if index == 0 { String::new() } else { (index + 1).to_string() }
}

/// Few digits make a small page.
pub(super) fn short(value: f64) -> f64 {
    let scale = if value.abs() < 1.0 {
        1e4
    } else if value.abs() < 10.0 {
        1e3
    } else {
        1e2
    };
    (value * scale).round() / scale
}

fn merge(target: &mut Value, changes: Value) {
    match (target, changes) {
        (Value::Object(target), Value::Object(changes)) => {
            for (key, change) in changes {
                merge(target.entry(key).or_insert(Value::Null), change);
            }
        }
        (target, change) => *target = change,
    }
}
