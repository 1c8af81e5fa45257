//! Parallel work within a tick, and a chore for the time between.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, RwLock};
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
        let pool = if items.len() > 1 { self.pool() } else { None };
        // A call that finds no lane free works alone.
        let Some((pool, (lane, parker))) = pool.and_then(|pool| Some((pool, pool.free_lane()?)))
        else {
            return items.iter_mut().for_each(job);
        };
        let wanted = items.len() - 1;
        let queue = Mutex::new(items.iter_mut());
        // Helpers begin at the far end, so that from call to call an item tends to stay with one core's cache.
        let task = |role: Role| {
            let next = || match role {
                Role::Caller => lock(&queue).next(),
                Role::Helper => lock(&queue).next_back(),
            };
            std::iter::from_fn(next).for_each(&job);
        };
        let panic = lane.share(&task, || pool.announce(wanted), &parker);
        drop(parker);
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }

    /// Has the workers call `chore` whenever nobody wants their help, until the result is dropped. It says
    /// whether it found anything to do. `None` if there is no worker, or they have a chore already.
    pub(crate) fn in_spare_time(&self, chore: Chore) -> Option<SpareTime> {
        let pool = self.pool().filter(|pool| !pool.workers.is_empty())?;
        let mut place = pool.shared.chore.write().unwrap_or_else(PoisonError::into_inner);
        place.is_none().then(|| {
            *place = Some(chore);
            SpareTime(self.clone())
        })
    }

    fn pool(&self) -> Option<&Pool> {
        (self.workers > 0).then(|| self.pool.get_or_init(|| Pool::new(self.workers)))
    }
}

pub(crate) type Chore = Box<dyn Fn() -> bool + Send + Sync>;

/// A claim on the workers' spare time. Dropping it waits until none is at its chore.
pub(crate) struct SpareTime(Workers);

impl SpareTime {
    /// Tells a worker that the chore may have something to do again.
    pub fn remind(&self) {
        self.0.pool().into_iter().for_each(|pool| pool.announce(1));
    }

    /// Helps with the chore's parallel work until it has made `is_done` true.
    pub fn help_until(&self, is_done: impl Fn() -> bool) {
        let Some(Pool { shared, .. }) = self.0.pool() else { return };
        let parker = lock(&shared.claimant.parker);
        loop {
            let seen = shared.round.load(SeqCst);
            if is_done() {
                return;
            }
            shared.lanes.iter().for_each(Lane::help);
            wait(&parker, || shared.round.load(SeqCst) != seen);
        }
    }
}

impl Drop for SpareTime {
    fn drop(&mut self) {
        if let Some(pool) = self.0.pool() {
            pool.shared.chore.write().unwrap_or_else(PoisonError::into_inner).take();
        }
    }
}

#[derive(Clone, Copy)]
enum Role {
    Caller,
    Helper,
}

type Task<'a> = &'a (dyn Fn(Role) + Sync);
type Panic = Box<dyn Any + Send>;

struct Pool {
    shared: Arc<Shared>,
    workers: Vec<(Unparker, JoinHandle<()>)>,
}

#[derive(Default)]
struct Shared {
    /// One for the graph's thread, and one for the chore.
    lanes: [Lane; 2],
    chore: RwLock<Option<Chore>>,
    /// The thread that waits for the chore.
    claimant: Sleeper,
    /// Counts what a waiting thread may have to look at.
    round: AtomicUsize,
    stop: AtomicBool,
}

/// Where one caller at a time offers its task.
#[derive(Default)]
struct Lane {
    caller: Sleeper,
    task: Mutex<Option<Task<'static>>>,
    /// How many helpers hold the task.
    inside: AtomicUsize,
    panic: Mutex<Option<Panic>>,
}

/// A place to wait, for one thread at a time.
struct Sleeper {
    parker: Mutex<Parker>,
    unparker: Unparker,
}

impl Default for Sleeper {
    fn default() -> Self {
        let parker = Parker::new();
        Self { unparker: parker.unparker().clone(), parker: Mutex::new(parker) }
    }
}

impl Pool {
    fn new(workers: usize) -> Self {
        let shared = Arc::new(Shared::default());
        let spawn = |_| {
            let (shared, parker) = (shared.clone(), Parker::new());
            let unparker = parker.unparker().clone();
            let builder = std::thread::Builder::new().name("worker".into());
            Some((unparker, builder.spawn(move || shared.serve(&parker)).ok()?))
        };
        let workers = (0..workers).map_while(spawn).collect();
        Self { shared, workers }
    }

    fn free_lane(&self) -> Option<(&Lane, MutexGuard<'_, Parker>)> {
        self.shared.lanes.iter().find_map(|lane| Some((lane, lane.caller.parker.try_lock().ok()?)))
    }

    /// Wakes up to `wanted` workers, and whoever waits for the chore.
    fn announce(&self, wanted: usize) {
        self.shared.next_round();
        self.workers.iter().take(wanted).for_each(|(worker, _)| worker.unpark());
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

impl Lane {
    /// Runs `task` here and on the threads that come to help. One that comes too late is not waited for.
    #[allow(unsafe_code)]
    fn share(&self, task: Task<'_>, announce: impl FnOnce(), parker: &Parker) -> Option<Panic> {
        // SAFETY: only the lifetime changes. A helper copies the task and counts itself `inside`
        // under one lock; below, the task is withdrawn under that lock and `inside` is waited
        // down to zero, with no unwinding in between. So no use outlives this call.
        *lock(&self.task) = Some(unsafe { std::mem::transmute::<Task<'_>, Task<'static>>(task) });
        let own_panic = catch_unwind(AssertUnwindSafe(|| {
            announce();
            task(Role::Caller);
        }));
        *lock(&self.task) = None;
        wait(parker, || self.inside.load(SeqCst) == 0);
        own_panic.err().or(lock(&self.panic).take())
    }

    fn help(&self) {
        let offer = lock(&self.task);
        let Some(task) = *offer else { return };
        self.inside.fetch_add(1, SeqCst);
        drop(offer);
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| task(Role::Helper))) {
            *lock(&self.panic) = Some(panic);
        }
        if self.inside.fetch_sub(1, SeqCst) == 1 {
            self.caller.unparker.unpark();
        }
    }
}

impl Shared {
    fn serve(&self, parker: &Parker) {
        while !self.stop.load(SeqCst) {
            let seen = self.round.load(SeqCst);
            self.lanes.iter().for_each(Lane::help);
            if self.chore.try_read().is_ok_and(|chore| chore.as_ref().is_some_and(|it| it())) {
                self.next_round();
            }
            wait(parker, || self.round.load(SeqCst) != seen || self.stop.load(SeqCst));
        }
    }

    fn next_round(&self) {
        self.round.fetch_add(1, SeqCst);
        self.claimant.unparker.unpark();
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

pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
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
