use lockloom_blocks::sinks::ChannelRow;
use lockloom_formats::text::truth::Point;
use lockloom_gnss::{GpsTime, Sat, Vec3};
use lockloom_sdk::messages::{Solution, Stage, Status};
use lockloom_sdk::num_complex::Complex32;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use super::History;
use crate::run::Summary;
use crate::score::{Deviation, Truth};

const PLACE_M: [f64; 3] = [6_378_137.0, 0.0, 0.0];

/// An hour of 32 satellites, more than a real sky holds, with no fix from 2000 to 2001 s.
fn noisy_hour() -> (Summary, History) {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut noise = || random.random_range(-1.0..1.0);
    let velocity_mps = Some(Vec3::zeros());
    let truth = Truth::new(vec![Point {
        time: GpsTime::default(),
        position_m: PLACE_M.into(),
        velocity_mps,
    }]);
    let (mut summary, mut history) = (Summary::default(), History::default());
    for t_s in (0..36_000).map(|index| f64::from(index) / 10.0) {
        let (status, stage, used_gps) = match (2000.0..2001.0).contains(&t_s) {
            true => (Status::COAST, Stage::COAST, 0),
            false => (Status::FIX, Stage::VECTOR, 32),
        };
        let (position_m, velocity_mps) = (PLACE_M.map(|x| x + noise()), [0.0; 3].map(|_| noise()));
        let row =
            Solution { t_s, status, used_gps, position_m, velocity_mps, ..Default::default() };
        let channels: [_; 32] = std::array::from_fn(|index| ChannelRow {
            t_s,
            sat: Sat::gps(index as u8 + 1),
            stage,
            cn0_dbhz: 40.0 + noise(),
            prompt: Complex32::new(noise() as f32, noise() as f32),
            code_error_chips: noise(),
            frequency_error_hz: noise(),
            phase_error_cycles: noise(),
            used: (used_gps > 0).into(),
            ..ChannelRow::default()
        });
        let deviation = Deviation::of(&row, &truth);
        summary.track.add(&row, deviation.as_ref());
        history.add(&row, &channels, deviation.as_ref());
    }
    (summary, history)
}

#[test]
fn an_hour_fits_in_15_mb_and_shows_a_second_without_a_fix() {
    let folder = tempfile::TempDir::new().unwrap();
    let (path, (summary, history)) = (folder.path().join("report.html"), noisy_hour());
    super::write(&path, &summary, &history, &Default::default(), &Default::default()).unwrap();
    let html = std::fs::read_to_string(path).unwrap();
    assert!(html.len() < 15_000_000, "{} bytes", html.len());

    let plot = |title: &str| -> Value {
        let before = html.split_once(&format!(". {title}.</b>")).unwrap().0;
        let script = before.rsplit_once("application/json\">").unwrap().1;
        serde_json::from_str(script.split_once("</script>").unwrap().0).unwrap()
    };
    let is_then = |t_s: &Value| (2000.0..2001.0).contains(&t_s.as_f64().unwrap());
    let geometry = plot("Geometry");
    assert!(is_then(&geometry["layout"]["shapes"][0]["x1"]));
    let [times, used] = ["x", "y"].map(|axis| geometry["data"][0][axis].as_array().unwrap());
    assert!(times.iter().zip(used).any(|(t_s, used)| is_then(t_s) && used == 0.0));
    let coasting = &plot("Channel state")["data"][1];
    assert!(coasting["name"] == "coast" && is_then(&coasting["x"][1]));
}
