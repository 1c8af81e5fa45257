use lockloom_gnss::{Sat, System};
use lockloom_sdk::Harness;
use lockloom_sdk::messages::{
    ChannelId, Decoding, Event, Leave, Measurement, Observable, Obstacle, Residual, Solution,
    Stage, Status, Tick, Tracking, Usability,
};

use super::channel_rows::ChannelRows;
use super::reasons::Reasons;
use super::rows::Rows;
use super::{ChannelRow, Lack, Reason};

/// Moving along x at 10 m/s.
fn solution(t_s: f64, status: Status) -> Solution {
    let (position_m, velocity_mps) = ([10.0 * t_s, 0.0, 0.0], [10.0, 0.0, 0.0]);
    Solution { t_s, status, position_m, velocity_mps, used_gps: 6, ..Solution::default() }
}

/// Two seconds of ticks, with each solution arriving 80 ms late.
fn rows_from(settings: &str, solutions: &[Solution]) -> Vec<Solution> {
    let mut rows = Harness::<Rows>::from_toml(settings).unwrap();
    let mut waiting = solutions;
    for tick in 0..100 {
        let (start_s, end_s) = (0.02 * f64::from(tick), 0.02 * f64::from(tick + 1));
        let due = waiting.partition_point(|solution| solution.t_s <= end_s - 0.08);
        rows.send("solutions", waiting.split_off(..due).unwrap());
        rows.send("ticks", &[Tick { start_s, end_s, last_s: 2.0 }]).work().unwrap();
    }
    rows.send("solutions", waiting).work().unwrap();
    rows.finish().unwrap();
    rows.take("solutions")
}

fn at_rate(rate_hz: f64, status: impl Fn(f64) -> Option<Status>) -> Vec<Solution> {
    let times = (0..(2.0 * rate_hz) as u32).map(|index| 0.013 + f64::from(index) / rate_hz);
    times.filter(|&t_s| t_s < 2.0).filter_map(|t_s| Some(solution(t_s, status(t_s)?))).collect()
}

#[test]
fn rows_lie_on_the_grid_from_the_first_fix_at_any_rate_of_solutions() {
    for rate_hz in [10.0, 50.0, 700.0] {
        let status = |t_s| Some(if t_s < 0.45 { Status::NONE } else { Status::FIX });
        let rows = rows_from("", &at_rate(rate_hz, status));
        let first = if rate_hz == 10.0 { 6 } else { 5 };
        let times: Vec<_> = rows.iter().map(|row| row.t_s).collect();
        assert_eq!(times, (first..20).map(|index| f64::from(index) / 10.0).collect::<Vec<_>>());
        for row in rows {
            assert!(row.status == Status::FIX && (row.position_m[0] - 10.0 * row.t_s).abs() < 1e-9);
        }
    }
}

#[test]
fn rows_coast_with_a_growing_sigma_when_solutions_are_empty_or_stop() {
    for afterwards in [Some(Status::NONE), None] {
        let rows =
            rows_from("", &at_rate(50.0, |t| if t < 1.0 { Some(Status::FIX) } else { afterwards }));
        let late: Vec<_> = rows.iter().filter(|row| row.t_s > 1.15).collect();
        assert_eq!(late.len(), 8);
        assert!(late.iter().all(|row| row.status == Status::COAST && row.used_gps == 0));
        assert!(
            late.is_sorted_by(
                |a, b| a.position_covariance_m2[0][0] < b.position_covariance_m2[0][0]
            )
        );
    }
}

#[test]
fn a_rate_of_zero_and_a_snapshot_keep_solutions_as_they_are() {
    let solutions = at_rate(3.0, |_| Some(Status::FIX));
    assert_eq!(rows_from("rate_hz = 0", &solutions), solutions);

    let mut rows = Harness::<Rows>::from_toml("").unwrap();
    let snapshot = solution(0.004, Status::FIX);
    rows.send("ticks", &[Tick { start_s: 0.0, end_s: 1.0, last_s: 1.0 }]).work().unwrap();
    rows.send("solutions", &[snapshot]).work().unwrap();
    rows.finish().unwrap();
    assert_eq!(rows.take::<Solution>("solutions"), [snapshot]);
}

/// All that the blocks say of one channel at `t_s`. Only the decoder knows its slot.
fn send_channel(block: &mut Harness<ChannelRows>, t_s: f64, usability: Usability) {
    let (channel, sat) = (ChannelId { id: 1 }, Sat::glonass(0, -3));
    let (range_m, rate_mps) = (2e7 + 500.0 * t_s, 500.0);
    let used = (usability == Usability::USABLE).into();
    block
        .send(
            "tracking",
            &[Tracking { channel, sat, end_s: t_s, stage: Stage::VECTOR, ..Default::default() }],
        )
        .send(
            "observables",
            &[Observable { channel, sat, t_s, range_m, rate_mps, ..Default::default() }],
        )
        .send("measurements", &[Measurement { channel, sat, t_s, usability, ..Default::default() }])
        .send("residuals", &[Residual { channel, sat, t_s, used, ..Default::default() }])
        .send(
            "progress",
            &[Decoding { channel, sat: Sat::glonass(22, -3), t_s, ..Default::default() }],
        );
}

#[test]
fn a_channels_row_holds_what_was_true_at_its_instant() {
    let mut block = Harness::<ChannelRows>::from_toml("").unwrap();
    send_channel(&mut block, 0.99, Usability::USABLE);
    send_channel(&mut block, 1.05, Usability::NO_SIGNAL);
    block.send("leaves", &[Leave { channel: ChannelId { id: 1 }, t_s: 1.15, ..Leave::default() }]);
    block.work().unwrap();
    block.send("instants", &[1.0, 1.1, 1.2].map(|t_s| solution(t_s, Status::FIX))).work().unwrap();
    let rows = block.take::<ChannelRow>("rows");
    let seen: Vec<_> =
        rows.iter().map(|row| (row.t_s, row.sat.number, row.used.is_set(), row.lack)).collect();
    assert_eq!(seen, [(1.0, 22, true, Lack::NONE), (1.1, 22, false, Lack::SIGNAL)]);
    assert!((rows[0].pseudorange_m - 20_000_500.0).abs() < 1e-6);
}

fn channels(t_s: f64, lacks: &[Lack]) -> Vec<ChannelRow> {
    let row = |(&lack, id)| {
        let ephemeris_due_s = 10.0 * f64::from(id);
        ChannelRow { t_s, channel: ChannelId { id }, lack, ephemeris_due_s, ..Default::default() }
    };
    lacks.iter().zip(1..).map(row).collect()
}

#[test]
fn every_change_of_the_reason_is_one_event() {
    let [ready, ephemeris] = [Lack::SOLUTION, Lack::EPHEMERIS];
    let story: [(&[Lack], _); 8] = [
        (&[], Obstacle::TOO_FEW),
        (&[ephemeris; 3], Obstacle::TOO_FEW),
        (&[ephemeris; 4], Obstacle::TOO_FEW),
        (&[ready, ephemeris, ephemeris, ephemeris], Obstacle::TOO_FEW),
        (&[ready, ready, ready, Lack::HEALTH], Obstacle::TOO_FEW),
        (&[ready; 4], Obstacle::GEOMETRY),
        (&[ready; 5], Obstacle::RESIDUALS),
        (&[Lack::NONE; 6], Obstacle::NONE),
    ];
    let mut block = Harness::<Reasons>::from_toml("").unwrap();
    for ((lacks, obstacle), second) in story.into_iter().zip(0..) {
        let status = if obstacle == Obstacle::NONE { Status::FIX } else { Status::NONE };
        let instant = Solution { obstacle, ..solution(f64::from(second), status) };
        block.send("instants", &[instant]).send("channels", &channels(instant.t_s, lacks));
    }
    block.work().unwrap();
    let events = block.take::<Event>("events");
    let expected = [
        "no satellite",
        "3 tracked",
        "4 waiting for an eph",
        "1 unhealthy",
        "geometry",
        "residuals",
        "6 GPS",
    ];
    assert_eq!(events.len(), expected.len());
    for (event, words) in events.iter().zip(expected) {
        assert!(event.detail.as_str().contains(words), "{event:?}");
    }
}

#[test]
fn the_fix_is_due_with_the_fourth_ephemeris() {
    let rows = channels(
        0.0,
        &[Lack::SOLUTION, Lack::SOLUTION, Lack::EPHEMERIS, Lack::TIME, Lack::EPHEMERIS],
    );
    assert_eq!(Reason::at(&Solution::default(), &rows).unwrap().fix_due_s(), Some(40.0));
}

#[test]
fn a_satellite_on_two_signals_counts_once_and_by_the_one_that_is_further() {
    let mut rows = channels(1.0, &[[Lack::EPHEMERIS, Lack::SOLUTION]; 3].concat());
    let sats = (21..).flat_map(|prn| Sat::new(System::BEIDOU, prn).on_each_signal());
    rows.iter_mut().zip(sats).for_each(|(row, sat)| row.sat = sat);
    let instant = solution(1.0, Status::NONE);
    let reason = Reason::at(&instant, &rows).unwrap();
    assert_eq!(reason.to_string(), "too few satellites: 3 tracked, and a fix needs 4");
    assert_eq!(reason.fix_due_s(), None);
}
