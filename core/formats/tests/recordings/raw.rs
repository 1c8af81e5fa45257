//! Formats by name, and the reader's keeping of time.

use lockloom_formats::recording::{Format, Packer, StreamEntry, ion_metadata};
use lockloom_gnss::System;
use proptest::prelude::*;

use super::*;

#[test]
fn bytes_mean_what_their_makers_say() {
    let folder = Folder::new();
    let cases: [(&str, &[u8], usize, &[i32]); 16] = [
        ("ci8", &[1, 0xff], 0, &[1, -1]),
        ("cu8", &[0, 0xff], 0, &[-128, 127]),
        ("ci16_le", &[1, 2, 0xfe, 0xff], 0, &[513, -2]),
        ("CI16-BE", &[1, 2, 0xff, 0xfe], 0, &[258, -2]),
        ("ru16", &[1, 0x80], 0, &[1]),
        ("ri24_le", &[0xfd, 0xff, 0xff], 0, &[-3]),
        ("ru32_be", &[0x80, 0, 0, 5], 0, &[5]),
        ("rf32_be", &[0xc0, 0x40, 0, 0], 0, &[-3]),
        ("sx3", &[0b11_10_01_00], 0, &[1, 3, -3, -1]),
        ("sx3_4bit", &[0xf2], 0, &[5, -1]),
        ("ri2_sm", &[0b00_01_10_11], 0, &[1, 3, -1, -3]),
        ("ci2_lsb", &[0b11_10_01_00], 0, &[1, 3, -3, -1]),
        ("ci1", &[0b1001_1100], 0, &[1, -1, -1, 1, 1, 1, -1, -1]),
        ("nt1065", &[0b00_11_00_00, 0b00_10_00_00], 1, &[-3, 3]),
        ("raw8", &[0b00_00_01_10], 0, &[-1, -3]),
        ("raw32", &[0, 0, 0b11_01_00_00, 0], 5, &[3, 3]),
    ];
    for (format, bytes, channel, expected) in cases {
        let recording = Recording::open(&folder.write("samples", bytes), &flags(format)).unwrap();
        assert_eq!(values(&recording.streams[channel]), expected, "{format}");
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn every_format_survives_packing_and_its_own_metadata(
        levels in prop::collection::vec(-1.0..1.0f32, 328),
        skip in 0..40usize,
        step in 1..200usize,
    ) {
        let folder = Folder::new();
        for format in Format::all() {
            let scale = format.full_scale().min(1e4) as f32;
            let level = |x: &f32| match format.bits() {
                ..=4 => (x * scale / 2.0).floor() * 2.0 + 1.0,
                _ => (x * (scale - 1.0)).round(),
            };
            let given: Vec<f32> = levels.iter().map(level).collect();
            let (mut packer, mut bytes) = (Packer::new(&format), Vec::new());
            given.chunks(step).for_each(|part| packer.pack(part, &mut bytes));
            let raw = Recording::open(&folder.write("a & b", bytes), &flags(&format.to_string()));
            let entry = StreamEntry {
                id: "a".into(),
                file: "a & b".into(),
                format: format.clone(),
                rate_hz: 4_000_000.053,
                center_hz: 1602e6,
                if_hz: 1.1e6,
                bandwidth_hz: Some(2e6),
                inverted: true,
            };
            let metadata = ion_metadata(&[entry], "2024-01-01T00:00:00Z");
            let described = open(&folder.write("a.sdrx", metadata)).streams;
            let first = &described[0];
            prop_assert_eq!(
                (first.rate_hz, first.center_hz, first.if_hz, first.bandwidth_hz, first.inverted),
                (4_000_000.053, 1602e6, 1.1e6, Some(2e6), true)
            );
            let expected = &given[skip << usize::from(format.is_complex())..];
            for stream in described.iter().chain(&raw.unwrap().streams) {
                prop_assert_eq!(&values_from(stream, skip, step), expected, "{}", &format);
            }
        }
    }
}

#[test]
fn a_shorter_stream_goes_silent_and_a_partial_sample_is_left_out() {
    let folder = Folder::new();
    let stream = |name, bytes: &[u8]| {
        Recording::open(&folder.write(name, bytes), &flags("ci8")).unwrap().streams.remove(0)
    };
    let streams = [stream("short", &[1, 2, 3]), stream("long", &[5, 6, 7, 8])];
    let mut reader = Reader::open(&streams, 0.0, None).unwrap();
    let warnings = reader.take_warnings().join("\n");
    assert!(warnings.contains("partial sample") && warnings.contains("unequal length"));
    assert_eq!(reader.advance(0.02).unwrap(), Some(2e-6));
    assert_eq!([reader.values(0), reader.values(1)], [[1.0, 2.0, 0.0, 0.0], [5.0, 6.0, 7.0, 8.0]]);
    assert_eq!(reader.advance(0.04).unwrap(), None);
}

#[test]
fn a_duration_ends_between_the_samples_of_one_byte() {
    let folder = Folder::new();
    let path = folder.write("samples", [0b11_10_01_00; 4]);
    let streams = Recording::open(&path, &flags("sx3")).unwrap().streams;
    let mut reader = Reader::open(&streams, 1e-6, Some(5e-6)).unwrap();
    reader.advance(1.0).unwrap();
    assert_eq!(reader.values(0), [3.0, -3.0, -1.0, 1.0, 3.0]);
}

#[test]
fn what_is_not_a_number_becomes_zero_with_a_warning() {
    let folder = Folder::new();
    let bytes: Vec<u8> =
        [1.0, f32::NAN, 1e30, -2.0].into_iter().flat_map(f32::to_le_bytes).collect();
    let streams = Recording::open(&folder.write("samples", bytes), &flags("cf32")).unwrap().streams;
    let mut reader = Reader::open(&streams, 0.0, None).unwrap();
    reader.advance(1.0).unwrap();
    assert_eq!(reader.values(0), [1.0, 0.0, 0.0, -2.0]);
    assert!(reader.take_warnings()[0].contains("not numbers"));
}

#[test]
fn each_system_comes_from_the_first_stream_that_covers_it_unless_another_is_named() {
    let folder = Folder::new();
    folder.write("samples", [0; 8]);
    let table = |(id, center)| {
        format!("[[streams]]\nid='{id}'\nfile='samples'\nformat='ci8'\nrate=8e6\ncenter={center}\n")
    };
    let tables = [("l5", 1176.45e6), ("a", 1575.42e6), ("r", 1602e6), ("b", 1575.42e6)].map(table);
    let recording = open(&folder.write("recording.toml", tables.concat()));
    let chosen = |preferred, systems: &[System]| {
        let choices = recording.choose(preferred, systems).map_err(|error| error.to_string())?;
        Ok::<_, String>(choices.into_iter().map(|choice| choice.stream.id).collect::<String>())
    };
    assert_eq!(chosen(None, &[System::GPS, System::GLONASS]).unwrap(), "ar");
    assert_eq!(chosen(Some("B"), &[System::GPS, System::GLONASS]).unwrap(), "br");
    assert_eq!(chosen(Some("4"), &[System::GPS]).unwrap(), "b");
    assert!(
        chosen(Some("l5"), &[System::GPS, System::GLONASS]).unwrap_err().contains("adds no GPS L1")
    );
    assert!(
        chosen(Some("x9"), &[System::GPS, System::GLONASS])
            .unwrap_err()
            .contains("there are `l5`, `a`, `r`, `b`")
    );
}
