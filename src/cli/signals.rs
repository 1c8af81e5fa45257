//! What the program does about signals.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// What shells report for a program that Ctrl-C has ended.
const INTERRUPTED: i32 = 130;
/// `timeout` and a closing terminal each send their signal twice, and mean it once.
const SAME_REQUEST: Duration = Duration::from_millis(250);

static STOP: AtomicBool = AtomicBool::new(false);
static IS_DEFERRED: AtomicBool = AtomicBool::new(false);

/// A flag that Ctrl-C, SIGTERM and SIGHUP set, unless the parent had them ignored. They end the
/// process at once before [`defer_exit`] is called, and when they come a second time.
pub(super) fn stop_flag() -> &'static AtomicBool {
    let ignored = ignored_signals();
    // Without a handler Ctrl-C still ends the run, only less tidily.
    let _ = ctrlc::set_handler(|| {
        static FIRST: OnceLock<Instant> = OnceLock::new();
        STOP.store(true, Ordering::Relaxed);
        let is_second = FIRST.get_or_init(Instant::now).elapsed() > SAME_REQUEST;
        if is_second || !IS_DEFERRED.load(Ordering::Relaxed) {
            exit_interrupted();
        }
    });
    ignored.into_iter().for_each(ignore);
    &STOP
}

/// From here on there are files to close, so a signal leaves it to the run to end itself.
pub(super) fn defer_exit() {
    IS_DEFERRED.store(true, Ordering::Relaxed);
}

pub(super) fn exit_interrupted() -> ! {
    std::process::exit(INTERRUPTED)
}

/// Makes a write past `ulimit -f` fail as on a full disk, and not end the process halfway through.
pub(super) fn survive_file_size_limit() {
    #[cfg(unix)]
    ignore(libc::SIGXFSZ);
}

/// Those of the handled signals that are ignored, as by `nohup` or for a background job.
#[cfg(unix)]
#[allow(unsafe_code)]
fn ignored_signals() -> Vec<i32> {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills it in.
    let is_ignored = |&signal: &i32| unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    };
    [libc::SIGINT, libc::SIGTERM, libc::SIGHUP].into_iter().filter(is_ignored).collect()
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn ignore(signal: i32) {
    // SAFETY: `SIG_IGN` is no handler, so no code of ours runs for the signal.
    unsafe { libc::signal(signal, libc::SIG_IGN) };
}

#[cfg(not(unix))]
fn ignored_signals() -> Vec<i32> {
    Vec::new()
}

#[cfg(not(unix))]
fn ignore(_: i32) {}
