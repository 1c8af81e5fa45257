//! Predicted symbols.

use std::collections::BTreeMap;
use std::ops::Range;

use super::*;

/// Of the symbols that arrive in a stretch of receiver time, the shares that were predicted
/// rightly and wrongly. Each must have had a message at least `lead_s` before.
#[track_caller]
pub(super) fn shares(scene: &Scene, sat: Sat, stretch_s: Range<i64>, lead_s: f64) -> (f64, f64) {
    let (from, length_ms) = (scene.transmitter(sat), sat.signal().symbol_periods as i64);
    let mut predicted = BTreeMap::new();
    for (t_s, known) in
        scene.known.iter().filter(|(_, known)| known.sat.as_searched() == sat.as_searched())
    {
        for index in 0..known.count {
            let sent_ms = known.sent_ms + i64::from(index) * length_ms;
            if (sent_ms + from.flight_ms - scene.origin_ms) as f64 / 1e3 >= t_s + lead_s {
                predicted.insert(
                    sent_ms,
                    (known.known >> index & 1 == 1).then_some(known.values >> index & 1 == 1),
                );
            }
        }
    }
    let (mut message, mut counts) = (from.message.clone(), [0.0; 3]);
    for offset_ms in (stretch_s.start * 1000..stretch_s.end * 1000).step_by(length_ms as usize) {
        let sent_ms = scene.origin_ms + offset_ms;
        let is_right = predicted[&sent_ms].map(|is_one| is_one == (message.symbol(sent_ms) < 0));
        counts[is_right.map_or(2, usize::from)] += 1.0;
    }
    let all: f64 = counts.iter().sum();
    (counts[1] / all, counts[0] / all)
}

#[test]
fn what_was_heard_is_predicted_through_an_outage() {
    let mut scene = Scene::new(&BOTH, utc(START));
    scene.run_with(36.0, |_, _| -STRONG).run_with(200.0, |_, _| f64::NAN);
    // Three subframes and the headers of two; five strings and the time marks of ten.
    assert_eq!(shares(&scene, GPS[1], 36..186, 0.5), (1020.0 / 1500.0, 0.0));
    let (right, wrong) = shares(&scene, GLONASS[1], 54..144, 0.5);
    assert_eq!((right, wrong), (1300.0 / 3000.0, 0.0));
}

#[test]
fn after_a_whole_cycle_everything_is_predicted() {
    let mut scene = Scene::new(&BOTH, utc(START));
    scene.run(770.0).run_with(1000.0, |_, _| 0.5);
    for sat in BOTH {
        assert_eq!(shares(&scene, sat, 770..990, 0.5), (1.0, 0.0));
    }
}

#[test]
fn almanacs_that_others_agree_on_are_predicted_for_a_newcomer() {
    let newcomer = Sat::glonass(5, 1);
    let mut scene = Scene::new(&[GLONASS[0], GLONASS[1], newcomer], utc(START));
    scene.run_with(250.0, |_, sat| if sat == newcomer { f64::NAN } else { STRONG });
    assert_eq!(shares(&scene, newcomer, 204..234, 0.5), (2150.0 / 3000.0, 0.0));
}

#[test]
fn changed_data_are_withdrawn_and_learnt_again() {
    let mut scene = Scene::new(&BOTH, utc(START));
    scene.run(54.05);
    for from in &mut scene.transmitters {
        from.message.set_ephemeris(orbit(from.sat, utc(START), &LeapSeconds::constant(18), 2));
    }
    scene.run(130.0);
    assert_eq!(shares(&scene, GLONASS[0], 56..128, 0.0).1, 0.0);
    assert_eq!(shares(&scene, GPS[0], 73..128, 0.0).1, 0.0);
    assert_eq!(shares(&scene, GLONASS[0], 84..92, 0.5), (1.0, 0.0));
    assert_eq!(shares(&scene, GPS[0], 96..114, 0.5), (1.0, 0.0));
}

#[test]
fn an_ephemeris_is_not_predicted_past_its_renewal() {
    let mut scene = Scene::new(&GLONASS, utc("2023-03-12T19:59:00Z"));
    scene.run(59.0).run_with(80.0, |_, _| 0.0);
    assert_eq!(shares(&scene, GLONASS[0], 60..68, 0.5), (0.15, 0.0));
}
