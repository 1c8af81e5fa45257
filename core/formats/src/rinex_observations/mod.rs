//! Reads the L1, E1, B1I and B1C observations of RINEX 2, 3 and 4 files, an epoch at a time.
//!
//! Damage costs the record that it hits, with a warning. A file that is mostly damaged is an error
//! once its end shows that.

mod epochs;
mod hatanaka;
mod header;
mod input;
mod order;
mod records;
#[cfg(test)]
mod tests;
mod types;

use std::io::Read;
use std::path::{Path, PathBuf};

use lockloom_gnss::{GpsTime, Sat};

use self::epochs::Epochs;
use self::order::Order;
use crate::text::{self, Error, Loss};

/// What one signal of one satellite gave. A value that is missing is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    /// The satellite, as heard on that signal. A GLONASS frequency channel that the header does not give is 0.
    pub sat: Sat,
    /// The pseudorange, which is never missing.
    pub range_m: f64,
    /// The carrier phase.
    pub phase_cycles: f64,
    /// The Doppler.
    pub doppler_hz: f64,
    /// The strength.
    pub cn0_dbhz: f64,
    /// Whether the phase may have slipped since the epoch before.
    pub slipped: bool,
    /// Whether the phase may be half a cycle off.
    pub half_cycle: bool,
}

/// A file that is being read.
pub struct Reader {
    path: PathBuf,
    epochs: Epochs,
    order: Order,
    /// How the file has ended. That waits behind the epochs that were read before.
    ending: Option<Result<(), Error>>,
    is_summed_up: bool,
    observations: Vec<Observation>,
    warnings: Vec<String>,
}

impl Reader {
    /// Opens a file, or standard input for `-`, and reads its header. It may be packed with gzip,
    /// `compress`, bzip2 or zip, and may be Compact RINEX (Hatanaka).
    pub fn open(path: &Path) -> Result<Self, Error> {
        Self::new(text::open(path)?, path)
    }

    /// The same for any source of bytes. `path` names it in errors.
    pub fn new(bytes: impl Read + 'static, path: &Path) -> Result<Self, Error> {
        let epochs = Epochs::new(bytes).map_err(|error| error.in_file(path))?;
        let (order, ending, is_summed_up, observations, warnings) = Default::default();
        Ok(Self { path: path.into(), epochs, order, ending, is_summed_up, observations, warnings })
    }

    /// Goes on with another file of the same recording, whose epochs must be later to be used.
    pub fn continue_with(&mut self, path: &Path) -> Result<(), Error> {
        self.sum_up();
        let ended = std::mem::replace(self, Self::open(path)?);
        (self.order, self.warnings) = (ended.order, ended.warnings);
        Ok(())
    }

    /// The time of the last epoch, if the header gives it.
    pub fn last_time(&self) -> Option<GpsTime> {
        self.epochs.header.last.map(|date| self.epochs.header.to_gps(date))
    }

    /// Reads the next epoch, and returns what the receiver's clock read then, in the GPS scale.
    pub fn next_epoch(&mut self) -> Result<Option<GpsTime>, Error> {
        loop {
            while self.ending.is_none() && self.order.wants_more() {
                match self.epochs.next() {
                    Ok(Some(epoch)) => self.order.waiting.push_back(epoch),
                    end => self.ending = Some(end.map(drop)),
                }
            }
            let header = &self.epochs.header;
            match self.order.pop(header.first.map(|date| header.to_gps(date))) {
                Some((epoch, None)) => {
                    self.observations = epoch.observations;
                    return Ok(Some(epoch.time));
                }
                Some((epoch, Some(why))) => {
                    self.epochs.input.damage.skip(epoch.number, Loss::Epoch, 0, why);
                }
                None => break,
            }
        }
        self.sum_up();
        self.ending.clone().transpose().map(|_| None).map_err(|error| error.in_file(&self.path))
    }

    /// The observations of the epoch that was last read.
    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    /// What has been skipped since the last call, and why. Only the first few places are given, and
    /// at the end a count of all.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.describe();
        std::mem::take(&mut self.warnings)
    }

    /// Adds the count of all that was skipped to the warnings, for a file that is left before its end.
    pub fn sum_up(&mut self) {
        self.describe();
        if std::mem::replace(&mut self.is_summed_up, true) {
            return;
        }
        let (path, input) = (self.path.display(), &self.epochs.input);
        self.warnings.extend(input.damage.total().map(|total| format!("{path}: {total}.")));
        if input.is_cut_short() {
            self.warnings.push(format!("{path} is cut short, so its last epoch may be missing."));
        }
    }

    fn describe(&mut self) {
        let places = self.epochs.input.damage.take_described().into_iter();
        self.warnings.extend(places.map(|place| format!("{}, {place}.", self.path.display())));
    }
}
