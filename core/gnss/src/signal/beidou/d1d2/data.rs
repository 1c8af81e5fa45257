//! The ephemeris in the payloads of its pieces, end to end (BDS-SIS-ICD-B1I-3.0 sections 5.2.4 and
//! 5.3.3).

use std::ops::Range;

use super::Kind;
use crate::ephemeris::GpsEphemeris;
use crate::message::bits::{BitRow, Field, Member, angle, signed, unsigned};
use crate::message::lnav::{ACCURACIES_M, ura_index};
use crate::signal::beidou::time::{Bdt, reference_s, tow_s};
use crate::time::WEEK_S;
use crate::{GpsTime, Sat};

const PAYLOAD_BITS: usize = 557;
const REFERENCE_STEP_S: f64 = 8.0;
const TOC: Field = unsigned(23, 17, 0).times(REFERENCE_STEP_S);
const TOE: Field = unsigned(370, 17, 0).times(REFERENCE_STEP_S);

/// Where each piece has its payload, among its subframe's source bits.
pub(super) fn pieces(kind: Kind) -> &'static [Range<usize>] {
    #[rustfmt::skip]
    const D2: &[Range<usize>] =
        &[42..102, 42..106, 80..108, 42..106, 42..106, 42..106, 42..106, 42..108, 42..106, 42..61];
    if kind == Kind::D1 { &[38..224, 38..224, 38..223] } else { D2 }
}

/// The pieces that hold t_oc and t_oe.
pub(super) fn dated_pieces(kind: Kind) -> [usize; 2] {
    if kind == Kind::D1 { [0, 2] } else { [0, 6] }
}

/// D2's page 2 has only the ionosphere model.
pub(super) fn is_needed(kind: Kind, index: usize) -> bool {
    (kind, index) != (Kind::D2, 1)
}

/// The real numbers. Both messages have them in the same sizes, but not all in the same order.
fn reals(kind: Kind) -> [(Field, Member); 20] {
    let at = |d1, d2| if kind == Kind::D1 { d1 } else { d2 };
    [
        (signed(40, 10, 0).times(1e-10), |set| &mut set.tgd_s),
        (signed(50, 10, 0).times(1e-10), |set| &mut set.other_tgd_s),
        (signed(at(124, 170), 11, -66), |set| &mut set.af2),
        (signed(at(135, 124), 24, -33), |set| &mut set.af0),
        (signed(at(159, 148), 22, -50), |set| &mut set.af1),
        (angle(186, 16, -43), |set| &mut set.delta_n),
        (signed(202, 18, -31), |set| &mut set.cuc),
        (angle(220, 32, -31), |set| &mut set.m0),
        (unsigned(at(252, 270), 32, -33), |set| &mut set.e),
        (signed(at(284, 252), 18, -31), |set| &mut set.cus),
        (signed(at(302, 419), 18, -6), |set| &mut set.crc),
        (signed(at(320, 437), 18, -6), |set| &mut set.crs),
        (unsigned(at(338, 302), 32, -19), |set| &mut set.sqrt_a),
        (angle(387, 32, -31), |set| &mut set.i0),
        (signed(at(419, 334), 18, -31), |set| &mut set.cic),
        (angle(at(437, 455), 24, -43), |set| &mut set.omega_dot),
        (signed(at(461, 352), 18, -31), |set| &mut set.cis),
        (angle(at(479, 543), 14, -43), |set| &mut set.i_dot),
        (angle(at(493, 479), 32, -31), |set| &mut set.omega0),
        (angle(at(525, 511), 32, -31), |set| &mut set.omega),
    ]
}

/// The week and SatH1, from the first piece's payload.
pub(super) fn week_and_health(first: &[bool]) -> (i64, u32) {
    (first.bits(10, 13) as i64, first[0].into())
}

/// The ephemeris, if t_oe equals t_oc. `sent` settles the week.
pub(super) fn ephemeris(
    kind: Kind,
    sat: Sat,
    bits: &[bool],
    sent: GpsTime,
) -> Option<GpsEphemeris> {
    let sow_s = Some(TOE.read(bits)).filter(|&sow_s| sow_s < WEEK_S && sow_s == TOC.read(bits))?;
    let toe = sent.nearest_with_tow(tow_s(sow_s));
    let mut set = GpsEphemeris {
        sat,
        sent,
        toe,
        toc: toe,
        health: week_and_health(bits).1,
        iodc: bits.bits(1, 5) as u32,
        accuracy_m: ACCURACIES_M[bits.bits(6, 4) as usize],
        iode: bits.bits(181, 5) as u32,
        fit_h: sat.signal().orbits.usual_fit_h(),
        ..Default::default()
    };
    for (field, member) in reals(kind) {
        *member(&mut set) = field.read(bits);
    }
    Some(set)
}

pub(super) fn encode(kind: Kind, set: &GpsEphemeris, sent: GpsTime) -> [bool; PAYLOAD_BITS] {
    let mut bits = [false; PAYLOAD_BITS];
    bits[0] = set.health != 0;
    bits.set_bits(1, 5, set.iodc.into());
    bits.set_bits(6, 4, ura_index(set.accuracy_m) as u64);
    bits.set_bits(10, 13, Bdt::from_gps(sent).week as u64);
    bits.set_bits(181, 5, set.iode.into());
    TOC.write(&mut bits, reference_s(set.toc, REFERENCE_STEP_S));
    TOE.write(&mut bits, reference_s(set.toe, REFERENCE_STEP_S));
    for (field, member) in reals(kind) {
        field.write(&mut bits, *member(&mut { *set }));
    }
    bits
}
