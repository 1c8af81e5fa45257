//! Galileo and BeiDou beside the other systems.

mod codes;
mod files;
mod simulated;
