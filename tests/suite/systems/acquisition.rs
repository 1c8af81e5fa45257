//! The codes, and the search for them in real recordings.

use lockloom_gnss::codes::{chips, data_chips, secondary_chips};
use lockloom_gnss::signal::{BEIDOU_B1C, BEIDOU_B1I, GALILEO_E1};
use serde_json::Value;

use crate::support::{Finished, data, lockloom};

fn expected(folder: &str) -> Value {
    let text = std::fs::read_to_string(data(folder).join("expected.json")).unwrap();
    serde_json::from_str(&text).unwrap()
}

fn bits(code: &[i8]) -> String {
    code.iter().map(|&chip| if chip < 0 { '1' } else { '0' }).collect()
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn every_generated_code_has_the_published_checksum() {
    let text = std::fs::read_to_string(data("galileo-codes/other_codes.csv")).unwrap();
    let rows = text.lines().filter(|line| line.starts_with("B1"));
    assert_eq!(rows.clone().count(), 4 * 63);
    for row in rows.map(|line| line.split(',').collect::<Vec<_>>()) {
        let [b1c, b1i] = [&BEIDOU_B1C, &BEIDOU_B1I].map(|it| it.sat(row[1].parse().unwrap(), 0));
        let code = match row[0] {
            "B1C-data" => data_chips(b1c),
            "B1C-pilot" => chips(b1c),
            "B1C-secondary" => secondary_chips(b1c),
            _ => chips(b1i),
        };
        let mut crc = flate2::Crc::new();
        crc.update(bits(code).as_bytes());
        assert_eq!(format!("{:08x}", crc.sum()), row[6], "{row:?}");
    }
    let expected = &expected("galileo-codes")["expected"];
    assert_eq!(expected["e1c_secondary_code"], bits(secondary_chips(GALILEO_E1.sat(1, 0))));
    assert_eq!(expected["b1i_d1_secondary_code"], bits(secondary_chips(BEIDOU_B1I.sat(6, 0))));
}

/// Each recording's name in `other-signals`, its file and its flags.
const RECORDINGS: [(&str, &str, &str); 6] = [
    ("cttc-2013-fix", "cttc-2013-fix/iq_16_plus_16.bin", "--format ci16_le --rate 4M"),
    (
        "pocketsdr-4mhz-iq",
        "pocketsdr-4mhz-iq/L1_20211202_084700_4MHz_IQ.bin",
        "--format ci8 --rate 4M --inverted",
    ),
    (
        "pocketsdr-12mhz",
        "pocketsdr-12mhz/L1_20211125_004000_12MHz_I.bin",
        "--format ri8 --rate 12M --if 3M",
    ),
    ("sx3-ifen", "sx3-ifen/SX3_AltBOC_DualRF.smfx", ""),
    ("sx3-ifen (second stream)", "sx3-ifen/SX3_AltBOC_DualRF.smfx", "--stream ANT1-E1L1"),
    ("jrc-1bit", "jrc-1bit/150408_125245_UTC.xml", "--skip 0.023"),
];

/// Holds what `command` lists, apart from GPS, against what other programs found.
fn assert_lists_every_certain_signal(command: &str, (name, file, flags): (&str, &str, &str)) {
    let expected = expected("other-signals");
    let mut program = lockloom();
    let program = program.args([command, "--json"]).arg(data(file)).args(flags.split_whitespace());
    let json: Value = serde_json::from_str(&Finished::of(program).stdout).unwrap();
    let found = json.get("satellites").unwrap_or(&json).as_array().unwrap();
    let listed = |list: &str| expected["recordings"][name][list].as_array().unwrap().iter();
    let is_same = |a: &Value, b: &Value| a["sat"] == b["sat"] && a["signal"] == b["signal"];
    let is_of = |it: &Value, letter| it["sat"].as_str().unwrap().starts_with(letter);
    for wanted in listed("certain").filter(|it| !is_of(it, 'S')) {
        // A probe's search for short codes is a brief one.
        let is_due = command == "acquire" || !is_of(wanted, 'J');
        assert!(!is_due || found.iter().any(|it| is_same(it, wanted)), "{name}: missed {wanted}");
    }
    for it in found.iter().filter(|it| !is_of(it, 'G')) {
        let wanted = listed("certain").chain(listed("marginal")).find(|other| is_same(it, other));
        let wanted = wanted.unwrap_or_else(|| panic!("{name}: {it} is false"));
        for key in ["doppler_hz", "code_delay_s"] {
            let limit = &expected["tolerances"]["after_refinement_or_tracking"][key];
            let error = it[key].as_f64().unwrap() - wanted[key].as_f64().unwrap();
            assert!(error.abs() < limit.as_f64().unwrap(), "{name}: {it} is not {wanted}");
        }
        let error_db = it["cn0_dbhz"].as_f64().unwrap() - wanted["cn0_dbhz"].as_f64().unwrap();
        assert!(error_db.abs() < expected["tolerances"]["acquisition"]["cn0_db"].as_f64().unwrap());
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn acquire_finds_every_certain_signal_on_its_main_peak_and_no_false_one() {
    RECORDINGS.into_iter().for_each(|it| assert_lists_every_certain_signal("acquire", it));
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn probe_lists_them_too() {
    assert_lists_every_certain_signal("probe", RECORDINGS[1]);
}
