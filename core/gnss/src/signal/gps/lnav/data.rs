//! What the subframes say (IS-GPS-200 figure 20-1 and tables 20-I, 20-III, 20-IX and 20-X).

use super::Subframe;
use crate::ephemeris::{GpsEphemeris, Klobuchar};
use crate::message::LeapFields;
use crate::message::bits::{Field, Member, angle, signed, unsigned};
use crate::time::LeapSeconds;
use crate::{GpsTime, Sat};

/// The real numbers of an ephemeris, each with the index of its subframe.
const REALS: [(usize, Field, Member); 21] = [
    (0, signed(160, 8, -31), |set| &mut set.tgd_s),
    (0, unsigned(176, 16, 4), |set| &mut set.toc.tow_s),
    (0, signed(192, 8, -55), |set| &mut set.af2),
    (0, signed(200, 16, -43), |set| &mut set.af1),
    (0, signed(216, 22, -31), |set| &mut set.af0),
    (1, signed(56, 16, -5), |set| &mut set.crs),
    (1, angle(72, 16, -43), |set| &mut set.delta_n),
    (1, angle(88, 32, -31), |set| &mut set.m0),
    (1, signed(120, 16, -29), |set| &mut set.cuc),
    (1, unsigned(136, 32, -33), |set| &mut set.e),
    (1, signed(168, 16, -29), |set| &mut set.cus),
    (1, unsigned(184, 32, -19), |set| &mut set.sqrt_a),
    (1, unsigned(216, 16, 4), |set| &mut set.toe.tow_s),
    (2, signed(48, 16, -29), |set| &mut set.cic),
    (2, angle(64, 32, -31), |set| &mut set.omega0),
    (2, signed(96, 16, -29), |set| &mut set.cis),
    (2, angle(112, 32, -31), |set| &mut set.i0),
    (2, signed(144, 16, -5), |set| &mut set.crc),
    (2, angle(160, 32, -31), |set| &mut set.omega),
    (2, angle(192, 24, -43), |set| &mut set.omega_dot),
    (2, angle(224, 14, -43), |set| &mut set.i_dot),
];

/// The nominal accuracy for each URA index.
pub(crate) const ACCURACIES_M: [f64; 16] = [
    2.0, 2.8, 4.0, 5.7, 8.0, 11.3, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0, 1024.0, 2048.0, 4096.0,
    8192.0,
];

/// Each index stands for accuracies up to about 1.2 times its nominal one.
pub(crate) fn ura_index(accuracy_m: f64) -> usize {
    ACCURACIES_M.iter().position(|nominal| accuracy_m <= nominal * 1.22).unwrap_or(15)
}

/// The data ID and the SV ID of page 18 of subframe 4.
const PAGE_18: u32 = 1 << 6 | 56;
const ALPHA: [Field; 4] =
    [signed(56, 8, -30), signed(64, 8, -27), signed(72, 8, -24), signed(80, 8, -24)];
const BETA: [Field; 4] =
    [signed(88, 8, 11), signed(96, 8, 14), signed(104, 8, 16), signed(112, 8, 16)];
const LEAP: LeapFields = LeapFields {
    current: signed(192, 8, 0),
    week: unsigned(200, 8, 0),
    day: unsigned(208, 8, 0),
    next: signed(216, 8, 0),
};

/// The ephemeris in subframes 1, 2 and 3, if they are of one issue. `sent` is when the last of
/// them was sent, and settles the weeks.
pub fn ephemeris(sat: Sat, subframes: &[Subframe; 3], sent: GpsTime) -> Option<GpsEphemeris> {
    let [first, second, third] = subframes;
    let iode = second.get(48, 8);
    if first.get(168, 8) != iode || third.get(216, 8) != iode {
        return None;
    }
    let iodc = first.get(70, 2) << 8 | iode;
    let mut set = GpsEphemeris {
        sat,
        sent,
        iode,
        iodc,
        l2_codes: first.get(58, 2),
        accuracy_m: ACCURACIES_M[first.get(60, 4) as usize],
        health: first.get(64, 6),
        l2_p_flag: first.get(72, 1),
        fit_h: (sat.signal().orbits.fit_h)(second.get(232, 1) == 1, iodc),
        ..Default::default()
    };
    for (index, field, member) in REALS {
        *member(&mut set) = field.read(&subframes[index]);
    }
    set.toc = sent.nearest_with_tow(set.toc.tow_s);
    set.toe = sent.nearest_with_tow(set.toe.tow_s);
    Some(set)
}

/// Subframes 1, 2 and 3 of the frame that starts at `frame`, a multiple of 30 s.
pub fn ephemeris_subframes(set: &GpsEphemeris, frame: GpsTime) -> [Subframe; 3] {
    let mut subframes = [0, 6, 12].map(|s| Subframe::starting_at(frame.tow_s as u32 + s));
    for (index, field, member) in REALS {
        field.write(&mut subframes[index], *member(&mut { *set }));
    }
    let [first, second, third] = &mut subframes;
    first.set(48, 10, frame.week as u32);
    first.set(58, 2, set.l2_codes);
    first.set(60, 4, ura_index(set.accuracy_m) as u32);
    first.set(64, 6, set.health.min(63));
    first.set(70, 2, set.iodc >> 8);
    first.set(72, 1, set.l2_p_flag);
    first.set(168, 8, set.iode);
    second.set(48, 8, set.iode);
    second.set(232, 1, u32::from(set.fit_h > set.sat.signal().orbits.usual_fit_h()));
    third.set(216, 8, set.iode);
    subframes
}

impl Subframe {
    /// The week modulo 1024, if this is subframe 1.
    pub fn week(&self) -> Option<i64> {
        (self.id() == 1).then(|| self.get(48, 10).into())
    }

    /// Whether a GPS satellite may be used, if this is subframe 1.
    pub fn is_healthy(&self) -> Option<bool> {
        self.health().map(|bits| bits == 0)
    }

    /// The six health bits, if this is subframe 1.
    pub fn health(&self) -> Option<u32> {
        (self.id() == 1).then(|| self.get(64, 6))
    }

    /// The handover word's alert flag: the ranges may be worse than subframe 1 says, and are used at
    /// the user's own risk (IS-GPS-200 section 20.3.3.2, bit 18).
    pub fn alert_flag(&self) -> bool {
        self.get(41, 1) == 1
    }

    /// The ionosphere model, if this is page 18 and has one.
    pub fn ionosphere(&self) -> Option<Klobuchar> {
        let read = |field: Field| field.read(self);
        let model =
            self.is_page_18().then(|| Klobuchar { alpha: ALPHA.map(read), beta: BETA.map(read) });
        model.filter(|model| *model != Klobuchar::default())
    }

    /// The leap seconds, if this is page 18 and has them. `week` is the full week of its sending.
    pub fn leap_seconds(&self, week: i64) -> Option<LeapSeconds> {
        LEAP.read(self, week).filter(|_| self.is_page_18())
    }

    /// Page 18 of subframe 4, sent from `start`. It gives UTC no offset but the leap seconds.
    pub fn page_18(model: &Klobuchar, leap: &LeapSeconds, start: GpsTime) -> Self {
        let mut page = Self::starting_at(start.tow_s as u32);
        page.set(48, 8, PAGE_18);
        let values = model.alpha.into_iter().chain(model.beta);
        ALPHA.iter().chain(&BETA).zip(values).for_each(|(field, x)| field.write(&mut page, x));
        page.set(184, 8, start.week as u32);
        LEAP.write(&mut page, leap, start);
        page
    }

    fn is_page_18(&self) -> bool {
        self.id() == 4 && self.get(50, 6) == PAGE_18 & 63
    }
}
