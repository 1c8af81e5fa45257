//! What the blocks promise to their neighbours. The mathematics is tested where it lives.

use std::f64::consts::TAU;

use lockloom_gnss::Sat;
use lockloom_gnss::codes::chips;
use lockloom_sdk::messages::*;
use lockloom_sdk::num_complex::Complex64;
use lockloom_sdk::{Block, Context, Harness, Workers};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::band::Band;
use super::correlators::Correlators;
use super::search::Search;

const RATE_HZ: f64 = 2.5e6;
const TICK_SAMPLES: u32 = 50_000;
const DOPPLER_HZ: f64 = 1750.0;
const START_S: f64 = 4e-4;
const GPS: Sat = Sat::gps(12);
const CHANNEL: ChannelId = ChannelId { id: 1 };

/// A satellite at about 48 dB-Hz, in a stream centred on `center_hz`.
fn signal(sat: Sat, center_hz: f64, t_s: f64) -> Complex64 {
    let code = chips(sat);
    let chip = ((t_s - START_S) * sat.code_rate_hz(DOPPLER_HZ)).rem_euclid(code.len() as f64);
    let cycles = (sat.carrier_hz() - center_hz) * t_s + DOPPLER_HZ * (t_s - START_S);
    Complex64::from_polar(2.6 * f64::from(code[chip as usize]), TAU * cycles)
}

/// The three blocks, on 8-bit streams that each hold one satellite.
struct Chain {
    streams: Vec<(Sat, f64)>,
    band: Harness<Band>,
    search: Harness<Search>,
    correlators: Harness<Correlators>,
    random: ChaCha8Rng,
    ticks: u32,
}

impl Chain {
    fn new(streams: &[(Sat, f64)], threads: usize) -> Self {
        fn harness<B: Block<Settings: Default>>(threads: usize) -> Harness<B> {
            let mut context = Context::default();
            context.workers = Workers::new(threads);
            Harness::with_context(Default::default(), &context).unwrap()
        }
        Self {
            streams: streams.to_vec(),
            band: harness(threads),
            search: harness(threads),
            correlators: harness(threads),
            random: ChaCha8Rng::seed_from_u64(1),
            ticks: 0,
        }
    }

    fn gps(threads: usize) -> Self {
        Self::new(&[(GPS, GPS.carrier_hz())], threads)
    }

    fn run(&mut self, ticks: u32) {
        (0..ticks).for_each(|_| self.tick(|_, sample| sample));
    }

    /// Runs one tick, with each sample changed by `change`, which is given its time.
    fn tick(&mut self, change: impl Fn(f64, Complex64) -> Complex64) {
        let first_sample = u64::from(self.ticks * TICK_SAMPLES);
        for (stream, &(sat, center_hz)) in (0..).zip(&self.streams) {
            let mut input = self.band.input::<Samples>("samples");
            let (offset, bytes) = input.payload(2 * TICK_SAMPLES as usize);
            for (n, bytes) in (first_sample..).zip(bytes.chunks_mut(2)) {
                let [re, im] = [(); 2].map(|()| self.random.random_range(-20.0..20.0));
                let t_s = n as f64 / RATE_HZ;
                let sample = change(t_s, Complex64::new(re, im) + signal(sat, center_hz, t_s));
                bytes.copy_from_slice(&[sample.re as i8 as u8, sample.im as i8 as u8]);
            }
            input.push(Samples {
                first_sample,
                count: TICK_SAMPLES,
                offset: offset as u32,
                rate_hz: RATE_HZ,
                center_hz,
                stream,
                sample_type: SampleType::COMPLEX_I8,
                gps: true.into(),
                glonass: true.into(),
                ..Samples::default()
            });
        }
        self.ticks += 1;
        self.band.work().unwrap();
        let baseband = self.band.output::<Baseband>("baseband");
        for mut input in [self.search.input("baseband"), self.correlators.input("baseband")] {
            input.payload(baseband.payload().len()).1.copy_from_slice(baseband.payload());
            input.extend(baseband.iter().copied());
        }
        self.band.take::<Baseband>("baseband");
        self.search.work().unwrap();
        self.correlators.work().unwrap();
    }

    fn ask(&mut self, sats: &[Sat]) {
        let request = |&sat| SearchRequest { sat, doppler_span_hz: 3e3, ..Default::default() };
        self.search.input("requests").extend(sats.iter().map(request));
    }

    fn results(&mut self) -> Vec<SearchResult> {
        self.search.take("results")
    }

    /// Opens a channel on the true signal, and commands 20 periods.
    fn join(&mut self, channel: ChannelId, sat: Sat) {
        self.correlators
            .send("joins", &[Join { channel, sat, start_s: START_S, ..Join::default() }]);
        self.command(channel, sat);
    }

    fn command(&mut self, channel: ChannelId, sat: Sat) {
        let (code_rate_hz, doppler_hz) = (sat.code_rate_hz(DOPPLER_HZ), DOPPLER_HZ);
        let command =
            Command { channel, periods: 20, code_rate_hz, doppler_hz, ..Command::default() };
        self.correlators.send("commands", &[Command { spacing_chips: 0.5, ..command }]);
    }

    fn dumps(&mut self) -> Vec<Dump> {
        self.correlators.work().unwrap();
        self.correlators.take("dumps")
    }
}

fn mean_prompt(dump: &Dump) -> f32 {
    dump.prompt.iter().map(|sum| sum.re).sum::<f32>() / dump.periods as f32
}

#[test]
fn the_first_search_starts_at_the_first_sample_and_later_ones_are_recent() {
    let mut chain = Chain::gps(1);
    chain.ask(&[GPS, Sat::gps(1), Sat::glonass(0, 0)]);
    chain.run(3);
    assert!(chain.results().is_empty());
    chain.run(1);
    let [present, absent] = chain.results()[..] else { panic!("GPS should be answered") };
    assert!(present.found.is_set() && !absent.found.is_set());
    assert!(
        (present.start_s - START_S).abs() < 3e-8 && (present.doppler_hz - DOPPLER_HZ).abs() < 3.0
    );

    let [surface] = chain.search.take::<Surface>("surfaces")[..] else { panic!("no one surface") };
    let column = (START_S * 1.023e6 / f64::from(surface.step_chips)) as usize;
    assert!(surface.sat == GPS && surface.power[16][column] > 20.0);

    chain.run(6);
    chain.ask(&[GPS]);
    chain.search.work().unwrap();
    let [uncovered, again] = chain.results()[..] else { panic!("each should be answered once") };
    assert!(!uncovered.found.is_set() && again.found.is_set() && again.start_s > 0.1);
    chain.search.finish().unwrap();
    assert!(chain.results().is_empty() && chain.search.take::<Surface>("surfaces").is_empty());
}

#[test]
fn after_a_pause_a_search_waits_for_new_samples() {
    let mut chain = Chain::gps(1);
    chain.run(110);
    chain.ask(&[GPS]);
    chain.search.work().unwrap();
    chain.run(3);
    assert!(chain.results().is_empty());
    chain.run(1);
    let [result] = chain.results()[..] else { panic!("no one answer") };
    assert!(result.found.is_set() && (2.2..2.201).contains(&result.start_s), "{result:?}");
}

#[test]
fn the_end_of_the_input_answers_what_is_waiting() {
    for (ticks, found) in [(0, false), (1, true)] {
        let mut chain = Chain::gps(1);
        chain.ask(&[GPS]);
        chain.run(ticks);
        chain.search.work().unwrap();
        chain.search.finish().unwrap();
        assert_eq!(chain.results().iter().map(|r| r.found.is_set()).collect::<Vec<_>>(), [found]);
    }
}

#[test]
fn a_channel_may_lag_by_100_ms_and_gets_zeros_when_its_samples_are_gone() {
    let mut chain = Chain::gps(1);
    chain.run(6);
    chain.join(CHANNEL, GPS);
    chain.command(ChannelId { id: 99 }, GPS);
    let [dump] = chain.dumps()[..] else { panic!("one command gets one dump") };
    assert!((6.0..9.0).contains(&mean_prompt(&dump)), "{dump:?}");

    chain.run(5);
    chain.command(CHANNEL, GPS);
    assert_eq!(chain.dumps().iter().map(mean_prompt).collect::<Vec<_>>(), [0.0]);
    chain.correlators.send("leaves", &[Leave { channel: CHANNEL, ..Leave::default() }]);
    chain.command(CHANNEL, GPS);
    assert!(chain.dumps().is_empty());
}

#[test]
fn each_glonass_channel_comes_from_the_first_stream_that_covers_it() {
    let sats = [Sat::glonass(0, 0), Sat::glonass(0, 3)];
    let mut chain = Chain::new(&[(sats[0], 1602e6), (sats[1], 1603.5e6)], 1);
    chain.ask(&sats);
    chain.run(4);
    let coverage = chain.band.take::<Coverage>("coverage");
    assert_eq!(coverage.iter().map(|c| c.sat.k).collect::<Vec<_>>(), [-2, -1, 0, 1, 2, 3, 4]);
    assert_eq!(chain.band.take::<Spectrum>("spectra").len(), 2);
    assert_eq!(chain.results().iter().filter(|result| result.found.is_set()).count(), 2);
    (1..).zip(sats).for_each(|(id, sat)| chain.join(ChannelId { id }, sat));
    assert_eq!(chain.dumps().iter().filter(|dump| mean_prompt(dump) > 6.0).count(), 2);
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let mut chain = Chain::gps(threads);
        chain.ask(&[GPS, Sat::gps(2)]);
        chain.run(4);
        (1..=4).for_each(|id| chain.join(ChannelId { id }, GPS));
        format!("{:?} {:?}", chain.results(), chain.dumps())
    });
    assert!(one == three && one.contains("Dump"));
}

#[test]
fn each_episode_of_trouble_is_reported_once() {
    type Change = fn(f64, Complex64) -> Complex64;
    let cases: [(Change, EventKind, &[&str]); 3] = [
        (|_, _| Complex64::ZERO, EventKind::WARNING, &["stop varying at 0.04 s"]),
        (
            |t_s, sample| sample + Complex64::from_polar(90.0, TAU * 3e5 * t_s),
            EventKind::INTERFERENCE,
            &["tone at 1575.72 MHz, at +15 dB", "ended at 0.1 s"],
        ),
        (
            |t_s, sample| if t_s % 1e-3 < 5e-5 { 20.0 * sample } else { sample },
            EventKind::INTERFERENCE,
            &["Pulses fill 5.", "ended at 0.1 s"],
        ),
    ];
    for (change, kind, sentences) in cases {
        let mut chain = Chain::gps(1);
        chain.run(2);
        (0..4).for_each(|_| chain.tick(change));
        chain.run(54);
        let events = chain.band.take::<Event>("events");
        assert_eq!(events.len(), sentences.len(), "{events:?}");
        for (event, words) in events.iter().zip(sentences) {
            assert!(event.kind == kind && event.detail.as_str().contains(words), "{event:?}");
        }
    }
}

#[test]
fn messages_that_make_no_sense_are_refused() {
    let mut chain = Chain::gps(1);
    chain.run(1);
    let says = |outcome: lockloom_sdk::Result<()>, words| {
        assert!(outcome.unwrap_err().to_string().contains(words), "no {words:?}");
    };
    let samples = Samples { count: 10, rate_hz: 4e6, ..Samples::default() };
    says(chain.band.send("samples", &[samples]).work(), "outside their payload");
    let samples = Samples { rate_hz: 4.0, ..Samples::default() };
    says(chain.band.send("samples", &[samples]).work(), "give it in hertz");
    let request = SearchRequest { sat: GPS, doppler_hz: f64::NAN, ..SearchRequest::default() };
    says(chain.search.send("requests", &[request]).work(), "a search needs");
    let join = Join { sat: Sat::gps(40), ..Join::default() };
    says(chain.correlators.send("joins", &[join]).work(), "no known code");
}
