//! Any port as CSV.

use super::Desk;
use crate::support::Table;

#[test]
fn a_tap_names_its_columns_satellites_and_codes() {
    let desk = Desk::new();
    let changes = "blocks.seen = { type = 'tap', inputs.messages = 'estimator.residuals', \
                   fields = ['t_s', 'sat', 'channel', 'range_m'] }";
    let results = desk.run(changes, &["--tap", "rows.solutions", "--tap", "*.events"]).fixed();

    let seen = Table::parse(&results.text("tap-seen.csv"));
    assert_eq!(seen.columns(), ["t_s", "sat", "sat_k", "channel", "range_m"]);
    let channels = results.channels();
    for row in channels.with("used", "1").take(20) {
        assert!(seen.with("sat", row.text("sat")).count() > 0, "{row:?}");
    }

    let (solutions, pvt) = (Table::parse(&results.text("tap-rows-solutions.csv")), results.pvt());
    let (tapped, written) =
        (solutions.rows().next_back().unwrap(), pvt.rows().next_back().unwrap());
    assert!((tapped.number("position_m_2") - written.number("z_m")).abs() < 1e-3);
    assert_eq!(
        (tapped.text("status"), tapped.text("clock_week")),
        ("fix", written.text("gps_week"))
    );
    assert!(solutions.columns().iter().all(|name| !name.contains("pad")));

    let events = Table::parse(&results.text("tap-all-events.csv"));
    assert_eq!(
        events.with("kind", "acquired").count(),
        results.events().with("event", "acquired").count()
    );
}

#[test]
fn a_tap_on_the_wrong_port_or_field_is_told_the_right_one() {
    let desk = Desk::new();
    desk.run("", &["--tap", "estimator.solution"])
        .assert_status(2)
        .assert_says("--tap estimator.solution: `estimator` has no output `solution`")
        .assert_says("did you mean `solutions`?");
    desk.run("blocks.t = { type = 'tap', inputs.messages = ['source.ticks', 'sync.epochs'] }", &[])
        .assert_status(2)
        .assert_says("takes Tick, but `sync.epochs` carries Epoch");
    desk.run("blocks.t = { type = 'tap', inputs.messages = 'source.ticks', fields = 'end' }", &[])
        .assert_status(2)
        .assert_says("Tick has no field `end`; did you mean `end_s`?");
}
