//! Searches answered from their statistics, without samples.

use lockloom_gnss::Sat;

use crate::random::{Purpose, Random};
use crate::sky::Sky;
use crate::{STEP_S, World};

/// The strength that a search of effort 1 finds half the time.
const THRESHOLD_DBHZ: f64 = 35.5;
/// What each doubling of a non-coherent search gains.
const DOUBLING_DB: f64 = 1.5;
/// How much the strength that one search sees scatters, near the threshold.
const SCATTER_DB: f64 = 1.0;
/// For a code of one period. A longer one is integrated for longer.
const DOPPLER_SIGMA_HZ: f64 = 25.0;
const CODE_SIGMA_CHIPS: f64 = 0.05;

/// A signal that a search found.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Found {
    /// The first start of its code.
    pub start_s: f64,
    /// Its Doppler.
    pub doppler_hz: f64,
    /// Its strength, or that of its pilot.
    pub cn0_dbhz: f64,
    /// Its power over the threshold.
    pub peak_ratio: f64,
}

/// The search of a receiver in a world. It misses weak signals, and raises no false alarm.
pub struct Searcher {
    sky: Sky,
    random: Random,
}

impl Searcher {
    /// A search behind the world's front end.
    pub fn new(world: World) -> Self {
        Self { random: Random::new(world.scenario.seed, Purpose::Search), sky: Sky::new(world) }
    }

    /// Looks for the strongest ray of `sat` between two Dopplers, in the signal from `t_s` on.
    /// `effort` is the amount of signal, as a multiple of the usual.
    pub fn search(
        &mut self,
        sat: Sat,
        t_s: f64,
        window_hz: [f64; 2],
        effort: f64,
    ) -> Option<Found> {
        let (satellite, step) = (self.sky.index_of(sat, t_s)?, (t_s / STEP_S + 1e-6) as u32);
        self.sky.prepare(step);
        let arrival = &self.sky.arrivals(step)[satellite];
        let in_window = arrival.rays.iter().filter(|ray| {
            (window_hz[0]..=window_hz[1]).contains(&(ray.doppler_hz + arrival.tuner_hz))
        });
        let ray = in_window.max_by(|a, b| a.amplitude.total_cmp(&b.amplitude))?;

        let signal = sat.signal();
        let efficiency = self.sky.world.scenario.front_end.efficiency()
            * signal.pilot.map_or(1.0, |pilot| pilot.power_share);
        let cn0_dbhz = 10.0 * (ray.amplitude.powi(2) * efficiency / arrival.noise_ratio).log10()
            + SCATTER_DB * self.random.normal();
        let margin_db = cn0_dbhz - THRESHOLD_DBHZ + DOUBLING_DB * effort.log2();
        let side_chips = signal.modulation.side_peak_chips();
        let side_chips = side_chips.filter(|_| self.sky.misleads_search(satellite, step));
        let side_chips = side_chips.map_or(0.0, |chips| chips * self.random.sign());
        let arriving = ray.periods
            + ray.periods_per_s * (t_s - f64::from(step) * STEP_S)
            + (side_chips + CODE_SIGMA_CHIPS * self.random.normal()) / signal.period_chips();
        let code_periods = signal.code_periods as i64;
        let doppler_sigma_hz = DOPPLER_SIGMA_HZ / (code_periods as f64).sqrt();
        let next = arriving.ceil();
        let start = next + (-(self.sky.first_ms + next as i64)).rem_euclid(code_periods) as f64;
        (margin_db > 0.0).then(|| Found {
            start_s: t_s + (start - arriving) / ray.periods_per_s,
            doppler_hz: ray.doppler_hz + arrival.tuner_hz + doppler_sigma_hz * self.random.normal(),
            cn0_dbhz,
            peak_ratio: crate::power_ratio(margin_db),
        })
    }
}
