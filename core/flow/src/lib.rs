//! Lockloom's dataflow runtime: typed blocks, pipeline files and a deterministic scheduler.
//!
//! It knows nothing of GNSS. Block types go into a [`Registry`]. A [`Pipeline`] is opened,
//! edited and checked, which gives a [`Graph`]; starting that gives a [`Run`].

mod block;
pub mod document;
mod graph;
mod pipeline;
mod port;
mod registry;
mod run;
mod workers;

pub use anyhow::{Error, Result};
pub use block::{Block, Context, Inputs, NoSettings, Outputs, Ports};
pub use document::{FilePath, NameOrPath};
pub use graph::{Edge, Graph, GraphBlock};
pub use lockloom_plain as plain;
pub use pipeline::Pipeline;
pub use port::{Batch, Bytes, Input, Output, PortSpec};
pub use registry::{BlockType, Factory, Instance, Placement, Plugin, Registry};
pub use run::{BlockTime, Run, guarded};
pub use workers::Workers;
