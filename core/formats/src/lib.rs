//! Sample formats, recording metadata, RINEX, NMEA, KML and GPX.

mod container;
pub mod imu;
mod peek;
pub mod pipe;
pub mod recording;
pub mod rinex;
pub mod rinex_observations;
pub mod text;
pub mod track;
