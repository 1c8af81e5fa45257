//! Searches, starts on weak signals, and fixes from short recordings.

mod collective;
mod passes;
mod real_sky;
mod weak;
