//! What the fuzz targets share.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use lockloom_formats::recording::{Metadata, Reader, Recording};
use lockloom_formats::rinex_observations;
use lockloom_gnss::System;
use lockloom_gnss::orbit::Ephemeris;

/// A folder of this process's own, which starts with only the file `samples`.
pub static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = std::env::temp_dir().join(format!("lockloom-fuzz-{}", std::process::id()));
    let bytes: Vec<u8> =
        (0..3001u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join("samples"), bytes).unwrap();
    folder
});

/// Parses metadata as if it were the file `name`, and reads the streams that lie in `samples`.
pub fn read_recording(kind: Metadata, content: &[u8], name: &str) {
    let Ok(recording) = kind.parse(content, &FOLDER.join(name)) else { return };
    let samples = FOLDER.join("samples");
    // Metadata can name any file, and no other is to be opened.
    if recording.streams.iter().flat_map(|it| it.files()).all(|it: &Path| it == samples) {
        read_streams(&recording);
    }
}

/// Reads the start of the streams that a receiver would choose.
pub fn read_streams(recording: &Recording) {
    let Ok(choices) = recording.choose(None, &Vec::from_iter(System::all())) else { return };
    let streams: Vec<_> = choices.into_iter().map(|choice| choice.stream).collect();
    let Ok(mut reader) = Reader::open(&streams, 1.3e-6, None) else { return };
    for end_s in [1e-5, 1e-4] {
        if let Ok(Some(_)) = reader.advance(end_s) {
            for (index, stream) in streams.iter().enumerate() {
                let (count, values) = (reader.stretch(index).count, reader.values(index));
                assert_eq!(values.len(), count * (1 + usize::from(stream.is_complex())));
                assert!(values.iter().all(|value| value.is_finite()));
            }
        }
    }
}

/// An ephemeris that is accepted must give a finite orbit.
pub fn follow_orbit(set: &Ephemeris) {
    if set.is_plausible() {
        let state = set.state(set.toe() + 100.0);
        assert!(state.position_m.iter().all(|value| value.is_finite()), "{set:?}");
    }
}

/// Moves into [`FOLDER`], and tells whether `text` can name no file outside it.
pub fn stays_in_folder(text: &str) -> bool {
    std::env::set_current_dir(&*FOLDER).unwrap();
    !text.contains(['/', '\\']) && !text.contains("..")
}

/// Reads all the epochs of a RINEX file, which must come in order of time.
pub fn read_observations(bytes: Vec<u8>) {
    let reader = rinex_observations::Reader::new(std::io::Cursor::new(bytes), Path::new(""));
    let Ok(mut reader) = reader else { return };
    reader.last_time();
    let mut before = None;
    while let Ok(Some(time)) = reader.next_epoch() {
        assert!(time.tow_s.is_finite() && before.replace(time) < Some(time));
        assert!(reader.observations().iter().all(|it| it.range_m.is_finite()));
        reader.take_warnings();
    }
}
