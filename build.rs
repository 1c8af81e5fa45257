//! Embeds the files under `pipelines/`, so that adding one needs no edit.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=pipelines");
    let mut code = String::new();
    for (constant, folder) in [
        ("PIPELINES", "pipelines"),
        ("SCENARIOS", "pipelines/scenarios"),
        ("EXPERIMENTS", "pipelines/experiments"),
    ] {
        let mut files = entries(Path::new(folder));
        files.retain(|file| file.extension().is_some_and(|extension| extension == "toml"));
        files.sort_by_key(|file| file.with_extension(""));
        code += &table(constant, &files, |file| file.file_stem().unwrap_or_default().as_ref());
    }
    let out_dir = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&out_dir).join("embedded.rs"), code)
}

/// What a folder holds, in order; nothing if it is missing.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let found = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut entries: Vec<_> = found.map(|entry| entry.path()).collect();
    entries.sort();
    entries
}

/// A constant that holds each file's name and text.
fn table(constant: &str, files: &[PathBuf], name: fn(&Path) -> &Path) -> String {
    let rows = files.iter().map(|file| {
        let (name, path) = (name(file), Path::new("/").join(file));
        format!("({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),\n")
    });
    format!("pub const {constant}: &[(&str, &str)] = &[\n{}];\n", rows.collect::<String>())
}
