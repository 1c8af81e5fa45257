//! The commands, in groups.

pub mod author;
pub mod experiment;
pub mod inspect;
pub mod receive;

/// How a command ended that had good input.
pub enum Outcome {
    Done,
    /// No fix or no satellite. The command has said why.
    NothingFound,
}
