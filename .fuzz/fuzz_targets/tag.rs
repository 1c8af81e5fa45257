//! Pocket SDR's tag file.
#![no_main]

use lockloom_formats::recording::Metadata;
use lockloom_fuzz::read_recording;

libfuzzer_sys::fuzz_target!(|data: &[u8]| read_recording(Metadata::PocketSdr, data, "samples.tag"));
