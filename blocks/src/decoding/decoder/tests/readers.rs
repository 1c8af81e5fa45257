//! The messages that come through readers: I/NAV, B-CNAV1, D1 and D2.

use lockloom_gnss::System;
use lockloom_gnss::signal::BEIDOU_B1C;

use super::forecasts::shares;
use super::health::is_used;
use super::*;

const INAV: Sat = Sat::new(System::GALILEO, 5);
const D1: Sat = Sat::new(System::BEIDOU, 21);
const D2: Sat = Sat::new(System::BEIDOU, 3);

fn cnav1(prn: u8) -> Sat {
    BEIDOU_B1C.sat(prn, 0)
}

/// A satellite for each message.
fn each() -> [Sat; 4] {
    [INAV, cnav1(30), D1, D2]
}

fn set_health(scene: &mut Scene, health: u32) {
    let from = &mut scene.transmitters[0];
    let Ephemeris::Gps(set) = from.ephemeris else { panic!("not Keplerian") };
    from.message.set_ephemeris(GpsEphemeris { health, ..set }.into());
}

#[test]
fn each_message_alone_gives_the_date_and_the_ephemeris_in_either_polarity() {
    for (sat, amplitude) in each().into_iter().flat_map(|sat| [(sat, STRONG), (sat, -STRONG)]) {
        let mut scene = Scene::new(&[sat], utc(START));
        scene.run_with(80.0, |_, _| amplitude).assert_nothing_false();
        assert!(scene.ephemeris_time_s(sat) < 40.0, "{sat}");
        assert_eq!(scene.ephemerides.len(), 1);
        assert!(scene.mark_times_s(sat).iter().any(|&t_s| t_s > 60.0), "{sat}");
        assert!(scene.marks.iter().all(|mark| mark.inverted.is_set() == (amplitude < 0.0)));
        assert!(scene.says(EventKind::NOTE, "(GPS week 2253); Galileo or BeiDou gives"), "{sat}");
    }
}

#[test]
fn one_page_gives_galileos_time_and_progress_says_when_the_ephemeris_is_due() {
    let mut scene = Scene::new(&[INAV], utc(START));
    scene.run(35.0);
    // It starts at second 24 of a subframe, so word 5 is the first whole one, and word 3 the last.
    assert_soon_after(scene.mark_times_s(INAV)[0], 3.0);
    assert_soon_after(scene.ephemeris_time_s(INAV), 31.05);
    let progress = scene.decoder.take::<Decoding>("progress");
    assert_soon_after(progress.iter().find(|it| it.parts != 0).unwrap().ephemeris_due_s, 31.0);
    let last = progress.last().unwrap();
    assert!(last.has_ephemeris.is_set() && last.has_time.is_set() && last.parts == 0b11_1110);
}

#[test]
fn a_whole_week_number_settles_the_era_of_gps_against_the_users_date() {
    for sat in each() {
        let start = utc("2043-03-12T19:30:36Z");
        let mut scene = Scene::new(&[sat, GPS[0]], start).hint(utc(START), true);
        scene.run(45.0).marks.clear();
        scene.run(70.0);
        assert!(!scene.mark_times_s(GPS[0]).is_empty());
        assert!(scene.marks.iter().all(|mark| scene.error_ms(mark) == 0), "{sat}");
        scene.ephemeris_time_s(GPS[0]);
    }
}

#[test]
fn one_systems_time_dates_the_first_headers_of_the_others() {
    let mut scene = Scene::new(&[INAV, GPS[0], cnav1(30), D1, D2], utc(START));
    scene.run(22.0).assert_nothing_false();
    // GPS's subframe starts at 6 s, D1's at 2 s and B-CNAV1's frame at 14 s.
    for (sat, by_s) in [(GPS[0], 7.4), (D1, 3.5), (D2, 3.5), (cnav1(30), 14.9)] {
        assert!(scene.mark_times_s(sat)[0] < by_s, "{sat}: {:?}", scene.mark_times_s(sat));
    }
}

#[test]
fn all_systems_keep_one_calendar_across_the_ends_of_their_weeks() {
    let sats = [&BOTH[..], &each()].concat();
    let mut scene = Scene::new(&sats, GpsTime::new(2253, 604_780.0));
    scene.run(75.0).assert_nothing_false();
    assert!(sats.iter().all(|&sat| scene.ephemeris_time_s(sat) < 75.0));
    assert!(scene.events.iter().all(|event| event.kind != EventKind::WARNING));
}

#[test]
fn after_lost_samples_the_marks_are_right_again() {
    for lost_ms in [2000, 7340, 18_000] {
        let mut scene = Scene::new(&each(), utc(START));
        scene.run(40.0).cut(lost_ms).run(41.0).marks.clear();
        scene.run(85.0);
        scene.assert_nothing_false();
        assert!(each().iter().all(|&sat| !scene.mark_times_s(sat).is_empty()));
    }
}

#[test]
fn a_flag_withdraws_a_satellite_until_it_is_cleared() {
    for sat in each() {
        let mut scene = Scene::new(&[sat], utc(START));
        set_health(scene.run(45.0), 1);
        set_health(scene.run(90.0), 0);
        scene.run(135.0);
        let used = [44.0, 89.0, 134.0].map(|t_s| is_used(&scene, false, sat, t_s));
        assert_eq!(used, [true, false, true], "{sat}");
    }
}

#[test]
fn a_flag_overrules_a_supplied_ephemeris_before_the_broadcast_one_is_whole() {
    let mut scene = Scene::new(&[INAV], utc(START)).supply();
    set_health(&mut scene, 0b010);
    scene.run(4.0);
    assert!(!is_used(&scene, true, INAV, 3.2));
    assert!(scene.says(EventKind::EPHEMERIS, "unhealthy by a later flag"));
}

#[test]
fn a_weak_copy_of_another_satellite_gives_no_ephemeris_even_if_it_comes_first() {
    for original in each() {
        let copy = original.signal().sat(original.number + 1, 0);
        let mut scene = Scene::new(&[copy, original], utc(START));
        scene.transmitters[0].message = scene.transmitters[1].message.clone();
        scene.run_with(45.0, |_, sat| if sat == copy { 6.0 } else { 60.0 });
        assert!(scene.ephemerides.iter().all(|(_, set)| set.sat() == original), "{original}");
        scene.ephemeris_time_s(original);
    }
}

#[test]
fn a_satellites_two_signals_are_no_echoes_and_either_ephemeris_serves_both() {
    let mut scene = Scene::new(&[D1, cnav1(21)], utc(START));
    scene.run(45.0).assert_nothing_false();
    let times_s = [D1, cnav1(21)].map(|sat| scene.ephemeris_time_s(sat));
    let progress = scene.decoder.take::<Decoding>("progress");
    for sat in [D1, cnav1(21)] {
        let first = progress.iter().find(|it| it.sat == sat && it.has_ephemeris.is_set()).unwrap();
        assert!(first.t_s <= times_s[0].min(times_s[1]));
    }
}

#[test]
fn noise_gives_nothing_and_weak_symbols_nothing_false() {
    let mut scene = Scene::new(&each(), utc(START));
    scene.run_with(200.0, |t_s, _| if t_s < 20.0 { f64::NAN } else { 0.0 });
    assert!(scene.marks.is_empty() && scene.ephemerides.is_empty() && scene.events.is_empty());
    scene.run_with(600.0, |t_s, _| (t_s - 100.0) / 150.0).assert_nothing_false();
    assert!(each().iter().all(|&sat| scene.ephemeris_time_s(sat) > 200.0));
}

#[test]
fn what_can_be_foretold_is_foretold_through_an_outage() {
    let mut scene = Scene::new(&each(), utc(START));
    scene.run(45.0).run_with(80.0, |_, _| f64::NAN);
    assert_eq!(shares(&scene, INAV, 46..76, 0.5), (10.0 / 250.0, 0.0));
    for (sat, least) in [(D1, 0.6), (D2, 0.2)] {
        let (right, wrong) = shares(&scene, sat, 46..76, 0.5);
        assert!(right >= least && wrong == 0.0, "{sat}: {right}, {wrong}");
    }
    assert!(scene.known.iter().all(|(_, known)| known.sat != cnav1(30)));
}

#[test]
fn changed_data_are_withdrawn_and_foretold_again() {
    for sat in [D1, D2] {
        let mut scene = Scene::new(&[sat], utc(START));
        let next = orbit(sat, utc(START), &LeapSeconds::constant(18), 2);
        // A frame of D1 starts at 50 s.
        scene.run(50.0).transmitters[0].message.set_ephemeris(next);
        scene.run(145.0);
        assert_eq!(shares(&scene, sat, 80..140, 0.0).1, 0.0);
        assert!(shares(&scene, sat, 110..140, 0.5).0 >= 0.2);
        assert!(scene.ephemerides.last().unwrap().1.has_data_of(&next));
    }
}
