//! Sends an IMU's readings as the epochs come near them.

use lockloom_gnss::GpsTime;
use lockloom_gnss::inertial::{HISTORY_S, Reading, SEARCH_S};
use lockloom_sdk::messages::{Epoch, ImuSample};
use lockloom_sdk::{Output, Result};

/// Readings are sent this far ahead of the epochs, and from this far before the first, since their tags
/// may be that wrong.
const AHEAD_S: f64 = SEARCH_S + 2.0;
pub(super) const BEHIND_S: f64 = HISTORY_S + SEARCH_S;

/// The latest of the epochs whose clocks are known. That takes a measurement, then or earlier.
#[derive(Default)]
pub(super) struct Now(pub Option<Epoch>);

impl Now {
    pub fn follow(&mut self, epochs: &[Epoch]) -> Option<Epoch> {
        if self.0.is_some() || epochs.iter().any(|epoch| epoch.count > 0) {
            self.0 = epochs.last().copied().or(self.0);
        }
        self.0
    }
}

#[derive(Default)]
pub(super) struct Pacer {
    pub now: Now,
    /// The first reading that is not due yet.
    waiting: Option<Reading>,
    pub has_ended: bool,
    pub has_sent: bool,
    /// The times of the first reading and of the latest.
    pub read_s: Option<[f64; 2]>,
}

impl Pacer {
    /// Sends what is due of the readings that `next` gives. It is told a time that they lie near.
    pub fn send(
        &mut self,
        epochs: &[Epoch],
        mut next: impl FnMut(GpsTime) -> Result<Option<Reading>>,
        output: &mut Output<ImuSample>,
    ) -> Result<()> {
        let Some(Epoch { clock, .. }) = self.now.follow(epochs) else { return Ok(()) };
        while !self.has_ended {
            let Some(reading) =
                self.waiting.take().map_or_else(|| next(clock), |it| Ok(Some(it)))?
            else {
                self.has_ended = true;
                break;
            };
            self.read_s.get_or_insert([reading.time_s; 2])[1] = reading.time_s;
            let ahead_s = reading.time_s - clock.to_seconds();
            if ahead_s > AHEAD_S {
                self.waiting = Some(reading);
                break;
            } else if ahead_s > -BEHIND_S {
                output.push(reading.into());
                self.has_sent = true;
            }
        }
        Ok(())
    }
}
