//! From correlator sums to errors, and from errors to NCO rates.
