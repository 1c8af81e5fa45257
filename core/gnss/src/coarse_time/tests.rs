use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::Signal;
use crate::ephemeris::GpsEphemeris;
use crate::signal::{BEIDOU_B1C, BEIDOU_B1I, GALILEO_E1, GPS_L1CA};

const TIME: GpsTime = GpsTime { week: 2000, tow_s: 604_795.123_456_7 };

/// Every signal has this number and those after it.
const FIRST_NUMBER: u8 = 6;
const BOTH_OF_BEIDOU: &[&Signal] = &[&BEIDOU_B1C, &BEIDOU_B1I];

struct Case {
    place_m: Vec3,
    velocity_mps: Vec3,
    arrivals: Vec<Arrival>,
    rough: (GpsTime, Vec3),
    random: ChaCha8Rng,
}

/// A random sky over a random place, with the rough time 10 s off, the rough place 50 km off, and
/// an oscillator up to 100 ppm off.
fn case(seed: u64, count: usize) -> Case {
    case_of(seed, count, &[&[&GPS_L1CA]])
}

/// The satellites send each of these sets of signals in turn. The clock groups are 400 m apart.
fn case_of(seed: u64, count: usize, sent: &[&[&Signal]]) -> Case {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut any = |most: f64| random.random_range(-most..most);
    let place = Geodetic::from_degrees(any(60.0), any(180.0), 100.0);
    let (place_m, to_enu) = (place.to_ecef(), place.enu_from_ecef());
    let (velocity_mps, drift) = (Vec3::new(any(30.0), any(30.0), any(30.0)), any(1e-4));
    let away_m = to_enu.transpose() * Vec3::new(any(1.0), any(1.0), 0.0).normalize() * 50e3;
    let rough = (TIME + 10.0 * any(1.0).signum(), place_m + away_m);
    let (mut arrivals, mut heard) = (Vec::new(), 0);
    while heard < count {
        let shape =
            GpsEphemeris { toe: TIME, toc: TIME, sqrt_a: 5153.6, i0: 0.96, ..Default::default() };
        let set = GpsEphemeris { m0: any(3.2), omega0: any(3.2), af0: any(1e-3), ..shape };
        let (before, error_m) = (arrivals.len(), any(5.0));
        for signal in sent[heard % sent.len()] {
            let sat = signal.sat(FIRST_NUMBER + heard as u8, 0);
            let offset_m = 400.0 * sat.clock_group().index() as f64;
            let ephemeris = Ephemeris::from(GpsEphemeris { sat, ..set });
            let seen = |t_s: f64| light_time(|time| ephemeris.state(time), place_m, TIME + t_s);
            let elevation_rad = Direction::from_enu(to_enu * seen(0.0).line_of_sight).elevation_rad;
            let delay_m = saastamoinen_m(place, elevation_rad, HUMIDITY) + offset_m + error_m;
            let sent_s =
                |t_s| TIME.tow_s.fract() + t_s - (seen(t_s).range_m + delay_m) / C_MPS + set.af0;
            let whole_s = (sent_s(0.0) / signal.code_s()).ceil() * signal.code_s();
            let true_start_s = (0..3).fold(0.0, |t_s, _| t_s + whole_s - sent_s(t_s));
            let doppler_hz =
                -(seen(0.0).rate_mps(velocity_mps) + drift * C_MPS) / sat.wavelength_m();
            if elevation_rad > 0.2 {
                let start_s = true_start_s * (1.0 + drift);
                arrivals.push(Arrival { ephemeris, start_s, doppler_hz, cn0_dbhz: 45.0 });
            }
        }
        heard += usize::from(arrivals.len() > before);
    }
    Case { place_m, velocity_mps, arrivals, rough, random }
}

impl Case {
    fn solve(&self) -> Result<CoarseFix, Failure> {
        solve(&self.arrivals, self.rough.0, self.rough.1, None)
    }

    fn is_right(&self, fix: &CoarseFix) -> bool {
        (fix.position_m - self.place_m).norm() < fix.position_covariance_m2.trace().sqrt() * 1.5
    }
}

#[test]
fn place_time_and_velocity_are_found() {
    for seed in 0..50 {
        let case = case(seed, 8);
        let fix = case.solve().unwrap();
        assert!(case.is_right(&fix) && fix.used.len() == 8, "{seed}");
        assert!((fix.time - TIME).abs() < 1.5 * fix.time_sigma_s);
        assert!((fix.velocity_mps - case.velocity_mps).norm() < 0.1);
    }
}

#[test]
fn any_two_signals_do_with_a_satellite_more_for_their_offset() {
    for (first, second) in Signal::all().flat_map(|a| Signal::all().map(move |b| (a, b))) {
        let has_offset = first.clock_group() != second.clock_group();
        let five = case_of(1, 5, &[&[first], &[second]]).solve();
        assert_eq!(five.err() == Some(Failure::TooFew), has_offset);
        for seed in 0..5 {
            let case = case_of(seed, 10, &[&[first], &[second]]);
            let fix = case.solve().unwrap();
            assert!(
                case.is_right(&fix) && fix.used.len() == 10,
                "{} and {}, {seed}",
                first.name,
                second.name
            );
        }
    }
}

#[test]
fn a_satellite_on_two_signals_counts_once() {
    assert_eq!(case_of(1, 4, &[BOTH_OF_BEIDOU]).solve().unwrap_err(), Failure::TooFew);
    for seed in 0..30 {
        // No second signal shows that the whole milliseconds are wrong.
        let mut case = case_of(seed, 5 + seed as usize % 3, &[BOTH_OF_BEIDOU]);
        assert!(
            case.solve().map_or(case.arrivals.len() == 10, |fix| case.is_right(&fix)),
            "{seed}"
        );
        case.rough.1 += (case.rough.1 - case.place_m) * 8.0;
        assert!(case.solve().map_or(true, |fix| case.is_right(&fix)), "{seed}");
    }
}

#[test]
fn all_signals_do_together_whatever_the_delay_of_b1i() {
    for seed in 0..20 {
        let mut case = case_of(seed, 12, &[&[&GPS_L1CA], &[&GALILEO_E1], BOTH_OF_BEIDOU]);
        let is_b1i = |it: &&mut Arrival| it.ephemeris.sat().band() == BEIDOU_B1I.band();
        case.arrivals.iter_mut().filter(is_b1i).for_each(|it| it.start_s += seed as f64 * 5e-5);
        let fix = case.solve().unwrap();
        assert!(case.is_right(&fix) && fix.used.len() == 16, "{seed}");
    }
}

#[test]
fn a_false_satellite_is_left_out() {
    for seed in 0..50 {
        let mut case = case(seed, 8);
        let index = seed as usize % 8;
        case.arrivals[index].start_s += case.random.random_range(1e-5..9.9e-4);
        let fix = case.solve().unwrap();
        assert!(
            case.is_right(&fix) && !fix.used.contains(&Sat::gps(FIRST_NUMBER + index as u8)),
            "{seed}"
        );
    }
}

#[test]
fn a_place_that_is_far_off_gives_no_wrong_fix() {
    for seed in 0..200 {
        let mut case = case(seed, 6 + seed as usize % 3);
        case.rough.1 += (case.rough.1 - case.place_m) * 8.0;
        assert!(case.solve().map_or(true, |fix| case.is_right(&fix)), "{seed}");
    }
}

#[test]
fn four_satellites_are_too_few_and_five_can_do() {
    assert_eq!(case(1, 4).solve().unwrap_err(), Failure::TooFew);
    let cases = (0..50).map(|seed| case(seed, 5));
    let verdicts: Vec<_> =
        cases.filter_map(|case| Some(case.is_right(&case.solve().ok()?))).collect();
    assert!(verdicts.len() > 35 && verdicts.iter().all(|&is_right| is_right));
}
