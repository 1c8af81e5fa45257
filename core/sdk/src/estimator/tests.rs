//! The block around an estimator, on measurements without noise.

use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::{C_MPS, Sat, System};

use super::testing::Rig;
use super::*;
use crate::messages::{EventKind, Obstacle, Status, Usability};

const STEP_S: f64 = 0.02;
const EXACT_M: f64 = 0.01;

/// Least squares from the prediction, with a record of what the block does to it.
#[derive(Default)]
struct Spy {
    behaviour: Behaviour,
    resets: Vec<Reset>,
    shown: Vec<Sat>,
}

#[derive(Clone, Copy, Default, serde::Deserialize, Serialize, JsonSchema)]
enum Behaviour {
    #[default]
    Sound,
    OneClock,
    /// It claims every measurement, and takes in none.
    Deaf,
    GivesNan,
}

impl Estimator for Spy {
    type Settings = Behaviour;

    fn new(behaviour: Behaviour) -> Result<Self> {
        Ok(Self { behaviour, ..Self::default() })
    }

    fn update(&mut self, update: Update) -> Solution {
        self.shown = update.latest.iter().map(|each| each.sat).collect();
        let predicted = update.predicted();
        match (self.behaviour, StateCorrection::weighted(&predicted, update.latest)) {
            (Behaviour::Deaf, _) => predicted,
            (Behaviour::GivesNan, _) => Solution { clock_drift_mps: f64::NAN, ..predicted },
            (_, Some(correction)) => correction.apply(&predicted),
            (_, None) => update.coast(),
        }
    }

    fn reset(&mut self, what: Reset, _: &Solution) {
        self.resets.push(what);
    }

    fn has_one_clock(&self) -> bool {
        matches!(self.behaviour, Behaviour::OneClock)
    }
}

/// Every two systems that keep different times and can share a clock bias, both ways round.
pub(super) fn ordered_pairs() -> impl Iterator<Item = (System, System)> {
    let pairs = System::all().flat_map(|first| System::all().map(move |second| (first, second)));
    pairs.filter(|(first, second)| {
        let groups: ClockGroups =
            [first, second].map(|it| it.signal().clock_group()).into_iter().collect();
        groups.len() == 2 && groups.can_share_a_bias()
    })
}

pub(super) fn set_usability<E>(rig: &mut Rig<E>, is_usable: impl Fn(Sat) -> bool) {
    for each in &mut rig.sky {
        each.usability = if is_usable(each.sat) { Usability::USABLE } else { Usability::NO_SIGNAL };
    }
}

/// A car under so many satellites of every system, whose times are 700 m apart.
fn car(behaviour: Behaviour, each: u8) -> Rig<Spy> {
    let mut rig = Rig::with_systems(behaviour, System::all().map(|it| (it, each))).unwrap();
    (rig.noisy, rig.truth.velocity_mps) = (false, [20.0, 0.0, 0.0]);
    (rig.truth.clock_bias_m, rig.truth.clock_drift_mps) = (2e5, 300.0);
    rig.offset_systems(700.0);
    rig
}

fn running(behaviour: Behaviour) -> Rig<Spy> {
    let mut rig = car(behaviour, 6);
    rig.run(0.2).unwrap();
    rig
}

/// Makes the measurements those of tracking loops, and not of a file.
fn track(rig: &mut Rig<Spy>) {
    rig.sky.iter_mut().for_each(|each| each.interval_s = STEP_S);
}

#[track_caller]
fn assert_next_is_exact(rig: &mut Rig<Spy>) -> Solution {
    let solution = rig.step(STEP_S).unwrap();
    assert_eq!(solution.status, Status::FIX, "{}", solution.obstacle);
    assert!(rig.error_m(&solution) < EXACT_M, "{} m off", rig.error_m(&solution));
    solution
}

fn event_kinds(rig: &Rig<Spy>) -> Vec<EventKind> {
    rig.events.iter().map(|event| event.kind).collect()
}

/// How long it is until the next fix.
fn wait_s(rig: &mut Rig<Spy>) -> f64 {
    let coasts = (0..500).take_while(|_| rig.step(STEP_S).unwrap().status != Status::FIX);
    coasts.count() as f64 * STEP_S
}

#[test]
fn any_system_starts_alone_from_its_fourth_satellite() {
    for system in System::all() {
        let mut rig = car(Behaviour::Sound, 4);
        set_usability(&mut rig, |sat| sat.system == system && sat.number < 4);
        let none = rig.step(STEP_S).unwrap();
        assert_eq!((none.status, none.obstacle), (Status::NONE, Obstacle::TOO_FEW));
        assert!(rig.estimator().resets.is_empty() && rig.residuals.len() == rig.sky.len());
        assert!(rig.residuals.iter().all(|each| !each.used.is_set() && each.range_m.is_nan()));

        set_usability(&mut rig, |sat| sat.system == system);
        let fix = assert_next_is_exact(&mut rig);
        assert_eq!((fix.used(), fix.used_of(system), fix.offsets().len()), (4, 4, 0));
        assert!(rig.error_mps(&fix) < 1e-3 && fix.pdop > 1.0);
        assert_eq!(rig.estimator().resets, [Reset::Everything]);
    }
}

#[test]
fn each_time_system_that_is_seen_gets_its_clock_term_whichever_others_are() {
    for chosen in 1..1_u32 << System::COUNT {
        let is_seen = |system: &System| chosen >> system.index() & 1 == 1;
        let mut rig = car(Behaviour::Sound, 5);
        set_usability(&mut rig, |sat| is_seen(&sat.system));
        let fix = assert_next_is_exact(&mut rig);
        let seen: ClockGroups =
            System::all().filter(is_seen).map(|it| it.signal().clock_group()).collect();
        assert_eq!(fix.offsets().len(), seen.len() - 1);
        for system in System::all().filter(is_seen) {
            let term_m =
                |of: &Solution| of.clock_bias_m + of.offset_m(system.signal().clock_group());
            assert!((term_m(&fix) - term_m(&rig.truth)).abs() < EXACT_M, "{system}");
            assert_eq!(fix.used_of(system), 5);
        }
    }
}

#[test]
fn systems_that_join_together_get_their_offsets_without_a_restart() {
    for first in System::all() {
        let mut rig = car(Behaviour::Sound, 5);
        set_usability(&mut rig, |sat| sat.system == first);
        rig.run(0.2).unwrap();
        set_usability(&mut rig, |_| true);
        (0..System::COUNT).for_each(|_| _ = assert_next_is_exact(&mut rig));
        let fix = assert_next_is_exact(&mut rig);
        assert_eq!(usize::from(fix.used()), rig.sky.len());
        assert!(System::all().all(|it| {
            (fix.offset_m(it.signal().clock_group())
                - rig.truth.offset_m(it.signal().clock_group()))
            .abs()
                < EXACT_M
        }));
        let seen: ClockGroups = rig.sky.iter().map(|it| it.sat.clock_group()).collect();
        let others = seen.without(ClockGroups::of(first.signal().clock_group()));
        let resets = &rig.estimator().resets;
        assert!(others.iter().all(|group| resets.contains(&Reset::of_group(group))));
        assert!(resets.len() == 1 + others.len() && rig.events.is_empty(), "{resets:?}");
    }
}

#[test]
fn an_estimator_with_one_clock_is_given_no_offsets() {
    let mut rig = car(Behaviour::OneClock, 5);
    rig.offset_systems(0.0);
    set_usability(&mut rig, |sat| sat.system == System::GPS);
    rig.run(0.1).unwrap();
    set_usability(&mut rig, |_| true);
    let fix = assert_next_is_exact(&mut rig);
    assert_eq!((usize::from(fix.used()), fix.offsets()), (rig.sky.len(), ClockGroups::NONE));
    assert_eq!(rig.estimator().resets, [Reset::Everything]);
}

#[test]
fn a_jump_of_one_clock_group_moves_its_clock_term_alone() {
    for group in ClockGroups::ALL.iter() {
        let mut rig = car(Behaviour::Deaf, 6);
        rig.hear_every_signal();
        rig.run(0.2).unwrap();
        let own = rig.sky.iter_mut().filter(|it| it.sat.clock_group() == group);
        own.for_each(|each| each.range_m = 900.0);
        assert_next_is_exact(&mut rig);
        assert!(rig.residuals.iter().all(|each| each.range_m.abs() < EXACT_M), "{group}");
        assert_eq!(rig.estimator().resets, [Reset::Everything, Reset::of_group(group)]);
        let said = format!("The {group} pseudoranges jumped by 900 m.");
        assert_eq!(rig.events[0].detail.as_str(), said);
    }
}

#[test]
fn a_clock_step_of_whole_milliseconds_is_absorbed_and_loops_must_pull_in_after_it() {
    for (is_tracked, expected_s) in [(false, 0.0), (true, 0.3)] {
        let mut rig = running(Behaviour::Deaf);
        if is_tracked {
            track(&mut rig);
        }
        let moved = rig.truth.at(rig.truth.t_s + 3e-3);
        rig.truth.position_m = moved.position_m;
        rig.truth.clock_bias_m = moved.clock_bias_m - 3e-3 * C_MPS;
        assert!((wait_s(&mut rig) - expected_s).abs() < 1.5 * STEP_S);
        let fix = assert_next_is_exact(&mut rig);
        assert!((fix.clock_bias_m - rig.truth.clock_bias_m).abs() < EXACT_M);
        assert_eq!(rig.estimator().resets[1..], [Reset::Position][..usize::from(is_tracked)]);
        assert_eq!(rig.events[0].detail.as_str(), "The receiver's clock jumped by -3 ms.");
    }
}

#[test]
fn an_estimator_that_has_lost_its_way_is_started_again() {
    // The first is far for the residuals, and the second grossly wrong for the ranges.
    for moved_m in [120.0, 5e4] {
        let mut rig = running(Behaviour::Deaf);
        rig.truth.position_m[1] += moved_m;
        rig.step(STEP_S).unwrap();
        assert_next_is_exact(&mut rig);
        assert_eq!(rig.estimator().resets, [Reset::Everything; 2], "{moved_m} m");
        assert_eq!(event_kinds(&rig), [EventKind::RESTART]);
    }
}

#[test]
fn four_ranges_cannot_move_the_antenna_far_at_once() {
    let mut rig = car(Behaviour::Sound, 4);
    set_usability(&mut rig, |sat| sat.system == System::GPS);
    rig.run(0.2).unwrap();
    rig.truth.position_m[1] -= 2e4;
    assert!(wait_s(&mut rig) > 4.0);
    assert_next_is_exact(&mut rig);
}

#[test]
fn a_grossly_wrong_range_is_withheld_and_reported_once() {
    let mut rig = running(Behaviour::Sound);
    rig.sky[2].range_m = 2000.0;
    rig.run(2.0).unwrap();
    let (fix, wrong) = (assert_next_is_exact(&mut rig), rig.sky[2].sat);
    assert!(
        !rig.estimator().shown.contains(&wrong) && usize::from(fix.used()) == rig.sky.len() - 1
    );
    assert!(!rig.residuals[2].used.is_set() && (rig.residuals[2].range_m - 2000.0).abs() < EXACT_M);
    assert_eq!((event_kinds(&rig), rig.events[0].sat), (vec![EventKind::EXCLUDED], wrong));
}

#[test]
fn without_signals_it_coasts_and_after_a_long_coast_loops_must_pull_in() {
    for (coast_s, is_tracked, expected_s) in [(0.5, true, 0.0), (3.0, true, 0.3), (3.0, false, 0.0)]
    {
        let mut rig = running(Behaviour::Sound);
        if is_tracked {
            track(&mut rig);
        }
        set_usability(&mut rig, |_| false);
        let coast = rig.run(coast_s).unwrap();
        assert_eq!((coast.status, coast.obstacle), (Status::COAST, Obstacle::TOO_FEW));
        assert!(rig.error_m(&coast) < EXACT_M && (coast.used(), coast.pdop) == (0, 0.0));
        set_usability(&mut rig, |_| true);
        assert!((wait_s(&mut rig) - expected_s).abs() < 1.5 * STEP_S, "after {coast_s} s");
        assert_eq!(rig.estimator().resets, [Reset::Everything]);
    }
}

#[test]
fn partial_epochs_add_up_to_the_whole_sky_and_a_whole_one_stands_alone() {
    let mut rig = car(Behaviour::Sound, 6);
    let count = rig.sky.len();
    let turns = (0..count).cycle().take(4 * count).map(|turn| {
        let measurement = rig.measure(STEP_S / count as f64)[turn];
        rig.feed(&[measurement], true).unwrap()
    });
    let fix = turns.last().unwrap();
    assert!(fix.status == Status::FIX && rig.error_m(&fix) < EXACT_M);
    assert_eq!([rig.estimator().shown.len(), fix.used().into()], [count; 2]);
    assert_eq!(rig.residuals.len(), 1);

    let measurements = rig.measure(STEP_S);
    rig.feed(&measurements[..2], false).unwrap();
    assert_eq!(rig.estimator().shown.len(), 2);
    let measurements = rig.measure(2.0 * LatestMeasurements::LIFETIME_S);
    rig.feed(&measurements[2..3], true).unwrap();
    assert_eq!(rig.estimator().shown, [rig.sky[2].sat]);
}

#[test]
fn new_corrections_reopen_the_position_and_supersede_the_old() {
    let mut rig = running(Behaviour::Sound);
    rig.sky[0].range_m = 50.0;
    rig.sky[1..].iter_mut().for_each(|each| each.corrections = 1);
    assert_next_is_exact(&mut rig);
    assert_eq!(rig.estimator().resets, [Reset::Everything, Reset::Position]);
    assert!(!rig.residuals[0].used.is_set());
}

#[test]
fn a_nan_from_the_estimator_is_an_error() {
    let error = car(Behaviour::GivesNan, 5).step(STEP_S).unwrap_err().to_string();
    assert!(error.contains("0.020 s holds a NaN"), "{error}");
}

#[test]
#[allow(deprecated)]
fn the_types_for_one_offset_solve_for_glonass_s_and_leave_any_other() {
    let mut rig = car(Behaviour::Sound, 5);
    let fix = assert_next_is_exact(&mut rig);
    let mut state = Solution { clock_bias_m: fix.clock_bias_m + 9.0, ..fix };
    state.glonass_offset_m -= 20.0;
    let measurements = rig.measure(0.0);
    let Correction { place_m, .. } = Correction::weighted(&state, &measurements).unwrap();
    assert!((place_m - nalgebra::Vector5::new(0.0, 0.0, 0.0, -9.0, 20.0)).norm() < EXACT_M);

    let change: Change = place_m.fixed_resize(0.0);
    let changed = Uncertainty::new(1.0, Oscillator::Tcxo).apply(&change, &state);
    for measurement in &measurements {
        let innovation = Innovation::new(&state, measurement);
        assert!((innovation.slopes()[0].dot(&change) - innovation.range_m).abs() < EXACT_M);
        assert!(Innovation::new(&changed, measurement).range_m.abs() < EXACT_M);
    }
}
