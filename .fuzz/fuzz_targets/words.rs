//! What is typed after a flag: times, frequencies and sample formats.
#![no_main]

use lockloom_formats::recording::{Format, format_hz, parse_hz};
use lockloom_gnss::GpsTime;
use lockloom_gnss::time::DateTime;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((which, text)) = data.split_first() else { return };
    let text = String::from_utf8_lossy(text);
    match which {
        b'f' => {
            if let Ok(format) = text.parse::<Format>() {
                assert_eq!(format.to_string().parse(), Ok(format));
            }
        }
        b'h' => {
            if let Ok(hz) = parse_hz(&text) {
                let again = parse_hz(&format_hz(hz)).unwrap();
                assert!((again - hz).abs() <= 1e-3 + 1e-15 * hz.abs());
            }
        }
        _ => {
            if let Ok(utc) = text.parse::<DateTime>() {
                GpsTime::from_utc(utc).to_utc().to_string();
            }
        }
    }
});
