//! The band, search and correlators blocks.

mod real_sky;
