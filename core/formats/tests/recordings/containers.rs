//! SigMF, Pocket SDR and the recording TOML.

use super::*;

pub const SIGMF: &str = r#"{
    "global": {"core:datatype": "ci8", "core:sample_rate": 4e6, "core:num_channels": 2},
    "captures": [
        {"core:sample_start": 0, "core:frequency": 1575e6, "core:global_index": 0},
        {"core:sample_start": 1.0, "core:header_bytes": 1, "core:global_index": 8},
        {"core:sample_start": 2, "core:frequency": 100e6}
    ]}"#;
const SIGMF_DATA: [u8; 13] = [1, 2, 3, 4, 99, 5, 6, 7, 8, 9, 9, 9, 9];

pub const TAG: &str = "PROG = pocket_dump\nFMT  = RAW8\nF_S  = 24\n\
    F_LO = 1569.42,1602\nIQ   = 1,2\nBITS = 3,2\n";

pub const TOML: &str = "[[streams]]\nfile = \"samples\"\nformat = \"nt1065\"\nchannel = 4\n\
    rate = \"53 MHz\"\nif = 14_580_000\ninverted = true\noffset = 1\n";

pub fn sigmf_archive() -> Vec<u8> {
    sigmf::tar(&[("a/a.sigmf-data", &SIGMF_DATA), ("a/a.sigmf-meta", SIGMF.as_bytes())])
}

#[test]
fn sigmf_opens_by_either_file_by_their_stem_and_as_an_archive() {
    let folder = Folder::new();
    let (meta, data) =
        (folder.write("a.sigmf-meta", SIGMF), folder.write("a.sigmf-data", SIGMF_DATA));
    for path in [meta.with_extension(""), meta, data, folder.write("b.sigmf", sigmf_archive())] {
        let recording = open(&path);
        let all: Vec<_> = recording.streams.iter().map(values).collect();
        assert_eq!(all, [[1, 2, 5, 6], [3, 4, 7, 8]]);
        assert_eq!(recording.streams[0].place_hz(1575.42e6), 420e3);
        assert!(recording.warnings[0].contains("gap of 7 samples"));
        assert!(recording.warnings[1].contains("retuned to 100 MHz"));
    }
}

#[test]
fn a_pocket_sdr_tag_gives_each_channel_s_sampling_and_oscillator() {
    let folder = Folder::new();
    folder.write("a.bin.tag", TAG);
    let streams = open(&folder.write("a.bin", [0b0110_1001, 0b0000_0010])).streams;
    assert_eq!((values(&streams[0]), streams[0].place_hz(1575.42e6)), (vec![7, -1], 6e6));
    assert_eq!((values(&streams[1]), streams[1].place_hz(1602e6)), (vec![-1, -3, 1, -1], 0.0));

    // In pairs of bytes Q is stored negated, so L1 above the oscillator appears below zero.
    let pairs = open(&folder.write("a.bin.tag", "FMT = INT8X2\nF_S = 4\nF_LO = 1575\n"));
    assert_eq!(pairs.streams[0].place_hz(1575.42e6), -420e3);
    let comma = folder.write("a.bin.tag", "FMT = INT8X2\nF_S = 4\nF_LO = 1575,42\n");
    assert!(refusal(&comma).contains("decimal points"));
}

#[test]
fn a_recording_toml_reads_however_it_was_saved() {
    let folder = Folder::new();
    folder.write("samples", [0, 0b10]);
    let utf16: Vec<u8> =
        format!("\u{feff}{TOML}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows = format!("\u{feff}\r\n{}", TOML.replace('\n', "\r\n").replace("rate", "Rate"));
    for saved in [TOML.as_bytes(), &utf16, windows.as_bytes()] {
        let stream = &open(&folder.write("a.txt", saved)).streams[0];
        assert_eq!((stream.rate_hz, stream.place_hz(1576.42e6)), (53e6, 13.58e6));
        assert_eq!(values(stream), [3]);
    }
}

#[test]
fn more_streams_than_the_limit_are_refused() {
    let message = refusal(&Folder::new().write("a.toml", TOML.repeat(65)));
    assert!(message.contains("65 streams, and the limits are 1 to 64"), "{message}");
}
