//! The `decoder` block, on true broadcasts with any flips, erasures and slips in them.
#![no_main]

use std::sync::LazyLock;

use lockloom_flow::{Batch, Context, Output, Placement, Registry};
use lockloom_gnss::message::Broadcast;
use lockloom_gnss::{Sat, System};
use lockloom_sdk::messages::{ChannelId, Symbol};
use lockloom_sim::Scenario;

const LENGTH_MS: usize = 40_000;

/// The symbols of a GPS and a GLONASS satellite.
static SENT: LazyLock<[(Sat, Vec<i8>); 2]> = LazyLock::new(|| {
    let scenario = Scenario { duration_s: 1.0, ..Scenario::default() };
    let start_ms = scenario.start_time().unwrap().to_ms();
    let world = lockloom_blocks::simulation::build_world(scenario).unwrap();
    [System::GPS, System::GLONASS].map(|system| {
        let set = world.ephemerides().find(|set| set.sat().system == system).unwrap();
        let ionosphere = world.ionosphere().unwrap_or_default();
        let mut broadcast = Broadcast::new(set, ionosphere, world.leap_seconds());
        let times_ms = (0..LENGTH_MS as i64).step_by(system.signal().symbol_periods);
        (set.sat().as_searched(), times_ms.map(|ms| broadcast.symbol(start_ms + ms)).collect())
    })
});

thread_local! {
    static REGISTRY: Registry = lockloom::catalog::registry(&[]);
}

// Each run of symbols is its place in the broadcast, its length, and a gain.
libfuzzer_sys::fuzz_target!(|input: (bool, Vec<(u16, u16, i8)>)| {
    let (sat, sent) = &SENT[usize::from(input.0)];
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
