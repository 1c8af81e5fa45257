//! Where a WAV file's samples end, and what frequency they are at.

use super::*;

pub fn chunk(name: &str, size: u32, body: &[u8]) -> Vec<u8> {
    [name.as_bytes(), &size.to_le_bytes(), body].concat()
}

/// 16-bit I and Q at 2.048 MHz, up to the first sample.
pub fn header(kind: &str, before: &[u8], data_size: u32) -> Vec<u8> {
    let format = [1, 0, 2, 0, 0, 0x40, 0x1f, 0, 0, 0, 0x7d, 0, 4, 0, 16, 0];
    let data = chunk("data", data_size, &[]);
    [chunk(kind, 0, b"WAVE"), before.to_vec(), chunk("fmt ", 16, &format), data].concat()
}

/// With the samples 1 - 2j, 3 + 4j and 0, whatever its size says.
pub fn wav(kind: &str, before: &[u8], data_size: u32) -> Vec<u8> {
    [header(kind, before, data_size), vec![1, 0, 0xfe, 0xff, 3, 0, 4, 0, 0, 0, 0, 0]].concat()
}

pub fn auxi(center_hz: u32) -> Vec<u8> {
    chunk("auxi", 36, &[&[0; 32][..], &center_hz.to_le_bytes()].concat())
}

#[test]
fn the_samples_run_to_the_last_chunks_whatever_their_size_says() {
    let folder = Folder::new();
    let long_size = |size| chunk("ds64", 16, &[0, 0, 0, 0, 0, 0, 0, 0, size, 0, 0, 0, 0, 0, 0, 0]);
    let (odd, unknown) = (chunk("LIST", 3, b"odd\0"), chunk("abcd", 1, b"x"));
    let whole = |after: &[u8]| [&wav("RIFF", &odd, 12), after].concat();
    for (bytes, warning) in [
        (whole(&[]), ""),
        (whole(&[&chunk("wxyz", 2, b"12")[..], &unknown].concat()), ""),
        (whole(&chunk("LIST", 100, b"cut short")), ""),
        (whole(&whole(&[])), "another WAV file is joined on"),
        ([wav("RF64", &long_size(12), u32::MAX), unknown].concat(), ""),
        (wav("RIFF", &[], 0), ""),
        (wav("RIFF", &[], u32::MAX), ""),
        (wav("RIFF", &[], 4000), "cut short: it has 12 of 4000 bytes"),
        (wav("RIFF", &[], 4), "gives 4 bytes of samples, but 12 follow"),
        (wav("RF64", &long_size(8), u32::MAX), "gives 8 bytes of samples, but 12 follow"),
    ] {
        let Recording { streams, warnings, .. } = open(&folder.write("no extension", bytes));
        assert_eq!((streams[0].rate_hz, values(&streams[0])), (2.048e6, vec![1, -2, 3, 4, 0, 0]));
        assert!(warnings.is_empty() == warning.is_empty(), "{warnings:?}");
        assert!(warnings.concat().contains(warning), "{warnings:?}");
    }
    assert!(refusal(&folder.write("a.wav", &wav("RIFF", &[], 4)[..38])).contains("damaged"));
}

#[test]
fn samples_that_spell_a_chunk_s_name_do_not_end_a_file_with_a_stale_size() {
    let bytes = [header("RIFF", &[], 4), vec![0; 4], chunk("abcd", 4, &[0x80; 16])].concat();
    let folder = Folder::new();
    assert_eq!(values(&open(&folder.write("a.wav", bytes)).streams[0]).len(), 14);
}

#[test]
fn the_centre_comes_from_a_binary_or_an_xml_auxi_before_or_after_the_samples() {
    let folder = Folder::new();
    let xml = |attribute| {
        let long = "A".repeat(501);
        format!(
            "<?xml version=\"1.0\"?>\r\n<SDR-XML-Root><Definition Folder=\"D:\\é\" \
             TimeZoneInfo=\"{long}\" {attribute} SampleRate=\"2048000\"/></SDR-XML-Root>\0"
        )
    };
    let wide = |text: String| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let of =
        |body: &[u8]| [chunk("auxi", body.len() as u32, body), vec![0; body.len() % 2]].concat();
    let tuned = xml("RadioCenterFreq=\"1602000000\"");
    for (auxi, center_hz) in [
        (auxi(1_602_000_000), 1602e6),
        (of(tuned.as_bytes()), 1602e6),
        (of(&wide(format!("\u{feff}{tuned}"))), 1602e6),
        (of(&wide(tuned)), 1602e6),
        (of(xml("").as_bytes()), 1575.42e6),
    ] {
        for bytes in [wav("RIFF", &auxi, 12), [wav("RIFF", &[], 12), auxi].concat()] {
            let stream = &open(&folder.write("a.wav", bytes)).streams[0];
            assert_eq!((stream.center_hz, values(stream).len()), (center_hz, 6));
        }
    }
}
