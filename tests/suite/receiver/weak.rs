//! The drive with its signals weakened or gone.

use super::from;
use crate::support::{Drive, Results, Stream};

fn weakened(loss_db: f64) -> Results {
    let weaken = |drive: Drive, stream| drive.weaken(stream, 34.0..48.0, loss_db);
    Stream::BOTH.into_iter().fold(Drive::new(), weaken).run(&[]).fixed()
}

#[test]
#[ignore = "needs the outside data"]
fn vector_holds_the_turn_at_17_dbhz() {
    let accuracy = from(&weakened(29.0), 34.0);
    accuracy.assert_within(5.0, 10.0);
    assert!(accuracy.velocity_mps < 1.5, "{accuracy:?}");
}

#[test]
#[ignore = "needs the outside data"]
fn vector_holds_the_turn_at_14_dbhz() {
    from(&weakened(32.0), 34.0).assert_within(15.0, 30.0);
}

#[test]
#[ignore = "needs the outside data"]
fn with_both_systems_jammed_it_coasts_and_comes_back() {
    let jam = |drive: Drive, stream| drive.jam(stream, 36.0..42.0);
    let results = Stream::BOTH.into_iter().fold(Drive::new(), jam).run(&[]).fixed();
    let statuses: Vec<_> =
        results.pvt().during(36.45..41.95).map(|row| row.text("status") == "coast").collect();
    assert_eq!(statuses, [true; 55]);
    let accuracy = from(&results, 44.0);
    assert!(accuracy.fix_share == 1.0 && accuracy.worst_fix_m < 3.0, "{accuracy:?}");
}
