use lockloom_gnss::ephemeris::{GlonassEphemeris, GpsEphemeris};
use lockloom_gnss::{GpsTime, Sat};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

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
                "> EPH J07 LNAV\n{}> EPH R22 FDMA\n{}",
                records[0].replace('G', "J"),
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
    let text = example().to_rinex() + &gps.replace('G', "E") + &faulty + &gps[..200];
    let read = parse_navigation(&text).unwrap();
    assert_eq!(read.ephemerides, example().ephemerides);
    assert_eq!(read.warnings.len(), 2);
    assert!(read.warnings[0].contains("line 27: it describes no orbit"), "{:?}", read.warnings);
}

#[test]
fn a_file_of_another_kind_is_named() {
    for (text, words) in [
        (String::new(), "no RINEX navigation file"),
        (ObservationHeader::default().to_string(), "holds observations"),
        (Navigation::default().to_rinex(), "no GPS or GLONASS ephemeris"),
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
