use lockloom_gnss::Vec3;
use lockloom_gnss::frames::Geodetic;

use super::*;

const DILUTION: Dilution = Dilution { horizontal: 0.9, vertical: 1.2 };

fn point(lat_deg: f64, lon_deg: f64) -> Point {
    Point {
        utc: "2020-12-31T23:59:59.996Z".parse().unwrap(),
        place: Geodetic::from_degrees(lat_deg, lon_deg, -12.5),
        velocity_mps: Vec3::new(-1e-6, 10.0, 0.0),
        is_fix: true,
        used_gps: 13,
        used_glonass: 2,
    }
}

fn read(text: &str) -> ::nmea::Nmea {
    let mut reader = ::nmea::Nmea::default();
    for line in text.split_inclusive('\n') {
        assert!(line.len() <= 82 && line.ends_with("\r\n"), "{line}");
        reader.parse(line.trim_end()).unwrap();
    }
    reader
}

#[test]
fn fields_keep_their_width_and_rounding_carries() {
    for (lat_deg, lon_deg, fields) in [
        (38.0 + 1.48 / 60.0, -5.0 - 0.5 / 60.0, "3801.480000,N,00500.500000,W"),
        (-10.0 - 59.999_999 / 60.0, 0.0, "1059.999999,S,00000.000000,E"),
        (-10.0 - 59.999_999_9 / 60.0, 179.999_999_999_9, "1100.000000,S,18000.000000,E"),
    ] {
        let mut text = String::new();
        position(&mut text, &point(lat_deg, lon_deg), DILUTION).unwrap();
        assert!(text.contains(&format!("$GNRMC,000000.00,A,{fields},19.44,0.0,010121,")), "{text}");
        let fix = read(&text);
        assert!((fix.latitude.unwrap() - lat_deg).abs() < 1e-8);
        assert!((fix.longitude.unwrap() - lon_deg).abs() < 1e-8);
        assert!((fix.altitude.unwrap() + fix.geoid_separation.unwrap() + 12.5).abs() < 0.011);
        assert_eq!(fix.num_of_fix_satellites, Some(15));
    }
}

/// South of India the geoid lies lowest, so the separation is longest.
#[test]
fn the_altitude_is_above_the_geoid_and_never_makes_a_sentence_too_long() {
    for height_m in [0.0, 9_999.0, 35_000.0, 420_000.0] {
        let place = Geodetic::from_degrees(4.7, 78.8, height_m);
        let dilution = Dilution { horizontal: 25.0, ..DILUTION };
        let mut text = String::new();
        position(&mut text, &Point { place, ..point(0.0, 0.0) }, dilution).unwrap();
        let fix = read(&text);
        assert!((fix.geoid_separation.unwrap() + 107.0).abs() < 0.6, "{text}");
        assert!((f64::from(fix.altitude.unwrap()) - height_m - 107.0).abs() < 0.6, "{text}");
    }
}

#[test]
fn a_satellite_is_never_listed_under_the_other_systems_talker() {
    let view =
        |sat| InView { sat, elevation_deg: 45.0, azimuth_deg: 0.0, cn0_dbhz: 40.0, is_used: true };
    let in_view = [Sat::gps(7), Sat::glonass(5, 1)].map(view);
    for (used_gps, used_glonass) in [(0, 0), (0, 1), (1, 0)] {
        let coasting = Point { is_fix: false, used_gps, used_glonass, ..point(1.0, 2.0) };
        let mut text = String::new();
        satellites(&mut text, &coasting, DILUTION, &in_view).unwrap();
        assert!(text.contains("$GPGSA,A,1,07,,") && text.contains("$GLGSA,A,1,69,,"), "{text}");
    }
}

#[test]
fn galileo_and_beidou_bring_ids_and_a_satellite_on_two_signals_is_used_once() {
    let text_of = |sats: &[Sat]| {
        let view = |&sat: &Sat| InView {
            sat,
            elevation_deg: 45.0,
            azimuth_deg: 0.0,
            cn0_dbhz: 40.0,
            is_used: true,
        };
        let (mut text, point) = (String::new(), point(1.0, 2.0));
        position_from(&mut text, &point, DILUTION, sats.iter().map(|it| it.system)).unwrap();
        satellites(&mut text, &point, DILUTION, &sats.iter().map(view).collect::<Vec<_>>())
            .unwrap();
        read(&text);
        text
    };
    let beidou: Vec<_> = Sat::new(System::BEIDOU, 21).on_each_signal().collect();
    let alone = text_of(&beidou);
    let all = text_of(&[&beidou[..], &[Sat::new(System::GALILEO, 7), Sat::gps(7)]].concat());
    for (text, words) in [
        (&alone, "$GBGGA"),
        (&alone, "$GBGSA,A,3,21,,,,,,,,,,,,1.5,0.9,1.2,4*"),
        (&alone, "$GBGSV,1,1,01,21,45,000,40,1*"),
        (&alone, "$GBGSV,1,1,01,21,45,000,40,3*"),
        (&all, "$GNRMC"),
        (&all, "$GNGSA,A,3,07,,,,,,,,,,,,1.5,0.9,1.2,1*"),
        (&all, "$GNGSA,A,3,07,,,,,,,,,,,,1.5,0.9,1.2,3*"),
        (&all, "$GAGSV,1,1,01,07,45,000,40,7*"),
    ] {
        assert!(text.contains(words), "{words}: {text}");
    }
    assert!(
        System::all().zip(&NAMES).all(|(it, names)| it.signals().len() == names.signal_ids.len())
    );
}

#[test]
fn an_independent_parser_finds_every_satellite() {
    let sats = (1..=13).map(Sat::gps).chain([5, 22, 0].map(|slot| Sat::glonass(slot, 1)));
    let view = |sat| InView {
        sat,
        elevation_deg: 5.4,
        azimuth_deg: 359.7,
        cn0_dbhz: f64::NAN,
        is_used: true,
    };
    let mut text = String::new();
    satellites(&mut text, &point(1.0, 2.0), DILUTION, &sats.map(view).collect::<Vec<_>>()).unwrap();
    assert_eq!(text.matches("$GNGSA").count(), 3);
    let (fix, seen) = (read(&text), read(&text).satellites());
    assert_eq!((seen.len(), fix.pdop), (15, Some(1.5)));
    assert!(seen.iter().any(|it| (it.prn(), it.azimuth(), it.snr()) == (86, Some(0.0), None)));
}
