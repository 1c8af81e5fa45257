//! Sample formats, recording metadata, RINEX, NMEA, KML and GPX.

pub mod pipe;
pub mod recording;
pub mod rinex;
pub mod rinex_observations;
mod stdin;
pub mod text;
pub mod track;
