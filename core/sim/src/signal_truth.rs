//! Each satellite's signal as it arrives, for judging a receiver's replicas.

use lockloom_gnss::Sat;

use crate::sky::Sky;
use crate::{STEP_S, World};

/// A satellite's direct signal at one instant, with any scintillation and range fault.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TrueSignal {
    /// The satellite, with its slot.
    pub sat: Sat,
    /// How far its code is into a period, as a share of one.
    pub periods: f64,
    /// Its carrier's phase, to within whole cycles.
    pub carrier_cycles: f64,
    /// Its Doppler, with the tuner's offset.
    pub doppler_hz: f64,
    /// Its strength, or that of its pilot, behind the front end, with interference counted as noise.
    pub cn0_dbhz: f64,
}

/// The true signals of a world.
pub struct SignalTruth {
    sky: Sky,
    efficiency: f64,
}

impl SignalTruth {
    /// Instants may be asked for in any order, but are quickest in that of time.
    pub fn new(world: World) -> Self {
        Self { efficiency: world.scenario.front_end.efficiency(), sky: Sky::new(world) }
    }

    /// The signal that a channel for `sat` would find, if there is one.
    pub fn at(&mut self, sat: Sat, t_s: f64) -> Option<TrueSignal> {
        let step = (t_s / STEP_S) as u32;
        self.sky.prepare(step);
        let arrivals = self.sky.world.sats().zip(self.sky.arrivals(step));
        let mut own = arrivals.filter(|(other, _)| other.as_searched() == sat.as_searched());
        let (sat, arrival, ray) =
            own.find_map(|(sat, arrival)| Some((sat, arrival, arrival.direct?)))?;
        let (since_s, doppler_hz) =
            (t_s - f64::from(step) * STEP_S, ray.doppler_hz + arrival.tuner_hz);
        let efficiency = self.efficiency * sat.signal().pilot.map_or(1.0, |it| it.power_share);
        Some(TrueSignal {
            sat,
            periods: (ray.periods + ray.periods_per_s * since_s).rem_euclid(1.0),
            carrier_cycles: ray.phase_cycles + arrival.tuner_cycles + doppler_hz * since_s,
            doppler_hz,
            cn0_dbhz: 10.0 * (ray.amplitude.powi(2) * efficiency / arrival.noise_ratio).log10(),
        })
    }
}
