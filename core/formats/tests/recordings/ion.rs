//! The packings of the ION standard.

use proptest::prelude::*;

use super::*;

pub const BAND: &str = "<band id='b'><centerfreq format='MHz'>1575.42</centerfreq></band>";

/// `fields` such as `a=1 b=2` become `<a>1</a><b>2</b>`.
pub fn tags(fields: &str) -> String {
    let pairs = fields.split_whitespace().filter_map(|field| field.split_once('='));
    pairs.map(|(name, value)| format!("<{name}>{value}</{name}>")).collect()
}

pub fn stream(id: &str, fields: &str) -> String {
    format!("<stream id='{id}'>{}<band id='b'/></stream>", tags(fields))
}

pub fn block(block: &str, chunk: &str, lump: &str) -> String {
    format!("<block>{}<chunk>{}<lump>{lump}</lump></chunk></block>", tags(block), tags(chunk))
}

pub fn metadata(blocks: &str, files: &[&str]) -> String {
    let files: String = files.iter().map(|it| format!("<file>{}</file>", tags(it))).collect();
    let system = "<system id='s'><freqbase format='Ratio'>3000000,3</freqbase></system>";
    format!(
        "\t<?xml version='1.0'?>\n<metadata>{BAND}\n<lane>{system}{blocks}</lane>{files}</metadata>"
    )
}

fn read(blocks: &str, bytes: &[u8]) -> Vec<Vec<i32>> {
    let folder = Folder::new();
    folder.write("samples", bytes);
    let path = folder.write("a.sdrx", metadata(blocks, &["url=samples"]));
    open(&path).streams.iter().map(values).collect()
}

pub fn bytes_stream() -> String {
    stream("a", "quantization=8 format=IF encoding=TC")
}

#[test]
fn words_follow_their_byte_order_and_shift() {
    let chunk = |order| block("", &format!("sizeword=2 countwords=2 {order}"), &bytes_stream());
    assert_eq!(read(&chunk(""), &[1, 2, 3, 4]), [[2, 1, 4, 3]]);
    assert_eq!(read(&chunk("endian=Big"), &[1, 2, 3, 4]), [[1, 2, 3, 4]]);
    assert_eq!(read(&chunk("wordshift=Right"), &[1, 2, 3, 4]), [[4, 3, 2, 1]]);
}

#[test]
fn spare_bits_lie_where_padding_and_alignment_say() {
    let three = stream("a", "quantization=3 format=IF encoding=TC");
    assert_eq!(read(&block("", "sizeword=1 padding=Tail", &three), &[0b0011_1011]), [[1, -2]]);
    assert_eq!(read(&block("", "sizeword=1 padding=Head", &three), &[0b1100_1110]), [[1, -2]]);
    let lump = format!("<shift>Right</shift>{three}");
    assert_eq!(read(&block("", "sizeword=1", &lump), &[0b0011_1011]), [[-2, 1]]);
    let fields = "ratefactor=2 quantization=3 packedbits=8 alignment=Right format=IF encoding=TC";
    assert_eq!(read(&block("", "sizeword=1", &stream("a", fields)), &[0b1100_1110]), [[1, -2]]);
}

#[test]
fn components_are_ordered_and_negated_by_name() {
    for (format, expected) in [
        ("IQ", [1, 2]),
        ("IQn", [1, -2]),
        ("InQ", [-1, 2]),
        ("InQn", [-1, -2]),
        ("QI", [2, 1]),
        ("QIn", [-2, 1]),
        ("QnI", [2, -1]),
        ("QnIn", [-2, -1]),
        ("IFn", [-1, -2]),
    ] {
        for (bits, bytes) in [(4, &[0x12][..]), (8, &[1, 2]), (16, &[0, 1, 0, 2])] {
            let lump = stream("a", &format!("quantization={bits} format={format} encoding=TC"));
            let chunk = format!("sizeword={} endian=Big", bytes.len());
            assert_eq!(read(&block("", &chunk, &lump), bytes), [expected], "{format} {bits}");
        }
    }
}

#[test]
fn headers_and_footers_are_passed_over() {
    let with = |fields| block(fields, "sizeword=1", &bytes_stream());
    let bytes = [9, 1, 2, 9, 9, 9, 3, 4, 9, 9, 9, 5];
    assert_eq!(read(&with("cycles=2 sizeheader=1 sizefooter=2"), &bytes), [[1, 2, 3, 4, 5]]);
    assert_eq!(read(&with("cycles=0 sizeheader=10"), &bytes), [[9, 5]]);
    let two = with("cycles=2 sizeheader=1") + &with("cycles=1 sizeheader=3 sizefooter=5");
    assert_eq!(read(&two, &bytes), [[1, 2, 3]]);
}

#[test]
fn files_of_one_lane_follow_one_another_wherever_the_reading_starts() {
    let folder = Folder::new();
    folder.write("ONE.bin", [7, 9, 1, 2, 9, 3]);
    folder.write("two 2", [4, 9, 5, 6]);
    let files = [
        r"url=D:\data\two%202 timestamp=2",
        "url=one.bin offset=1 timestamp=1",
        "url=x timestamp=3",
    ];
    let blocks = block("cycles=2 sizeheader=1", "sizeword=1", &bytes_stream());
    let recording = open(&folder.write("a.sdrx", metadata(&blocks, &files)));
    assert!(recording.warnings[0].contains("ends before it"));
    for skip in 0..6 {
        assert_eq!(values_from(&recording.streams[0], skip, 2), [1., 2., 3., 4., 5., 6.][skip..]);
    }
}

#[test]
fn an_oscillator_s_frequency_in_centerfreq_is_recognised() {
    let folder = Folder::new();
    folder.write("samples", [0; 4]);
    let text = metadata(&block("", "sizeword=1", &bytes_stream()), &["url=samples"]);
    let band = "1575.12</centerfreq><translatedfreq format='kHz'>300</translatedfreq>";
    let recording = open(&folder.write("a.xml", text.replace("1575.42</centerfreq>", band)));
    assert_eq!(recording.streams[0].place_hz(1575.42e6), 300e3);
    assert!(recording.notes[0].contains("oscillator"));
}

#[test]
fn broken_metadata_is_refused_with_its_line_and_cause() {
    let folder = Folder::new();
    folder.write("samples", [0; 4]);
    let good = metadata(&block("", "sizeword=1", &bytes_stream()), &["url=samples"]);
    for (text, expected) in [
        (good.replace(">TC<", ">TCC<"), "line 3: <encoding> is `TCC`, not one of SIGN, OB"),
        (good.replace(">8<", ">9<"), "<chunk> has 8 bits, but its streams need 9"),
        (good.replace("<band id='b'/>", "<band id='c'/>"), "is not defined"),
        (good.replace("1575.42", "1575,42"), "line 2: <centerfreq> is `1575,42`"),
        (good.replace(">samples<", ">other<"), "its samples are missing"),
        (good[..good.len() - 11].to_owned(), "it ends inside <metadata>"),
        (format!("<metadata>{}", "<a>".repeat(100_000)), "32 levels of nesting"),
        (
            good.replace("<sizeword>1", "<countwords>65536</countwords><sizeword>8"),
            "past the limits",
        ),
        (String::new(), "the file is empty"),
    ] {
        let message = refusal(&folder.write("a.sdrx", text));
        assert!(message.contains("a.sdrx") && message.contains(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Whichever way a layout is unpacked, it agrees with reading the bits off one by one.
    #[test]
    fn any_lump_reads_as_a_string_of_bits(
        slots in prop::collection::vec((prop::sample::select(&[1, 2, 2, 3, 4, 8, 12, 16][..]), 1..5usize, any::<bool>()), 1..4),
        bytes in prop::collection::vec(any::<u8>(), 150),
    ) {
        let lump_bits: usize = slots.iter().map(|(bits, count, _)| bits * count).sum();
        let chunk_bytes = lump_bits.div_ceil(8);
        let mut expected = vec![Vec::new(); slots.len()];
        for chunk in bytes.chunks_exact(chunk_bytes) {
            let mut bits = chunk.iter().flat_map(|byte| (0..8).rev().map(move |n| byte >> n & 1));
            for _ in 0..8 * chunk_bytes / lump_bits {
                for (&(width, count, reversed), expected) in slots.iter().zip(&mut expected) {
                    let mut code = || bits.by_ref().take(width).fold(0, |sum, bit| 2 * sum + i32::from(bit));
                    let mut samples: Vec<_> = (0..count).map(|_| code() - (1 << (width - 1))).collect();
                    if reversed {
                        samples.reverse();
                    }
                    expected.extend(samples);
                }
            }
        }
        let describe = |(n, &(bits, count, reversed)): (usize, &(usize, usize, bool))| {
            let shift = if reversed { "Right" } else { "Left" };
            let fields = format!("quantization={bits} ratefactor={count} shift={shift}");
            stream(&n.to_string(), &format!("{fields} format=IF encoding=OB"))
        };
        let lump: String = slots.iter().enumerate().map(describe).collect();
        let chunk = format!("sizeword=1 countwords={chunk_bytes}");
        prop_assert_eq!(read(&block("", &chunk, &lump), &bytes), expected);
    }
}
