//! Random faults of ranges, on satellites that the others can check.

use lockloom_gnss::signal::TimeSystem;
use lockloom_gnss::{C_MPS, Sat};
use nalgebra::DMatrix;

use super::{Kind, Mix, Visible, rounded};
use crate::random::Random;
use crate::scenario::{Event, Spoofer};

/// How many are tried, each entry as likely as another.
const FAULTS: [usize; 4] = [1, 1, 2, 3];
const ERROR_M: [f64; 2] = [20.0, 5000.0];
const RAMPED_SHARE: f64 = 0.5;
const RAMP_S: [f64; 2] = [5.0, 45.0];
const CARRIER_FOLLOWS_SHARE: f64 = 0.5;
/// Of the steps.
const FROM_START_SHARE: f64 = 0.35;
/// Of the steps that come later.
const PASSING_SHARE: f64 = 0.4;
const PASSING_S: [f64; 2] = [2.0, 20.0];
/// Of the faults on a satellite with two signals.
const ONE_SIGNAL_SHARE: f64 = 0.5;
const ADVANTAGE_DB: [f64; 2] = [1.0, 10.0];
/// The most position error that faults may cause for each metre that they leave in the norm of the
/// least-squares residuals: RAIM's failure mode slope.
const MAX_SLOPE: f64 = 5.0;
/// A fault that leaves less than this share of its square in the residuals is not seen at all.
const MIN_REDUNDANCY: f64 = 1e-6;

impl Mix {
    pub(super) fn draw_range_faults(&mut self, sky: &[Visible]) {
        let Some(mut random) = self.happens(Kind::RangeFaults, self.odds.range_faults) else {
            return;
        };
        let count = FAULTS[random.count([0, FAULTS.len() - 1])];
        let events: Vec<Event> = (0..count).map(|_| self.range_fault(&mut random)).collect();
        let span_s = events.iter().fold([f64::INFINITY, 0.0_f64], |[from_s, to_s], event| {
            [from_s.min(event.from_s), to_s.max(event.to_s.unwrap_or(f64::INFINITY))]
        });
        // A satellite that may be lost meanwhile can check nothing.
        let is_steady =
            |it: &&Visible| !self.weakening_during(span_s).any(|event| self.reaches(event, it));
        let mut steady: Vec<Visible> = sky.iter().filter(is_steady).copied().collect();
        random.shuffle(&mut steady);
        let mut two_signals = self.happens(Kind::TwoSignals, self.odds.two_signals);
        let has_two = steady.iter().position(|it| self.signals_of(it.sat).count() > 1);
        if let Some(index) = has_two.filter(|_| two_signals.is_some()) {
            steady.swap(0, index);
        }

        let mut faulty = Vec::new();
        for &Visible { sat, .. } in &steady {
            let tried = [&faulty[..], &[sat]].concat();
            let from_start = tried.iter().zip(&events).filter(|(_, event)| event.from_s == 0.0);
            let from_start: Vec<Sat> = from_start.map(|(&sat, _)| sat).collect();
            if faulty.len() < count
                && is_checked(&steady, &tried)
                && is_checked_by_each_system(&steady, &from_start)
            {
                faulty = tried;
            }
        }
        let mut spoofer = self.happens(Kind::Spoofer, self.odds.spoofer);
        for (mut event, sat) in events.into_iter().zip(faulty) {
            if let Some(random) = spoofer.as_mut().filter(|_| event.from_s > 0.0) {
                event = spoofed(&event, random);
            }
            if let Some(random) = &mut two_signals
                && random.chance(ONE_SIGNAL_SHARE)
            {
                event.signal = self.one_signal(sat, random);
            }
            let event = Event { satellites: vec![sat.to_string()], ..event };
            self.scenario.events.insert(format!("random-range-{sat}"), event);
        }
    }

    fn range_fault(&self, random: &mut Random) -> Event {
        let mut event = Event {
            from_s: self.onset_s(random),
            range_error_m: Some(random.signed_size(ERROR_M)),
            carrier_follows: random.chance(CARRIER_FOLLOWS_SHARE),
            ..Event::default()
        };
        if random.chance(RAMPED_SHARE) {
            event.ramp_s = Some(random.within(RAMP_S));
        } else if random.chance(FROM_START_SHARE) {
            event.from_s = 0.0;
        } else if random.chance(PASSING_SHARE) {
            event.to_s = Some(rounded(event.from_s + random.within(PASSING_S)));
        }
        event
    }
}

/// The same error, in a counterfeit that pulls away from the true signal.
fn spoofed(fault: &Event, random: &mut Random) -> Event {
    let spoofer = Spoofer {
        advantage_db: random.within(ADVANTAGE_DB),
        pull_s: random.within(RAMP_S),
        delay_s: (fault.range_error_m.unwrap_or(0.0) / C_MPS * 1e9).round() / 1e9,
        ..Spoofer::default()
    };
    Event { from_s: fault.from_s, to_s: fault.to_s, spoofer: Some(spoofer), ..Event::default() }
}

/// The first fixes rest on the system whose ephemerides come first.
fn is_checked_by_each_system(sky: &[Visible], faulty: &[Sat]) -> bool {
    TimeSystem::all().all(|system| {
        let sky: Vec<_> =
            sky.iter().filter(|it| it.sat.system.time_system() == system).copied().collect();
        let faulty: Vec<_> =
            faulty.iter().filter(|sat| sat.system.time_system() == system).copied().collect();
        faulty.is_empty() || is_checked(&sky, &faulty)
    })
}

/// Whether every combination of errors on the `faulty` of `sky` stays within [`MAX_SLOPE`], for a
/// receiver that estimates a clock for each time system.
fn is_checked(sky: &[Visible], faulty: &[Sat]) -> bool {
    let is_present =
        |system: &TimeSystem| sky.iter().any(|it| it.sat.system.time_system() == *system);
    let systems: Vec<_> = TimeSystem::all().filter(is_present).collect();
    if sky.len() < 3 + systems.len() + faulty.len() {
        return false;
    }
    let design = DMatrix::from_fn(sky.len(), 3 + systems.len(), |row, column| match column {
        0..3 => sky[row].sight[column],
        _ => f64::from(sky[row].sat.system.time_system() == systems[column - 3]),
    });
    let Some(normal) = design.tr_mul(&design).cholesky() else { return false };
    let errors = DMatrix::from_fn(sky.len(), faulty.len(), |row, fault| {
        f64::from(sky[row].sat == faulty[fault])
    });
    let shifts = normal.solve(&design.tr_mul(&errors));
    let (residuals, position) = (errors - design * &shifts, shifts.rows(0, 3));
    let seen = residuals.tr_mul(&residuals)
        - DMatrix::identity(faulty.len(), faulty.len()) * MIN_REDUNDANCY;
    (seen * MAX_SLOPE.powi(2) - position.tr_mul(&position)).cholesky().is_some()
}
