//! Parallel work within a tick.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam::sync::{Parker, Unparker};

/// How long a thread spins before it parks: about what parking and waking would cost. It bridges
/// the gaps between the passes of one tick, but not those between ticks.
const SPIN: Duration = Duration::from_micros(20);

/// A handle to the run's threads. The default has only the caller's.
#[derive(Clone, Default)]
pub struct Workers {
    workers: usize,
    /// Started by the first call that can use it.
    pool: Arc<OnceLock<Pool>>,
}

impl Workers {
    /// Workers with this many threads, the caller's among them.
    pub fn new(threads: usize) -> Self {
        Self { workers: threads.saturating_sub(1), pool: Arc::default() }
    }

    /// How many threads there are, the caller's among them. No result may depend on it.
    pub fn threads(&self) -> usize {
        1 + self.workers
    }

    /// Calls `job` on every item, in any order and on any thread, and returns when all are done.
    ///
    /// Waking a thread takes tens of microseconds, so less work than that is best done in place.
    pub fn parallel_for<T: Send>(&self, items: &mut [T], job: impl Fn(&mut T) + Sync) {
        let can_share = self.workers > 0 && items.len() > 1;
        let pool = can_share.then(|| self.pool.get_or_init(|| Pool::new(self.workers)));
        // The workers serve one caller at a time; a nested or concurrent call works alone.
        let Some((pool, parker)) = pool.and_then(|pool| Some((pool, pool.caller.try_lock().ok()?)))
        else {
            return items.iter_mut().for_each(job);
        };
        let wanted = items.len() - 1;
        let queue = Mutex::new(items.iter_mut());
        let next = || lock(&queue).next();
        let panic = pool.share(&|| std::iter::from_fn(next).for_each(&job), wanted, &parker);
        drop(parker);
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

type Task<'a> = &'a (dyn Fn() + Sync);
type Panic = Box<dyn Any + Send>;

struct Pool {
    shared: Arc<Shared>,
    caller: Mutex<Parker>,
    workers: Vec<(Unparker, JoinHandle<()>)>,
}

struct Shared {
    task: Mutex<Option<Task<'static>>>,
    /// Counts the tasks offered.
    round: AtomicUsize,
    /// How many workers hold the task.
    inside: AtomicUsize,
    panic: Mutex<Option<Panic>>,
    stop: AtomicBool,
    caller: Unparker,
}

impl Pool {
    fn new(workers: usize) -> Self {
        let caller = Parker::new();
        let shared = Arc::new(Shared {
            task: Mutex::default(),
            round: AtomicUsize::default(),
            inside: AtomicUsize::default(),
            panic: Mutex::default(),
            stop: AtomicBool::default(),
            caller: caller.unparker().clone(),
        });
        let spawn = |_| {
            let (shared, parker) = (shared.clone(), Parker::new());
            let unparker = parker.unparker().clone();
            let builder = std::thread::Builder::new().name("worker".into());
            Some((unparker, builder.spawn(move || shared.serve(&parker)).ok()?))
        };
        let workers = (0..workers).map_while(spawn).collect();
        Self { shared, caller: Mutex::new(caller), workers }
    }

    /// Runs `task` here and on up to `wanted` workers. One that wakes too late is not waited for.
    #[allow(unsafe_code)]
    fn share(&self, task: Task<'_>, wanted: usize, parker: &Parker) -> Option<Panic> {
        let shared = &self.shared;
        // SAFETY: only the lifetime changes. A worker copies the task and counts itself `inside`
        // under one lock; below, the task is withdrawn under that lock and `inside` is waited
        // down to zero, with no unwinding in between. So no use outlives this call.
        *lock(&shared.task) = Some(unsafe { std::mem::transmute::<Task<'_>, Task<'static>>(task) });
        shared.round.fetch_add(1, SeqCst);
        self.workers.iter().take(wanted).for_each(|(worker, _)| worker.unpark());
        let own_panic = catch_unwind(AssertUnwindSafe(task)).err();
        *lock(&shared.task) = None;
        wait(parker, || shared.inside.load(SeqCst) == 0);
        own_panic.or(lock(&shared.panic).take())
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.stop.store(true, SeqCst);
        for (worker, thread) in self.workers.drain(..) {
            worker.unpark();
            // A worker catches the panics of its tasks, so joining has nothing to report.
            let _ = thread.join();
        }
    }
}

impl Shared {
    fn serve(&self, parker: &Parker) {
        let mut seen = 0;
        while !self.stop.load(SeqCst) {
            wait(parker, || self.round.load(SeqCst) != seen || self.stop.load(SeqCst));
            seen = self.round.load(SeqCst);
            let offer = lock(&self.task);
            let Some(task) = *offer else { continue };
            self.inside.fetch_add(1, SeqCst);
            drop(offer);
            if let Err(panic) = catch_unwind(AssertUnwindSafe(task)) {
                *lock(&self.panic) = Some(panic);
            }
            if self.inside.fetch_sub(1, SeqCst) == 1 {
                self.caller.unpark();
            }
        }
    }
}

fn wait(parker: &Parker, ready: impl Fn() -> bool) {
    let mut started = None;
    while !ready() {
        if started.get_or_insert_with(Instant::now).elapsed() < SPIN {
            std::hint::spin_loop();
        } else {
            parker.park();
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn every_item_is_done_once_on_any_number_of_threads() {
        for threads in [1, 2, 8] {
            let workers = Workers::new(threads);
            let mut counts = [0; 13];
            for _ in 0..2000 {
                workers.parallel_for(&mut counts, |count| *count += 1);
            }
            assert_eq!((counts, workers.threads()), ([2000; 13], threads));
        }
    }

    #[test]
    fn a_job_may_ask_for_parallel_work_itself() {
        let workers = Workers::new(3);
        let mut rows = [[1; 4]; 4];
        workers.parallel_for(&mut rows, |row| workers.parallel_for(row, |cell| *cell += 1));
        assert_eq!(rows, [[2; 4]; 4]);
    }

    #[test]
    fn a_workers_panic_reaches_the_caller_and_the_worker_lives_on() {
        let (workers, both) = (Workers::new(2), Barrier::new(2));
        let caller = std::thread::current().id();
        for _ in 0..2 {
            let panic = catch_unwind(AssertUnwindSafe(|| {
                workers.parallel_for(&mut [(), ()], |()| {
                    both.wait();
                    assert!(std::thread::current().id() == caller, "on a worker");
                });
            }));
            assert_eq!(panic.unwrap_err().downcast_ref(), Some(&"on a worker"));
        }
    }
}
