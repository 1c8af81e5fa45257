//! The truth for tracking, and the textbook's jitter.

use lockloom_gnss::tracking::loops::{CarrierLoop, Gains, aided_dll_hz};

use super::{at_both_levels, mean, small_sky};
use crate::authoring::assert_same_results;
use crate::outputs::report::plot;
use crate::support::{Observations, Results, Row, Table, bench, lockloom};

const T_S: f64 = 0.02;

/// The noise bandwidth of a loop that is closed every 20 ms, from the energy of its response to an
/// impulse. A discriminator sees the replica's phase in the middle of an integration.
fn measured_bandwidth_hz(mut rate: impl FnMut(f64) -> f64) -> f64 {
    let (mut start, mut rate_hz, mut energy) = (0.0, 0.0, 0.0);
    for step in 0..10_000 {
        let middle: f64 = start + rate_hz * T_S / 2.0;
        energy += middle * middle;
        start += rate_hz * T_S;
        rate_hz = rate(f64::from(step == 0) - middle);
    }
    energy / (2.0 * T_S)
}

#[test]
fn pll_and_dll_jitter_are_within_a_fifth_of_the_textbook_s_from_30_to_45_dbhz() {
    let (mut pll, gains) = (CarrierLoop::default(), Gains::third_order_pll(10.0));
    let pll_hz = measured_bandwidth_hz(|cycles| pll.update(&gains, cycles, 0.0, T_S));
    let dll_hz = measured_bandwidth_hz(|chips| aided_dll_hz(1.0, chips));
    let file: toml::Table = lockloom::catalog::EXPERIMENTS.get("jitter").unwrap().parse().unwrap();
    for (key, measured_hz) in [("pll_bandwidth_hz", pll_hz), ("dll_bandwidth_hz", dll_hz)] {
        let drawn_hz = file["textbook"][key].as_float().unwrap();
        assert!((drawn_hz / measured_hz - 1.0).abs() < 0.01, "{key} is {measured_hz}");
    }

    let results = Results::of(lockloom().args(["compare", "jitter", "--seeds", "2"])).fixed();
    let cells = Table::parse(&results.text("summary.csv"));
    assert_eq!(cells.rows().count(), 6);
    for row in cells.rows() {
        // The textbook's formulas, the second for a spacing of one over the bandwidth.
        let cn0_hz = 10_f64.powf(row.number("scenario.events.level.cn0_dbhz") / 10.0);
        let pll_deg = (pll_hz / cn0_hz * (1.0 + 0.5 / (T_S * cn0_hz))).sqrt().to_degrees();
        let dll_m =
            293.05 * (dll_hz / (2.0 * cn0_hz) * 1.023 / 4.0 * (1.0 + 1.0 / (T_S * cn0_hz))).sqrt();
        let ratios =
            [row.number("phase_jitter_deg") / pll_deg, row.number("code_jitter_m") / dll_m];
        println!("{cn0_hz:.0} Hz: {ratios:.3?}");
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.2), "{ratios:?} at {cn0_hz} Hz");
        assert!(
            row.number("cycle_slips") == 0.0 && row.number("phase_lock_share") > 0.99,
            "{row:?}"
        );
    }
    for title in ["Phase jitter", "Code jitter"] {
        let curves = &plot(&results.text("report.html"), title)["data"];
        assert!(curves[1]["name"].as_str().unwrap().starts_with("textbook"));
        let [own, book] = [0, 1].map(|curve| curves[curve]["y"][0].as_f64().unwrap());
        assert!((own / book - 1.0).abs() < 0.2, "{title}: {own} for {book}");
    }
}

#[test]
fn the_levels_agree_on_the_true_errors_of_the_replicas() {
    let scenario = small_sky(10.0, "'G09', 'G24', 'R12'")
        .replace("[1575.42e6]", "[1575.42e6, 1602e6]")
        + "front_end.tuner_offsets_hz = [30, 30]";
    let [made, drawn] =
        at_both_levels(&scenario, &["--score-from", "4", "--set", "loops.dll_bandwidth_hz=8"]);
    for measure in ["code_jitter_m", "phase_jitter_deg", "frequency_jitter_hz", "phase_lock_share"]
    {
        let [made, drawn] = [&made, &drawn].map(|it| it.score(&format!("tracking/{measure}")));
        assert!((made / drawn - 1.0).abs() < 0.2, "{measure}: {made} and {drawn}");
    }
}

#[test]
fn the_errors_are_written_as_they_are_scored_and_change_no_other_result() {
    let results = bench("open-sky", "--duration 40 --score-from 35 --errors").fixed();
    assert_same_results(&bench("open-sky", "--duration 40"), &results);
    let [rows, channels] =
        ["errors.csv", "channel-errors.csv"].map(|it| Table::read(results.path(it)));
    let squared =
        |row: Row, columns: &[&str]| columns.iter().map(|it| row.number(it).powi(2)).sum();
    let horizontal_m =
        mean(rows.during(35.0..), |row| squared(row, &["east_error_m", "north_error_m"])).sqrt();
    assert!((horizontal_m - results.score("horizontal_m/rms")).abs() < 1e-3);
    let code_m = mean(channels.during(35.0..), |row| squared(row, &["code_error_m"])).sqrt();
    assert!((code_m / results.score("tracking/code_jitter_m") - 1.0).abs() < 0.01);
    let (pvt, last) = (results.pvt(), rows.rows().next_back().unwrap());
    assert!((pvt.rows().next_back().unwrap().number("x_m") - last.number("x_m")).abs() < 1.0);

    Observations::simulated("").run(&["--errors"]).assert_status(2).assert_says("--errors needs");
}
