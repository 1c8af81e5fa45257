//! Other loops than the built-in pipelines have.

use crate::authoring::{Desk, error_m};

const TWO: &str = "
blocks.correlators.feedback.commands = ['loops.commands', 'more.commands']
blocks.channels.feedback.tracking = ['loops.tracking', 'more.tracking']
blocks.channel_rows.inputs.tracking = ['loops.tracking', 'more.tracking']

[blocks.more]
type = 'loops'

[blocks.more.inputs]
tracking = 'discriminators.tracking'
alignments = 'timing.alignments'
joins = 'channels.joins'
leaves = 'channels.leaves'
ticks = 'source.ticks'
";

#[test]
fn loops_without_the_port_for_predictions_get_a_warning_that_names_the_edge() {
    let desk = Desk::new();
    let deaf = "blocks.loops = { plugin = 'test-blocks', type = 'deaf-loops'";
    let edge =
        "mine.toml:2: the connection `predictor.predictions -> loops.predictions` is dropped";
    let results = desk.run(&format!("{deaf} }}"), &[]).fixed();
    results.assert_says(&format!("warning: {edge}"));
    assert!(results.summary()["warnings"][0].as_str().unwrap().starts_with(edge));
    assert_eq!(results.channels().with("state", "vector").count(), 0);
    desk.call(&["check", "mine.toml"]).assert_status(0).assert_says(edge);

    desk.write("meant.toml", format!("extends = 'vector'\n{deaf}, inputs.predictions = [] }}"));
    assert_eq!(desk.call(&["check", "meant.toml"]).assert_status(0).stderr, "");
}

#[test]
fn two_loops_on_the_same_channels_are_refused_by_the_check() {
    let desk = Desk::new();
    desk.write("two.toml", format!("extends = 'vector'{TWO}"));
    let cause = "two.toml:2: `correlators.commands` would get two answers for each of \
                 `channels.joins`, from `loops` and from `more`";
    desk.call(&["check", "two.toml"]).assert_status(2).assert_says(cause);
    desk.call(&["check", "two.toml", "--set", "loops.plugin=test-blocks"]).assert_says(cause);
}

#[test]
fn two_loops_whose_channels_are_apart_track_them_all() {
    let dealt = "
        blocks.dealer = { plugin = 'test-blocks', type = 'dealer', inputs.joins = 'channels.joins' }
        blocks.loops.inputs.joins = 'dealer.even'";
    let changes = dealt.to_owned() + &TWO.replace("channels.joins", "dealer.odd");
    let results = Desk::new().run(&changes, &[]).fixed();
    assert!(error_m(&results) < 3.0);
    // Only `loops` has the predictions.
    let channels = results.channels();
    for state in ["vector", "decoded"] {
        let used = channels.with("state", state).filter(|row| row.text("used") == "1");
        assert!(used.filter(|row| row.t_s() == 44.0).count() >= 4, "{state}");
    }
}
