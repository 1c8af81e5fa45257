//! A recording that is given as several files.

use proptest::prelude::*;

use super::sigmf::meta;
use super::wav::{auxi, chunk, header, wav};
use super::*;

fn refused(paths: &[&Path], flags: &Flags) -> String {
    Recording::open_parts(paths, flags).unwrap_err().to_string()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn raw_and_wav_files_cut_anywhere_read_as_the_whole(
        bytes in prop::collection::vec(any::<u8>(), 120),
        cuts in prop::collection::vec(0..=120usize, 1..5),
        skip in 0..30usize,
    ) {
        let (folder, mut cuts) = (Folder::new(), [cuts, vec![0, 120]].concat());
        cuts.sort();
        let whole = Recording::open(&folder.write("whole", &bytes), &flags("ci16")).unwrap();
        let expected = values_from(&whole.streams[0], skip, 7);
        let write = |wrap: &dyn Fn(usize, &[u8]) -> Vec<u8>| -> Vec<_> {
            let part = |(n, cut): (usize, &[usize])| {
                folder.write(&format!("part{n}"), wrap(n, &bytes[cut[0]..cut[1]]))
            };
            cuts.windows(2).enumerate().map(part).collect()
        };

        let raw = write(&|n, part| [&[9; 3][..if n == 0 { 3 } else { 0 }], part].concat());
        let raw = Recording::open_parts(&raw, &Flags { offset_bytes: Some(3), ..flags("ci16") });
        prop_assert_eq!(&values_from(&raw.unwrap().streams[0], skip, 7), &expected);

        let wavs = write(&|_, part| {
            let (padding, list) = (vec![0; part.len() % 2], chunk("LIST", 0, &[]));
            [header("RIFF", &[], part.len() as u32), part.to_vec(), padding, list].concat()
        });
        let wavs = Recording::open_parts(&wavs, &Flags::default()).unwrap();
        prop_assert_eq!(&values_from(&wavs.streams[0], skip, 7), &expected);
        prop_assert_eq!((wavs.warnings.len(), wavs.notes.len()), (0, 1));
    }
}

#[test]
fn a_sample_that_was_broken_off_does_not_shift_the_next_file() {
    let folder = Folder::new();
    let whole = wav("RIFF", &[], 12);
    let paths = [folder.write("1.wav", &whole[..whole.len() - 6]), folder.write("2.wav", whole)];
    let recording = Recording::open_parts(&paths, &Flags::default()).unwrap();
    assert_eq!(values(&recording.streams[0]), [1, -2, 1, -2, 3, 4, 0, 0]);
    assert!(recording.warnings[1].contains("1.wav ends in a partial sample"));
}

#[test]
fn parts_that_differ_or_repeat_are_refused_by_name() {
    let folder = Folder::new();
    let first = folder.write("first.wav", wav("RIFF", &[], 12));
    let changed = |name, at: usize, byte| {
        let mut bytes = wav("RIFF", &[], 12);
        bytes[at] = byte;
        folder.write(name, bytes)
    };
    for (other, expected) in [
        (changed("rate", 26, 0x3e), "it has a rate of 4.079616 MHz, not 2.048 MHz"),
        (changed("bits", 34, 8), "it has the format cu8, not ci16_le"),
        (folder.write("tuned", wav("RIFF", &auxi(1_602_000_000), 12)), "of 1602 MHz, not 1575.42"),
        (folder.write("raw", [1, 2, 3, 4]), "nothing describes these samples"),
        (first.clone(), "it is given twice"),
        (first.with_file_name("absent"), "no such file"),
        ("-".into(), "a pipe cannot be one of several parts"),
    ] {
        let message = refused(&[&first, &other], &Flags::default());
        assert!(message.starts_with(&format!("{}: ", other.display())), "{message}");
        assert!(message.contains(expected), "{message}");
    }
    let data = folder.write("a.sigmf-data", [1]);
    let message = refused(&[&data, &folder.write("a.sigmf-meta", meta("", ""))], &Flags::default());
    assert!(
        message.contains("given twice, since") && message.contains("a.sigmf-data"),
        "{message}"
    );
    let long_header = Flags { offset_bytes: Some(2), ..flags("ri8") };
    assert!(refused(&[&data, &first], &long_header).contains("shorter than its header"));
}

#[test]
fn sigmf_parts_must_come_in_the_order_of_their_offsets() {
    let folder = Folder::new();
    let part = |offset: u8, captures| {
        folder.write(&format!("{offset}.sigmf-data"), [offset, offset + 1]);
        folder.write(
            &format!("{offset}.sigmf-meta"),
            meta(&format!(r#", "@offset": {offset}"#), captures),
        )
    };
    let [a, b, c] = [0, 2, 7].map(|offset| part(offset, ""));
    let recording = Recording::open_parts(&[&a, &b, &c], &Flags::default()).unwrap();
    assert_eq!(values(&recording.streams[0]), [0, 1, 2, 3, 7, 8]);
    assert!(
        matches!(&recording.warnings[..], [only] if only.contains("a gap of 3 samples between"))
    );
    assert!(refused(&[&b, &a], &Flags::default()).contains("in order of time"));

    let retuned = part(0, r#"{"@frequency": 1575.42e6}, {"@sample_start": 1, "@frequency": 1e8}"#);
    assert!(refused(&[&retuned, &b], &Flags::default()).contains("not read to its end"));
}

#[test]
fn numbers_in_the_order_of_a_wildcard_are_read_as_given_with_a_warning() {
    let folder = Folder::new();
    let paths = [1, 10, 2].map(|n| folder.write(&format!("part{n}.bin"), [n]));
    let recording = Recording::open_parts(&paths, &flags("ri8")).unwrap();
    assert_eq!(values(&recording.streams[0]), [1, 10, 2]);
    assert!(matches!(&recording.warnings[..], [only] if only.contains("part2.bin is read after")));
}
