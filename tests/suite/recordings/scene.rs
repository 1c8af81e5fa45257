//! A moment of simulated sky, to be saved in any layout.

use std::fs;
use std::path::{Path, PathBuf};

use lockloom_formats::recording::{Flags, Format, Packer, Reader, Recording};
use lockloom_formats::text::truth;
use lockloom_gnss::Vec3;
use serde_json::Value;
use tempfile::TempDir;

use super::{call, json, list, number};
use crate::support::{Results, run};

pub const START: &str = "2023-03-12T19:30:39Z";

/// Six GPS satellites over an antenna at rest.
pub struct Scene {
    folder: TempDir,
    /// With an RMS of 1.
    pub values: Vec<f32>,
}

impl Scene {
    pub fn complex(rate_hz: f64, duration_s: f64) -> Self {
        Self::new(duration_s, &format!("format = 'cf32_le'\nrate_hz = {rate_hz:?}"))
    }

    pub fn real(rate_hz: f64, if_hz: f64, duration_s: f64) -> Self {
        Self::new(
            duration_s,
            &format!("format = 'rf32_le'\nrate_hz = {rate_hz:?}\nif_hz = {if_hz:?}"),
        )
    }

    /// `front_end` is the rest of that table, and any tables after it.
    pub fn new(duration_s: f64, front_end: &str) -> Self {
        let folder = TempDir::with_prefix("scène 1 ").unwrap();
        let scenario = folder.path().join("sky.toml");
        let text = format!(
            "start = '{START}'\nduration_s = {duration_s}\ncn0_dbhz = 49\nhorizon_loss_db = 2\n\
             [satellites]\ngps = 6\nglonass = 0\nmask_deg = 15\n\
             [front_end]\ncenters_hz = [1575.42e6]\n{front_end}"
        );
        fs::write(&scenario, text).unwrap();
        let mut simulate = crate::support::lockloom();
        simulate.arg("simulate").arg(scenario).arg("-o").arg(folder.path()).assert().success();
        let recording = Recording::open(&folder.path().join("recording.sdrx"), &Flags::default());
        let mut reader = Reader::open(&recording.unwrap().streams, 0.0, None).unwrap();
        reader.advance(duration_s).unwrap();
        let values = reader.values(0);
        let rms = (values.iter().map(|x| x * x).sum::<f32>() / values.len() as f32).sqrt();
        Self { folder, values: values.into_iter().map(|value| value / rms).collect() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// The samples in a format, at a level that suits it.
    pub fn bytes(&self, format: &str) -> Vec<u8> {
        let full_scale = format.parse::<Format>().unwrap().full_scale() as f32;
        pack(
            &self.values,
            format,
            (full_scale / 3.0).clamp(2.0, 20.0) * (full_scale / 128.0).clamp(1.0, 30.0),
        )
    }

    pub fn save(&self, format: &str) -> PathBuf {
        self.write("samples", self.bytes(format))
    }

    /// Runs with assistance, and insists on a fix near the truth from all six satellites.
    #[track_caller]
    pub fn assert_fix(&self, input: &Path, flags: &str) -> Results {
        let nav = self.path("nav.rnx");
        let mut all =
            vec!["--nav", nav.to_str().unwrap(), "--time", START, "--near", "32.7,-85.4,0"];
        all.extend(flags.split_whitespace());
        let results = run(input, &all).fixed();
        let pvt = results.pvt();
        let row = pvt.rows().next_back().unwrap();
        let position_m = Vec3::new(row.number("x_m"), row.number("y_m"), row.number("z_m"));
        let error_m =
            (position_m - truth::read(&self.path("truth.csv")).unwrap()[0].position_m).norm();
        assert!(error_m < 150.0 && row.number("used_gps") == 6.0, "{flags}: {error_m} m off");
        results
    }

    /// Insists that `input` shows the same six satellites as the simulator's own recording.
    #[track_caller]
    pub fn assert_same_sky(&self, inputs: &[(PathBuf, &str)]) {
        let expected = satellites(&self.path("recording.sdrx"), "");
        assert_eq!(expected.len(), 6);
        for (input, flags) in inputs {
            let found = satellites(input, flags);
            assert_eq!(found.len(), 6, "{flags}: {}", call("acquire", input, flags).stderr);
            for (found, expected) in found.iter().zip(&expected) {
                let error = |key| (number(&found[key]) - number(&expected[key])).abs();
                let is_same = found["sat"] == expected["sat"]
                    && error("doppler_hz") < 60.0
                    && error("code_delay_s") < 2e-7
                    && error("cn0_dbhz") < 3.5;
                assert!(is_same, "{flags}: {found} is not {expected}");
            }
        }
    }
}

/// A search that is as short as these strong signals allow.
pub const QUICK: &str = "--span 6k --set search.coherent_ms=1 --set search.noncoherent_blocks=4";

fn satellites(input: &Path, flags: &str) -> Vec<Value> {
    list(&json("acquire", input, &format!("{flags} {QUICK}"))["satellites"]).to_vec()
}

pub fn pack(values: &[f32], format: &str, rms: f32) -> Vec<u8> {
    let (scaled, mut bytes): (Vec<_>, _) = (values.iter().map(|x| x * rms).collect(), Vec::new());
    Packer::new(&format.parse().unwrap()).pack(&scaled, &mut bytes);
    bytes
}

/// Each pair of I and Q, changed.
pub fn map_pairs(values: &[f32], change: impl Fn([f32; 2]) -> [f32; 2]) -> Vec<f32> {
    values.as_chunks().0.iter().flat_map(|&pair| change(pair)).collect()
}
