//! Scenario files, `scenarios` and `simulate`.

use std::fmt::Write;
use std::fs;

use lockloom_formats::rinex::read_navigation;
use lockloom_gnss::{C_MPS, System};
use lockloom_sdk::num_complex::Complex32;
use lockloom_sim::{Correlators, Integration, Taps, World};

use super::world;
use crate::support::{Finished, Results, Table, lockloom};

fn built_in(name: &str) -> World {
    world(&Finished::of(lockloom().args(["scenarios", name, "--resolved"])).assert_status(0).stdout)
}

/// For a replica on the direct signal, once a second: the C/N0 in the prompt, and how far early
/// and late disagree in chips.
fn reception(world: &World) -> Vec<(f64, f64)> {
    let mut correlators =
        Correlators::new(super::world(&toml::to_string(world.scenario()).unwrap()), 4.6e6);
    let mut channels: Vec<_> = world.sats().map(|sat| (sat, correlators.open(sat, 0.0))).collect();
    let mut seen = Vec::new();
    for second in 1..world.scenario().duration_s as u32 {
        for (sat, channel) in &mut channels {
            let range = |t_s: f64| world.range(*sat, t_s).unwrap();
            let start_s = f64::from(second) + range(second.into()).code_m / C_MPS;
            let start_s = f64::from(second) + range(start_s).code_m / C_MPS;
            let rate_mps = (range(start_s + 0.01).carrier_m - range(start_s).carrier_m) / 0.01;
            let front_end = &world.scenario().front_end;
            let stream = front_end.first_covering(sat.carrier_hz()).unwrap();
            let replica = Integration {
                start_s,
                period_s: 1e-3 * (1.0 + rate_mps / C_MPS),
                doppler_hz: -rate_mps / sat.wavelength_m() - front_end.tuner_offset_hz(stream),
                carrier_cycles: 0.0,
                spacing_chips: if sat.signal().pilot.is_some() { 0.3 } else { 1.0 },
            };
            let mut sums = [[Complex32::ZERO; 10]; 3];
            let taps = Taps { signal: sums.each_mut().map(|tap| &mut tap[..]), noise: &mut [] };
            let (signal, mut signs) = (sat.signal(), [1.0; 10]);
            if signal.code_periods > 1 {
                *channel = correlators.open(*sat, start_s);
            }
            correlators.correlate(channel, &replica, taps);
            if signal.secondary.is_some() || signal.symbol_periods < signs.len() {
                signs = sums[1].map(|sum| (sum * sums[1][0].conj()).re.signum());
            }
            let share = signal.pilot.map_or(1.0, |pilot| pilot.power_share);
            let [early, prompt, late] = sums.map(|tap| {
                let sum: Complex32 = tap.iter().zip(signs).map(|(sum, sign)| sum * sign).sum();
                f64::from(sum.norm()) / share.sqrt()
            });
            seen.push((20.0 * prompt.log10() + 10.0, (early - late).abs() / (early + late) / 2.0));
        }
    }
    seen
}

/// Results are compared across versions, so no built-in scenario may become easier. This holds
/// their files, and what a receiver meets in them.
#[test]
fn built_in_scenarios_stay_as_hard_as_they_are() {
    let mut text = String::new();
    for &(name, file) in lockloom::catalog::SCENARIOS.files() {
        let world = built_in(name);
        let seen = reception(&world);
        let per_mille = |counts: &dyn Fn(f64, f64) -> bool| {
            1000 * seen.iter().filter(|&&(cn0_dbhz, chips)| counts(cn0_dbhz, chips)).count()
                / seen.len()
        };
        let below =
            [45.0, 40.0, 35.0, 30.0, 25.0].map(|level| per_mille(&|cn0_dbhz, _| cn0_dbhz < level));
        let distorted = per_mille(&|cn0_dbhz, chips| cn0_dbhz > 35.0 && chips > 0.1);
        let sats: Vec<_> = world.sats().map(|sat| sat.to_string()).collect();
        let file: toml::Table = toml::from_str(file).unwrap();
        let keys = file.iter().filter(|(key, _)| *key != "description");
        let fingerprint = keys.flat_map(|(key, value)| format!("{key}{value}").into_bytes());
        let fingerprint =
            fingerprint.fold(0_u32, |hash, byte| hash.wrapping_mul(31) ^ u32::from(byte));
        writeln!(text, "{name} {fingerprint:08x}: {}", sats.join(" ")).unwrap();
        writeln!(text, "  ‰ below 45, 40, 35, 30, 25 dB-Hz: {below:?}; ‰ distorted: {distorted}")
            .unwrap();

        // A cold start needs half a minute of open sky, unless the start is what a scenario is about.
        let mut first = seen.iter().take(32 * sats.len());
        assert!(name.contains("weak") || first.all(|&(cn0_dbhz, _)| cn0_dbhz > 38.0), "{name}");
        let jammed = [("jam-gps", 8), ("jam-glonass", 6), ("jam-both", 14)];
        if let Some((_, count)) = jammed.iter().find(|(jammed, _)| *jammed == name) {
            assert_eq!(world.sats().filter(|sat| sat.system == System::GPS).count(), 8);
            assert_eq!(
                seen[74 * 14..274 * 14].iter().filter(|seen| seen.0 < 32.0).count(),
                200 * count
            );
        }
    }
    insta::assert_snapshot!(text);
}

#[test]
fn a_faulty_scenario_is_refused_with_every_error_and_its_line() {
    let folder = tempfile::tempdir().unwrap();
    let refusal = |text: &str| {
        fs::write(folder.path().join("bad.toml"), text).unwrap();
        let finished = Finished::of(
            lockloom().current_dir(&folder).args(["simulate", "bad.toml", "-o", "out"]),
        );
        finished.assert_status(2);
        assert!(!folder.path().join("out").exists());
        finished
    };
    refusal("duraton_s = 5\ncn0_dbhz = 450\n[oscillator]\nclass = \"tcx0\"\n")
        .assert_says("bad.toml:1")
        .assert_says("duration_s")
        .assert_says("bad.toml:2")
        .assert_says("bad.toml:4");
    refusal("start = \"noon\"\n[front_end]\nformat = \"ci61\"\n[events.a]\nfrom_s = 9\nto_s = 3\n")
        .assert_says("bad.toml:1: `start`")
        .assert_says("bad.toml:3: `front_end.format`")
        .assert_says("bad.toml:6: `events.a.to_s`")
        .assert_says("does nothing");
    refusal("[satellites]\nglonass = 9\nunhealthy = [\"G01\"]\n")
        .assert_says("bad.toml:2: `satellites.glonass`: only 6")
        .assert_says("bad.toml:3: `satellites.unhealthy`: G01");
    refusal("[crystal]\nwander_s = 0\n[broadcast_errors]\nclock_m = -1\n")
        .assert_says("bad.toml:2: `crystal.wander_s`")
        .assert_says("bad.toml:4: `broadcast_errors.clock_m`");
    refusal("[front_end]\ntuner_offsets_hz = [2e6]\nlost_samples = [{ at_s = 1, length_s = 0 }]\n")
        .assert_says("bad.toml:2: `front_end.tuner_offsets_hz`: give one offset for each")
        .assert_says("at most 100000 Hz")
        .assert_says("bad.toml:3: `front_end.lost_samples.0.length_s`");
    refusal(
        "front_end.lost_samples = [{ at_s = 1, length_s = 3e3 }, { at_s = 2, length_s = 3e3 }]",
    )
    .assert_says("the gaps add up to 6000 s");
    refusal("[events.a]\nto_s = 3\nramp_s = 2\nblocked = true\ncarrier_follows = true\n")
        .assert_says("bad.toml:3: `events.a.ramp_s`")
        .assert_says("bad.toml:5: `events.a.carrier_follows`");
    refusal("[events.a]\nramp_s = 0.02\nrange_error_m = 3e6\n").assert_says("over 3000 m/s");
    refusal("[random_faults]\nfades = 2\n").assert_says("bad.toml:2: `random_faults.fades`");
    refusal("[random_faults]\nto_s = 20\n").assert_says("bad.toml:2: `random_faults.to_s`");
    refusal("[events.a]\nramp_s = 2\n").assert_says("does nothing");
    refusal("extends = \"bad.toml\"").assert_says("in a circle");
    refusal("extends = \"jam-gsp\"").assert_says("jam-gps");
    refusal("\n").assert_says("bad.toml is empty");
    refusal("trajectory = \"none.csv\"").assert_says("none.csv");
}

fn simulate(flags: &[&str]) -> Results {
    let results =
        Results::of(lockloom().args(["simulate", "open-sky", "--duration", "0.2"]).args(flags));
    results.assert_status(0);
    results
}

#[test]
fn a_recording_depends_on_the_seed_and_not_on_the_threads() {
    let samples = |flags| fs::read(simulate(flags).path("glonass.ci8")).unwrap();
    let one = samples(&["--threads", "1"]);
    assert_eq!(one.len(), 1_600_000);
    assert!(one == samples(&["--threads", "3"]) && one != samples(&["--seed", "2"]));
}

#[test]
fn a_recording_comes_with_its_truth_and_replaces_no_input() {
    let results = simulate(&["--set", "front_end.format=sx3", "--set", "front_end.rate_hz=20e6"]);
    assert_eq!(fs::metadata(results.path("gps.sx3")).unwrap().len(), 1_000_000);
    assert_eq!(
        Table::read(results.path("truth.csv")).rows().next().unwrap().number("tow_s"),
        70257.0
    );
    assert_eq!(read_navigation(&results.path("nav.rnx")).unwrap().ephemerides.len(), 15);

    let again = |scenario: &str, set: &str| {
        Finished::of(
            lockloom()
                .current_dir(results.path(""))
                .args(["simulate", scenario, "-o", ".", "--set", set]),
        )
    };
    again("scenario.toml", "seed=2").assert_status(2).assert_says("is an input");
    again("demo", "duration_s=0.02").assert_status(0);
    fs::remove_file(results.path("scenario.toml")).unwrap();
    again("demo", "duration_s=0.02").assert_status(2).assert_says("not from an earlier `simulate`");
}

#[test]
fn ranges_run_smoothly_through_new_ephemerides_weeks_and_leap_seconds() {
    for start in ["2023-03-11T23:57:00Z", "2016-12-31T23:57:00Z", "2020-02-29T20:57:00Z"] {
        let world =
            world(&format!("start = {start:?}\nduration_s = 240\noscillator.class = \"perfect\""));
        let changing = if start.starts_with("2020") { 6 } else { 15 };
        assert_eq!(world.ephemerides().count(), 15 + changing, "{start}");
        for sat in world.sats() {
            let ranges_m: Vec<_> =
                (0..240).map(|t_s| world.range(sat, t_s.into()).unwrap().code_m).collect();
            let jerk_m = |four: &[f64]| (four[3] - 3.0 * four[2] + 3.0 * four[1] - four[0]).abs();
            assert!(ranges_m.windows(4).all(|four| jerk_m(four) < 2e-3), "{sat} from {start}");
        }
    }
}
