//! Embeds the files under `pipelines/`, so that adding one needs no edit, and the sources from
//! which `lockloom plugin` builds plugins.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=pipelines");
    widen_stack_on_windows();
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
    code += &table("SOURCES", &sources(), |file| file);
    let out_dir = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&out_dir).join("embedded.rs"), code)
}

/// Blocks run on the main thread, which has 8 MiB of stack on Linux and macOS, and by default only
/// 1 MiB on Windows.
fn widen_stack_on_windows() {
    const STACK_BYTES: usize = 8 << 20;
    let target_has = |key, value| env::var(key).is_ok_and(|found| found == value);
    if target_has("CARGO_CFG_TARGET_OS", "windows") {
        let is_msvc = target_has("CARGO_CFG_TARGET_ENV", "msvc");
        let flag = if is_msvc { "/STACK:" } else { "-Wl,--stack," };
        println!("cargo::rustc-link-arg-bins={flag}{STACK_BYTES}");
    }
}

/// The SDK and the bundled plugins. A published package leaves out the packages nested in it, so
/// there this finds nothing.
fn sources() -> Vec<PathBuf> {
    let sdk = ["core/plain", "core/flow", "core/gnss", "core/sdk"].map(PathBuf::from);
    let mut packages = [&sdk[..], &entries(Path::new("plugins"))].concat();
    packages.retain(|package| package.join("Cargo.toml").is_file());
    if packages.is_empty() {
        return Vec::new();
    }
    let mut roots = vec![PathBuf::from("Cargo.toml"), PathBuf::from("Cargo.lock")];
    for package in packages {
        roots.extend(["Cargo.toml", "src", "include"].map(|part| package.join(part)));
    }
    let mut files = Vec::new();
    for root in roots.iter().filter(|root| root.exists()) {
        println!("cargo::rerun-if-changed={}", root.display());
        add_sources(root, &mut files);
    }
    files
}

fn add_sources(path: &Path, files: &mut Vec<PathBuf>) {
    let extension = path.extension().and_then(|extension| extension.to_str());
    if path.is_dir() {
        entries(path).iter().for_each(|entry| add_sources(entry, files));
    } else if matches!(extension, Some("rs" | "toml" | "lock" | "h" | "md")) {
        files.push(path.into());
    }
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
        let name = name(file).to_string_lossy().replace('\\', "/");
        let path = Path::new("/").join(file);
        format!("({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),\n")
    });
    format!("pub const {constant}: &[(&str, &str)] = &[\n{}];\n", rows.collect::<String>())
}
