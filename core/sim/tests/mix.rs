//! What `random_faults` draws.

use std::collections::BTreeSet;

use lockloom_gnss::{Sat, System};
use lockloom_sim::scenario::Event;
use lockloom_sim::{Scenario, Supplied, World};
use nalgebra::{DMatrix, DVector};

const KINDS: [&str; 12] = [
    "few_satellites",
    "one_system",
    "system_offset",
    "glonass_delays",
    "tuner_offsets",
    "crystal",
    "broadcast_errors",
    "lost_samples",
    "range_faults",
    "fades",
    "jamming",
    "dynamics",
];

/// For seeds 1 to 20, with `certain` faults and no others.
fn worlds(keys: &str, certain: &[&str]) -> Vec<World> {
    let odds = KINDS.map(|kind| format!("{kind} = {}\n", u8::from(certain.contains(&kind))));
    let world = |seed| {
        let text = format!("seed = {seed}\n{keys}\n[random_faults]\n{}", odds.concat());
        World::new(toml::from_str(&text).unwrap(), &Supplied::default()).unwrap()
    };
    (1..=20).map(world).collect()
}

fn range_faults(world: &World) -> impl Iterator<Item = &Event> {
    world.scenario().events.values().filter(|event| event.range_error_m.is_some())
}

#[test]
fn what_is_drawn_is_an_ordinary_scenario_whatever_the_length() {
    let mut texts = BTreeSet::new();
    for (world, short) in
        worlds("duration_s = 90", &KINDS).iter().zip(worlds("duration_s = 2", &KINDS))
    {
        let text = toml::to_string(world.scenario()).unwrap();
        assert!(!text.contains("random_faults"));
        let again = World::new(toml::from_str(&text).unwrap(), &Supplied::default()).unwrap();
        assert!(again.scenario() == world.scenario() && again.sats().eq(world.sats()));
        assert_eq!(&Scenario { duration_s: 90.0, ..short.scenario().clone() }, world.scenario());
        assert!((4..=7).contains(&world.sats().count()));
        assert_eq!(world.sats().map(|sat| sat.system).collect::<BTreeSet<_>>().len(), 1);
        texts.insert(text);
    }
    assert_eq!(texts.len(), 20);
}

#[test]
fn with_no_odds_only_the_sky_changes_and_not_one_that_the_scenario_chose() {
    for world in worlds("", &[]) {
        let satellites = world.scenario().satellites.clone();
        let expected = Scenario { seed: world.scenario().seed, satellites, ..Scenario::default() };
        assert_eq!(world.scenario(), &expected);
    }
    for world in worlds("satellites = { gps = 6, glonass = 2 }", &KINDS) {
        assert_eq!((world.sats().count(), world.scenario().satellites.advance_h), (8, 0.0));
    }
}

#[test]
fn qzss_comes_with_a_move_to_tokyo() {
    let scenario = toml::from_str("[random_faults]\nqzss = 1\nfew_satellites = 0\none_system = 0");
    let world = World::new(scenario.unwrap(), &Supplied::default()).unwrap();
    assert!(world.sats().filter(|sat| sat.system == System::QZSS).count() >= 2);
    assert_eq!(world.scenario().place[..2], [35.68, 139.77]);
}

#[test]
fn under_all_systems_each_may_be_alone_and_every_further_fault_comes() {
    let all = "duration_s = 1\nsatellites.systems = ['gps', 'glonass', 'galileo', 'beidou']
        front_end.centers_hz = [1575.42e6, 1602e6, 1561.098e6]";
    let alone = worlds(all, &["one_system"]);
    let systems = |world: &World| world.sats().map(|sat| sat.system).collect::<BTreeSet<_>>();
    let alone: BTreeSet<_> = alone.iter().map(systems).collect();
    assert!(alone.len() >= 3 && alone.iter().all(|systems| systems.len() == 1), "{alone:?}");

    let odds =
        "stream_delay = 1\nband_jamming = 0.5\ntwo_signals = 1\nside_peaks = 1\nsystem_offset = 1";
    let mut seen = BTreeSet::new();
    for seed in 1..=30 {
        let text = format!("seed = {seed}\n{all}\n[random_faults]\nrange_faults = 1\n{odds}");
        let world = World::new(toml::from_str(&text).unwrap(), &Supplied::default()).unwrap();
        let drawn = world.scenario();
        assert!(drawn.galileo_offset_m != drawn.beidou_offset_m);
        assert!(matches!(drawn.front_end.delays_m[..], [0.0, 0.0, late_m] if late_m.abs() >= 3.0));
        let kind = |event: &Event| (event.jams(), event.side_peak, event.signal.clone());
        seen.extend(drawn.events.values().map(kind));
    }
    let jammed = ["L1CA", "L1OF", "B1I"].map(|signal| (true, false, Some(signal.into())));
    let faulty = ["B1C", "B1I"].map(|signal| (false, false, Some(signal.into())));
    assert!(jammed.iter().chain(&faulty).all(|kind| seen.contains(kind)), "{seen:?}");
    assert!(seen.contains(&(false, true, None)));
}

#[test]
fn range_faults_come_in_every_kind() {
    let worlds = worlds("", &["range_faults"]);
    let counts: BTreeSet<_> = worlds.iter().map(|world| range_faults(world).count()).collect();
    assert_eq!(counts, [1, 2, 3].into());
    let kinds: [fn(&Event) -> bool; 6] = [
        |event| event.range_error_m < Some(0.0),
        |event| event.range_error_m.unwrap().abs() > 1000.0,
        |event| event.range_error_m.unwrap().abs() < 100.0,
        |event| event.ramp_s.is_some(),
        |event| event.carrier_follows,
        |event| event.from_s == 0.0,
    ];
    for (index, kind) in kinds.iter().enumerate() {
        let seen: BTreeSet<bool> = worlds.iter().flat_map(range_faults).map(kind).collect();
        assert_eq!(seen.len(), 2, "kind {index}");
    }
}

/// Whether an event weakens a satellite at `t_s`, with each system in a stream of its own.
fn weakens(event: &Event, sat: Sat, t_s: f64) -> bool {
    (event.jams() || event.attenuation_db.is_some())
        && (event.from_s..event.to_s.unwrap()).contains(&t_s)
        && event.system.is_none_or(|system| System::from(system) == sat.system)
        && (event.satellites.is_empty() || event.satellites.contains(&sat.to_string()))
}

/// The position error and the norm of the residuals of a least-squares fix on the strong signals,
/// or on those of one system.
fn snapshot_errors_m(world: &World, t_s: f64, system: Option<System>) -> (f64, f64) {
    let events = || world.scenario().events.values();
    let strong: Vec<Sat> = world
        .sats()
        .filter(|sat| system.is_none_or(|system| sat.system == system))
        .filter(|&sat| !events().any(|event| weakens(event, sat, t_s)))
        .collect();
    let error_m = |sat: &Sat| {
        let fault = range_faults(world).find(|event| event.satellites == [sat.to_string()]);
        let fault = fault.filter(|event| (event.from_s..event.to_s.unwrap_or(1e9)).contains(&t_s));
        fault.map_or(0.0, |event| {
            let share = event.ramp_s.map_or(1.0, |ramp_s| (t_s - event.from_s) / ramp_s);
            event.range_error_m.unwrap() * share.min(1.0)
        })
    };
    let errors_m = DVector::from_iterator(strong.len(), strong.iter().map(error_m));
    if errors_m.norm() == 0.0 {
        return (0.0, 0.0);
    }
    let design = DMatrix::from_fn(strong.len(), 5, |row, column| match column {
        0..3 => world.range(strong[row], t_s).unwrap().sight[column],
        _ => f64::from(strong[row].system == [System::GPS, System::GLONASS][column - 3]),
    });
    let shift_m = design.clone().svd(true, true).solve(&errors_m, 1e-9).unwrap();
    (shift_m.rows(0, 3).norm(), (errors_m - design * &shift_m).norm())
}

#[test]
fn a_range_fault_shows_in_the_residuals_of_the_strong_signals() {
    for others in
        [&["few_satellites"][..], &["few_satellites", "one_system"], &["fades", "jamming"]]
    {
        let mut harmful = 0;
        for world in worlds("duration_s = 90", &[others, &["range_faults"]].concat()) {
            for system in [System::GPS, System::GLONASS] {
                let (error_m, residual_m) = snapshot_errors_m(&world, 0.0, Some(system));
                assert!(error_m <= 5.5 * residual_m, "{error_m} m from {system} at the start");
            }
            for t_s in (0..90).map(f64::from) {
                let (error_m, residual_m) = snapshot_errors_m(&world, t_s, None);
                assert!(error_m <= 5.5 * residual_m, "{error_m} m at {residual_m} m: {others:?}");
                harmful += u32::from(error_m > 30.0);
            }
        }
        assert!(harmful > 30, "{harmful} harmful seconds with {others:?}");
    }
}

#[test]
fn gaps_fall_where_every_signal_is_strong() {
    let mut whole_bits = BTreeSet::new();
    for world in worlds("", &["lost_samples", "fades", "jamming"]) {
        for gap in &world.scenario().front_end.lost_samples {
            let mut events = world.scenario().events.values();
            assert!(events.all(|event| !world.sats().any(|sat| weakens(event, sat, gap.at_s))));
            whole_bits.insert((gap.length_s * 1e7).round() % 2e5 == 0.0);
        }
    }
    assert_eq!(whole_bits.len(), 2);
}

#[test]
fn manoeuvres_are_hard_and_within_their_limits() {
    let mut greatest_mps2 = 0.0_f64;
    for world in worlds("duration_s = 90", &["dynamics"]) {
        let velocities: Vec<_> =
            (0..900).map(|tenth| world.truth(f64::from(tenth) / 10.0).velocity_mps).collect();
        let accelerations = velocities.windows(2).map(|pair| 10.0 * (pair[1] - pair[0]).norm());
        greatest_mps2 = accelerations.fold(greatest_mps2, f64::max);
    }
    // 2 g sideways, with 1 g forward and 1 g up.
    assert!((19.0..24.6).contains(&greatest_mps2), "{greatest_mps2} m/s²");
}
