//! What the common front ends and programs write.

use super::scene::{QUICK, Scene, map_pairs, pack};
use super::*;

pub fn wav(rate_hz: u32, data_size: u32, samples: &[u8]) -> Vec<u8> {
    let [rate, byte_rate, size] = [rate_hz, 4 * rate_hz, data_size].map(u32::to_le_bytes);
    let start = b"RIFF\xff\xff\xff\xffWAVEfmt \x10\0\0\0\x01\0\x02\0";
    [&start[..], &rate, &byte_rate, b"\x04\0\x10\0data", &size, samples].concat()
}

#[test]
fn gps_sdr_sim_s_three_formats() {
    let scene = Scene::complex(2.6e6, 0.02);
    let file = |format| scene.write(format, scene.bytes(format));
    scene.assert_same_sky(&[
        (file("ci16"), "--format ci16_le --rate 2.6M"),
        (file("ci8"), "--format ci8 --rate 2600000"),
        (file("ci1"), "--format ci1 --rate 2.6e6"),
    ]);
}

#[test]
fn usrp_sigmf_wav_and_pocket_sdr_at_4_mhz() {
    let scene = Scene::complex(4e6, 0.02);
    let file = |name, format| scene.write(name, scene.bytes(format));
    let words = scene.bytes("ci16_le");
    let tag = |name: &str, format| {
        let text = format!("FMT  = {format}\nF_S  = 4\nF_LO = 1575.42\nIQ   = 2\n");
        scene.write(&format!("{name}.tag"), text)
    };
    scene.write("pairs", pack(&map_pairs(&scene.values, |[i, q]| [i, -q]), "ci8", 2.0));
    for name in ["raw8", "raw16", "raw32"] {
        file(name, name);
    }
    let sigmf = r#"{"global": {"core:datatype": "cf32_le", "core:sample_rate": 4000000},
        "captures": [{"core:sample_start": 0, "core:frequency": 1575420000}]}"#;
    scene.write("a.sigmf-meta", sigmf);
    scene.assert_same_sky(&[
        (file("big", "ci16_be"), "--format ci16_be --rate 4MHz"),
        (file("a.sigmf-data", "cf32_le"), ""),
        (scene.write("a.wav", wav(4_000_000, words.len() as u32, &words)), ""),
        (
            scene.write("header", [&[7; 30], &words[..]].concat()),
            "--format ci16 --rate 4M --offset 30",
        ),
        (tag("pairs", "INT8X2"), ""),
        (tag("raw8", "RAW8"), ""),
        (tag("raw16", "RAW16"), ""),
        (tag("raw32", "RAW32"), ""),
    ]);
}

#[test]
fn an_rtl_sdr_with_an_odd_rate_and_an_oscillator_100_ppm_off() {
    let front_end = "format = 'cf32_le'\nrate_hz = 2000000.053\n[oscillator]\noffset_ppm = 100";
    let scene = Scene::new(0.15, front_end);
    let path = scene.save("cu8");
    let acquired = call("acquire", &path, &format!("--format cu8 --rate 2000000.053 {QUICK}"));
    acquired.assert_status(0).assert_says("ppm fast");
    let dopplers_hz = acquired.stdout.lines().skip(1).map(|row| row.split_whitespace().nth(1));
    let dopplers_hz: Vec<f64> = dopplers_hz.map(|hz| hz.unwrap().parse().unwrap()).collect();
    assert!(dopplers_hz.len() == 6 && dopplers_hz.iter().all(|hz| (hz + 157.5e3).abs() < 5e3));
    assert_eq!(reading(&json("probe", &path, "")), ("cu8", 2e6, 0.0, Some(false)));
}

#[test]
fn a_hackrf_with_a_spike_at_the_centre_and_an_oscillator_20_ppm_off() {
    let scene =
        Scene::new(0.02, "format = 'cf32_le'\nrate_hz = 8e6\n[oscillator]\noffset_ppm = -20");
    let bytes = pack(&map_pairs(&scene.values, |[i, q]| [i + 2.0, q - 3.0]), "ci8", 8.0);
    let flags = format!("--format ci8 --rate 8M {QUICK}");
    let found = json("acquire", scene.write("samples", bytes), &flags);
    let found = list(&found["satellites"]);
    assert!(
        found.len() == 6 && found.iter().all(|it| (number(&it["doppler_hz"]) - 31.5e3).abs() < 5e3)
    );
}

#[test]
fn an_sx3_with_two_or_four_bits_and_mirrored() {
    let scene =
        Scene::new(0.02, "format = 'rf32_le'\nrate_hz = 20.48e6\nif_hz = 5.5e6\ninverted = true");
    let file = |format| scene.write(format, scene.bytes(format));
    file("sx3_4bit");
    let toml = "[[streams]]\nfile = 'sx3_4bit'\nformat = 'sx3_4bit'\nrate = 20.48e6\nif = 5.5e6\ninverted = true";
    scene.assert_same_sky(&[
        (file("sx3"), "--format sx3 --rate 20.48M --if 5.5M --inverted"),
        (scene.write("recording.toml", toml), ""),
    ]);
}

#[test]
fn one_of_an_nt1065_s_four_streams() {
    let scene = Scene::real(53e6, 14.58e6, 0.02);
    let third: Vec<u8> = scene.bytes("nt1065").iter().map(|byte| byte & 0b1100).collect();
    let flags = "--format nt1065 --rate 53M --if 14.58M --stream 3";
    scene.assert_same_sky(&[(scene.write("samples", third), flags)]);
}

#[test]
fn the_textbook_s_and_fgi_s_real_samples_are_recognised_undescribed() {
    for (rate_hz, if_hz) in [(38.192e6, 9.548e6), (26e6, 6.39e6)] {
        let scene = Scene::real(rate_hz, if_hz, 0.06);
        let probe = json("probe", scene.save("ri8"), "");
        let (format, found_rate_hz, found_if_hz, _) = reading(&probe);
        assert_eq!((format, found_rate_hz, found_if_hz), ("ri8", rate_hz, if_hz));
        scene.assert_same_sky(&[(scene.path("samples"), probe["flags"].as_str().unwrap())]);
    }
}

#[test]
fn texbat_s_words_and_pairs_with_q_first() {
    let scene = Scene::complex(25e6, 0.02);
    let swapped = pack(&map_pairs(&scene.values, |[i, q]| [q, i]), "ci8", 20.0);
    scene.assert_same_sky(&[
        (scene.save("ci16_le"), "--format ci16_le --rate 25M"),
        (scene.write("swapped", swapped), "--format ci8 --rate 25M --inverted"),
    ]);
}

#[test]
fn a_scenario_shows_the_same_sky_as_its_recording() {
    let scene = Scene::complex(2e6, 0.02);
    scene.assert_same_sky(&[(scene.path("sky.toml"), "")]);
}

#[test]
fn standard_input_takes_raw_samples_and_a_streamed_wav_file() {
    let scene = Scene::complex(2.048e6, 0.02);
    let raw = "--format cu8 --rate 2.048M";
    let expected = call("acquire", scene.save("cu8"), &format!("{raw} {QUICK}"));
    let pipe = |bytes: Vec<u8>, flags: &str| {
        let flags = format!("acquire - {flags} {QUICK}");
        Finished::of(lockloom().args(flags.split_whitespace()).write_stdin(bytes))
    };
    assert_eq!(pipe(scene.bytes("cu8"), raw).stdout, expected.assert_status(0).stdout);
    let streamed = pipe(wav(2_048_000, u32::MAX, &scene.bytes("ci16_le")), "");
    assert_eq!(streamed.assert_status(0).stdout.lines().count(), 7);
    pipe(Vec::new(), raw).assert_status(2).assert_says("no samples came");
}
