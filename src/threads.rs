//! How many threads a task gets.

use lockloom_flow::{Context, Workers};

/// Those that were asked for, or else one for each core.
pub(crate) fn count(asked: Option<usize>) -> usize {
    asked.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)).max(1)
}

/// A context with that many, and no output folder.
pub(crate) fn context(asked: Option<usize>) -> Context {
    let mut context = Context::default();
    context.workers = Workers::new(count(asked));
    context
}
