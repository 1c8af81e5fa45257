//! SigMF metadata.
#![no_main]

use lockloom_formats::recording::Metadata;
use lockloom_fuzz::read_recording;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    read_recording(Metadata::SigMf, data, "recording.sigmf-meta");
});
