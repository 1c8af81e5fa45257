//! Searches answered from their statistics, without samples.

use lockloom_gnss::dsp::search::{DeepRequest, Extent, Length, Request};
use lockloom_gnss::signal::PERIOD_S;
use lockloom_gnss::{Sat, Signal};

use crate::random::{Purpose, Random};
use crate::sky::Sky;
use crate::{STEP_S, World};

/// The `search` block's defaults.
const COHERENT_PERIODS: usize = 4;
const BLOCKS: f64 = 4.0;
const MOST_EFFORT: f64 = 4.0;
const FALSE_ALARM_PROBABILITY: f64 = 1e-3;
/// What a grid loses to its two samples a chip, and to lying beside the signal's Doppler and delay.
const GRID_LOSS_DB: f64 = 0.85;
/// The errors of the fine fit.
const DOPPLER_SIGMA_HZ: f64 = 3.0;
const CODE_SIGMA_CHIPS: f64 = 0.05;
const CN0_SIGMA_DB: f64 = 0.5;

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
        let periods =
            ((effort.min(MOST_EFFORT) * BLOCKS * COHERENT_PERIODS as f64).round() as usize).max(1);
        let coherent_periods = periods.min(COHERENT_PERIODS);
        let request = Request {
            sat,
            doppler_hz: window_hz[0].midpoint(window_hz[1]),
            doppler_span_hz: (window_hz[1] - window_hz[0]) / 2.0,
            length: Length { coherent_periods, blocks: periods / coherent_periods },
        };
        let seen = self.strongest(sat, t_s, window_hz, sat.signal().code_periods)?;
        self.detect(sat.signal(), seen.found, request.extent()?, 1.0, FALSE_ALARM_PROBABILITY)
    }

    /// The same for a deep search that ends at `t_s`, as if the signal had all along been as it is then. The
    /// start that it finds is that of a symbol, or near one.
    pub fn search_deep(
        &mut self,
        request: &DeepRequest,
        t_s: f64,
        false_alarm_share: f64,
    ) -> Option<Found> {
        let &DeepRequest { sat, length_s, doppler_hz, doppler_span_hz, drift_hzps, .. } = request;
        let (signal, extent) = (sat.signal(), request.extent());
        let window_hz = [doppler_hz - doppler_span_hz, doppler_hz + doppler_span_hz];
        let Seen { mut found, tuner_hz } =
            self.strongest(sat, t_s, window_hz, signal.symbol_periods)?;
        // A tuner's offset gives the code the wrong Doppler, and a drift that is not there smears the peak.
        let slip_chips = tuner_hz / sat.carrier_hz() * signal.chip_rate_hz() * length_s;
        let smear_bins = drift_hzps * length_s * extent.coherent_s;
        let share = ((1.0 + slip_chips.powi(2)) * (1.0 + smear_bins.powi(2))).sqrt().recip();

        // A period at either side of the edge has a symbol's noise, and a fifth of its power to tell by.
        let symbol_s = signal.symbol_periods as f64 * PERIOD_S;
        let snr = crate::power_ratio(found.cn0_dbhz) * symbol_s;
        let lead =
            length_s / symbol_s * 2.0 / signal.symbol_periods as f64 * snr * snr / (1.0 + snr);
        let astray = (self.random.normal() / (2.0 * lead).sqrt()).round().clamp(-3.0, 3.0);
        found.start_s += astray * sat.code_length_s(found.doppler_hz);
        request.admits(found.start_s, found.doppler_hz).then_some(())?;
        self.detect(signal, found, extent, share, false_alarm_share * FALSE_ALARM_PROBABILITY)
    }

    /// The strongest ray between two Dopplers, with the first start that is a multiple of so many periods.
    fn strongest(
        &mut self,
        sat: Sat,
        t_s: f64,
        window_hz: [f64; 2],
        periods: usize,
    ) -> Option<Seen> {
        let (satellite, step) = (self.sky.index_of(sat, t_s)?, (t_s / STEP_S + 1e-6) as u32);
        self.sky.prepare(step);
        let arrival = &self.sky.arrivals(step)[satellite];
        let in_window = arrival.rays.iter().filter(|ray| {
            (window_hz[0]..=window_hz[1]).contains(&(ray.doppler_hz + arrival.tuner_hz))
        });
        let ray = in_window.max_by(|a, b| a.amplitude.total_cmp(&b.amplitude))?;

        let signal = sat.signal();
        let efficiency = self.sky.world.scenario.front_end.efficiency() * signal.tracked_share();
        let cn0_dbhz = 10.0 * (ray.amplitude.powi(2) * efficiency / arrival.noise_ratio).log10();
        let side_chips = signal.modulation.side_peak_chips();
        let side_chips = side_chips.filter(|_| self.sky.misleads_search(satellite, step));
        let side_chips = side_chips.map_or(0.0, |chips| chips * self.random.sign());
        let arriving = ray.periods
            + ray.periods_per_s * (t_s - f64::from(step) * STEP_S)
            + (side_chips + CODE_SIGMA_CHIPS * self.random.normal()) / signal.period_chips();
        let next = arriving.ceil();
        let start = next + (-(self.sky.first_ms + next as i64)).rem_euclid(periods as i64) as f64;
        let found = Found {
            start_s: t_s + (start - arriving) / ray.periods_per_s,
            doppler_hz: ray.doppler_hz + arrival.tuner_hz + DOPPLER_SIGMA_HZ * self.random.normal(),
            cn0_dbhz,
            peak_ratio: 0.0,
        };
        Some(Seen { found, tuner_hz: arrival.tuner_hz })
    }

    /// Draws the height of the peak, of whose power the grid holds a `share`, and holds it against the
    /// real search's threshold.
    fn detect(
        &mut self,
        signal: &Signal,
        found: Found,
        extent: Extent,
        share: f64,
        false_alarm_probability: f64,
    ) -> Option<Found> {
        // A change of sign anywhere in a block leaves a third of its power. An overlay changes more often.
        let changes = if signal.overlay.len() > 1 { 0.75 } else { 0.5 };
        let edges = (extent.coherent_s / PERIOD_S / signal.steady_periods() as f64).min(1.0);
        let kept = share * (1.0 - 2.0 / 3.0 * changes * edges);
        let snr = kept * crate::power_ratio(found.cn0_dbhz - GRID_LOSS_DB) * extent.coherent_s;
        let sigma = ((1.0 + 2.0 * snr) / extent.blocks as f64).sqrt();
        let peak_ratio =
            (1.0 + snr + sigma * self.random.normal()) / extent.threshold(false_alarm_probability);
        let cn0_dbhz = found.cn0_dbhz + CN0_SIGMA_DB * self.random.normal();
        (peak_ratio > 1.0).then_some(Found { cn0_dbhz, peak_ratio, ..found })
    }
}

/// A ray as a search that cannot miss would find it.
struct Seen {
    found: Found,
    tuner_hz: f64,
}
