//! Each task, through its builder.

use std::sync::Mutex;

use lockloom::compare::Progress;
use lockloom::sdk::messages::{Solution, Tick};
use lockloom::{Acquire, Catalog, Compare, Input, Level, Probe, Run, Simulate, System};

use crate::authoring::Desk;
use crate::support::Table;

#[test]
fn a_simulated_recording_is_acquired_probed_without_its_metadata_and_run() {
    let desk = Desk::new();
    let mut shares = Vec::new();
    let simulate = Simulate::new("open-sky").duration_s(0.3).set("front_end.format=ci8");
    let files = simulate.execute_with(desk.path("sky"), |share| shares.push(share)).unwrap();
    assert!(shares.is_sorted() && shares.last() == Some(&1.0));
    let sky = simulate.describe(false).unwrap();
    let is_in_sky = |sat: &str| sky.contains(&format!("# {sat}: elevation"));

    let acquired = Acquire::new(&files.recording).system(System::GPS).execute().unwrap();
    let sats: Vec<_> = acquired.satellites.iter().map(|it| &it.sat[..]).collect();
    assert!(sats.len() >= 6 && sats.iter().all(|sat| is_in_sky(sat)), "{acquired}");

    let bare = desk.path("unknown.bin");
    std::fs::copy(desk.path("sky/gps.ci8"), &bare).unwrap();
    let probed = Probe::new(&bare).execute().unwrap();
    let input = probed.input().unwrap_or_else(|| panic!("{probed}"));
    let rate_hz = sky.parse::<toml::Table>().unwrap()["front_end"]["rate_hz"].as_float().unwrap();
    assert_eq!(input, Input::raw(&bare, "ci8", rate_hz).unwrap());

    let summary = Run::new(input).execute().unwrap();
    let tracked: Vec<_> = summary.satellites.iter().map(|it| &it.sat[..]).collect();
    assert!(sats.iter().all(|sat| tracked.contains(sat)), "{summary}");
}

#[test]
fn a_watcher_sees_what_the_file_gets_and_a_wrong_one_spares_the_earlier_results() {
    let desk = Desk::new();
    let run = Run::new(desk.path("drive.toml")).level(Level::Correlators).output(desk.path("out"));
    let mut rows = Vec::new();
    run.clone()
        .watch("rows.solutions", |new: &[Solution]| rows.extend_from_slice(new))
        .execute()
        .unwrap();

    for (port, cause) in [
        ("rows.solution", "did you mean `rows.solutions`?"),
        ("rows.solutions", "carries Solution, not Tick"),
    ] {
        let error = run.clone().watch(port, |_: &[Tick]| {}).execute().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    let pvt = Table::read(desk.path("out/pvt.csv"));
    assert!(rows.len() > 50 && rows.len() == pvt.rows().count());
    assert!(
        rows.iter()
            .zip(pvt.rows())
            .all(|(it, row)| (it.position_m[0] - row.number("x_m")).abs() < 1e-3)
    );
}

#[test]
fn an_experiment_takes_a_programs_own_pipeline_and_gives_its_runs() {
    let desk = Desk::new();
    let mut registry = lockloom::Registry::default();
    registry.add_pipeline("mine", "extends = 'scalar'\nblocks.measurements.mask_deg = 89");
    assert!(Catalog::default().open("mine").is_err());
    let file = desk.write("trial.toml", "inputs = ['drive.toml']\npipelines = ['vector', 'mine']");
    let compare = Compare::new(file.to_str().unwrap()).registry(&registry).first_seed(7);
    assert_eq!(compare.check().unwrap(), 2);

    let told = Mutex::new(Vec::new());
    let listener = |progress: Progress| told.lock().unwrap().push(format!("{progress:?}"));
    compare.execute_one(desk.path("out"), 2, |_| {}).unwrap();
    let compared = compare.execute_with(desk.path("out"), listener).unwrap();
    assert_eq!(*told.lock().unwrap(), ["Started { runs: 2, done: 1 }", "RunEnded"]);
    let [vector, mine] = &compared.runs[..] else { panic!("{compared}") };
    assert_eq!((&mine.labels[..], mine.seed), (&["drive".to_owned(), "mine".into()][..], Some(7)));
    assert!(vector.score.as_ref().unwrap().horizontal_m.unwrap().rms < 3.0, "{compared}");
    assert!(mine.first_fix_s.is_none() && mine.reason.is_some(), "{compared}");
}
