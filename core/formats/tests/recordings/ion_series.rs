//! ION recordings in several files, of samples and of metadata.

use proptest::prelude::*;

use super::ion::{BAND, block, bytes_stream, metadata, stream, tags};
use super::*;

const SYSTEM: &str = "<system id='s'><freqbase>1e6</freqbase></system>";

fn document(body: &str) -> String {
    format!("<metadata>{body}</metadata>")
}

/// The lane `l`, whose blocks are a byte of header and two samples, with all that it needs.
fn definitions() -> String {
    let blocks = block("cycles=2 sizeheader=1", "sizeword=1", &bytes_stream());
    format!("{BAND}{SYSTEM}<lane id='l'><system id='s'/>{blocks}</lane>")
}

fn file(fields: &str) -> String {
    format!("<file>{}<lane id='l'/></file>", tags(fields))
}

/// The samples 1 to 6, in `0.dat`, `1.dat` and `2.dat`; `1.dat` has an offset of 1.
fn three_files() -> Folder {
    let folder = Folder::new();
    folder.write("0.dat", [9, 1]);
    folder.write("1.dat", [2, 9, 3, 4]);
    folder.write("2.dat", [9, 5, 6]);
    folder
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_lane_split_anywhere_reads_as_the_whole(
        blocks in prop::collection::vec((0..3usize, 1..5usize, 0..3usize), 1..3),
        cuts in prop::collection::vec(1..120usize, 1..6),
        own_header in prop::sample::select(&[0, 0, 40][..]),
        skip in 0..10usize,
    ) {
        let describe = |&(header, cycles, footer): &(usize, usize, usize)| {
            let fields = format!("sizeheader={header} cycles={cycles} sizefooter={footer}");
            block(&fields, "sizeword=2", &bytes_stream())
        };
        let lane: String = blocks.iter().map(describe).collect();
        let period: usize = blocks.iter().map(|(head, cycles, foot)| head + 2 * cycles + foot).sum();
        let (folder, bytes) = (Folder::new(), (0..120).collect::<Vec<u8>>());
        folder.write("whole", &bytes);
        let whole = open(&folder.write("whole.sdrx", metadata(&lane, &["url=whole"])));

        let mut cuts = [cuts, vec![0, 120]].concat();
        cuts.sort();
        cuts.dedup();
        let part = |(n, cut): (usize, &[usize])| {
            folder.write(&n.to_string(), [&vec![127; own_header], &bytes[cut[0]..cut[1]]].concat());
            let offset = own_header + cut[0].next_multiple_of(period) - cut[0];
            format!("url={n} offset={offset} timestamp=2020-01-01T00:00:{}.5Z", 4 * n)
        };
        let files: Vec<_> = cuts.windows(2).enumerate().map(part).collect();
        let files: Vec<_> = files.iter().map(String::as_str).collect();
        let own = |(n, file)| folder.write(&format!("{n}.sdrx"), metadata(&lane, &[file]));
        let each: Vec<_> = files.iter().copied().enumerate().map(own).collect();
        for paths in [vec![folder.write("all.sdrx", metadata(&lane, &files))], each] {
            let split = Recording::open_parts(&paths, &Flags::default()).unwrap();
            prop_assert_eq!(&split.warnings, &[""; 0]);
            let [split, whole] = [&split, &whole].map(|it| values_from(&it.streams[0], skip, 3));
            prop_assert_eq!(split, whole);
        }
    }
}

#[test]
fn a_block_that_the_next_file_does_not_finish_is_left_out_with_a_warning() {
    let folder = Folder::new();
    folder.write("0.dat", [9, 1, 2, 9, 3]);
    folder.write("1.dat", [9, 5, 6]);
    let files = file("url=0.dat next=1.dat") + &file("url=1.dat offset=0");
    let recording = open(&folder.write("a.sdrx", document(&(definitions() + &files))));
    assert_eq!(values(&recording.streams[0]), [1, 2, 5, 6]);
    assert!(recording.warnings[0].contains("1.dat does not cover the rest of the block"));
}

#[test]
fn next_leads_through_metadata_that_repeats_inherits_or_includes_its_definitions() {
    let folder = three_files();
    folder.write("common.xml", document(&(definitions() + "<include>common.xml</include>")));
    let (all, include) = (definitions(), "<include>common.xml</include>");
    for (first, later) in [(&all[..], &all[..]), (&all, ""), (include, include)] {
        for kind in ["sdrx", "dat"] {
            let write = |n, start, fields: String| {
                let file = file(&format!("url={n}.dat {}", fields.replace('*', kind)));
                folder.write(&format!("{n}.sdrx"), document(&format!("{start}{file}")))
            };
            let start = write(0, first, "next=1.*".into());
            let middle = write(1, later, "offset=1 previous=0.* next=2.*".into());
            write(2, later, "previous=1.*".into());
            let Recording { streams, warnings, notes, .. } = open(&start);
            assert_eq!(streams.iter().map(values).collect::<Vec<_>>(), [[1, 2, 3, 4, 5, 6]]);
            assert!(warnings.is_empty() && notes.is_empty(), "{warnings:?} {notes:?}");

            let from_the_middle = open(&middle);
            assert_eq!(values(&from_the_middle.streams[0]), [3, 4, 5, 6]);
            assert!(from_the_middle.notes[0].contains("which is not read"));
        }
    }
}

#[test]
fn links_go_before_the_order_and_the_times_of_the_files() {
    let folder = three_files();
    let files = [
        file("url=1.dat offset=1 timestamp=1 next=2.dat"),
        file("url=0.dat timestamp=2 next=1.dat"),
    ];
    let recording = open(&folder.write("a.sdrx", document(&(definitions() + &files.concat()))));
    assert_eq!(values(&recording.streams[0]), [1, 2, 3, 4, 5, 6]);
}

#[test]
fn a_series_that_breaks_off_changes_or_circles_ends_with_a_warning() {
    let folder = three_files();
    let first = folder.write("0.sdrx", document(&(definitions() + &file("url=0.dat next=1.sdrx"))));
    let second = |fields| file(&format!("url=1.dat offset=1 {fields}"));
    for (text, count, expected) in [
        (second("next=gone.sdrx"), 4, "gone.sdrx, which <next> names, is absent"),
        (second("next=1.sdrx"), 4, "leads to no further samples"),
        (BAND.replace("1575.42", "1602") + &second(""), 1, "of 1602 MHz, not 1575.42 MHz"),
        (SYSTEM.replace("1e6", "2e6") + &second(""), 1, "a rate of 2 MHz, not 1 MHz"),
        (second("") + "<include>gone.xml</include>", 4, "gone.xml, which <include> names"),
    ] {
        folder.write("1.sdrx", document(&text));
        let recording = open(&first);
        assert_eq!(values(&recording.streams[0]), [1, 2, 3, 4][..count]);
        assert!(recording.warnings[0].contains(expected), "{:?}", recording.warnings);
    }
    folder.write("1.sdrx", document(&second("next=0.sdrx")));
    assert_eq!(values(&open(&first).streams[0]), [1, 2, 3, 4]);

    folder.write("1.sdrx", document(&format!("\n{}", file("url=1.dat offset=x"))));
    assert!(refusal(&first).contains("1.sdrx, line 2: <offset> is `x`"));
    let alone = document(&format!("<include>gone.xml</include>{}", file("url=0.dat")));
    assert!(refusal(&folder.write("a.sdrx", alone)).contains("gone.xml, which <include> names"));
}

#[test]
fn a_file_set_names_series_that_lie_side_by_side() {
    let folder = Folder::new();
    for (name, center, first) in [("gps", "1575.42", 1), ("glonass", "1602", 5)] {
        std::fs::create_dir(folder.0.path().join(name)).unwrap();
        let start = definitions().replace("1575.42", center) + &file("url=0.dat next=1.sdrx");
        folder.write(&format!("{name}/0.sdrx"), document(&start));
        folder.write(&format!("{name}/1.sdrx"), document(&file("url=1.dat")));
        folder.write(&format!("{name}/0.dat"), [9, first, first + 1]);
        folder.write(&format!("{name}/1.dat"), [9, first + 2]);
    }
    let set = format!("<fileset>{}</fileset>", tags("file=gps/0.sdrx file=glonass/0.sdrx"));
    let streams = open(&folder.write("all.sdrx", document(&set))).streams;
    let found: Vec<_> = streams.iter().map(|it| (it.center_hz, values(it))).collect();
    assert_eq!(found, [(1575.42e6, vec![1, 2, 3]), (1602e6, vec![5, 6, 7])]);
}

/// Four streams of signs in words of 32 bits, with the earliest in the bottom bits.
#[test]
fn trigr_s_layout_with_the_letters_of_the_drafts_and_an_undefined_unit() {
    let folder = Folder::new();
    folder.write("samples", [0b0100_1000, 0, 0, 0b1000_0000, 9, 9, 9, 9]);
    let signs = |id| stream(id, "quantization=1 alignment=N shift=Right format=IF encoding=SIGN");
    let lump = format!("<shift>Right</shift>{}", ["a", "b", "c", "d"].map(signs).concat());
    let read = |chunk: &str| {
        let blocks = block("cycles=1 sizefooter=4", chunk, &lump);
        let text =
            metadata(&blocks, &["url=samples"]).replace("'MHz'>1575.42", "'Undefined'>1602e6");
        let streams = open(&folder.write("a.tgx", text)).streams;
        assert_eq!(streams[0].center_hz, 1602e6);
        streams.iter().map(values).collect::<Vec<_>>()
    };
    let expected = [[-1, 1, 1, 1, 1, 1, 1, -1], [1, -1, 1, 1, 1, 1, 1, 1], [1; 8], [1; 8]];
    assert_eq!(read("sizeword=4 endian=L padding=N wordshift=R"), expected);
    assert_eq!(read("sizeword=1 countwords=4 endian=N padding=T wordshift=R"), expected);
    assert_eq!(read("sizeword=4 endian=B"), read("sizeword=1 countwords=4 wordshift=L"));
}
