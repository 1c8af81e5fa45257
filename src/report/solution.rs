//! Figures of the solution.

use lockloom_gnss::Vec3;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::signal::ClockGroup;
use serde_json::json;

use super::TIME;
use super::figure::{Figure, GREY, Trace, colour};
use super::history::Motion;
use crate::run::{Place, Series, Track};

const AXES: [&str; 3] = ["East", "North", "Up"];

/// Fixes as lines, coasting dotted, and the first truth among the tracks.
pub(super) fn ground_track(tracks: &[(&str, &Track)]) -> Figure {
    let first = tracks.iter().find_map(|(_, track)| track.places().first());
    let origin_m = Vec3::from(first.map_or([0.0; 3], |place| place.position_m));
    let origin = Geodetic::from_ecef(origin_m);
    let to_enu = origin.enu_from_ecef();
    let flat = |position_m: Option<[f64; 3]>| {
        let enu = to_enu * (Vec3::from(position_m.unwrap_or([f64::NAN; 3])) - origin_m);
        (enu.x, enu.y)
    };
    let mut traces = Vec::new();
    let truths = tracks.iter().map(|(_, track)| track.places());
    if let Some(places) = truths.rev().max_by_key(|places| places.len()) {
        let truth = Trace::line("truth", "#c9cfd4", places.iter().map(|place| flat(place.truth_m)));
        let stands_still = places.windows(2).all(|pair| pair[0].truth_m == pair[1].truth_m);
        let cross = json!({ "symbol": "cross", "size": 12, "color": "#000" });
        traces.push(match stands_still {
            true => truth.with(json!({ "mode": "markers", "marker": cross, "zorder": 1 })),
            false => truth.with(json!({ "line": { "width": 6 } })),
        });
    }
    for (index, (name, track)) in tracks.iter().enumerate() {
        let path = |is_fix| {
            let wanted = move |place: &Place| (place.is_fix == is_fix).then_some(place.position_m);
            track.places().iter().map(wanted).map(flat)
        };
        let coast = Trace::line(&format!("{name}, coasting"), colour(index), path(false));
        traces.push(Trace::line(name, colour(index), path(true)));
        traces.push(coast.with(json!({ "line": { "dash": "dot" } })));
    }
    let (lat_deg, lon_deg) = (origin.lat_rad.to_degrees(), origin.lon_rad.to_degrees());
    let caption = format!("The origin is the first fix, at {lat_deg:.6}°, {lon_deg:.6}°.");
    Figure::half("Ground track", &caption, "East (m)")
        .panel("North (m)", traces)
        .y_axis(json!({ "scaleanchor": "x" }))
}

/// The figures whose horizontal axis is time.
pub(super) fn against_time(motion: &Motion) -> [Figure; 4] {
    [position(motion), velocity(motion), clock(motion), geometry(motion)]
}

fn line(name: &str, index: usize, series: &Series) -> Trace {
    Trace::line(name, colour(index), series.points())
}

fn by_axis(series: &[Series; 3], factor: f64) -> [Trace; 3] {
    [0, 1, 2].map(|axis| {
        let points = series[axis].points().map(|(t_s, value)| (t_s, factor * value));
        Trace::line(AXES[axis], colour(axis), points)
    })
}

fn position(motion: &Motion) -> Figure {
    if !motion.error_m[0].has_values() {
        let caption = "From the first fix, with the estimator's own 3σ bounds. Shading marks rows \
                       without a fix, here and below. With --truth the errors are shown instead.";
        return Figure::wide("Position", caption, TIME, 170.0)
            .panel("Position (m)", by_axis(&motion.from_first_fix_m, 1.0))
            .panel("3σ (m)", by_axis(&motion.sigma_m, 3.0))
            .y_axis(json!({ "rangemode": "tozero" }));
    }
    let caption = "The solution less the truth, within the estimator's own 3σ bounds. Shading \
                   marks rows without a fix, here and below.";
    (0..3).fold(Figure::wide("Position error", caption, TIME, 125.0), |figure, axis| {
        let bound = |factor: f64| {
            let points = motion.sigma_m[axis].points().map(|(t_s, sigma)| (t_s, factor * sigma));
            Trace::line("±3σ", GREY, points).with(json!({ "line": { "width": 1 } }))
        };
        let band = json!({ "fill": "tonexty", "fillcolor": "rgba(154,163,171,0.16)" });
        let traces = [bound(3.0), bound(-3.0).with(band), line("error", 0, &motion.error_m[axis])];
        figure.panel(&format!("{} (m)", AXES[axis]), traces)
    })
}

fn velocity(motion: &Motion) -> Figure {
    Figure::wide("Velocity", "In local axes.", TIME, 150.0)
        .panel("Velocity (m/s)", by_axis(&motion.velocity_mps, 1.0))
        .panel("Error (m/s)", by_axis(&motion.velocity_error_mps, 1.0))
}

fn clock(motion: &Motion) -> Figure {
    let caption = "How far the receiver's clock is ahead of GPS time, the rate of that \
                   (300 m/s is 1 ppm), and what other systems' ranges hold beyond it.";
    let plain = json!({ "exponentformat": "none" });
    let figure = Figure::wide("Clock", caption, TIME, 105.0)
        .panel("Bias (m)", [line("bias", 0, &motion.clock_bias_m)])
        .y_axis(plain)
        .panel("Drift (m/s)", [line("drift", 0, &motion.clock_drift_mps)]);
    let offsets = ClockGroup::all().zip(&motion.offsets_m);
    let figure = offsets.fold(figure, |figure, (group, series)| {
        figure.panel(&format!("{group} (m)"), [line("offset", 0, series)])
    });
    figure.layout(json!({ "showlegend": false }))
}

fn geometry(motion: &Motion) -> Figure {
    let steps = |trace: Trace| trace.with(json!({ "line": { "shape": "hv" } }));
    let used = motion.used.iter().filter(|(_, used)| used.points().any(|(_, count)| count > 0.0));
    let used = used.map(|(system, used)| line(&system.to_string(), system.index(), used));
    let caption = "How many satellites went into the solution, and their dilution of precision.";
    Figure::wide("Geometry", caption, TIME, 120.0)
        .panel("Satellites", used.map(steps))
        .y_axis(json!({ "autorangeoptions": { "include": 0 } }))
        .panel("PDOP", [line("PDOP", 6, &motion.pdop).unlisted()])
}
