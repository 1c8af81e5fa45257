//! SigMF's archives, and the fields of its schema.

use std::io::{Cursor, Seek, SeekFrom, Write};

use lockloom_formats::recording::Metadata;
use proptest::prelude::*;
use proptest::sample::Index;

use super::*;

/// Real bytes at 1 kHz, with more `global` fields and these captures. `@` stands for `core:`.
pub fn meta(global: &str, captures: &str) -> String {
    let global = format!(r#"{{"@datatype": "ri8", "@sample_rate": 1000{global}}}"#);
    format!(r#"{{"global": {global}, "captures": [{captures}]}}"#).replace('@', "core:")
}

fn described(meta: &str, data: &[u8]) -> (Vec<i32>, Recording) {
    let folder = Folder::new();
    folder.write("a.sigmf-data", data);
    let recording = open(&folder.write("a.sigmf-meta", meta));
    (values(&recording.streams[0]), recording)
}

/// The headers of a file as Python writes them: its true name and size are in a pax record.
fn pax_headers(name: &str, bytes: u64) -> Vec<u8> {
    let (mut builder, size) = (tar::Builder::new(Vec::new()), bytes.to_string());
    builder.append_pax_extensions([("path", name.as_bytes()), ("size", size.as_bytes())]).unwrap();
    let mut header = tar::Header::new_ustar();
    header.set_path("cut").unwrap();
    header.set_size(0);
    header.set_cksum();
    [builder.get_ref(), &header.as_bytes()[..]].concat()
}

pub fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = Vec::new();
    for (name, content) in files {
        archive.extend(pax_headers(name, content.len() as u64));
        archive.extend(*content);
        archive.resize(archive.len().next_multiple_of(512), 0);
    }
    [archive, vec![0; 1024]].concat()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(0);
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(files: &[(&str, &[u8])], method: zip::CompressionMethod) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default().compression_method(method);
    for (name, content) in files {
        writer.start_file(name, options).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// As tar, gzip, xz, zip and zip with no compression.
fn archives(files: &[(&str, &[u8])]) -> [Vec<u8>; 5] {
    let (tar, zip) = (tar(files), |method| zip(files, method));
    let [deflated, stored] = [zip::CompressionMethod::Deflated, zip::CompressionMethod::Stored];
    [tar.clone(), gzip(&tar), xz(&tar), zip(deflated), zip(stored)]
}

fn noise(count: usize) -> Vec<u8> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    std::iter::successors(Some(1), next).take(count).map(|state| (state >> 24) as u8).collect()
}

#[test]
fn every_kind_of_archive_is_read_under_any_name_and_from_any_sample() {
    let (folder, data, meta) = (Folder::new(), noise(200_000), meta("", ""));
    let stem = format!("{0}/{0}", "é-long-name".repeat(12));
    let names = [format!("{stem}.sigmf-data"), format!("{stem}.sigmf-meta")];
    let expected: Vec<_> = data.iter().map(|&byte| f32::from(byte as i8)).collect();
    for archive in archives(&[(&names[0], &data), (&names[1], meta.as_bytes())]) {
        let stream = &open(&folder.write("no extension", archive)).streams[0];
        assert_eq!(stream.duration_s(), Some(200.0));
        for skip in [0, 150_001] {
            assert!(values_from(stream, skip, 9000) == expected[skip..]);
        }
    }
}

#[test]
#[cfg_attr(not(unix), ignore = "needs files with holes")]
fn an_archive_may_hold_more_than_8_gib() {
    let (folder, bytes) = (Folder::new(), 9 << 30);
    let path = folder.write("a.sigmf", pax_headers("a/a.sigmf-data", bytes));
    let mut file = std::fs::File::options().write(true).open(&path).unwrap();
    file.seek(SeekFrom::End(bytes as i64 - 3)).unwrap();
    file.write_all(&[1, 2, 3]).unwrap();
    file.write_all(&tar(&[("a/a.sigmf-meta", meta("", "").as_bytes())])).unwrap();
    let flags = Flags { rate_hz: Some(f64::from(1 << 20)), ..Flags::default() };
    let stream = &Recording::open(&path, &flags).unwrap().streams[0];
    assert_eq!(stream.duration_s(), Some(9216.0));
    assert_eq!(values_from(stream, bytes as usize - 4, 100), [0.0, 1.0, 2.0, 3.0]);
}

#[test]
fn an_archive_s_dataset_may_have_its_own_name_headers_and_a_trailer() {
    let meta = meta(
        r#", "@dataset": "x.dat", "@trailing_bytes": 2"#,
        r#"{"@sample_start": 0, "@header_bytes": 1}, {"@sample_start": 2, "@header_bytes": 2}"#,
    );
    let files = [
        ("a/._a.sigmf-meta", &[0, 5][..]),
        ("a/x.dat", &[9, 1, 2, 9, 9, 3, 9, 9]),
        ("a/a.sigmf-meta", meta.as_bytes()),
        ("b/b.sigmf-meta", meta.as_bytes()),
    ];
    let folder = Folder::new();
    for archive in archives(&files) {
        let recording = open(&folder.write("a.sigmf", archive));
        assert_eq!(values(&recording.streams[0]), [1, 2, 3]);
        assert!(recording.notes.concat().contains("2 recordings, and a/a.sigmf-meta is read"));
    }
}

#[test]
fn a_broken_archive_is_refused_with_its_cause() {
    let (folder, data, meta) = (Folder::new(), noise(5000), meta("", ""));
    let files = [("a.sigmf-data", &data[..]), ("a.sigmf-meta", meta.as_bytes())];
    let [plain, gzipped, _, mut zipped, _] = archives(&files);
    let mut wrong_sum = gzipped.clone();
    wrong_sum[gzipped.len() - 6] ^= 1;
    let mut long_name = tar::Header::new_gnu();
    long_name.set_entry_type(tar::EntryType::GNULongName);
    long_name.set_size(100 << 30);
    long_name.set_cksum();
    for (archive, expected) in [
        (plain[..3000].to_vec(), "cut short inside a.sigmf-data"),
        (gzipped[..3000].to_vec(), "the archive cannot be read"),
        (zipped[..3000].to_vec(), "the archive cannot be read"),
        (wrong_sum, "checksum"),
        (tar(&files[1..]), "holds a.sigmf-meta, but no a.sigmf-data"),
        (tar(&files[..1]), "holds no .sigmf-meta file"),
        (gzip(&pax_headers("a.sigmf-data", 100 << 30)), "more than the limits of 16 GiB"),
        ([gzip(long_name.as_bytes()), gzip(&[b'a'; 1 << 20]).repeat(70)].concat(), "64 MiB"),
    ] {
        let message = refusal(&folder.write("a.sigmf", archive));
        assert!(message.contains("a.sigmf: ") && message.contains(expected), "{message}");
    }

    // Noise does not pack, so this changes a sample and nothing else.
    zipped[3000] ^= 1;
    let mut reader =
        Reader::open(&open(&folder.write("a.zip", zipped)).streams, 0.0, None).unwrap();
    assert!(reader.advance(6.0).unwrap_err().to_string().contains("checksum"));
    let cut = open(&folder.write("a.sigmf", &tar(&[files[1], files[0]])[..4096]));
    assert!(cut.warnings[0].contains("cut short: it has 512 of 5000 bytes"), "{:?}", cut.warnings);
}

#[test]
fn the_rate_may_come_from_the_flag() {
    let folder = Folder::new();
    let captures = r#"{"@sample_start": 0}, {"@sample_start": 1, "@global_index": 3}"#;
    let meta =
        meta("", captures).replace(r#""core:sample_rate": 1000"#, r#""core:num_channels": 2"#);
    let archive = tar(&[("a.sigmf-data", &[1, 2, 3, 4]), ("a.sigmf-meta", meta.as_bytes())]);
    folder.write("a.sigmf-data", [1, 2, 3, 4]);
    for path in [folder.write("a.sigmf-meta", &meta), folder.write("b.sigmf", archive)] {
        assert!(refusal(&path).contains("no core:sample_rate; add --rate"));
        let recording = Recording::open(&path, &Flags { rate_hz: Some(4.0), ..Flags::default() });
        let Recording { streams, warnings, .. } = recording.unwrap();
        assert_eq!((streams[1].rate_hz, values(&streams[1])), (4.0, vec![2, 4]));
        assert_eq!(warnings, ["the metadata shows a gap of 2 samples at 0.250 s"]);
    }
}

#[test]
fn only_a_true_change_of_frequency_ends_the_reading() {
    let captures = r#"{"@sample_start": 0}, {"@sample_start": 1, "@frequency": 1602000000},
        {"@sample_start": 2, "@frequency": 1602000000.0000002}, {"@sample_start": 3},
        {"@sample_start": 4, "@frequency": 1602000001}"#;
    let (values, recording) = described(&meta("", captures), &[1, 2, 3, 4, 5]);
    assert_eq!((values, recording.streams[0].center_hz), (vec![1, 2, 3, 4], 1602e6));
    assert!(
        matches!(&recording.warnings[..], [only] if only.contains("1602.000001 MHz at 0.004 s"))
    );

    let rounded = r#"{"@sample_start": 0, "@frequency": 1575420000.0000002}"#;
    assert!(!described(&meta("", rounded), &[1]).1.streams[0].inverted);
}

#[test]
fn gaps_are_found_with_no_first_index_and_among_indices_beyond_an_f64() {
    let gaps = |indices: [Option<u64>; 4]| {
        let capture = |(start, index): (usize, Option<u64>)| {
            let index = index.map_or(String::new(), |it| format!(r#", "@global_index": {it}"#));
            format!(r#"{{"@sample_start": {start}{index}}}"#)
        };
        let captures: Vec<_> = indices.into_iter().enumerate().map(capture).collect();
        let warnings = described(&meta("", &captures.join(",")), &[0; 4]).1.warnings;
        warnings.join("; ").replace("the metadata shows ", "")
    };
    assert_eq!(gaps([None, Some(6), None, Some(8)]), "a gap of 5 samples at 0.001 s");
    assert_eq!(gaps([None, Some(1), None, Some(1)]), "an overlap of 2 samples at 0.003 s");
    let counted = [0, 1, 5, 6].map(|n| Some((1 << 60) + n));
    assert_eq!(gaps(counted), "a gap of 3 samples at 0.002 s");
}

#[test]
fn indices_count_from_the_offset_unless_they_are_below_it() {
    for base in [5000, 0] {
        let captures = format!(
            r#"{{"@sample_start": {base}, "@frequency": 1602e6}},
            {{"@sample_start": {}, "@header_bytes": 1, "@global_index": {}}},
            {{"@sample_start": {}, "@frequency": 1e8}}"#,
            base + 2,
            base + 9,
            base + 3
        );
        let meta = meta(r#", "@offset": 5000"#, &captures);
        let (values, recording) = described(&meta, &[1, 2, 9, 3, 9, 9]);
        assert_eq!(values, [1, 2, 3]);
        assert!(recording.warnings[0].ends_with("a gap of 7 samples at 0.002 s"));
        assert!(recording.warnings[1].contains("100 MHz at 0.003 s"));
    }
}

#[test]
fn the_file_that_is_named_is_the_one_that_is_read() {
    let folder = Folder::new();
    let metadata = folder.write("x.sigmf-meta", meta("", ""));
    let (own, other) = (folder.write("x.sigmf-data", [1]), folder.write("x.bin", [2]));
    let read = |path: &Path| {
        let recording = open(path);
        (values(&recording.streams[0])[0], recording.warnings.concat().contains("is read as"))
    };
    assert_eq!([read(&metadata), read(&own), read(&other)], [(1, false), (1, false), (2, true)]);
    assert!(refusal(&other.with_extension("bim")).contains("no such file"));
    assert!(refusal(&folder.write("x.txt", "Notes\non it\n")).contains("this is text"));
    assert!(refusal(&folder.write("x.gz", gzip(&[1]))).contains("gzip"));

    folder.write("x.sigmf-meta", meta(r#", "@dataset": "x.bin""#, ""));
    assert_eq!([read(&metadata), read(&own), read(&other)], [(2, false), (1, true), (2, false)]);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_damaged_archive_is_refused_or_read_within_its_bounds(at: Index, byte: u8) {
        let (folder, meta) = (Folder::new(), meta("", ""));
        for mut archive in archives(&[("a.sigmf-data", &[7; 40]), ("a.sigmf-meta", meta.as_bytes())]) {
            let at = at.index(archive.len());
            archive[at] = byte;
            let parsed = Metadata::SigMfArchive.parse(&archive, &folder.write("a", &archive));
            let reader = parsed.and_then(|it| Reader::open(&it.streams, 0.0, None));
            if let Ok(mut reader) = reader && reader.advance(1.0).is_ok() {
                prop_assert!(reader.values(0).len() <= archive.len());
            }
        }
    }
}
