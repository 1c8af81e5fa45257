//! Searches and correlators.
