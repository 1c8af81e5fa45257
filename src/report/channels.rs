//! Figures of the channels.

use std::collections::BTreeMap;

use lockloom_gnss::Sat;
use lockloom_gnss::signal::Signal;
use lockloom_sdk::messages::Stage;
use serde_json::{Value, json};

use super::TIME;
use super::figure::{Figure, Trace, colour, short};
use super::history::{Channel, ChannelSeries};
use crate::run::satellites::signal_name;

type Channels = BTreeMap<Sat, Channel>;

const SYSTEM_SYMBOLS: [&str; 5] = ["circle", "square", "diamond", "triangle-up", "cross"];
const STAGE_COLOURS: [(Stage, &str); 5] = [
    (Stage::PULL_IN, "#c9cfd4"),
    (Stage::BIT_SYNC, "#a6d4ef"),
    (Stage::DECODED, "#0072b2"),
    (Stage::VECTOR, "#009e73"),
    (Stage::COAST, "#d55e00"),
];

pub(super) fn name(sat: Sat) -> String {
    if sat.number == 0 { format!("{sat} ({:+})", sat.k) } else { format!("{sat:#}") }
}

pub(super) fn sky(channels: &Channels) -> Figure {
    let placed = channels.iter().filter(|(_, channel)| !channel.directions_deg.items().is_empty());
    // A satellite on two signals is drawn once, from the one that has its latest direction.
    let mut placed: Vec<_> = placed.map(|(sat, channel)| (sat.spacecraft(), channel)).collect();
    placed.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.last_s.total_cmp(&a.1.last_s)));
    placed.dedup_by_key(|(sat, _)| *sat);
    let traces = placed.into_iter().flat_map(|(sat, channel)| {
        let directions = channel.directions_deg.items();
        let [theta, r] =
            [0, 1].map(|axis| directions.iter().map(|it| short(it[axis])).collect::<Vec<_>>());
        let index = sat.system.index();
        let (colour, symbol) = (colour(index), SYSTEM_SYMBOLS[index % SYSTEM_SYMBOLS.len()]);
        let trace = |attributes| {
            Trace::new(&sat.system.to_string(), attributes).with(json!({ "type": "scatterpolar" }))
        };
        let now = trace(json!({
            "theta": theta.last().as_slice(), "r": r.last().as_slice(), "text": [sat.to_string()],
            "mode": "markers+text", "textposition": "top center", "textfont": { "size": 11 },
            "marker": { "color": colour, "size": 9, "symbol": symbol }, "cliponaxis": false,
        }));
        let path = json!({ "theta": theta, "r": r, "mode": "lines", "line": { "color": colour } });
        [now, trace(path)]
    });
    let polar = json!({
        // A legend of several systems would reach the N.
        "domain": { "y": [0, 0.93] },
        "radialaxis": {
            "range": [90, 0], "tickvals": [30, 60], "showticklabels": false,
            "showline": false, "ticks": "", "gridcolor": "#d5dade",
        },
        "angularaxis": {
            "direction": "clockwise", "rotation": 90, "gridcolor": "#d5dade",
            "tickvals": [0, 90, 180, 270], "ticktext": ["N", "E", "S", "W"],
        },
    });
    Figure::half("Sky", "The circles are at 0°, 30° and 60° of elevation.", "")
        .panel("", traces)
        .layout(json!({ "polar": polar, "margin": { "l": 30, "r": 30, "b": 30 } }))
}

pub(super) fn strength(channels: &Channels) -> Figure {
    let figure = Figure::wide("C/N0", "A line breaks where no signal is seen.", TIME, 170.0);
    let figure = Signal::all().fold(figure, |figure, signal| {
        let own =
            channels.iter().filter(|(sat, _)| **sat == signal.sat(sat.number, sat.k)).enumerate();
        let traces = own.map(|(index, (&sat, channel))| {
            Trace::line(&name(sat), colour(index), channel.cn0_dbhz.points())
        });
        figure.panel(&format!("{} (dB-Hz)", signal_name(signal.system, signal.name)), traces)
    });
    figure.layout(json!({ "showlegend": true, "legend": { "font": { "size": 11 } } }))
}

pub(super) fn states(channels: &Channels) -> Figure {
    let bars = |label: &str, colour: &str, width: u32, spans: &dyn Fn(&Channel) -> &[[f64; 2]]| {
        let ends = channels.values().enumerate().flat_map(|(row, channel)| {
            let row = row as f64;
            spans(channel).iter().flat_map(move |&[a, b]| [(a, row), (b, row), (b, f64::NAN)])
        });
        // A mark at each end keeps the shortest bar visible.
        let mark = json!({
            "symbol": "line-ns", "size": f64::from(width) * 0.7,
            "line": { "color": colour, "width": 1.5 },
        });
        let style = json!({ "mode": "lines+markers", "line": { "width": width }, "marker": mark });
        Trace::line(label, colour, ends).with(style)
    };
    let stages = STAGE_COLOURS.map(|(stage, colour)| {
        bars(&stage.to_string(), colour, 10, &|channel| {
            channel.stages.get(&stage).map_or(&[], |spans| spans.spans())
        })
    });
    let left_out = bars("left out of the fix", "#000", 3, &|channel| channel.left_out.spans());
    let names: Vec<_> = channels.keys().copied().map(name).collect();
    let rows: Vec<_> = (0..names.len()).collect();
    let caption = "Decoded channels run on their own loops; vector channels are steered by the \
                   solution, and coast while they see no signal.";
    Figure::wide("Channel state", caption, TIME, 16.0 * names.len() as f64 + 16.0)
        .panel("", stages.into_iter().chain([left_out]))
        .y_axis(json!({
            "tickvals": rows, "ticktext": names, "range": [names.len(), -1], "showgrid": false,
            "tickfont": { "size": 11 },
        }))
        .layout(json!({ "showlegend": true }))
}

fn choice(sat: Sat) -> Value {
    json!({ "meta": name(sat) })
}

pub(super) fn discriminators(channels: &Channels) -> Figure {
    let traces = |series: fn(&Channel) -> &ChannelSeries| {
        channels.iter().map(move |(&sat, channel)| {
            Trace::dots(&name(sat), colour(0), series(channel).points()).with(choice(sat))
        })
    };
    let caption = "Signal less replica, from the last integration before each row.";
    Figure::wide("Discriminators", caption, TIME, 115.0)
        .panel("Code (m)", traces(|channel| &channel.code_error_m))
        .panel("Frequency (Hz)", traces(|channel| &channel.frequency_error_hz))
        .panel("Phase (°)", traces(|channel| &channel.phase_error_deg))
        .menu()
}

/// The prompt sums against time, and against each other.
pub(super) fn prompts(channels: &Channels) -> [Figure; 2] {
    let traces = |name, index, x: usize, y: usize| {
        channels.iter().map(move |(&sat, channel)| {
            let points = channel.prompts.items().iter().map(|prompt| (prompt[x], prompt[y]));
            Trace::dots(name, colour(index), points).with(choice(sat))
        })
    };
    let caption = "In-phase (blue) and quadrature (orange), in units of the noise's RMS.";
    let in_time = Figure::half("Prompt I and Q", caption, TIME)
        .panel("Sum (× noise)", traces("I", 0, 0, 1).chain(traces("Q", 1, 0, 2)));
    let caption = "In phase lock the data bits make two clusters on the I axis.";
    let in_plane = Figure::half("Prompt Q against I", caption, "I (× noise)")
        .panel("Q (× noise)", traces("prompt", 0, 1, 2))
        .y_axis(json!({ "scaleanchor": "x" }));
    [in_time.menu(), in_plane.menu()]
}
