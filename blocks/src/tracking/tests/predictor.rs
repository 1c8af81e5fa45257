use lockloom_gnss::signal::{BEIDOU_B1C, BEIDOU_B1I};

use super::*;
use crate::tracking::predictor::Predictor;

const HEIGHT_M: f64 = 20e6;

/// On the pole, where the Earth's turning changes no range, and rising at 10 m/s.
fn solution(t_s: f64) -> Solution {
    Solution {
        t_s,
        position_m: [0.0, 0.0, 6.4e6],
        velocity_mps: [0.0, 0.0, 10.0],
        clock_bias_m: 100.0,
        position_covariance_m2: [[50.0, 0.0, 0.0], [0.0, 50.0, 0.0], [0.0, 0.0, 9.0]],
        bias_variance_m2: 16.0,
        status: Status::FIX,
        ..Solution::default()
    }
}

/// Of a satellite that stands still overhead.
fn measurement(id: u32, sat: Sat, t_s: f64) -> Measurement {
    let (channel, position_m) = (ChannelId { id }, [0.0, 0.0, 6.4e6 + HEIGHT_M]);
    Measurement { channel, sat, t_s, position_m, range_m: 2.1e7, ..Measurement::default() }
}

/// The predictions for epochs of these measurements.
fn predicted(
    batches: &[&[Measurement]],
    solutions: &[Solution],
    residuals: &[Residual],
) -> Vec<Prediction> {
    let mut block = Harness::<Predictor>::from_toml("").unwrap();
    for batch in batches {
        let epoch = Epoch { t_s: batch[0].t_s, count: batch.len() as u32, ..Epoch::default() };
        block.send("epochs", &[epoch]).send("measurements", batch);
    }
    block.send("solutions", solutions).send("residuals", residuals).work().unwrap();
    block.take("predictions")
}

#[test]
fn a_prediction_holds_the_geometry_the_clock_and_its_own_systems_offset() {
    let offset = Solution { glonass_offset_m: 30.0, offset_variance_m2: 144.0, ..solution(1.0) };
    let batch = [measurement(1, GPS, 1.0), measurement(2, GLONASS, 1.5)];
    let [gps, glonass] = predicted(&[&batch], &[offset], &[])[..] else { panic!("not two") };
    assert_eq!((gps.range_m, gps.rate_mps, gps.range_sigma_m), (HEIGHT_M + 100.0, -10.0, 5.0));
    assert_eq!((glonass.range_m, glonass.range_sigma_m), (HEIGHT_M + 125.0, 13.0));
}

#[test]
fn a_signal_whose_offset_is_unknown_is_not_fit_to_steer() {
    let batch =
        [measurement(1, BEIDOU_B1C.sat(21, 0), 1.0), measurement(2, BEIDOU_B1I.sat(21, 0), 1.0)];
    let mut with_b1c = solution(1.0);
    with_b1c.set_offset(BEIDOU_B1C.clock_group(), 30.0, 144.0);
    let [b1c, b1i] = predicted(&[&batch], &[with_b1c], &[])[..] else { panic!("not two") };
    assert_eq!((b1c.range_m, b1c.range_sigma_m), (HEIGHT_M + 130.0, 13.0));
    assert!(b1i.range_sigma_m >= 1000.0);
}

#[test]
fn without_a_solution_there_is_no_range() {
    let none = Solution { status: Status::NONE, ..solution(1.0) };
    assert!(predicted(&[&[measurement(1, GPS, 1.0)]], &[none], &[])[0].range_m.is_nan());
}

#[test]
fn a_channels_own_states_steer_that_channel_and_no_other() {
    let batch = [measurement(1, GPS, 1.0), measurement(2, Sat::gps(9), 1.0)];
    let own = Residual {
        channel: batch[1].channel,
        t_s: 1.0,
        range_m: 2.0,
        own_states: true.into(),
        ..Residual::default()
    };
    let first = Residual { channel: batch[0].channel, own_states: false.into(), ..own };
    for residuals in [&[first, own][..], &[own, first], &[own]] {
        let predictions = predicted(&[&batch], &[solution(1.0)], residuals);
        let ranges_m: Vec<_> = predictions.iter().map(|it| it.range_m).collect();
        assert_eq!(ranges_m, [HEIGHT_M + 100.0, 2.1e7 - 2.0]);
    }
}

#[test]
fn each_epoch_takes_the_solution_of_its_own_time() {
    let [first, second] = [1.0, 2.0].map(|t_s| [measurement(1, GPS, t_s)]);
    let extra = Solution { clock_bias_m: 900.0, ..solution(0.5) };
    let predictions = predicted(&[&first, &second], &[extra, solution(1.0), solution(2.0)], &[]);
    let ranges_m: Vec<_> = predictions.iter().map(|it| it.range_m).collect();
    assert_eq!(ranges_m, [HEIGHT_M + 100.0; 2]);
}
