//! `--passes 2`.

use crate::support::{Drive, Results, bench, lockloom, run};

#[test]
fn a_second_pass_has_a_fix_from_the_start_and_its_saved_pipeline_does_too() {
    let results = bench("open-sky", "--duration 32 --passes 2").fixed();
    assert!(results.pvt().rows().next().unwrap().t_s() < 0.6);
    assert!(results.score("vertical_m/rms") < 1.0 && results.score("wrong_fixes") == 0.0);
    let again = Results::of(lockloom().args(["run", "-p"]).arg(results.path("pipeline.toml")));
    assert!(again.text("pvt.csv") == results.text("pvt.csv"));
}

#[test]
fn samples_lost_before_the_first_fix_do_not_give_the_second_pass_a_wrong_time() {
    for length_s in [0.02, 0.04, 0.1, 0.0137] {
        let gap = format!("scenario.front_end.lost_samples=[{{at_s=2,length_s={length_s}}}]");
        let results = bench("open-sky", &format!("--duration 32 --passes 2 --set {gap}")).fixed();
        assert_eq!(results.score("wrong_fixes"), 0.0, "{length_s} s");
        assert!(results.pvt().rows().next().unwrap().t_s() < 12.0);
    }
}

#[test]
fn the_first_pass_streams_nothing() {
    let results = bench("open-sky", "--duration 24 --passes 2 --nmea -").fixed();
    assert!(results.stdout.len() > 1000 && results.stdout == results.text("track.nmea"));
}

#[test]
fn a_pipe_cannot_be_read_twice() {
    let flags = ["run", "-", "--format", "ci8", "--rate", "4M", "--passes", "2"];
    let results = Results::of(lockloom().args(flags).write_stdin(vec![1; 100_000]));
    results.assert_status(2).assert_says("a pipe does not allow");
    run("open-sky", &["--passes", "3"]).assert_status(2);
}

#[test]
#[ignore = "needs the outside data"]
fn the_drive_is_told_of_a_second_pass_and_then_has_a_fix_throughout() {
    Drive::new().run(&["--duration", "26"]).fixed().assert_says("--passes 2 would also give");
    let results = Drive::new().run(&["--passes", "2"]).fixed();
    results.accuracy(Drive::truth(), 1.0..).assert_within(0.3, 0.6).assert_honest(1.0);
    assert!(!results.stdout.contains("--passes"));
}
