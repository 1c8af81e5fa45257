//! Estimators on real observations and as plugins.
