//! What a run is held to from one change to the next.

use std::fmt::Write;

use super::{Results, Row};

/// The figures at a snapshot's end are taken over so much of the run's end.
const SETTLED_S: f64 = 5.0;

/// How finely a snapshot is rounded, so that it holds on every processor.
#[derive(Clone, Copy)]
pub enum Rounding {
    /// To about a metre, for runs on samples: FFTs and SIMD kernels round differently.
    Metre,
    /// To about a centimetre, for runs on correlator values or observations.
    Centimetre,
}

impl Results {
    /// A row of `pvt.csv` for every `every_s`, and then figures that show how the loops and the
    /// estimator behave, where positions alone would be the same for many pipelines.
    pub fn snapshot(&self, every_s: f64, rounding: Rounding) -> String {
        let (height_digits, figure_digits) = match rounding {
            Rounding::Metre => (0, 1),
            Rounding::Centimetre => (2, 2),
        };
        let angle_digits = height_digits + 5;
        let (pvt, channels) = (self.pvt(), self.channels());
        let mut text = String::from("t_s status gps glonass lat_deg lon_deg height_m\n");
        for row in pvt.rows().filter(|row| (row.t_s() / every_s).fract() == 0.0) {
            let [t_s, status, gps, glonass] =
                ["t_s", "status", "used_gps", "used_glonass"].map(|name| row.text(name));
            let [lat, lon, height] =
                ["lat_deg", "lon_deg", "height_m"].map(|name| row.number(name));
            let place =
                format!("{lat:.angle_digits$} {lon:.angle_digits$} {height:.height_digits$}");
            writeln!(text, "{t_s} {status} {gps} {glonass} {place}").unwrap();
        }

        let from_s = pvt.rows().next_back().unwrap().t_s() - SETTLED_S;
        let column = |rows: &[Row], name| rows.iter().map(|row| row.number(name)).collect();
        let [rows, channels] = [&pvt, &channels].map(|it| it.during(from_s..).collect::<Vec<_>>());
        let mut figure = |name: String, values: Vec<f64>| {
            let squares: Vec<_> =
                values.iter().filter(|it| !it.is_nan()).map(|it| it * it).collect();
            let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
            writeln!(text, "rms {name} {rms:.figure_digits$e}").unwrap();
        };
        figure("sigma_u_m".into(), column(&rows, "sigma_u_m"));
        for name in ["height_m", "vx_mps", "clock_drift_mps"] {
            let values: Vec<f64> = column(&rows, name);
            let bends = values.windows(3).map(|it| it[0] - 2.0 * it[1] + it[2]);
            figure(format!("second difference of {name}"), bends.collect());
        }
        // On samples, the code error's RMS changes with the rounding of the search's FFT.
        let code = matches!(rounding, Rounding::Centimetre).then_some("code_error_chips");
        for name in
            ["residual_m", "frequency_error_hz", "phase_error_cycles"].into_iter().chain(code)
        {
            figure(name.into(), column(&channels, name));
        }
        text
    }
}
