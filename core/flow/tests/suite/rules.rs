//! Parts, alternatives and claims, and blocks that a program makes or feeds.

use std::sync::Arc;

use lockloom_flow::plain::bytemuck;
use lockloom_flow::{Block, BlockType, Context, Graph, Input, Pipeline, Registry, Result};

use crate::blocks::{Add, Chunk, Count, Countdown, batches, load, registry};
use crate::{assert_says, message};

fn open_with(text: &str, change: impl FnOnce(&mut Registry)) -> Pipeline {
    let mut registry = Registry::clone(&registry());
    change(&mut registry);
    Pipeline::parse(Arc::new(registry), "test.toml", text).unwrap()
}

#[test]
fn a_block_is_in_the_part_that_names_it_first_unless_it_is_moved_and_saving_keeps_that() {
    let text = "extends = ['base', 'tail']
        blocks.sum.inputs.counts = 'source.counts'
        parts.head = ['source', 'deleted']";
    let tail = "part = true\nblocks.sum = { type = 'sum', inputs.counts = 'add.counts' }";
    let graph = open_with(text, |registry| registry.add_pipeline("tail", tail)).check().unwrap();
    for graph in [load(&graph.to_toml(), &[]).unwrap(), graph] {
        let parts: Vec<_> = graph.blocks().iter().map(|block| block.part.as_deref()).collect();
        assert_eq!(
            (parts, graph.parts()),
            (vec![Some("head"), None, Some("tail")], vec!["head", "tail"])
        );
    }
}

#[test]
fn an_overlay_can_be_told_what_its_blocks_are_called_here() {
    let text = "blocks.first = { type = 'counter', ticks = 1 }";
    let mut pipeline = Pipeline::parse(registry(), "test.toml", text).unwrap();
    pipeline.overlay_renamed("base", &[("source", "first"), ("add", "plus")]).unwrap();
    let graph = pipeline.check().unwrap();
    assert_eq!(
        (graph.blocks().len(), batches(&graph, "plus.counts")),
        (2, vec![vec![11], vec![12], vec![13]])
    );
}

#[test]
fn a_dropped_connection_is_a_warning_unless_it_is_meant_or_its_source_is_gone() {
    let text = "extends = 'base'
        blocks.other.type = 'counter'
        blocks.add.inputs.more = 'other.counts'";
    let warnings =
        |set: &[&str]| load(text, &[&["add.type=sum"], set].concat()).unwrap().warnings().to_vec();
    assert_says(&warnings(&[]).concat(), &["--set add.type=sum: ", "`other.counts -> add.more`"]);
    assert!(warnings(&["add.inputs.more=[]"]).is_empty());
    assert!(warnings(&["other.enabled=false"]).is_empty());
    assert_says(&message(load(text, &["add.inputs.mroe=[]"])), &["has no input `mroe`"]);
}

#[test]
fn a_wildcard_takes_the_main_alternative_or_the_one_that_its_block_follows() {
    let text = "
        blocks.source = { type = 'counter', ticks = 1 }
        blocks.other = { type = 'counter', ticks = 1, first = 4 }
        blocks.main = { type = 'chunk-sum', inputs.chunks = 'source.chunks' }
        blocks.second = { type = 'chunk-sum', inputs.chunks = 'other.chunks' }
        blocks.all = { type = 'add', inputs.counts = '*.sums' }
        blocks.after = { type = 'add', inputs = { counts = 'second.sums', more = '*.sums' } }";
    let mixed = load(text, &[]).unwrap();
    assert_eq!(batches(&mixed, "all.counts"), [[3, 15]]);
    let apart = open_with(text, Registry::add_alternatives::<Chunk, Count>).check().unwrap();
    assert_eq!(batches(&apart, "all.counts"), [[3]]);
    assert_eq!(batches(&apart, "after.counts"), [[15, 15]]);
    let aside = apart.blocks().iter().filter(|block| block.is_aside).map(|block| &block.name);
    assert_eq!(aside.collect::<Vec<_>>(), ["second", "after"]);
}

#[test]
fn what_one_block_claims_no_other_may_answer_into_the_same_input() {
    let check = |read: &str| -> Result<Graph> {
        let text = format!(
            "extends = 'base'
            blocks.owner = {{ type = 'owner', inputs.counts = 'source.counts' }}
            blocks.rival = {{ type = 'countdown', inputs.counts = '{read}' }}
            blocks.sum = {{ type = 'sum', inputs.counts = ['rival.counts', 'owner.counts'] }}"
        );
        let owner = BlockType::of::<Countdown>("owner").claiming("counts", "counts");
        open_with(&text, |registry| registry.add_type(owner)).check()
    };
    let expected = "test.toml:4: `sum.counts` would get two answers for each of `source.counts`";
    assert_says(&message(check("source.counts")), &[expected]);
    assert_eq!(batches(&check("add.counts").unwrap(), "sum.counts"), [[3 + 33]]);
}

#[test]
fn a_program_can_make_a_block_itself_and_feed_a_source() {
    let make = |context: &Context| Add::new(serde_json::from_str(r#"{"amount": 7}"#)?, context);
    let text = "blocks.source.type = 'counter'
        blocks.add = { type = 'add-seven', inputs.counts = 'source.counts' }";
    let graph =
        open_with(text, |it| it.add_type(BlockType::made_by("add-seven", make))).check().unwrap();
    let fed = [Count { n: 1 }, Count { n: 2 }];
    let fed = Input::<Count>::new((bytemuck::cast_slice(&fed), &[]));
    let mut seen = Vec::new();
    let mut scheduler = graph.start(&Context::default()).unwrap();
    scheduler.watch::<Count>("add.counts", |new| seen.extend(new.iter().map(|it| it.n))).unwrap();
    assert_says(&message(scheduler.feed("add.counts", fed)), &["not the output of a source"]);
    scheduler.feed("source.counts", fed).unwrap();
    assert!(scheduler.tick().unwrap() && !scheduler.tick().unwrap());
    drop(scheduler);
    assert_eq!(seen, [8, 9]);
}
