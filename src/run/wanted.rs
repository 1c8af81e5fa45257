//! The satellites that `--sats` and `--exclude` leave, or the settings of those names.

use lockloom_flow::Graph;
use lockloom_gnss::signal::{SatPattern, Selection};
use lockloom_gnss::{Sat, System};
use serde::Deserialize;

#[derive(Clone, Debug, Default, Deserialize)]
pub(super) struct Wanted {
    pub sats: Vec<SatPattern>,
    pub exclude: Vec<SatPattern>,
}

impl Wanted {
    /// Those of the first block that has both settings.
    pub fn of(graph: &Graph) -> Self {
        let mut blocks = graph.order().iter().map(|&index| &graph.blocks()[index]);
        blocks.find_map(|block| Self::deserialize(&block.settings).ok()).unwrap_or_default()
    }

    /// Whether a satellite is among them, or may turn out to be once its number is known.
    pub fn may_hold(&self, sat: Sat) -> bool {
        Selection::new(&self.sats, &self.exclude).may_hold(sat)
    }

    pub fn has_any(&self, system: System) -> bool {
        let mut signals = system.signals().iter();
        signals
            .any(|signal| signal.numbers.clone().any(|number| self.may_hold(signal.sat(number, 0))))
    }
}
