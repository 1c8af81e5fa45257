//! The signs on a satellite's codes: navigation symbols and the secondary code.

use lockloom_gnss::codes::secondary_chips;
use lockloom_gnss::message::Broadcast;
use lockloom_gnss::{GpsTime, Signal};
use num_complex::Complex32;

use crate::{World, phasor};

/// What multiplies the code that is tracked and, beside a pilot, the code of the data.
#[derive(Clone, Copy)]
pub(crate) struct Components {
    pub tracked: f64,
    pub data: Option<Complex32>,
}

impl Components {
    /// For a whole signal of power 1.
    pub fn of(signal: &Signal) -> Self {
        let (pilot, root) = (signal.pilot, |share: f64| share.sqrt() as f32);
        Self {
            tracked: pilot.map_or(1.0, |pilot| pilot.power_share.sqrt()),
            data: pilot.map(|pilot| phasor(pilot.data_phase_cycles) * root(pilot.data_power_share)),
        }
    }
}

/// A sign for each period.
#[derive(Clone, Default)]
pub(crate) struct Signs {
    pub tracked: Vec<f32>,
    /// Empty without a pilot.
    pub data: Vec<f32>,
}

/// The message on one signal of a satellite, which changes with its ephemeris.
pub(crate) struct Message {
    satellite: usize,
    broadcast: Broadcast,
    /// The reference time of the ephemeris in `broadcast`.
    toe: GpsTime,
    signs: Signs,
}

impl Message {
    /// One for each of the world's signals.
    pub fn all(world: &World) -> impl Iterator<Item = Self> {
        world.satellites.iter().enumerate().map(|(index, satellite)| {
            let set = *satellite.broadcast(world.start);
            let mut broadcast =
                Broadcast::new(set, world.ionosphere.unwrap_or_default(), world.leap);
            if world.scenario.satellites.page_18_in_every_frame {
                broadcast = broadcast.with_page_18_in_every_frame();
            }
            Self { satellite: index, broadcast, toe: set.toe(), signs: Signs::default() }
        })
    }

    /// The signs of `count` periods, of which the first is sent when the satellite's clock reads
    /// `sent_ms`.
    pub fn signs(&mut self, world: &World, sent_ms: i64, count: usize) -> &Signs {
        let satellite = &world.satellites[self.satellite];
        let (signal, Signs { tracked, data }) = (satellite.sat.signal(), &mut self.signs);
        let symbols = if signal.pilot.is_some() { data } else { &mut *tracked };
        symbols.clear();
        let symbol_ms = signal.symbol_periods as i64;
        while symbols.len() < count {
            let at_ms = sent_ms + symbols.len() as i64;
            let set = satellite.broadcast(GpsTime::from_ms(at_ms));
            if set.toe() != self.toe {
                self.toe = set.toe();
                self.broadcast.set_ephemeris(*set);
            }
            let end = count.min(symbols.len() + (symbol_ms - at_ms % symbol_ms) as usize);
            symbols.resize(end, self.broadcast.symbol(at_ms).into());
        }
        if signal.pilot.is_some() {
            tracked.clear();
            tracked.resize(count, 1.0);
        }
        if signal.secondary.is_some() {
            let own_ms = sent_ms - 1000 * signal.system.behind_gps_s();
            let since_edge = own_ms.rem_euclid(signal.edge_periods() as i64) as usize;
            let chips = secondary_chips(satellite.sat);
            let chips =
                chips[since_edge / signal.code_periods..].iter().chain(chips.iter().cycle());
            let periods = chips.flat_map(|&chip| std::iter::repeat_n(chip, signal.code_periods));
            let periods = periods.skip(since_edge % signal.code_periods);
            tracked.iter_mut().zip(periods).for_each(|(sign, chip)| *sign *= f32::from(chip));
        }
        &self.signs
    }
}
