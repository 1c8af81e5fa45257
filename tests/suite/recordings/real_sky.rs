//! Recordings of the real sky, against what two other programs found in them.

use std::path::PathBuf;

use super::*;
use crate::support::data;

/// Galileo and BeiDou are tested in `systems`.
const SYSTEMS: &str = "--systems gps,glonass,qzss";

/// The file of a folder's `index`th recording, and what is expected of it.
fn expected(folder: &str, index: usize) -> (PathBuf, Value) {
    let recordings = |folder| {
        let text = std::fs::read_to_string(data(folder).join("expected.json")).unwrap();
        serde_json::from_str::<Value>(&text).unwrap()["recordings"].take()
    };
    let (mut recording, others) = (recordings(folder)[index].take(), recordings("other-signals"));
    for kind in ["certain", "marginal"] {
        let listed = others[folder][kind].as_array().into_iter().flatten();
        let qzss = listed.filter(|it| it["sat"].as_str().unwrap().starts_with('J')).cloned();
        recording["satellites"][kind].as_array_mut().unwrap().extend(qzss);
    }
    (data(folder).join(recording["file"].as_str().unwrap()), recording)
}

/// Every certain satellite is found within the tolerances, and none that is not at least marginal.
#[track_caller]
fn assert_found(acquired: &Value, recording: &Value) {
    let is_same = |found: &Value, listed: &Value| match listed["prn"].as_u64() {
        _ if listed["signal"].is_string() => found["sat"] == listed["sat"],
        Some(prn) => found["sat"] == format!("G{prn:02}"),
        None => found["sat"] == "R" && found["k"] == listed["k"],
    };
    let [certain, marginal] =
        ["certain", "marginal"].map(|kind| list(&recording["satellites"][kind]));
    let (all, tolerances) =
        (list(&acquired["satellites"]), &recording["tolerances"]["acquisition"]);
    assert!(!certain.is_empty());
    for listed in certain {
        let found = all.iter().find(|found| is_same(found, listed));
        let found = found.unwrap_or_else(|| panic!("{listed} is not in {acquired:#}"));
        let error = |key| (number(&found[key]) - number(&listed[key])).abs();
        let is_close = error("doppler_hz") <= number(&tolerances["doppler_hz"])
            && error("code_delay_s").min(1e-3 - error("code_delay_s"))
                <= number(&tolerances["code_delay_s"])
            && error("cn0_dbhz") <= number(&tolerances["cn0_db"]);
        assert!(is_close, "{found} is not {listed}");
    }
    for found in all {
        // The programs that made the lists may have missed signals under about 35 dB-Hz.
        let is_faint = number(&found["cn0_dbhz"]) < 36.5;
        let is_listed = certain.iter().chain(marginal).any(|listed| is_same(found, listed));
        assert!(is_listed || is_faint, "{found} is false");
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn acquire_finds_every_certain_satellite_in_raw_recordings() {
    for (folder, flags) in [
        ("cttc-2013-fix", "--format ci16_le --rate 4e6"),
        ("pocketsdr-4mhz-iq", "--format ci8 --rate 4M --inverted"),
        ("pocketsdr-12mhz", "--format ri8 --rate 12MHz --if 3MHz"),
        ("glonass-nt1065-2016", "--format cf32_le --rate 6.625e6 --center 1602e6"),
        ("sx3-ifen", "--format sx3 --rate 20e6 --if 5000445.88565834"),
    ] {
        let (file, recording) = expected(folder, 0);
        assert_found(&json("acquire", file, &format!("{flags} {SYSTEMS}")), &recording);
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn acquire_finds_every_certain_satellite_from_ion_metadata() {
    for (folder, metadata, index, flags) in [
        ("sx3-ifen", "SX3_AltBOC_DualRF.smfx", 0, ""),
        ("sx3-ifen", "SX3_AltBOC_DualRF.smfx", 1, "--stream ANT1-E1L1"),
        ("jrc-1bit", "150408_125245_UTC.xml", 0, "--skip 0.023"),
    ] {
        assert_found(
            &json("acquire", data(folder).join(metadata), &format!("{flags} {SYSTEMS}")),
            &expected(folder, index).1,
        );
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn the_sx3_s_first_samples_are_as_its_maker_s_converter_gives_them() {
    use lockloom_formats::recording::{Flags, Reader, Recording};
    let recording = Recording::open(&data("sx3-ifen/SX3_AltBOC_DualRF.smfx"), &Flags::default());
    let mut reader = Reader::open(&recording.unwrap().streams[..1], 0.0, None).unwrap();
    reader.advance(16.0 / 20e6).unwrap();
    let (_, recording) = expected("sx3-ifen", 0);
    let first: Vec<_> =
        list(&recording["first_16_samples"]).iter().map(|it| number(it) as f32).collect();
    assert_eq!(reader.values(0), first);
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn probe_recovers_nameless_copies_and_reports_the_gap() {
    let copy = tempfile::NamedTempFile::new().unwrap();
    for (folder, reading_expected, gaps_s) in [
        ("cttc-2013-fix", ("ci16_le", 4e6, 0.0, Some(false)), &[][..]),
        ("pocketsdr-4mhz-iq", ("ci8", 4e6, 0.0, Some(true)), &[]),
        ("pocketsdr-12mhz", ("ri8", 12e6, 3e6, Some(false)), &[0.087]),
    ] {
        std::fs::write(copy.path(), std::fs::read(expected(folder, 0).0).unwrap()).unwrap();
        let probe = json("probe", copy.path(), "");
        assert_eq!(reading(&probe), reading_expected);
        assert_eq!(list(&probe["gaps"]).len(), gaps_s.len(), "{folder}");
        for (gap, t_s) in list(&probe["gaps"]).iter().zip(gaps_s) {
            assert!((number(&gap["t_s"]) - t_s).abs() < 0.004, "{gap}");
            assert!(probe["warnings"].to_string().contains("gap"));
        }
    }
}
