//! How position, velocity and acceleration along one axis move on in a time step.

use nalgebra::Matrix3;

use crate::Vec3;

/// Singer's closed form cancels badly in short steps, so a long step is built from ones that are at
/// most the acceleration's time constant over this.
const STEPS_PER_TIME_CONSTANT: f64 = 100.0;

/// One time step of position, velocity and acceleration.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// Takes the three from the start of the step to its end.
    pub transition: Matrix3<f64>,
    /// The covariance that they gain from driving noise of unit spectral density.
    pub noise: Matrix3<f64>,
}

impl Step {
    /// With white noise for acceleration: position and velocity move by [1 T; 0 1] and gain
    /// [T³/3 T²/2; T²/2 T]; thesis (5.16) and (5.19).
    pub fn white_acceleration(dt_s: f64) -> Self {
        let (square, cube) = (dt_s * dt_s / 2.0, dt_s.powi(3) / 3.0);
        Self {
            transition: [[1.0, 0.0, 0.0], [dt_s, 1.0, 0.0], [0.0; 3]].into(),
            noise: [[cube, square, 0.0], [square, dt_s, 0.0], [0.0; 3]].into(),
        }
    }

    /// With white noise for jerk, and an acceleration that dies away in `lasts_s` (Singer's
    /// model), as a vehicle's does.
    pub fn white_jerk(dt_s: f64, lasts_s: f64) -> Self {
        let halvings =
            (STEPS_PER_TIME_CONSTANT * dt_s / lasts_s).log2().ceil().clamp(0.0, 64.0) as i32;
        let short = Self::short_white_jerk(dt_s / 2_f64.powi(halvings), lasts_s);
        (0..halvings).fold(short, |Self { transition, noise }, _| Self {
            transition: transition * transition,
            noise: transition * noise * transition.transpose() + noise,
        })
    }

    fn short_white_jerk(dt_s: f64, lasts_s: f64) -> Self {
        let share = dt_s / lasts_s;
        let gained =
            [dt_s * dt_s / 2.0 * (1.0 - share / 3.0), dt_s * (1.0 - share / 2.0), (-share).exp()];
        let reach = [dt_s * dt_s / 2.0, dt_s, 1.0];
        Self {
            transition: [[1.0, 0.0, 0.0], [dt_s, 1.0, 0.0], gained].into(),
            noise: Matrix3::from_fn(|i, j| reach[i] * reach[j] * dt_s / (5 - i - j) as f64),
        }
    }
}

/// A covariance in Earth-fixed axes that is `horizontal` across the ground at `position_m` and
/// `vertical` along the plumb line.
pub fn level_covariance(position_m: Vec3, horizontal: f64, vertical: f64) -> Matrix3<f64> {
    let up = position_m.try_normalize(1.0).unwrap_or_default();
    Matrix3::identity() * horizontal + up * up.transpose() * (vertical - horizontal)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_step_matches_singers_closed_form() {
        let (dt_s, lasts_s) = (30.0_f64, 10.0);
        let Step { transition, noise } = Step::white_jerk(dt_s, lasts_s);
        let left = (-dt_s / lasts_s).exp();
        let velocity = lasts_s.powi(3) / 2.0 * (4.0 * left - 3.0 - left * left + 6.0);
        assert!((transition.m23 / (lasts_s * (1.0 - left)) - 1.0).abs() < 1e-4);
        assert!((noise.m33 / (lasts_s / 2.0 * (1.0 - left * left)) - 1.0).abs() < 0.01);
        assert!((noise.m22 / velocity - 1.0).abs() < 0.01);
    }

    #[test]
    fn no_time_changes_nothing() {
        let step = Step::white_jerk(0.0, 10.0);
        assert_eq!((step.transition, step.noise), (Matrix3::identity(), Matrix3::zeros()));
    }
}
