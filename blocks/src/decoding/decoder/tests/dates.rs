//! Weeks, eras, days and leap seconds.

use super::*;

const ERA_MS: i64 = 1024 * 604_800_000;

/// Asserts that from the first on, no subframe or string went without its mark.
#[track_caller]
fn assert_no_gap(scene: &Scene) {
    scene.assert_nothing_false();
    for from in &scene.transmitters {
        let most_s = if GPS.contains(&from.sat) { 6.1 } else { 3.4 };
        let mut times_s = scene.mark_times_s(from.sat);
        times_s.push(scene.now_ms as f64 / 1e3);
        assert!(times_s[0] < 40.0);
        assert!(
            times_s.windows(2).all(|pair| pair[1] - pair[0] < most_s),
            "{}: {times_s:?}",
            from.sat
        );
    }
}

#[test]
fn glonass_alone_gives_the_exact_date() {
    for date in ["2019-12-08", "2020-02-29", "2020-12-31", "2021-01-01", "2005-06-07", "2047-03-01"]
    {
        let mut scene = Scene::new(&GLONASS, utc(&format!("{date}T12:00:36Z")));
        scene.run(35.0).assert_nothing_false();
        assert_soon_after(scene.ephemeris_time_s(GLONASS[0]), 31.7);
        assert_soon_after(scene.mark_times_s(GLONASS[0])[0], 31.7);
        assert!(scene.says(EventKind::NOTE, &format!("the time is {date}T12:01:08Z")));
    }
}

#[test]
fn with_no_hint_the_assumed_era_is_stated() {
    let mut scene = Scene::new(&GPS, utc("2013-04-04T06:23:07Z"));
    scene.run(40.0);
    assert_eq!(scene.error_ms(&scene.marks[0]), ERA_MS);
    assert!(scene.says(EventKind::NOTE, "assumed to be April 2019 to November 2038"));
}

#[test]
fn a_date_or_an_ephemeris_or_glonass_settles_the_era() {
    let start = utc("2013-04-04T06:23:07Z");
    for mut scene in [
        Scene::new(&GPS, start).hint(utc("2010-01-01"), true),
        Scene::new(&GPS, start).supply(),
        Scene::new(&BOTH, start).hint(utc("2030-01-01"), true),
    ] {
        scene.run(60.0).assert_nothing_false();
        assert!(scene.ephemeris_time_s(GPS[0]) < 40.0);
    }
}

#[test]
fn ephemerides_of_another_year_cost_only_a_warning() {
    let mut scene = Scene::new(&GPS, utc(START));
    let old = Scene::new(&GPS, utc("2013-04-04T06:23:07Z")).transmitters[0].ephemeris;
    let Ephemeris::Gps(old) = old else { panic!("not GPS") };
    scene.decoder.send("gps", &[old]);
    scene.run(30.0).assert_nothing_false();
    assert_soon_after(scene.ephemeris_time_s(GPS[0]), 24.0);
    assert!(scene.says(EventKind::WARNING, "no ephemeris given (--nav) covers 2023-03-12"));
}

#[test]
fn a_hint_some_weeks_off_picks_the_nearest_era_and_is_doubted() {
    let mut scene =
        Scene::new(&GPS, GpsTime::new(2438, 1000.0)).hint(GpsTime::new(2432, 1000.0), false);
    scene.run(60.0).assert_nothing_false();
    assert_eq!(scene.ephemerides[0].1.toe().week, 2438);
    assert!(scene.says(EventKind::WARNING, "--time"));
}

#[test]
fn when_glonass_corrects_the_era_all_is_sent_again() {
    let mut scene = Scene::new(&BOTH, utc("2013-04-04T06:23:07Z"));
    scene.run_with(50.0, |_, sat| if GPS.contains(&sat) { STRONG } else { 0.0 });
    assert_eq!(scene.error_ms(&scene.marks[0]), ERA_MS);
    let corrected_s = scene.run(70.0).ephemeris_time_s(GPS[0]);
    assert!(scene.says(EventKind::WARNING, "correct the date to 2013-04-04"));
    let mut later = scene.marks.iter().filter(|mark| mark.t_s > corrected_s - 0.06).peekable();
    assert!(later.peek().is_some_and(|mark| mark.t_s <= corrected_s && mark.sat == GPS[0]));
    assert!(later.all(|mark| scene.error_ms(mark) == 0));
}

#[test]
fn weeks_days_and_four_year_intervals_turn_without_a_gap() {
    for (sats, start) in [
        (&BOTH[..], GpsTime::new(2253, -60.0)),
        (&GPS, GpsTime::new(2253, -14.0)),
        (&BOTH, GpsTime::new(2048, -60.0)),
        (&GLONASS, utc("2023-03-12T20:59:00Z")),
        (&GLONASS, utc("2023-03-12T20:59:50Z")),
        (&GLONASS, utc("2023-12-31T20:59:00Z")),
        (&GLONASS, utc("2023-12-31T20:59:53Z")),
    ] {
        let mut scene = Scene::new(sats, start);
        assert_no_gap(scene.run(130.0));
        assert_eq!(scene.ephemerides.len(), sats.len(), "{start:?}");
    }
}

#[test]
fn leap_seconds_pass_without_a_gap_whether_known_or_not() {
    let unknown = LeapSeconds { change: utc("2031-07-01") + 1.0, current_s: 18, next_s: 19 };
    for leap in [LeapSeconds::built_in(utc("2017-01-01")), unknown] {
        for sats in [&BOTH[..], &GLONASS] {
            let mut scene = Scene::with_leap(sats, leap.change - 62.0, leap);
            assert_no_gap(scene.run(130.0));
            assert_eq!(scene.decoder.take::<LeapSeconds>("leap_seconds").last(), Some(&leap));
        }
    }
}

#[test]
fn page_18_announces_a_leap_second() {
    let leap = LeapSeconds { change: utc("2031-07-01") + 1.0, current_s: 18, next_s: 19 };
    let mut scene = Scene::with_leap(&GPS, GpsTime::new(leap.change.week - 3, 500.0), leap);
    assert_eq!(scene.run(40.0).decoder.take::<LeapSeconds>("leap_seconds").last(), Some(&leap));
}

#[test]
fn the_two_systems_together_show_leap_seconds_that_the_table_lacks() {
    let leap = LeapSeconds::constant(20);
    let mut scene = Scene::with_leap(&BOTH, GpsTime::new(2800, 24.0), leap);
    scene.run(60.0).assert_nothing_false();
    assert!(scene.mark_times_s(GLONASS[0])[0] < 20.0 && scene.ephemerides.len() == 4);
    assert!(scene.says(EventKind::NOTE, "20 s ahead of UTC"));
}

#[test]
fn a_known_leap_second_passes_wherever_the_recording_starts() {
    let leap = LeapSeconds::built_in(utc("2017-01-01"));
    for before_s in 40..70 {
        let mut scene = Scene::new(&BOTH, leap.change - f64::from(before_s));
        scene.run(36.0).marks.clear();
        scene.ephemerides.clear();
        scene.run(90.0).assert_nothing_false();
        assert!(scene.mark_times_s(GLONASS[0]).len() >= 26, "{before_s} s before");
        let last = scene.decoder.take::<LeapSeconds>("leap_seconds").pop();
        assert_eq!(last, Some(leap), "{before_s} s before");
    }
}

#[test]
fn a_leap_second_announced_in_the_wrong_era_moves_with_the_date() {
    // The count is the table's last, so it tells no era; page 18 ends at 34 s.
    let start = GpsTime::new(3100, 500.0);
    let leap = LeapSeconds { change: GpsTime::new(3101, 19.0), current_s: 18, next_s: 19 };
    let mut scene = Scene::with_leap(&BOTH, start, leap);
    scene.run_with(40.0, |_, sat| if GPS.contains(&sat) { STRONG } else { 0.0 });
    assert_eq!(scene.error_ms(&scene.marks[0]), -ERA_MS);
    assert_eq!(scene.run(80.0).decoder.take::<LeapSeconds>("leap_seconds").last(), Some(&leap));
}

#[test]
fn the_count_of_leap_seconds_tells_an_earlier_era() {
    for week in [900, 1734, 1900] {
        let mut scene = Scene::new(&GPS, GpsTime::new(week, 500.0));
        scene.run(35.0).marks.clear();
        assert!(scene.run(50.0).marks.len() >= 4);
        assert!(scene.marks.iter().all(|mark| scene.error_ms(mark) == 0), "week {week}");
    }
}

#[test]
fn gps_alone_keeps_the_era_of_the_first_sample() {
    for start in [GpsTime::new(3072, -60.0), GpsTime::new(3072, -5.0), GpsTime::new(2048, 0.0)] {
        let mut scene = Scene::new(&GPS, start);
        assert_no_gap(scene.run(130.0));
        assert!(!scene.says(EventKind::WARNING, ""), "{start:?}");
    }
}
