//! To and from the decoder of navigation messages.

use lockloom_flow::Output;
use lockloom_gnss::ephemeris::{GlonassEphemeris, GpsEphemeris, Klobuchar};
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::{GpsTime, Sat, System, Vec3};
use lockloom_plain::Flag;

use super::ChannelId;

super::messages! {
    /// One received symbol: a data bit, or a part of one with the overlay still on it, such as
    /// half of a GLONASS bit.
    ///
    /// A channel's symbols come in order. After a jump in `first_period` the decoder starts anew.
    pub struct Symbol {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// The symbol's first period, counted from the join.
        pub first_period: i64,
        /// When it ended.
        pub t_s: f64,
        /// Its value, in standard deviations of the noise; 0 if the carrier's phase is unknown.
        /// Which sign means which bit is unknown, and changes when the carrier slips.
        pub value: f64,
    }

    /// Ties a channel's count of periods to the satellite's clock. It is sent for every
    /// subframe or string that is beyond doubt, once the date is known, and again if the date is
    /// corrected.
    pub struct TimeMark {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks, with the slot if that is known.
        pub sat: Sat,
        /// When the mark was decoded.
        pub t_s: f64,
        /// A period, counted from the join.
        pub period: i64,
        /// What the satellite's clock read when it began to send that period: milliseconds since
        /// 1980-01-06 in the GPS scale, for GLONASS too.
        pub sent_ms: i64,
        /// Whether the symbols of that subframe or string were positive for a logical 1.
        pub inverted: Flag,
        /// Unused.
        pub _pad: [u8; 7],
    }

    /// The symbols that a satellite is expected to send, as logical values, for wipe-off.
    ///
    /// Once the time is known they follow each other without a gap, at least 0.5 s ahead, for every
    /// satellite that sends [`Symbol`]s. A later message about the same stretch replaces an earlier.
    pub struct KnownSymbols {
        /// The satellite.
        pub sat: Sat,
        /// How many symbols are described, at most 64.
        pub count: u32,
        /// When the first is sent, as in [`TimeMark`].
        pub sent_ms: i64,
        /// The symbols, the first in the lowest bit.
        pub values: u64,
        /// Which of them are known.
        pub known: u64,
    }

    /// How far the decoding of a channel has come. Sent whenever that changes.
    pub struct Decoding {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks, with the slot if that is known.
        pub sat: Sat,
        /// When.
        pub t_s: f64,
        /// When the ephemeris will be whole if reception goes on; NaN without frame sync.
        pub ephemeris_due_s: f64,
        /// Bit n is set if subframe or string n has been read.
        pub parts: u32,
        /// Whether the time of transmission is known.
        pub has_time: Flag,
        /// Whether an ephemeris is at hand, decoded or supplied.
        pub has_ephemeris: Flag,
        /// Whether the satellite says that it must not be used.
        pub unhealthy: Flag,
        /// Unused.
        pub _pad: u8,
    }

    /// What the user knows of the time and place.
    pub struct Hint {
        /// The time of the recording's first sample, to about 10 s.
        pub time: GpsTime,
        /// The place, to about 50 km.
        pub position_m: [f64; 3],
        /// Whether `time` is given.
        pub has_time: Flag,
        /// Whether `time` is only a date, good for telling the 1024-week era and no more.
        pub date_only: Flag,
        /// Whether `position_m` is given.
        pub has_position: Flag,
        /// Unused.
        pub _pad: [u8; 5],
        /// Whether `time` is good to 0.2 ms and the place to a few kilometres, as an earlier pass leaves them.
        pub is_exact: Flag,
        /// Unused.
        pub _pad2: [u8; 7],
    }

    /// One of several ionosphere models in navigation files. Each holds until the next.
    pub struct DatedKlobuchar {
        /// When it was first broadcast.
        pub sent: GpsTime,
        /// The model.
        pub model: Klobuchar,
    }
}

impl Hint {
    /// The time of the first sample and the place, if both are given.
    pub fn time_and_place(&self) -> Option<(GpsTime, Vec3)> {
        (self.has_time.is_set() && !self.date_only.is_set() && self.has_position.is_set())
            .then(|| (self.time, self.position_m.into()))
    }

    /// Takes newer hints, of which a rough one does not replace an exact one.
    pub fn update(&mut self, newer: &[Self]) {
        for hint in newer {
            if hint.is_exact.is_set() || !self.is_exact.is_set() {
                *self = *hint;
            }
        }
    }
}

impl DatedKlobuchar {
    /// Of models in order of time, the last one broadcast by `time`; failing that, the first.
    pub fn at(models: &[Self], time: GpsTime) -> Option<&Klobuchar> {
        let broadcast = models.partition_point(|it| it.sent <= time);
        models.get(broadcast.saturating_sub(1)).map(|it| &it.model)
    }
}

/// Sends an ephemeris on its port. GPS and GLONASS have one each, and all other systems share the
/// port `ephemerides`, so that a block which knows only the first two is never handed a third.
pub fn send_ephemeris(
    set: Ephemeris,
    gps: &mut Output<GpsEphemeris>,
    glonass: &mut Output<GlonassEphemeris>,
    ephemerides: &mut Output<GpsEphemeris>,
) {
    match set {
        Ephemeris::Gps(set) if set.sat.system == System::GPS => gps.push(set),
        Ephemeris::Gps(set) => ephemerides.push(set),
        Ephemeris::Glonass(set) => glonass.push(set),
    }
}

/// All that has come on those three ports.
pub fn ephemerides<'a>(
    gps: &'a [GpsEphemeris],
    glonass: &'a [GlonassEphemeris],
    ephemerides: &'a [GpsEphemeris],
) -> impl Iterator<Item = Ephemeris> + 'a {
    let keplerian = gps.iter().chain(ephemerides).copied().map(Ephemeris::Gps);
    keplerian.chain(glonass.iter().copied().map(Ephemeris::Glonass))
}
