//! Whole pipelines, run as a user runs them. One program, so that it is linked once.

mod acquisition;
mod authoring;
mod estimators;
mod experiments;
mod graph;
mod hardware;
mod inertial;
mod integrity;
mod library;
mod navigation;
mod outputs;
mod qzss;
mod receiver;
mod recordings;
mod releases;
mod research;
mod signals_as_data;
mod support;
mod systems;
mod text_files;
