//! Text decoding, CSV tables and the truth file.
#![no_main]

use lockloom_formats::text;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    text::peek(data);
    let text = text::decode(data.to_vec(), 1 << 16);
    if let Ok(points) = text.and_then(|text| text::truth::parse(&text)) {
        assert!(points.windows(2).all(|pair| pair[0].time < pair[1].time));
    }
});
