//! The decoder against whole messages, with the faults of real reception.

mod dates;
mod forecasts;
mod health;
mod readers;
mod reception;

use lockloom_gnss::message::lnav::Subframe;
use lockloom_gnss::message::{Broadcast, Part, as_broadcast};
use lockloom_gnss::time::DateTime;
use lockloom_gnss::{GpsTime, Sat};
use lockloom_sdk::Harness;
use lockloom_sdk::messages::{ChannelId, EventKind};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::*;

const IONOSPHERE: Klobuchar =
    Klobuchar { alpha: [1.0 / 67_108_864.0, 0.0, 0.0, 0.0], beta: [131_072.0, 0.0, 0.0, 0.0] };
/// A symbol at 40 dB-Hz, in standard deviations of the noise.
const STRONG: f64 = 14.0;
const GPS: [Sat; 2] = [Sat::gps(3), Sat::gps(17)];
const GLONASS: [Sat; 2] = [Sat::glonass(11, 0), Sat::glonass(22, -3)];
const BOTH: [Sat; 4] = [GPS[0], GPS[1], GLONASS[0], GLONASS[1]];
/// Subframe 1 starts 6 s after this, and string 1 24 s after.
const START: &str = "2023-03-12T19:30:36Z";

fn utc(text: &str) -> GpsTime {
    GpsTime::from_utc(text.parse::<DateTime>().unwrap())
}

/// An orbit that is on the air at `time`. Each `issue` gives other data.
fn orbit(sat: Sat, time: GpsTime, leap: &LeapSeconds, issue: u32) -> Ephemeris {
    let angle = f64::from(sat.number) + f64::from(issue) * 0.3;
    let set: Ephemeris = if sat.system != lockloom_gnss::System::GLONASS {
        // Only GPS sends its ephemerides ahead of their reference times.
        let behind_s = sat.system.behind_gps_s() as f64;
        let ahead_s = if sat.system == lockloom_gnss::System::GPS { 7200.0 } else { behind_s };
        let toe = GpsTime::new(time.week, (time.tow_s / 7200.0).floor() * 7200.0 + ahead_s);
        let (m0, omega0, af0) = (angle * 2.3, angle, angle * 1e-5);
        let shape = GpsEphemeris { sqrt_a: 5153.6, e: 0.01, i0: 0.96, ..Default::default() };
        GpsEphemeris { sat, toe, toc: toe, iode: issue, iodc: issue, m0, omega0, af0, ..shape }
            .into()
    } else {
        let date = leap.to_utc(time);
        let toe = leap.to_gps(DateTime { minute: date.minute / 30 * 30 + 15, second: 0.0, ..date });
        let (sin, cos) = angle.sin_cos();
        let position_m = [2.55e7 * cos, 2.55e7 * sin, 0.0];
        let velocity_mps = [180.0 * sin, -180.0 * cos, 3570.0];
        let tau_s = angle * 1e-5;
        GlonassEphemeris { sat, toe, position_m, velocity_mps, tau_s, ..Default::default() }.into()
    };
    as_broadcast(&set, leap).unwrap()
}

struct Transmitter {
    sat: Sat,
    ephemeris: Ephemeris,
    message: Broadcast,
    flight_ms: i64,
    /// What turns a time of sending into the channel's count of code periods.
    period_zero_ms: i64,
}

/// Satellites, a decoder, and all that it has sent.
struct Scene {
    decoder: Harness<Decoder>,
    transmitters: Vec<Transmitter>,
    /// GPS time at receiver time 0, which lost samples move on.
    origin_ms: i64,
    now_ms: i64,
    random: ChaCha8Rng,
    marks: Vec<TimeMark>,
    /// With the receiver time at which each was sent.
    ephemerides: Vec<(f64, Ephemeris)>,
    known: Vec<(f64, KnownSymbols)>,
    events: Vec<Event>,
}

impl Scene {
    fn new(sats: &[Sat], start: GpsTime) -> Self {
        Self::with_leap(sats, start, LeapSeconds::built_in(start))
    }

    fn with_leap(sats: &[Sat], start: GpsTime, leap: LeapSeconds) -> Self {
        let transmitter = |(&sat, index): (&Sat, i64)| {
            let ephemeris = orbit(sat, start, &leap, 1);
            let message = Broadcast::new(ephemeris, IONOSPHERE, leap);
            let (flight_ms, period_zero_ms) = (68 + 5 * index, start.to_ms() - 13 * index);
            Transmitter { sat, ephemeris, message, flight_ms, period_zero_ms }
        };
        Self {
            decoder: Harness::new(Settings::default()).unwrap(),
            transmitters: sats.iter().zip(0..).map(transmitter).collect(),
            origin_ms: start.to_ms(),
            now_ms: 500,
            random: ChaCha8Rng::seed_from_u64(7),
            marks: Vec::new(),
            ephemerides: Vec::new(),
            known: Vec::new(),
            events: Vec::new(),
        }
    }

    fn hint(mut self, time: GpsTime, date_only: bool) -> Self {
        let hint =
            Hint { time, has_time: true.into(), date_only: date_only.into(), ..Hint::default() };
        self.decoder.send("hints", &[hint]);
        self
    }

    fn supply(mut self) -> Self {
        for transmitter in &self.transmitters {
            match transmitter.ephemeris {
                Ephemeris::Gps(set) => self.decoder.send("gps", &[set]),
                Ephemeris::Glonass(set) => self.decoder.send("glonass", &[set]),
            };
        }
        self
    }

    fn run(&mut self, until_s: f64) -> &mut Self {
        self.run_with(until_s, |_, _| STRONG)
    }

    /// `amplitude` is given the receiver time and the satellite. NaN makes an erasure.
    fn run_with(&mut self, until_s: f64, amplitude: impl Fn(f64, Sat) -> f64) -> &mut Self {
        let mut symbols = Vec::new();
        while (self.now_ms as f64) < until_s * 1e3 {
            self.now_ms += 10;
            for (id, from) in (1..).zip(&mut self.transmitters) {
                let length_ms = from.sat.signal().symbol_periods as i64;
                let last_ms = (self.origin_ms + self.now_ms - from.flight_ms) / 10 * 10;
                for end_ms in (last_ms - 9..=last_ms).filter(|end_ms| end_ms % length_ms == 0) {
                    let t_s = (end_ms + from.flight_ms - self.origin_ms) as f64 / 1e3;
                    let signal = amplitude(t_s, from.sat)
                        * f64::from(from.message.symbol(end_ms - length_ms));
                    let noise: f64 = self.random.sample(StandardNormal);
                    symbols.push(Symbol {
                        channel: ChannelId { id },
                        sat: from.sat.as_searched(),
                        first_period: end_ms - length_ms - from.period_zero_ms,
                        t_s,
                        value: if signal.is_nan() { 0.0 } else { signal + noise },
                    });
                }
            }
            if self.now_ms % 50 == 0 {
                self.decoder.send("symbols", &symbols).work().unwrap();
                symbols.clear();
                self.collect();
            }
        }
        self
    }

    fn collect(&mut self) {
        let (t_s, decoder) = (self.now_ms as f64 / 1e3, &mut self.decoder);
        let keplerian = ["gps", "ephemerides"].map(|port| decoder.take::<GpsEphemeris>(port));
        let gps = keplerian.into_iter().flatten().map(Ephemeris::from);
        let glonass = decoder.take::<GlonassEphemeris>("glonass").into_iter().map(Ephemeris::from);
        self.ephemerides.extend(gps.chain(glonass).map(|set| (t_s, set)));
        self.known.extend(decoder.take("known").into_iter().map(|known| (t_s, known)));
        self.marks.extend(decoder.take::<TimeMark>("marks"));
        self.events.extend(decoder.take::<Event>("events"));
    }

    /// Loses samples. The channels' counts of code periods go on as if nothing had happened.
    fn cut(&mut self, lost_ms: i64) -> &mut Self {
        self.origin_ms += lost_ms;
        self.transmitters.iter_mut().for_each(|from| from.period_zero_ms += lost_ms);
        self.marks.clear();
        self
    }

    fn transmitter(&self, sat: Sat) -> &Transmitter {
        self.transmitters.iter().find(|from| from.sat.as_searched() == sat.as_searched()).unwrap()
    }

    fn error_ms(&self, mark: &TimeMark) -> i64 {
        mark.sent_ms - mark.period - self.transmitter(mark.sat).period_zero_ms
    }

    /// When each mark of a satellite was sent.
    fn mark_times_s(&self, sat: Sat) -> Vec<f64> {
        let own = self.marks.iter().filter(|mark| mark.sat.as_searched() == sat.as_searched());
        own.map(|mark| mark.t_s).collect()
    }

    /// When the satellite's true ephemeris was first sent.
    #[track_caller]
    fn ephemeris_time_s(&self, sat: Sat) -> f64 {
        let truth = self.transmitter(sat).ephemeris;
        self.ephemerides.iter().find(|(_, set)| set.has_data_of(&truth)).expect("no ephemeris").0
    }

    #[track_caller]
    fn assert_nothing_false(&self) {
        for mark in &self.marks {
            assert_eq!(self.error_ms(mark), 0, "{mark:?}");
        }
        for (_, set) in &self.ephemerides {
            assert!(set.has_data_of(&self.transmitter(set.sat()).ephemeris), "{set:?}");
        }
    }

    fn says(&self, kind: EventKind, words: &str) -> bool {
        self.events.iter().any(|event| event.kind == kind && event.detail.as_str().contains(words))
    }
}

#[track_caller]
fn assert_soon_after(t_s: f64, expected_s: f64) {
    assert!((expected_s..expected_s + 0.11).contains(&t_s), "{t_s} is not just after {expected_s}");
}
