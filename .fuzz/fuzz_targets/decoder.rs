//! The `decoder` block, on true broadcasts with any flips, erasures and slips in them.
#![no_main]

use std::sync::LazyLock;

use lockloom_flow::{Batch, Context, Output, Placement, Registry};
use lockloom_gnss::message::Broadcast;
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::signal::{BEIDOU_B1C, BEIDOU_B1I, GALILEO_E1};
use lockloom_gnss::{Sat, System};
use lockloom_sdk::messages::{ChannelId, GpsEphemeris, Symbol};
use lockloom_sim::Scenario;

const LENGTH_MS: usize = 40_000;

/// The symbols of a satellite for each message.
static SENT: LazyLock<[(Sat, Vec<i8>); 6]> = LazyLock::new(|| {
    let scenario = Scenario { duration_s: 1.0, ..Scenario::default() };
    let start_ms = scenario.start_time().unwrap().to_ms();
    let world = lockloom_blocks::simulation::build_world(scenario).unwrap();
    let [gps, glonass] = [System::GPS, System::GLONASS]
        .map(|system| world.ephemerides().find(|set| set.sat().system == system).unwrap());
    let Ephemeris::Gps(elements) = gps else { unreachable!() };
    let others =
        [GALILEO_E1.sat(5, 0), BEIDOU_B1C.sat(30, 0), BEIDOU_B1I.sat(21, 0), BEIDOU_B1I.sat(3, 0)];
    let [inav, cnav1, d1, d2] = others.map(|sat| GpsEphemeris { sat, ..elements }.into());
    [gps, glonass, inav, cnav1, d1, d2].map(|set| {
        let ionosphere = world.ionosphere().unwrap_or_default();
        let mut broadcast = Broadcast::new(set, ionosphere, world.leap_seconds());
        let times_ms = (0..LENGTH_MS as i64).step_by(set.sat().signal().symbol_periods);
        (set.sat().as_searched(), times_ms.map(|ms| broadcast.symbol(start_ms + ms)).collect())
    })
});

thread_local! {
    static REGISTRY: Registry = lockloom::catalog::registry(&[]);
}

// Each run of symbols is its place in the broadcast, its length, and a gain.
libfuzzer_sys::fuzz_target!(|input: (u8, Vec<(u16, u16, i8)>)| {
    let (sat, sent) = &SENT[usize::from(input.0) % SENT.len()];
    let periods = sat.signal().symbol_periods as i64;
    let values = input.1.iter().flat_map(|&(start, length, gain)| {
        let run = sent.iter().skip(usize::from(start) % sent.len()).take(length.into());
        run.map(move |&symbol| f64::from(symbol) * f64::from(gain) / 8.0)
    });
    let mut symbols = Batch::default();
    Output::new(&mut symbols).extend((0..).zip(values.take(2 * sent.len())).map(|(n, value)| {
        let (first_period, t_s) = (n * periods, ((n + 1) * periods) as f64 * 1e-3);
        Symbol { channel: ChannelId { id: 1 }, sat: *sat, first_period, t_s, value }
    }));
    REGISTRY.with(|registry| {
        let (block, context) = (registry.get("decoder").unwrap(), Context::default());
        let settings = block.factory.resolve(serde_json::json!({})).unwrap();
        let mut decoder =
            block.factory.make(&settings, Placement::alone("decoder", &context)).unwrap();
        let mut outputs: Vec<_> = block.outputs.iter().map(|_| Batch::default()).collect();
        let inputs = |port| if port == 0 { symbols.bytes() } else { Default::default() };
        decoder.work(&inputs, &mut outputs).unwrap();
        decoder.finish(&mut outputs).unwrap();
    });
});
