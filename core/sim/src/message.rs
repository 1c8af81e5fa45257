//! The navigation symbols on a satellite's code.

use lockloom_gnss::GpsTime;
use lockloom_gnss::message::Broadcast;

use crate::World;

/// One satellite's message, which changes with its ephemeris.
pub(crate) struct Message {
    satellite: usize,
    broadcast: Broadcast,
    /// The reference time of the ephemeris in `broadcast`.
    toe: GpsTime,
    signs: Vec<f32>,
}

impl Message {
    /// One for each of the world's satellites.
    pub fn all(world: &World) -> impl Iterator<Item = Self> {
        world.satellites.iter().enumerate().map(|(index, satellite)| {
            let set = *satellite.broadcast(world.start);
            let mut broadcast =
                Broadcast::new(set, world.ionosphere.unwrap_or_default(), world.leap);
            if world.scenario.satellites.page_18_in_every_frame {
                broadcast = broadcast.with_page_18_in_every_frame();
            }
            Self { satellite: index, broadcast, toe: set.toe(), signs: Vec::new() }
        })
    }

    /// The signs of `count` code periods, of which the first is sent when the satellite's clock
    /// reads `sent_ms`.
    pub fn signs(&mut self, world: &World, mut sent_ms: i64, count: usize) -> &[f32] {
        let satellite = &world.satellites[self.satellite];
        let symbol_ms = satellite.sat.signal().symbol_periods as i64;
        self.signs.clear();
        while self.signs.len() < count {
            let set = satellite.broadcast(GpsTime::from_ms(sent_ms));
            if set.toe() != self.toe {
                self.toe = set.toe();
                self.broadcast.set_ephemeris(*set);
            }
            let periods = symbol_ms - sent_ms % symbol_ms;
            let end = count.min(self.signs.len() + periods as usize);
            self.signs.resize(end, self.broadcast.symbol(sent_ms).into());
            sent_ms += periods;
        }
        &self.signs
    }
}
