//! What a receiver is told besides its settings: by a scenario, or by a first pass over its input.

use anyhow::Result;
use lockloom_flow::plain::Plain;
use lockloom_flow::{Batch, Input, Output, Scheduler};
use lockloom_gnss::Vec3;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::orbit::Ephemerides;
use lockloom_sdk::messages::{
    GlonassEphemeris, GpsEphemeris, Hint, Klobuchar, LeapSeconds, send_ephemeris,
};
use lockloom_sim::World;

#[derive(Clone, Default)]
pub(crate) struct Prior {
    pub ephemerides: Ephemerides,
    pub ionosphere: Option<Klobuchar>,
    pub leap_seconds: Option<LeapSeconds>,
    pub hint: Option<Hint>,
}

impl Prior {
    /// What a scenario's `assistance` asks for, if it has that.
    pub fn of(world: &World) -> Option<Self> {
        let (assistance, start) = (world.scenario().assistance?, world.truth(0.0));
        let north_east = Geodetic::from_ecef(start.position_m).enu_from_ecef().transpose()
            * Vec3::new(1.0, 1.0, 0.0).normalize();
        let place = Geodetic::from_ecef(start.position_m + north_east * assistance.place_error_m);
        let hint = Hint {
            time: start.time + assistance.time_error_s,
            position_m: Geodetic { height_m: 0.0, ..place }.to_ecef().into(),
            has_time: true.into(),
            has_position: true.into(),
            ..Hint::default()
        };
        let mut ephemerides = Ephemerides::default();
        ephemerides.extend(world.ephemerides());
        let (ionosphere, leap_seconds) = (world.ionosphere(), Some(world.leap_seconds()));
        Some(Self { ephemerides, ionosphere, leap_seconds, hint: Some(hint) })
    }

    /// Has an `assistance` block send it in the first tick, before what that block has itself.
    pub fn feed(&self, scheduler: &mut Scheduler, block: &str) -> Result<()> {
        let [mut gps, mut glonass, mut others] = Default::default();
        for &set in self.ephemerides.iter() {
            send_ephemeris(
                set,
                &mut Output::new(&mut gps),
                &mut Output::new(&mut glonass),
                &mut Output::new(&mut others),
            );
        }
        let port = |name: &str| format!("{block}.{name}");
        scheduler.feed::<GpsEphemeris>(&port("gps"), Input::new(gps.bytes()))?;
        scheduler.feed::<GlonassEphemeris>(&port("glonass"), Input::new(glonass.bytes()))?;
        scheduler.feed::<GpsEphemeris>(&port("ephemerides"), Input::new(others.bytes()))?;
        feed_one(scheduler, &port("ionosphere"), self.ionosphere)?;
        feed_one(scheduler, &port("leap_seconds"), self.leap_seconds)?;
        feed_one(scheduler, &port("hints"), self.hint)
    }
}

fn feed_one<T: Plain>(scheduler: &mut Scheduler, port: &str, message: Option<T>) -> Result<()> {
    let mut batch = Batch::default();
    Output::new(&mut batch).extend(message);
    scheduler.feed::<T>(port, Input::new(batch.bytes()))
}
