//! Sample-rate processing: band narrowing, correlation and search.
