//! What subframes 2 and 3 say (BDS-SIS-ICD-B1C-1.0 sections 6.2.3 and 7).

use super::FRAME_S;
use crate::ephemeris::GpsEphemeris;
use crate::message::bits::{BitRow, Field, Member, angle, crc24q, signed, unsigned};
use crate::message::lnav::{ACCURACIES_M, ura_index};
use crate::signal::beidou::time::{Bdt, HOUR_S, LeapFields, reference_s, tow_s};
use crate::time::{LeapSeconds, WEEK_S};
use crate::{GpsTime, Sat};

const CRC_BITS: usize = 24;

const REFERENCE_STEP_S: f64 = 300.0;
const TOE: Field = unsigned(39, 11, 0).times(REFERENCE_STEP_S);
const TOC: Field = unsigned(464, 11, 0).times(REFERENCE_STEP_S);
/// The semi-major axis, less that of the orbit's type.
const DELTA_A: Field = signed(52, 26, -9);
const IGSO: (u64, f64) = (2, 42_162_200.0);
const MEO: (u64, f64) = (3, 27_906_100.0);

const REALS: [(Field, Member); 22] = [
    (signed(78, 25, -21), |set| &mut set.a_dot),
    (angle(103, 17, -44), |set| &mut set.delta_n),
    (angle(120, 23, -57), |set| &mut set.delta_n_dot),
    (angle(143, 33, -32), |set| &mut set.m0),
    (unsigned(176, 33, -34), |set| &mut set.e),
    (angle(209, 33, -32), |set| &mut set.omega),
    (angle(242, 33, -32), |set| &mut set.omega0),
    (angle(275, 33, -32), |set| &mut set.i0),
    (angle(308, 19, -44), |set| &mut set.omega_dot),
    (angle(327, 15, -44), |set| &mut set.i_dot),
    (signed(342, 16, -30), |set| &mut set.cis),
    (signed(358, 16, -30), |set| &mut set.cic),
    (signed(374, 24, -8), |set| &mut set.crs),
    (signed(398, 24, -8), |set| &mut set.crc),
    (signed(422, 21, -30), |set| &mut set.cus),
    (signed(443, 21, -30), |set| &mut set.cuc),
    (signed(475, 25, -34), |set| &mut set.af0),
    (signed(500, 22, -50), |set| &mut set.af1),
    (signed(522, 11, -66), |set| &mut set.af2),
    (signed(533, 12, -34), |set| &mut set.other_tgd_s),
    (signed(545, 12, -34), |set| &mut set.isc_s),
    (signed(557, 12, -34), |set| &mut set.tgd_s),
];

/// The accuracy indices SISAI_oe, of the orbit along and across its track, and SISAI_ocb, of the
/// radius and the clock, on page 1.
const ORBIT_INDEX: Field = signed(15, 5, 0);
const CLOCK_INDEX: Field = signed(31, 5, 0);
/// SISAI_ocb on pages 2 and 4, which have no SISAI_oe before it.
const EARLY_CLOCK_INDEX: Field = signed(26, 5, 0);
const LEAP_NOW: Field = signed(152, 8, 0);
const LEAP_NEXT: Field = signed(205, 8, 0);

/// Whether a subframe ends in its CRC. A row of zeros does, and is what erasures decode to.
pub(super) fn is_sound(bits: &[bool]) -> bool {
    crc24q(bits.iter().copied()) == 0 && bits.contains(&true)
}

fn with_crc(mut bits: Vec<bool>) -> Vec<bool> {
    let end = bits.len() - CRC_BITS;
    let crc = crc24q(bits[..end].iter().copied());
    bits.set_bits(end, CRC_BITS, crc.into());
    bits
}

/// The 600 bits of subframe 2. They stay the same through an hour, unless the ephemeris is replaced.
#[derive(Clone, Debug)]
pub(super) struct Subframe2(pub Vec<bool>);

impl Subframe2 {
    pub fn new(set: &GpsEphemeris, sent: GpsTime) -> Self {
        let (mut bits, sent) = (vec![false; 600], Bdt::from_gps(sent));
        bits.set_bits(0, 13, sent.week as u64);
        bits.set_bits(13, 8, (sent.sow_s as i64 / HOUR_S) as u64);
        bits.set_bits(21, 2, (set.iodc >> 8).into());
        bits.set_bits(23, 8, set.iode.into());
        bits.set_bits(31, 8, set.iode.into());
        TOE.write(&mut bits, reference_s(set.toe, REFERENCE_STEP_S));
        TOC.write(&mut bits, reference_s(set.toc, REFERENCE_STEP_S));
        let a_m = set.sqrt_a * set.sqrt_a;
        let (orbit_type, reference_m) = if 2.0 * a_m > IGSO.1 + MEO.1 { IGSO } else { MEO };
        bits.set_bits(50, 2, orbit_type);
        DELTA_A.write(&mut bits, a_m - reference_m);
        for (field, member) in REALS {
            field.write(&mut bits, *member(&mut { *set }));
        }
        Self(with_crc(bits))
    }

    /// The start of the frame that has the number `soh` in this subframe's hour.
    pub fn frame_start(&self, soh: usize) -> Option<GpsTime> {
        let sow_s = (self.0.bits(13, 8) as i64 * HOUR_S + soh as i64 * FRAME_S) as f64;
        (sow_s < WEEK_S).then(|| Bdt { week: self.0.bits(0, 13) as i64, sow_s }.to_gps())
    }

    /// The ephemeris, if its orbit and its clock are of one issue (section 7.4.3).
    pub fn ephemeris(&self, sat: Sat, sent: GpsTime, status: &Status) -> Option<GpsEphemeris> {
        let bits = &self.0;
        let (iodc, iode) = (bits.bits(21, 10) as u32, bits.bits(31, 8) as u32);
        let orbit_type = Some(bits.bits(50, 2)).filter(|&kind| kind != 0 && iodc & 0xFF == iode)?;
        let reference_m = if orbit_type == MEO.0 { MEO.1 } else { IGSO.1 };
        let time = |field: Field| {
            let sow_s = field.read(bits);
            (sow_s < WEEK_S).then(|| sent.nearest_with_tow(tow_s(sow_s)))
        };
        let mut set = GpsEphemeris {
            sat,
            sent,
            iode,
            iodc,
            toe: time(TOE)?,
            toc: time(TOC)?,
            sqrt_a: (reference_m + DELTA_A.read(bits)).sqrt(),
            health: status.health,
            accuracy_m: ACCURACIES_M[status.orbit_index.max(status.clock_index)],
            fit_h: sat.signal().orbits.usual_fit_h(),
            ..Default::default()
        };
        for (field, member) in REALS {
            *member(&mut set) = field.read(bits);
        }
        Some(set)
    }
}

/// The 264 bits of subframe 3.
#[derive(Debug)]
pub(super) struct Page(pub Vec<bool>);

impl Page {
    /// Page 1. It gives UTC no offset but the leap seconds.
    pub fn first(set: &GpsEphemeris, leap: &LeapSeconds, sent: GpsTime) -> Self {
        let (mut bits, leap) = (vec![false; 264], LeapFields::new(leap, sent));
        bits.set_bits(0, 6, 1);
        bits.set_bits(6, 2, set.health.min(3).into());
        for field in [ORBIT_INDEX, CLOCK_INDEX] {
            field.write(&mut bits, ura_index(set.accuracy_m) as f64);
        }
        LEAP_NOW.write(&mut bits, leap.current_s);
        bits.set_bits(176, 13, Bdt::from_gps(sent).week as u64);
        bits.set_bits(189, 13, leap.week);
        bits.set_bits(202, 3, leap.day);
        LEAP_NEXT.write(&mut bits, leap.next_s);
        Self(with_crc(bits))
    }

    fn id(&self) -> u64 {
        self.0.bits(0, 6)
    }

    /// Satellites also send pages that the ICD does not define.
    pub fn is_defined(&self) -> bool {
        (1..=4).contains(&self.id())
    }

    /// The leap seconds, if this is page 1 and has them.
    pub fn leap_seconds(&self, sent: GpsTime) -> Option<LeapSeconds> {
        let bits = (self.id() == 1).then_some(&self.0)?;
        let (current_s, next_s) = (LEAP_NOW.read(bits), LEAP_NEXT.read(bits));
        LeapFields { current_s, next_s, week: bits.bits(189, 13), day: bits.bits(202, 3) }
            .leap_seconds(sent)
    }
}

/// What the pages have said of the satellite's health and accuracy.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Status {
    /// HS. It is 1 too if the flag DIF or SIF warns of the data or the signal.
    pub health: u32,
    /// The ICD leaves the indices' scale to a later issue. They are read as URA indices, and those
    /// below 0 as 0, so that no satellite claims more on B1C than it can on B1I.
    orbit_index: usize,
    clock_index: usize,
}

impl Status {
    /// Takes a defined page.
    pub fn update(&mut self, page: &Page) {
        let (bits, is_flagged) = (&page.0, page.0.bits(8, 2) != 0);
        self.health = (bits.bits(6, 2) as u32).max(is_flagged.into());
        let index = |field: Field| field.read(bits).max(0.0) as usize;
        match page.id() {
            1 => (self.orbit_index, self.clock_index) = (index(ORBIT_INDEX), index(CLOCK_INDEX)),
            3 => self.orbit_index = index(ORBIT_INDEX),
            _ => self.clock_index = index(EARLY_CLOCK_INDEX),
        }
    }
}
