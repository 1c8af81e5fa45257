use lockloom_gnss::System;
use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::signal::{BEIDOU_B1C, TimeSystem};
use lockloom_sim::{Scenario, Supplied, World};

use super::*;
use crate::tracking::sky::Sky;

/// Every satellite above 5°, with nothing in the ranges but orbits and clocks.
fn world() -> World {
    world_with(None)
}

fn world_with(beidou: Option<usize>) -> World {
    let mut scenario = Scenario {
        ionosphere: false,
        troposphere: false,
        glonass_offset_m: 0.0,
        ..Default::default()
    };
    (scenario.satellites.mask_deg, scenario.satellites.beidou) = (5.0, beidou);
    World::new(scenario, &Supplied::default()).unwrap()
}

/// The sky for a perfect solution at the start, with the given settings and `change`.
fn sky(world: &World, settings: &str, change: impl Fn(Solution) -> Solution) -> Vec<Prediction> {
    let mut block = Harness::<Sky>::from_toml(settings).unwrap();
    for set in world.ephemerides() {
        match set {
            Ephemeris::Gps(set) => block.send("gps", &[set]),
            Ephemeris::Glonass(set) => block.send("glonass", &[set]),
        };
    }
    let truth = world.truth(0.0);
    let solution = Solution {
        clock: truth.time,
        position_m: truth.position_m.into(),
        used_gps: 8,
        status: Status::FIX,
        ..Solution::default()
    };
    block.send("solutions", &[change(solution)]).work().unwrap();
    block.take("sky")
}

#[test]
fn every_satellite_above_the_horizon_has_its_true_range() {
    let world = world();
    let all = sky(&world, "", |it| it);
    assert_eq!(all.len(), world.sats().count());
    for it in &all {
        let error_m = it.range_m - world.range(it.sat, 0.0).unwrap().code_m;
        assert!(error_m.abs() < 0.01, "{}: {error_m}", it.sat);
    }
    let is_high = |sat: &Sat| world.range(*sat, 0.0).unwrap().sight.z > 0.5;
    let high: Vec<_> = sky(&world, "horizon_deg = 30", |it| it).iter().map(|it| it.sat).collect();
    assert_eq!(high, world.sats().filter(is_high).collect::<Vec<_>>());
    assert!(sky(&world, "", |it| Solution { status: Status::NONE, ..it }).is_empty());
}

#[test]
fn a_system_whose_offset_is_unknown_is_predicted_loosely() {
    let world = world();
    for it in sky(&world, "", |it| it) {
        let is_known = it.sat.system.time_system() == TimeSystem::REFERENCE;
        assert_eq!(it.range_sigma_m < 1.0, is_known, "{}", it.sat);
    }
    let with_both = sky(&world, "", |it| Solution { used_glonass: 3, ..it });
    assert!(with_both.iter().all(|it| it.range_sigma_m < 1.0));
    let known_groups = ClockGroups::BASIC.bits();
    let sharing = sky(&world, "", |it| Solution { used_glonass: 1, known_groups, ..it });
    assert!(!sharing.is_empty() && sharing.iter().all(|it| it.range_sigma_m >= 1000.0));
}

#[test]
fn each_signal_of_a_satellite_is_predicted_as_well_as_its_own_offset_is_known() {
    let b1c = BEIDOU_B1C.clock_group();
    let all = sky(&world_with(Some(8)), "", |mut solution| {
        solution.set_used_of(System::BEIDOU, 5);
        Solution { known_groups: ClockGroups::of(b1c).bits(), ..solution }
    });
    assert!(all.iter().any(|it| it.sat.clock_group() == b1c));
    for it in &all {
        let count = |sat| all.iter().filter(|other| other.sat == sat).count();
        assert!(it.sat.on_each_signal().all(|sat| count(sat) == 1), "{}", it.sat);
        assert_eq!(it.range_sigma_m < 1.0, it.sat.clock_group() == b1c, "{}", it.sat);
    }
}
