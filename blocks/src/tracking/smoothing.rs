//! Carrier smoothing of a pseudorange (Hatch's filter).

/// The longest mean. Beyond it the ionosphere parts code from carrier by more than it gains.
const LONGEST_S: f64 = 100.0;
/// A range this many standard deviations from the mean starts a new one.
const STEP_SIGMAS: f64 = 6.0;

/// The weighted mean of code minus carrier since the phase was locked.
#[derive(Default)]
pub struct Smoother {
    mean_m: f64,
    /// The inverse of the mean's variance.
    weight: f64,
}

impl Smoother {
    /// Takes an integration of `interval_s`. Returns what smoothing adds to its range, and how many
    /// such ranges the smoothed one is worth.
    pub fn push(
        &mut self,
        code_minus_carrier_m: f64,
        variance_m2: f64,
        interval_s: f64,
    ) -> (f64, f64) {
        let step_m = code_minus_carrier_m - self.mean_m;
        if !(step_m + variance_m2).is_finite() {
            return (0.0, 0.0);
        }
        if step_m.powi(2) > STEP_SIGMAS.powi(2) * (variance_m2 + self.weight.recip()) {
            self.weight = 0.0;
        }
        self.weight = self.weight * (1.0 - interval_s / LONGEST_S) + variance_m2.recip();
        self.mean_m += step_m / (variance_m2 * self.weight);
        (self.mean_m - code_minus_carrier_m, variance_m2 * self.weight)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_mean_so_far_until_the_code_steps() {
        let mut smoother = Smoother::default();
        let pushed = [7.0, 3.0, 8.0, 2.0].map(|value_m| smoother.push(value_m, 4.0, 0.0));
        assert_eq!(pushed, [(0.0, 1.0), (2.0, 2.0), (-2.0, 3.0), (3.0, 4.0)]);
        assert_eq!(smoother.push(80.0, 4.0, 0.0), (0.0, 1.0));
    }
}
