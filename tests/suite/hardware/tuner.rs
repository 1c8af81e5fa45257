//! Carriers that lie beside the Dopplers of their codes.

use lockloom_gnss::Sat;

use super::gaps;
use crate::support::{Drive, Observations, Results, Stream, bench};

#[track_caller]
fn assert_offset(results: &Results, system: &str, expected_hz: f64) {
    let found_hz = results.summary()["carrier_offsets_hz"][system].as_f64().unwrap_or(0.0);
    assert!((found_hz - expected_hz).abs() < 0.5, "{system}: {found_hz} Hz, not {expected_hz}");
    assert_eq!((results.summary()["restarts"].as_u64(), gaps(results)), (Some(0), 0));
}

#[test]
#[ignore = "needs the outside data"]
fn a_tuner_or_a_rate_that_is_off_costs_nothing_and_is_printed() {
    let tuned =
        [16.0, 100.0, 400.0, 1e3, 3e3, -3e3, 5e3].map(|hz| ("--center", 1575.42e6 + hz, hz));
    let sampled = [1.0, 2.0, -2.0].map(|ppm| ("--rate", 4e6 + 4.0 * ppm, -1575.42 * ppm));
    for (flag, value, offset_hz) in tuned.into_iter().chain(sampled) {
        let results = Drive::new().run_gps(&[flag, &value.to_string()]).fixed();
        let accuracy = results.accuracy(Drive::truth(), 33.0..);
        assert!(accuracy.assert_within(0.3, 0.6).velocity_mps < 0.1, "{value}: {accuracy:?}");
        assert_offset(&results, "GPS", offset_hz);
        results.assert_says("Carrier offset");
    }
}

#[test]
#[ignore = "needs the outside data"]
fn a_weak_signal_holds_as_well_with_an_offset_as_without() {
    let drive = Drive::new().weaken(Stream::Gps, 34.0..48.0, 29.0);
    let [without, with] = ["1575420000", "1575420100"]
        .map(|hz| drive.run_gps(&["--center", hz]).fixed().accuracy(Drive::truth(), 34.0..));
    with.assert_honest(0.95).assert_within(1.1 * without.horizontal_m, 0.2 + without.vertical_m);
    assert!(with.horizontal_m < 3.0 && with.velocity_mps < 1.1 * without.velocity_mps, "{with:?}");
}

#[test]
#[ignore = "needs the outside data"]
fn a_mirrored_file_gets_the_advice_and_no_other_warning() {
    let results = Drive::new().run_gps(&["--inverted"]);
    results.assert_status(1).assert_says("The spectrum is mirrored");
    assert!(gaps(&results) == 0 && !results.stderr.contains("carriers lie"), "{}", results.stderr);
}

#[test]
fn each_stream_may_have_a_tuner_of_its_own() {
    let offsets = "--set scenario.front_end.tuner_offsets_hz=[4800,-35] --duration 50";
    for flags in
        ["", "-p scalar", "--set scenario.satellites.gps=3 --set scenario.satellites.glonass=2"]
    {
        let results = bench("open-sky", &format!("{offsets} {flags} --score-from 35")).fixed();
        assert_offset(&results, "GPS", -4800.0);
        assert_offset(&results, "GLONASS", 35.0);
        assert_eq!(results.score("availability"), 1.0, "{flags}");
        assert!(
            results.score("horizontal_m/rms") < 2.0 && results.score("velocity_mps/rms") < 0.15
        );
    }
}

#[test]
fn a_sound_front_end_has_no_offset() {
    let results = bench("foliage-heavy", "--duration 90").fixed();
    assert_eq!(results.summary()["carrier_offsets_hz"], serde_json::json!({}));
}

#[test]
fn written_observations_show_one_clock() {
    let observations = Observations::simulated("front_end.tuner_offsets_hz = [900, -900]");
    let results = observations.run(&[]).fixed();
    observations.accuracy(&results, ..).assert_honest(1.0).assert_within(1.0, 2.0);
    assert_offset(&results, "GPS", 0.0);
}

#[test]
fn an_offset_in_a_files_dopplers_is_taken_out_from_the_first_epoch() {
    let sound = Observations::simulated("");
    for offset_hz in [16.0, -5000.0] {
        let results = sound.clone().change_dopplers(|_, hz| hz + offset_hz).run(&[]).fixed();
        let accuracy = sound.accuracy(&results, ..);
        assert!(
            accuracy.assert_honest(1.0).assert_within(1.0, 2.0).velocity_mps < 0.1,
            "{accuracy:?}"
        );
        assert_offset(&results, "GPS", offset_hz);
    }
}

#[test]
fn dopplers_of_another_convention_are_named_and_do_no_harm() {
    let sound = Observations::simulated("satellites.glonass = 0");
    let wavelength_m = Sat::gps(1).wavelength_m();
    for (factor, words, most_mps) in [
        (-1.0, "wrong sign", 0.1),
        (wavelength_m, "in m/s", 0.1),
        (-wavelength_m, "in m/s", 0.1),
        (3.0, "only the ranges are used", 2.0),
    ] {
        let results = sound.clone().change_dopplers(|_, hz| hz * factor).run(&[]).fixed();
        let accuracy = sound.accuracy(&results, ..);
        assert!(
            accuracy.assert_honest(1.0).assert_within(1.5, 3.0).velocity_mps < most_mps,
            "{accuracy:?}"
        );
        results.assert_says("Dopplers").assert_says(words);
    }
}
