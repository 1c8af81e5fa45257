//! `four-systems-drive` from cold, as it is and with what real recordings suffer.

use std::ops::Range;
use std::path::PathBuf;

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tempfile::TempDir;

use crate::support::{Accuracy, Results, data, run};

const FILES: [&str; 2] = ["l1.iq1", "b1i.iq1"];
const L1: usize = 0;
const B1I: usize = 1;
/// Four samples to a byte.
const BYTES_PER_S: [f64; 2] = [1.05e6, 0.7e6];
const CENTRES_HZ: [f64; 2] = [1575.42e6, 1561.098e6];
const SYSTEMS: [&str; 4] = ["used_gps", "used_qzss", "used_galileo", "used_beidou"];

fn file(name: &str) -> PathBuf {
    data("four-systems-drive").join(name)
}

/// A changed copy.
struct Perth {
    metadata: String,
    streams: [Vec<u8>; 2],
}

impl Perth {
    fn new() -> Self {
        let metadata = std::fs::read_to_string(file("perth.sdrx")).unwrap();
        Self { metadata, streams: FILES.map(|name| std::fs::read(file(name)).unwrap()) }
    }

    fn bytes(stream: usize, during_s: &Range<f64>) -> Range<usize> {
        let at = |t_s: f64| (t_s * BYTES_PER_S[stream]).round() as usize;
        at(during_s.start)..at(during_s.end)
    }

    fn jam(mut self, stream: usize, during_s: Range<f64>) -> Self {
        let bytes = &mut self.streams[stream][Self::bytes(stream, &during_s)];
        ChaCha8Rng::seed_from_u64(1).fill_bytes(bytes);
        self
    }

    fn cut(mut self, during_s: Range<f64>) -> Self {
        for stream in [L1, B1I] {
            self.streams[stream].drain(Self::bytes(stream, &during_s));
        }
        self
    }

    /// Each byte is 428 m.
    fn advance_b1i(mut self, bytes: usize) -> Self {
        self.streams[B1I].rotate_left(bytes);
        self
    }

    /// An oscillator that runs fast by `ppm`, and a tuner for each stream that lands beside its setting.
    fn detune(mut self, ppm: f64, tuners_hz: [f64; 2]) -> Self {
        let rates = BYTES_PER_S.map(|hz| (hz, 0.0));
        for (hz, off_hz) in rates.into_iter().chain(CENTRES_HZ.into_iter().zip(tuners_hz)) {
            let (nominal, declared) = (format!(">{hz}<"), hz / (1.0 + ppm * 1e-6) + off_hz);
            assert!(self.metadata.contains(&nominal));
            self.metadata = self.metadata.replace(&nominal, &format!(">{declared}<"));
        }
        self
    }

    fn run(&self) -> Results {
        let folder = TempDir::new().unwrap();
        for (name, bytes) in FILES.iter().zip(&self.streams) {
            std::fs::write(folder.path().join(name), bytes).unwrap();
        }
        std::fs::write(folder.path().join("perth.sdrx"), &self.metadata).unwrap();
        run(folder.path().join("perth.sdrx"), &[]).fixed()
    }
}

/// From `from_s` on, where 95 % of the rows must be a fix. No fix of the whole run may be wrong.
#[track_caller]
fn accuracy(results: &Results, from_s: f64) -> Accuracy {
    assert_eq!(results.accuracy(file("truth.csv"), ..).wrong_fixes, 0);
    let accuracy = results.accuracy(file("truth.csv"), from_s..);
    accuracy.assert_honest(0.95);
    accuracy
}

/// The least that is used of each system in any row of a window.
fn used(results: &Results, during_s: Range<f64>) -> [f64; 4] {
    let pvt = results.pvt();
    SYSTEMS.map(|it| pvt.during(during_s.clone()).map(|row| row.number(it)).fold(99.0, f64::min))
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn all_31_satellites_give_a_fix_within_two_decimetres() {
    let results = run(file("perth.sdrx"), &[]).fixed();
    accuracy(&results, 35.0).assert_within(0.2, 0.2);
    assert_eq!(used(&results, 35.5..45.0), [8.0, 3.0, 6.0, 14.0]);
    assert!(results.pvt().with("status", "fix").next().unwrap().number("t_s") <= 24.0);
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn each_new_signal_fixes_alone() {
    for (metadata, flags, from_s, limit_m) in [
        ("perth_l1.sdrx", ["--systems", "galileo"], 35.0, 0.4),
        ("perth_l1.sdrx", ["--systems", "beidou"], 35.0, 0.4),
        ("perth.sdrx", ["--sats", "B1C"], 35.0, 0.4),
        ("perth.sdrx", ["--sats", "B1I"], 37.0, 0.9),
    ] {
        let results = run(file(metadata), &flags).fixed();
        let accuracy = accuracy(&results, from_s);
        assert!(
            accuracy.horizontal_m.max(accuracy.vertical_m) < limit_m,
            "{flags:?}: {accuracy:?}"
        );
        assert_eq!(used(&results, from_s..45.0)[..2], [0.0; 2]);
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn b1i_carries_the_fix_while_l1_is_jammed_and_the_others_are_back_at_once() {
    let results = Perth::new().jam(L1, 37.0..42.0).run();
    assert!(accuracy(&results, 35.0).fix_errors_m[2] < 2.0);
    assert_eq!(used(&results, 37.5..42.0), [0.0, 0.0, 0.0, 12.0]);
    assert_eq!(used(&results, 42.5..45.0), [8.0, 3.0, 6.0, 14.0]);
    let channels = results.channels();
    let mut b1c = channels.during(42.5..).filter(|row| row.text("signal") == "B1C").peekable();
    assert!(b1c.peek().is_some() && b1c.all(|row| row.text("state") == "vector"));
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn an_offset_between_the_streams_and_a_poor_oscillator_and_tuners_cost_little() {
    for perth in
        [Perth::new().advance_b1i(3), Perth::new().advance_b1i(1).detune(30.0, [700.0, -450.0])]
    {
        let results = perth.run();
        accuracy(&results, 35.0).assert_within(0.4, 0.4);
        assert_eq!(used(&results, 36.0..45.0), [8.0, 3.0, 6.0, 14.0]);
    }
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn lost_samples_give_no_wrong_fix_whichever_codes_they_leave_in_place() {
    // The first moves the long codes, and the second only their secondary codes.
    for lost_s in [0.007, 0.04] {
        let results = Perth::new().cut(37.0..37.0 + lost_s).run();
        assert!(results.events().with("event", "gap").count() > 0, "{lost_s}");
        assert!(accuracy(&results, 41.0).horizontal_m < 1.0, "{lost_s}");
        assert_eq!(used(&results, 43.0..44.5), [8.0, 3.0, 6.0, 14.0], "{lost_s}");
    }
}
