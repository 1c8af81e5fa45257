//! Where plugins are looked for.

use std::collections::BTreeMap;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, bail, ensure};
use lockloom_flow::document::{is_path, nearest};
use lockloom_flow::{BlockType, Plugin, Registry};

use super::{provenance, sources};
use crate::Host;

/// Where `plugin install` puts libraries; none if the user has no home.
pub(crate) fn install_folder() -> Option<PathBuf> {
    Some(lockloom_blocks::code_tables::user_folder()?.join("plugins"))
}

/// The name of the plugin that a file is: `ukf` for `liblockloom_ukf.so`.
pub(crate) fn plugin_name(library: &Path) -> Option<String> {
    let stem = library.file_name()?.to_str()?.strip_suffix(DLL_SUFFIX)?;
    let stem = stem.strip_prefix(DLL_PREFIX).unwrap_or(stem);
    Some(stem.strip_prefix("lockloom_").unwrap_or(stem).replace('_', "-"))
}

/// The rules for finding a plugin by its name.
pub(crate) struct PluginSearch {
    plugin_path: Vec<PathBuf>,
}

/// A folder to look in.
struct SearchFolder {
    folder: PathBuf,
    /// Whether a later run looks there too, with no flag and wherever its pipeline file lies.
    is_permanent: bool,
}

impl PluginSearch {
    /// Looks in the folders of `--plugin-path`, or if there are none in the usual places.
    pub fn new(plugin_path: &[PathBuf]) -> Self {
        Self { plugin_path: plugin_path.to_vec() }
    }

    /// Makes it the way in which a registry finds plugins.
    pub fn serve(self, registry: &mut Registry) {
        registry.set_loader(move |name, beside| self.load(name, beside));
    }

    /// Loads `plugin = name`, as asked for by a pipeline file in the folder `beside`.
    pub fn load(&self, name: &str, beside: Option<&Path>) -> Result<Plugin> {
        let (path, is_permanent) = match self.find(name, beside) {
            Ok(found) => found,
            Err(missing) => return of_host(name)?.ok_or(missing),
        };
        let path = std::path::absolute(path)?;
        let mut plugin = load_once(&path, || lockloom_sdk::plugin::load(&path))
            .with_context(|| format!("plugin `{name}` (`{}`) cannot be used", path.display()))?;
        plugin.reference = if is_permanent { name } else { path.to_str().unwrap_or(name) }.into();
        Ok(plugin)
    }

    /// The names of the plugins that can be found with no pipeline file.
    ///
    /// The folder of the binary holds other libraries too, so there only `liblockloom_*` count.
    pub fn names(&self, beside: Option<&Path>) -> Vec<String> {
        let own = binary_folders();
        let mut names: Vec<_> = Host::current().plugins.iter().map(|it| it.0.clone()).collect();
        for SearchFolder { folder, .. } in self.places(beside) {
            let files = std::fs::read_dir(&folder).into_iter().flatten().flatten();
            let is_ours = |file: &std::fs::DirEntry| {
                !own.contains(&folder) || file.file_name().to_string_lossy().contains("lockloom_")
            };
            names.extend(files.filter(is_ours).filter_map(|file| plugin_name(&file.path())));
        }
        names.sort();
        names.dedup();
        names
    }

    fn find(&self, name: &str, beside: Option<&Path>) -> Result<(PathBuf, bool)> {
        if is_path(name) {
            let path = beside.unwrap_or(Path::new("")).join(name);
            ensure!(path.is_file(), "plugin `{name}` is missing: there is no `{}`", path.display());
            return Ok((path, false));
        }
        let places = self.places(beside);
        for SearchFolder { folder, is_permanent } in &places {
            if let Some(path) = file_names(name).map(|file| folder.join(file)).find(|p| p.is_file())
            {
                return Ok((path, *is_permanent));
            }
        }
        let folders = places.iter().map(|place| format!("`{}`", place.folder.display()));
        let known = self.names(beside);
        let meant = nearest(name, known.iter().map(|name| &name[..]).chain(sources::bundled()));
        let advice = match meant {
            _ if sources::bundled().any(|bundled| bundled == name) => {
                "build and install the bundled plugins with `lockloom plugin install`".into()
            }
            Some(meant) if meant != name => format!(
                "did you mean `{meant}`? If not, build it with `lockloom plugin install DIR`"
            ),
            _ => {
                "build it with `lockloom plugin install DIR`, where DIR is its crate, or name its \
                  folder with `--plugin-path`"
                    .into()
            }
        };
        bail!(
            "plugin `{name}` is missing: there is no `{}` in {}; {advice}",
            file_names(name).next().unwrap_or_default(),
            folders.collect::<Vec<_>>().join(", "),
        )
    }

    fn places(&self, beside: Option<&Path>) -> Vec<SearchFolder> {
        let temporary = |folder: &Path| SearchFolder {
            folder: Path::new(".").join(folder),
            is_permanent: false,
        };
        if !self.plugin_path.is_empty() {
            return self.plugin_path.iter().map(|folder| temporary(folder)).collect();
        }
        // An empty entry, as `PATH=$PATH:...` leaves, would mean the working directory.
        let variable = std::env::var_os("LOCKLOOM_PLUGIN_PATH").unwrap_or_default();
        let listed = std::env::split_paths(&variable).filter(|dir| !dir.as_os_str().is_empty());
        let permanent = |folder| SearchFolder { folder, is_permanent: true };
        let usual = binary_folders().into_iter().chain(install_folder());
        listed.map(permanent).chain(beside.map(temporary)).chain(usual.map(permanent)).collect()
    }
}

/// The binary's folder. In a checkout, `cargo test` leaves libraries only in `deps` under it.
fn binary_folders() -> Vec<PathBuf> {
    let Some(folder) = std::env::current_exe().ok().and_then(|exe| Some(exe.parent()?.to_owned()))
    else {
        return Vec::new();
    };
    [folder.join("deps"), folder].into_iter().filter(|folder| folder.is_dir()).collect()
}

/// What Cargo calls the package `lockloom-NAME` or `NAME`, and what a C compiler may be told to.
fn file_names(name: &str) -> impl Iterator<Item = String> {
    let as_crate = name.replace('-', "_");
    let prefixed = [format!("lockloom_{as_crate}"), as_crate, name.into()];
    let stems = prefixed.map(|stem| format!("{DLL_PREFIX}{stem}"));
    stems.into_iter().chain([name.into()]).map(|stem| stem + DLL_SUFFIX)
}

/// One that is compiled into the program.
fn of_host(name: &str) -> Result<Option<Plugin>> {
    let host = Host::current();
    let Some((_, types)) = host.plugins.iter().find(|it| it.0 == name) else { return Ok(None) };
    let mut plugin = load_once(&host.file, || Ok(Vec::new()))?;
    (plugin.reference, plugin.types) = (name.into(), types.clone());
    Ok(Some(plugin))
}

/// A library as it was when this process loaded it, though it may since have been replaced. What it
/// declares is kept for ever, so an experiment of many runs must read it only once.
fn load_once(path: &Path, load: impl FnOnce() -> Result<Vec<BlockType>>) -> Result<Plugin> {
    static LOADED: Mutex<BTreeMap<PathBuf, Plugin>> = Mutex::new(BTreeMap::new());
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if !loaded.contains_key(path) {
        let mut plugin = Plugin::new("", path, load()?);
        plugin.sha256 = provenance::sha256(path)?;
        loaded.insert(path.into(), plugin);
    }
    Ok(loaded[path].clone())
}
