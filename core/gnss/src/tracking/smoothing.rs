//! Carrier smoothing of a pseudorange (Hatch's filter).

use super::carrier_offset::CodeMinusCarrier;

/// The longest mean. Beyond it the ionosphere parts code from carrier by more than it gains.
const LONGEST_S: f64 = 100.0;
/// A range this many standard deviations from the mean starts a new one.
const STEP_SIGMAS: f64 = 6.0;

/// What smoothing makes of one pseudorange.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Smoothed {
    /// What it adds to the range.
    pub correction_m: f64,
    /// How many such ranges the smoothed one is worth; 0 if there is none.
    pub count: f64,
}

/// The weighted mean of code minus carrier since the phase was locked.
#[derive(Clone, Debug, Default)]
pub struct HatchFilter {
    mean_m: f64,
    /// The instant to which the mean refers, and that of its last point.
    mean_s: f64,
    last_s: f64,
    /// The inverse of the mean's variance.
    weight: f64,
}

impl HatchFilter {
    /// Takes the next point. `slope_mps` is the carrier offset, as it is known by now.
    pub fn push(&mut self, point: &CodeMinusCarrier, slope_mps: f64) -> Smoothed {
        let &CodeMinusCarrier { t_s, value_m, variance_m2, .. } = point;
        let smoothing_m = |it: &Self| it.mean_m + slope_mps * (t_s - it.mean_s) - value_m;
        if !(value_m + variance_m2).is_finite() {
            return Smoothed::default();
        }
        if smoothing_m(self).powi(2) > STEP_SIGMAS.powi(2) * (variance_m2 + self.weight.recip()) {
            self.weight = 0.0;
        }
        let kept = (1.0 - (t_s - std::mem::replace(&mut self.last_s, t_s)) / LONGEST_S).max(0.0);
        self.weight = self.weight * kept + variance_m2.recip();
        let count = variance_m2 * self.weight;
        self.mean_m += (value_m - self.mean_m) / count;
        self.mean_s += (t_s - self.mean_s) / count;
        Smoothed { correction_m: smoothing_m(self), count }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_mean_error_so_far_until_the_code_steps() {
        let (mut smoother, slope_mps) = (HatchFilter::default(), 900.0);
        let expected =
            [(7.0, 0.0, 1.0), (3.0, 2.0, 2.0), (8.0, -2.0, 3.0), (2.0, 3.0, 4.0), (80.0, 0.0, 1.0)];
        for (step, (error_m, smoothing_m, count)) in (0..).zip(expected) {
            let t_s = 0.02 * f64::from(step);
            let point = CodeMinusCarrier::new(t_s, slope_mps * t_s + error_m, 4.0);
            let found = smoother.push(&point, slope_mps);
            assert!(
                (found.correction_m - smoothing_m).abs() < 0.01
                    && (found.count - count).abs() < 0.01,
                "{found:?}"
            );
        }
    }
}
