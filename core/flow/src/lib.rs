//! Lockloom's dataflow runtime: typed blocks, pipeline files and a deterministic scheduler.
//!
//! It knows nothing of GNSS.

mod block;
mod port;
mod registry;
mod workers;

pub use anyhow::{Error, Result};
pub use block::{Block, Context, Inputs, NoSettings, Outputs, Ports};
pub use lockloom_plain as plain;
pub use port::{Batch, Input, Output, PortSpec};
pub use registry::Registry;
pub use workers::Workers;
