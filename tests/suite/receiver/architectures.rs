//! The thesis's architectures: each on the outside drive, and each in what sets it apart.

use super::{bench, fix_share, from, scored};
use crate::support::{Drive, Finished, Results, Table, lockloom};

#[test]
#[ignore = "needs the outside data"]
fn every_architecture_holds_the_drive() {
    for (pipeline, limit_m) in [
        ("thesis", 2.0),
        ("vdll", 2.0),
        ("vfll", 2.0),
        ("vdfll", 2.0),
        ("crt", 10.0),
        ("async-channel", 2.0),
        ("async-scalar", 2.0),
        ("range-state", 3.0),
        ("range-state-uncoupled", 5.0),
    ] {
        let (results, snapshot) = Drive::new().pin(pipeline);
        from(&results, 35.0).assert_within(limit_m, 2.0 * limit_m);
        lockloom::assert_snapshot!(format!("drive-{pipeline}"), snapshot);
    }
}

/// The first 55 s of a drive, whose turn begins at 50 s.
fn drive(flags: &str) -> Results {
    bench("open-sky", &format!("--set scenario.duration_s=55 --score-from 35 {flags}")).fixed()
}

/// The rows of a tap on the first 36 s of the drive.
fn tapped(pipeline: &str, port: &str) -> Table {
    let results =
        bench("open-sky", &format!("-p {pipeline} --set scenario.duration_s=36 --tap {port}"));
    Table::read(results.path(&format!("tap-{}.csv", port.replace('.', "-"))))
}

/// Whether the channels follow the solution in code, and in carrier, when the solution is made
/// wrong: with the orbits moved 30 m, and with a filter that takes the receiver to be at rest.
#[test]
fn each_vector_loop_steers_its_own_part() {
    let rms = |results: &Results, column: &str| {
        let channels = results.channels();
        let squares: Vec<_> =
            channels.during(34.0..35.0).map(|row| row.number(column).powi(2)).collect();
        (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
    };
    for (pipeline, steers_code, has_pll) in [
        ("thesis", true, true),
        ("vdll", true, true),
        ("vfll", false, false),
        ("vdfll", true, false),
    ] {
        let flags = "--set scenario.duration_s=36 --set scenario.glonass_offset_m=60 --set estimator.outliers=keep";
        let results = bench("open-sky", &format!("-p {pipeline} {flags}")).fixed();
        // One clock bias can't fit both systems, so steered replicas sit off their peaks.
        assert_eq!(rms(&results, "code_error_chips") > 0.035, steers_code, "{pipeline}");
        assert_eq!(rms(&results, "phase_error_cycles") < 0.05, has_pll, "{pipeline}");
    }
}

#[test]
fn only_a_steered_carrier_is_ready_when_its_signal_returns_after_a_turn() {
    let flags = "--set scenario.duration_s=62 --set scenario.events.gone.system=gps \
        --set scenario.events.gone.blocked=true --set scenario.events.gone.from_s=49 \
        --set scenario.events.gone.to_s=59 --set channels.reacquire=false";
    for (pipeline, is_ready) in [("thesis", true), ("vdll", false)] {
        let results = bench("open-sky", &format!("-p {pipeline} {flags}")).fixed();
        let channels = results.channels();
        let gps: Vec<_> =
            channels.during(59.95..60.05).filter(|row| row.text("sat").starts_with('G')).collect();
        let strong = gps.iter().filter(|row| row.number("cn0_dbhz") > 38.0).count();
        assert_eq!(strong >= 7, is_ready, "{pipeline}: {strong} of {}", gps.len());
    }
}

#[test]
fn crt_has_one_instant_for_all_channels_and_is_noisier_than_ctt() {
    let instants = |pipeline| {
        let table = tapped(pipeline, "sync.measurements");
        let mut instants: Vec<_> =
            table.during(34.0..35.0).map(|row| row.text("t_s").to_owned()).collect();
        instants.dedup();
        instants.len()
    };
    assert_eq!(instants("crt"), 50);
    assert!(instants("vdfll") > 600);
    assert!(
        scored(&drive("-p crt"), "velocity_mps") > 1.5 * scored(&drive("-p vdfll"), "velocity_mps")
    );
}

#[test]
fn asynchronous_updates_come_one_by_one_and_in_order() {
    let table = tapped("async-scalar", "sync.epochs");
    let epochs: Vec<_> = table.during(34.0..35.0).collect();
    assert!(epochs.len() > 600 && epochs.iter().all(|epoch| epoch.number("count") == 1.0));
    assert!(epochs.windows(2).all(|pair| pair[0].t_s() <= pair[1].t_s()));
}

#[test]
fn the_channel_correction_trusts_the_prediction_in_place_of_the_replica() {
    for (pipeline, is_replaced) in [("async-channel", true), ("async-scalar", false)] {
        let ranges = |port| {
            let table = tapped(pipeline, port);
            let rows = table.during(34.0..35.0).filter(|row| row.text("channel") == "1");
            rows.map(|row| row.number("range_m")).collect::<Vec<_>>()
        };
        let (replicas, given) = (ranges("datum.measurements"), ranges("sync.measurements"));
        let moved_m = replicas.iter().zip(&given).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        assert!(given.len() == 50 && moved_m < 1.0, "{pipeline}: {moved_m}");
        assert_eq!(moved_m > 1e-3, is_replaced, "{pipeline}: {moved_m}");
    }
}

#[test]
fn coupling_the_range_states_makes_the_solution_steadier() {
    let runs = ["range-state", "range-state-uncoupled"].map(|name| drive(&format!("-p {name}")));
    let [coupled, uncoupled] = runs.each_ref().map(|it| scored(it, "velocity_mps"));
    assert!(coupled < 0.85 * uncoupled, "{coupled} and {uncoupled}");
    assert!(runs.iter().all(|it| scored(it, "horizontal_m") < 5.0));
}

#[test]
fn every_loop_and_code_update_tracks_the_drive() {
    for flags in [
        "-p scalar --set loops.carrier=pll --set loops.pll_bandwidth_hz=15 --set loops.integration_ms=10",
        "-p scalar --set loops.carrier=fll",
        "-p scalar --set loops.code=unaided --set loops.dll_bandwidth_hz=1",
        "-p thesis --set loops.vector_code=receive-time",
        "-p thesis --set loops.vector_code=integrated",
    ] {
        let results = drive(flags);
        assert_eq!(fix_share(&results, 35.0..54.0), 1.0, "{flags}");
        assert!(scored(&results, "horizontal_m") < 2.0, "{flags}");
        assert_eq!(results.events().with("event", "lost").count(), 0, "{flags}");
    }
}

#[test]
fn the_manual_s_own_architecture_beats_the_thesis_in_weak_signals() {
    let page = include_str!("../../../docs/own-architecture.md");
    let mut files = page.split("```toml\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let folder = tempfile::tempdir().unwrap();
    for name in ["mine.toml", "trial.toml"] {
        std::fs::write(folder.path().join(name), files.next().unwrap()).unwrap();
    }
    for line in page.lines().filter_map(|line| line.strip_prefix("lockloom ")) {
        let words = line.split_whitespace().take_while(|word| *word != "#");
        Finished::of(lockloom().current_dir(folder.path()).args(words)).assert_status(0);
    }
    let table = Table::read(folder.path().join("trial/results.csv"));
    let error_m = |name: &str| -> f64 {
        let rows = table.rows().filter(|row| row.text("pipeline").starts_with(name));
        rows.map(|row| row.number("horizontal_rms_m")).sum()
    };
    assert!(0.0 < error_m("mine") && error_m("mine") < error_m("thesis"));
}
