//! Damage costs what it hits.

use std::fmt::Write;

use super::*;

const EPOCHS: usize = 40;
const SATS: usize = 14;
const HEADER_LINES: usize = 3;

/// A value tells its epoch and its satellite.
fn range_m(epoch: usize, sat: usize) -> f64 {
    (20_000_000 + 1000 * epoch + sat) as f64
}

fn epoch_lines(is_version_2: bool) -> usize {
    if is_version_2 { 2 + 2 * SATS } else { 1 + SATS }
}

fn sound(is_version_2: bool) -> Vec<String> {
    let (version, types) = if is_version_2 {
        (2.11, format!("{:60}# / TYPES OF OBSERV", "     6    C1    L1    P2    L2    S2    S1"))
    } else {
        (3.04, format!("{:60}SYS / # / OBS TYPES", "G    3 C1C L1C S1C"))
    };
    let mut text = format!(
        "{version:9}{:11}{:40}RINEX VERSION / TYPE\n{types}\n{:60}END OF HEADER\n",
        "", "O", ""
    );
    let names: Vec<_> = (1..=SATS).map(|number| format!("G{number:02}")).collect();
    for epoch in 0..EPOCHS {
        let year = if is_version_2 { " 24" } else { "> 2024" };
        write!(text, "{year} 06 24 08 20{epoch:3}.0000000  0{SATS:3}").unwrap();
        if is_version_2 {
            write!(text, "{}\n{:32}{}", names[..12].concat(), "", names[12..].concat()).unwrap();
        }
        for (sat, name) in (1..).zip(&names) {
            let (name, end) = if is_version_2 { ("", "\n") } else { (name.as_str(), "  ") };
            let range_m = range_m(epoch, sat);
            write!(text, "\n{name}{range_m:14.3}  {:14.3}{end}{:14.3}", 5.0 * range_m, 45.0)
                .unwrap();
        }
        text += "\n";
    }
    text.lines().map(String::from).collect()
}

/// The number of epochs and of records, which must all be right, and the warnings.
#[track_caller]
fn survivors(lines: &[String]) -> (usize, usize, Vec<String>) {
    let (epochs, warnings) = read(lines.join("\n") + "\n").unwrap();
    for (time, observations) in &epochs {
        let epoch = (*time - GpsTime::new(2320, 116_400.0)) as usize;
        for it in observations {
            assert_eq!(it.range_m, range_m(epoch, it.sat.number.into()), "{warnings:?}");
        }
    }
    (epochs.len(), epochs.iter().map(|it| it.1.len()).sum(), warnings)
}

/// The index of an epoch's heading.
fn heading(is_version_2: bool, epoch: usize) -> usize {
    HEADER_LINES + epoch * epoch_lines(is_version_2)
}

#[test]
fn epochs_with_a_wrong_time_are_skipped_with_their_lines() {
    for old in [false, true] {
        let year = if old { ("24 06 24", "80 01 06") } else { ("2024 06 24", "1980 01 06") };
        for (epochs, (right, wrong), why) in [
            (10..11, ("24 08 20", "24 12 20"), "ahead of the epochs"),
            (10..17, ("24 08 20", "25 08 20"), "ahead of the epochs"),
            (10..11, ("20 10.", "20 15."), "ahead of the epochs"),
            (0..1, ("24 08 20", "24 12 20"), "ahead of the epochs"),
            (38..39, ("24 08 20", "24 12 20"), "ahead of the epochs"),
            (10..11, ("24 08 20", "24 04 20"), "goes back"),
            (0..1, year, "clock was not set"),
            (0..30, year, "clock was not set"),
            (0..3, ("06 24 08", "01 24 08"), "far before"),
        ] {
            let mut lines = sound(old);
            for epoch in epochs.clone() {
                lines[heading(old, epoch)] = lines[heading(old, epoch)].replace(right, wrong);
            }
            let (count, _, warnings) = survivors(&lines);
            let place = format!("a.obs, line {}: skipped 1 epoch", heading(old, epochs.start) + 1);
            assert_eq!(count, EPOCHS - epochs.len(), "{warnings:?}");
            assert!(warnings[0].starts_with(&place) && warnings[0].contains(why), "{warnings:?}");
            let total = format!("a.obs: skipped {} epochs in all.", epochs.len());
            assert!(warnings.len() <= 4 && (epochs.len() == 1 || warnings.contains(&total)));
        }
    }
}

#[test]
fn a_real_gap_costs_nothing() {
    for after in [1, 20, EPOCHS - 1] {
        let mut lines = sound(false);
        for line in &mut lines[heading(false, after)..] {
            *line = line.replace("24 08 20", "24 12 20");
        }
        let (epochs, warnings) = read(lines.join("\n")).unwrap();
        assert_eq!((epochs.len(), warnings), (EPOCHS, Vec::new()));
    }
}

#[test]
fn a_value_that_has_overflowed_costs_only_itself() {
    for old in [false, true] {
        let text = sound(old).join("\n").replace(" 100050015.000", "**************");
        let (epochs, warnings) = read(text).unwrap();
        let hit = epochs[10].1[2];
        assert!(hit.phase_cycles.is_nan() && (hit.range_m, hit.cn0_dbhz) == (range_m(10, 3), 45.0));
        assert!(warnings[0].contains("skipped 1 value: one of G03 has overflowed"), "{warnings:?}");
    }
}

#[test]
fn joined_files_are_one_whatever_their_versions() {
    for (first, second) in [(false, false), (true, false), (false, true), (true, true)] {
        let (start, rest) = (&sound(first)[..heading(first, 10)], sound(second));
        let mut lines = [start, &rest[..HEADER_LINES], &rest[heading(second, 10)..]].concat();
        assert_eq!(survivors(&lines), (EPOCHS, EPOCHS * SATS, Vec::new()));

        // The first is cut inside a line, and the second begins before it.
        lines = [start, &rest[..HEADER_LINES], &rest[heading(second, 5)..]].concat();
        let cut = lines.remove(start.len() - 1);
        lines[start.len() - 1].insert_str(0, &cut[..9]);
        let (epochs, records, _) = survivors(&lines);
        assert!(epochs == EPOCHS && records >= EPOCHS * SATS - 1);
    }
}

#[test]
fn a_file_that_is_mostly_damaged_is_refused() {
    for old in [false, true] {
        let mut lines = sound(old);
        lines[heading(old, 12)..].iter_mut().for_each(|line| *line = line.replace(".000", ",000"));
        let error = read(lines.join("\n")).unwrap_err().to_string();
        assert!(
            error.contains("mostly damaged")
                && error.contains(&format!("line {}", heading(old, 12) + 1)),
            "{error}"
        );
    }
}

#[test]
fn a_further_file_goes_on_where_the_first_ends() {
    let lines = sound(false);
    let part = |range: std::ops::Range<usize>| {
        let epochs = &lines[heading(false, range.start)..heading(false, range.end)];
        Cursor::new([&lines[..HEADER_LINES], epochs].concat().join("\n"))
    };
    let count = |reader: &mut Reader| std::iter::from_fn(|| reader.next_epoch().unwrap()).count();
    let mut reader = Reader::new(part(0..21), Path::new("a.obs")).unwrap();
    assert_eq!(count(&mut reader), 21);
    let folder = tempfile::tempdir().unwrap();
    let next = folder.path().join("b.obs");
    std::fs::write(&next, part(20..40).into_inner()).unwrap();
    reader.continue_with(&next).unwrap();
    assert_eq!(count(&mut reader), 19);
    assert!(reader.take_warnings()[0].contains("b.obs, line 4: skipped 1 epoch: it repeats"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(500) })]

    #[test]
    fn one_line_lost_spoilt_or_added_costs_its_record_or_its_epoch(
        old in any::<bool>(),
        epoch in 0..EPOCHS - 1,
        offset in any::<prop::sample::Index>(),
        kind in 0..3,
    ) {
        let mut lines = sound(old);
        let offset = offset.index(epoch_lines(old));
        let place = heading(old, epoch) + offset;
        match kind {
            0 => drop(lines.remove(place)),
            1 => lines[place] = "\u{1}junk, é".into(),
            _ => lines.insert(place, "junk".into()),
        }
        let (_, records, warnings) = survivors(&lines);
        let most_lost = match (old, offset, kind) {
            (false, _, 2) => 0,
            (false, 1.., _) | (true, 2.., 1) => 1,
            _ => SATS,
        };
        prop_assert!(records >= EPOCHS * SATS - most_lost && !warnings.is_empty(), "{warnings:?}");
    }

    #[test]
    fn a_stretch_of_zeros_never_moves_a_record_to_another_epoch(
        old in any::<bool>(),
        start in 1000..15_000_usize,
        length in 32..4096_usize,
    ) {
        let mut text = sound(old).join("\n");
        text.replace_range(start..start + length, &"\0".repeat(length));
        let (epochs, ..) = survivors(&[text]);
        prop_assert!(epochs >= EPOCHS - 2 - length / 700);
    }
}
