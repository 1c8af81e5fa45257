//! Discriminators, C/N0 estimators and loop filters in blocks of their own.

use lockloom::sdk::NoSettings;
use lockloom::sdk::messages::{Correlation, LoopErrors};
use lockloom::sdk::tracking::*;
use lockloom::{Level, Registry, Run, Summary};

use super::{at_both_levels, mean, small_sky};
use crate::authoring::Desk;
use crate::support::{Table, bench};

/// Gives one answer, whatever it is asked: value and variance as whole numbers, with -1 for NaN.
struct Fixed<const VALUE: i32, const VARIANCE: i32>;

impl<const VALUE: i32, const VARIANCE: i32> Fixed<VALUE, VARIANCE> {
    fn answer() -> Estimate {
        let [value, variance] =
            [VALUE, VARIANCE].map(|it| if it < 0 { f64::NAN } else { it.into() });
        Estimate { value, variance }
    }
}

impl<const VALUE: i32, const VARIANCE: i32> LoopFilter for Fixed<VALUE, VARIANCE> {
    type Settings = NoSettings;

    fn new(_: &NoSettings, _: &LoopErrors) -> Self {
        Self
    }

    fn carrier(&mut self, _: &LoopErrors) -> Estimate {
        Self::answer()
    }
}

impl<const VALUE: i32, const VARIANCE: i32> CodeDiscriminator for Fixed<VALUE, VARIANCE> {
    type Settings = NoSettings;

    fn new(_: &NoSettings, _: &Correlation) -> Self {
        Self
    }

    fn code(&mut self, _: &Correlation) -> Option<Estimate> {
        Some(Self::answer())
    }
}

/// Reads every phase a twentieth of a cycle too high.
struct Skewed;

impl CarrierDiscriminator for Skewed {
    type Settings = NoSettings;

    fn new(_: &NoSettings) -> Self {
        Self
    }

    fn phase(&mut self, sum: &Correlation) -> Option<Estimate> {
        let value = lockloom_gnss::tracking::discriminators::costas_cycles(wide(sum.prompt)) + 0.05;
        Some(Estimate { value, variance: 1e-4 })
    }
}

/// Runs `vector` on a drive with more blocks, each given as its type and its input.
fn run_with(blocks: &[(&str, &str)]) -> Summary {
    let mut registry = Registry::default();
    registry.add::<LoopFilterBlock<Fixed<0, 1_000_000>>>("unsure-filter");
    registry.add::<LoopFilterBlock<Fixed<-1, 1>>>("nan-filter");
    registry.add::<CodeDiscriminatorBlock<Fixed<-1, -1>>>("silent-code");
    registry.add::<CodeDiscriminatorBlock<Fixed<0, 0>>>("certain-code");
    registry.add::<CodeDiscriminatorBlock<Fixed<0, 1>>>("zero-code");
    registry.add::<CarrierDiscriminatorBlock<Skewed>>("skewed");
    let table = |(index, (name, source)): (usize, &(&str, &str))| {
        let port = source.rsplit('.').next().unwrap();
        format!("blocks.law{index} = {{ type = '{name}', inputs.{port} = '{source}' }}\n")
    };
    let run = Run::new("open-sky").level(Level::Correlators).set("scenario.duration_s=40");
    run.registry(&registry)
        .overlay(blocks.iter().enumerate().map(table).collect::<String>())
        .execute()
        .unwrap()
}

const ERRORS: &str = "loops.errors";
const SUMS: &str = "discriminators.correlations";

#[test]
fn where_a_law_is_silent_or_unsure_the_built_in_one_tracks_as_it_does_alone() {
    let [alone, beside] = [&[][..], &[("unsure-filter", ERRORS), ("silent-code", SUMS)]]
        .map(|blocks| run_with(blocks).score.unwrap().tracking.unwrap());
    let ratio = beside.phase_jitter_deg.unwrap() / alone.phase_jitter_deg.unwrap();
    assert!((ratio - 1.0).abs() < 0.02 && beside.phase_lock_share > 0.99, "{alone:?} {beside:?}");
}

#[test]
fn a_carrier_discriminator_moves_the_replica_by_its_own_bias() {
    let tracking = run_with(&[("skewed", SUMS)]).score.unwrap().tracking.unwrap();
    assert!((tracking.phase_jitter_deg.unwrap() - 18.0).abs() < 1.0, "{tracking:?}");
}

#[test]
fn a_law_that_cannot_be_followed_or_has_a_rival_is_named() {
    for (blocks, cause) in [
        (&[("nan-filter", ERRORS)][..], "no NCO can follow"),
        (&[("certain-code", SUMS)], "the variance above 0"),
        (&[("carrier-loop", ERRORS); 2], "more than one loop filter"),
        (&[("zero-code", SUMS); 2], "more than one code discriminator"),
    ] {
        let failure = run_with(blocks).failure.unwrap();
        assert!(failure.contains(cause), "{failure}");
    }
}

#[test]
fn a_law_that_nothing_reads_gets_a_warning() {
    let flags = "--duration 1 -p kalman-carrier --set loops.feedback.loop_rates=[]";
    bench("open-sky", flags).assert_says("no block reads `filter.loop_rates`");
}

#[test]
fn each_plugin_has_under_80_lines_beside_its_tests() {
    for source in [
        include_str!("../../../plugins/double-delta/src/lib.rs"),
        include_str!("../../../plugins/kalman-carrier/src/lib.rs"),
        include_str!("../../../plugins/narrow-wide/src/lib.rs"),
    ] {
        let lines = source.split_once("#[cfg(test)]").unwrap().0.trim_end().lines().count();
        assert!(lines < 80, "{lines} lines: {}", source.lines().next().unwrap());
    }
}

#[test]
fn double_delta_removes_four_fifths_of_the_error_from_a_reflection_of_120_m() {
    for phase_deg in [0, 180] {
        let scenario = small_sky(8.0, "'G09'")
            + &format!(
                "cn0_dbhz = 54\nevents.wall.reflection = {{ delay_m = 120, loss_db = 6, phase_deg = {phase_deg} }}"
            );
        let scenario = scenario.replace("cn0_dbhz = 45\n", "");
        let [plain, mended] = ["vector", "double-delta"].map(|pipeline| {
            let flags = ["-p", pipeline, "--errors", "--set", "loops.dll_bandwidth_hz=1"];
            at_both_levels(&scenario, &flags).map(|results| {
                let errors = Table::read(results.path("channel-errors.csv"));
                mean(errors.during(2.0..), |row| row.number("code_error_m"))
            })
        });
        println!("{phase_deg}°: {plain:.2?} m, and {mended:.2?} m with double delta");
        for (plain_m, mended_m) in plain.into_iter().zip(mended) {
            assert!(
                plain_m.abs() > 10.0 && (mended_m / plain_m).abs() < 0.2,
                "{mended_m} of {plain_m} m"
            );
        }
    }
}

#[test]
fn the_receiver_reports_the_narrow_wide_c_n0_which_is_the_true_one() {
    let desk = Desk::new();
    let changes = "blocks.strength = { plugin = 'narrow-wide', inputs.correlations = 'discriminators.correlations' }";
    let results = desk.run(changes, &["--errors", "--tap", "strength.cn0_estimates"]).fixed();
    let errors = Table::read(results.path("channel-errors.csv"));
    assert!(mean(errors.during(35.0..), |row| row.number("cn0_error_db")).abs() < 0.6);

    let estimates = Table::read(results.path("tap-strength-cn0_estimates.csv"));
    let [own, reported] = [&estimates, &errors].map(|it| it.with("sat", "G09").last().unwrap());
    let reported_dbhz = reported.number("true_cn0_dbhz") - reported.number("cn0_error_db");
    assert!((10.0 * own.number("cn0_hz").log10() - reported_dbhz).abs() < 0.02);
}

#[test]
fn with_each_plugin_the_vector_loop_still_holds_14_dbhz_through_a_turn() {
    for pipeline in ["double-delta", "kalman-carrier", "narrow-wide"] {
        let results = bench("demo", &format!("-p {pipeline}")).fixed();
        assert!(results.score("availability") > 0.95, "{pipeline}: {}", results.stdout);
        assert_eq!(results.score("wrong_fixes"), 0.0, "{pipeline}");
    }
}
