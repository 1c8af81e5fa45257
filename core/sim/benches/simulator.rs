//! The time that one simulated second of 14 satellites takes, on one thread.

use divan::Bencher;
use lockloom_gnss::C_MPS;
use lockloom_sim::{Correlators, Integration, STEP_S, Supplied, Synthesizer, Taps, World};
use num_complex::Complex32;

const STEPS_PER_S: u32 = 50;
const TREES: &str = "events.trees.foliage = { loss_db = 10, spread_db = 5, scatter_loss_db = 13 }";

fn main() {
    divan::main();
}

fn world(surroundings: &str) -> World {
    let events = if surroundings == "trees" { TREES } else { "" };
    let scenario = format!("satellites = {{ gps = 8, glonass = 6 }}\n{events}");
    World::new(toml::from_str(&scenario).unwrap(), &Supplied::default()).unwrap()
}

/// Two complex streams of 4 Msps.
#[divan::bench(args = ["open", "trees"], sample_count = 10)]
fn samples(bencher: Bencher, surroundings: &str) {
    let mut synthesizer = Synthesizer::new(world(surroundings));
    let mut pieces = synthesizer.pieces();
    bencher.bench_local(|| {
        for step in 0..STEPS_PER_S {
            synthesizer.prepare(step);
            pieces.iter_mut().for_each(|piece| synthesizer.render(piece));
        }
    });
}

/// Integrations of 20 ms, with four taps.
#[divan::bench(args = ["open", "trees"])]
fn correlators(bencher: Bencher, surroundings: &str) {
    let truth = world(surroundings);
    let mut correlators = Correlators::new(world(surroundings), 4e6);
    let mut channels: Vec<_> = truth.sats().map(|sat| correlators.open(sat, 0.0)).collect();
    let replica = |step: u32, sat| {
        let t_s = f64::from(step) * STEP_S;
        let start_s = t_s + truth.range(sat, t_s + 0.075).unwrap().code_m / C_MPS;
        Integration {
            start_s,
            period_s: 1e-3,
            doppler_hz: 0.0,
            carrier_cycles: 0.0,
            spacing_chips: 0.5,
        }
    };
    let replicas: Vec<Vec<_>> = (0..2 * STEPS_PER_S)
        .map(|step| truth.sats().map(|sat| replica(step, sat)).collect())
        .collect();
    let (mut sums, mut noise) = ([[Complex32::ZERO; 20]; 3], [Complex32::ZERO; 20]);
    let mut seconds = replicas.chunks(STEPS_PER_S as usize).cycle();
    bencher.bench_local(|| {
        for step in seconds.next().into_iter().flatten() {
            for (channel, replica) in channels.iter_mut().zip(step) {
                let taps =
                    Taps { signal: sums.each_mut().map(|tap| &mut tap[..]), noise: &mut noise };
                correlators.correlate(channel, replica, taps);
            }
        }
        sums[1][0]
    });
}
