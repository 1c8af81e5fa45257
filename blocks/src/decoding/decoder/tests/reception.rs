//! How soon times and ephemerides come, and that none is false.

use lockloom_gnss::message::glonass::NavString;
use lockloom_gnss::message::{Assembler, Framer};

use super::*;

#[test]
fn a_cold_start_takes_no_longer_than_the_message() {
    let mut scene = Scene::new(&BOTH, utc(START));
    scene.run(48.0).assert_nothing_false();
    assert_soon_after(scene.mark_times_s(GPS[0])[0], 12.0);
    assert_soon_after(scene.ephemeris_time_s(GPS[1]), 24.0);
    assert_soon_after(scene.ephemeris_time_s(GLONASS[1]), 31.7);
    assert_eq!(scene.ephemerides.len(), 4);
    assert_eq!(scene.decoder.take::<Klobuchar>("ionosphere"), [IONOSPHERE]);
    assert_eq!(scene.marks.last().unwrap().sat.number, GLONASS[1].number);
}

#[test]
fn progress_says_when_the_ephemeris_is_due() {
    let mut scene = Scene::new(&BOTH, utc(START));
    let progress = scene.run(15.0).decoder.take::<Decoding>("progress");
    let last = |id| *progress.iter().rfind(|report| report.channel.id == id).unwrap();
    assert!(progress[0].ephemeris_due_s.is_nan());
    assert_eq!((last(1).parts, last(1).has_time.is_set()), (1 << 1, true));
    assert_soon_after(last(1).ephemeris_due_s, 24.0);
    assert_soon_after(last(3).ephemeris_due_s, 31.7);
}

#[test]
fn supplied_ephemerides_make_the_first_header_enough() {
    let mut scene = Scene::new(&BOTH, utc(START)).supply();
    scene.run(20.0).assert_nothing_false();
    for sat in BOTH {
        assert_soon_after(scene.mark_times_s(sat)[0], 7.2);
    }
}

#[test]
fn a_wrong_time_gives_no_false_mark_and_is_named() {
    for late_s in [0.0, -10.0, 10.0, 18.0, -18.0, 25.0, 30.0, -60.0, 3600.0, 86_400.0] {
        // GLONASS alone waits for strings 1 and 4, and GPS for a handover word.
        for (sats, first_s) in [(&GLONASS[..], 31.7), (&BOTH, 7.2)] {
            let mut scene = Scene::new(sats, utc(START)).supply().hint(utc(START) + late_s, false);
            scene.run(40.0).assert_nothing_false();
            assert_soon_after(scene.mark_times_s(GLONASS[0])[0], first_s);
            assert_eq!(scene.says(EventKind::WARNING, "--time"), late_s.abs() > 10.0, "{late_s}");
            assert_eq!(scene.says(EventKind::WARNING, "not GPS time"), late_s == 18.0);
        }
    }
}

#[test]
fn a_time_that_is_days_off_picks_no_week_among_the_ephemerides() {
    let mut scene = Scene::new(&GPS, utc(START)).supply().hint(utc(START) + 5.0 * 86_400.0, false);
    let next_week = Scene::new(&GPS, utc(START) + 604_800.0).transmitters[0].ephemeris;
    let Ephemeris::Gps(next_week) = next_week else { panic!("not GPS") };
    scene.decoder.send("gps", &[next_week]);
    scene.run(20.0).assert_nothing_false();
    assert_soon_after(scene.mark_times_s(GPS[0])[0], 12.0);
}

#[test]
fn a_rough_place_tells_the_slot() {
    let mut scene = Scene::new(&GLONASS[..1], utc(START)).supply();
    let below_m = scene.transmitters[0].ephemeris.state(utc(START)).position_m / 4.0;
    let (has_time, has_position) = (true.into(), true.into());
    let hint = Hint {
        time: utc(START),
        position_m: below_m.into(),
        has_time,
        has_position,
        ..Hint::default()
    };
    scene.decoder.send("hints", &[hint]);
    let progress = scene.run(5.0).decoder.take::<Decoding>("progress");
    assert_eq!(progress.last().unwrap().sat, GLONASS[0]);
}

#[test]
fn changes_of_sign_cost_only_the_part_that_they_hit() {
    for step in 0..30 {
        let flip_s = 13.0 + 0.33 * f64::from(step);
        let sign = |t_s| if t_s < flip_s { STRONG } else { -STRONG };
        let mut scene = Scene::new(&BOTH, utc(START));
        scene.run_with(55.0, |t_s, _| sign(t_s)).assert_nothing_false();
        assert_eq!(scene.ephemerides.len(), 4);
        assert!(scene.marks.iter().all(|mark| mark.t_s > flip_s || !mark.inverted.is_set()));
        assert!(scene.marks.iter().all(|mark| mark.t_s < flip_s + 7.5 || mark.inverted.is_set()));
    }
}

#[test]
fn noise_and_erasures_give_nothing() {
    let mut scene = Scene::new(&BOTH, utc(START)).supply();
    scene.run_with(600.0, |_, _| 0.0).run_with(630.0, |_, _| f64::NAN);
    assert!(scene.marks.is_empty() && scene.ephemerides.is_empty() && scene.events.is_empty());
    let marks = scene.run(680.0).marks.len();
    assert_eq!(scene.run_with(1200.0, |_, _| 0.0).marks.len(), marks);
    assert!(scene.run(1208.0).marks.len() >= marks + 4);
    scene.assert_nothing_false();
}

#[test]
fn symbols_with_errors_give_late_ephemerides_but_no_false_ones() {
    // At 24 dB-Hz one bit in a thousand is wrong, and at 21 dB-Hz one in eighty.
    for (cn0_dbhz, ephemerides) in [(24.0, 4..=4), (21.0, 0..=4)] {
        let amplitude = |_, sat: Sat| {
            (2e-3 * sat.signal().symbol_periods as f64 * 10_f64.powf(cn0_dbhz / 10.0)).sqrt()
        };
        let mut scene = Scene::new(&BOTH, utc(START));
        scene.run_with(1200.0, amplitude).assert_nothing_false();
        assert!(ephemerides.contains(&scene.ephemerides.len()), "{cn0_dbhz}");
    }
}

#[test]
fn after_lost_samples_the_next_part_gives_the_time() {
    for (sats, lost_ms, within_s) in [
        (&BOTH[..], 1, 7.3),
        (&BOTH, 20, 7.3),
        (&BOTH, 1000, 12.1),
        (&GLONASS, 7, 4.0),
        (&GLONASS, 17_000, 32.0),
    ] {
        let mut scene = Scene::new(sats, utc(START));
        scene.run(40.3).cut(lost_ms).run(80.0).assert_nothing_false();
        for &sat in sats {
            assert!(scene.mark_times_s(sat)[0] < 40.3 + within_s, "{sat} after {lost_ms} ms");
        }
    }
}

#[test]
fn a_new_ephemeris_is_never_mixed_with_the_old() {
    let (start, leap) = (utc("2023-03-12T19:59:20Z"), LeapSeconds::constant(18));
    let mut scene = Scene::new(&BOTH, start);
    scene.run(40.05).assert_nothing_false();
    scene.ephemerides.clear();
    for from in &mut scene.transmitters {
        from.ephemeris = orbit(from.sat, start + 60.0, &leap, 2);
        from.message.set_ephemeris(from.ephemeris);
    }
    // The first frame of the new data loses its string 2.
    scene.run_with(110.0, |t_s, _| if (42.5..43.0).contains(&t_s) { f64::NAN } else { STRONG });
    scene.assert_nothing_false();
    assert_eq!(scene.ephemerides.len(), 4);
}

#[test]
fn a_weak_copy_of_another_satellite_gives_no_ephemeris() {
    let mut scene = Scene::new(&GPS, utc(START));
    scene.transmitters[0].message = scene.transmitters[1].message.clone();
    scene.run_with(60.0, |_, sat| if sat == GPS[0] { 6.0 } else { 60.0 }).assert_nothing_false();
    assert!(scene.says(EventKind::EXCLUDED, "stronger G17"));
}

fn string_two() -> NavString {
    let mut message = Scene::new(&GLONASS, utc(START)).transmitters.remove(0).message;
    let (mut framer, start_ms) = (Framer::new(GLONASS[0].system), utc(START).to_ms() + 26_000);
    let heard =
        (0..200).find_map(|n| framer.push(STRONG * f64::from(message.symbol(start_ms + 10 * n))));
    let Part::String(string) = heard.unwrap().part else { panic!("not a string") };
    string
}

#[test]
fn a_string_with_one_two_or_three_wrong_bits_is_rejected() {
    let bits = string_two().bits();
    for first in 0..85 {
        assert_eq!(NavString::from_bits(bits ^ 1 << first), None);
        for second in 0..first {
            assert_eq!(NavString::from_bits(bits ^ 1 << first ^ 1 << second), None);
            for third in 0..second {
                assert_eq!(
                    NavString::from_bits(bits ^ 1 << first ^ 1 << second ^ 1 << third),
                    None
                );
            }
        }
    }
}

#[test]
fn a_doubtful_string_counts_only_after_a_repeat() {
    let (mut assembler, part) = (Assembler::default(), Part::String(string_two()));
    assert!(!assembler.add(0.0, part, false));
    assert!(!assembler.add(30.0, Part::String(NavString::numbered(2)), false));
    assert!(!assembler.add(60.0, part, false));
    assert!(assembler.add(90.0, part, false));
}
