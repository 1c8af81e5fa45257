//! Formats, probing and bad input.
