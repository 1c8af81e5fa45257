//! Means and shares over seeds, with their 95 % confidence intervals.

/// The normal distribution's 97.5th percentile.
const Z: f64 = 1.959_964;

/// A mean over some runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mean {
    pub count: usize,
    pub value: f64,
    /// Student's interval, cut to what is possible; none for a single run.
    pub interval: Option<[f64; 2]>,
}

impl Mean {
    /// Of values that lie between `least` and `most`.
    pub fn of(values: impl Iterator<Item = f64>, [least, most]: [f64; 2]) -> Option<Self> {
        let values: Vec<f64> = values.collect();
        let count = values.len();
        let value = values.iter().sum::<f64>() / count as f64;
        let squares: f64 = values.iter().map(|one| (one - value).powi(2)).sum();
        let margin = (count > 1)
            .then(|| student(count - 1) * (squares / (count * (count - 1)) as f64).sqrt());
        let interval =
            margin.map(|margin| [(value - margin).max(least), (value + margin).min(most)]);
        (count > 0).then_some(Self { count, value, interval })
    }

    /// Half the width of the interval.
    pub fn margin(self) -> Option<f64> {
        self.interval.map(|[low, high]| (high - low) / 2.0)
    }
}

/// The 97.5th percentile of Student's distribution: tabulated, then by its expansion in 1/n.
fn student(degrees: usize) -> f64 {
    let n = degrees as f64;
    let expansion = Z + 2.372_27 / n + 2.822_5 / (n * n) + 2.555_8 / (n * n * n);
    [12.706, 4.303, 3.182, 2.776].get(degrees - 1).copied().unwrap_or(expansion)
}

/// Wilson's interval for a share, which is sound at 0 and 1 too.
pub fn share_interval(hits: usize, count: usize) -> [f64; 2] {
    let (hits, count) = (hits as f64, count as f64);
    let margin = Z * (hits * (count - hits) / count + Z * Z / 4.0).sqrt();
    [-margin, margin]
        .map(|margin| ((hits + Z * Z / 2.0 + margin) / (count + Z * Z)).clamp(0.0, 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_the_tables() {
        for (degrees, tabulated) in [(5, 2.571), (10, 2.228), (19, 2.093), (100, 1.984)] {
            assert!((student(degrees) - tabulated).abs() < 4e-3);
        }
        let mean = Mean::of([1.0, 2.0, 3.0].into_iter(), [-9.0, 9.0]).unwrap();
        assert!(mean.value == 2.0 && (mean.margin().unwrap() - 2.484).abs() < 1e-3);
        assert_eq!(Mean::of([].into_iter(), [0.0, 1.0]), None);
        assert_eq!(
            Mean::of([0.25, 1.0].into_iter(), [0.0, 1.0]).unwrap().interval,
            Some([0.0, 1.0])
        );
        let ([low, high], [all_low, all_high]) = (share_interval(5, 10), share_interval(20, 20));
        assert!((low - 0.2366).abs() < 1e-4 && (high - 0.7634).abs() < 1e-4);
        assert!((all_low - 0.8389).abs() < 1e-4 && all_high > 0.9999);
    }
}
