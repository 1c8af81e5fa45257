//! Every packing and line end, from a file or a pipe.

use std::io::{Cursor, Write};

use super::*;
use crate::support::{Finished, bench_text, data, run};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn forms(text: &str) -> [Vec<u8>; 6] {
    let bytes = text.as_bytes();
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("file", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(bytes).unwrap();
    [
        bytes.into(),
        text.replace('\n', "\r").into(),
        [gzip(bytes), vec![0; 1024]].concat(),
        oxiarc_lzw::z::compress(bytes, 16).unwrap(),
        bzip2(bytes),
        archive.finish().unwrap().into_inner(),
    ]
}

#[test]
fn every_form_gives_the_same_fixes_from_a_file_or_from_standard_input() {
    let copies = Copies::new();
    for (observations, navigation) in forms(&SOUND.text).into_iter().zip(forms(&SOUND.navigation)) {
        copies.write("obs", &observations);
        copies.write("nav", &navigation);
        assert_as_sound(copies.run("obs --nav nav", ""));
        assert_as_sound(copies.run("- --nav nav", observations));
        assert_as_sound(copies.run("obs --nav -", navigation));
    }
}

#[cfg(unix)]
#[test]
fn named_pipes_serve_as_files() {
    let copies = Copies::new();
    copies.write("obs", bzip2(SOUND.text.as_bytes()));
    let script = r#"cat obs | { cat nav | "$0" run /dev/fd/3 --nav /dev/fd/0 "$@"; } 3<&0"#;
    let mut command = assert_cmd::Command::new("sh");
    command.current_dir(&copies.0).args(["-c", script, env!("CARGO_BIN_EXE_lockloom")]);
    assert_as_sound(Results::of(&mut command));
}

#[test]
fn several_files_are_one_recording() {
    let (copies, (header, epochs)) = (Copies::new(), parts());
    copies.write("a", header.clone() + &epochs[..10].concat());
    copies.write("b", gzip((header + &epochs[10..].concat()).as_bytes()));
    assert_as_sound(copies.run("a b --nav nav", ""));
    copies.run("b a --nav nav", "").assert_says("a: skipped 10 epochs in all");
}

#[test]
fn a_small_archive_of_one_endless_line_is_refused() {
    let (copies, member) = (Copies::new(), bzip2(&vec![b'x'; 20_000_000]));
    for (name, start) in [("obs", parts().0), ("nav", SOUND.navigation.clone())] {
        // Unpacked, this is 100 GB.
        copies.write("bomb", [bzip2(start.as_bytes()), member.repeat(5000)].concat());
        let arguments = "obs --nav nav".replace(&format!(" {name}"), " bomb");
        let arguments = arguments.replace(&format!("{name} --"), "bomb --");
        copies.run(&arguments, "").assert_status(2).assert_says("longer than the limit of 16 MiB");
    }
}

#[test]
fn the_marker_type_says_whether_the_antenna_has_moved() {
    let marker_type = |text: &str| {
        text.lines().find(|line| line.contains("MARKER TYPE")).unwrap()[..20].trim().to_owned()
    };
    assert_eq!(marker_type(&SOUND.text), "NON_GEODETIC");
    for (keys, flags, expected) in [
        ("speed_mps = 15", "", "GROUND_CRAFT"),
        ("speed_mps = 200", "", "AIRBORNE"),
        ("speed_mps = 15", "--set obs_rnx.marker_type=water_craft", "WATER_CRAFT"),
    ] {
        let results = bench_text(&format!("duration_s = 50\n{keys}"), flags).fixed();
        assert_eq!(marker_type(&results.text("obs.rnx")), expected);
    }
}

/// The files are compressed by the program of the format's author.
#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA and rnx2crx"]
fn hatanaka_files_of_both_versions_give_the_fixes_of_their_plain_forms() {
    let copies = Copies::new();
    let (version_3, nav) = (data("station-esbjerg/obs.rnx"), data("station-esbjerg/nav.rnx"));
    let limited = |program: &str| {
        let mut command = assert_cmd::Command::new("timeout");
        command.current_dir(&copies.0).args(["60", "prlimit", "--as=2000000000", program]);
        command
    };
    let convert = ["-r", "rinex", "-v", "2.11", "-od", "-os", "-o", "version-2"];
    Finished::of(limited("convbin").args(convert).arg(&version_3)).assert_status(0);
    for plain in [version_3, copies.0.path().join("version-2")] {
        let compact = Finished::of(limited("rnx2crx").pipe_stdin(&plain).unwrap());
        compact.assert_status(0).assert_says("COMPACT RINEX FORMAT");
        let compact = copies.write("compact", gzip(compact.stdout.as_bytes()));
        let [plain, compact] =
            [plain, compact].map(|path| run(path, &["--nav", nav.to_str().unwrap()]).fixed());
        assert!(plain.text("pvt.csv") == compact.text("pvt.csv"));
        assert!(Observations::esbjerg().accuracy(&compact, 0.0..).fix_errors_m[2] < 5.0);
    }
}
