use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{System, Vec3};
use lockloom_sdk::Harness;
use lockloom_sdk::estimator::testing::Rig;
use nalgebra::Matrix3;

use super::*;
use crate::estimation::least_squares::LeastSquares;

const STEP_S: f64 = 0.02;

/// The block, under an estimator that claims the truth plus `error_m`, to within a metre.
struct Bench {
    sky: Rig<LeastSquares>,
    block: Harness<Integrity>,
    error_m: Vec3,
    known: ClockGroups,
}

impl Bench {
    fn new(satellites: u8) -> Self {
        Self::under([(System::GPS, satellites)])
    }

    fn under(counts: impl IntoIterator<Item = (System, u8)>) -> Self {
        let mut sky = Rig::with_systems(Default::default(), counts).unwrap();
        sky.sky.iter_mut().for_each(|each| each.interval_s = STEP_S);
        Self {
            sky,
            block: Harness::from_toml("").unwrap(),
            error_m: Vec3::zeros(),
            known: ClockGroups::ALL,
        }
    }

    fn off_by(mut self, east_m: f64, up_m: f64) -> Self {
        let to_enu = Geodetic::from_ecef(self.sky.truth.position_m.into()).enu_from_ecef();
        self.error_m = to_enu.transpose() * Vec3::new(east_m, 0.0, up_m);
        self
    }

    /// The verdicts that come out during so many seconds.
    fn run(&mut self, duration_s: f64) -> Vec<Solution> {
        let mut verdicts = Vec::new();
        for _ in 0..(duration_s / STEP_S).round() as usize {
            let measurements = self.sky.measure(STEP_S);
            let claim = Solution {
                position_m: (Vec3::from(self.sky.truth.position_m) + self.error_m).into(),
                position_covariance_m2: Matrix3::identity().into(),
                status: Status::FIX,
                known_groups: self.known.bits(),
                ..self.sky.truth
            };
            self.block
                .send("measurements", &measurements)
                .send("solutions", &[claim])
                .work()
                .unwrap();
            verdicts.extend(self.block.take::<Solution>("verdicts"));
        }
        verdicts
    }

    fn last(&mut self) -> Solution {
        *self.run(2.0).last().unwrap()
    }
}

fn sigma_m(verdict: &Solution) -> f64 {
    verdict.position_variance_m2().sqrt()
}

#[test]
fn a_sound_fix_gets_its_levels_and_keeps_its_sigmas() {
    let verdict = Bench::new(14).last();
    assert_eq!((verdict.status, sigma_m(&verdict)), (Status::FIX, 3_f64.sqrt()));
    assert!((3.0..20.0).contains(&verdict.hpl_m) && (3.0..30.0).contains(&verdict.vpl_m));
}

#[test]
fn an_error_of_any_size_is_covered_or_refused() {
    for satellites in [4, 5, 6, 8, 14] {
        for (east_m, up_m) in [(20.0, 0.0), (45.0, 0.0), (0.0, -60.0), (90.0, 90.0), (0.0, 2e3)] {
            let mut bench = Bench::new(satellites).off_by(east_m, up_m);
            for verdict in bench.run(2.0) {
                let is_covered = verdict.hpl_m > east_m
                    && verdict.vpl_m > up_m.abs()
                    && bench.error_m.norm() < f64::max(30.0, 6.0 * sigma_m(&verdict));
                assert!(is_covered || verdict.status == Status::COAST, "{satellites}: {verdict:?}");
            }
        }
    }
    assert_eq!(Bench::new(8).off_by(500.0, 0.0).last().obstacle, Obstacle::CONTRADICTED);
}

#[test]
fn a_gross_fault_is_placed_by_two_spare_ranges_and_not_by_one() {
    for (satellites, obstacle) in [(5, Obstacle::UNCHECKED), (8, Obstacle::NONE)] {
        let mut bench = Bench::new(satellites);
        bench.sky.sky[1].range_m = 1500.0;
        assert_eq!(bench.last().obstacle, obstacle);
    }
}

#[test]
fn fewer_satellites_give_wider_levels() {
    let levels_m = [4, 6, 14].map(|satellites| Bench::new(satellites).last().hpl_m);
    assert!(levels_m[0] > 100.0 && levels_m.is_sorted_by(|a, b| a > b), "{levels_m:?}");
}

#[test]
fn a_doubt_about_the_time_reaches_back_to_the_fixes_before_it() {
    let mut bench = Bench::new(8);
    bench.run(1.0);
    bench.block.send("alignments", &[Alignment { in_doubt: true.into(), ..Alignment::default() }]);
    let doubted = bench.run(0.5);
    assert!(doubted[0].t_s < 0.9 && doubted.iter().all(|each| each.obstacle == Obstacle::TIME));
    bench.block.send("alignments", &[Alignment::default()]);
    assert_eq!(bench.last().status, Status::FIX);
}

#[test]
fn every_solution_comes_out_once_and_in_order() {
    let mut bench = Bench::new(8);
    let mut verdicts = bench.run(1.0);
    bench.block.finish().unwrap();
    verdicts.extend(bench.block.take::<Solution>("verdicts"));
    assert!(verdicts.len() == 50 && verdicts.is_sorted_by(|a, b| a.t_s < b.t_s));
}

#[test]
fn a_wrong_offset_of_any_system_is_no_fault_of_its_satellites() {
    for system in System::all() {
        let mut bench = Bench::under(System::all().map(|system| (system, 6)));
        let own = bench
            .sky
            .sky
            .iter_mut()
            .filter(|it| it.sat.system.time_system() == system.time_system());
        own.for_each(|each| each.range_m = 150.0);
        // Replicas that far off their signals would be refused for that.
        bench.sky.sky.iter_mut().for_each(|each| each.interval_s = 0.0);
        let verdict = bench.last();
        assert!(verdict.status == Status::FIX && verdict.hpl_m < 25.0, "{system}: {verdict:?}");
    }
}

#[test]
fn counts_that_an_old_plugin_has_zeroed_are_restored() {
    let mut bench = Bench::under(System::all().map(|system| (system, 5)));
    let measurements = bench.sky.measure(STEP_S);
    let residual = |&Measurement { sat, t_s, .. }: &Measurement| Residual {
        sat,
        t_s,
        used: (sat.number > 1).into(),
        ..Residual::default()
    };
    let claim = Solution { status: Status::FIX, used_gps: 4, used_glonass: 4, ..bench.sky.truth };
    bench.block.send("residuals", &measurements.iter().map(residual).collect::<Vec<_>>());
    bench.block.send("measurements", &measurements).send("solutions", &[claim]).work().unwrap();
    bench.block.finish().unwrap();
    let verdict = bench.block.take::<Solution>("verdicts")[0];
    assert!(System::all().all(|system| verdict.used_of(system) == 4), "{verdict:?}");
}

#[test]
fn groups_that_the_solution_does_not_know_are_no_faults() {
    let mut bench = Bench::under([(System::GPS, 8), (System::BEIDOU, 12)]);
    bench.known = ClockGroups::NONE;
    bench.sky.sky[8..].iter_mut().for_each(|each| each.range_m = 3e4);
    let verdict = bench.last();
    assert!(verdict.status == Status::FIX && verdict.hpl_m < 40.0, "{verdict:?}");
}

fn on_two_signals(satellites: u8) -> Bench {
    let mut bench = Bench::under([(System::BEIDOU, satellites)]);
    bench.sky.hear_every_signal();
    bench
}

#[test]
fn a_second_signal_does_not_check_its_satellite() {
    assert_eq!(on_two_signals(3).last().obstacle, Obstacle::TOO_FEW);
    for satellites in [4, 5] {
        let (one, two) = (Bench::new(satellites).last(), on_two_signals(satellites).last());
        assert!(two.hpl_m > 0.6 * one.hpl_m, "{} m and {} m", one.hpl_m, two.hpl_m);
    }
}

#[test]
fn a_fault_of_both_signals_or_of_one_is_placed_or_refused() {
    for (satellites, signals, obstacle) in [
        (5, &[0, 1][..], Obstacle::UNCHECKED),
        // The satellite is set aside whole, which leaves four that nothing checks.
        (5, &[1], Obstacle::UNCHECKED),
        (8, &[0, 1], Obstacle::NONE),
        (8, &[0], Obstacle::NONE),
    ] {
        let mut bench = on_two_signals(satellites);
        for signal in signals {
            bench.sky.sky[1 + signal * usize::from(satellites)].range_m = 1500.0;
        }
        assert_eq!(bench.last().obstacle, obstacle, "{satellites}: {signals:?}");
    }
}

#[test]
fn four_faults_among_fifty_signals_leave_a_tight_fix() {
    let counts =
        [(System::GPS, 10), (System::GLONASS, 6), (System::GALILEO, 8), (System::BEIDOU, 13)];
    let mut bench = Bench::under(counts);
    bench.sky.hear_every_signal();
    for faulty in [2, 17, 25, 25 + 13, 45] {
        bench.sky.sky[faulty].range_m = 400.0;
    }
    let verdict = bench.last();
    assert!(verdict.status == Status::FIX && verdict.hpl_m < 12.0, "{verdict:?}");
}
