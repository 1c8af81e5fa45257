//! The charts of `compare`.

use serde_json::{Value, json};

use crate::authoring::Desk;
use crate::outputs::report::plots;
use crate::support::{Results, Table};

#[test]
fn two_swept_settings_give_curves_and_a_map_in_words_with_possible_intervals() {
    let desk = Desk::new();
    desk.write(
        "grid.toml",
        "inputs = ['jitter']
        pipelines = ['scalar']
        seeds = 2
        score = { from_s = 8 }
        measures = ['phase_jitter_deg', 'phase_lock_share']
        set = { scenario = { duration_s = 12, events.level.from_s = 5 }, loops = { pll_min_cn0_dbhz = 0, common_loop = false } }
        sweep = { scenario.events.level.cn0_dbhz = [23, 45], loops.pll_bandwidth_hz = [0.5, 2, 12] }",
    );
    let results = Results::of(&mut desk.command(&["compare", "grid.toml"])).fixed();
    let plots: Vec<Value> =
        plots(&results.text("report.html")).into_iter().map(|plot| plot.1).collect();
    let titles =
        |plot: &Value| ["xaxis", "yaxis"].map(|axis| plot["layout"][axis]["title"]["text"].clone());
    assert_eq!(titles(&plots[0]), ["C/N0 (dB-Hz)", "Phase jitter (°)"]);
    assert_eq!(
        [&plots[0]["data"][2]["name"], &plots[0]["layout"]["legend"]["title"]["text"]],
        ["12", "PLL bandwidth (Hz)"]
    );
    assert_eq!(
        [&plots[1]["layout"]["xaxis"]["type"], &plots[1]["layout"]["yaxis"]["type"]],
        ["log", "log"]
    );
    assert_eq!(titles(&plots[2]), ["C/N0 (dB-Hz)", "PLL bandwidth (Hz)"]);
    assert_eq!(
        [&plots[2]["data"][0]["type"], &plots[2]["data"][0]["y"]],
        [&json!("heatmap"), &json!(["0.5", "2", "12"])]
    );

    let cells = Table::parse(&results.text("summary.csv"));
    let ends = |end: &str| {
        cells.rows().map(|row| row.number(&format!("phase_lock_share_{end}"))).collect::<Vec<_>>()
    };
    assert!(ends("low").iter().chain(&ends("high")).all(|end| (0.0..=1.0).contains(end)));
    assert!(ends("ci95").iter().all(|&half| half <= 0.5));
    results.assert_says(" [0");

    let sweeps = ["scenario.cn0_dbhz=44,45", "scenario.events.level.cn0_dbhz=44,45"];
    let twins = [
        "compare",
        "jitter",
        "--seeds=1",
        "--set=scenario.duration_s=1",
        "--sweep",
        sweeps[0],
        "--sweep",
        sweeps[1],
    ];
    Results::of(&mut desk.command(&twins)).assert_says("level.cn0_dbhz  scenario.cn0_dbhz");

    desk.write(
        "typo.toml",
        "inputs = ['jitter']\npipelines = ['scalar']\nmeasures = ['phase_jitter']",
    );
    desk.call(&["compare", "typo.toml"])
        .assert_status(2)
        .assert_says("did you mean `phase_jitter_deg`");
}
