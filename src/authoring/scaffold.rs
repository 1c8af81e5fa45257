//! A plugin's crate that builds, passes its test and runs as it is.

use std::path::Path;

use anyhow::{Result, ensure};

use crate::catalog::sources;
use crate::output::FolderLock;

/// What a new plugin holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PluginKind {
    /// A filter that turns ranges into a solution.
    #[default]
    Estimator,
    /// What turns a channel's errors into the rates of its NCOs.
    LoopFilter,
    /// What turns correlator sums into an error of the code.
    CodeDiscriminator,
    /// The same for the carrier's phase or frequency.
    CarrierDiscriminator,
    /// What turns them into a signal's strength.
    Cn0Estimator,
    /// A block with ports of its own.
    Block,
}

impl PluginKind {
    /// Each, with the name that `plugin new --kind` takes.
    pub const NAMED: &[(&str, Self)] = &[
        ("estimator", Self::Estimator),
        ("loop-filter", Self::LoopFilter),
        ("code-discriminator", Self::CodeDiscriminator),
        ("carrier-discriminator", Self::CarrierDiscriminator),
        ("cn0-estimator", Self::Cn0Estimator),
        ("block", Self::Block),
    ];

    /// Its source, the name of its block, and the rest of that block's table in the pipeline.
    fn template(self) -> [&'static str; 3] {
        let correlations = "inputs.correlations = \"discriminators.correlations\"";
        match self {
            Self::Estimator => {
                [include_str!("template/estimator.rs.in"), "estimator", "smoothing_s = 1.0"]
            }
            Self::LoopFilter => [
                include_str!("template/loop-filter.rs.in"),
                "filter",
                "inputs.errors = \"loops.errors\"",
            ],
            Self::CodeDiscriminator => {
                [include_str!("template/code-discriminator.rs.in"), "code", correlations]
            }
            Self::CarrierDiscriminator => {
                [include_str!("template/carrier-discriminator.rs.in"), "carrier", correlations]
            }
            Self::Cn0Estimator => {
                [include_str!("template/cn0-estimator.rs.in"), "strength", correlations]
            }
            Self::Block => [
                include_str!("template/block.rs.in"),
                "mine",
                "inputs.measurements = \"datum.measurements\"\n\n[blocks.sync]\ninputs.measurements = \"mine.measurements\"",
            ],
        }
    }

    /// The crate's files. `{NAME}` stands for the plugin's name, and `{SDK}` for where Cargo finds the SDK.
    fn files(self) -> [(&'static str, String); 6] {
        let [source, block, wiring] = self.template();
        let pipeline = include_str!("template/pipeline.toml.in");
        let of_solution = include_str!("template/compare-estimator.toml.in");
        let experiment = match self {
            Self::Estimator => of_solution.replace("{RIVAL}", "ekf"),
            Self::Block => of_solution.replace("{RIVAL}", "built-in"),
            _ => include_str!("template/compare-law.toml.in").into(),
        };
        [
            ("Cargo.toml", include_str!("template/Cargo.toml.in").into()),
            ("src/lib.rs", source.into()),
            ("pipeline.toml", pipeline.replace("{BLOCK}", block).replace("{WIRING}", wiring)),
            ("drive.test.toml", include_str!("template/test.toml.in").into()),
            ("compare.toml", experiment),
            (".gitignore", "/target\n".into()),
        ]
    }
}

/// The package is `lockloom-NAME`, so these would clash with the SDK's own.
const TAKEN: [&str; 4] = ["flow", "gnss", "plain", "sdk"];

/// Starts a crate with a working estimator, as [`new_plugin_of`] does.
pub fn new_plugin(dir: impl AsRef<Path>) -> Result<String> {
    new_plugin_of(dir, PluginKind::Estimator)
}

/// Starts a crate that works as it is, with its tests and its pipeline, in a new or empty folder.
/// Gives the name of the plugin, which comes of the folder's.
pub fn new_plugin_of(dir: impl AsRef<Path>, kind: PluginKind) -> Result<String> {
    let dir = dir.as_ref();
    let name = name_of(dir)?;
    let shown = dir.display();
    let is_empty = dir.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    ensure!(is_empty || !dir.exists(), "`{shown}` is there already; name a new or empty folder");
    let _lock = FolderLock::exclusive(dir)?;
    let sdk = if sources::are_embedded() {
        sources::unpack(&dir.join("sdk"), false)?;
        // The versions that Lockloom itself was built with. Cargo drops the ones not needed.
        sources::write(&dir.join("Cargo.lock"), sources::get("Cargo.lock").unwrap_or_default())?;
        r#"{ path = "sdk/core/sdk" }"#
    } else {
        concat!('"', env!("CARGO_PKG_VERSION"), '"')
    };
    for (file, text) in kind.files() {
        sources::write(&dir.join(file), &text.replace("{NAME}", &name).replace("{SDK}", sdk))?;
    }
    Ok(name)
}

/// The folder's name, in the letters that a package may have.
fn name_of(dir: &Path) -> Result<String> {
    let dir = std::path::absolute(dir)?;
    let folder = dir.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let words = folder.trim_start_matches("lockloom-").split(|c: char| !c.is_ascii_alphanumeric());
    let name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    ensure!(!name.is_empty(), "a plugin is named after its folder; give that a letter from a to z");
    ensure!(
        !sources::bundled().chain(TAKEN).any(|taken| taken == name),
        "a plugin is named after its folder, and `{name}` is part of Lockloom; try `my-{name}`"
    );
    Ok(name)
}
