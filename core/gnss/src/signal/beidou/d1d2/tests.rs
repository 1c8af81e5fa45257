use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::subframe::{PREAMBLE_BITS, SUBFRAME_SYMBOLS};
use super::*;
use crate::Sat;
use crate::message::Told;
use crate::signal::BEIDOU_B1I;
use crate::signal::beidou::testing::*;

const STRONG: f64 = 8.0;
/// The start of a cycle.
const CYCLE_SOW_S: f64 = 7500.0;

/// An ephemeris of a satellite that sends D1, and of one that sends D2.
fn sets(toe_s: f64) -> [GpsEphemeris; 2] {
    [21, 3].map(|prn| ephemeris(BEIDOU_B1I.sat(prn, 0), at(toe_s)))
}

#[test]
fn pieces_that_come_out_of_order_give_the_ephemeris_with_the_first_piece() {
    let [d1, d2] = sets(7200.0);
    for (set, late_s, due_s) in [(d1, 6.0, 30.22), (d1, 12.0, 30.22), (d2, 6.0, 24.622)] {
        for amplitude in [STRONG, -STRONG] {
            let start = at(CYCLE_SOW_S + late_s);
            let reports = read(set.sat, &noisy(sent(&set, start, 31.0, amplitude), 1));
            assert!((check(&reports, start, &[set]).unwrap() - due_s).abs() < 1e-6);
            assert!(reports.iter().all(|(_, report)| report.is_inverted == (amplitude < 0.0)));
            let (t_s, last) = reports.iter().rfind(|(t_s, _)| *t_s < due_s - 0.1).unwrap();
            assert!((t_s + last.ephemeris_in_s - due_s).abs() < 1e-6);
        }
    }
}

#[test]
fn pieces_of_two_ephemerides_are_never_mixed() {
    // A renewal off the hour, and one at the end of the week.
    for (old_s, new_s, change_s) in
        [(7200.0, 7496.0, CYCLE_SOW_S), (601_200.0, 604_800.0, 604_800.0)]
    {
        for (old, new) in sets(old_s).into_iter().zip(sets(new_s)) {
            for early_s in (3..=36).step_by(3).map(f64::from) {
                let start = at(change_s - early_s);
                let symbols =
                    [sent(&old, start, early_s, STRONG), sent(&new, at(change_s), 31.0, STRONG)];
                let reports = read(old.sat, &symbols.concat());
                check(&reports, start, &[old, new]);
                let last = reports.iter().rev().find_map(|(_, report)| report.ephemeris);
                assert_eq!(last.unwrap().toe, new.toe);
            }
        }
    }
}

#[test]
fn an_orbit_that_changes_under_the_same_reference_time_is_not_mixed_either() {
    for old in sets(7200.0) {
        let new = GpsEphemeris { m0: -old.m0, omega: -old.omega, ..old };
        let (start, change) = (at(CYCLE_SOW_S - 30.0), at(CYCLE_SOW_S));
        let symbols = [sent(&old, start, 30.0, STRONG), sent(&new, change, 30.0, STRONG)];
        let reports = read(old.sat, &symbols.concat());
        check(&reports, start, &[old, new]);
        assert_eq!(reports.iter().rev().find_map(|(_, it)| it.ephemeris).unwrap().m0, new.m0);
    }
}

#[test]
fn the_leap_seconds_and_the_health_are_read() {
    for (set, page_s) in sets(7200.0).into_iter().zip([7200.0 + 270.0, 7200.0 + 300.0]) {
        let reports =
            read(set.sat, &sent(&GpsEphemeris { health: 1, ..set }, at(page_s), 31.0, STRONG));
        assert_eq!(reports.iter().find_map(|(_, it)| it.leap), Some(LeapSeconds::constant(LEAP_S)));
        assert_eq!(reports.iter().find_map(|(_, it)| it.health), Some(1));
    }
}

#[test]
fn a_change_of_sign_gives_nothing_wrong() {
    let [d1, d2] = sets(7200.0);
    for (set, step) in [(d1, 1), (d2, 15)] {
        let clean = sent(&set, at(CYCLE_SOW_S), 31.0, STRONG);
        for place in (0..SUBFRAME_SYMBOLS + PREAMBLE_BITS).step_by(step) {
            let mut symbols = clean.clone();
            symbols[place..].iter_mut().for_each(|value| *value = -*value);
            check(&read(set.sat, &symbols), at(CYCLE_SOW_S), &[set]);
        }
    }
}

#[test]
fn two_slips_of_the_carrier_within_a_subframe_give_nothing_wrong() {
    let ([set, _], mut random) = (sets(7200.0), ChaCha8Rng::seed_from_u64(2));
    let clean = sent(&set, at(CYCLE_SOW_S), 19.0, STRONG);
    for seed in 0..1000 {
        // Each lies near the end of a word, and turns the phase by half a cycle in four symbols.
        let slips = [(); 2]
            .map(|()| f64::from(30 * random.random_range(1..=10)) + random.random_range(-4.0..4.0));
        let turned = clean.iter().enumerate().map(|(n, value)| {
            let turns = slips.iter().map(|slip| ((n as f64 - slip) / 4.0 + 0.5).clamp(0.0, 1.0));
            value * (std::f64::consts::PI * turns.sum::<f64>()).cos()
        });
        check(&read(set.sat, &noisy(turned.collect(), seed)), at(CYCLE_SOW_S), &[set]);
    }
}

/// Each piece that is doubted for nothing costs 30 s.
#[test]
fn a_good_signal_needs_no_repeat() {
    let [set, _] = sets(7200.0);
    for amplitude in [6.0, 10.0] {
        let clean = sent(&set, at(CYCLE_SOW_S), 19.0, amplitude);
        for seed in 0..200 {
            let reports = read(set.sat, &noisy(clean.clone(), seed));
            assert!(check(&reports, at(CYCLE_SOW_S), &[set]).is_some(), "{amplitude}, {seed}");
        }
    }
}

#[test]
fn weak_signals_give_the_right_ephemeris_or_none() {
    let [set, _] = sets(7200.0);
    // Es/N0 is 0.5, 3, 5 and 6.5 dB. At the third, one symbol in 160 is wrong.
    for (amplitude, least) in [(1.5, 0), (2.0, 0), (2.5, 15), (3.0, 20)] {
        let clean = sent(&set, at(CYCLE_SOW_S), 150.0, amplitude);
        let decodes = |&seed: &u64| {
            check(&read(set.sat, &noisy(clean.clone(), seed)), at(CYCLE_SOW_S), &[set]).is_some()
        };
        let count = (0..20).filter(decodes).count();
        assert!(count >= least, "{count} at {amplitude}");
    }
}

#[test]
fn strong_symbols_that_are_wrong_need_a_repeat() {
    let ([set, _], mut random) = (sets(7200.0), ChaCha8Rng::seed_from_u64(3));
    let clean = sent(&set, at(CYCLE_SOW_S), 150.0, STRONG);
    // One error in a subframe, and three, which often spoil a preamble or a header.
    for (share, least) in [(1.0 / 300.0, 25), (0.01, 1)] {
        let mut decoded = 0;
        for _ in 0..30 {
            let turn = |&value: &f64| if random.random_bool(share) { -value } else { value };
            let symbols: Vec<f64> = clean.iter().map(turn).collect();
            decoded += check(&read(set.sat, &symbols), at(CYCLE_SOW_S), &[set]).iter().count();
        }
        assert!(decoded >= least, "{decoded} at {share}");
    }
}

#[test]
fn noise_gives_nothing() {
    let noise = noisy(vec![0.0; 300_000], 4);
    let strong = signs(noise.iter().map(|&value| value < 0.0), STRONG);
    for set in sets(7200.0) {
        assert_eq!(read(set.sat, &noise), []);
        assert_eq!(read(set.sat, &strong), []);
    }
}

#[test]
fn forecasts_come_true_until_the_hour_ends() {
    for (set, per_cycle) in sets(7200.0).into_iter().zip([3 * 300 + 2 * 45, 10 * 150 + 40 * 45]) {
        let mut reader = (codec(set.sat).reader)(set.sat);
        sent(&set, at(CYCLE_SOW_S), 31.0, -STRONG).into_iter().for_each(|x| _ = reader.push(x));
        let part_ms = set.sat.signal().message.part_ms;
        let known = |reader: &dyn crate::message::Reader, sow_s: f64, with_data: bool| {
            let starts = (0..30_000).step_by(part_ms as usize).map(|ms| at(sow_s).to_ms() + ms);
            let right = starts.map(|start_ms| {
                let truth = (codec(set.sat).encode)(&set, &LeapSeconds::constant(LEAP_S), start_ms);
                let pairs = reader.forecast(start_ms, with_data).into_iter().zip(truth);
                pairs.filter_map(|(foretold, bit)| foretold.map(|it| assert_eq!(it, bit))).count()
            });
            right.sum::<usize>()
        };
        let parts = (30_000 / part_ms) as usize;
        assert_eq!(known(&*reader, CYCLE_SOW_S + 60.0, true), per_cycle);
        assert_eq!(known(&*reader, 10_800.0, true), parts * 45);
        assert_eq!(known(&*reader, CYCLE_SOW_S + 60.0, false), parts * PREAMBLE_BITS);
        reader.withdraw(at(CYCLE_SOW_S + 60.0).to_ms());
        assert_eq!(known(&*reader, CYCLE_SOW_S + 60.0, true), parts * PREAMBLE_BITS);
    }
}

/// A satellite's logged subframes from `start` on, with erasures for those that are missing.
fn real_symbols(lines: &[Vec<String>], sat: Sat, week: i64) -> (GpsTime, Vec<f64>) {
    let own = lines.iter().filter(|line| line[0].parse() == Ok(sat.number));
    let sow_s = |line: &Vec<String>| line[1].parse::<f64>().unwrap();
    let (first_s, mut symbols) = (own.clone().map(sow_s).next().unwrap(), Vec::new());
    for line in own {
        symbols.resize(((sow_s(line) - first_s) / symbol_s(sat)).round() as usize, 0.0);
        symbols.extend(signs(from_hex(&line[3]), STRONG));
    }
    (Bdt { week, sow_s: first_s }.to_gps(), symbols)
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn real_subframes_give_the_expected_ephemerides() {
    for (message, count, week, leap_s) in [("beidou_d1", 8, 829, 18), ("beidou_d2", 5, 445, 16)] {
        let (lines, expected) = (real_lines(&format!("{message}.txt")), real_ephemerides(message));
        assert_eq!(expected.len(), count);
        let mut leaps = Vec::new();
        for (prn, expected) in expected {
            let sat = BEIDOU_B1I.sat(prn, 0);
            let (start, symbols) = real_symbols(&lines, sat, week);
            let reports = read(sat, &symbols);
            let set = reports.iter().find_map(|(_, report)| report.ephemeris).unwrap();
            check(&reports, start, &[set]);
            assert!(reports.iter().any(|(_, report)| matches!(report.told, Told::Time(_))));
            leaps.extend(reports.iter().filter_map(|(_, report)| report.leap));
            #[rustfmt::skip]
            assert_expected(&set, &expected, &[
                ("sqrt_a", set.sqrt_a), ("ura_m", set.accuracy_m), ("sat_h1", set.health.into()),
                ("tgd1", set.tgd_s), ("tgd2", set.other_tgd_s), ("aodc", set.iodc.into()),
            ]);
            assert_eq!(
                (codec(sat).as_broadcast)(&set),
                Some(GpsEphemeris { sent: set.toe, ..set })
            );
        }
        assert!(!leaps.is_empty() && leaps.iter().all(|it| *it == LeapSeconds::constant(leap_s)));
    }
}
