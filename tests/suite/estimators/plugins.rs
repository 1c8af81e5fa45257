//! Each bundled plugin, loaded as a library, on the drive.

use crate::support::Drive;

fn check(pipeline: &str, horizontal_m: f64) {
    let (results, snapshot) = Drive::new().pin(pipeline);
    results.assert_says(&format!("lockloom_{}", pipeline.replace('-', "_")));
    results.accuracy(Drive::truth(), 35.0..).assert_within(horizontal_m, 2.0 * horizontal_m);
    assert!(pipeline.ends_with("rls") || results.channels().with("state", "vector").count() > 2000);
    lockloom::assert_snapshot!(format!("drive-{pipeline}"), snapshot);
}

macro_rules! plugins {
    ($($test:ident: $pipeline:literal within $horizontal_m:literal,)*) => {$(
        #[test]
        #[ignore = "needs LOCKLOOM_TEST_DATA"]
        fn $test() {
            check($pipeline, $horizontal_m);
        }
    )*};
}

plugins! {
    rls: "rls" within 6.0,
    wrls: "wrls" within 6.0,
    model_gain: "model-gain" within 6.0,
    pole_placement: "pole-placement" within 6.0,
    ukf: "ukf" within 1.0,
    robust: "robust" within 1.0,
    double_delta: "double-delta" within 1.0,
    kalman_carrier: "kalman-carrier" within 1.0,
    narrow_wide: "narrow-wide" within 1.0,
}
