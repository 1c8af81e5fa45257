//! `report.html`: one page that needs no network.

mod channels;
mod comparison;
mod figure;
mod history;
mod inertial;
mod page;
mod peak;
mod picture;
mod pipeline;
mod signal;
mod solution;
mod stanford;
mod sweep;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::Result;
pub(crate) use comparison::Comparison;
use figure::Figure;
pub(crate) use history::History;
use lockloom_flow::Workers;
use page::{Page, plotly_script};
pub(crate) use pipeline::Wiring;
use serde_json::json;
pub(crate) use sweep::{Chart, Curve, HeatMap, Point, Quantity, Sweep};

use crate::run::{Summary, Verdict};

const TIME: &str = "Time from the first sample (s)";

/// Writes the report of one run.
pub(crate) fn write(
    path: &Path,
    summary: &Summary,
    history: &History,
    wiring: &Wiring,
    workers: &Workers,
) -> Result<()> {
    let subtitle = format!("Pipeline {}, Lockloom {}", summary.pipeline, summary.version);
    let (mut page, mut script) = (Page::new(&summary.input, &subtitle), String::new());
    // The two take about as long.
    let mut jobs: [&mut (dyn FnMut() + Send); 2] =
        [&mut || fill(&mut page, summary, history, wiring), &mut || script = plotly_script()];
    workers.parallel_for(&mut jobs, |job| job());
    page.write_with(path, &script)
}

fn fill(page: &mut Page, summary: &Summary, history: &History, wiring: &Wiring) {
    let is_good = matches!(summary.result, Verdict::Fix | Verdict::Done);
    page.callout(if is_good { "good" } else { "bad" }, [summary.headline()]);
    page.callout("note", summary.failure.iter().chain(&summary.advice));
    page.facts(&summary.facts());
    page.callout("warning", &summary.warnings);

    let over_run = |figure: Figure| match history.span_s {
        Some([from_s, to_s]) if to_s > from_s => figure.x_axis(json!({ "range": [from_s, to_s] })),
        _ => figure,
    };
    let shaded = |figure: Figure| figure.shade(summary.track.outages.spans());
    let asides = summary.estimators.iter().map(|it| (&it.name[..], &it.track));
    let tracks: Vec<_> = [("solution", &summary.track)].into_iter().chain(asides).collect();
    let maps = [solution::ground_track(&tracks), channels::sky(&history.channels)];
    let motion = solution::against_time(&history.motion).map(shaded);
    page.section("Solution", maps.into_iter().chain(motion));
    if let Some(inertial) = &history.motion.inertial {
        page.section("IMU", inertial.figures().map(|figure| over_run(shaded(figure))));
    }

    let tracking = [channels::strength, channels::states, channels::discriminators];
    let tracking = tracking.map(|draw| over_run(shaded(draw(&history.channels))));
    page.section(
        "Channels",
        tracking
            .into_iter()
            .chain([over_run(history.peaks.figure())])
            .chain(channels::prompts(&history.channels)),
    );
    if !summary.satellites.is_empty() {
        page.heading("Satellites at the end");
        page.table(&summary.satellite_table());
    }

    page.section("Signal", history.signals.figures());

    page.heading("Pipeline");
    page.callout("note", &summary.notes);
    page.figure("Blocks", pipeline::CAPTION, true, &pipeline::draw(&summary.blocks, wiring));
}
