//! Scores `pvt.csv` as an outsider would, without the program's own scoring.

use std::ops::{Bound, RangeBounds};
use std::path::Path;

use lockloom_formats::text::truth;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{GpsTime, Vec3};

use super::Table;

/// RMS errors of all rows in a window, fix or coast.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    pub horizontal_m: f64,
    pub vertical_m: f64,
    /// NaN if the truth has no velocities.
    pub velocity_mps: f64,
    /// The largest horizontal error of a row that is called a fix.
    pub worst_fix_m: f64,
    /// The share of the rows that are a fix. Rows missing before the first fix count as none.
    pub fix_share: f64,
    /// The fixes' errors in three dimensions: the median, the 95th percentile and the largest.
    pub fix_errors_m: [f64; 3],
    /// The largest standard deviation, in three dimensions, that a fix states.
    pub largest_sigma_m: f64,
    /// How many fixes are off by over 30 m and over six of their sigmas.
    pub wrong_fixes: usize,
    /// How many are off by more than a protection level, or have none.
    pub unprotected_fixes: usize,
}

impl Accuracy {
    /// The truth is interpolated linearly; a single row stands for a fixed place.
    #[track_caller]
    pub fn of(pvt: &Table, truth: &Path, window: impl RangeBounds<f64>) -> Self {
        Self::against(pvt, &truth::read(truth).unwrap(), window)
    }

    /// For an antenna at rest.
    #[track_caller]
    pub fn at(pvt: &Table, place_m: impl Into<Vec3>, window: impl RangeBounds<f64>) -> Self {
        let (position_m, velocity_mps) = (place_m.into(), Some(Vec3::zeros()));
        Self::against(
            pvt,
            &[truth::Point { time: GpsTime::default(), position_m, velocity_mps }],
            window,
        )
    }

    #[track_caller]
    fn against(pvt: &Table, truth: &[truth::Point], window: impl RangeBounds<f64>) -> Self {
        let start = window.start_bound().cloned();
        let rows: Vec<_> = pvt.during(window).collect();
        assert!(!rows.is_empty(), "pvt.csv has no row in the window");
        let (mut squares, mut worst_fix_m, mut largest_sigma_m) = (Vec3::zeros(), 0.0_f64, 0.0_f64);
        let (mut errors_m, mut wrong_fixes, mut unprotected_fixes) = (Vec::new(), 0, 0);
        for row in &rows {
            let vector = |names: [&str; 3]| Vec3::from(names.map(|name| row.number(name)));
            let time = GpsTime::new(row.number("gps_week") as i64, row.number("tow_s"));
            let (position, velocity) = interpolate(truth, time);
            let to_enu = Geodetic::from_ecef(position).enu_from_ecef();
            let miss = to_enu * (vector(["x_m", "y_m", "z_m"]) - position);
            let velocity_miss = vector(["vx_mps", "vy_mps", "vz_mps"]) - velocity;
            squares += Vec3::new(miss.xy().norm(), miss.z, velocity_miss.norm()).map(|x| x * x);
            if row.text("status") == "fix" {
                let sigma_m = vector(["sigma_e_m", "sigma_n_m", "sigma_u_m"]).norm();
                let is_protected =
                    miss.xy().norm() <= row.number("hpl_m") && miss.z.abs() <= row.number("vpl_m");
                errors_m.push(miss.norm());
                wrong_fixes += usize::from(miss.norm() > f64::max(30.0, 6.0 * sigma_m));
                unprotected_fixes += usize::from(!is_protected);
                largest_sigma_m = largest_sigma_m.max(sigma_m);
                worst_fix_m = worst_fix_m.max(miss.xy().norm());
            }
        }
        let missing = match (start, &rows[..]) {
            (Bound::Included(from_s), [first, second, ..]) => {
                ((first.t_s() - from_s) / (second.t_s() - first.t_s())).floor()
            }
            _ => 0.0,
        };
        let count = rows.len() as f64;
        let [horizontal_m, vertical_m, velocity_mps] = (squares / count).map(f64::sqrt).into();
        let fix_share = errors_m.len() as f64 / (count + missing);
        errors_m.sort_by(f64::total_cmp);
        let last = errors_m.len().saturating_sub(1);
        let fix_errors_m =
            [50, 95, 100].map(|percent| errors_m.get(last * percent / 100).copied().unwrap_or(0.0));
        Self {
            horizontal_m,
            vertical_m,
            velocity_mps,
            worst_fix_m,
            fix_share,
            fix_errors_m,
            largest_sigma_m,
            wrong_fixes,
            unprotected_fixes,
        }
    }

    /// Insists that no fix is wrong or beyond its protection levels, and on this share of fixes.
    #[track_caller]
    pub fn assert_honest(&self, least_share: f64) -> &Self {
        assert!(
            self.wrong_fixes + self.unprotected_fixes == 0 && self.fix_share >= least_share,
            "{self:?}"
        );
        self
    }

    /// Insists on these RMS errors, and on 95 % of fixes.
    #[track_caller]
    pub fn assert_within(&self, horizontal_m: f64, vertical_m: f64) -> &Self {
        let good = self.horizontal_m <= horizontal_m && self.vertical_m <= vertical_m;
        assert!(good && self.fix_share >= 0.95, "over {horizontal_m} or {vertical_m} m: {self:?}");
        self
    }
}

fn interpolate(truth: &[truth::Point], time: GpsTime) -> (Vec3, Vec3) {
    let velocity = |point: &truth::Point| point.velocity_mps.unwrap_or(Vec3::repeat(f64::NAN));
    if let [only] = truth {
        return (only.position_m, velocity(only));
    }
    let next = truth.partition_point(|point| point.time <= time).clamp(1, truth.len() - 1);
    let (a, b) = (&truth[next - 1], &truth[next]);
    let share = (time - a.time) / (b.time - a.time);
    (a.position_m.lerp(&b.position_m, share), velocity(a).lerp(&velocity(b), share))
}
