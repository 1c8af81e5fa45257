//! `lockloom plugin install`: builds with Cargo, and copies the libraries to where they are found.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::catalog::{install_folder, plugin_name, sources};

#[derive(clap::Args)]
pub struct Args {
    /// The plugin's crate; without it, the plugins that come with Lockloom
    dir: Option<PathBuf>,
    /// Install into this folder, for `--plugin-path` to name
    #[arg(long, value_name = "DIR")]
    to: Option<PathBuf>,
    /// Build with Cargo's `dev` profile, and not `release`
    #[arg(long)]
    debug: bool,
}

impl Args {
    pub fn install(&self) -> Result<String> {
        let to = self.to.clone().or_else(install_folder);
        let to =
            to.context("there is no home folder to install into; name a folder with `--to`")?;
        if let Some(dir) = &self.dir {
            return self.build_and_copy(dir, &to);
        }
        ensure!(
            sources::bundled().next().is_some(),
            "this build of Lockloom does not carry the bundled plugins; name their folder in a \
             checkout, as in `lockloom plugin install plugins/ukf`"
        );
        let scratch = to.join(format!(".build-{}", std::process::id()));
        let report =
            sources::unpack(&scratch, true).and_then(|()| self.build_and_copy(&scratch, &to));
        // What is left if this fails is only wasted space.
        let _ = fs::remove_dir_all(&scratch);
        report
    }

    fn build_and_copy(&self, dir: &Path, to: &Path) -> Result<String> {
        let libraries = self.build(dir)?;
        ensure!(
            !libraries.is_empty(),
            "`{}` builds no dynamic library; its Cargo.toml needs `crate-type = [\"cdylib\"]` \
             under `[lib]`",
            dir.display()
        );
        libraries.iter().map(|library| copy(library, to)).collect()
    }

    /// Builds the crate, and gives the dynamic libraries that Cargo reports.
    fn build(&self, dir: &Path) -> Result<Vec<PathBuf>> {
        ensure!(
            dir.join("Cargo.toml").is_file(),
            "`{}` has no Cargo.toml; `lockloom plugin new DIR` starts a plugin",
            dir.display()
        );
        let output = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
            .args(["build", "--message-format=json-render-diagnostics"])
            .args((!self.debug).then_some("--release"))
            .current_dir(dir)
            .stderr(Stdio::inherit())
            .output()
            .context("cannot run `cargo`; building a plugin needs Rust, from https://rustup.rs")?;
        ensure!(output.status.success(), "`{}` does not build; see above", dir.display());
        let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
        let mut libraries = Vec::new();
        for message in messages.flatten() {
            if message["target"]["kind"]
                .as_array()
                .is_some_and(|kinds| kinds.contains(&"cdylib".into()))
            {
                let files = message["filenames"].as_array().into_iter().flatten();
                libraries.extend(files.filter_map(Value::as_str).map(PathBuf::from));
            }
        }
        libraries.retain(|file| plugin_name(file).is_some());
        libraries.sort();
        Ok(libraries)
    }
}

/// Installs a library that loads, and says so.
fn copy(library: &Path, to: &Path) -> Result<String> {
    let name = plugin_name(library).unwrap_or_default();
    let types = lockloom_sdk::plugin::load(library)
        .with_context(|| format!("plugin `{name}` was built, but cannot be used"))?;
    let target = to.join(library.file_name().unwrap_or_default());
    // Writing over a library would crash a run that has it loaded; renaming over it does not.
    let partial = target.with_extension("partial");
    fs::create_dir_all(to)
        .and_then(|()| fs::copy(library, &partial))
        .and_then(|_| fs::rename(&partial, &target))
        .with_context(|| format!("cannot write `{}`", target.display()))?;
    let types: Vec<_> = types.iter().map(|block_type| &block_type.name[..]).collect();
    Ok(format!(
        "installed plugin `{name}` (blocks: {}) as {}\n",
        types.join(", "),
        target.display()
    ))
}
