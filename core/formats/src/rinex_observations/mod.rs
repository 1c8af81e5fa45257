//! Reads the GPS and GLONASS L1 observations of RINEX 2, 3 and 4 files, an epoch at a time.

mod header;
mod lines;
mod records;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use lockloom_gnss::{GpsTime, Sat};

use crate::text::Error;
use header::Header;
use lines::Lines;
use records::Heading;

/// What one satellite's L1 signal gave. A value that is missing is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    /// The satellite. A GLONASS frequency channel that the header does not give is 0.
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
    lines: Lines,
    header: Header,
    latest: Option<GpsTime>,
    observations: Vec<Observation>,
    /// The satellites that a RINEX 2 epoch lists; none for those of other systems.
    listed: Vec<Option<Sat>>,
    warnings: Vec<String>,
    has_warned_of_order: bool,
}

impl Reader {
    /// Opens a file, which may be gzipped, and reads its header.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Self::new(File::open(path).map_err(|error| Error::io(path, &error))?, path)
    }

    /// The same for any source of bytes. `path` names it in errors.
    pub fn new(bytes: impl Read + 'static, path: &Path) -> Result<Self, Error> {
        let mut lines = Lines::new(bytes).map_err(|error| error.in_file(path))?;
        let header = Header::read(&mut lines).map_err(|error| lines.place(error).in_file(path))?;
        let (latest, observations, listed, warnings, has_warned_of_order) = Default::default();
        let path = path.to_owned();
        Ok(Self {
            path,
            lines,
            header,
            latest,
            observations,
            listed,
            warnings,
            has_warned_of_order,
        })
    }

    /// The time of the last epoch, if the header gives it.
    pub fn last_time(&self) -> Option<GpsTime> {
        self.header.last.map(|date| self.header.to_gps(date))
    }

    /// Reads the next epoch, and returns what the receiver's clock read then, in the GPS scale.
    pub fn next_epoch(&mut self) -> Result<Option<GpsTime>, Error> {
        let epoch = match self.read_epoch() {
            Err(_) if self.lines.is_cut_short() => Ok(None),
            epoch => epoch.map_err(|error| self.lines.place(error).in_file(&self.path)),
        }?;
        if epoch.is_none() && self.lines.is_cut_short() {
            self.warn("is cut short, so its last epoch may be missing");
        }
        Ok(epoch)
    }

    /// The observations of the epoch that was last read.
    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    /// What has been passed over since the last call, and why.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    fn warn(&mut self, fault: &str) {
        self.warnings.push(format!("{} {fault}.", self.path.display()));
    }

    fn read_epoch(&mut self) -> Result<Option<GpsTime>, Error> {
        self.lines.renew_allowance();
        while let Some(line) = self.lines.next()? {
            if line.trim().is_empty() {
                continue;
            }
            let heading = Heading::parse(line, self.header.is_version_2)?;
            let Some(date) = heading.date else {
                // An event, whose lines are header lines and may change the observation types.
                for _ in 0..heading.count {
                    self.header.take(self.lines.demand()?)?;
                }
                continue;
            };
            self.read_records(&heading)?;
            let time = self.header.to_gps(date);
            if heading.lists_slips {
                continue;
            }
            if self.latest.is_none_or(|latest| time > latest) {
                self.latest = Some(time);
                return Ok(Some(time));
            }
            if !std::mem::replace(&mut self.has_warned_of_order, true) {
                self.warn("has epochs that repeat or go back in time, which are skipped");
            }
        }
        Ok(None)
    }

    fn read_records(&mut self, heading: &Heading) -> Result<(), Error> {
        self.observations.clear();
        if self.header.is_version_2 {
            records::read_list(&mut self.lines, heading.count, &mut self.listed)?;
        }
        for index in 0..heading.count {
            let read = if self.header.is_version_2 {
                records::read_version_2(&mut self.lines, &self.header, self.listed[index])?
            } else {
                records::read_version_3(&mut self.lines, &self.header)?
            };
            let is_new = |new: &Observation| self.observations.iter().all(|old| old.sat != new.sat);
            if let Some(mut observation) = read.filter(is_new) {
                observation.slipped |= heading.lost_power;
                self.observations.push(observation);
            }
        }
        Ok(())
    }
}
