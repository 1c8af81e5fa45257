//! Pipeline files on disk, and `extends`.

use std::fs;

use lockloom_flow::{Graph, Pipeline, Result};
use tempfile::TempDir;

use crate::blocks::{batches, load, registry};
use crate::{assert_says, message};

/// Writes the files, and loads the first.
fn load_files(files: &[(&str, impl AsRef<[u8]>)]) -> (TempDir, Result<Graph>) {
    let folder = TempDir::new().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    let first = folder.path().join(files[0].0);
    let graph = Pipeline::open(registry(), first.to_str().unwrap()).and_then(|p| p.check());
    (folder, graph)
}

#[test]
fn two_parents_that_share_one_keep_the_changes_of_both() {
    let graph = load("extends = ['larger', 'longer']", &[]).unwrap();
    assert_eq!(batches(&graph, "add.counts"), [[21], [22], [23], [24]]);
}

#[test]
fn paths_are_relative_to_the_file_that_holds_them() {
    let (folder, graph) = load_files(&[
        (
            "mine.toml",
            "\u{feff}extends = 'mes données/base.toml'\r\n[blocks.add]\r\namount = 1\r\n",
        ),
        ("mes données/base.toml", "extends = 'deep.toml'\nblocks.source.file = 'a b.bin'"),
        ("mes données/deep.toml", "extends = 'base'"),
    ]);
    let graph = graph.unwrap();
    let file = folder.path().join("mes données").join("a b.bin");
    assert_eq!(graph.block("source").unwrap().settings["file"], file.to_str().unwrap());
    assert_eq!(batches(&graph, "add.counts"), [[2], [3], [4]]);
}

#[test]
fn a_fault_is_placed_in_the_file_that_has_it() {
    let files = [
        ("a.toml", "extends = 'b.toml'"),
        ("b.toml", "extends = 'base'\r\n\r\nblocks.add.amout = 1"),
    ];
    assert_says(&message(load_files(&files).1), &["b.toml:3: `add` has no setting `amout`"]);
}

#[test]
fn a_parent_that_is_missing_or_is_the_file_itself_is_named() {
    assert_says(&message(load("\nextends = 'Base'", &[])), &["test.toml:2", "mean `base`?"]);
    assert_says(&message(load("extends = 'base.toml'", &[])), &["cannot read", "write `base`"]);
    let circle = [("a.toml", "extends = 'b.toml'"), ("b.toml", "extends = './a.toml'")];
    assert_says(
        &message(load_files(&circle).1),
        &["b.toml:1", "circle", "a.toml -> ", "b.toml -> "],
    );
}

#[test]
fn depth_size_and_encoding_have_limits() {
    let names: Vec<_> = (0..40).map(|depth| format!("{depth}.toml")).collect();
    let chain: Vec<_> =
        names.windows(2).map(|n| (&n[0][..], format!("extends = '{}'", n[1]))).collect();
    assert_says(&message(load_files(&chain).1), &["31.toml:1", "limit of 32 files deep"]);
    for (bytes, words) in [
        (vec![b'#'; (4 << 20) + 1], "over 4 MiB"),
        (b"\xff\xfee\0".to_vec(), "UTF-16"),
        (b"\n# caf\xe9".to_vec(), "a.toml:2: this is not UTF-8"),
        (format!("a = {}", "[".repeat(100_000)).into(), "a.toml:1"),
        (format!("{}a = 1", "a.".repeat(100_000)).into(), "a.toml:1"),
    ] {
        assert_says(&message(load_files(&[("a.toml", bytes)]).1), &[words]);
    }
}
