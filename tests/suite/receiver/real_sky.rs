//! Tracking on a real recording, against what other programs found in it.

use serde_json::Value;

use crate::support::{Table, data, run};

#[test]
#[ignore = "needs the outside data"]
fn half_a_second_is_tracked_to_the_right_edges_and_bits() {
    let text = std::fs::read_to_string(data("pocketsdr-4mhz-iq/expected.json")).unwrap();
    let expected = &serde_json::from_str::<Value>(&text).unwrap()["recordings"][0];
    let file = data("pocketsdr-4mhz-iq").join(expected["file"].as_str().unwrap());
    let flags =
        ["--format", "ci8", "--rate", "4M", "--inverted", "--tap", "discriminators.symbols"];
    let results = run(file, &flags);
    results.assert_status(1);
    let (symbols, channels) =
        (Table::read(results.path("tap-discriminators-symbols.csv")), results.channels());

    for truth in expected["satellites"]["certain"].as_array().unwrap() {
        let (sat, number) =
            (format!("G{:02}", truth["prn"].as_u64().unwrap()), |key| truth[key].as_f64().unwrap());
        let last = channels.with("sat", &sat).last().unwrap();
        assert!((last.number("doppler_hz") - number("doppler_hz")).abs() < 15.0, "{sat}");
        assert!((last.number("cn0_dbhz") - number("cn0_dbhz")).abs() < 2.5, "{sat}");

        let bits = truth["symbols"].as_str().unwrap().as_bytes();
        let mut agreements = Vec::new();
        for symbol in symbols.with("sat", &sat).skip(1) {
            let index = (symbol.t_s() - number("symbol_edge_s")) / 0.02 - 1.0;
            assert!(
                (index - index.round()).abs() * 0.02 < 5e-4,
                "{sat} has an edge at {}",
                symbol.t_s()
            );
            agreements
                .push((bits[index.round() as usize] == b'1') == (symbol.number("value") > 0.0));
        }
        assert!(agreements.len() >= 10, "{sat} gave {} bits", agreements.len());
        assert!(agreements.iter().all(|&agrees| agrees == agreements[0]), "{sat}: {agreements:?}");
    }
}
