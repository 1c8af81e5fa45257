//! Lockloom's dataflow runtime: typed blocks, pipeline files and a deterministic scheduler.
//!
//! It knows nothing of GNSS. Block types go into a [`Registry`]. A [`Pipeline`] is opened,
//! edited and checked, which gives a [`Graph`]; starting that gives a [`Scheduler`].

mod block;
mod block_type;
pub mod document;
mod graph;
mod payload;
mod pipeline;
mod port;
mod registry;
mod scheduler;
mod workers;

pub use anyhow::{Error, Result};
pub use block::{Block, Context, Inputs, NoSettings, Outputs, Ports};
pub use block_type::{BlockType, Detached, Factory, Instance, Placement};
pub use document::{FilePath, NameOrPath, OutputFile};
pub use graph::{Edge, Graph, GraphBlock};
pub use lockloom_plain as plain;
pub use payload::Payload;
pub use pipeline::Pipeline;
pub use port::{Batch, Bytes, Input, Output, PortSpec};
pub use registry::{Plugin, Registry};
pub use scheduler::{BlockTime, Scheduler, guarded};
pub use workers::Workers;

/// The first release's name for a [`Scheduler`].
#[deprecated(note = "it is called `Scheduler`")]
pub type Run<'w> = Scheduler<'w>;
