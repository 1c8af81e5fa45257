//! The front end's kernels, on noise in the form of the SX3: real samples at 20 Msps.
//!
//! Each takes the path as its argument. Times are for one 20 ms tick, or for one search.

use divan::Bencher;
use lockloom_gnss::dsp::band::{Narrower, Options, Scratch, Stream, Values};
use lockloom_gnss::dsp::correlate::{CodeTable, Correlator, Course, Sums};
use lockloom_gnss::dsp::search::{self, Length, Method, Request, Search, Threads};
use lockloom_gnss::dsp::{History, Iq, Kernels};
use lockloom_gnss::{Sat, System};
use rand::{Rng, SeedableRng};

const TICK_SAMPLES: usize = 400_000;
const CASES: [&str; 4] = ["GPS, fastest", "GLONASS, fastest", "GPS, portable", "GLONASS, portable"];

fn main() {
    divan::main();
}

/// One system's band, fed the same tick over and over.
struct Band {
    sat: Sat,
    kernels: Kernels,
    narrower: Narrower,
    input: Vec<i8>,
    output: Vec<Iq>,
    scratch: Scratch,
    ticks: usize,
}

impl Band {
    fn new(case: &str, tone_amplitude: f64) -> Self {
        let sat = if case.starts_with("GPS") { Sat::gps(1) } else { Sat::glonass(0, 0) };
        let kernels = Kernels::select(case.ends_with("portable"));
        let stream = Stream {
            rate_hz: 20e6,
            center_hz: sat.carrier_hz(),
            if_hz: 5e6,
            bandwidth_hz: 10e6,
            complex: false,
            inverted: false,
        };
        let options = Options { bandwidth_hz: 4.6e6, notch: true, blank: true, kernels };
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut sample =
            |n| random.random_range(-3..=3) + (tone_amplitude * f64::cos(1.6 * n)) as i8;
        Self {
            sat,
            kernels,
            narrower: Narrower::new(&stream, sat.system, options).unwrap(),
            input: (0..TICK_SAMPLES).map(|n| sample(n as f64)).collect(),
            output: Vec::new(),
            scratch: Scratch::default(),
            ticks: 0,
        }
    }

    /// Returns the index of the first output.
    fn tick(&mut self) -> i64 {
        let values = Values::Bytes(&self.input);
        let outputs = self.narrower.begin((self.ticks * TICK_SAMPLES) as i64, values, false);
        self.output.resize(outputs.clone().count(), [0; 2]);
        self.narrower.fill(values, outputs.start, &mut self.output, &mut self.scratch);
        self.narrower.end(values);
        self.ticks += 1;
        outputs.start
    }

    fn history(&mut self) -> History {
        let mut history = History::new(self.narrower.tuning(), 0.1);
        for _ in 0..4 {
            history.push(self.tick(), &self.output);
        }
        history
    }
}

#[divan::bench(args = CASES)]
fn band(bencher: Bencher, case: &str) {
    let mut band = Band::new(case, 0.0);
    bencher.bench_local(|| band.tick());
}

#[divan::bench(args = CASES, sample_count = 20)]
fn band_while_notching(bencher: Bencher, case: &str) {
    let mut band = Band::new(case, 90.0);
    bencher.bench_local(|| band.tick());
}

#[divan::bench(args = CASES)]
fn one_channel(bencher: Bencher, case: &str) {
    correlate(bencher, case, 0);
}

#[divan::bench(args = CASES)]
fn one_channel_with_noise_tap(bencher: Bencher, case: &str) {
    correlate(bencher, case, 100);
}

fn correlate(bencher: Bencher, case: &str, noise_offset_chips: u32) {
    let mut band = Band::new(case, 0.0);
    let history = band.history();
    let code = CodeTable::new(band.sat, history.tuning()).unwrap();
    let mut correlator = Correlator::new(band.sat, code.into(), band.kernels);
    let course = Course {
        start_s: 0.0123456,
        code_rate_hz: band.sat.code_rate_hz(2500.0),
        doppler_hz: 2500.0,
        carrier_cycles: 0.0,
        spacing_chips: 0.2,
        noise_offset_chips,
    };
    let mut sums = [Sums::default(); 20];
    bencher.bench_local(|| correlator.integrate(&history, &course, divan::black_box(&mut sums)));
}

#[divan::bench(args = [System::GPS, System::GLONASS], sample_count = 20)]
fn code_table(bencher: Bencher, system: System) {
    let band = Band::new(&system.to_string(), 0.0);
    bencher.bench_local(|| CodeTable::new(band.sat, band.narrower.tuning()));
}

struct OneThread;

impl Threads for OneThread {
    fn each<T: Send>(&self, items: &mut [T], job: impl Fn(&mut T) + Sync) {
        items.iter_mut().for_each(job);
    }
}

/// Every PRN or frequency channel, over ±15 kHz.
#[divan::bench(args = CASES, sample_count = 5)]
fn cold_search(bencher: Bencher, case: &str) {
    let mut band = Band::new(case, 0.0);
    let history = band.history();
    let length = Length { coherent_periods: 4, blocks: 4 };
    let requests: Vec<_> = Sat::searchable()
        .filter(|sat| sat.system == band.sat.system)
        .map(|sat| Request { sat, doppler_hz: 0.0, doppler_span_hz: 15e3, length })
        .collect();
    let (method, kernels) = (Method::ParallelCode, band.kernels);
    let options = search::Options { method, false_alarm_probability: 1e-3, kernels };
    let search = Search { history: &history, window_s: history.held_s(), options };
    bencher.bench_local(|| search.run(&requests, &OneThread));
}
