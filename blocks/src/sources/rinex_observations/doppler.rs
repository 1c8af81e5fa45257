//! Checks a file's Dopplers against the change of its ranges.

use lockloom_gnss::System;
use lockloom_sdk::messages::Observable;

/// Rates that miss the change of their ranges by more than this, beyond what all share, are wrong.
const WRONG_MPS: f64 = 30.0;
/// Fewer satellites than this cannot show that.
const QUORUM: usize = 3;
/// Over a longer time, two Dopplers say too little of how far the range has moved.
const LONGEST_STEP_S: f64 = 60.0;

/// What a file holds where RINEX has the Doppler in hertz, positive for a satellite that nears.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Convention {
    #[default]
    Standard,
    Negated,
    /// The rate of the range.
    RangeRate,
    /// The speed of approach.
    ClosingSpeed,
    Unrelated,
}

impl Convention {
    /// The convention that fits one system's observables in these epochs, if they can tell.
    pub fn of(system: System, epochs: &[&[Observable]]) -> Option<Self> {
        let misfit_mps = |convention: Self| {
            let misfits = epochs.windows(2).filter_map(|pair| convention.misfit_mps(system, pair));
            median(misfits.collect())
        };
        misfit_mps(Self::Standard)?;
        let fits = |each: &Self| misfit_mps(*each).is_some_and(|misfit| misfit < WRONG_MPS);
        let known = [Self::Standard, Self::Negated, Self::RangeRate, Self::ClosingSpeed];
        Some(known.into_iter().find(fits).unwrap_or(Self::Unrelated))
    }

    /// What to tell the user about one system's Dopplers.
    pub fn warning(self, system: System) -> Option<String> {
        let fault = match self {
            Self::Standard => return None,
            Self::Negated => "have the wrong sign, as its ranges show; they are negated",
            Self::RangeRate | Self::ClosingSpeed => {
                "are in m/s and not in Hz, as its ranges show; they are converted"
            }
            Self::Unrelated => "do not fit its ranges; only the ranges are used",
        };
        Some(format!("The file's {system} Dopplers {fault}."))
    }

    /// The true rate of an observable that was read as if it were standard.
    pub fn rate_mps(self, observable: &Observable) -> f64 {
        match self {
            Self::Standard => observable.rate_mps,
            Self::Negated => -observable.rate_mps,
            Self::RangeRate => -observable.rate_mps / observable.sat.wavelength_m(),
            Self::ClosingSpeed => observable.rate_mps / observable.sat.wavelength_m(),
            Self::Unrelated => f64::NAN,
        }
    }

    /// The median deviation of rates from ranges over two epochs. What all share is taken out.
    fn misfit_mps(self, system: System, pair: &[&[Observable]]) -> Option<f64> {
        let own = pair[1].iter().filter(|now| now.sat.system == system);
        let misses = own.filter_map(|now| {
            let before = pair[0].iter().find(|before| before.channel == now.channel)?;
            let dt_s = now.t_s - before.t_s;
            let mean_mps = (self.rate_mps(before) + self.rate_mps(now)) / 2.0;
            let miss_mps = (now.range_m - before.range_m) / dt_s - mean_mps;
            (miss_mps.is_finite() && dt_s <= LONGEST_STEP_S).then_some(miss_mps)
        });
        let misses_mps: Vec<_> = misses.collect();
        let shared_mps = median(misses_mps.clone()).filter(|_| misses_mps.len() >= QUORUM)?;
        median(misses_mps.iter().map(|miss_mps| (miss_mps - shared_mps).abs()).collect())
    }
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}
