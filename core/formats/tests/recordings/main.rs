//! Recordings of every kind, read as the source block reads them.

mod containers;
mod damaged;
mod ion;
mod ion_series;
mod parts;
mod raw;
mod sigmf;
mod wav;

use std::path::{Path, PathBuf};

use lockloom_formats::recording::{Flags, Reader, Recording, Stream};
use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

/// A temporary folder with a space and an accent in its name.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::with_prefix("données 1 ").unwrap())
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn open(path: &Path) -> Recording {
    Recording::open(path, &Flags::default()).unwrap()
}

fn refusal(path: &Path) -> String {
    Recording::open(path, &Flags::default()).unwrap_err().to_string()
}

fn flags(format: &str) -> Flags {
    Flags { format: Some(format.parse().unwrap()), rate_hz: Some(1e6), ..Flags::default() }
}

/// All of a stream's values after `skip` samples, read `step` samples at a time. An odd `skip`
/// also reads ahead.
fn values_from(stream: &Stream, skip: usize, step: usize) -> Vec<f32> {
    let time_s = |samples: usize| samples as f64 / stream.rate_hz;
    let mut reader = Reader::open(std::slice::from_ref(stream), time_s(skip), None).unwrap();
    if skip % 2 == 1 {
        reader.read_ahead().unwrap();
    }
    let (mut values, parts) = (Vec::new(), 1 + usize::from(stream.is_complex()));
    for tick in 1.. {
        if reader.advance(time_s(skip + tick * step)).unwrap().is_none() {
            break;
        }
        if reader.stretch(0).count > 0 {
            assert_eq!(reader.stretch(0).first_sample as usize, skip + values.len() / parts);
        }
        values.extend(reader.values(0));
    }
    values
}

fn values(stream: &Stream) -> Vec<i32> {
    values_from(stream, 0, 1000).into_iter().map(|value| value as i32).collect()
}
