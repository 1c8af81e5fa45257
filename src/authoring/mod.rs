//! For those who write pipelines and blocks: manuals, drawings, a schema, and plugins' crates.

mod blocks;
mod drawing;
mod files;
mod install;
mod messages;
mod scaffold;
mod schema;

pub use blocks::{Manual, Offer};
pub use drawing::Drawing;
pub use files::{built_in_file, list_built_in_files};
pub use install::{Install, Installed};
use lockloom_flow::Graph;
pub use lockloom_sdk::plugin::C_HEADER;
pub use scaffold::{PluginKind, new_plugin, new_plugin_of};

use crate::catalog::provenance;

/// Which libraries a graph has loaded, and which of them are older than their sources.
pub fn plugin_notes(graph: &Graph) -> Vec<String> {
    let notes = graph.plugins().into_iter().flat_map(|plugin| {
        let (name, path) = (&plugin.reference, &plugin.path);
        let loaded = match plugin.is_python {
            true => format!("loaded the Python block `{name}`"),
            false => format!("loaded the plugin `{name}` from {}", path.display()),
        };
        [loaded].into_iter().chain(provenance::stale_note(path))
    });
    notes.collect()
}
