use super::data::is_sound;
use super::frame::{FRAME_SYMBOLS, HEAD_SYMBOLS};
use super::*;
use crate::Sat;
use crate::message::Told;
use crate::message::bits::{BitRow, crc24q};
use crate::signal::BEIDOU_B1C;
use crate::signal::beidou::testing::*;

const STRONG: f64 = 8.0;
/// The start of a frame, ten frames into an hour.
const FRAME_SOW_S: f64 = 7380.0;

fn sat() -> Sat {
    BEIDOU_B1C.sat(21, 0)
}

fn set() -> GpsEphemeris {
    ephemeris(sat(), at(7200.0))
}

/// After how many seconds these symbols give the ephemeris. They must give nothing wrong.
fn ephemeris_after_s(symbols: &[f64], start: GpsTime) -> Option<f64> {
    check(&read(sat(), symbols), start, &[set()])
}

#[test]
fn a_frame_gives_the_time_the_ephemeris_and_the_leap_seconds_in_either_polarity() {
    for amplitude in [STRONG, -STRONG] {
        let reports = read(sat(), &noisy(sent(&set(), at(FRAME_SOW_S), 18.0, amplitude), 1));
        assert!(check(&reports, at(FRAME_SOW_S), &[set()]).unwrap() < 14.0);
        assert_eq!((reports[0].0, reports[0].1.told), (0.72, Told::TimeOfHour(194.0)));
        let last = reports.last().unwrap().1;
        assert_eq!((last.told, last.is_inverted), (Told::Time(at(FRAME_SOW_S)), amplitude < 0.0));
        assert!(reports.iter().any(|(_, it)| it.leap == Some(LeapSeconds::constant(LEAP_S))));
    }
}

#[test]
fn a_frame_whose_first_four_seconds_were_missed_is_read_at_the_next_head() {
    let start = at(FRAME_SOW_S + 4.0);
    assert_eq!(ephemeris_after_s(&sent(&set(), start, 15.0, STRONG), start), Some(14.72));
}

#[test]
fn any_start_gives_the_ephemeris_and_nothing_wrong() {
    // Starts within subframe 1, whose codes are cyclic, and some later ones.
    for late in (0..HEAD_SYMBOLS).step_by(5).chain((100..FRAME_SYMBOLS).step_by(250)) {
        let start = at(FRAME_SOW_S + late as f64 / 100.0);
        let after_s = ephemeris_after_s(&noisy(sent(&set(), start, 27.0, STRONG), 2), start);
        assert!(after_s.is_some(), "{late}");
    }
}

#[test]
fn the_end_of_a_week_gives_no_wrong_time() {
    let (set, start) = (ephemeris(sat(), at(601_200.0)), at(604_786.0));
    assert!(check(&read(sat(), &sent(&set, start, 33.0, STRONG)), start, &[set]).is_some());
}

#[test]
fn three_seconds_of_noise_or_erasures_in_a_frame_are_borne() {
    let mut symbols = sent(&set(), at(FRAME_SOW_S), 18.0, STRONG);
    symbols[500..800].fill(0.0);
    assert!(ephemeris_after_s(&symbols, at(FRAME_SOW_S)).is_some());
    assert!(ephemeris_after_s(&noisy(symbols, 3), at(FRAME_SOW_S)).is_some());
}

#[test]
fn frames_decode_at_an_es_n0_of_0_db() {
    let decodes = |&seed: &u64| {
        let symbols = noisy(sent(&set(), at(FRAME_SOW_S), 18.0, 2_f64.sqrt()), seed);
        ephemeris_after_s(&symbols, at(FRAME_SOW_S)).is_some()
    };
    assert!((0..10).filter(decodes).count() >= 9);
}

#[test]
fn frames_too_weak_by_themselves_add_up_to_the_time() {
    // Es/N0 is -3 dB, below the capacity.
    let reports = read(sat(), &noisy(sent(&set(), at(FRAME_SOW_S), 108.0, 1.0), 4));
    check(&reports, at(FRAME_SOW_S), &[set()]);
    assert!(reports.iter().any(|(_, report)| matches!(report.told, Told::Time(_))));
}

#[test]
fn noise_erasures_a_carrier_and_another_satellite_give_nothing() {
    let other = sent(&ephemeris(BEIDOU_B1C.sat(22, 0), at(7200.0)), at(7200.0), 72.0, STRONG);
    let random = signs(noisy(vec![0.0; 20_000], 5).iter().map(|&x| x < 0.0), STRONG);
    for symbols in [noisy(vec![0.0; 20_000], 6), random, vec![0.0; 4000], vec![STRONG; 4000], other]
    {
        assert_eq!(read(sat(), &symbols), []);
    }
}

#[test]
fn slips_and_fades_give_nothing_wrong() {
    for place in [7, 14, 21, 35, 72, 600, 1200] {
        let clean = sent(&set(), at(FRAME_SOW_S), 36.0, STRONG);
        let (mut slipped, mut faded) = (clean.clone(), clean);
        slipped[place..].iter_mut().for_each(|value| *value = -*value);
        faded[..place].fill(0.0);
        for symbols in [slipped, faded] {
            assert!(ephemeris_after_s(&noisy(symbols, place as u64), at(FRAME_SOW_S)).is_some());
        }
    }
}

#[test]
fn the_integrity_flags_count_as_ill_health_and_undefined_pages_for_nothing() {
    let health = |id: u64, flags: u64| {
        let mut page = [false; 264];
        page.set_bits(0, 11, id << 5 | flags);
        let crc = crc24q(page[..240].iter().copied());
        page.set_bits(240, 24, crc.into());
        let symbols = frame::symbols(21, 10, &Subframe2::new(&set(), at(FRAME_SOW_S)).0, &page);
        let reports = read(sat(), &signs(symbols, STRONG));
        reports.iter().find_map(|(_, report)| report.ephemeris).map(|set| set.health)
    };
    // HS has two bits. DIF, SIF and AIF follow; the last is only about the monitors' accuracy.
    let found = [0b00000, 0b01000, 0b00100, 0b00010, 0b00001].map(|flags| health(4, flags));
    assert_eq!(found, [0, 1, 1, 1, 0].map(Some));
    assert_eq!(health(60, 0), None);
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn the_encoders_give_real_codewords() {
    let lines = real_lines("beidou_cnav1_codewords.txt");
    assert_eq!(lines.len(), 2);
    for (line, code) in lines.iter().zip([&ldpc::SUBFRAME_2, &ldpc::SUBFRAME_3]) {
        let codeword = from_hex(&line[1]);
        let message = &codeword[..codeword.len() / 2];
        assert!(is_sound(message));
        assert_eq!(code.encode(message), codeword);
    }
    for line in real_lines("beidou_cnav1.txt").iter().filter(|line| line[2] != "-") {
        let soh = line[1].parse::<usize>().unwrap() % 3600 / 18;
        let prn = frame::prn_codeword(line[0].parse().unwrap());
        assert_eq!([&prn[..], &frame::soh_codeword(soh)].concat(), from_hex(&line[2]));
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn real_frames_give_the_expected_ephemerides() {
    let (lines, expected) = (real_lines("beidou_cnav1.txt"), real_ephemerides("beidou_cnav1"));
    assert_eq!(expected.len(), 8);
    let mut leaps = Vec::new();
    for (prn, expected) in expected {
        // What the log lacks is erased.
        let mut symbols = Vec::new();
        for line in lines.iter().filter(|line| line[0] == prn.to_string()) {
            let soh = line[1].parse::<usize>().unwrap() % 3600 / 18;
            if line[3] == "-" || line[4] == "-" {
                symbols.extend([0.0; FRAME_SYMBOLS]);
            } else {
                let frame = frame::symbols(prn, soh, &from_hex(&line[3]), &from_hex(&line[4]));
                symbols.extend(noisy(signs(frame, 2.0), soh as u64));
            }
        }
        let reports = read(BEIDOU_B1C.sat(prn, 0), &symbols);
        let sets: Vec<_> = reports.iter().filter_map(|(_, report)| report.ephemeris).collect();
        check(&reports, Bdt { week: 1025, sow_s: 408_618.0 }.to_gps(), &sets[..1]);
        leaps.extend(reports.iter().filter_map(|(_, report)| report.leap));
        let set = sets[0];
        #[rustfmt::skip]
        assert_expected(&set, &expected, &[
            ("iodc", set.iodc.into()), ("a_dot", set.a_dot), ("dn_dot", set.delta_n_dot),
            ("tgd_b1cp", set.tgd_s), ("tgd_b2ap", set.other_tgd_s), ("isc_b1cd", set.isc_s),
        ]);
        let delta_a_m = set.sqrt_a * set.sqrt_a - 27_906_100.0;
        assert!((delta_a_m - expected["delta_a"].as_f64().unwrap()).abs() < 1e-6);
        assert_eq!((set.health, set.accuracy_m), (u32::from(prn == 50), 2.0));
    }
    assert!(!leaps.is_empty() && leaps.iter().all(|leap| *leap == LeapSeconds::constant(18)));
}
