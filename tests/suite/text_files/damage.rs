//! Damage costs what it hits, and the run says so.

use super::*;

/// Runs on the sound observations with `spoil` done to their epochs.
fn spoilt(spoil: impl FnOnce(&mut Vec<String>)) -> Results {
    let (copies, (header, mut epochs)) = (Copies::new(), parts());
    spoil(&mut epochs);
    copies.write("obs", header + &epochs.concat());
    copies.run("obs --nav nav", "")
}

/// The number of the first line of an epoch.
fn line_of(epoch: usize) -> usize {
    let (header, epochs) = parts();
    (header + &epochs[..epoch].concat()).lines().count() + 1
}

#[track_caller]
fn assert_costs(results: &Results, epochs: usize, words: &str) {
    results.assert_status(0).assert_says(words);
    assert!(results.summary()["warnings"].to_string().contains(words));
    assert_eq!(results.text("pvt.csv").lines().count(), CONTROL.lines().count() - epochs);
    assert!(SOUND.accuracy(results, 0.0..).assert_honest(1.0).fix_errors_m[2] < 10.0);
}

#[test]
fn an_epoch_hours_ahead_is_skipped_with_its_line() {
    let results = spoilt(|epochs| epochs[30].replace_range(13..15, "23"));
    assert_costs(&results, 1, &format!("line {}: skipped 1 epoch", line_of(30)));
}

#[test]
fn time_counts_from_the_first_sound_epoch() {
    let results = spoilt(|epochs| epochs[0].replace_range(2..12, "1980 01 06"));
    results.assert_status(0).assert_says("clock was not set");
    assert!(results.summary()["first_fix_s"].as_f64().unwrap() < 30.0);
}

#[test]
fn an_overflow_or_a_lost_line_costs_no_epoch() {
    let overflown = spoilt(|epochs| {
        let phase = epochs[30].find('\n').unwrap() + 1 + 19;
        epochs[30].replace_range(phase..phase + 14, &"*".repeat(14));
    });
    assert_costs(&overflown, 0, &format!("line {}: skipped 1 value", line_of(30) + 1));
    let shortened = spoilt(|epochs| {
        let last = epochs[30].trim_end().rfind('\n').unwrap();
        epochs[30].truncate(last + 1);
    });
    assert_costs(&shortened, 0, "skipped 1 record");
}

#[test]
fn zero_bytes_near_the_start_do_not_make_a_file_samples() {
    let results = spoilt(|epochs| {
        let range = epochs[0].find('\n').unwrap() + 8;
        epochs[0].replace_range(range..range + 3, "\0\0\0");
    });
    assert_costs(&results, 0, "skipped 1 record");
}

#[test]
fn joined_files_lose_nothing() {
    assert_as_sound(spoilt(|epochs| epochs.insert(30, parts().0)));
}

#[test]
fn many_losses_are_counted_and_a_file_that_is_mostly_damaged_is_refused() {
    let spoil = |epoch: &mut String| *epoch = epoch.replace('.', ",");
    let some = spoilt(|epochs| epochs[30..].iter_mut().step_by(4).take(6).for_each(spoil));
    assert_costs(&some, 6, "skipped 6 epochs in all");
    let most = spoilt(|epochs| epochs[20..].iter_mut().for_each(spoil));
    most.assert_status(2).assert_says("mostly damaged");
}

#[test]
fn damage_to_what_a_navigation_record_does_not_use_costs_nothing() {
    let (header, records) = SOUND.navigation.split_once("END OF HEADER").unwrap();
    let mut lines: Vec<String> = records.lines().map(String::from).collect();
    let first = lines.iter().position(|line| line.starts_with('G')).unwrap();
    // The last line of a GPS record ends with two spare fields.
    lines[first + 7] = format!("{:42.42} 1.234567890123-310\0\0\0", lines[first + 7]);
    let copies = Copies::new();
    copies.write("nav", format!("{header}END OF HEADER{}\n", lines.join("\n")));
    assert_as_sound(copies.run("obs --nav nav", ""));
}
