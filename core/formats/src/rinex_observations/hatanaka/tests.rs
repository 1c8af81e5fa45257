use std::collections::BTreeMap;
use std::fmt::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::rinex_observations::tests::{Epochs, read};

const TYPES: [&str; 7] = ["L2", "C1", "P2", "S2", "D2", "L1", "S1"];

/// For each epoch and satellite, the thousandths of each type.
type Values = Vec<BTreeMap<String, [Option<i64>; TYPES.len()]>>;

fn header(is_version_2: bool) -> String {
    let (version, types, label) = if is_version_2 {
        (2.11, TYPES.map(|it| format!("{it:>6}")).concat(), "# / TYPES OF OBSERV")
    } else {
        (3.04, TYPES.map(|it| format!(" {it}C")).concat(), "SYS / # / OBS TYPES")
    };
    let types = format!("{}    7{types}", if is_version_2 { ' ' } else { 'G' });
    format!("{version:9}{:11}{:40}RINEX VERSION / TYPE\n", "", "O")
        + &format!("{types:60}{label}\n{:60}END OF HEADER\n", "")
}

fn heading(is_version_2: bool, epoch: usize, count: usize) -> String {
    let year = if is_version_2 { " 24" } else { "> 2024" };
    format!("{year} 06 24 08 {epoch:02}  0.0000000  0{count:3}")
}

/// Two flags for each value: a slip where it is odd.
fn flags(values: &[Option<i64>]) -> String {
    values.iter().map(|it| it.map_or("  ", |it| if it % 2 == 0 { " 7" } else { "17" })).collect()
}

fn plain(values: &Values, is_version_2: bool) -> String {
    let mut text = header(is_version_2);
    for (epoch, sats) in values.iter().enumerate() {
        text += &heading(is_version_2, epoch, sats.len());
        for (index, sat) in sats.keys().enumerate().filter(|_| is_version_2) {
            text += &if index == 12 { format!("\n{sat:>35}") } else { sat.clone() };
        }
        for (sat, values) in sats {
            write!(text, "\n{}", if is_version_2 { "" } else { sat }).unwrap();
            for (index, value) in values.iter().enumerate() {
                let number = value.map_or(String::new(), |it| format!("{:.3}", it as f64 / 1e3));
                let end = if is_version_2 && index == 4 { "\n" } else { "" };
                write!(text, "{number:>14}{}{end}", flags(&[*value])).unwrap();
            }
        }
        text += "\n";
    }
    text
}

fn text_difference(old: &str, new: &str) -> String {
    let at = |text: &str, index| text.chars().nth(index).unwrap_or(' ');
    let letters =
        (0..old.len().max(new.len())).map(|index| match (at(old, index), at(new, index)) {
            (old, new) if old == new => ' ',
            (_, ' ') => '&',
            (_, new) => new,
        });
    letters.collect()
}

/// Differences are taken with binomial weights, which the reader does not use. Every
/// `fresh_every`-th epoch starts afresh.
fn compact(values: &Values, is_version_2: bool, fresh_every: usize) -> String {
    const WEIGHTS: [&[i64]; 4] = [&[1], &[1, -1], &[1, -2, 1], &[1, -3, 3, -1]];
    let version = if is_version_2 { "1.0" } else { "3.0" };
    let mut text = format!("{version:60}CRINEX VERS   / TYPE\n{:60}CRINEX PROG / DATE\n", "");
    text += &header(is_version_2);
    let mut before = String::new();
    for (epoch, sats) in values.iter().enumerate() {
        let arc = &values[epoch - epoch % fresh_every..=epoch];
        let width = if is_version_2 { 32 } else { 41 };
        let list: String = sats.keys().cloned().collect();
        let line = format!("{:width$}{list}", heading(is_version_2, epoch, sats.len()));
        text += &match arc.len() {
            1 if is_version_2 => line.replacen(' ', "&", 1),
            1 => line.clone(),
            _ => text_difference(&before, &line),
        };
        text += if epoch % 2 == 0 { "\n\n" } else { "\n3&-120\n" };
        before = line;
        for (sat, own) in sats {
            for index in 0..TYPES.len() {
                let past: Vec<_> =
                    arc.iter().rev().map_while(|it| it.get(sat)?[index]).take(4).collect();
                if let Some(weights) = past.len().checked_sub(1).map(|order| WEIGHTS[order]) {
                    let sum: i64 = weights.iter().zip(&past).map(|(weight, it)| weight * it).sum();
                    write!(text, "{}{sum}", if past.len() == 1 { "3&" } else { "" }).unwrap();
                }
                text += " ";
            }
            let old = arc.iter().rev().nth(1).and_then(|it| it.get(sat));
            text +=
                &(text_difference(&old.map_or(String::new(), |it| flags(it)), &flags(own)) + "\n");
        }
    }
    text
}

fn values() -> impl Strategy<Value = Values> {
    let value = prop::option::weighted(0.9, -999_999_999_999..9_999_999_999_999_i64);
    let name = (1..=16).prop_map(|number| format!("G{number:02}"));
    let sats = prop::collection::btree_map(name, prop::array::uniform(value), 10..15);
    prop::collection::vec(sats, 12)
}

fn records(epochs: &Epochs) -> Vec<String> {
    epochs
        .iter()
        .flat_map(|(time, all)| all.iter().map(move |it| format!("{time:?} {it:?}")))
        .collect()
}

#[test]
fn events_and_escapes_pass_between_epochs() {
    let epoch =
        |second, lines| format!("> 2024 06 24 08 00 0{second}.0000000  0  1      G05\n\n{lines}\n");
    let text = compact(&Vec::new(), false, 1)
        + &epoch(0, " 3&20000000125")
        + "&a line for a later version\n"
        + &format!(">{:30}4  1\n{:60}SYS / # / OBS TYPES\n", "", "G    2 C1C D1C")
        + &epoch(1, "1&20000001125 0&-500")
        + "                    2\n\n1000 -750\n\n\n";
    let (epochs, warnings) = read(text).unwrap();
    let read: Vec<_> = epochs.iter().map(|(_, all)| (all[0].range_m, all[0].doppler_hz)).collect();
    assert_eq!(read[1..], [(20_000_001.125, -0.5), (20_000_002.125, -0.75)]);
    assert_eq!((read[0].0, warnings), (20_000_000.125, Vec::new()));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(60) })]

    #[test]
    fn compact_files_read_as_their_plain_forms(values in values(), old in any::<bool>(), fresh in 1..20_usize) {
        let (expected, _) = read(plain(&values, old)).unwrap();
        let (epochs, warnings) = read(compact(&values, old, fresh)).unwrap();
        prop_assert_eq!((epochs.len(), warnings), (values.len(), Vec::new()));
        prop_assert_eq!(records(&epochs), records(&expected));
    }

    #[test]
    fn a_lost_or_spoilt_line_gives_no_wrong_value_and_ends_at_a_fresh_start(
        values in values(),
        old in any::<bool>(),
        place in 6..100_usize,
        is_lost in any::<bool>(),
    ) {
        let text = compact(&values, old, 4);
        let mut lines: Vec<_> = text.lines().collect();
        lines.splice(place..=place, (!is_lost).then_some("12 x?4"));
        let (whole, _) = read(text.clone()).unwrap();
        let (epochs, warnings) = read(lines.join("\n") + "\n").unwrap();
        prop_assert!(!warnings.is_empty() && epochs.len() >= 7);
        prop_assert_eq!(records(&epochs[epochs.len() - 4..].to_vec()), records(&whole[8..].to_vec()));
        for (time, observations) in &epochs {
            let (_, right) = whole.iter().find(|it| it.0 == *time).unwrap();
            for read in observations {
                prop_assert!(right.iter().any(|it| (it.sat, it.range_m) == (read.sat, read.range_m)));
            }
        }
    }

    #[test]
    fn a_cut_gives_only_whole_epochs(values in values(), old in any::<bool>(), cut in 500..8000_usize) {
        let text = compact(&values, old, 20);
        let (whole, _) = read(text.clone()).unwrap();
        let (epochs, _) = read(&text[..cut]).unwrap();
        prop_assert!(records(&whole).starts_with(&records(&epochs)));
    }
}
