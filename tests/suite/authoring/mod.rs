//! Pipeline files and plugins.
