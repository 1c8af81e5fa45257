//! Signals that are too faint for any but a crowd of them to hold.

use crate::support::bench;

const FLAGS: &str = "--set scenario.duration_s=62 --set scenario.events.weak.cn0_dbhz=9";

#[test]
fn all_systems_hold_9_dbhz_through_a_turn_and_drop_the_fix_when_the_signals_go() {
    let gone = ["from_s=56", "to_s=62", "blocked=true"]
        .map(|it| format!("--set scenario.events.zero.{it}"));
    let held = [1, 2, 3, 4].map(|seed| {
        let results =
            bench("threshold-all", &format!("--seed {seed} {FLAGS} {}", gone.join(" "))).fixed();
        let pvt = results.pvt();
        let fixes = |from_s, to_s| {
            pvt.during(from_s..to_s).filter(|row| row.text("status") == "fix").count()
        };
        assert_eq!(fixes(59.5, 62.0), 0, "{}", results.stdout);
        assert!(
            results.score("horizontal_m/max").hypot(results.score("vertical_m/max")) < 30.0
                && results.score("wrong_fixes") == 0.0
        );
        fixes(43.0, 56.0)
    });
    // Of these 130 rows, about half of all seeds have three seconds in doubt.
    assert!(
        held.iter().any(|&fixes| fixes > 120) && held.iter().all(|&fixes| fixes > 85),
        "{held:?}"
    );
}

#[test]
fn a_first_fix_waits_for_a_check_and_one_that_is_doubted_at_once_is_withdrawn() {
    // Four B1C satellites come first, of which one is 4 km off; and a solution comes back from a fade.
    for (seed, duration_s) in [(60031, 25), (60068, 48)] {
        let results = bench("fault-mix-all", &format!("--seed {seed} --duration {duration_s}"));
        assert_eq!(results.fixed().score("wrong_fixes"), 0.0);
    }
    // Five of two systems come first, of which one is 2.5 km off, and three more are being decoded.
    bench("fault-mix-all", "--seed 80060 --duration 35")
        .assert_status(1)
        .assert_says("cannot tell which");
}

#[test]
fn a_sparse_sky_that_puts_its_error_into_the_offsets_gives_no_wrong_fix() {
    // For some seconds, six satellites of three or four systems cannot tell all their clocks apart.
    for seed in [90056, 90433, 90439] {
        let results = bench("fault-mix-all", &format!("--seed {seed} --duration 38"));
        assert_eq!(results.fixed().score("wrong_fixes"), 0.0);
    }
}
