//! Which of a system's observation types hold the signals that can be received.

use lockloom_gnss::System;
use lockloom_gnss::signal::{BEIDOU_B1C, BEIDOU_B1I, Signal};

/// A range's type, and how the names of the same code's other types end.
type Code = (&'static str, &'static str);

// Each list has the codes that will do for one signal, best first. They share a carrier and nearly a
// delay. RINEX 2.12 has `A` for the C/A code and `B` for L1C.
const L1: &[Code] = &[
    ("C1C", "1C"),
    ("C1W", "1W"),
    ("C1P", "1P"),
    ("C1Y", "1Y"),
    ("C1X", "1X"),
    ("C1L", "1L"),
    ("C1S", "1S"),
    ("CA", "A"),
    ("C1", "1"),
    ("P1", "1"),
    ("CB", "B"),
];
const E1: &[Code] = &[("C1C", "1C"), ("C1X", "1X"), ("C1B", "1B"), ("C1Z", "1Z"), ("C1", "1")];
/// Version 3.02 has B1I in band 1, and all others in band 2.
const B1I: &[Code] = &[("C2I", "2I"), ("C1I", "1I"), ("C2X", "2X")];
const B1I_IN_BAND_1: &[Code] = &[("C1X", "1X")];
const B1C: &[Code] = &[("C1P", "1P"), ("C1X", "1X"), ("C1D", "1D")];
const FIRST_VERSION_WITH_B1C: f64 = 3.04;

/// Where a value stands in a record, and what it has been multiplied by.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Column {
    pub index: usize,
    pub scale: f64,
}

/// The columns of one code's range, phase, Doppler and strength.
pub(super) type Columns = [Option<Column>; 4];

/// The types of one system's records.
#[derive(Default)]
pub(super) struct Layout {
    pub types: Vec<String>,
    /// Each with its type; an empty one stands for all.
    scales: Vec<(String, f64)>,
    /// The signals that have a range, each with the columns of its codes, best first.
    pub signals: Vec<(&'static Signal, Vec<Columns>)>,
}

impl Layout {
    /// The scale of a type that is never read is not kept.
    pub fn set_scale(&mut self, name: &str, scale: f64) {
        let mut codes = [L1, E1, B1I, B1C].into_iter().flatten();
        if name.is_empty() || codes.any(|code| name.get(1..) == Some(code.1)) {
            self.scales.retain(|each| each.0 != name);
            self.scales.push((name.into(), scale));
        }
    }

    pub fn choose_columns(&mut self, system: System, version: f64) {
        let codes = match system {
            System::GALILEO => vec![(system.signal(), E1)],
            // Some write B1C into an earlier version, but then have a type of its own for B1I.
            System::BEIDOU if version < FIRST_VERSION_WITH_B1C && self.columns(B1I).is_empty() => {
                vec![(&BEIDOU_B1I, B1I_IN_BAND_1)]
            }
            System::BEIDOU => vec![(&BEIDOU_B1I, B1I), (&BEIDOU_B1C, B1C)],
            _ => vec![(system.signal(), L1)],
        };
        let signals = codes.into_iter().map(|(signal, codes)| (signal, self.columns(codes)));
        self.signals = signals.filter(|(_, columns)| !columns.is_empty()).collect();
    }

    fn columns(&self, codes: &[Code]) -> Vec<Columns> {
        let column = |name: &str| {
            let index = self.types.iter().position(|each| each == name)?;
            let scale = self.scales.iter().rfind(|each| each.0 == name || each.0.is_empty());
            Some(Column { index, scale: scale.map_or(1.0, |each| each.1) })
        };
        let of_code = |&(range, ending): &Code| {
            let [phase, doppler, strength] =
                ['L', 'D', 'S'].map(|it| column(&format!("{it}{ending}")));
            Some([Some(column(range)?), phase, doppler, strength])
        };
        codes.iter().filter_map(of_code).collect()
    }
}
