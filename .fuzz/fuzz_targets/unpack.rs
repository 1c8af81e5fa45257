//! Compressed text, read whole and line by line.
#![no_main]

use lockloom_formats::text;

const MAX_BYTES: usize = 1 << 16;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    text::peek(data);
    if let Ok(text) = text::decode(data.to_vec(), MAX_BYTES) {
        // A Latin-1 letter becomes up to three bytes.
        assert!(text.len() <= 3 * MAX_BYTES && !text.contains(['\r', '\0']));
    }
    lockloom_fuzz::read_observations(data.to_vec());
});
