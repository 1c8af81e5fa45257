//! What is peculiar to the programs that write recordings.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::layouts::wav;
use super::scene::{QUICK, Scene};
use super::*;
use crate::support::{Results, bench_text};

/// Runs the program with these writes on its standard input, and a pause after each.
fn piped(arguments: &[&str], writes: &[&[u8]]) -> Finished {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lockloom"));
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    for bytes in writes {
        // It may have read enough, and gone.
        let _ = pipe.write_all(bytes);
        std::thread::sleep(Duration::from_millis(200));
    }
    drop(pipe);
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_wav_header_may_come_down_a_pipe_in_pieces_and_be_longer_than_the_pipe() {
    let scene = Scene::complex(2.048e6, 0.02);
    let plain = wav(2_048_000, u32::MAX, &scene.bytes("ci16_le"));
    let expected = call("acquire", scene.write("a.wav", &plain), QUICK);
    let junk = [b"JUNK", &100_000u32.to_le_bytes()[..], &[0; 100_000]].concat();
    let arguments: Vec<_> = ["acquire", "-"].into_iter().chain(QUICK.split(' ')).collect();
    for writes in [
        &[&plain[..2], &plain[2..10], &plain[10..30], &plain[30..]][..],
        &[&plain[..12], &junk, &plain[12..]],
    ] {
        let found = piped(&arguments, writes);
        assert_eq!(found.assert_status(0).stdout, expected.assert_status(0).stdout);
    }
    piped(&arguments, &[&plain[..30]]).assert_status(2).assert_says("cut short");
}

#[test]
fn a_piped_wav_file_runs_past_a_stale_size_but_not_into_a_last_chunk() {
    let samples = Scene::complex(2.048e6, 0.02).bytes("ci16_le");
    let list = [b"LIST", &8000u32.to_le_bytes()[..], &[0; 8000]].concat();
    for (size, after) in [(4000, &[][..]), (samples.len(), &list)] {
        let mut bytes = [&wav(2_048_000, size as u32, &samples), after].concat();
        bytes[4..8].copy_from_slice(&((36 + size + after.len()) as u32).to_le_bytes());
        let results = Results::of(lockloom().args(["run", "-"]).write_stdin(bytes));
        assert_eq!(results.summary()["duration_s"], 0.02, "{}", results.stderr);
    }
}

#[test]
fn the_manual_s_setting_gives_the_height_of_a_sky_with_no_troposphere() {
    let manual = include_str!("../../../docs/recordings.md");
    let row = manual.lines().find(|line| line.starts_with("| gps-sdr-sim")).unwrap();
    let setting = row.split('`').find(|words| words.starts_with("--set")).unwrap();
    let vertical_m = |flags| {
        let scenario = "extends = 'open-sky'\nduration_s = 50\ntroposphere = false";
        bench_text(scenario, &format!("--systems gps --score-from 35 {flags}"))
            .score("vertical_m/rms")
    };
    let (without_m, with_m) = (vertical_m(""), vertical_m(setting));
    assert!(
        without_m > 10.0 * with_m && with_m < 0.5,
        "{without_m} m without, and {with_m} m with"
    );
}
