//! Plugins that work, in Rust and in C.

use lockloom_flow::plain::Plain;
use lockloom_sdk::messages::Tick;

use super::{Desk, assert_same_results, error_m, from_plugin};
use crate::support::{Results, Table};

#[test]
fn the_same_blocks_give_the_same_bytes_built_in_and_from_a_plugin() {
    let desk = Desk::new();
    let taps = ["--tap", "estimator.solutions"];
    let built_in = desk.run("", &taps).fixed();
    assert!(error_m(&built_in) < 3.0);

    for chosen in [|name: &str| name == "ekf", |name: &str| name != "tap"] {
        desk.write("loaded.toml", from_plugin(&built_in, chosen));
        let loaded = Results::of(&mut desk.command(&["run", "drive.toml", "-p", "loaded.toml"]));
        loaded.assert_status(0).assert_says("loaded the plugin `test-blocks`");
        assert_same_results(&built_in, &loaded);
    }
}

#[test]
fn samples_cross_the_boundary_unchanged() {
    let desk = Desk::new();
    desk.write("short.toml", "duration_s = 0.3");
    let run = ["run", "short.toml", "--threads", "2", "--tap", "correlators.dumps"];
    let built_in = Results::of(&mut desk.command(&run));
    assert!(Table::parse(&built_in.text("tap-correlators-dumps.csv")).rows().count() > 50);
    desk.write("all.toml", from_plugin(&built_in, |name| name != "tap"));
    assert_same_results(&built_in, &Results::of(desk.command(&run).args(["-p", "all.toml"])));
}

#[test]
#[ignore = "needs a C compiler, as `cc`"]
fn blocks_in_rust_and_in_c_work_inside_the_tracking_loop() {
    let desk = Desk::new();
    desk.compile("core/sdk/c/strength_gate.c", ".", "strength_gate", &["-Wextra", "-Werror"]);
    let changes = "
        blocks.pass = { plugin = 'pass-through', inputs.measurements = 'datum.measurements' }
        blocks.gate = { plugin = 'strength-gate', inputs.measurements = 'pass.measurements' }
        blocks.sync.inputs.measurements = 'gate.measurements'
    ";
    let open = desk.run(changes, &["--set", "gate.min_cn0_dbhz=0"]).fixed();
    assert_same_results(&desk.run("", &[]), &open);

    let gated = desk.run(changes, &["--set", "gate.min_cn0_dbhz=45"]).fixed();
    let used_dbhz = |results: &Results| {
        let channels = results.channels();
        let used = channels.with("used", "1").filter(|row| row.t_s() > 43.0);
        used.map(|row| row.number("cn0_dbhz")).fold(f64::INFINITY, f64::min)
    };
    assert!(used_dbhz(&open) < 43.5 && used_dbhz(&gated) > 44.0);

    desk.call(&["blocks", "strength-gate", "--plugin-path", "."])
        .assert_says("min_cn0_dbhz = 35")
        .assert_says("The weakest signal that is used. Takes a number from 0 to 60.");
    desk.call(&["check", "mine.toml", "--resolved"]).assert_says("min_cn0_dbhz = 35");
}

#[test]
#[ignore = "needs a C compiler, as `cc`"]
fn a_plugin_may_know_fewer_or_more_fields_than_the_host_or_a_message_of_its_own() {
    let desk = Desk::new();
    let newer = Tick::SHAPE.layout().replace('}', ",later:f64}");
    let define = format!("-DNEWER_LAYOUT=\"{newer}\"");
    desk.compile("tests/suite/authoring/c/grown.c", ".", "grown", &[&define]);
    desk.write("drive.toml", "duration_s = 1");
    let changes = "
        blocks.older = { plugin = 'grown', type = 'older', inputs.ticks = 'source.ticks' }
        blocks.newer = { plugin = 'grown', type = 'newer', inputs.ticks = 'source.ticks' }
    ";
    let ports = ["source.ticks", "older.ticks", "newer.ticks", "newer.notes"];
    let results = desk.run(changes, ports.map(|port| ["--tap", port]).as_flattened());
    let [source, older, newer, notes] =
        ports.map(|port| results.text(&format!("tap-{}.csv", port.replace('.', "-"))));
    assert_eq!(newer, source);
    let (source, older) = (Table::parse(&source), Table::parse(&older));
    assert!(source.rows().count() > 10 && older.rows().count() == source.rows().count());
    for (whole, cut) in source.rows().zip(older.rows()) {
        assert_eq!((cut.number("start_s"), cut.number("end_s")), (whole.number("start_s"), 0.0));
    }
    assert!(notes.starts_with("later,unknown,remark\n0.0,,\"'=1,\"\"2\"\"\"\n0.0,,"), "{notes}");
}

#[test]
#[ignore = "needs a C compiler, as `cc`"]
fn a_plugin_built_against_the_first_releases_header_still_steers_a_receiver() {
    let desk = Desk::new();
    desk.compile("tests/suite/authoring/frozen/relays.c", ".", "relays", &[]);
    let relay = |message: &str, from: &str, to: &str| {
        let (block, port) = to.split_once('.').unwrap();
        format!(
            "blocks.old_{message} = {{ plugin = 'relays', type = 'lockloom_{message}', \
             inputs.relayed = '{from}' }}\nblocks.{block}.inputs.{port} = 'old_{message}.relayed'\n"
        )
    };
    let changes = [
        relay("dump", "correlators.dumps", "discriminators.dumps"),
        relay("measurement", "sync.measurements", "estimator.measurements"),
        relay("epoch", "sync.epochs", "estimator.epochs"),
        relay("solution", "estimator.solutions", "predictor.solutions"),
    ];
    let results = desk.run(&changes.concat(), &[]).fixed();
    assert!(error_m(&results) < 3.0);
    assert!(results.channels().with("state", "vector").count() > 100);
}
