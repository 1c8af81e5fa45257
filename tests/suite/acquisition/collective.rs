//! Fixes from all satellites' correlations together.

use lockloom::{Input, Run, Summary, System};
use lockloom_gnss::frames::Geodetic;
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::{Results, data, run};

fn simulated(flags: &str) -> Results {
    let common = "--duration 0.04 --set scenario.horizon_loss_db=0 --set scenario.speed_mps=15";
    run("open-sky", &format!("{common} {flags}").split_whitespace().collect::<Vec<_>>())
}

#[test]
fn signals_that_no_search_finds_give_a_fix_together() {
    let results =
        simulated("--set scenario.cn0_dbhz=29 --set scenario.assistance.time_error_s=8").fixed();
    results.assert_says("detected together");
    assert!(results.events().with("event", "acquired").count() < 4);
    assert!(results.score("horizontal_m/rms") < 80.0 && results.score("within_3_sigma") == 1.0);
}

#[test]
fn a_strong_sky_gives_no_fix_under_hints_for_another_place_or_time() {
    for key in ["place_error_m=400e3", "place_error_m=-900e3", "time_error_s=1800"] {
        simulated(&format!("--set scenario.assistance.{key}"))
            .assert_status(1)
            .assert_says("no coarse-time fix");
    }
}

const FOLDED: [&str; 6] = ["--format", "ri1_lsb", "--rate", "4.092M", "--if", "4.092M"];
const OXFORD: [f64; 2] = [51.75, -1.25];

fn snapshots() -> Vec<Value> {
    let text = std::fs::read_to_string(data("snappergps-oxford/expected.json")).unwrap();
    serde_json::from_value(serde_json::from_str::<Value>(&text).unwrap()["snapshots"].take())
        .unwrap()
}

fn file(snapshot: &Value) -> std::path::PathBuf {
    data("snappergps-oxford").join(snapshot["file"].as_str().unwrap())
}

fn tag_run(file: std::path::PathBuf, utc: &str, [lat_deg, lon_deg]: [f64; 2]) -> Run<'static> {
    let mut input = Input::raw(file, "ri1_lsb", 4.092e6).unwrap();
    input.if_hz = Some(4.092e6);
    Run::new(input)
        .nav(data("snappergps-oxford/nav.rnx"))
        .time(utc)
        .near(lat_deg, lon_deg, 100.0)
        .threads(1)
}

/// The median and the 95th percentile of the horizontal errors, of which there must be enough.
fn errors_m(with: impl Fn(Run<'static>) -> Run<'static>, every: usize) -> [f64; 2] {
    let snapshots: Vec<_> = snapshots().into_iter().step_by(every).collect();
    let error_m = |snapshot: &Value| {
        let run = tag_run(file(snapshot), snapshot["utc"].as_str().unwrap(), OXFORD);
        let fix = with(run).execute().unwrap().last_fix?;
        let [lat_deg, lon_deg] = [0, 1].map(|it| snapshot["truth_llh"][it].as_f64().unwrap());
        let level = |lat_deg, lon_deg| Geodetic::from_degrees(lat_deg, lon_deg, 0.0).to_ecef();
        Some((level(fix.lat_deg, fix.lon_deg) - level(lat_deg, lon_deg)).norm())
    };
    let mut errors_m: Vec<_> = snapshots.iter().filter_map(error_m).collect();
    errors_m.sort_by(f64::total_cmp);
    assert!(errors_m.len() * 100 >= 98 * snapshots.len(), "{} fixes", errors_m.len());
    [50, 95].map(|percent| errors_m[errors_m.len() * percent / 100])
}

#[test]
#[ignore = "needs the outside data"]
fn a_wildlife_tags_snapshots_are_fixed_within_10_m() {
    let ([median_m, p95_m], [gps_median_m, gps_p95_m]) =
        (errors_m(|run| run, 3), errors_m(|run| run.system(System::GPS), 1));
    println!(
        "{median_m:.1} and {p95_m:.1} m; with GPS alone, {gps_median_m:.1} and {gps_p95_m:.1} m"
    );
    assert!(median_m < 10.0 && p95_m < 25.0 && gps_median_m < 17.0 && gps_p95_m < 60.0);
}

#[test]
#[ignore = "needs the outside data"]
fn folded_samples_leave_the_velocity_empty_and_say_what_they_need() {
    let (file, nav) = (file(&snapshots()[0]), data("snappergps-oxford/nav.rnx"));
    let hints = [
        "--nav",
        nav.to_str().unwrap(),
        "--time",
        "2021-11-22T12:40:00Z",
        "--near",
        "51.75,-1.25,100",
    ];
    let pvt = run(&file, &[FOLDED, hints].concat()).fixed().pvt();
    let [row] = &pvt.rows().collect::<Vec<_>>()[..] else { panic!("not one row") };
    assert_eq!(["vx_mps", "vy_mps", "vz_mps"].map(|name| row.text(name)), [""; 3]);
    run(&file, &FOLDED)
        .assert_status(1)
        .assert_says("only a coarse-time fix")
        .assert_says("--near");
}

#[test]
#[ignore = "needs the outside data"]
fn noise_and_hints_for_another_place_or_time_give_no_fix() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), ChaCha8Rng::seed_from_u64(1));
    let fails =
        |run: Run| matches!(run.execute().unwrap(), Summary { fixes: 0, failure: None, .. });
    for (index, snapshot) in snapshots().iter().enumerate().step_by(30) {
        let (utc, away_deg) = (snapshot["utc"].as_str().unwrap(), 2.0 + index as f64 / 20.0);
        let (noise, mut bytes) = (folder.path().join("noise.bin"), [0; 6138]);
        random.fill_bytes(&mut bytes);
        std::fs::write(&noise, bytes).unwrap();
        assert!(fails(tag_run(noise, utc, OXFORD)));
        assert!(fails(tag_run(file(snapshot), utc, [OXFORD[0] - away_deg, OXFORD[1]])));
        assert!(fails(tag_run(file(snapshot), &utc.replace("T12:4", "T12:5"), OXFORD)));
    }
}
