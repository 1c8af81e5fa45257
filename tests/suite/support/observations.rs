//! Changed copies of RINEX observations.

use std::ops::RangeBounds;

use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{Sat, Vec3};
use tempfile::TempDir;

use super::{Accuracy, Results, bench_text, data, run};

pub const ESBJERG_M: [f64; 3] = [3_582_104.92, 532_590.18, 5_232_755.36];

/// A record is a satellite's name and then fields of 16 columns, whose first 14 hold the value.
const NAME: usize = 3;
const FIELD: usize = 16;
const VALUE: usize = 14;
const RANGE: usize = 0;
const DOPPLER: usize = 2;

/// RINEX 3 observations of an antenna at rest, with their ephemerides.
#[derive(Clone)]
pub struct Observations {
    pub text: String,
    pub navigation: String,
    place_m: Vec3,
}

impl Observations {
    /// An hour of a real station, every 30 s.
    pub fn esbjerg() -> Self {
        let read = |name| std::fs::read_to_string(data(name)).unwrap();
        let (text, navigation) = (read("station-esbjerg/obs.rnx"), read("station-esbjerg/nav.rnx"));
        Self { text, navigation, place_m: ESBJERG_M.into() }
    }

    /// What the receiver writes, every second, for a minute of a scenario with these further keys.
    pub fn simulated(keys: &str) -> Self {
        let results =
            bench_text(&format!("duration_s = 90\nplace = [50, 8, 100]\n{keys}"), "").fixed();
        let place_m = Geodetic::from_degrees(50.0, 8.0, 100.0).to_ecef();
        Self { text: results.text("obs.rnx"), navigation: results.text("nav.rnx"), place_m }
    }

    /// Changes each satellite's record, given the number of its epoch.
    pub fn edit(self, mut change: impl FnMut(usize, &str) -> String) -> Self {
        let mut epochs = 0;
        let lines = self.text.lines().map(|line| {
            epochs += usize::from(line.starts_with('>'));
            let is_record = epochs > 0 && !line.starts_with('>');
            (if is_record { change(epochs - 1, line) } else { line.into() }) + "\n"
        });
        Self { text: lines.collect(), ..self }
    }

    /// Adds to each range what `error_m` gives for its epoch and satellite.
    pub fn lengthen(self, mut error_m: impl FnMut(usize, &str) -> f64) -> Self {
        self.change(RANGE, |epoch, sat, range_m| range_m + error_m(epoch, sat))
    }

    /// Replaces each Doppler, given its satellite.
    pub fn change_dopplers(self, change: impl Fn(&str, f64) -> f64) -> Self {
        self.change(DOPPLER, |_, sat, doppler_hz| change(sat, doppler_hz))
    }

    /// Makes one GPS satellite recede faster by `rate_mps`, in its range and its Doppler.
    pub fn drift(self, sat: &str, rate_mps: f64) -> Self {
        let own = |name: &str| f64::from(name == sat) * rate_mps;
        self.lengthen(|epoch, name| own(name) * epoch as f64)
            .change_dopplers(|name, hz| hz - own(name) / Sat::gps(1).wavelength_m())
    }

    /// The satellites of the first epoch.
    pub fn sats(&self) -> Vec<String> {
        let records = self.text.lines().skip_while(|line| !line.starts_with('>')).skip(1);
        records.take_while(|line| !line.starts_with('>')).map(|line| line[..NAME].into()).collect()
    }

    pub fn run(&self, flags: &[&str]) -> Results {
        let folder = TempDir::new().unwrap();
        let [observations, navigation] =
            ["obs.rnx", "nav.rnx"].map(|name| folder.path().join(name));
        std::fs::write(&observations, &self.text).unwrap();
        std::fs::write(&navigation, &self.navigation).unwrap();
        run(observations, &[&["--nav", navigation.to_str().unwrap()], flags].concat())
    }

    #[track_caller]
    pub fn accuracy(&self, results: &Results, window: impl RangeBounds<f64>) -> Accuracy {
        Accuracy::at(&results.pvt(), self.place_m, window)
    }

    fn change(self, field: usize, mut change: impl FnMut(usize, &str, f64) -> f64) -> Self {
        let columns = NAME + field * FIELD..NAME + field * FIELD + VALUE;
        self.edit(|epoch, line| {
            let mut line = line.to_owned();
            if let Some(value) = line.get(columns.clone()).and_then(|it| it.trim().parse().ok()) {
                let changed = change(epoch, &line[..NAME], value);
                line.replace_range(columns.clone(), &format!("{changed:VALUE$.3}"));
            }
            line
        })
    }
}
