//! Editing, wiring and checking.

use lockloom_flow::{Graph, Pipeline};
use proptest::prelude::*;

use crate::blocks::{batches, load, registry};
use crate::{assert_says, message, seeded};

fn sources_of(graph: &Graph, block: &str) -> Vec<String> {
    let name = |index: usize| graph.blocks()[index].name.clone();
    graph.edges().iter().filter(|edge| name(edge.to) == block).map(|edge| name(edge.from)).collect()
}

#[test]
fn every_fault_is_reported_at_once_with_its_line() {
    let text = r#"extends = "base"
        descripton = "x"
        [blocks.source]
        ticks = 101
        Label = "a"
        first = "one"
        [blocks.sorce]
        ticks = 1
        [blocks.a]
        type = "Countdown"
        [blocks.b]
        type = "add"
        inputs.count = "source.counts"
        inputs.more = ["source.chunks", "source.cunts", "ad.counts", "source", "*.cuonts"]
        [blocks.c]
        type = "sum"
        input = { counts = "a.counts" }
    "#;
    let expected = [
        "14 problems",
        "test.toml:2: the file has no setting `descripton`; did you mean `description`?",
        "test.toml:4: `source.ticks` is 101, but must be a whole number from 0 to 100",
        "test.toml:5: `source` has no setting `Label`; did you mean `label`?",
        "test.toml:6: `source.first` is \"one\", but must be a whole number from 0 to 255",
        "test.toml:7: there is no block `sorce`, and a new one needs a `type`; did you mean `source`?",
        "test.toml:10: there is no block type `Countdown`; did you mean `countdown`?",
        "test.toml:13: `b` has no input `count`; did you mean `counts`?",
        "test.toml:14: `b.more` takes Count, but `source.chunks` carries Chunk; try `source.counts`",
        "test.toml:14: `source` has no output `cunts` to feed `b.more`; did you mean `counts`?",
        "test.toml:14: there is no block `ad` to feed `b.more`; did you mean `add`?",
        "test.toml:14: `b.more` is connected to `source`, which is not BLOCK.PORT; try `source.counts`",
        "test.toml:14: no block has an output `cuonts`; did you mean `counts`?",
        "test.toml:15: `c` needs its input `counts` (Count)",
        "test.toml:17: `c` has no setting `input`; did you mean `inputs`?",
    ];
    assert_says(&message(load(text, &[])), &expected);
}

#[test]
fn an_unmarked_cycle_is_spelled_out() {
    let text = r#"extends = "base"
        blocks.a = { type = "countdown", inputs.counts = "add.counts" }
        blocks.b = { type = "countdown", inputs.counts = "a.counts" }
        blocks.add.inputs.more = "b.counts"
        blocks.own = { type = "sum", inputs.counts = "own.counts" }
    "#;
    let expected =
        [":4: the cycle add -> a -> b -> add has", "`add.more`", ":5: the cycle own -> own"];
    assert_says(&message(load(text, &[])), &expected);
    assert!(load(text, &["add.feedback.more=b.counts", "own.enabled=false"]).is_ok());
}

#[test]
fn a_new_type_drops_the_settings_and_keeps_the_connections_that_still_fit() {
    let text = "extends = 'base'\nblocks.add.inputs.more = 'source.counts'";
    let graph = load(text, &["add.type=countdown"]).unwrap();
    assert_eq!(batches(&graph, "add.counts"), [[0], [1], [2]]);
    let same = load(text, &["add.type=add"]).unwrap();
    assert_eq!(same.block("add").unwrap().settings["amount"], 10);
    let text = "extends = 'base'\nblocks.add.type = 'sum'";
    let back = load(text, &["add.amount=5", "add.type=add"]).unwrap();
    assert_eq!(batches(&back, "add.counts"), [[6], [7], [8]]);
}

#[test]
fn a_disabled_block_leaves_lists_and_optional_inputs_but_is_missed_by_others() {
    let text = r#"extends = ["base", "quiet"]
        blocks.add.enabled = false
        blocks.a = { type = "add", inputs = { counts = ["add.counts", "source.counts"], more = "add.counts" } }
    "#;
    assert_eq!(sources_of(&load(text, &[]).unwrap(), "a"), ["source"]);
    let missed = message(load(text, &["a.inputs.counts=add.counts"]));
    assert_says(
        &missed,
        &["--set a.inputs.counts=add.counts: `a.counts` needs `add`, which is disabled"],
    );
    assert_says(&message(load(text, &["sorce.enabled=false"])), &["did you mean `source`?"]);
}

#[test]
fn a_star_takes_what_is_upstream_or_beside_and_under_feedback_everything() {
    let text = r#"extends = "base"
        blocks.all = { type = "sum", inputs.counts = "*.counts" }
        blocks.after = { type = "sum", inputs.counts = "all.counts" }
        blocks.beside = { type = "counter" }
        blocks.none = { type = "chunk-sum", inputs.chunks = "*.sums" }
    "#;
    assert_eq!(sources_of(&load(text, &[]).unwrap(), "all"), ["source", "add", "beside"]);
    let fed_back = load(text, &["all.feedback.counts=*.counts"]).unwrap();
    assert_eq!(sources_of(&fed_back, "all"), ["source", "add", "after", "beside"]);
}

#[test]
fn the_schema_decides_what_a_bare_word_is() {
    let set = ["source.label=007", "source.ticks=1e1", "source.gain=0.1", "add.amount = -3"];
    let graph = load("extends = 'base'", &set).unwrap();
    let expected = serde_json::json!({ "ticks": 10, "first": 0, "label": "007", "gain": 0.1 });
    assert_eq!(graph.block("source").unwrap().settings, expected);
    assert_eq!(graph.block("add").unwrap().settings["amount"], -3);

    let faults =
        message(load("extends = 'base'", &["ticks=1", "source.gain=nan", "source.ticks=1.5"]));
    assert_says(&faults, &["--set ticks=1: write it as BLOCK.KEY=VALUE", "is \"nan\"", "is 1.5"]);
}

#[test]
fn a_program_can_ask_and_edit() {
    let mut pipeline = Pipeline::open(registry(), "base").unwrap();
    assert!(pipeline.has_setting("source", "file") && !pipeline.has_setting("add", "file"));
    assert!(pipeline.has_block("add") && !pipeline.has_block("sum"));
    pipeline.set("--amount", "add", "amount", None::<i64>);
    pipeline.overlay("longer").unwrap();
    assert_eq!(
        (pipeline.type_of("add"), pipeline.description()),
        (Some("add"), "Counts, and adds ten")
    );
    assert_eq!(batches(&pipeline.check().unwrap(), "add.counts"), [[11], [12], [13], [14]]);
    pipeline.set("--ticks", "source", "ticks", 200);
    assert_says(&message(pipeline.check()), &["--ticks: `source.ticks` is 200"]);
}

#[test]
fn a_pipeline_needs_a_source_and_a_known_version_and_has_a_limit() {
    assert_says(&message(load("", &[])), &["test.toml: the pipeline has no source"]);
    assert_says(&message(load("version = 2\nnew = 1", &[])), &["test.toml:1", "later release"]);
    let blocks =
        |count| (0..count).map(|n| format!("blocks.b{n}.type = 'counter'\n")).collect::<String>();
    assert!(load(&blocks(256), &[]).is_ok());
    assert_says(&message(load(&blocks(257), &[])), &["test.toml:257", "limit of 256 blocks"]);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_resolved_file_gives_the_same_graph(label in any::<String>(), gain in -1e30f32..1e30) {
        let text = "extends = 'base'\nblocks.'größe' = { type = 'sum', inputs.counts = '*.counts' }";
        let mut pipeline = Pipeline::parse(registry(), "test.toml", text).unwrap();
        pipeline.set("test", "source", "label", format!("{label}\u{7f}\n\0\"\\"));
        pipeline.set("test", "source", "gain", gain);
        let graph = pipeline.check().unwrap();
        let again = load(&graph.to_toml(), &[]).unwrap();
        prop_assert_eq!(again.edges(), graph.edges());
        prop_assert_eq!(&again.blocks()[0].settings, &graph.blocks()[0].settings);
        prop_assert_eq!(again.to_toml(), graph.to_toml());
    }

    #[test]
    fn any_edits_give_a_graph_that_runs_or_faults_with_a_place(edits in prop::collection::vec(
        "(source|add|x|)\\.(type|enabled|plugin|ticks|inputs|inputs\\.counts|feedback\\.more|a\\.b|)=\
         (add|sum|counter|false|3|\\[\\]|\\{\\}|\\[1\\]|(x|add|source|\\*)\\.counts|,|)",
        0..5,
    )) {
        match load("extends = 'base'", &edits.iter().map(String::as_str).collect::<Vec<_>>()) {
            Ok(graph) => {
                prop_assert_eq!(load(&graph.to_toml(), &[]).unwrap().to_toml(), graph.to_toml());
                let outcome = graph.start(&Default::default()).unwrap().complete();
                prop_assert!(outcome.err().is_none_or(|error| error.to_string().contains("settles")));
            }
            Err(error) => {
                let text = error.to_string();
                prop_assert!(text.contains("--set ") || text.contains(".toml"), "{}", text);
            }
        }
    }
}
