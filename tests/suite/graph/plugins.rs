//! Any port can feed a plugin, and be fed by one.

use lockloom::catalog;
use lockloom::flow::PortSpec;

use super::{control, run_saved};
use crate::authoring::{Desk, assert_same_results, from_plugin};

#[test]
fn every_port_of_every_block_is_the_same_in_a_plugin() {
    let mut pipeline = catalog::open("vector", &[]).unwrap();
    let registry = catalog::registry(&[]);
    // These take any message, which the ABI cannot say.
    let types: Vec<_> =
        registry.types().iter().filter(|it| !["tap", "select"].contains(&&it.name[..])).collect();
    for built_in in &types {
        pipeline.set("test", "own", "type", &built_in.name);
        pipeline.set("test", "own", "plugin", "test-blocks");
        let (_, loaded) = pipeline.block_types().into_iter().find(|it| it.0 == "own").unwrap();
        let ports = |it: &lockloom::flow::BlockType| [&it.inputs[..], &it.outputs].concat();
        let describe = |port: &PortSpec| (port.name, port.optional, *port.shape);
        let [ours, theirs] =
            [built_in, &loaded].map(|it| Vec::from_iter(ports(it).iter().map(describe)));
        assert!(ours == theirs, "{}", built_in.name);
    }
    assert!(types.len() >= 35);
}

#[test]
fn each_block_of_a_receiver_can_be_a_plugin_on_its_own() {
    for name in ["vector", "observations"] {
        let pipeline = catalog::open(name, &[]).unwrap();
        let built_in = pipeline.check().unwrap();
        for block in built_in.blocks() {
            let mut changed = pipeline.clone();
            changed.set("test", &block.name, "plugin", "test-blocks");
            let graph = changed.check().unwrap_or_else(|error| panic!("{}: {error:#}", block.name));
            assert!(
                graph.block(&block.name).unwrap().plugin.is_some() && graph.warnings().is_empty()
            );
            assert_eq!(graph.edges(), built_in.edges(), "{}", block.name);
        }
    }
}

#[test]
fn every_other_block_as_a_plugin_gives_the_same_bytes() {
    let desk = Desk::new();
    let built_in = control(&desk);
    for mut is_chosen in [false, true] {
        let pipeline = from_plugin(&built_in, |_| {
            is_chosen = !is_chosen;
            is_chosen
        });
        let mixed = run_saved(&desk, &pipeline, &[]).fixed();
        assert_same_results(&built_in, &mixed);
        assert_eq!(mixed.summary()["satellites"], built_in.summary()["satellites"]);
    }
}
