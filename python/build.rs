//! Compiles the bundled plugins into the module, so that the wheel has them and needs no Rust.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    // With this, `export_blocks!` defines no entry symbol, of which a library can have only one.
    println!("cargo::rustc-cfg=lockloom_linked");
    let plugins = Path::new(env!("CARGO_MANIFEST_DIR")).join("../plugins");
    println!("cargo::rerun-if-changed={}", plugins.display());
    let entries = fs::read_dir(&plugins)?.flatten();
    let mut names: Vec<_> = entries.filter_map(|it| it.file_name().into_string().ok()).collect();
    names.retain(|name| plugins.join(name).join("Cargo.toml").is_file());
    names.sort();
    let (mut modules, mut rows) = (String::new(), String::new());
    for name in names {
        let (module, file) = (name.replace('-', "_"), plugins.join(&name).join("src/lib.rs"));
        modules += &format!("#[path = {file:?}] mod {module};\n");
        rows += &format!("({name:?}, {module}::lockloom_block_types),\n");
    }
    let code = format!("{modules}const PLUGINS: &[(&str, Types)] = &[\n{rows}];\n");
    let out_dir = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&out_dir).join("plugins.rs"), code)
}
