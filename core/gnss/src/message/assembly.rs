//! Gathers one satellite's subframes or strings into ephemerides.

use super::{Part, glonass, lnav};
use crate::orbit::Ephemeris;
use crate::time::LeapSeconds;
use crate::{GpsTime, Sat};

/// A GLONASS ephemeris changes within the second time after a multiple of the first.
const QUARTER_HOUR_S: i64 = 900;
const CHANGING_S: i64 = 60;
/// No GLONASS satellite rises or falls faster.
const MOST_RADIAL_MPS: f64 = 100.0;

/// The latest of each subframe or string, with the receiver time at which it began.
#[derive(Clone, Debug, Default)]
pub struct Assembler {
    trusted: [Option<(f64, Part)>; 15],
    doubted: [Option<Part>; 15],
}

impl Assembler {
    /// Keeps a whole part. Returns whether it is trusted: one that is not sure must be a repeat.
    pub fn add(&mut self, t_s: f64, part: Part, is_sure: bool) -> bool {
        let index = part.number() as usize - 1;
        let earlier = [self.doubted[index], self.trusted[index].map(|(_, part)| part)];
        let is_trusted = is_sure || earlier.iter().flatten().any(|copy| copy.has_data_of(&part));
        if is_trusted {
            self.trusted[index] = Some((t_s, part));
        } else {
            self.doubted[index] = Some(part);
        }
        is_trusted
    }

    /// The trusted parts, each with the receiver time at which it began.
    pub fn parts(&self) -> impl Iterator<Item = (f64, Part)> + '_ {
        self.trusted.iter().flatten().copied()
    }

    /// Whether both hold the same orbit, which two satellites never have.
    pub fn shares_orbit_with(&self, other: &Self) -> bool {
        let mut pairs = self.trusted[1..3].iter().zip(&other.trusted[1..3]);
        pairs.any(|(a, b)| a.zip(*b).is_some_and(|((_, a), (_, b))| a.has_data_of(&b)))
    }

    /// The ephemeris, if its parts are here, belong together and describe an orbit.
    ///
    /// `sent_at` gives the time of sending of a part that began at a receiver time.
    pub fn ephemeris(
        &self,
        sat: Sat,
        leap: &LeapSeconds,
        sent_at: impl Fn(f64, &Part) -> Option<GpsTime>,
    ) -> Option<Ephemeris> {
        use Part::{String, Subframe};
        let (first, second, third) = (self.trusted[0]?, self.trusted[1]?, self.trusted[2]?);
        let frame_of = |(t_s, part): (f64, Part)| Some(sent_at(t_s, &part)? - part.offset_s());
        let set: Ephemeris = match (first.1, second.1, third.1, self.trusted[3]) {
            (Subframe(a), Subframe(b), Subframe(c), _) => {
                lnav::ephemeris(sat, &[a, b, c], frame_of(first)?)?.into()
            }
            (String(a), String(b), String(c), Some(fourth @ (_, String(d)))) => {
                let frame = frame_of(first)?;
                let agrees =
                    |part| frame_of(part).is_some_and(|other| share_data(frame, other, leap));
                if ![second, third, fourth].into_iter().all(agrees) {
                    return None;
                }
                let set = glonass::ephemeris(sat.k, &[a, b, c, d], frame, leap)?.into();
                Some(set).filter(is_nearly_circular)?
            }
            _ => return None,
        };
        set.is_plausible().then_some(set)
    }
}

/// Whether two GLONASS frames hold one ephemeris. They carry no issue number, but it changes on a
/// quarter hour, so any two frames do that lie well inside the same one.
fn share_data(a: GpsTime, b: GpsTime, leap: &LeapSeconds) -> bool {
    let quarter = |frame: GpsTime| {
        let utc_s = frame.to_ms() / 1000 - i64::from(leap.at(frame));
        (utc_s % QUARTER_HOUR_S >= CHANGING_S).then_some(utc_s / QUARTER_HOUR_S)
    };
    a.to_ms() == b.to_ms() || quarter(a).is_some() && quarter(a) == quarter(b)
}

/// Axes from different ephemerides, or a wrong high bit, give no circle.
fn is_nearly_circular(set: &Ephemeris) -> bool {
    let state = set.state(set.toe());
    state.position_m.normalize().dot(&state.velocity_mps).abs() < MOST_RADIAL_MPS
}
