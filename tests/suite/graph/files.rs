//! The files that sinks write.

use super::control;
use crate::authoring::Desk;

const SECOND: &str = "blocks.again = { type = 'pvt-csv', inputs.solutions = 'rows.solutions'";

#[test]
fn every_sink_takes_a_file_and_a_later_run_clears_it_away() {
    let desk = Desk::new();
    let sinks = [
        ("pvt_csv", "pvt.csv"),
        ("channels_csv", "channels.csv"),
        ("events_csv", "events.csv"),
        ("obs_rnx", "obs.rnx"),
        ("nav_rnx", "nav.rnx"),
        ("nmea", "track.nmea"),
        ("kml", "track.kml"),
        ("gpx", "track.gpx"),
    ];
    let changes =
        sinks.map(|(block, file)| format!("blocks.{block}.file = 'my-{file}'\n")).concat();
    let tap = "blocks.t = { type = 'tap', inputs.messages = 'source.ticks', file = 'ticks.csv' }";
    let (usual, moved) =
        (control(&desk), desk.run(&format!("{changes}{SECOND} }}\n{tap}"), &[]).fixed());
    for (_, file) in sinks {
        assert!(moved.text(&format!("my-{file}")) == usual.text(file), "{file}");
        assert_eq!(moved.path(file).exists(), file == "pvt.csv");
    }
    assert_eq!(moved.text("pvt.csv"), usual.text("pvt.csv"));
    assert!(moved.summary()["files"].as_array().unwrap().contains(&"ticks.csv".into()));

    let folder = moved.path("");
    desk.call(&["run", "drive.toml", "--duration", "0.1", "-o", folder.to_str().unwrap()]);
    assert!(moved.path("track.kml").exists() && !moved.path("my-track.kml").exists());
    assert!(!moved.path("ticks.csv").exists());
}

#[test]
fn a_clash_is_refused_with_its_line_before_anything_is_written() {
    let desk = Desk::new();
    let tap = |name| format!("{name} = {{ type = 'tap', inputs.messages = 'source.ticks' }}");
    for (changes, cause) in [
        (format!("{SECOND} }}"), "`again` would write `pvt.csv`, and so would `pvt_csv`"),
        (
            format!("{SECOND}, file = 'Track.KML' }}"),
            "and so would `kml`; give `again` another `file`",
        ),
        (format!("{SECOND}, plugin = 'test-blocks' }}"), "and so would `pvt_csv`"),
        (format!("blocks = {{ {}, {} }}", tap("a"), tap("tap-a")), "`tap-a.csv`, and so would `a`"),
        ("blocks.kml.file = 'summary.json'".into(), "which the run writes itself"),
        ("blocks.kml.file = 'pipeline.toml.partial'".into(), "which the run writes itself"),
        ("blocks.kml.file = '../track.kml'".into(), "not a plain name"),
        ("blocks.kml.file = 'maps/track.kml'".into(), "not a plain name"),
        ("blocks.kml.file = ''".into(), "not a plain name"),
    ] {
        let refused = desk.run(&changes, &[]);
        refused.assert_status(2).assert_says("mine.toml:2: ").assert_says(cause);
        assert_eq!(std::fs::read_dir(refused.path("")).unwrap().count(), 0);
        desk.call(&["check", "mine.toml"]).assert_status(2).assert_says(cause);
    }
}

#[test]
fn a_sink_replaces_neither_an_input_nor_a_strangers_file_but_does_its_own() {
    let desk = Desk::new();
    let (scenario, notes) = (desk.path("drive.toml"), desk.write("notes.txt", "mine"));
    let before = std::fs::read(&scenario).unwrap();
    let run = |file: &str| {
        let set = format!("pvt_csv.file={file}");
        desk.call(&["run", "drive.toml", "--duration", "0.1", "--set", &set, "-o", "."])
    };
    run("drive.toml").assert_status(2).assert_says("is an input of this run");
    run("notes.txt").assert_status(2).assert_says("is not the result of an earlier run");
    assert_eq!(std::fs::read(scenario).unwrap(), before);
    assert_eq!(std::fs::read(notes).unwrap(), b"mine");
    assert!(!desk.path("pipeline.toml").exists());
    run("fixes.csv").assert_status(1);
    run("fixes.csv").assert_status(1).assert_says("in place of the earlier ones");
}
