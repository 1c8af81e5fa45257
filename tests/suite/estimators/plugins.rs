//! Each bundled plugin, loaded as a library, on the drive.

use crate::support::{Drive, Rounding};

fn check(pipeline: &str, horizontal_m: f64) {
    let results = Drive::new().run(&["-p", pipeline]).fixed();
    results.assert_says(&format!("lockloom_{}", pipeline.replace('-', "_")));
    results.accuracy(Drive::truth(), 35.0..).assert_within(horizontal_m, 2.0 * horizontal_m);
    insta::assert_snapshot!(pipeline, results.snapshot(5.0, Rounding::Metre));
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
}
