//! The block types that a pipeline can name.

use crate::{Block, PortSpec};

/// Block types by name.
#[derive(Default)]
pub struct Registry {
    types: Vec<(&'static str, &'static [PortSpec])>,
}

impl Registry {
    /// Offers `B` to pipelines as `type = name`.
    pub fn add<B: Block>(&mut self, name: &'static str) {
        self.types.push((name, B::INPUTS));
    }
}
