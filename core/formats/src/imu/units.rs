//! The units of gyros and accelerometers, as logs spell them.

use std::f64::consts::PI;
use std::str::FromStr;

use lockloom_gnss::inertial::STANDARD_GRAVITY_MPS2;

use crate::text::Error;

/// What a number must be multiplied by to be in SI units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Unit {
    /// Its usual spelling is first. Each has only lower-case letters and digits.
    names: &'static [&'static str],
    pub factor: f64,
    /// Whether it is what the row's interval has added, and not a rate.
    pub is_increment: bool,
}

const fn rate(names: &'static [&'static str], factor: f64) -> Unit {
    Unit { names, factor, is_increment: false }
}

const fn increment(names: &'static [&'static str], factor: f64) -> Unit {
    Unit { names, factor, is_increment: true }
}

const DEGREE: f64 = PI / 180.0;
pub(super) const RADPS: Unit =
    rate(&["radps", "rads", "rads1", "radsec", "radpersec", "radianss"], 1.0);
pub(super) const MPS2: Unit = rate(&["mps2", "ms2", "mss", "mpss", "msec2"], 1.0);
pub(super) const MPS: Unit = increment(&["mps", "ms"], 1.0);

const ANGULAR: [Unit; 7] = [
    RADPS,
    rate(&["dps", "degs", "degps", "degs1", "degsec", "degpersec", "degreess"], DEGREE),
    rate(&["mradps", "mrads"], 1e-3),
    rate(&["mdps", "mdegs"], DEGREE / 1e3),
    rate(&["dph", "degh"], DEGREE / 3600.0),
    increment(&["rad"], 1.0),
    increment(&["deg"], DEGREE),
];
pub(super) const LINEAR: [Unit; 5] = [
    MPS2,
    rate(&["g"], STANDARD_GRAVITY_MPS2),
    rate(&["mg"], STANDARD_GRAVITY_MPS2 / 1e3),
    rate(&["ftps2", "fts2"], 0.3048),
    MPS,
];

impl Unit {
    pub fn angular(name: &str) -> Option<Self> {
        ANGULAR.into_iter().find(|unit| unit.names.contains(&name))
    }

    pub fn linear(name: &str) -> Option<Self> {
        LINEAR.into_iter().find(|unit| unit.names.contains(&name))
    }

    pub fn name(self) -> &'static str {
        self.names[0]
    }
}

/// The unit of the gyros, of the accelerometers or of both, such as `dps,g`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Units {
    pub(super) rate: Option<Unit>,
    pub(super) force: Option<Unit>,
}

impl FromStr for Units {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut units = Self::default();
        for given in text.split([',', ' ']).filter(|it| !it.is_empty()) {
            let name = squashed(&given.replace('°', "deg").replace('²', "2"));
            let (slot, unit) = match Unit::angular(&name) {
                Some(unit) => (&mut units.rate, Some(unit)),
                None => (&mut units.force, Unit::linear(&name)),
            };
            if unit.is_none() || slot.is_some() {
                let list = |all: &[Unit]| Vec::from_iter(all.iter().map(|it| it.name())).join(", ");
                return Err(Error::new(format!(
                    "`{text:.40}` names no units; give one of {} for the gyros, one of {} for the \
                     accelerometers, or both, such as dps,g",
                    list(&ANGULAR),
                    list(&LINEAR)
                )));
            }
            *slot = unit;
        }
        Ok(units)
    }
}

/// Only the letters and digits, in lower case.
pub(super) fn squashed(text: &str) -> String {
    text.chars().filter(char::is_ascii_alphanumeric).map(|it| it.to_ascii_lowercase()).collect()
}
