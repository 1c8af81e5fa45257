//! `probe` is right, or says that it cannot tell; and `run` takes the flags that it gives.

use std::fs;
use std::path::Path;

use rand::{Rng, SeedableRng};

use super::scene::{Scene, map_pairs, pack};
use super::*;
use crate::support::data;

/// The JSON of a probe that must confirm something, with flags that `run` takes.
#[track_caller]
fn confirmed(path: &Path, flags: &str) -> Value {
    let probe = json("probe", path, flags);
    assert!(list(&probe["rivals"]).is_empty(), "{probe:#}");
    assert_run_takes(path, probe["flags"].as_str().unwrap());
    probe
}

/// The JSON of a probe of an undescribed file that must confirm nothing.
#[track_caller]
fn undecided(path: &Path, flags: &str) -> Value {
    let finished = call("probe", path, &format!("{flags} --json"));
    let probe: Value = serde_json::from_str(&finished.assert_status(1).stdout).unwrap();
    assert!(["format", "rate_hz", "if_hz", "flags"].iter().all(|&key| probe[key].is_null()));
    for flags in list(&probe["rivals"]).iter().filter_map(|rival| rival["flags"].as_str()) {
        assert_run_takes(path, flags);
    }
    probe
}

/// So short a run has no fix, which is status 1. A refusal is 2.
#[track_caller]
fn assert_run_takes(path: &Path, flags: &str) {
    let folder = tempfile::TempDir::new().unwrap();
    let mut run = lockloom();
    run.arg("run").arg(path).args(flags.split_whitespace());
    Finished::of(run.args(["--duration", "0.01", "-o"]).arg(folder.path())).assert_status(1);
}

#[track_caller]
fn assert_recognised(scene: &Scene, formats: &[&str], rate_hz: f64, if_hz: f64) {
    for &format in formats {
        let probe = confirmed(&scene.save(format), "");
        let (found, found_rate_hz, found_if_hz, _) = reading(&probe);
        assert_eq!((found, found_rate_hz, found_if_hz), (format, rate_hz, if_hz));
    }
}

/// A MAX2769's: narrow noise, and an IF at which the wrong bit order only mirrors the spectrum.
fn narrow() -> Scene {
    let front_end = "format = 'rf32_le'\nrate_hz = 16.368e6\nif_hz = 4.092e6\nbandwidth_hz = 2.5e6";
    Scene::new(0.064, front_end)
}

#[test]
fn real_packings_are_told_apart() {
    assert_recognised(&narrow(), &["ri1", "ri1_lsb", "ri2_ob", "ri4_sm"], 16.368e6, 4.092e6);
}

#[test]
fn complex_packings_and_copied_channels_are_told_apart() {
    assert_recognised(&Scene::complex(4e6, 0.064), &["ci1_lsb", "ci2_sm_lsb", "raw8"], 4e6, 0.0);
}

#[test]
fn a_rate_is_not_rounded_to_a_usual_one_that_the_codes_contradict() {
    assert_recognised(&Scene::real(16.3676e6, 4.1304e6, 0.064), &["ri8"], 16.3676e6, 4.1304e6);
    let probe = confirmed(&Scene::complex(4.0003e6, 0.1).save("ci16_le"), "");
    let (_, rate_hz, if_hz, _) = reading(&probe);
    assert!((rate_hz - 4.0003e6).abs() < 5.0 && if_hz == 0.0, "{probe:#}");
}

#[test]
fn an_odd_if_is_measured_and_said_to_be() {
    let probe = confirmed(&Scene::real(8e6, 2.1057e6, 0.15).save("ri16_le"), "");
    let (_, rate_hz, if_hz, _) = reading(&probe);
    assert!(rate_hz == 8e6 && (if_hz - 2.1057e6).abs() < 700.0, "{probe:#}");
    assert!(probe["warnings"].to_string().contains("It was measured"));
}

#[test]
fn a_declared_bit_order_is_not_confirmed_if_the_other_is_better() {
    let scene = narrow();
    let (path, rest) = (scene.save("ri1"), "--rate 16.368M --if 4.092M");
    call("probe", &path, &format!("--format ri1_lsb {rest}"))
        .assert_says("stronger with another format")
        .assert_says("try `--format ri1 --rate 16.368MHz --if 4.092MHz`");
    let right = json("probe", &path, &format!("--format ri1 {rest}"));
    assert!(right["format"] == "ri1" && !right["warnings"].to_string().contains("another"));
}

#[test]
fn orders_that_fit_equally_are_listed_and_the_format_settles_it() {
    // Half of each millisecond has its samples swapped in pairs, so that each order is right half of the time.
    let scene = Scene::real(8e6, 1.3e6, 0.064);
    let mut bytes = scene.bytes("ri4");
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for run in bytes.chunks_mut(8000) {
        let half = run.len() / 2;
        let swapped = if random.random() { &mut run[..half] } else { &mut run[half..] };
        swapped.iter_mut().for_each(|byte| *byte = byte.rotate_left(4));
    }
    let path = scene.write("mixed", bytes);
    let probe = undecided(&path, "");
    let formats: Vec<_> = list(&probe["rivals"]).iter().map(|it| it["format"].clone()).collect();
    assert!(formats.contains(&"ri4".into()) && formats.contains(&"sx3_4bit".into()), "{probe:#}");
    assert!(probe["warnings"][0].as_str().unwrap().contains("so would --format"));
    let text = call("probe", &path, "");
    text.assert_says("Cannot tell the format").assert_says("Possible");
    assert!(!text.stdout.contains("Confirmed") && !text.stdout.contains("Use:"));
}

#[test]
fn rates_that_an_oscillator_lies_between_are_listed_and_the_rate_settles_it() {
    // One front end's two names, 4 ppm apart.
    let front_end = "format = 'rf32_le'\nrate_hz = 16.3676e6\nif_hz = 4.1304e6\n\
                     [oscillator]\noffset_ppm = 2";
    let scene = Scene::new(0.064, front_end);
    let path = scene.save("ri16_le");
    let probe = undecided(&path, "");
    let rates_hz: Vec<_> = list(&probe["rivals"]).iter().map(|it| number(&it["rate_hz"])).collect();
    assert!(rates_hz.contains(&16.3676e6) && rates_hz.contains(&16.367667e6), "{probe:#}");
    assert_eq!(confirmed(&path, "--rate 16.3676M")["if_hz"], 4.1304e6);
}

#[test]
fn real_samples_at_an_if_of_zero_are_not_passed_off_as_i_and_q() {
    let scene = Scene::complex(4.092e6, 0.064);
    let real: Vec<_> = scene.values.iter().step_by(2).copied().collect();
    let probe = undecided(&scene.write("real", pack(&real, "ri16_le", 500.0)), "");
    assert!(probe["warnings"].to_string().contains("mirror image"), "{probe:#}");
}

#[test]
fn flags_keep_the_header_and_suit_the_metadata() {
    let scene = Scene::complex(4e6, 0.1);
    let bytes = scene.bytes("ci16_le");
    let headed = scene.write("headed", [&[7; 30], &bytes[..]].concat());
    assert_eq!(
        confirmed(&headed, "--offset 30")["flags"],
        "--format ci16_le --rate 4MHz --offset 30"
    );

    scene.write("a", bytes);
    let stream = "[[streams]]\nfile = 'a'\nformat = 'ci16_le'\nrate = 4e6\n";
    let wrong_if = scene.write("if.toml", format!("{stream}if = 7e5"));
    assert_eq!(confirmed(&wrong_if, "")["flags"], "--rate 4MHz --if 0Hz");

    // `run` refuses --rate for streams whose rates differ.
    let other = stream.replace("4e6", "5e6");
    let two = scene.write("two.toml", format!("{stream}{other}"));
    assert_eq!(confirmed(&two, "")["flags"], "");

    // No flag takes back `inverted`.
    let probe = json("probe", scene.write("inverted.toml", format!("{stream}inverted = true")), "");
    assert!(probe["flags"].is_null() && probe["inverted"] == false, "{probe:#}");
    assert!(probe["warnings"].to_string().contains("edit the metadata"));
}

#[test]
fn noise_with_a_tone_has_no_rivals() {
    let scene = Scene::complex(2e6, 0.064);
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(2);
    let noise: Vec<f32> = scene.values.iter().map(|_| random.random_range(-1.0..1.0)).collect();
    let toned = map_pairs(&noise, |[i, q]| [i + 0.3, q]);
    for format in ["ci2", "ci16_le"] {
        let probe = undecided(&scene.write("noise", pack(&toned, format, 3.0)), "");
        assert!(list(&probe["rivals"]).is_empty() && list(&probe["satellites"]).is_empty());
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn probe_is_right_on_every_antenna_of_a_telescope_in_either_bit_order() {
    let copy = tempfile::NamedTempFile::new().unwrap();
    let text = fs::read_to_string(data("tart-antananarivo/expected.json")).unwrap();
    let expected: Value = serde_json::from_str(&text).unwrap();
    assert!(list(&expected["recordings"]).len() >= 12);
    for recording in list(&expected["recordings"]) {
        let name = recording["file"].as_str().unwrap();
        let mut bytes = fs::read(data("tart-antananarivo").join(name)).unwrap();
        for format in ["ri1", "ri1_lsb"] {
            fs::write(copy.path(), &bytes).unwrap();
            let probe = json("probe", copy.path(), "");
            let (found, rate_hz, if_hz, _) = reading(&probe);
            assert_eq!((found, rate_hz, if_hz), (format, 16.368e6, 4.092e6), "{name}");
            bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn probe_is_right_or_undecided_on_other_nameless_recordings() {
    let copy = tempfile::NamedTempFile::new().unwrap();
    let nameless = |name: &str| {
        let bytes = fs::read(data(name)).unwrap();
        fs::write(copy.path(), &bytes[..bytes.len().min(2_000_000)]).unwrap();
        copy.path()
    };
    for (name, flags) in [
        ("auburn-drive/gps_l1.iq1", "--format ci1 --rate 4MHz"),
        ("auburn-drive/glonass_l1.iq1", "--format ci1 --rate 4MHz --center 1602MHz"),
        ("cttc-2013-replay/replay.ci1", "--format ci1 --rate 2.048MHz"),
        (
            "sx3-ifen/SX3_AltBOC_DualRF_Band1_FE0_ANT0_f1575420000.stream",
            "--format sx3 --rate 20MHz --if 5.000445886MHz",
        ),
    ] {
        assert_eq!(confirmed(nameless(name), "")["flags"], flags);
    }
    // A packing with no name, another band, and an IF that `run` does not take.
    undecided(nameless("jrc-1bit/150408_125245_UTC.dat"), "");
    let l2 = "glonass-nt1065-2016/NT1065_GLONASS_L2_20160831_fs6625e6_if0e3_4ms.bin";
    undecided(nameless(l2), "");
    undecided(nameless("snappergps-oxford/snapshots/000.bin"), "--rate 2.046M");
}
