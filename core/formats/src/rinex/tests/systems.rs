//! The records of Galileo and BeiDou, and version 4.

use lockloom_gnss::signal::{BEIDOU_B1C, BEIDOU_B1I, GALILEO_E1};

use super::*;

/// The example, with sets of I/NAV, D1, D2 and B-CNAV1. BeiDou's are from the end of its week.
fn all_systems() -> Navigation {
    let set = |sat, sqrt_a, tow_s| {
        let toe = GpsTime::new(2253, tow_s);
        let times = GpsEphemeris { toe, toc: toe, sent: toe + 660.0, ..Default::default() };
        let delays = GpsEphemeris { tgd_s: 2e-9, other_tgd_s: -3e-9, ..times };
        GpsEphemeris { sat, sqrt_a, i0: 0.96, fit_h: 4.0, iode: 7, iodc: 7, health: 1, ..delays }
    };
    let rates = GpsEphemeris { iodc: 263, ..set(BEIDOU_B1C.sat(21, 0), 5282.5, 6.0) };
    let sets = [
        GpsEphemeris { accuracy_m: -1.0, ..set(GALILEO_E1.sat(4, 0), 5440.5, 600.0) },
        GpsEphemeris { iodc: 1, ..set(BEIDOU_B1I.sat(21, 0), 5282.5, 6.0) },
        set(BEIDOU_B1I.sat(5, 0), 6493.5, 14.0),
        GpsEphemeris { a_dot: 0.004, delta_n_dot: 3e-14, isc_s: -8e-10, ..rates },
    ];
    let mut navigation = example();
    navigation.ephemerides.extend(sets.map(Ephemeris::from));
    navigation
}

fn read(text: &str) -> Navigation {
    NavigationFile::from_bytes(text.as_bytes()).unwrap_or_default().navigation
}

#[test]
fn version_4_reads_back_whole_and_version_3_without_b_cnav1() {
    let mut all = all_systems();
    let (three, four) = (all.to_rinex(), all.to_rinex_4());
    assert_eq!(read(&four), all);
    for title in ["E04 INAV", "C21 D1\nC21 2023 03 11 23 59 52", "C05 D2", "C21 CNV1"] {
        assert!(four.contains(&format!("> EPH {title}")), "{title}");
    }
    assert!(three.contains("8.960000000000E+02") && three.contains("8.970000000000E+02"));
    all.ephemerides.pop();
    assert_eq!(read(&three), all);
    assert_eq!([&three, &four].map(|text| parse_navigation(text).unwrap()), [example(), example()]);
}

#[test]
fn f_nav_is_passed_over_with_a_warning_if_there_is_nothing_else() {
    let inav = navigation_record(&all_systems().ephemerides[2]);
    let fnav = example().to_rinex() + &inav.replace("5.130000000000E+02", "2.580000000000E+02");
    assert_eq!(read(&fnav).ephemerides, example().ephemerides);
    assert!(read(&fnav).warnings[0].contains("F/NAV"));
    let both = read(&(fnav + &inav));
    assert_eq!((both.ephemerides.len(), both.warnings.len()), (3, 0));
}

#[test]
fn b_cnav1_s_flags_for_a_faulty_signal_or_faulty_data_count_as_ill_health() {
    let Some(Ephemeris::Gps(set)) = all_systems().ephemerides.pop() else { panic!() };
    let ephemerides = vec![GpsEphemeris { health: 0, ..set }.into()];
    let text = Navigation { ephemerides, ..example() }.to_rinex_4();
    let is_healthy = |flags: u8| {
        let before_iodc = |flags: u8| format!("{flags}.000000000000E+00 2.63");
        read(&text.replace(&before_iodc(0), &before_iodc(flags))).ephemerides[0].is_healthy()
    };
    assert_eq!([0, 1, 2, 4].map(is_healthy), [true, true, false, false]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]
    #[test]
    fn damage_to_version_4_gives_an_error_or_plausible_orbits(
        at in 0..4100_usize, junk in "[0-9EC>. \né+-]{1,9}",
    ) {
        let mut text = all_systems().to_rinex_4();
        text.replace_range(at..at + junk.chars().count(), &junk);
        prop_assert!(read(&text).ephemerides.iter().all(Ephemeris::is_plausible));
    }
}
