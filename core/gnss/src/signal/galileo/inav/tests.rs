//! Pages from the encoder, through noise, to the reader.

use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::broadcast::page_on_air;
use super::page::{PAGE_SYMBOLS, Page};
use super::words::{DUMMY, Word};
use super::*;
use crate::ephemeris::GpsEphemeris;
use crate::message::{Report, Told};
use crate::orbit::Ephemeris;
use crate::time::LeapSeconds;
use crate::{GpsTime, Sat, System};

mod real;

const SAT: Sat = Sat::new(System::GALILEO, 11);
/// Word 2 starts then.
const START: GpsTime = GpsTime { week: 2363, tow_s: 455_941.0 };

fn orbit(iode: u32) -> GpsEphemeris {
    let (toe, m0) = (GpsTime::new(START.week, 455_400.0), f64::from(iode) / 100.0);
    let shape = GpsEphemeris { sqrt_a: 5440.6, i0: 0.96, accuracy_m: 3.12, ..Default::default() };
    rounded(GpsEphemeris { sat: SAT, toe, toc: toe, iode, m0, tgd_s: -3e-9, ..shape })
}

fn rounded(set: GpsEphemeris) -> GpsEphemeris {
    (CODEC.as_broadcast)(&set).unwrap()
}

fn pages(set: &GpsEphemeris, counts: std::ops::Range<i64>) -> Vec<Page> {
    let leap = LeapSeconds::constant(18);
    counts.map(|count| page_on_air(set, &leap, START.to_ms() + count * PAGE_MS)).collect()
}

/// The reports on pages that come in noise, each with the index of the page that it ends.
fn receive(sat: Sat, pages: &[Page], amplitude: f64) -> Vec<(usize, Report)> {
    let (mut reader, mut random) = ((CODEC.reader)(sat), ChaCha8Rng::seed_from_u64(3));
    let symbols = pages.iter().flat_map(Page::symbols).enumerate();
    let reports = symbols.filter_map(|(index, is_one)| {
        let noise: f64 = random.sample(StandardNormal);
        let report = reader.push(noise + if is_one { -amplitude } else { amplitude })?;
        assert_eq!(index % PAGE_SYMBOLS, PAGE_SYMBOLS - 1, "a false page");
        Some((index / PAGE_SYMBOLS, report))
    });
    reports.collect()
}

fn ephemerides(reports: &[(usize, Report)]) -> Vec<(usize, GpsEphemeris)> {
    let with_index = |&(index, report): &(usize, Report)| {
        report.ephemeris.map(|set| (index, GpsEphemeris { sent: set.toe, ..set }))
    };
    reports.iter().filter_map(with_index).collect()
}

#[test]
fn a_subframe_gives_the_time_and_the_ephemeris_in_either_polarity() {
    for amplitude in [6.0, -6.0] {
        let reports = receive(SAT, &pages(&orbit(7), 0..15), amplitude);
        assert_eq!(reports.len(), 15);
        assert!(reports.iter().all(|(_, it)| it.is_inverted == (amplitude < 0.0)));
        assert_eq!(reports[0].1.told, Told::Nothing);
        assert_eq!(reports[2].1.told, Told::TimeOfWeek(START.tow_s + 4.0));
        assert_eq!(reports[12].1.told, Told::Time(START + 24.0));
        assert_eq!(ephemerides(&reports), [(12, orbit(7))]);
        let waits_s = [0, 6, 12].map(|index| reports[index].1.ephemeris_in_s);
        assert_eq!(waits_s, [24.0, 12.0, 0.0]);
    }
}

#[test]
fn words_of_two_issues_are_not_mixed() {
    let sent = [pages(&orbit(7), 0..25), pages(&orbit(8), 25..32)].concat();
    let found = ephemerides(&receive(SAT, &sent, 6.0));
    assert_eq!(found, [(12, orbit(7)), (15, orbit(7)), (16, orbit(7)), (31, orbit(8))]);
}

#[test]
fn the_words_of_another_satellite_give_no_ephemeris() {
    let reports = receive(Sat::new(System::GALILEO, 12), &pages(&orbit(7), 0..15), 6.0);
    assert_eq!((reports.len(), ephemerides(&reports).len()), (15, 0));
}

#[test]
fn an_alert_page_says_nothing_and_a_dummy_word_is_unhealthy() {
    let mut alert = Page::new(&Word::new(5, START), 1);
    (alert.even[1], alert.odd[1]) = (true, true);
    let reports = receive(SAT, &[alert.with_crc(), Page::new(&Word::new(DUMMY, START), 3)], 6.0);
    let said = |index: usize| (reports[index].1.told, reports[index].1.health);
    assert_eq!([said(0), said(1)], [(Told::Nothing, None), (Told::Nothing, Some(0b010))]);
}

#[test]
fn only_the_flags_of_e1_and_a_missing_accuracy_make_a_satellite_unhealthy() {
    let is_healthy = |health, accuracy_m| {
        Ephemeris::Gps(rounded(GpsEphemeris { health, accuracy_m, ..orbit(7) })).is_healthy()
    };
    assert!(is_healthy(0, 6.0) && is_healthy(0b111 << 6, 3.12));
    assert!([1, 2, 4].into_iter().all(|health| !is_healthy(health, 3.12)));
    assert!(!is_healthy(0, -1.0) && !is_healthy(0, 7.0));
}

#[test]
fn a_leap_second_is_announced() {
    let start = GpsTime::new(1929, 5.0);
    let leap = LeapSeconds::built_in(start);
    assert_eq!(Word::of_leap_seconds(&leap, start).leap_seconds(start.week), Some(leap));
}

#[test]
fn weak_pages_are_right_or_missing() {
    // The data component has half the power, and a symbol lasts 4 ms.
    let amplitude = |cn0_dbhz: f64| (10_f64.powf(cn0_dbhz / 10.0) * 0.004).sqrt();
    let sent = pages(&orbit(7), 0..300);
    for (cn0_dbhz, expected) in
        [(28.0, 294..=300), (26.0, 200..=300), (24.0, 1..=200), (0.0, 0..=0)]
    {
        let reports = receive(SAT, &sent, amplitude(cn0_dbhz));
        println!("{} of 300 pages at {cn0_dbhz} dB-Hz", reports.len());
        assert!(expected.contains(&reports.len()));
        assert!(ephemerides(&reports).iter().all(|(_, set)| *set == orbit(7)));
        for (index, report) in reports {
            assert_eq!(report.told, sent[index].word().unwrap().told());
        }
    }
}

#[test]
fn erasures_give_no_page() {
    let mut reader = (CODEC.reader)(SAT);
    let symbols = pages(&orbit(7), 0..1)[0].symbols();
    let page = symbols.into_iter().map(|is_one| if is_one { -5.0 } else { 5.0 });
    let values = page.chain([0.0; 4 * PAGE_SYMBOLS]);
    assert_eq!(values.filter_map(|value| reader.push(value)).count(), 1);
}

proptest! {
    #[test]
    fn whatever_five_words_hold_is_sent_again_unchanged(data: [u128; 5]) {
        let words: [Word; 5] = std::array::from_fn(|index| {
            let mut word = Word(std::array::from_fn(|n| data[index] >> n & 1 == 1));
            // The type, the issue and the satellite's number.
            let fixed = if index == 3 { 22 } else { 16 };
            word.0[..fixed].copy_from_slice(&words::of_ephemeris(&orbit(7), START)[index].0[..fixed]);
            word
        });
        let set = words::ephemeris(SAT, &words, START).unwrap();
        let again = words::ephemeris(SAT, &words::of_ephemeris(&set, START), START);
        prop_assert_eq!(again, Some(set));
    }
}
