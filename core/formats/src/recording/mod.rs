//! Recordings: what describes them, and their samples.
