//! ION metadata, and the unpacking of the layouts that it describes.
#![no_main]

use lockloom_formats::recording::Metadata;
use lockloom_fuzz::read_recording;

libfuzzer_sys::fuzz_target!(|data: &[u8]| read_recording(Metadata::Ion, data, "recording.sdrx"));
