//! Satellites as users name them.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Sat, Signal, System};

/// One satellite, such as `G07`; all of a system, such as `gps`; or one of a system's several signals,
/// such as `B1C`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SatPattern {
    system: System,
    number: Option<u8>,
    signal: Option<&'static str>,
}

/// Text that is no [`SatPattern`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownSat(String);

impl SatPattern {
    /// Whether it names this satellite. One whose number is unknown is named only by its system.
    pub fn names(self, sat: Sat) -> bool {
        self.system == sat.system
            && self.signal.is_none_or(|name| name == sat.signal().name)
            && self.number.is_none_or(|number| number == sat.number)
    }

    /// The system that it names, in whole or in part.
    pub fn system(self) -> System {
        self.system
    }
}

/// The satellites that some patterns name and others do not.
#[derive(Clone, Copy, Debug)]
pub struct Selection<'a> {
    only: &'a [SatPattern],
    except: &'a [SatPattern],
}

impl<'a> Selection<'a> {
    /// An empty `only` stands for all.
    pub fn new(only: &'a [SatPattern], except: &'a [SatPattern]) -> Self {
        Self { only, except }
    }

    /// Whether it holds this satellite, as far as that is known.
    pub fn holds(self, sat: Sat) -> bool {
        let is_among = |patterns: &[SatPattern]| patterns.iter().any(|pattern| pattern.names(sat));
        (self.only.is_empty() || is_among(self.only)) && !is_among(self.except)
    }

    /// The same, but one whose number is unknown is held if it may turn out to be.
    pub fn may_hold(self, sat: Sat) -> bool {
        let with_number = |number| self.holds(sat.signal().sat(number, sat.k));
        self.holds(sat) || sat.number == 0 && sat.signal().numbers.clone().any(with_number)
    }
}

/// The signals that the name of their system does not tell apart.
fn named_signals() -> impl Iterator<Item = &'static Signal> {
    Signal::all().filter(|signal| signal.system.signals().len() > 1)
}

/// In either case, with or without the leading zero. A letter alone stands for its system.
impl FromStr for SatPattern {
    type Err = UnknownSat;

    fn from_str(text: &str) -> Result<Self, UnknownSat> {
        if let Ok(system) = text.parse() {
            return Ok(Self { system, number: None, signal: None });
        }
        if let Some(signal) = named_signals().find(|it| it.name.eq_ignore_ascii_case(text.trim())) {
            return Ok(Self { system: signal.system, number: None, signal: Some(signal.name) });
        }
        let of_system = |system: System| {
            let (signal, name) = (system.signal(), text.trim().to_ascii_uppercase());
            let number = match name.strip_prefix(signal.letter)? {
                "" => None,
                digits => Some(digits.parse().ok().filter(|it| signal.numbers.contains(it))?),
            };
            Some(Self { system, number, signal: None })
        };
        System::all().find_map(of_system).ok_or_else(|| UnknownSat(text.into()))
    }
}

impl fmt::Display for SatPattern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number {
            Some(number) => Sat::new(self.system, number).fmt(formatter),
            None => formatter.pad(self.signal.unwrap_or(self.system.key())),
        }
    }
}

impl fmt::Display for UnknownSat {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let choices = System::all().map(|system| {
            let numbers = &system.signal().numbers;
            let [first, last] = [numbers.start(), numbers.end()].map(|&it| Sat::new(system, it));
            format!("{} ({first} to {last})", system.key())
        });
        let choices = choices
            .chain(named_signals().map(|signal| signal.name.into()))
            .collect::<Vec<_>>()
            .join(", ");
        write!(formatter, "`{}` is no satellite and no system; there are {choices}", self.0)
    }
}

impl std::error::Error for UnknownSat {}

impl Serialize for SatPattern {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for SatPattern {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

impl JsonSchema for SatPattern {
    fn schema_name() -> Cow<'static, str> {
        "SatPattern".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "description": "A satellite, a system or a signal.", "type": "string" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn patterns(names: &[&str]) -> Vec<SatPattern> {
        names.iter().map(|name| name.parse().unwrap()).collect()
    }

    #[test]
    fn names_are_read_as_people_type_them_and_written_in_one_way() {
        let written = patterns(&["g7", " G07 ", "R", "QZSS"]).into_iter().map(|it| it.to_string());
        assert_eq!(written.collect::<Vec<_>>(), ["G07", "G07", "glonass", "qzss"]);
        for name in ["", "7", "G0", "G33", "G1x", "X01", "é"] {
            assert!(name.parse::<SatPattern>().is_err(), "{name}");
        }
    }

    #[test]
    fn a_satellite_is_named_on_all_its_signals_and_a_signal_on_all_its_satellites() {
        let [b1i, b1c] = [0, 1].map(|index| System::BEIDOU.signals()[index].sat(21, 0));
        let named = |name| {
            [b1i, b1c, Sat::new(System::BEIDOU, 1)].map(|sat| patterns(&[name])[0].names(sat))
        };
        assert_eq!(
            ["c21", "b1i", "B1C"].map(named),
            [[true, true, false], [true, false, true], [false, true, false]]
        );
        assert_eq!(patterns(&["b1c"])[0].to_string(), "B1C");
    }

    #[test]
    fn a_frequency_channel_may_hold_a_slot_that_is_named() {
        let (some, system) = (patterns(&["G07", "R05"]), patterns(&["glonass"]));
        let [unknown, named, other] = [0, 5, 6].map(|slot| Sat::glonass(slot, 1));
        let only = Selection::new(&some, &[]);
        assert_eq!([unknown, named, other].map(|sat| only.holds(sat)), [false, true, false]);
        assert!(only.may_hold(unknown) && !only.may_hold(other) && !only.may_hold(Sat::gps(8)));
        assert!(Selection::new(&[], &some).holds(unknown));
        assert!(!Selection::new(&[], &system).may_hold(unknown));
    }
}
