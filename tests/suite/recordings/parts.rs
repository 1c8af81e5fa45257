//! A recording that is given as several files.

use std::fs;
use std::path::{Path, PathBuf};

use super::layouts::wav;
use super::scene::{QUICK, START, Scene};
use super::*;
use crate::support::{Results, bench};

const RAW: &str = "--format ci16_le --rate 2.048M";

fn call_with(command: &str, inputs: &[PathBuf], flags: &str) -> assert_cmd::Command {
    let mut program = lockloom();
    program.arg(command).args(inputs).args(flags.split_whitespace());
    program
}

fn assisted(scene: &Scene, inputs: &[PathBuf], flags: &str) -> Results {
    let mut run = call_with("run", inputs, &format!("{flags} --time {START} --near 32.7,-85.4,0"));
    Results::of(run.arg("--nav").arg(scene.path("nav.rnx"))).fixed()
}

fn rerun(earlier: &Results, inputs: &[PathBuf]) -> Results {
    Results::of(call_with("run", inputs, "-p").arg(earlier.path("pipeline.toml"))).fixed()
}

#[test]
fn raw_and_wav_parts_give_the_results_of_the_whole_and_the_saved_pipeline_repeats_them() {
    let scene = Scene::complex(2.048e6, 0.15);
    let (whole, bytes) = ([scene.save("ci16_le")], scene.bytes("ci16_le"));
    // The first is too short to search, and each cut falls inside a sample.
    let cuts = [&bytes[..1001], &bytes[1001..50_003], &bytes[50_003..]];
    let raw: Vec<_> =
        ["z", "y", "x"].iter().zip(cuts).map(|(to, it)| scene.write(to, it)).collect();
    let with_header = |(n, part): (usize, &[u8])| {
        scene.write(&format!("{n}.wav"), wav(2_048_000, part.len() as u32, part))
    };
    let wavs: Vec<_> = bytes.chunks(500_000).enumerate().map(with_header).collect();

    let expected = assisted(&scene, &whole, RAW);
    let joined = assisted(&scene, &raw, RAW);
    for results in [&joined, &assisted(&scene, &wavs, ""), &rerun(&joined, &[])] {
        for name in ["pvt.csv", "channels.csv"] {
            assert!(results.text(name) == expected.text(name), "{name}: {}", results.stderr);
        }
    }
    // Another INPUT replaces all of the saved files.
    assert_eq!(rerun(&joined, &whole).text("pipeline.toml"), expected.text("pipeline.toml"));

    for (command, flags) in [("acquire", format!("{RAW} {QUICK}")), ("probe", RAW.into())] {
        let [of_whole, of_parts] = [&whole[..], &raw].map(|inputs| {
            let finished = Finished::of(call_with(command, inputs, &flags).arg("--json"));
            serde_json::from_str::<Value>(&finished.assert_status(0).stdout).unwrap()
        });
        assert_eq!(list(&of_parts["satellites"]).len(), 6, "{command}");
        assert_eq!(of_parts, of_whole, "{command}");
    }
}

#[test]
fn files_that_are_not_one_recording_are_refused_and_no_part_is_overwritten() {
    let earlier = bench("open-sky", "--duration 25").fixed();
    let file = |name: &str, content: Vec<u8>| {
        fs::write(earlier.path(name), content).unwrap();
        earlier.path(name)
    };
    let first = file("first.wav", wav(2_048_000, 400, &[1; 400]));
    let faster = file("faster.wav", wav(4_000_000, 400, &[1; 400]));
    let [observations, navigation] = ["obs.rnx", "nav.rnx"].map(|name| earlier.path(name));
    let folder = first.parent().unwrap();
    let refusals: [(&Path, &Path, &str); 6] = [
        (&first, &faster, "it has a rate of 4 MHz, not 2.048 MHz"),
        (&first, &folder.join(".").join("first.wav"), "given twice"),
        (&first, &observations, "several files as INPUT are one recording"),
        (&first, &navigation, "give it with --nav"),
        (&first, folder, "the folder for results goes after -o"),
        (Path::new("open-sky"), &first, "is a scenario, which is a whole INPUT"),
    ];
    for (first, next, words) in refusals {
        Results::of(lockloom().arg("run").args([first, next])).assert_status(2).assert_says(words);
    }

    let samples = wav(2_048_000, 400, &[2; 400]);
    let in_the_way = file("track.nmea", samples.clone());
    Finished::of(call_with("run", &[first.clone(), in_the_way.clone()], "-o").arg(folder))
        .assert_status(2)
        .assert_says("track.nmea is an input of this run");
    assert_eq!(fs::read(in_the_way).unwrap(), samples);
}
