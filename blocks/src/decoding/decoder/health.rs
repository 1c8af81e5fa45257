//! What a satellite says of its health between one ephemeris and the next.

use lockloom_gnss::message::Part;
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::{GpsTime, Signal};

/// The first of LNAV's six health bits, "some or all data are bad". An ephemeris has no place for the
/// alert flag, so this stands for it.
const LNAV_SUMMARY_BIT: u32 = 0b10_0000;

/// The latest health flags of one channel.
#[derive(Clone, Copy, Default)]
pub(super) struct Health {
    /// Subframe 1's health bits, string 2's B_n, or `bits`.
    is_healthy: Option<bool>,
    /// LNAV's alert flag, which comes every 6 s, or GLONASS's l_n, which comes about every 4 s.
    is_alerted: bool,
    /// The flags that a reader has reported.
    bits: Option<u32>,
}

impl Health {
    /// Takes the flags of a trusted part.
    pub fn hear(&mut self, signal: &Signal, part: &Part) {
        let (is_healthy, is_alerted) = match part {
            Part::Header(header) => (None, Some(header.alert_flag())),
            Part::Subframe(subframe) => {
                let is_healthy =
                    subframe.health().map(|bits| bits & signal.orbits.health_mask == 0);
                (is_healthy, Some(subframe.alert_flag()))
            }
            Part::String(string) => (string.is_healthy(), string.malfunction_flag()),
        };
        self.is_healthy = is_healthy.or(self.is_healthy);
        self.is_alerted = is_alerted.unwrap_or(self.is_alerted);
    }

    /// Takes the flags that a reader reports.
    pub fn hear_bits(&mut self, signal: &Signal, bits: u32) {
        (self.bits, self.is_healthy) = (Some(bits), Some(bits & signal.orbits.health_mask == 0));
    }

    /// Whether the satellite may be used; `None` until it has said.
    pub fn is_usable(self) -> Option<bool> {
        if self.is_alerted { Some(false) } else { self.is_healthy }
    }

    /// The ephemeris as if broadcast at `time`, and unhealthy if the flags say so. Blocks downstream go
    /// by the latest broadcast, so it overrules what they hold, decoded or supplied.
    pub fn restated(self, mut set: Ephemeris, time: GpsTime) -> Ephemeris {
        let was_healthy = set.is_healthy();
        let (sent, health, flag) = match &mut set {
            Ephemeris::Gps(set) => {
                (&mut set.sent, &mut set.health, self.bits.unwrap_or(LNAV_SUMMARY_BIT))
            }
            Ephemeris::Glonass(set) => (&mut set.sent, &mut set.health, 1),
        };
        *sent = GpsTime::new(time.week, time.tow_s.floor());
        if self.is_usable() == Some(false) && was_healthy {
            *health |= flag;
        }
        set
    }
}
