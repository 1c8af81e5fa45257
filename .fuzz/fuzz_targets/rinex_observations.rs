//! RINEX observation files.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| lockloom_fuzz::read_observations(data.to_vec()));
