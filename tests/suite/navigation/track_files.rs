//! `track.nmea`, `track.kml` and `track.gpx`, as other programs read them.

use lockloom_gnss::GpsTime;

use super::{outside, simulated};
use crate::support::{Results, Table, run};

/// A drive south of the equator, with a stretch of coasting.
fn drive(flags: &[&str]) -> Results {
    let scenario = [
        "--level=correlators",
        "--duration=50",
        "--set=scenario.place=[-10.9999, -5.0083, 30]",
        "--set=scenario.events.tunnel={ from_s = 44, to_s = 46, blocked = true }",
        "--set=kml.name=\"<b>R&D</b> ]]> \\u0007\"",
        "--set=gpx.name=\"<b>R&D</b> ]]> \\u0007\"",
    ];
    run("open-sky", &[&scenario, flags].concat()).fixed()
}

#[test]
#[ignore = "needs GPSBabel"]
fn gpsbabel_reads_each_track_back_to_the_same_places() {
    let results = drive(&[]);
    let pvt = results.pvt();
    assert!(pvt.with("status", "coast").count() > 5);
    for format in ["nmea", "kml", "gpx"] {
        let (input, output) = (results.path(&format!("track.{format}")), results.path("babel.csv"));
        outside(
            "gpsbabel",
            &[&"-t", &"-i", &format, &"-f", &input, &"-o", &"unicsv,utc=0", &"-F", &output],
        );
        let read = Table::read(output);
        let mut points = read.rows().peekable();
        for row in pvt.rows().filter(|row| format != "nmea" || row.text("status") == "fix") {
            let is_there = |point: &crate::support::Row| {
                let apart = |ours, theirs| (row.number(ours) - point.number(theirs)).abs();
                apart("lat_deg", "Latitude").max(apart("lon_deg", "Longitude")) < 6e-7
                    && apart("height_msl_m", "Altitude") < 0.06
            };
            let point = points.find(is_there).unwrap_or_else(|| panic!("{format} lacks {row:?}"));
            if format != "kml" {
                let utc = format!("{} {}", point.text("Date"), point.text("Time"));
                assert_same_time(&utc, row.text("utc"));
            }
        }
    }
}

#[test]
fn nmea_is_streamed_and_an_independent_parser_reads_the_same_places() {
    let results = drive(&["--nmea", "-"]);
    assert_eq!(results.stdout, results.text("track.nmea"));
    let (pvt, mut reader) = (results.pvt(), nmea::Nmea::default());
    let mut rows = pvt.rows();
    for line in results.stdout.lines() {
        if reader.parse(line).unwrap() != nmea::SentenceType::RMC {
            continue;
        }
        let row = rows.next().unwrap();
        assert!((reader.latitude.unwrap() - row.number("lat_deg")).abs() < 2e-8);
        assert!((reader.longitude.unwrap() - row.number("lon_deg")).abs() < 2e-8);
        let utc = format!("{}T{}", reader.fix_date.unwrap(), reader.fix_time.unwrap());
        assert_same_time(&utc, row.text("utc"));
        assert_eq!(reader.fix_type.unwrap().is_valid(), row.text("status") == "fix");
    }
    assert!(rows.next().is_none() && reader.satellites().len() >= 10);
    assert!(reader.hdop.is_some_and(|hdop| (0.4..2.0).contains(&hdop)));
    assert!(results.text("track.kml").contains("<name>&lt;b&gt;R&amp;D&lt;/b&gt; ]]&gt; </name>"));
}

#[test]
fn a_run_with_no_fix_leaves_empty_but_whole_files() {
    let results = simulated(&["duration_s=2"], &[]);
    results.assert_status(1);
    assert_eq!(results.text("track.nmea"), "");
    assert_whole(&results);
}

#[cfg(unix)]
#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs a `ulimit -f` in blocks of 512 bytes")]
fn a_full_disk_leaves_whole_files() {
    let mut command = assert_cmd::Command::new("sh");
    command.args([
        "-c",
        "trap '' XFSZ; ulimit -f 80; exec \"$@\"",
        "sh",
        env!("CARGO_BIN_EXE_lockloom"),
    ]);
    command.args(["run", "open-sky", "--level=correlators"]);
    command.args(
        ["pvt_csv", "channels_csv", "nmea"].map(|name| format!("--set={name}.enabled=false")),
    );
    let results = Results::of(&mut command);
    results.assert_status(2).assert_says("cannot write");
    assert!(results.text("track.gpx").matches("</trkpt>").count() > 50);
    assert_whole(&results);
}

/// To within NMEA's two decimals.
#[track_caller]
fn assert_same_time(a: &str, b: &str) {
    let gps = |utc: &str| GpsTime::from_utc(utc.parse().unwrap());
    assert!((gps(a) - gps(b)).abs() < 0.006, "{a} is not {b}");
}

#[track_caller]
fn assert_whole(results: &Results) {
    for (name, tags) in [
        ("track.gpx", ["gpx", "trkseg", "trkpt"]),
        ("track.kml", ["kml", "Placemark", "coordinates"]),
    ] {
        let text = results.text(name);
        assert!(text.ends_with(&format!("</{}>\n", tags[0])));
        for tag in tags {
            assert_eq!(
                text.matches(&format!("<{tag}")).count(),
                text.matches(&format!("</{tag}>")).count()
            );
        }
    }
    let text = results.text("obs.rnx");
    let (_, body) = text.split_once("END OF HEADER       \n").unwrap();
    for epoch in body.split('>').skip(1) {
        assert_eq!(epoch[31..34].trim().parse(), Ok(epoch.lines().count() - 1));
        assert!(epoch.lines().skip(1).all(|line| line.len() == 67));
    }
}
