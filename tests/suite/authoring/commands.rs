//! `check`, `graph`, `blocks`, `pipelines`, `schema` and `completions`.

use std::process::{Command, Stdio};

use lockloom::catalog;
use lockloom_flow::document::settings_of;

use super::Desk;

fn runnable() -> impl Iterator<Item = &'static str> {
    let names = catalog::PIPELINES.files().iter().map(|&(name, _)| name);
    names.filter(|name| !catalog::open(name, &[]).unwrap().is_part())
}

#[test]
fn every_built_in_pipeline_is_sound_described_and_saved_without_loss() {
    let desk = Desk::new();
    assert!(runnable().count() >= 19);
    for name in runnable() {
        let graph = catalog::load(name, &[], &[]).unwrap_or_else(|error| panic!("{error:#}"));
        assert!(!graph.description().is_empty(), "{name} has no description");
        let saved = desk.write("saved.toml", graph.to_toml());
        let again = catalog::load(saved.to_str().unwrap(), &[], &[]).unwrap();
        assert_eq!((again.to_toml(), again.edges()), (graph.to_toml(), graph.edges()), "{name}");
    }
}

#[test]
fn every_block_and_setting_is_described_and_none_takes_a_reserved_key() {
    let mut faults = Vec::new();
    for block_type in catalog::registry(&[]).types() {
        let (name, schema) = (&block_type.name, block_type.factory.schema());
        if schema["description"].as_str().is_none_or(|text| text.starts_with("The settings of")) {
            faults.push(name.clone());
        }
        for setting in settings_of(&schema) {
            let reserved = ["type", "plugin", "enabled", "inputs", "feedback"];
            if setting.description.is_empty() || reserved.contains(&&setting.key[..]) {
                faults.push(format!("{name}.{}", setting.key));
            }
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn check_passes_a_sound_file_and_lists_every_fault_of_another() {
    let desk = Desk::new();
    desk.call(&["check", "vector"]).assert_status(0).assert_says("vector: ok");
    desk.call(&["check", "Vector"]).assert_status(2).assert_says("did you mean `vector`?");
    desk.call(&["check", "outputs"]).assert_status(2).assert_says("is a part");
    let text = "\u{feff}extends = 'vector'\r\n[blocks.measurements]\r\nmask_deg = 95\r\n\
                [blocks.estimator]\r\ntype = 'EKF'\r\n";
    desk.write("mon récepteur.toml", text);
    desk.call(&["check", "mon récepteur.toml", "--set", "measurements.mask=5"])
        .assert_status(2)
        .assert_says("3 problems")
        .assert_says(
            "mon récepteur.toml:3: `measurements.mask_deg` is 95, but must be a number from",
        )
        .assert_says("mon récepteur.toml:5: there is no block type `EKF`; did you mean `ekf`?")
        .assert_says(
            "--set measurements.mask=5: `measurements` has no setting `mask`; did you mean",
        );
}

#[test]
fn graph_fits_on_a_screen_with_a_box_for_each_part() {
    let desk = Desk::new();
    let overview = desk.call(&["graph", "vector"]);
    overview.assert_status(0);
    let lines: Vec<_> = overview.stdout.lines().collect();
    assert!(lines.len() <= 24 && lines.iter().all(|line| line.len() <= 160), "{lines:#?}");
    let boxes = lines.iter().filter(|line| line.contains("[label=") && !line.contains("->"));
    let boxes: Vec<_> = boxes.map(|line| line.split('"').nth(1).unwrap()).collect();
    assert_eq!(boxes, ["front-end", "tracking", "navigation", "outputs"]);
    let graph = catalog::load("vector", &[], &[]).unwrap();
    graph.blocks().iter().for_each(|block| _ = overview.assert_says(&block.name));

    let edge = r#""navigation" -> "tracking" [label="predictions"];"#;
    overview.assert_says(edge);
    assert!(!desk.call(&["graph", "scalar"]).assert_status(0).stdout.contains(edge));
    desk.write("saved.toml", graph.to_toml());
    assert_eq!(desk.call(&["graph", "saved.toml"]).stdout, overview.stdout);
    desk.call(&["graph", "vector", "--open", "tracking"])
        .assert_says(r#""navigation" -> "loops" [label="predictions"];"#);
    desk.call(&["graph", "vector", "--open", "traking"])
        .assert_status(2)
        .assert_says("did you mean `tracking`?");
}

#[test]
fn graph_in_full_draws_the_vector_edge_and_marks_feedback() {
    let desk = Desk::new();
    let full = |flags: &[&str]| desk.call(&[&["graph", "vector", "--full"], flags].concat());
    let edge = r#""predictor" -> "loops" [label="predictions"];"#;
    full(&[])
        .assert_says(edge)
        .assert_says(r#"subgraph "cluster tracking""#)
        .assert_says(r#""loops" -> "correlators" [label="commands", style=dashed"#);
    assert!(!full(&["--loops"]).assert_says(edge).stdout.contains("csv"));
    full(&["--format", "mermaid"])
        .assert_says("flowchart TD")
        .assert_says(r#"["estimator<br>ekf"]"#)
        .assert_says(r#"-.->|"commands"|"#);
}

#[test]
fn the_page_of_messages_is_what_the_command_prints() {
    let desk = Desk::new();
    let printed = desk.call(&["messages"]).stdout;
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/messages.md");
    if std::env::var_os("LOCKLOOM_BLESS").is_some() {
        std::fs::write(page, &printed).unwrap();
    }
    assert!(
        std::fs::read_to_string(page).unwrap().replace('\r', "") == printed,
        "docs/messages.md is out of date: LOCKLOOM_BLESS=1 cargo test --test suite page_of_messages"
    );
    for shape in lockloom_sdk::messages::SHAPES.iter().copied().flatten() {
        assert!(printed.contains(&format!("\n## {}\n", shape.name())), "{}", shape.name());
    }
    desk.call(&["messages", "tick"])
        .assert_says("| `end_s` | f64 |")
        .assert_says("`recording.ticks`");
    desk.call(&["messages", "Tik"]).assert_status(2).assert_says("did you mean `Tick`?");
}

#[test]
fn blocks_and_pipelines_list_and_show() {
    let desk = Desk::new();
    desk.call(&["blocks"]).assert_status(0).assert_says("  ekf ").assert_says("(plugin `ukf`)");
    desk.call(&["blocks", "measurements"]).assert_says("mask_deg = 10").assert_says("Observable");
    desk.call(&["blocks", "ukf"]).assert_says("plugin = \"ukf\"").assert_says("Settings:");
    desk.call(&["blocks", "efk"]).assert_status(2).assert_says("did you mean `ekf`?");

    let listed = desk.call(&["pipelines"]).stdout;
    let (whole, rest) = listed.split_once("Parts").unwrap();
    assert!(
        whole.contains("  vector ") && !whole.contains("  bench ") && rest.contains("  bench ")
    );
    desk.write("copy.toml", desk.call(&["pipelines", "thesis"]).stdout);
    desk.call(&["check", "copy.toml"]).assert_status(0);
}

#[test]
fn the_schema_has_each_types_settings_and_no_reference_that_leads_nowhere() {
    let text = Desk::new().call(&["schema"]).stdout;
    let schema: serde_json::Value = serde_json::from_str(&text).unwrap();
    let measurements = &schema["definitions"]["type-measurements"];
    assert_eq!(measurements["properties"]["mask_deg"]["default"], 10.0);
    assert_eq!(measurements["additionalProperties"], false);
    assert!(measurements["properties"]["inputs"]["properties"]["observables"].is_object());
    for reference in text.split("\"$ref\": \"#").skip(1) {
        let pointer = reference.split('"').next().unwrap();
        assert!(schema.pointer(pointer).is_some(), "{pointer}");
    }
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish"] {
        Desk::new().call(&["completions", shell]).assert_status(0).assert_says("plugin-path");
    }
}

#[test]
fn a_closed_pipe_is_no_error_and_no_panic() {
    let call = |arguments: &[&str], both: bool| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let stderr = if both { writer.try_clone().unwrap().into() } else { Stdio::piped() };
        let mut command = Command::new(env!("CARGO_BIN_EXE_lockloom"));
        let output = command.args(arguments).stdout(writer).stderr(stderr).output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    };
    for arguments in
        [&["pipelines"][..], &["graph", "vector"], &["completions", "bash"], &["--help"]]
    {
        assert_eq!(call(arguments, false), (Some(0), String::new()), "{arguments:?}");
    }
    assert_eq!(call(&["check", "nothing"], true).0, Some(2));
}

#[test]
fn check_refuses_with_its_line_what_only_a_block_can_tell() {
    let desk = Desk::new();
    let faults = [
        ("loops.integration_ms = 5", "use 2, 4, 10 or 20"),
        ("assistance.time = 'garbage'", "write UTC like"),
        ("assistance.near = [95, 0]", "latitude"),
        ("source.format = 'ci9'", "not a sample format"),
        ("source.systems = []", "name some of gps, glonass"),
    ];
    let lines = faults.map(|(setting, _)| format!("blocks.{setting}\n"));
    desk.write("mine.toml", format!("extends = 'vector'\n{}", lines.concat()));
    let checked = desk.call(&["check", "mine.toml"]);
    checked.assert_status(2).assert_says("5 problems");
    for ((_, cause), said) in faults.iter().zip(checked.stderr.lines().skip(1)) {
        assert!(said.contains(cause), "{said}");
    }
    (2..=6).for_each(|line| _ = checked.assert_says(&format!("mine.toml:{line}: ")));

    for (block, cause) in [
        (
            "t = { type = 'tap', inputs.messages = 'source.ticks', fields = 'end' }",
            "no field `end`",
        ),
        ("source = { type = 'simulated-samples', scenario.start = 'soon' }", "`soon`"),
        ("loops = { plugin = 'test-blocks', integration_ms = 5 }", "use 2, 4, 10 or 20"),
    ] {
        desk.write("mine.toml", format!("extends = 'vector'\nblocks.{block}"));
        let checked = desk.call(&["check", "mine.toml"]);
        checked.assert_status(2).assert_says("mine.toml:2: ").assert_says(cause);
    }
}

#[test]
fn a_fault_that_is_repeated_is_shown_a_few_times_and_counted() {
    let desk = Desk::new();
    let many =
        |item: &str| (0..2306).map(|n| item.replace('#', &n.to_string())).collect::<String>();
    let pipeline = format!("extends = 'vector'\n[blocks.loops]\n{}", many("key# = 1\n"));
    let scenario = format!("satellites.unhealthy = [{}]", many("'X#', "));
    let experiment = format!("pipelines = ['vector']\ninputs = [{}]", many("'no#.sdrx', "));
    for (command, text) in [
        (&["check"][..], pipeline),
        (&["simulate", "-o", "out"], scenario),
        (&["compare", "-o", "out"], experiment),
    ] {
        desk.write("many.toml", text);
        let refused = desk.call(&[command, &["many.toml"]].concat());
        refused.assert_status(2).assert_says("2306 problems").assert_says("2303 more like that");
        assert_eq!(refused.stderr.lines().count(), 5, "{}", refused.stderr);
    }
}
