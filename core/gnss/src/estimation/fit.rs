//! Linear weighted least squares, with the exclusion of equations that contradict the rest.

use nalgebra::{SMatrix, SVector};

/// The most that the normal matrix's condition number, as its diagonal shows it, may be. Rounding
/// can make a singular matrix look barely positive.
const WORST_CONDITIONING: f64 = 1e13;
/// An equation with more leverage than this decides its own fit, so that no other checks it.
const UNCHECKED_LEVERAGE: f64 = 1.0 - 1e-7;

/// One equation: `value` is `slope` times the unknowns, plus noise.
#[derive(Clone, Copy, Debug)]
pub struct Equation<const N: usize> {
    /// How the value depends on each unknown.
    pub slope: SVector<f64, N>,
    /// What was observed.
    pub value: f64,
    /// The inverse of the noise's variance; 0 leaves the equation out.
    pub weight: f64,
}

impl<const N: usize> Equation<N> {
    /// The same equation in `M` unknowns: the last ones are dropped, or more are added that play no
    /// part.
    pub fn resized<const M: usize>(self) -> Equation<M> {
        Equation { slope: self.slope.fixed_resize(0.0), value: self.value, weight: self.weight }
    }

    /// Says that one unknown is 0, to within this variance.
    pub fn prior(unknown: usize, variance: f64) -> Self {
        let slope = SVector::from_fn(|row, _| f64::from(row == unknown));
        Self { slope, value: 0.0, weight: variance.recip() }
    }
}

/// The position dilution of precision of ranges whose first three unknowns are the position:
/// √(D₁₁ + D₂₂ + D₃₃), where D = (HᵀH)⁻¹. Their weights play no part.
pub fn position_dop<const N: usize>(ranges: impl IntoIterator<Item = Equation<N>>) -> Option<f64> {
    let fit = Fit::new(ranges.into_iter().map(|range| Equation { weight: 1.0, ..range }))?;
    Some(fit.covariance.fixed_view::<3, 3>(0, 0).trace().sqrt())
}

/// The solution of a set of [`Equation`]s.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Fit<const N: usize> {
    /// The unknowns. One that appears in no equation is 0, with variance 0.
    pub unknowns: SVector<f64, N>,
    /// Their covariance.
    pub covariance: SMatrix<f64, N, N>,
    /// How many more equations than unknowns went in.
    pub redundancy: usize,
}

impl<const N: usize> Fit<N> {
    /// Solves the equations, x = (HᵀWH)⁻¹ HᵀW z, if they determine the unknowns.
    pub fn new(equations: impl IntoIterator<Item = Equation<N>>) -> Option<Self> {
        let mut normal = SMatrix::<f64, N, N>::zeros();
        let mut right = SVector::<f64, N>::zeros();
        let mut count = 0_usize;
        for equation in equations.into_iter().filter(|equation| equation.weight > 0.0) {
            let weighted = equation.slope * equation.weight;
            normal += weighted * equation.slope.transpose();
            right += weighted * equation.value;
            count += 1;
        }
        let absent = normal.diagonal().map(|sum| f64::from(sum == 0.0));
        let redundancy = count.checked_sub(N - absent.sum() as usize).filter(|_| count > 0)?;
        let pins = SMatrix::from_diagonal(&absent);
        let covariance = (normal + pins).cholesky()?.inverse() - pins;
        let unknowns = covariance * right;
        let conditioning = covariance.diagonal().dot(&normal.diagonal());
        (conditioning < WORST_CONDITIONING && unknowns.sum().is_finite()).then_some(Self {
            unknowns,
            covariance,
            redundancy,
        })
    }

    /// The same solution in `M` unknowns, as [`Equation::resized`] has them.
    pub fn resized<const M: usize>(self) -> Fit<M> {
        let (unknowns, covariance) =
            (self.unknowns.fixed_resize(0.0), self.covariance.fixed_resize(0.0));
        Fit { unknowns, covariance, redundancy: self.redundancy }
    }

    /// Solves, and sets the weight of the worst equation to 0 until none is more than
    /// `threshold` standard deviations off. Also says whether that was reached: it stops while
    /// one equation is spare, as nothing would check the rest after that.
    pub fn excluding(equations: &mut [Equation<N>], threshold: f64) -> Option<(Self, bool)> {
        loop {
            let fit = Self::new(equations.iter().copied())?;
            let misfits = equations.iter().map(|equation| fit.misfit(equation)).enumerate();
            let (worst, misfit) = misfits.max_by(|a, b| a.1.total_cmp(&b.1))?;
            if misfit <= threshold || fit.redundancy <= 1 {
                return Some((fit, misfit <= threshold || fit.redundancy == 0));
            }
            equations[worst].weight = 0.0;
        }
    }

    /// An equation's normalised residual (Baarda's w-test), |r| √(w / (1 - leverage)); 0 if no other
    /// equation checks it.
    pub(super) fn misfit(&self, equation: &Equation<N>) -> f64 {
        let leverage = equation.weight * equation.slope.dot(&(self.covariance * equation.slope));
        if leverage > UNCHECKED_LEVERAGE {
            return 0.0;
        }
        let residual = equation.value - equation.slope.dot(&self.unknowns);
        residual.abs() * (equation.weight / (1.0 - leverage)).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector3;

    use super::*;

    /// Points on the line 2 + 3x, with a third unknown that plays no part.
    fn line(count: usize) -> Vec<Equation<3>> {
        let point = |x: f64| Equation {
            slope: Vector3::new(1.0, x, 0.0),
            value: 2.0 + 3.0 * x,
            weight: 4.0,
        };
        (0..count).map(|x| point(x as f64)).collect()
    }

    #[test]
    fn a_line_has_the_textbook_variance() {
        let fit = Fit::new(line(5)).unwrap();
        assert!((fit.unknowns - Vector3::new(2.0, 3.0, 0.0)).norm() < 1e-12);
        assert!((fit.covariance.m22 - 0.25 / 10.0).abs() < 1e-12);
        assert_eq!((fit.covariance.m33, fit.redundancy), (0.0, 3));
    }

    #[test]
    fn any_one_outlier_is_found() {
        for wrong in 0..5 {
            let mut equations = line(5);
            equations[wrong].value += 10.0;
            let (fit, consistent) = Fit::excluding(&mut equations, 4.0).unwrap();
            assert!(consistent && equations[wrong].weight == 0.0 && fit.redundancy == 2);
        }
    }

    #[test]
    fn one_spare_equation_shows_a_fault_but_cannot_place_it() {
        let mut equations = line(3);
        equations[0].value += 10.0;
        assert!(!Fit::excluding(&mut equations, 4.0).unwrap().1);
    }

    #[test]
    fn repeating_an_equation_determines_nothing() {
        assert!(Fit::new([line(4)[3]; 4]).is_none());
        assert!(Fit::new(line(0)).is_none());
    }
}
