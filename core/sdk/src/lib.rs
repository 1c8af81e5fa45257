//! What the author of a Lockloom block imports: messages, the plugin boundary and a test harness.

pub mod estimator;
mod harness;
pub mod integrity;
pub mod messages;
mod noise;
pub mod plugin;
pub mod tracking;

pub use anyhow;
pub use estimator::batches;
pub use harness::Harness;
pub use lockloom_flow::{
    Block, Context, Error, FilePath, Input, Inputs, NoSettings, Output, OutputFile, Outputs,
    Payload, Result, Workers, ports,
};
pub use lockloom_gnss as gnss;
pub use lockloom_plain::{Flag, Text, codes, plain};
pub use {nalgebra, num_complex, schemars, serde};
