//! `obs.rnx` and `nav.rnx`, as RTKLIB reads them.

use std::collections::BTreeMap;

use lockloom_formats::rinex::read_navigation;
use lockloom_formats::rinex_observations::Reader;
use lockloom_formats::text::truth;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{GpsTime, Vec3};

use super::{outside, simulated};
use crate::support::{Drive, Results, data};

const OPTIONS: &str = "pos1-posmode=single\npos1-navsys=5\npos1-ionoopt=brdc\npos1-tropopt=saas\n\
                       pos1-elmask=10\nout-solformat=xyz\nout-timesys=gpst\nout-timeform=tow\n";

/// Asserts that RTKLIB follows the drive from 35 s to its end, with so many satellites.
#[track_caller]
fn assert_rtklib_follows(results: &Results, satellites: f64) {
    let [options, output, obs, nav] =
        ["options", "rtklib.pos", "obs.rnx", "nav.rnx"].map(|it| results.path(it));
    std::fs::write(&options, OPTIONS).unwrap();
    outside("rnx2rtkp", &[&"-k", &options, &"-o", &output, &obs, &nav]);

    let truth = truth::read(&Drive::truth()).unwrap();
    let (mut squares_m2, mut epochs, mut late_epochs) = (0.0, 0.0, 0);
    for line in results.text("rtklib.pos").lines().filter(|line| !line.starts_with('%')) {
        let x: Vec<f64> = line.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let t_s = GpsTime::new(x[0] as i64, x[1]) - truth[0].time;
        let nearest = truth[(t_s * 50.0).round() as usize];
        let true_m = nearest.position_m
            + nearest.velocity_mps.unwrap() * (t_s - (nearest.time - truth[0].time));
        let error_m =
            Geodetic::from_ecef(true_m).enu_from_ecef() * (Vec3::from_row_slice(&x[2..5]) - true_m);
        (squares_m2, epochs) = (squares_m2 + error_m.xy().norm_squared(), epochs + 1.0);
        late_epochs += u32::from(t_s > 34.5 && t_s < 47.5 && x[6] == satellites);
    }
    let rms_m = f64::sqrt(squares_m2 / epochs);
    println!("RTKLIB: {rms_m:.2} m horizontal RMS over {epochs} epochs");
    assert!(rms_m < 3.0 && late_epochs == 13, "{}", results.text("rtklib.pos"));
}

/// Asserts that code minus carrier varies by no more than its noise, over arcs of so many epochs.
#[track_caller]
fn assert_code_follows_carrier(results: &Results, least_epochs: usize) {
    let mut reader = Reader::open(&results.path("obs.rnx")).unwrap();
    let (mut arcs, mut slips) = (BTreeMap::<_, Vec<f64>>::new(), BTreeMap::<_, u32>::new());
    while reader.next_epoch().unwrap().is_some() {
        for it in reader.observations().iter().filter(|it| it.phase_cycles.is_finite()) {
            let slips = slips.entry(it.sat).or_default();
            *slips += u32::from(it.slipped);
            arcs.entry((it.sat, *slips))
                .or_default()
                .push(it.range_m - it.phase_cycles * it.sat.wavelength_m());
        }
    }
    arcs.retain(|_, arc| arc.len() >= least_epochs);
    assert!(arcs.len() >= slips.len().max(5) - 1, "{slips:?}");
    for (name, arc) in arcs {
        let mean_m = |part: &[f64]| part.iter().sum::<f64>() / part.len() as f64;
        let (first, second) = arc.split_at(arc.len() / 2);
        assert!((mean_m(first) - mean_m(second)).abs() < 2.5, "{name:?}: {arc:?}");
    }
}

#[test]
#[ignore = "needs the outside data and RTKLIB"]
fn rtklib_positions_from_both_systems_and_with_the_oscillator_off() {
    for drive in [Drive::new(), Drive::new().oscillator(1.0)] {
        let results = drive.run(&[]).fixed();
        assert_rtklib_follows(&results, 16.0);
        assert_code_follows_carrier(&results, 10);
    }
}

#[test]
#[ignore = "needs the outside data and RTKLIB"]
fn rtklib_positions_from_each_system_alone() {
    assert_rtklib_follows(&Drive::new().run(&["--systems", "gps"]).fixed(), 10.0);
    let nav = data("auburn-drive/brdc_20230312.rnx");
    let results = Drive::new().run(&["--systems", "glonass", "--nav", nav.to_str().unwrap()]);
    assert_rtklib_follows(&results.fixed(), 6.0);
}

#[test]
fn code_minus_carrier_stays_flat_with_the_oscillator_off() {
    let settings = ["duration_s=120", "ionosphere=false", "oscillator.offset_ppm=1"];
    assert_code_follows_carrier(&simulated(&settings, &[]).fixed(), 80);
}

#[test]
fn epochs_are_in_gps_time_whichever_systems_there_are() {
    let start = GpsTime::from_utc("2023-03-12T19:30:39Z".parse().unwrap());
    for (without, letters) in [("glonass", "G"), ("gps", "R"), ("", "GR")] {
        let setting = format!("satellites.{without}=0");
        let settings = ["duration_s=36.7", &setting];
        let results = simulated(&settings[..if without.is_empty() { 1 } else { 2 }], &[]).fixed();
        let text = results.text("obs.rnx");
        let labelled =
            |label| text.lines().filter(move |line| line[60.min(line.len())..].trim() == label);
        assert_eq!(
            labelled("SYS / # / OBS TYPES").map(|line| &line[..1]).collect::<String>(),
            letters
        );
        assert_eq!(&labelled("TIME OF FIRST OBS").next().unwrap()[48..51], "GPS");
        if !without.is_empty() {
            results.assert_says(&format!("obs.rnx has no {} observations", without.to_uppercase()));
        }

        let mut reader = Reader::open(&results.path("obs.rnx")).unwrap();
        let last = std::iter::from_fn(|| reader.next_epoch().unwrap()).last();
        assert_eq!(last, Some(start + 36.0));
        let sets = read_navigation(&results.path("nav.rnx")).unwrap().ephemerides;
        assert!(sets.len() >= 5 && sets.iter().all(|set| set.covers(start + 30.0)));
    }
}
