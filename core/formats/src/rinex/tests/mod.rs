use lockloom_gnss::ephemeris::{GlonassEphemeris, GpsEphemeris};
use lockloom_gnss::{GpsTime, Sat};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

mod systems;

use super::*;
use crate::text::tests::packings;

fn example() -> Navigation {
    let (toe, sent) = (GpsTime::new(2253, 0.0), GpsTime::new(2252, 597_618.0));
    let shape =
        GpsEphemeris { sqrt_a: 5153.5, e: 0.01, i0: 0.96, fit_h: 4.0, ..Default::default() };
    let gps = GpsEphemeris { sat: Sat::gps(7), toe, toc: toe, sent, iode: 9, af0: -1e-4, ..shape };
    let glonass = GlonassEphemeris {
        sat: Sat::glonass(22, -3),
        leap_s: 18,
        toe: toe + 918.0,
        sent: toe + 18.0,
        tau_s: 2e-5,
        position_m: [-2.55e7, 0.0, 125.0],
        velocity_mps: [0.0, 250.0, -3500.0],
        ..Default::default()
    };
    Navigation {
        ephemerides: vec![gps.into(), glonass.into()],
        ionosphere: Some(Klobuchar { alpha: [1e-8, 0.0, -1e-7, 0.0], beta: [9e4, 0.0, -2e5, 1e5] }),
        leap_seconds: Some(LeapSeconds::built_in(toe)),
        warnings: Vec::new(),
    }
}

#[test]
fn what_is_written_reads_back_however_it_is_saved() {
    let text = example().to_rinex();
    assert!(text.contains("G07 2023 03 12 00 00 00-1.000000000000E-04 0.000000000000E+00"));
    assert!(text.contains("R22 2023 03 12 00 15 00-2.000000000000E-05"));
    for saved in [
        text.clone(),
        text.to_lowercase(),
        text.replace("E+", "D+").replace("E-", "D-"),
        text.replace('.', ","),
        format!("My orbits\n\n{}", text.replace('\n', "\r\n\r\n")),
    ] {
        assert_eq!(parse_navigation(&saved), Ok(example()));
    }
    for packed in packings(text.replace('\n', "\r").as_bytes()) {
        assert_eq!(NavigationFile::from_bytes(&packed[..]).unwrap().navigation, example());
    }
}

/// The example with one of a record's numbers replaced.
fn with_number(record: usize, index: usize, number: &str) -> String {
    let mut lines: Vec<_> = example().to_rinex().lines().map(|line| format!("{line:80}")).collect();
    let start = 4 + (index + 1) % 4 * 19;
    let line = &mut lines[6 + 8 * record + (index + 1) / 4];
    line.replace_range(start..start + 19, &format!("{number:>19}"));
    lines.join("\n")
}

fn gps_of(text: &str) -> GpsEphemeris {
    let Ephemeris::Gps(set) = parse_navigation(text).unwrap().ephemerides[0] else { panic!() };
    set
}

#[test]
fn damage_costs_only_a_record_whose_used_numbers_it_hits() {
    for (index, number) in [(29, "0.123456789012-270"), (30, "junk"), (21, "2.25\0\0\0E+03")] {
        assert_eq!(parse_navigation(&with_number(0, index, number)), Ok(example()));
    }
    assert_eq!(gps_of(&with_number(0, 2, "0.500000000000-100")).af2, 0.5e-100);

    let read = parse_navigation(&with_number(1, 3, "-2.5500000000\0\0\x0004")).unwrap();
    assert_eq!(read.ephemerides, example().ephemerides[..1]);
    assert!(read.warnings[0].starts_with("line 15: skipped 1 record: it has `-2.5500000000???04`"));
}

#[test]
fn lost_lines_never_mix_two_records() {
    let Ephemeris::Gps(gps) = example().ephemerides[0] else { panic!() };
    let set =
        |n: u8| GpsEphemeris { sat: Sat::gps(n), m0: n.into(), omega: n.into(), ..gps }.into();
    let whole = Navigation { ephemerides: (1..=6).map(set).collect(), ..example() };
    let text = whole.to_rinex();
    for (start, count) in (14..30).flat_map(|start| (1..8).map(move |count| (start, count))) {
        let mut lines: Vec<_> = text.lines().collect();
        lines.drain(start..start + count);
        let read = parse_navigation(&lines.join("\n")).unwrap();
        assert!(
            read.ephemerides.iter().all(|set| whole.ephemerides.contains(set)),
            "{start} {count}"
        );
        assert!(read.ephemerides.len() >= if count == 1 { 5 } else { 4 }, "{start} {count}");
        assert!(!read.warnings.is_empty(), "{start} {count}");
    }
    let error = parse_navigation(&text.replacen("5.1535", "5.15?5", 4)).unwrap_err();
    assert!(error.to_string().contains("mostly damaged: 32 of 48 lines"), "{error}");
}

#[test]
fn an_unknown_time_of_transmission_is_no_time() {
    // 0.9999E9 s is a whole number of weeks and 165,600 s, or of days and 22 h.
    let text =
        with_number(0, 27, "0.999900000000E+09").replace("2023 03 12 00 00", "2023 03 13 22 00");
    let text = text.replacen(
        "\n     0.000000000000E+00 0.000000000000E+00 0.000000000000E+00 0.0",
        "\n     1.656000000000E+05 0.000000000000E+00 0.000000000000E+00 0.0",
        1,
    );
    let set = gps_of(&text);
    assert_eq!((set.toe.tow_s, set.toe - set.sent), (165_600.0, 7200.0));

    let text =
        with_number(1, 2, "0.999900000000E+09").replace("2023 03 12 00 15", "2023 03 12 21 45");
    let set = parse_navigation(&text).unwrap().ephemerides[1];
    assert_eq!(set.toe() - set.sent(), 900.0);
}

#[test]
fn the_fit_interval_s_flag_is_read_with_the_iodc() {
    for (iodc, fit, hours) in [
        (9, 1.0, 6.0),
        (240, 1.0, 8.0),
        (496, 1.0, 14.0),
        (1023, 1.0, 26.0),
        (240, 0.0, 4.0),
        (9, 8.0, 8.0),
        (9, 0.9999e9, 4.0),
    ] {
        let set = GpsEphemeris { iodc, fit_h: fit, ..gps_of(&example().to_rinex()) };
        let text = Navigation { ephemerides: vec![set.into()], ..example() }.to_rinex();
        assert_eq!(gps_of(&text).fit_h, hours, "{iodc} {fit}");
    }
}

#[test]
fn blank_or_damaged_ionosphere_terms_cost_only_the_model() {
    let text = example().to_rinex();
    let line = text.lines().find(|line| line.starts_with("GPSA")).unwrap();
    let with = |terms: &str| {
        parse_navigation(&text.replace(&line[5..53], &format!("{terms:48}"))).unwrap()
    };
    let none = Navigation { ionosphere: None, ..example() };
    assert_eq!(with(""), none);
    assert_eq!(with("  1.0000E-08             -1.0000E-07"), example());
    assert!(with("  1.00?0E-08").warnings[0].starts_with("line 3: skipped 1 value"));
}

#[test]
fn every_ionosphere_model_has_its_time() {
    let (day, model) = (GpsTime::new(2253, 0.0), example().ionosphere.unwrap());
    let times = |text: &str| {
        let file = NavigationFile::from_bytes(text.as_bytes()).unwrap();
        assert_eq!(file.navigation.ionosphere, Some(model));
        let models = file.ionosphere_models.into_iter();
        models.map(|(sent, model)| ((sent - day) / 3600.0, model.alpha[0])).collect::<Vec<_>>()
    };
    let text = example().to_rinex();
    let next_day = text.replace("2023 03 12", "2023 03 13").replace("1.0000E-08", "2.0000E-08");
    assert_eq!(times(&(text.clone() + &next_day)), [(0.0, 1e-8), (24.0, 2e-8)]);

    let marked = next_day.lines().filter(|line| line.starts_with("GPS"));
    let marked: String = marked.map(|line| format!("{}N{}\n", &line[..54], &line[55..])).collect();
    assert_eq!(times(&text.replacen("GPSA", &(marked + "GPSA"), 1)), [(0.0, 1e-8), (13.0, 2e-8)]);

    let record = |hour: u8, alpha: f64| {
        let terms =
            |terms: &[f64]| terms.iter().map(|it| format!("{it:19.11e}")).collect::<String>();
        format!("> ION G07 LNAV\n    2023 03 12 {hour:02} 00 00{}\n", terms(&[alpha, 0.0, -1e-7]))
            + &format!("    {}\n    {}\n", terms(&[0.0, 9e4, 0.0, -2e5]), terms(&[1e5]))
    };
    let header = navigation_header(None, None, None).replace("3.04", "4.01");
    let text = header + &record(1, 1e-8) + &record(9, 3e-8) + &record(10, 1e-8);
    assert_eq!(times(&text), [(1.0, 1e-8), (9.0, 3e-8)]);
}

#[test]
fn version_4_has_titles_and_its_ionosphere_in_a_record() {
    let records: Vec<_> = example().ephemerides.iter().map(navigation_record).collect();
    let terms =
        |terms: &[f64]| terms.iter().map(|term| format!("{term:19.11e}")).collect::<String>();
    let text =
        navigation_header(None, example().leap_seconds.as_ref(), Some(GpsTime::new(2253, 0.0)))
            .replace("3.04", "4.01")
            + &format!("> EPH G07 CNAV\n{0}> EPH G07 LNAV\n{0}", records[0])
            + &format!(
                "> EPH I07 LNAV\n{}> EPH R22 FDMA\n{}",
                records[0].replace('G', "I"),
                records[1]
            )
            + &format!("    {:19}{}\n", "", terms(&[1e9, 15.0]))
            + &format!("> ION G07 LNAV\n    2023 03 12 00 00 00{}\n", terms(&[1e-8, 0.0, -1e-7]))
            + &format!("    {}\n    {}\n", terms(&[0.0, 9e4, 0.0, -2e5]), terms(&[1e5]));
    assert_eq!(parse_navigation(&text), Ok(example()));
}

#[test]
fn glonass_health_flags_of_version_3_05_are_honoured() {
    let is_healthy = |flags: &str| {
        let line = format!("    {:19} 9.999999999990E+08 1.500000000000E+01{flags:>19}\n", "");
        let text = example().to_rinex().replace("3.04", "3.05") + &line;
        parse_navigation(&text).unwrap().ephemerides[1].is_healthy()
    };
    let healthy =
        [0, 1, 2, 3, 4, 5, 6, 7].map(|bits| is_healthy(&format!("{bits}.000000000000E+00")));
    assert_eq!(healthy, [true, true, false, true, false, false, false, false]);
    assert!(is_healthy("") && is_healthy("9.999999999990E+08"));
}

#[test]
fn other_systems_are_passed_over_and_faulty_records_reported() {
    let gps = navigation_record(&example().ephemerides[0]);
    let faulty = gps.replace("5.153500000000E+03", "5.153500000000E+01");
    let text = example().to_rinex() + &gps.replace('G', "I") + &faulty + &gps[..200];
    let read = parse_navigation(&text).unwrap();
    assert_eq!(read.ephemerides, example().ephemerides);
    assert_eq!(read.warnings[2], "skipped 2 records in all");
    assert!(
        read.warnings[0].contains("line 27: skipped 1 record: it describes no orbit"),
        "{:?}",
        read.warnings
    );
}

#[test]
fn a_file_of_another_kind_is_named() {
    for (text, words) in [
        (String::new(), "no RINEX navigation file"),
        (ObservationHeader::default().to_string(), "holds observations"),
        (Navigation::default().to_rinex(), "Galileo or BeiDou ephemeris"),
        (example().to_rinex()[..200].to_owned(), "END OF HEADER"),
    ] {
        assert!(parse_navigation(&text).unwrap_err().to_string().contains(words), "{words}");
    }
}

#[test]
fn a_file_cut_anywhere_gives_no_wrong_ephemeris() {
    let text = example().to_rinex();
    for read in (0..text.len()).filter_map(|length| parse_navigation(&text[..length]).ok()) {
        for (set, whole) in read.ephemerides.iter().zip(example().ephemerides) {
            assert!(set.has_data_of(&whole), "{set:?}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]
    #[test]
    fn damage_gives_an_error_or_plausible_orbits(at in 0..1300_usize, junk in "[0-9EeGR. \né+-]{1,9}") {
        let mut text = example().to_rinex();
        text.replace_range(at..at + junk.chars().count(), &junk);
        for set in parse_navigation(&text).unwrap_or_default().ephemerides {
            prop_assert!(set.is_plausible());
        }
    }
}
