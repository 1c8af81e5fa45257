//! Changed copies of the `auburn-drive` recording, which stand for what real recordings suffer.

use std::ops::Range;
use std::path::PathBuf;

use lockloom::{Run, Snapshot};
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tempfile::TempDir;

use super::{Results, data, pinned, run};

/// Four samples to a byte.
const BYTES_PER_S: f64 = 1e6;

#[derive(Clone, Copy)]
pub enum Stream {
    Gps,
    Glonass,
}

impl Stream {
    pub const BOTH: [Self; 2] = [Self::Gps, Self::Glonass];

    fn file(self) -> &'static str {
        ["gps_l1.iq1", "glonass_l1.iq1"][self as usize]
    }

    fn original(self) -> PathBuf {
        data("auburn-drive").join(self.file())
    }
}

/// For instance `Drive::new().jam(Stream::Gps, 36.0..42.0).run(&["-p", "scalar"])`.
pub struct Drive {
    folder: TempDir,
    metadata: String,
    /// A stream is only read once it is changed.
    changed: [Option<Vec<u8>>; 2],
    random: ChaCha8Rng,
}

impl Drive {
    pub fn new() -> Self {
        Self {
            folder: TempDir::new().unwrap(),
            metadata: std::fs::read_to_string(data("auburn-drive/auburn.sdrx")).unwrap(),
            changed: [None, None],
            random: ChaCha8Rng::seed_from_u64(1),
        }
    }

    /// The truth, which no change affects.
    pub fn truth() -> PathBuf {
        data("auburn-drive/truth.csv")
    }

    /// Jamming: puts noise in place of the signal.
    pub fn jam(mut self, stream: Stream, during_s: Range<f64>) -> Self {
        let (bytes, random) = self.part(stream, during_s);
        random.fill_bytes(bytes);
        self
    }

    /// Makes every signal weaker, by flipping each bit with the probability p for which
    /// -20 log10(1 - 2p) is `loss_db`.
    pub fn weaken(mut self, stream: Stream, during_s: Range<f64>, loss_db: f64) -> Self {
        let (bytes, random) = self.part(stream, during_s);
        flip_bits(bytes, (1.0 - 10f64.powf(-loss_db / 20.0)) / 2.0, random.next_u64());
        self
    }

    /// An oscillator that drives tuner and sampler, and runs fast by `ppm`.
    pub fn oscillator(mut self, ppm: f64) -> Self {
        for nominal_hz in [1e6, 1575.42e6, 1602e6] {
            let declared = format!(">{}<", nominal_hz / (1.0 + ppm * 1e-6));
            let nominal = format!(">{nominal_hz}<");
            assert!(self.metadata.contains(&nominal));
            self.metadata = self.metadata.replace(&nominal, &declared);
        }
        self
    }

    /// An offset between the systems of 300 m for each byte dropped from the start of `stream`.
    pub fn offset(mut self, stream: Stream, bytes: usize) -> Self {
        Self::load(&mut self.changed, stream).rotate_left(bytes);
        self
    }

    /// Loses `samples`, a multiple of four, from both streams.
    pub fn cut(mut self, at_s: f64, samples: usize) -> Self {
        assert!(samples.is_multiple_of(4));
        let start = (at_s * BYTES_PER_S) as usize;
        for stream in Stream::BOTH {
            Self::load(&mut self.changed, stream).drain(start..start + samples / 4);
        }
        self
    }

    /// `lockloom run` on the GPS stream alone, as raw samples at 4 MHz unless `flags` say otherwise.
    pub fn run_gps(&self, flags: &[&str]) -> Results {
        let rate: &[_] = if flags.contains(&"--rate") { &[] } else { &["--rate", "4M"] };
        let file = self.write().with_file_name(Stream::Gps.file());
        run(file, &[&["--format", "ci1"], rate, flags].concat())
    }

    /// A front end that gives only zero bytes.
    pub fn zero(mut self, during_s: Range<f64>) -> Self {
        for stream in Stream::BOTH {
            self.part(stream, during_s.clone()).0.fill(0);
        }
        self
    }

    /// Writes the copy, which lasts as long as `self`, and gives its metadata file.
    pub fn write(&self) -> PathBuf {
        for (stream, changed) in Stream::BOTH.into_iter().zip(&self.changed) {
            let path = self.folder.path().join(stream.file());
            let _ = std::fs::remove_file(&path);
            match changed {
                Some(bytes) => std::fs::write(path, bytes).unwrap(),
                #[cfg(unix)]
                None => std::os::unix::fs::symlink(stream.original(), path).unwrap(),
                #[cfg(not(unix))]
                None => drop(std::fs::copy(stream.original(), path).unwrap()),
            }
        }
        let path = self.folder.path().join("auburn.sdrx");
        std::fs::write(&path, &self.metadata).unwrap();
        path
    }

    /// `lockloom run` on the copy.
    pub fn run(&self, flags: &[&str]) -> Results {
        run(self.write(), flags)
    }

    /// The same through the library, with a snapshot.
    pub fn pin(&self, pipeline: &str) -> (Results, Snapshot) {
        pinned(Run::new(self.write()).pipeline(pipeline))
    }

    fn load(changed: &mut [Option<Vec<u8>>; 2], stream: Stream) -> &mut Vec<u8> {
        changed[stream as usize].get_or_insert_with(|| std::fs::read(stream.original()).unwrap())
    }

    fn part(&mut self, stream: Stream, during_s: Range<f64>) -> (&mut [u8], &mut ChaCha8Rng) {
        let bytes = Self::load(&mut self.changed, stream);
        let [start, end] = [during_s.start, during_s.end]
            .map(|t_s| ((t_s * BYTES_PER_S) as usize).min(bytes.len()));
        (&mut bytes[start..end], &mut self.random)
    }
}

/// Flips each bit with this probability.
pub fn flip_bits(bytes: &mut [u8], probability: f64, seed: u64) {
    let digits = (probability * 4096.0).round() as u32;
    let mut state = seed | 1;
    for chunk in bytes.chunks_mut(8) {
        // Each binary digit of p, from the last, halves the chance of a set or a clear bit.
        let flips = (0..12).fold(0, |flips, digit| {
            let coins = xorshift(&mut state);
            if digits >> digit & 1 == 1 { flips | coins } else { flips & coins }
        });
        chunk.iter_mut().zip(flips.to_le_bytes()).for_each(|(byte, flips)| *byte ^= flips);
    }
}

/// Vigna's xorshift64*: weakening a stream takes 600 MB of random bits.
fn xorshift(state: &mut u64) -> u64 {
    *state ^= *state >> 12;
    *state ^= *state << 25;
    *state ^= *state >> 27;
    state.wrapping_mul(0x2545_f491_4f6c_dd1d)
}
