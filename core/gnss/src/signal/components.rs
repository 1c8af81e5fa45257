//! What some signals have besides a code and data: a subcarrier, a pilot and a secondary code.

use std::f64::consts::PI;

use super::{MAX_PERIODS, Sat, Signal};

/// The shape of a chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Modulation {
    /// A box.
    Bpsk,
    /// Sine-phased BOC(1,1): a box whose second half is negated.
    Boc11,
}

impl Modulation {
    /// The signs of a chip's equal parts.
    pub fn subchips(self) -> &'static [i8] {
        match self {
            Self::Bpsk => &[1],
            Self::Boc11 => &[1, -1],
        }
    }

    /// The power spectral density at `frequency`, in chip rates. Its integral is 1.
    pub fn density(self, frequency: f64) -> f64 {
        let x = PI * frequency;
        match self {
            Self::Bpsk if x == 0.0 => 1.0,
            Self::Bpsk => (x.sin() / x).powi(2),
            Self::Boc11 if x == 0.0 => 0.0,
            Self::Boc11 => ((1.0 - x.cos()) / x).powi(2),
        }
    }

    /// The widest spacing at which early and late taps are still on the slopes of the main peak.
    pub fn widest_spacing_chips(self) -> f64 {
        match self {
            Self::Bpsk => 1.0,
            Self::Boc11 => 0.4,
        }
    }

    /// How far a replica can be from the signal, and still be drawn to it.
    pub fn pull_in_chips(self) -> f64 {
        match self {
            Self::Bpsk => 0.5,
            Self::Boc11 => 0.25,
        }
    }

    /// The two-sided bandwidth, in chip rates, below which a subcarrier is all but filtered out.
    fn least_bandwidth(self) -> f64 {
        match self {
            Self::Bpsk => 0.0,
            Self::Boc11 => 1.5,
        }
    }

    /// How far from its top the correlation has a side peak, if it has any. That is half a chip
    /// without a filter, and up to 0.6 behind one.
    pub fn side_peak_chips(self) -> Option<f64> {
        match self {
            Self::Bpsk => None,
            Self::Boc11 => Some(0.55),
        }
    }
}

/// A component without data, which is the one that is searched for and tracked. The data are then on
/// a code of their own, of the same length and modulation.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Pilot {
    /// Its share of the signal's power.
    pub power_share: f64,
    /// The data component's share.
    pub data_power_share: f64,
    /// How far the carrier of a logical 0 is ahead of the pilot's, with its secondary code removed.
    pub data_phase_cycles: f64,
    pub(crate) data_code: fn(u8) -> &'static [i8],
}

/// Signs for successive repetitions of the tracked code. It starts with the system's week.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SecondaryCode {
    /// Its length.
    pub chips: usize,
    pub(crate) code: fn(u8) -> &'static [i8],
}

impl Signal {
    /// Whether enough of it passes a filter of this two-sided width to be worth a search.
    pub fn passes(&self, bandwidth_hz: f64) -> bool {
        bandwidth_hz >= self.modulation.least_bandwidth() * self.chip_rate_hz()
    }

    /// The share of its power that is tracked, and that a channel's C/N0 tells of.
    pub fn tracked_share(&self) -> f64 {
        self.pilot.map_or(1.0, |pilot| pilot.power_share)
    }

    /// Periods from one *edge* to the next: a start of the secondary code, or else of a symbol.
    pub fn edge_periods(&self) -> usize {
        self.secondary.map_or(self.symbol_periods, |code| code.chips * self.code_periods)
    }

    /// Periods over which the tracked component keeps its sign, while nothing is wiped off.
    pub fn steady_periods(&self) -> usize {
        if self.secondary.is_some() { self.code_periods } else { self.symbol_periods }
    }

    /// Whether the sign can change with every repetition of the code or every other, so that none can
    /// be added to the next before the edges are known.
    pub fn flips_every_code(&self) -> bool {
        self.steady_periods() <= 2 * self.code_periods
    }

    /// The first period that begins the secondary code, a bit and a full integration alike, if period
    /// 0 is sent at `sent_ms`, which is in the GPS scale.
    pub fn first_edge(&self, sent_ms: i64) -> u32 {
        let cycle = self.edge_periods().max(MAX_PERIODS) as i64;
        (1000 * self.system.behind_gps_s() - sent_ms).rem_euclid(cycle) as u32
    }
}

impl Sat {
    /// The secondary code's sign on the period that comes `periods` after an edge; 1 without one.
    #[inline]
    pub fn secondary_sign(self, periods: i64) -> i8 {
        let code = crate::codes::secondary_chips(self);
        let chip = periods.div_euclid(self.signal().code_periods as i64);
        chip.checked_rem_euclid(code.len() as i64).map_or(1, |chip| code[chip as usize])
    }
}
