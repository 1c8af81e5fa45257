//! Galileo and BeiDou beside the other systems.

mod codes;
mod simulated;
