//! Parallel work within a tick.

/// A handle to the run's threads. The default has only the caller's.
#[derive(Clone, Default)]
pub struct Workers {}

impl Workers {
    /// Calls `job` on every item, in any order and on any thread, and returns when all are done.
    pub fn parallel_for<T: Send>(&self, items: &mut [T], job: impl Fn(&mut T) + Sync) {
        items.iter_mut().for_each(job);
    }
}
