//! Galileo's code tables: importing them, and doing without.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use tempfile::TempDir;
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::support::{Finished, data, lockloom};

const ADVICE: &str = "lockloom codes import";
const SKY: &str = "duration_s = 0.3
satellites = { gps = 2, glonass = 0, galileo = 2 }
front_end.centers_hz = [1575.42e6]";

/// A user with a store of their own.
struct User(TempDir);

impl User {
    fn new() -> Self {
        let user = Self(TempDir::new().unwrap());
        user.write("sky.toml", SKY);
        user
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    fn run(&self, arguments: &str) -> Finished {
        self.run_with("", arguments)
    }

    fn run_with(&self, tables: &str, arguments: &str) -> Finished {
        let mut command = lockloom();
        command.env("XDG_DATA_HOME", self.path("data")).env("LOCKLOOM_GALILEO_CODES", tables);
        Finished::of(command.current_dir(&self.0).args(arguments.split(' ')))
    }

    #[track_caller]
    fn assert_has_tables(&self) {
        for name in ["e1b.txt", "e1c.txt"] {
            let stored = self.path("data/lockloom/galileo-codes").join(name);
            assert_eq!(codes(stored), codes(data("galileo-codes").join(name)));
        }
    }
}

fn codes(file: PathBuf) -> Vec<String> {
    fs::read_to_string(file).unwrap().lines().skip(1).map(|line| line[3..].to_owned()).collect()
}

fn advices(finished: &Finished) -> usize {
    finished.stderr.lines().filter(|line| line.contains(ADVICE)).count()
}

#[test]
fn without_tables_a_recording_goes_without_galileo_and_a_simulation_takes_stand_ins() {
    let user = User::new();
    assert_eq!(advices(user.run("simulate sky.toml -o sky").assert_says("stand-in")), 1);
    assert_eq!(advices(user.run("run sky.toml -o out").assert_says("stand-in")), 1);
    assert_eq!(advices(&user.run("simulate sky.toml -o gps --set satellites.galileo=0")), 0);

    let run = |flags: &str| user.run(&format!("run sky/recording.sdrx -o out {flags}"));
    assert_eq!(advices(run("--exclude beidou").assert_status(1).assert_says("left out")), 1);
    assert_eq!(advices(run("--systems gps").assert_status(1)), 0);
    run("--systems galileo").assert_status(2).assert_says(ADVICE);
    let found = user.run("acquire sky/recording.sdrx --systems gps,galileo");
    assert!(!found.assert_status(0).assert_says(ADVICE).stdout.contains("\nE"));
}

#[test]
fn wrong_tables_are_refused_and_nothing_is_stored() {
    let user = User::new();
    user.write("tables/e1b.txt", format!("01 {}", "5A".repeat(512)));
    user.write("broken.pdf", "%PDF-1.7\nstream\n\x78\u{9c}junk");
    for (folder, words) in [("nowhere", "cannot read"), ("tables", "0 of E1-B's 50")] {
        let finished = user.run_with(folder, "simulate sky.toml -o sky");
        finished.assert_status(2).assert_says("LOCKLOOM_GALILEO_CODES").assert_says(words);
    }
    user.run("codes import tables broken.pdf").assert_status(2).assert_says("stored nothing");
    user.run("codes import nothing.txt").assert_status(2).assert_says("cannot read nothing.txt");
    assert!(!user.path("data").exists());
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn tables_are_found_in_attachments_archives_and_sources() {
    let tables = ["e1b.txt", "e1c.txt"].map(|name| codes(data("galileo-codes").join(name)));
    let attachment = |index: usize| {
        let line = |(prn, code)| format!("E1{}__Code_No_{prn:02};{code}\r\n", ["B", "C"][index]);
        (1..).zip(&tables[index]).map(line).collect::<String>()
    };
    let mut pdf = b"%PDF-1.7\n".to_vec();
    for index in [1, 0] {
        pdf.extend(b"9 0 obj\n<</Type/EmbeddedFile/Filter/FlateDecode>>stream\r\n");
        let mut deflated = ZlibEncoder::new(&mut pdf, Compression::default());
        deflated.write_all(attachment(index).as_bytes()).unwrap();
        deflated.finish().unwrap().extend(b"\r\nendstream\nendobj\n");
    }
    let mut zip = ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file("icd.pdf", SimpleFileOptions::default()).unwrap();
    zip.write_all(&pdf).unwrap();
    let literal = |code: &String| {
        let lines = code.as_bytes().chunks(70).map(|it| format!("  \"{}\"", it.escape_ascii()));
        lines.collect::<Vec<_>>().join("\n").to_lowercase() + ",\n"
    };
    let source: String = tables.iter().flatten().rev().map(literal).collect();
    let zip = zip.finish().unwrap().into_inner();
    for (name, content) in [("icd.pdf", pdf), ("icd.zip", zip), ("src/lib/codes.c", source.into())]
    {
        let user = User::new();
        user.write(name, content);
        user.run(&format!("codes import {}", name.split('/').next().unwrap())).assert_status(0);
        user.assert_has_tables();
    }

    let user = User::new();
    user.write("b.txt", attachment(0));
    user.write("c.txt", attachment(1));
    user.write("wrong.txt", attachment(1).replacen(&tables[1][6][..8], "00000000", 1));
    user.run("codes import wrong.txt").assert_status(2).assert_says("49 of E1-C's");
    user.run("codes import b.txt").assert_status(1).assert_says("also needs those of E1-C");
    user.run("simulate sky.toml -o sky").assert_says("stand-in");
    user.run("codes import c.txt").assert_status(0);
    user.assert_has_tables();
    assert_eq!(advices(user.run("simulate sky.toml -o sky").assert_status(0)), 0);
    user.run("acquire sky/recording.sdrx --systems galileo").assert_status(0).assert_says("\nE34");

    user.write("data/lockloom/galileo-codes/e1c.txt", fs::read(user.path("wrong.txt")).unwrap());
    user.run("acquire sky/recording.sdrx").assert_status(2).assert_says("PRN 7");
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA and gnss-sdr"]
fn tables_are_found_in_an_installed_gnss_sdr() {
    let folders = std::env::var_os("PATH").unwrap();
    let mut programs = std::env::split_paths(&folders).map(|folder| folder.join("gnss-sdr"));
    let (user, program) = (User::new(), programs.find(|it| it.is_file()).unwrap());
    user.run(&format!("codes import {}", program.display())).assert_status(0);
    user.assert_has_tables();
}
