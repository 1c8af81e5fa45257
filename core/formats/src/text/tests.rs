use std::io::{Cursor, Read, Write, repeat};

use ::zip::write::SimpleFileOptions;
use ::zip::{CompressionMethod, ZipWriter};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn compress(bytes: &[u8]) -> Vec<u8> {
    oxiarc_lzw::z::compress(bytes, 16).unwrap()
}

/// With the sizes before each file's data.
fn zip(files: &[(&str, &[u8])], method: CompressionMethod) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(method);
    archive.add_directory("day", options).unwrap();
    for (name, bytes) in files {
        archive.start_file(*name, options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// With the sizes after the data, and a file of attributes, as macOS has it.
fn streamed_zip(bytes: &[u8], is_zip64: bool) -> Vec<u8> {
    let mut archive = ZipWriter::new_stream(Vec::new());
    let options = SimpleFileOptions::default().large_file(is_zip64);
    for (name, bytes) in [("a.obs", bytes), ("__MACOSX/._a.obs", b"attributes")] {
        archive.start_file(name, options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// `bytes` in every packing that is read.
pub fn packings(bytes: &[u8]) -> Vec<Vec<u8>> {
    let (first, second) = bytes.split_at(bytes.len() / 2);
    vec![
        gzip(bytes),
        [gzip(first), vec![0; 512], gzip(b""), gzip(second), vec![0; 10_000]].concat(),
        compress(bytes),
        [bzip2(first), bzip2(second), vec![0; 7]].concat(),
        zip(&[("day/a", bytes)], CompressionMethod::Stored),
        zip(&[("day/a.gz", &gzip(bytes))], CompressionMethod::Deflated),
        streamed_zip(bytes, false),
        streamed_zip(bytes, true),
    ]
}

/// A pipe that gives one byte at a time.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(1).read(buffer)
    }
}

fn lines(bytes: impl Read, max_bytes: u64) -> Result<(Vec<String>, bool), Error> {
    let (mut lines, mut all) = (Lines::new(bytes, max_bytes)?, Vec::new());
    while let Some(line) = lines.next()? {
        all.push(line.text);
    }
    Ok((all, lines.is_cut_short()))
}

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let text = "name = é€\nb\n";
    let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let forms = [
        format!("\u{feff}{text}").into_bytes(),
        [b"\xff\xfe", &little[..]].concat(),
        [b"\xfe\xff", &big[..]].concat(),
        gzip(&little),
        big,
        b"name = \xe9\x80\r\nb\r\n\x1a".to_vec(),
        text.replace('\n', "\r").into_bytes(),
    ];
    for saved in forms.into_iter().chain(packings(text.as_bytes())) {
        assert_eq!(peek(&saved).unwrap(), text);
        assert_eq!(decode(saved, 20_000).unwrap(), text);
    }
}

#[test]
fn what_is_too_large_damaged_or_not_text_is_refused() {
    let message = |bytes: Vec<u8>| decode(bytes, 1 << 20).unwrap_err().to_string();
    let large = vec![b' '; 2 << 20];
    for packed in [gzip(&large), compress(&large), bzip2(&large), streamed_zip(&large, false)] {
        assert!(message(packed).contains("unpacked, this is larger than the limit of 1 MiB"));
    }
    assert!(message(gzip(b"some text")[..15].to_vec()).contains("gzip data is damaged or cut"));
    assert!(message(vec![1, 2, 0, 3]).contains("binary"));
    assert!(message(b"\xfd7zXZ\0abc".to_vec()).contains("xz; unpack it first"));
    assert!(message(gzip(&gzip(&gzip(b"text")))).contains("more than 2 times"));

    let two = zip(&[("a.obs", b"one"), ("a.nav", b"two")], CompressionMethod::Deflated);
    assert!(message(two).contains("holds `a.obs`, `a.nav`"));
    let mut changed = zip(&[("a", b"12345")], CompressionMethod::Stored);
    let digit = changed.windows(5).position(|bytes| bytes == b"12345").unwrap();
    changed[digit] = b'9';
    assert!(message(changed).contains("checksum"));
}

#[test]
fn an_endless_line_is_refused_however_it_is_packed() {
    struct Endless(Cursor<Vec<u8>>);
    impl Read for Endless {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.set_position(self.0.position() % self.0.get_ref().len() as u64);
            self.0.read(buffer)
        }
    }
    let part = vec![b'x'; 1 << 20];
    let inputs: [Box<dyn Read>; 4] = [
        Box::new(repeat(b'x')),
        Box::new(Endless(Cursor::new(gzip(&part)))),
        Box::new(Endless(Cursor::new(bzip2(&part)))),
        Box::new(Cursor::new(compress(&part.repeat(17)))),
    ];
    for input in inputs {
        let error = lines(input, u64::MAX).unwrap_err();
        assert_eq!(error.to_string(), "line 1: the line is longer than the limit of 16 MiB");
    }
    assert!(lines(Endless(Cursor::new(gzip(b""))), u64::MAX).is_err());
    assert!(lines(Cursor::new(gzip(b"a\n")).chain(repeat(0)), u64::MAX).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(100) })]

    #[test]
    fn lines_come_back_from_any_packing_and_line_end(
        written in prop::collection::vec("([A-Z0-9 ]{0,40}[A-Z])?", 0..30),
        end in prop::sample::select(&["\n", "\r\n", "\r", "\r\r\n"]),
    ) {
        let text: String = written.iter().map(|line| format!("{line}{end}")).collect();
        for packed in packings(text.as_bytes()).into_iter().chain([text.into_bytes()]) {
            prop_assert_eq!(lines(Trickle(&packed), 1 << 20), Ok((written.clone(), false)));
        }
    }

    #[test]
    fn a_cut_archive_gives_only_what_was_in_it(cut in any::<prop::sample::Index>()) {
        let written: Vec<_> = (0..200).map(|n| format!("LINE {}", n * n)).collect();
        for packed in packings(written.join("\n").as_bytes()) {
            let Ok((read, _)) = lines(&packed[..cut.index(packed.len()).max(6)], 1 << 20) else {
                continue;
            };
            prop_assert!(written.join("\n").starts_with(&read.join("\n")));
        }
    }

    #[test]
    fn a_changed_archive_with_a_checksum_gives_its_text_or_an_error(
        place in any::<prop::sample::Index>(),
        change in 1..=255_u8,
    ) {
        let text = "SOME LINES\nOF TEXT\n".repeat(20);
        let bytes = text.as_bytes();
        for mut packed in [gzip(bytes), bzip2(bytes), streamed_zip(bytes, false)] {
            let place = 6 + place.index(packed.len() - 6);
            packed[place] ^= change;
            prop_assert!(decode(packed, 1 << 20).ok().is_none_or(|read| read == text));
        }
    }
}
