//! Galileo and BeiDou beside the other systems.

mod acquisition;
mod codes;
mod crowd;
mod drive;
mod files;
mod side_peaks;
mod simulated;
