//! Reading and unpacking a file that is in the page cache, 20 ms of 20 Msps at a time.

use divan::Bencher;
use divan::counter::ItemsCount;
use lockloom_formats::recording::{Flags, Reader, Recording};

const RATE_HZ: f64 = 20e6;
const TICK_S: f64 = 0.02;

fn main() {
    divan::main();
}

#[divan::bench(args = ["sx3", "ci1", "ci4", "nt1065", "raw16", "ci8", "cu8", "ci16_le", "cf32_le", "ci24_le"], sample_count = 5)]
fn unpack(bencher: Bencher, format: &str) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), (0..32_000_000u32).map(|n| (n % 61) as u8).collect::<Vec<_>>())
        .unwrap();
    let flags = Flags { format: format.parse().ok(), rate_hz: Some(RATE_HZ), ..Flags::default() };
    let stream = Recording::open(file.path(), &flags).unwrap().streams.remove(0);
    let samples = stream.duration_s().unwrap() * RATE_HZ;
    let mut room = vec![0f32; 2 * (RATE_HZ * TICK_S) as usize];
    bencher.counter(ItemsCount::new(samples as u64)).bench_local(|| {
        let mut reader = Reader::open(std::slice::from_ref(&stream), 0.0, None).unwrap();
        let mut ends_s = (1..).map(|tick| f64::from(tick) * TICK_S);
        while ends_s.next().and_then(|end_s| reader.advance(end_s).unwrap()).is_some() {
            let bytes = reader.stretch(0).bytes;
            reader.unpack(0, divan::black_box(&mut bytemuck::cast_slice_mut(&mut room)[..bytes]));
        }
    });
}
