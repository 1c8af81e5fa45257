//! Each synchronizer on its own, fed as channels with known flight times would feed it.

use lockloom_gnss::{C_MPS, GpsTime};
use lockloom_sdk::messages::{ChannelId, Epoch, Measurement, Prediction, Tick};
use lockloom_sdk::{Block, Harness, batches};

use super::asynchronous::Asynchronous;
use super::crt::Crt;
use super::ctt::Ctt;
use super::epoch::SyncEpoch;

const TICK_S: f64 = 0.02;
const TICKS: u32 = 50;
/// The receiver's clock at the first sample, shortly before the week ends.
const ORIGIN: GpsTime = GpsTime { week: 2253, tow_s: 604_799.5 };
const RATE_MPS: f64 = 600.0;
const FLIGHTS_S: [f64; 4] = [0.0643, 0.0712, 0.0788, 0.0871];

/// A satellite overhead that recedes steadily.
#[derive(Clone, Copy)]
struct Channel {
    id: u32,
    flight_s: f64,
    interval_s: f64,
    /// When it falls silent.
    until_s: f64,
}

impl Channel {
    fn range_m(&self, t_s: f64) -> f64 {
        self.flight_s * C_MPS + RATE_MPS * t_s
    }

    /// Its integrations that end in a tick. They begin on the satellite's whole intervals.
    fn measurements(self, tick: Tick) -> impl Iterator<Item = Measurement> {
        let arrival_s = move |sent_s: f64| (sent_s + self.flight_s) / (1.0 - RATE_MPS / C_MPS);
        let ends_s = (1..1000).map(move |index| arrival_s(f64::from(index) * self.interval_s));
        let due = move |end_s: &f64| (tick.start_s..tick.end_s.min(self.until_s)).contains(end_s);
        ends_s.filter(due).map(move |end_s| {
            let t_s = end_s - self.interval_s / 2.0;
            Measurement {
                channel: ChannelId { id: self.id },
                t_s,
                clock: ORIGIN + t_s,
                interval_s: self.interval_s,
                range_m: self.range_m(t_s),
                range_variance_m2: 40.0,
                rate_mps: RATE_MPS,
                position_m: [6.371e6 + self.range_m(t_s), 0.0, 0.0],
                velocity_mps: [RATE_MPS, 0.0, 0.0],
                elevation_deg: 90.0,
                ..Measurement::default()
            }
        })
    }
}

fn channels(flights_s: &[f64], interval_s: f64) -> Vec<Channel> {
    let channel = |(&flight_s, id)| Channel { id, flight_s, interval_s, until_s: f64::INFINITY };
    flights_s.iter().zip(1..).map(channel).collect()
}

fn tick(index: u32) -> Tick {
    let [start_s, end_s] = [index, index + 1].map(|index| f64::from(index) * TICK_S);
    Tick { start_s, end_s, ..Tick::default() }
}

/// An epoch as it came out.
struct Sent {
    epoch: Epoch,
    measurements: Vec<Measurement>,
    /// The end of the tick in which it did.
    sent_s: f64,
}

impl Sent {
    fn channels(&self) -> Vec<u32> {
        self.measurements.iter().map(|each| each.channel.id).collect()
    }

    /// How long it came after its last integration had ended.
    fn delay_s(&self) -> f64 {
        let ends_s = self.measurements.iter().map(|each| each.t_s + each.interval_s / 2.0);
        self.sent_s - ends_s.fold(0.0, f64::max)
    }
}

fn take<B: Block>(block: &mut Harness<B>, sent_s: f64) -> Vec<Sent> {
    let (epochs, measurements) = (block.take::<Epoch>("epochs"), block.take("measurements"));
    assert_eq!(epochs.iter().map(|it| it.count as usize).sum::<usize>(), measurements.len());
    let sent = |(&epoch, own): (_, &[_])| Sent { epoch, measurements: own.into(), sent_s };
    batches(&epochs, &measurements).map(sent).collect()
}

/// Runs for a second, and insists on what every synchronizer promises: epochs in order and on the
/// receiver's clock, and no signal lost or doubled.
fn run<B: Block>(settings: &str, channels: &[Channel]) -> Vec<Sent> {
    let mut block = Harness::<B>::from_toml(settings).unwrap();
    let (mut all, mut fed_s) = (Vec::new(), 0.0);
    for tick in (0..TICKS).map(tick) {
        let measurements: Vec<_> = channels.iter().flat_map(|it| it.measurements(tick)).collect();
        fed_s += measurements.iter().map(|each| each.interval_s).sum::<f64>();
        block.send("measurements", &measurements).send("ticks", &[tick]).work().unwrap();
        all.extend(take(&mut block, tick.end_s));
    }
    block.finish().unwrap();
    all.extend(take(&mut block, f64::INFINITY));

    assert!(all.is_sorted_by(|a, b| a.epoch.t_s <= b.epoch.t_s));
    let timed = all.iter().skip_while(|sent| sent.measurements.is_empty());
    assert!(timed.map(|it| it.epoch).all(|it| (it.clock - ORIGIN - it.t_s).abs() < 1e-9));
    let sent_s: f64 = all.iter().flat_map(|it| &it.measurements).map(|it| it.interval_s).sum();
    assert!((sent_s - fed_s).abs() < 1e-9, "{sent_s} s of {fed_s} s");
    all
}

/// The epochs after every channel has begun, and before the end.
fn steady(all: &[Sent]) -> Vec<&Sent> {
    let steady: Vec<_> = all.iter().filter(|it| (0.2..0.9).contains(&it.epoch.t_s)).collect();
    assert!(!steady.is_empty());
    steady
}

fn sent_s(measurement: &Measurement) -> f64 {
    measurement.t_s - measurement.range_m / C_MPS
}

#[test]
fn ctt_batches_what_was_sent_together_as_soon_as_the_last_has_arrived() {
    for (interval_s, each) in [(0.02, 1), (0.01, 2), (0.004, 5)] {
        let all = run::<Ctt>("", &channels(&FLIGHTS_S, interval_s));
        assert_eq!(steady(&all).len(), 35);
        for sent in steady(&all) {
            let slot = |it| (sent_s(it) / 0.02).floor();
            assert!(sent.measurements.iter().all(|it| slot(it) == slot(&sent.measurements[0])));
            assert_eq!(sent.channels(), [1, 2, 3, 4].map(|id| vec![id; each]).concat());
            let mean_s = sent.measurements.iter().map(|it| it.t_s).sum::<f64>() / (4 * each) as f64;
            assert!((sent.epoch.t_s - mean_s).abs() < 1e-12 && !sent.epoch.partial.is_set());
            assert!(sent.delay_s() <= TICK_S, "{interval_s}: {} s late", sent.delay_s());
        }
    }
}

#[test]
fn ctt_takes_a_geosynchronous_satellite_into_the_batch_that_it_arrives_with() {
    for far_s in [0.0962, 0.1083, 0.1194, 0.1338, 0.1391] {
        let all = run::<Ctt>("", &channels(&[FLIGHTS_S[0], FLIGHTS_S[3], far_s], 0.02));
        for sent in steady(&all) {
            assert_eq!(sent.channels(), [1, 2, 3], "{far_s}");
            assert!(sent.measurements.iter().all(|it| (it.t_s - sent.epoch.t_s).abs() < 0.02));
            assert!(sent.delay_s() <= TICK_S);
        }
    }
}

#[test]
fn every_batch_holds_each_of_fifty_channels_whatever_their_flight_times() {
    let flights_s: Vec<_> = (0..50).map(|step| 0.0561 + f64::from(step) * 0.001_77).collect();
    let (ids, channels): (Vec<_>, _) = ((1..=50).collect(), channels(&flights_s, 0.02));
    for all in [run::<Ctt>("", &channels), run::<Crt>("", &channels)] {
        assert!(steady(&all).len() >= 34);
        for sent in steady(&all) {
            assert_eq!(sent.channels(), ids);
            assert!(sent.delay_s() < TICK_S + 1e-9, "{} s late", sent.delay_s());
            assert!(sent.measurements.iter().all(|it| (it.t_s - sent.epoch.t_s).abs() < 0.025));
        }
    }
}

#[test]
fn ctt_goes_on_while_a_setting_satellite_moves_to_the_next_batch() {
    // It passes the longest flight that is waited for, 88 ms, after half a second.
    let passing_s = 0.088 - 0.5 * RATE_MPS / C_MPS;
    let all = run::<Ctt>("", &channels(&[FLIGHTS_S[0], FLIGHTS_S[2], passing_s], 0.02));
    let lacking = steady(&all).into_iter().filter(|sent| sent.channels() != [1, 2, 3]);
    assert_eq!(lacking.map(Sent::channels).collect::<Vec<_>>(), [[1, 2]]);
    assert!(steady(&all).iter().all(|sent| sent.delay_s() <= 2.0 * TICK_S));
}

#[test]
fn crt_refers_every_channel_to_the_middle_of_one_window() {
    let channels = channels(&FLIGHTS_S, 0.002);
    for (settings, window_s, count) in [("", 0.02, 10.0), ("window_s = 0.1", 0.1, 50.0)] {
        for sent in steady(&run::<Crt>(settings, &channels)) {
            let t_s = sent.epoch.t_s;
            assert!(
                ((t_s / window_s).fract() - 0.5).abs() < 1e-9 && sent.channels() == [1, 2, 3, 4]
            );
            assert!(sent.sent_s - (t_s + window_s / 2.0) < TICK_S + 1e-9);
            for (mean, channel) in sent.measurements.iter().zip(&channels) {
                assert!(mean.t_s == t_s && (mean.range_m - channel.range_m(t_s)).abs() < 1e-5);
                assert!((mean.position_m[0] - 6.371e6 - channel.range_m(t_s)).abs() < 1e-5);
                assert!((mean.range_variance_m2 - 40.0 / count).abs() < 1e-9);
                assert!((mean.rate_mps - RATE_MPS).abs() < 1e-9 && mean.rate_lag_s.abs() <= 0.001);
            }
        }
    }
}

#[test]
fn asynchronous_epochs_hold_one_measurement_each_at_its_own_instant() {
    let mut channels = channels(&FLIGHTS_S, 0.02);
    channels[2].interval_s = 0.004;
    let all = run::<Asynchronous>("", &channels);
    assert_eq!(steady(&all).len(), 35 * (3 + 5));
    for sent in steady(&all) {
        assert!(sent.epoch.partial.is_set() && sent.epoch.count == 1);
        assert!(sent.epoch.t_s == sent.measurements[0].t_s && sent.delay_s() <= 2.0 * TICK_S);
    }
}

#[test]
fn the_channel_correction_puts_the_prediction_in_the_place_of_a_replica_that_it_steered() {
    let channel = channels(&FLIGHTS_S, 0.02)[0];
    let [first, second] = [10, 11].map(|index| channel.measurements(tick(index)).next().unwrap());
    for (correction, rate_error_mps, expected_m) in
        [("channel", 0.0, 3.0), ("channel", 0.5, 0.0), ("scalar", 0.0, 0.0)]
    {
        let settings = format!("correction = '{correction}'");
        let mut block = Harness::<Asynchronous>::from_toml(&settings).unwrap();
        let prediction = Prediction {
            channel: first.channel,
            t_s: first.t_s,
            range_m: first.range_m + 3.0,
            rate_mps: RATE_MPS + rate_error_mps,
            ..Prediction::default()
        };
        block.send("measurements", &[first]).work().unwrap();
        block.send("predictions", &[prediction]).send("measurements", &[second]).work().unwrap();
        block.finish().unwrap();
        let given = block.take::<Measurement>("measurements")[1];
        assert!((given.range_m - second.range_m - expected_m).abs() < 1e-6, "{correction}");
    }
}

fn assert_outlasts_lost_channels<B: Block>(interval_s: f64) {
    let mut channels = channels(&FLIGHTS_S, interval_s);
    channels.iter_mut().for_each(|it| it.until_s = if it.id == 4 { 0.3 } else { 0.6 });
    let all = run::<B>("", &channels);
    let (empty, full): (Vec<_>, Vec<_>) =
        steady(&all).into_iter().partition(|sent| sent.measurements.is_empty());
    assert!(full.iter().all(|sent| sent.delay_s() < 0.11));
    let between = full.iter().filter(|sent| (0.45..0.55).contains(&sent.epoch.t_s));
    assert!(between.clone().count() >= 5 && between.into_iter().all(|sent| sent.delay_s() < 0.04));
    let instants_s: Vec<_> = empty.iter().map(|sent| sent.epoch.t_s).collect();
    assert!(instants_s.len() >= 4 && instants_s[0] > 0.6, "{instants_s:?}");
    assert!(instants_s.is_sorted_by(|a, b| (0.05..0.08).contains(&(b - a))), "{instants_s:?}");
}

#[test]
fn a_lost_channel_is_not_waited_for_and_without_any_empty_epochs_go_on() {
    assert_outlasts_lost_channels::<Ctt>(0.02);
    assert_outlasts_lost_channels::<Crt>(0.002);
    assert_outlasts_lost_channels::<Asynchronous>(0.02);
}

#[test]
fn a_file_s_epochs_are_kept_and_one_without_measurements_is_empty() {
    let mut block = Harness::<SyncEpoch>::from_toml("").unwrap();
    let mut feed = |end_s: f64, instants_s: &[f64]| {
        let at = |&t_s: &f64| Measurement { t_s, clock: ORIGIN + t_s, ..Measurement::default() };
        block.send("measurements", &instants_s.iter().map(at).collect::<Vec<_>>());
        block.send("ticks", &[Tick { end_s, ..Tick::default() }]).work().unwrap();
        let epochs = take(&mut block, end_s).into_iter().map(|sent| sent.epoch);
        epochs.map(|epoch| (epoch.t_s, epoch.clock - ORIGIN, epoch.count)).collect::<Vec<_>>()
    };
    assert_eq!(feed(0.0, &[]), []);
    assert_eq!(feed(30.0, &[30.0; 3]), [(30.0, 30.0, 3)]);
    assert_eq!(feed(60.0, &[]), [(60.0, 60.0, 0)]);
    assert_eq!(feed(120.0, &[90.0, 90.0, 120.0]), [(90.0, 90.0, 2), (120.0, 120.0, 1)]);
}
