//! Errors against protection levels.

use serde_json::json;

use super::figure::{Figure, GREY, Trace, short};
use crate::score::{Diagram, Stanford};

/// The horizontal and the vertical diagram of the runs called `name`.
pub(super) fn figures(name: &str, stanford: &Stanford) -> [Figure; 2] {
    [("Horizontal", &stanford.horizontal), ("Vertical", &stanford.vertical)]
        .map(|(direction, diagram)| figure(name, direction, diagram))
}

fn figure(name: &str, direction: &str, diagram: &Diagram) -> Figure {
    let caption = format!(
        "The fixes of {name}, counted by error and protection level. Below the diagonal the error \
         passes the level. The outermost cells hold all beyond them."
    );
    let figure = Figure::half(
        &format!("{direction} protection"),
        &caption,
        &format!("{direction} error (m)"),
    );
    if diagram.is_empty() {
        return figure;
    }
    let edges_m: Vec<f64> = (0..=Diagram::BINS).map(|bin| short(Diagram::edge_m(bin))).collect();
    let ends_m = [edges_m[0], edges_m[Diagram::BINS]];
    // An empty cell is null, and so stays blank.
    let decades = |count: u64| (count > 0).then(|| short((count as f64).log10()));
    let row =
        |level| (0..Diagram::BINS).map(|error| decades(diagram.count(error, level))).collect();
    let rows: Vec<Vec<Option<f64>>> = (0..Diagram::BINS).map(row).collect();
    let most = rows.iter().flatten().flatten().fold(1.0, |most, &it| it.max(most));
    let ticks: Vec<u32> = (0..=most as u32).collect();
    let labels: Vec<String> = ticks.iter().map(|&power| 10_u64.pow(power).to_string()).collect();
    let cells = json!({
        "type": "heatmap", "x": edges_m, "y": edges_m, "z": rows, "zmin": 0, "zmax": most,
        "colorscale": "Viridis", "hoverinfo": "skip",
        "colorbar": { "title": { "text": "Fixes" }, "thickness": 12, "tickvals": ticks, "ticktext": labels },
    });
    let diagonal = Trace::line("error = level", GREY, ends_m.map(|end_m| (end_m, end_m)));
    let logarithmic = || json!({ "type": "log", "dtick": 1, "exponentformat": "none", "range": ends_m.map(f64::log10) });
    figure
        .panel("Protection level (m)", [Trace::new("fixes", cells).unlisted(), diagonal.unlisted()])
        .y_axis(logarithmic())
        .x_axis(logarithmic())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fix_is_drawn_in_the_cell_that_holds_it_and_no_level_draws_nothing() {
        let mut stanford = Stanford::default();
        (0..100).for_each(|_| stanford.horizontal.add(3.0, 45.0));
        let [horizontal, vertical] = figures("vector", &stanford);
        assert!(vertical.is_empty());
        let cells = &horizontal.into_json()["data"][0];
        let bin = |axis: &str, metres: f64| {
            cells[axis].as_array().unwrap().partition_point(|edge| edge.as_f64() < Some(metres)) - 1
        };
        assert_eq!(cells["z"][bin("y", 45.0)][bin("x", 3.0)], 2.0);
        assert!(cells["z"][bin("y", 3.0)][bin("x", 45.0)].is_null());
    }
}
