//! The search on real recordings, against what other programs found in them.

use lockloom::{Acquire, Input, System};
use lockloom_blocks::front_end::{Acquired, Acquisition};
use lockloom_blocks::sources::RecordingSource;
use lockloom_gnss::{C_MPS, Sat};
use lockloom_sdk::messages::{Samples, SearchRequest, SearchResult};
use lockloom_sdk::{Context, Harness};
use serde_json::Value;

use crate::support::data;

/// A folder of the test data, which of its recordings, and the source's settings for it.
type Case = (&'static str, usize, &'static str);

const SX3: &str = "format = 'sx3'\nrate_hz = 20e6\nif_hz = 5000445.88565834";
const CASES: [Case; 6] = [
    ("sx3-ifen", 0, SX3),
    ("sx3-ifen", 1, SX3),
    ("cttc-2013-fix", 0, "format = 'ci16_le'\nrate_hz = 4e6"),
    ("pocketsdr-12mhz", 0, "format = 'ri8'\nrate_hz = 12e6\nif_hz = 3e6"),
    ("pocketsdr-4mhz-iq", 0, "format = 'ci8'\nrate_hz = 4e6\ninverted = true"),
    ("glonass-nt1065-2016", 0, "format = 'cf32_le'\nrate_hz = 6.625e6\ncenter_hz = 1602e6"),
];

fn expected((folder, index, _): Case) -> Value {
    let text = std::fs::read_to_string(data(folder).join("expected.json")).unwrap();
    serde_json::from_str::<Value>(&text).unwrap()["recordings"][index].take()
}

fn acquire(case: Case, doppler_span_hz: f64, settings: &str) -> Acquired {
    let path = data(case.0).join(expected(case)["file"].as_str().unwrap());
    let source = format!("input = '{}'\n{}", path.display(), case.2);
    let template = SearchRequest { doppler_span_hz, ..SearchRequest::default() };
    let mut acquisition = Acquisition::new(template, settings, &Context::default()).unwrap();
    let mut source = Harness::<RecordingSource>::from_toml(&source).unwrap();
    loop {
        source.work().unwrap();
        let samples = source.output::<Samples>("samples");
        if samples.is_empty() || !acquisition.push(samples).unwrap() {
            return acquisition.finish().unwrap();
        }
        source.take::<Samples>("samples");
    }
}

fn sat(entry: &Value) -> Sat {
    match entry["prn"].as_u64() {
        Some(prn) => Sat::gps(prn as u8),
        None => Sat::glonass(0, entry["k"].as_i64().unwrap() as i8),
    }
}

/// The errors in Doppler, code delay and C/N0.
fn errors(result: &SearchResult, entry: &Value) -> [f64; 3] {
    let number = |key: &str| entry[key].as_f64().unwrap();
    let delay_s = (result.start_s - number("code_delay_s") + 1.5e-3) % 1e-3 - 0.5e-3;
    [result.doppler_hz - number("doppler_hz"), delay_s, result.cn0_dbhz - number("cn0_dbhz")]
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn every_certain_satellite_is_found_and_no_false_one() {
    for case in CASES {
        let (expected, acquired) = (expected(case), acquire(case, 15e3, ""));
        let listed = |list: &str| expected["satellites"][list].as_array().unwrap().iter();
        let tolerances = &expected["tolerances"];
        let tolerances =
            tolerances.get("after_refinement_or_tracking").unwrap_or(&tolerances["acquisition"]);
        let limits = ["doppler_hz", "code_delay_s", "cn0_db"].map(|key| tolerances[key].as_f64());
        println!("{case:?} {:?}", acquired.events);
        let found: Vec<_> = acquired.results.iter().filter(|r| r.found.is_set()).collect();
        for result in &found {
            // The lists may lack signals under 35 dB-Hz, and do lack this one: a plain FFT search
            // shows it at the same delay in the file's last 20 ms, which ours does not use.
            if (case.0, result.sat) == ("cttc-2013-fix", Sat::gps(28)) {
                assert!(result.cn0_dbhz < 35.0 && (result.doppler_hz - 5962.0).abs() < 15.0);
                continue;
            }
            let entry = listed("certain").chain(listed("marginal")).find(|e| sat(e) == result.sat);
            let [hz, s, db] = errors(result, entry.unwrap_or_else(|| panic!("false: {result:?}")));
            let (sat, cn0_dbhz) = (result.sat, result.cn0_dbhz);
            println!(
                "{sat} {cn0_dbhz:.1} dB-Hz: off by {hz:.1} Hz, {:.1} m, {db:.1} dB",
                s * C_MPS
            );
            assert!(hz.abs() < 300.0 && s.abs() < 5e-7, "{result:?} is not the satellite listed");
        }
        for entry in listed("certain") {
            let result = found.iter().find(|result| result.sat == sat(entry));
            let errors = errors(result.unwrap_or_else(|| panic!("missed: {entry}")), entry);
            let within = errors.iter().zip(limits).all(|(error, limit)| Some(error.abs()) < limit);
            assert!(within, "{errors:?} for {entry}");
        }
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn the_three_methods_agree_on_the_sx3_recording() {
    let [fast, others @ ..] = ["parallel-code", "parallel-frequency", "serial"].map(|method| {
        let settings = format!("method = '{method}'\ncoherent_ms = 2\nnoncoherent_blocks = 2");
        acquire(CASES[0], 4.5e3, &settings).results
    });
    for entry in expected(CASES[0])["satellites"]["certain"].as_array().unwrap() {
        assert!(fast.iter().any(|result| result.sat == sat(entry) && result.found.is_set()));
    }
    for (a, b) in others.iter().flat_map(|other| fast.iter().zip(other)) {
        assert_eq!((a.sat, a.found), (b.sat, b.found));
        assert!((a.peak_ratio / b.peak_ratio - 1.0).abs() < 0.1, "{a:?} {b:?}");
        let apart =
            (a.doppler_hz - b.doppler_hz).abs() > 5.0 || (a.start_s - b.start_s).abs() > 1e-8;
        assert!(!apart, "{a:?} {b:?}");
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn a_telescopes_weak_signals_are_listed_and_its_interference_is_not() {
    let text = std::fs::read_to_string(data("tart-antananarivo/expected.json")).unwrap();
    let (mut listed, mut found) = (0, 0);
    for recording in serde_json::from_str::<Value>(&text).unwrap()["recordings"].as_array().unwrap()
    {
        let file = data("tart-antananarivo").join(recording["file"].as_str().unwrap());
        let mut input = Input::raw(file, "ri1", 16.368e6).unwrap();
        input.if_hz = Some(4.092e6);
        let entries = recording["satellites"].as_array().unwrap();
        listed += entries.len();
        for satellite in Acquire::new(input).system(System::GPS).execute().unwrap().satellites {
            let entry = entries.iter().find(|it| sat(it).to_string() == satellite.sat);
            let entry = entry.unwrap_or_else(|| panic!("false: {satellite:?}"));
            let apart_s = satellite.code_delay_s - entry["code_delay_s"].as_f64().unwrap();
            assert!(apart_s.abs() < 4.9e-7, "{satellite:?} for {entry}");
            found += 1;
        }
    }
    assert!(found * 100 >= 95 * listed, "{found} of {listed}");
}
