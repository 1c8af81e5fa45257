//! Health flags that change between ephemerides.

use std::ops::Range;

use super::super::health::Health;
use super::*;

/// The bits of a subframe to invert for the alert flag: bit 18 of the handover word, the two bits
/// that keep its last parity bits zero, and its other parity bits.
fn alert_bits() -> Vec<i64> {
    let symbols: Vec<_> = Subframe::starting_at(0).symbols().iter().collect();
    let word = |n: usize| symbols[30 * n..][..30].iter().fold(0, |a, &bit| a << 1 | u32::from(bit));
    let passes = |change: &u32| Subframe::from_words(&[word(0), word(1) ^ change]).is_some();
    let change = (0..256).map(|tail| 1 << (30 - 18) | tail).find(passes).unwrap();
    (0..30).filter(|bit| change >> (29 - bit) & 1 == 1).map(|bit| 30 + bit).collect()
}

/// Runs until `until_s`. The first satellite alerts in the subframes that start `during_s`.
fn run_alerted(scene: &mut Scene, during_s: Range<i64>, until_s: f64) {
    let (bits, flight_ms) = (alert_bits(), scene.transmitters[0].flight_ms);
    scene.run_with(until_s, |t_s, sat| {
        // A subframe starts at `START`.
        let sent_ms = (t_s * 1e3).round() as i64 - flight_ms - 20;
        let is_inverted = sat == GPS[0]
            && during_s.contains(&(sent_ms / 6000 * 6))
            && bits.contains(&(sent_ms % 6000 / 20));
        if is_inverted { -STRONG } else { STRONG }
    });
}

/// Whether a block downstream, which also has the `supplied` ephemerides, takes `sat` for healthy.
#[track_caller]
pub(super) fn is_used(scene: &Scene, supplied: bool, sat: Sat, at_s: f64) -> bool {
    let mut store = Ephemerides::default();
    store.extend(scene.transmitters.iter().filter(|_| supplied).map(|from| from.ephemeris));
    store.extend(scene.ephemerides.iter().filter(|(t_s, _)| *t_s <= at_s).map(|(_, set)| *set));
    store.get(sat, GpsTime::from_ms(scene.origin_ms) + at_s).unwrap().is_healthy()
}

#[test]
fn the_alert_flag_withdraws_a_satellite_until_it_is_cleared() {
    let mut scene = Scene::new(&GPS, utc(START));
    run_alerted(&mut scene, 30..54, 70.0);
    let used = [30.0, 31.4, 54.0, 55.4, 69.0].map(|t_s| is_used(&scene, false, GPS[0], t_s));
    assert_eq!(used, [true, false, false, true, true]);
    assert!(is_used(&scene, false, GPS[1], 40.0));
    let progress = scene.decoder.take::<Decoding>("progress");
    assert!(progress.iter().any(|report| report.unhealthy.is_set() && report.sat == GPS[0]));
    let said = scene.events.iter().filter(|event| event.detail.as_str().contains("alert flag"));
    assert_eq!(said.count(), 1);
}

#[test]
fn the_alert_flag_overrules_a_supplied_ephemeris_from_the_first_header() {
    let mut scene = Scene::new(&GPS, utc(START));
    for from in &mut scene.transmitters {
        // A file may give a time of sending that lies after the recording.
        from.ephemeris = Health::default().restated(from.ephemeris, utc(START) + 600.0);
    }
    let mut scene = scene.supply().hint(utc(START), false);
    run_alerted(&mut scene, 0..100, 40.0);
    let first_s = scene.mark_times_s(GPS[0])[0] + 0.05;
    assert!([first_s, 20.0, 39.0].iter().all(|&t_s| !is_used(&scene, true, GPS[0], t_s)));
    assert!(is_used(&scene, true, GPS[1], 39.0));
}

#[test]
fn l_n_in_any_odd_string_withdraws_a_satellite() {
    for number in [3, 5, 7, 9, 11, 13, 15] {
        let mut scene = Scene::new(&[GLONASS[0], GPS[0]], utc(START));
        let Ephemeris::Glonass(set) = scene.transmitters[0].ephemeris else {
            panic!("not GLONASS")
        };
        // The second frame starts at 54 s. Only one of its strings has the flag.
        let start_s = 52.0 + 2.0 * f64::from(number);
        scene.run(start_s).transmitters[0]
            .message
            .set_ephemeris(GlonassEphemeris { health: 1, ..set }.into());
        scene.run(start_s + 2.0).transmitters[0].message.set_ephemeris(set.into());
        scene.run(start_s + 33.0);
        let used = [0.0, 2.0, 32.5].map(|s| is_used(&scene, false, GLONASS[0], start_s + s));
        assert_eq!(used, [true, false, true], "string {number}");
        assert!(is_used(&scene, false, GPS[0], start_s + 2.0));
    }
}
