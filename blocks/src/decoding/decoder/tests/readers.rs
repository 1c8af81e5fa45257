//! The messages that come through readers: I/NAV, B-CNAV1, D1 and D2.

use lockloom_gnss::System;

use super::*;

const GALILEO: [Sat; 2] = [Sat::new(System::GALILEO, 5), Sat::new(System::GALILEO, 30)];

#[test]
fn galileo_alone_gives_the_date_at_its_first_spare_word_and_the_ephemeris_within_a_subframe() {
    let mut scene = Scene::new(&GALILEO, utc(START));
    scene.run(35.0).assert_nothing_false();
    // It starts at second 24 of a subframe, so word 5 is the first whole one, and word 3 the last.
    assert_soon_after(scene.mark_times_s(GALILEO[0])[0], 3.0);
    assert_soon_after(scene.ephemeris_time_s(GALILEO[0]), 31.05);
    assert!(scene.says(EventKind::NOTE, "2023-03-12T19:30:39"));
    let due_s = scene.progress.iter().find(|it| it.parts != 0).unwrap().ephemeris_due_s;
    assert_soon_after(due_s, 31.0);
}
