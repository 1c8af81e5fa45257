//! Builds plugins with Cargo, and copies the libraries to where they are found.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, io};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::catalog::{install_folder, plugin_name, provenance, sources};

/// The extension of a library that has made way for a new one while a run had it loaded.
const REPLACED: &str = "replaced";

/// Plugins that are still to be built and installed.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Install {
    dir: Option<PathBuf>,
    to: Option<PathBuf>,
    debug: bool,
    shows_cargo: bool,
}

/// A plugin that has been installed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Installed {
    /// What pipelines call it.
    pub name: String,
    /// The names of its block types.
    pub types: Vec<String>,
    /// Its library.
    pub path: PathBuf,
}

impl Install {
    /// The plugins that come with Lockloom.
    pub fn bundled() -> Self {
        Self::default()
    }

    /// The plugin whose crate is in this folder, or those of a workspace.
    pub fn new(dir: impl Into<PathBuf>) -> Self {
        Self { dir: Some(dir.into()), ..Self::default() }
    }

    /// Installs into this folder, and not where plugins are usually found.
    pub fn to(self, folder: impl Into<PathBuf>) -> Self {
        Self { to: Some(folder.into()), ..self }
    }

    /// Whether to build with Cargo's `dev` profile, and not `release`.
    pub fn debug(self, debug: bool) -> Self {
        Self { debug, ..self }
    }

    /// Lets Cargo write to standard error as it goes. Otherwise its words are part of the error.
    pub fn show_cargo(self) -> Self {
        Self { shows_cargo: true, ..self }
    }

    /// Builds and installs them.
    pub fn execute(&self) -> Result<Vec<Installed>> {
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
        let installed =
            sources::unpack(&scratch, true).and_then(|()| self.build_and_copy(&scratch, &to));
        // What is left if this fails is only wasted space.
        let _ = fs::remove_dir_all(&scratch);
        installed
    }

    fn build_and_copy(&self, dir: &Path, to: &Path) -> Result<Vec<Installed>> {
        let libraries = self.build(dir)?;
        ensure!(
            !libraries.is_empty(),
            "`{}` builds no dynamic library; its Cargo.toml needs `crate-type = [\"cdylib\"]` \
             under `[lib]`",
            dir.display()
        );
        let install = |library: &Library| {
            let target = to.join(library.file.file_name().unwrap_or_default());
            let installed = copy(&library.file, &target)?;
            // The sources of the bundled plugins are gone once they are built.
            if self.dir.is_some() {
                provenance::record(&target, &std::path::absolute(dir)?, library.sources())?;
            }
            Ok(installed)
        };
        libraries.iter().map(install).collect()
    }

    /// Builds the crate or workspace, and gives its own dynamic libraries.
    fn build(&self, dir: &Path) -> Result<Vec<Library>> {
        ensure!(
            dir.join("Cargo.toml").is_file(),
            "`{}` has no Cargo.toml; `lockloom plugin new DIR` starts a plugin",
            dir.display()
        );
        let build = ["build", "--message-format=json-render-diagnostics"];
        let messages =
            self.cargo(dir, build.into_iter().chain((!self.debug).then_some("--release")))?;
        let metadata = self.cargo(dir, ["metadata", "--no-deps", "--format-version=1"])?;
        let metadata = metadata.first().context("`cargo metadata` gave nothing")?;
        let members = items(&metadata["workspace_default_members"]);
        let packages = items(&metadata["packages"]).iter().filter(|it| members.contains(&it["id"]));
        let needed: Vec<_> = packages.flat_map(|package| items(&package["dependencies"])).collect();

        let mut libraries = Vec::new();
        for message in messages.iter().filter(|message| members.contains(&message["package_id"])) {
            if !items(&message["target"]["kind"]).contains(&"cdylib".into()) {
                continue;
            }
            let manifest = Path::new(message["manifest_path"].as_str().unwrap_or_default());
            let is_needed =
                needed.iter().any(|it| it["path"].as_str().map(Path::new) == manifest.parent());
            let files = items(&message["filenames"]).iter().filter_map(Value::as_str);
            for file in files.map(Path::new).filter(|file| plugin_name(file).is_some()) {
                // A member that serves another need not be a plugin itself.
                if !is_needed || lockloom_sdk::plugin::type_names(file).is_ok() {
                    libraries.push(Library { file: file.into(), manifest: manifest.into() });
                }
            }
        }
        libraries.sort_by(|a, b| a.file.cmp(&b.file));
        Ok(libraries)
    }

    /// Runs Cargo in `dir`, and gives the JSON values that it prints.
    fn cargo<'a>(
        &self,
        dir: &Path,
        arguments: impl IntoIterator<Item = &'a str>,
    ) -> Result<Vec<Value>> {
        let output = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
            .args(arguments)
            .current_dir(dir)
            .stderr(if self.shows_cargo { Stdio::inherit() } else { Stdio::piped() })
            .output()
            .context("cannot run `cargo`; building a plugin needs Rust, from https://rustup.rs")?;
        let said = match self.shows_cargo {
            true => "; see above".into(),
            false => format!(":\n{}", String::from_utf8_lossy(&output.stderr)),
        };
        ensure!(output.status.success(), "`{}` does not build{said}", dir.display());
        Ok(serde_json::Deserializer::from_slice(&output.stdout).into_iter().flatten().collect())
    }
}

/// A dynamic library that Cargo has built.
struct Library {
    file: PathBuf,
    manifest: PathBuf,
}

impl Library {
    /// Its manifest, and the files that Cargo lists beside it as a rule of Make's.
    fn sources(&self) -> Vec<PathBuf> {
        let rule = fs::read_to_string(self.file.with_extension("d")).unwrap_or_default();
        // No path holds a zero, so that can stand for an escaped space.
        let rule = rule.replace("\\ ", "\0");
        let listed = rule.split_whitespace().skip(1).map(|file| file.replace('\0', " ").into());
        listed.chain([self.manifest.clone()]).collect()
    }
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// Installs a library that loads.
fn copy(library: &Path, target: &Path) -> Result<Installed> {
    let name = plugin_name(library).unwrap_or_default();
    let types = lockloom_sdk::plugin::type_names(library)
        .with_context(|| format!("plugin `{name}` was built, but cannot be used"))?;
    // Writing over a library would crash a run that has it loaded; renaming over it does not.
    let partial = target.with_extension(format!("{}.partial", std::process::id()));
    (target.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| fs::copy(library, &partial))
        .and_then(|_| match cfg!(windows) {
            true => replace_in_two_steps(&partial, target),
            false => fs::rename(&partial, target),
        })
        .inspect_err(|_| drop(fs::remove_file(&partial)))
        .with_context(|| format!("cannot write `{}`", target.display()))?;
    Ok(Installed { name, types, path: target.into() })
}

/// Windows lets a loaded library be renamed, but not be replaced or removed. So the old one is
/// moved aside, and if a run still has it, a later installation reuses its name.
fn replace_in_two_steps(new: &Path, target: &Path) -> io::Result<()> {
    let mut names =
        (0u32..).map(|number| target.with_added_extension(format!("{number}.{REPLACED}")));
    let is_free = |name: &PathBuf| !name.exists() || fs::remove_file(name).is_ok();
    let aside = names.find(is_free).filter(|_| target.is_file());
    aside.iter().try_for_each(|aside| fs::rename(target, aside))?;
    if let Err(error) = fs::rename(new, target) {
        aside.iter().try_for_each(|aside| fs::rename(aside, target))?;
        return Err(error);
    }
    aside.iter().for_each(|aside| drop(fs::remove_file(aside)));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_library_makes_way_for_a_new_one_and_comes_back_if_that_fails() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name| folder.path().join(name);
        let (new, target) = (path("a.partial"), path("a.dll"));
        // The first can no more be removed than a loaded library, and the second is unused.
        fs::create_dir(path("a.dll.0.replaced")).unwrap();
        fs::write(path("a.dll.1.replaced"), "").unwrap();
        for text in ["first", "second"] {
            fs::write(&new, text).unwrap();
            replace_in_two_steps(&new, &target).unwrap();
            assert_eq!(fs::read_to_string(&target).unwrap(), text);
        }
        assert!(replace_in_two_steps(&new, &target).is_err());
        assert_eq!(fs::read_to_string(&target).unwrap(), "second");
        assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    }
}
