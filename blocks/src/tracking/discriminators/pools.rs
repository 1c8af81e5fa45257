//! Whether channels that see no signal by themselves show one together.

use std::collections::BTreeMap;

use lockloom_gnss::signal::Band;
use lockloom_gnss::tracking::power::Detector;

use super::strength::FaintEvidence;

/// The test of all bands decides on this much less evidence: a turn can lose the signals in a second.
const JOINT_HASTE: f64 = 1.5;

/// A test for each band, since a jammer may take one and leave the others.
#[derive(Default)]
pub struct Pools {
    bands: BTreeMap<Band, Detector>,
    /// One for all of them.
    joint: Detector,
}

impl Pools {
    /// Starts anew, after a clear signal has vanished. Whatever took it may have taken the faint ones too.
    pub fn doubt(&mut self, band: Band) {
        self.bands.insert(band, Detector::default());
        // Channels notice a fade one after the other, and the evidence since the first still counts.
        if self.joint.is_present() {
            self.joint = Detector::default();
        }
    }

    /// Takes the evidence of a silent channel. Signals that only a crowd can hold are so faint that one
    /// band takes seconds to show them, in which the solution drifts off. So in a crowd all bands
    /// are believed once they show signal together, each until its own evidence says otherwise.
    pub fn add(&mut self, band: Band, faint: &FaintEvidence, is_crowd: bool) {
        self.bands.entry(band).or_default().push(faint.log_likelihood_ratio);
        let was_present = self.joint.is_present();
        self.joint.push(JOINT_HASTE * faint.log_likelihood_ratio);
        if is_crowd && self.joint.is_present() && !was_present {
            self.bands.values_mut().for_each(|detector| *detector = self.joint);
        }
    }

    pub fn shows_signal(&self, band: Band) -> bool {
        self.bands.get(&band).is_some_and(Detector::is_present)
    }
}
