//! The key `python`, with a loader that stands in for the interpreter.

use std::path::Path;
use std::sync::Arc;

use lockloom_flow::{
    Block, BlockType, Context, Graph, Inputs, Outputs, Pipeline, Plugin, Result, ports,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::blocks::{Count, batches, load, registry};
use crate::{assert_says, message};

/// A block from before the key, with a setting of its name.
#[derive(Deserialize, Serialize, JsonSchema)]
struct Launcher {
    python: String,
}

ports! { Launcher { out counts: Count; } }

impl Block for Launcher {
    type Settings = Self;

    fn new(settings: Self, _: &Context) -> Result<Self> {
        Ok(settings)
    }

    fn work(&mut self, _: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        Ok(())
    }
}

fn with_python(text: &str, overrides: &[&str]) -> Result<Graph> {
    let mut registry = (*registry()).clone();
    let add = registry.get("add").unwrap().clone();
    registry.add::<Launcher>("launcher");
    registry.set_loader(|name, _| {
        Ok(Plugin::new(name, Path::new(name), vec![BlockType::of::<Launcher>(name)]))
    });
    registry.set_python_loader(move |reference, _| {
        Ok(Plugin::in_python(reference, Path::new(""), add.clone(), ""))
    });
    let mut pipeline = Pipeline::parse(Arc::new(registry), "test.toml", text)?;
    pipeline.apply_overrides(overrides);
    pipeline.check()
}

const CLASS: &str = "extends = 'base'\n[blocks.add]\npython = 'a.py:A'\namount = 5";

#[test]
fn a_class_takes_a_blocks_place_and_is_saved_and_replaced_as_a_plugin_is() {
    let graph = with_python(CLASS, &[]).unwrap();
    assert_eq!(batches(&graph, "add.counts").concat(), [6, 7, 8]);
    assert_says(&graph.to_toml(), &["[blocks.add]\npython = \"a.py:A\""]);
    assert_eq!(with_python(&graph.to_toml(), &[]).unwrap().to_toml(), graph.to_toml());
    assert!(with_python(CLASS, &["add.type=add", "add.amount=1"]).unwrap().plugins().is_empty());
    assert_says(&message(load(CLASS, &[])), &["test.toml:3", "runs no Python"]);
}

#[test]
fn a_setting_called_python_stays_a_setting() {
    for kind in ["type = 'launcher'", "plugin = 'old'"] {
        let text = format!("[blocks.b]\n{kind}\npython = 'python3'");
        for (overrides, expected) in [(&[][..], "python3"), (&["b.python=a.py:A"], "a.py:A")] {
            let graph = with_python(&text, overrides).unwrap();
            assert_eq!(graph.blocks()[0].settings["python"], expected);
        }
    }
}
