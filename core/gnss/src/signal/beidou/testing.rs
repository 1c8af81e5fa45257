//! What the tests of the three messages share.

use std::path::PathBuf;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde_json::Value;

use super::time::Bdt;
use crate::ephemeris::GpsEphemeris;
use crate::message::{Codec, Report, Told};
use crate::time::{LeapSeconds, WEEK_S, wrapped};
use crate::{GpsTime, Sat};

pub const LEAP_S: i32 = 18;

pub fn codec(sat: Sat) -> &'static Codec {
    sat.signal().message.codec.unwrap()
}

/// A time in BeiDou's week 900.
pub fn at(sow_s: f64) -> GpsTime {
    Bdt { week: 900, sow_s }.to_gps()
}

/// An ephemeris as it is broadcast, with numbers in all its fields that vary with `toe`.
pub fn ephemeris(sat: Sat, toe: GpsTime) -> GpsEphemeris {
    let mut random = ChaCha8Rng::seed_from_u64(toe.to_ms() as u64);
    let mut about = |value: f64| value * random.random_range(0.5..1.0);
    #[rustfmt::skip]
    let set = GpsEphemeris {
        sat, toe, toc: toe, iode: 7, iodc: 7, accuracy_m: 2.8, sqrt_a: 5282.0 + about(1.0),
        af0: about(-9e-4), af1: about(7e-12), af2: about(1e-18), tgd_s: about(1.5e-8),
        other_tgd_s: about(-4e-9), isc_s: about(-9e-10), e: about(1e-3), m0: about(-3.0),
        delta_n: about(4e-9), omega0: about(3.0), omega_dot: about(-7e-9), omega: about(-2.0),
        i0: about(1.0), i_dot: about(4e-10), cuc: about(-3e-7), cus: about(7e-6), crc: about(235.0),
        crs: about(-7.0), cic: about(9e-8), cis: about(-3e-8), a_dot: about(3e-3),
        delta_n_dot: about(-3e-14), ..Default::default()
    };
    (codec(sat).as_broadcast)(&set).unwrap()
}

pub fn symbol_s(sat: Sat) -> f64 {
    sat.signal().symbol_periods as f64 / 1e3
}

pub fn signs(bits: impl IntoIterator<Item = bool>, amplitude: f64) -> Vec<f64> {
    bits.into_iter().map(|bit| if bit { -amplitude } else { amplitude }).collect()
}

/// The symbols of `seconds` from `start` on.
pub fn sent(set: &GpsEphemeris, start: GpsTime, seconds: f64, amplitude: f64) -> Vec<f64> {
    let (codec, part_ms) = (codec(set.sat), set.sat.signal().message.part_ms);
    let late_ms = (start.to_ms() - codec.behind_ms) % part_ms;
    let starts = (start.to_ms() - late_ms..).step_by(part_ms as usize);
    let bits = starts.flat_map(|ms| (codec.encode)(set, &LeapSeconds::constant(LEAP_S), ms));
    let count = |seconds: f64| (seconds / symbol_s(set.sat)).round() as usize;
    signs(bits.skip(count(late_ms as f64 / 1e3)).take(count(seconds)), amplitude)
}

pub fn noisy(mut symbols: Vec<f64>, seed: u64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    symbols.iter_mut().for_each(|value| *value += random.sample::<f64, _>(StandardNormal));
    symbols
}

/// The reports of a new reader, each with the seconds that had been pushed by then.
pub fn read(sat: Sat, symbols: &[f64]) -> Vec<(f64, Report)> {
    let mut reader = (codec(sat).reader)(sat);
    let numbered = symbols.iter().zip(1..);
    numbered.filter_map(|(&x, n)| Some((f64::from(n) * symbol_s(sat), reader.push(x)?))).collect()
}

/// Checks that all sure times are right, for symbols from `start` on, and that every ephemeris is one
/// of `sets`. Returns after how many seconds the first came.
pub fn check(reports: &[(f64, Report)], start: GpsTime, sets: &[GpsEphemeris]) -> Option<f64> {
    for (t_s, report) in reports {
        let time = start + (t_s - report.symbols_ago as f64 * symbol_s(sets[0].sat));
        let error_s = match report.told {
            Told::TimeOfHour(seconds) => wrapped(seconds - time.tow_s, 3600.0),
            Told::TimeOfWeek(seconds) if report.is_sure => wrapped(seconds - time.tow_s, WEEK_S),
            Told::Time(told) => told - time,
            _ => 0.0,
        };
        assert!(error_s.abs() < 1e-6, "{error_s} s off at {t_s} s: {report:?}");
        if let Some(found) = report.ephemeris {
            let is_known = |set: &GpsEphemeris| GpsEphemeris { sent: found.sent, ..*set } == found;
            assert!(sets.iter().any(is_known), "at {t_s} s: {found:?}");
        }
    }
    reports.iter().find(|(_, report)| report.ephemeris.is_some()).map(|&(t_s, _)| t_s)
}

fn real_file(name: &str) -> String {
    let data = PathBuf::from(std::env::var_os("LOCKLOOM_TEST_DATA").expect("LOCKLOOM_TEST_DATA"));
    std::fs::read_to_string(data.join("bits-other-systems").join(name)).unwrap()
}

/// The columns of each line of a file of real messages.
pub fn real_lines(name: &str) -> Vec<Vec<String>> {
    let text = real_file(name);
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.split_whitespace().map(String::from).collect()).collect()
}

/// The ephemerides that other decoders found in a message, each with its PRN.
pub fn real_ephemerides(message: &str) -> Vec<(u8, Value)> {
    let all: Value = serde_json::from_str(&real_file("expected.json")).unwrap();
    let sets = all["expected"][message]["ephemerides"].as_array().unwrap().iter();
    sets.map(|set| (set["sv"].as_str().unwrap()[1..].parse().unwrap(), set.clone())).collect()
}

pub fn from_hex(digits: &str) -> Vec<bool> {
    let nibbles = digits.chars().map(|digit| digit.to_digit(16).unwrap());
    nibbles.flat_map(|nibble| (0..4).rev().map(move |n| nibble >> n & 1 == 1)).collect()
}

/// Compares the numbers that all three messages have, and `others`, with the expected ones.
pub fn assert_expected(set: &GpsEphemeris, expected: &Value, others: &[(&str, f64)]) {
    let toe = Bdt::from_gps(set.toe);
    #[rustfmt::skip]
    let common = [
        ("week", toe.week as f64), ("toe", toe.sow_s), ("iode", set.iode.into()), ("af0", set.af0),
        ("af1", set.af1), ("af2", set.af2), ("dn", set.delta_n), ("m0", set.m0), ("e", set.e),
        ("omega", set.omega), ("omega0", set.omega0), ("i0", set.i0), ("omega_dot", set.omega_dot),
        ("idot", set.i_dot), ("cis", set.cis), ("cic", set.cic), ("crs", set.crs), ("crc", set.crc),
        ("cus", set.cus), ("cuc", set.cuc),
    ];
    for (key, value) in common.iter().chain(others) {
        let wanted = expected[key].as_f64().unwrap();
        assert!((value - wanted).abs() <= 1e-11 * wanted.abs(), "{key}: {value}, not {wanted}");
    }
    assert_eq!(set.toc, set.toe);
}
