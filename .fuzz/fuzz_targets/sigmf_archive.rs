//! SigMF archives of each kind, and the samples in them.
#![no_main]

use lockloom_formats::recording::Metadata;
use lockloom_fuzz::{FOLDER, read_streams};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let path = FOLDER.join("archive");
    std::fs::write(&path, data).unwrap();
    Metadata::recognise(&path, data);
    Metadata::SigMfArchive.parse(data, &path).iter().for_each(read_streams);
});
