//! The satellite systems.

use std::borrow::Cow;
use std::ops::{Index, IndexMut, RangeInclusive};
use std::str::FromStr;

use lockloom_plain::codes;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Signal, beidou, galileo, glonass, gps, qzss};
use crate::message::MessageFormat;

codes! {
    /// A satellite system.
    pub struct System(u8) {
        /// GPS.
        GPS = 1 "GPS",
        /// GLONASS.
        GLONASS = 2 "GLONASS",
        /// QZSS.
        QZSS = 3 "QZSS",
        /// Galileo.
        GALILEO = 4 "Galileo",
        /// BeiDou.
        BEIDOU = 5 "BeiDou",
    }
}

/// In the order of their codes.
pub(super) static SYSTEMS: [&Constellation; 5] =
    [&gps::GPS, &glonass::GLONASS, &qzss::QZSS, &galileo::GALILEO, &beidou::BEIDOU];

/// What a system's signals have in common.
pub(super) struct Constellation {
    /// Its name in files and flags.
    pub key: &'static str,
    /// The system whose time it keeps, which is itself or an earlier one.
    pub time_of: System,
    /// The whole seconds by which its time is behind GPS time, leap seconds apart.
    pub behind_gps_s: i64,
    /// A satellite names one of these by its place.
    pub signals: &'static [&'static Signal],
}

/// Stands for the signal of no satellite, or of one that only a later release knows. It has no code
/// and no message, so nothing can search for it, track it or decode it.
pub(super) static UNKNOWN: Signal = Signal {
    name: "",
    system: System(0),
    letter: '?',
    numbers: RangeInclusive::new(1, 0),
    channels: 0..=0,
    message: MessageFormat::NONE,
    code: |_| &[],
    ..gps::L1CA
};

impl System {
    /// How many systems this release has.
    pub const COUNT: usize = SYSTEMS.len();

    /// GPS and GLONASS.
    #[deprecated = "use `System::all`, which has every system"]
    pub const ALL: [Self; 2] = [Self::GPS, Self::GLONASS];

    /// Every system, in the order in which they are listed.
    pub fn all() -> impl DoubleEndedIterator<Item = Self> + Clone {
        (1..=Self::COUNT as u8).map(Self)
    }

    /// Its place in [`all`](Self::all). That is [`COUNT`](Self::COUNT) or more for a system that
    /// this release lacks.
    #[inline]
    pub const fn index(self) -> usize {
        self.0.wrapping_sub(1) as usize
    }

    /// Its name in files and flags, such as `gps`; empty for one that this release lacks.
    pub fn key(self) -> &'static str {
        SYSTEMS.get(self.index()).map_or("", |system| system.key)
    }

    /// The whole seconds by which its time is behind GPS time, leap seconds apart. Only its message
    /// and its RINEX records are in that time: everything else here is in the GPS scale.
    pub fn behind_gps_s(self) -> i64 {
        SYSTEMS.get(self.index()).map_or(0, |system| system.behind_gps_s)
    }

    /// Its signals that can be received.
    #[inline]
    pub fn signals(self) -> &'static [&'static Signal] {
        SYSTEMS.get(self.index()).map_or(&[], |system| system.signals)
    }

    /// The first of its signals.
    #[inline]
    pub fn signal(self) -> &'static Signal {
        self.signals().first().copied().unwrap_or(&UNKNOWN)
    }

    /// The system whose satellites' names begin with this letter.
    pub fn from_letter(letter: char) -> Option<Self> {
        Self::all().find(|system| system.signal().letter == letter)
    }

    pub(super) const fn from_index(index: usize) -> Self {
        Self(index as u8 + 1)
    }
}

/// A name that is no system's.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is no satellite system; there are {keys}", keys = keys().join(", "))]
pub struct UnknownSystem(String);

fn keys() -> Vec<&'static str> {
    System::all().map(System::key).collect()
}

/// From its [key](System::key), in either case.
impl FromStr for System {
    type Err = UnknownSystem;

    fn from_str(name: &str) -> Result<Self, UnknownSystem> {
        let found = Self::all().find(|system| system.key().eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| UnknownSystem(name.into()))
    }
}

impl Serialize for System {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.key())
    }
}

impl<'de> Deserialize<'de> for System {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

impl JsonSchema for System {
    fn schema_name() -> Cow<'static, str> {
        "System".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let choice = |system: Self| {
            let description = format!("{system}.");
            json_schema!({ "description": description, "type": "string", "const": (system.key()) })
        };
        let choices: Vec<_> = Self::all().map(choice).collect();
        json_schema!({ "description": "A satellite system.", "oneOf": choices })
    }
}

/// A value for each system. Those that this release lacks share one more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PerSystem<T>([T; System::COUNT + 1]);

impl<T> PerSystem<T> {
    /// With the value that `each` gives for a system.
    pub fn from_fn(mut each: impl FnMut(System) -> T) -> Self {
        Self(std::array::from_fn(|index| each(System::from_index(index))))
    }

    /// Each of [`System::all`] with its value.
    pub fn iter(&self) -> impl Iterator<Item = (System, &T)> + Clone {
        System::all().zip(&self.0)
    }
}

impl<T> Index<System> for PerSystem<T> {
    type Output = T;

    fn index(&self, system: System) -> &T {
        &self.0[system.index().min(System::COUNT)]
    }
}

impl<T> IndexMut<System> for PerSystem<T> {
    fn index_mut(&mut self, system: System) -> &mut T {
        &mut self.0[system.index().min(System::COUNT)]
    }
}

/// GPS or GLONASS, in settings whose type cannot grow. [`System`] names every system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum SystemName {
    /// GPS.
    Gps,
    /// GLONASS.
    Glonass,
}

impl SystemName {
    /// Both.
    pub const ALL: [Self; 2] = [Self::Gps, Self::Glonass];

    /// The system that it names.
    pub fn system(self) -> System {
        match self {
            Self::Gps => System::GPS,
            Self::Glonass => System::GLONASS,
        }
    }
}

impl From<SystemName> for System {
    fn from(name: SystemName) -> Self {
        name.system()
    }
}
