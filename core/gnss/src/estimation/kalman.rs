//! A Kalman filter whose states come and go, updated one scalar measurement at a time.
//!
//! Models here are sparse, so a step is a few operations on rows and columns, and no matrix is
//! multiplied or inverted. Only adding a state allocates.

use nalgebra::SMatrix;

/// A linear combination of states: pairs of an index and a factor.
pub type Combination = [(usize, f64)];

/// A mean and a covariance.
#[derive(Debug, Default)]
pub struct Kalman {
    mean: Vec<f64>,
    /// Square, symmetric and row by row.
    covariance: Vec<f64>,
    scratch: Vec<f64>,
}

impl Kalman {
    /// Takes over the states of `other`, keeping its own memory.
    pub fn copy_from(&mut self, other: &Self) {
        self.mean.clone_from(&other.mean);
        self.covariance.clone_from(&other.covariance);
    }

    /// Appends a state that is independent of the others, and returns its index.
    pub fn push(&mut self, mean: f64, variance: f64) -> usize {
        let size = self.mean.len();
        for row in (1..=size).rev() {
            self.covariance.insert(row * size, 0.0);
        }
        self.covariance.resize((size + 1) * (size + 1) - 1, 0.0);
        self.covariance.push(variance);
        self.mean.push(mean);
        size
    }

    /// Adds a state that is known to be 0; those from `state` on move up by one.
    pub fn insert(&mut self, state: usize) {
        let size = self.mean.len();
        for row in (0..size).rev() {
            self.covariance.insert(row * size + state, 0.0);
        }
        let row = state * (size + 1);
        self.covariance.splice(row..row, std::iter::repeat_n(0.0, size + 1));
        self.mean.insert(state, 0.0);
    }

    /// Drops a state; those after it move down by one.
    pub fn remove(&mut self, state: usize) {
        let size = self.mean.len();
        let mut places = 0..;
        self.covariance.retain(|_| {
            places.next().is_some_and(|place| place / size != state && place % size != state)
        });
        self.mean.remove(state);
    }

    /// The mean of every state.
    pub fn mean(&mut self) -> &mut [f64] {
        &mut self.mean
    }

    /// The mean of a combination.
    pub fn mean_of(&self, combination: &Combination) -> f64 {
        combination.iter().map(|&(state, factor)| factor * self.mean[state]).sum()
    }

    /// The variance of a combination.
    pub fn variance_of(&self, combination: &Combination) -> f64 {
        let size = self.mean.len();
        let along = |&(state, factor): &(usize, f64)| {
            let row = &self.covariance[state * size..][..size];
            factor * combination.iter().map(|&(other, by)| by * row[other]).sum::<f64>()
        };
        combination.iter().map(along).sum()
    }

    /// The covariance of `N` states in a row.
    pub fn block<const N: usize>(&self, first: usize) -> SMatrix<f64, N, N> {
        let size = self.mean.len();
        SMatrix::from_fn(|row, column| self.covariance[(first + row) * size + first + column])
    }

    /// Adds `factor` times the state `source` to the state `target`, as a time step does.
    pub fn couple(&mut self, target: usize, source: usize, factor: f64) {
        let size = self.mean.len();
        self.mean[target] += factor * self.mean[source];
        for row in self.covariance.chunks_exact_mut(size) {
            row[target] += factor * row[source];
        }
        for column in 0..size {
            self.covariance[target * size + column] +=
                factor * self.covariance[source * size + column];
        }
    }

    /// Multiplies a state by `factor` and adds noise of `variance`. A factor of 0 resets it.
    pub fn fade(&mut self, state: usize, factor: f64, variance: f64) {
        let size = self.mean.len();
        self.mean[state] *= factor;
        self.covariance.chunks_exact_mut(size).for_each(|row| row[state] *= factor);
        self.covariance[state * size..][..size].iter_mut().for_each(|entry| *entry *= factor);
        self.covariance[state * size + state] += variance;
    }

    /// Adds process noise to the block that starts at `row` and `column`. The caller adds the
    /// mirrored block too.
    pub fn add_noise<const N: usize>(
        &mut self,
        (row, column): (usize, usize),
        noise: &SMatrix<f64, N, N>,
    ) {
        let size = self.mean.len();
        for down in 0..N {
            let entries = &mut self.covariance[(row + down) * size + column..][..N];
            entries.iter_mut().zip(&noise.row(down)).for_each(|(entry, added)| *entry += added);
        }
    }

    /// Allows for a change of the states by about `step`, of either sign.
    pub fn widen(&mut self, step: &Combination) {
        let size = self.mean.len();
        for &(row, down) in step {
            for &(column, across) in step {
                self.covariance[row * size + column] += down * across;
            }
        }
    }

    /// Takes in that `combination` was measured as `value`, with noise of `variance`:
    /// K = P h / (hᵀ P h + r), x += K (z - hᵀ x), P -= K hᵀ P.
    pub fn update(&mut self, combination: &Combination, value: f64, variance: f64) {
        let size = self.mean.len();
        let innovation = value - self.mean_of(combination);
        let spread = &mut self.scratch;
        spread.clear();
        spread.resize(size, 0.0);
        for &(state, factor) in combination.iter().filter(|term| term.1 != 0.0) {
            add_scaled(spread, &self.covariance[state * size..][..size], factor);
        }
        let own: f64 = combination.iter().map(|&(state, factor)| factor * spread[state]).sum();
        // Splitting the division between both factors keeps the covariance exactly symmetric.
        let scale = (own.max(0.0) + variance).sqrt().recip();
        spread.iter_mut().for_each(|entry| *entry *= scale);
        add_scaled(&mut self.mean, spread, innovation * scale);
        for (row, factor) in self.covariance.chunks_exact_mut(size).zip(&*spread) {
            add_scaled(row, spread, -factor);
        }
    }
}

fn add_scaled(sums: &mut [f64], terms: &[f64], factor: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

/// The weight, from 1 down to 0, that Cauchy's loss gives a residual of `sigmas` standard
/// deviations: 1 / (1 + (sigmas / scale)²).
pub fn cauchy_weight(sigmas: f64, scale: f64) -> f64 {
    1.0 / (1.0 + (sigmas / scale).powi(2))
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix2, Matrix2x3, Matrix3, Vector2, Vector3};
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn sparse_steps_equal_the_matrix_equations() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut filter = Kalman::default();
        let (mut mean, mut covariance) = (Vector3::new(1.0, 2.0, 3.0), Matrix3::identity() * 9.0);
        for value in [1.0, 7.0, 2.0, 3.0] {
            filter.push(value, 9.0);
        }
        filter.insert(2);
        (0..2).for_each(|_| filter.remove(1));
        for _ in 0..50 {
            let dt: f64 = random.random();
            filter.couple(0, 1, dt);
            filter.fade(2, 0.9, 0.5);
            filter.widen(&[(1, 2.0)]);
            let step = Matrix3::new(1.0, dt, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.9);
            let noise = Matrix3::from_diagonal(&Vector3::new(0.0, 4.0, 0.5));
            (mean, covariance) = (step * mean, step * covariance * step.transpose() + noise);

            let slopes = Matrix2x3::from_fn(|_, _| random.random::<f64>());
            let values = Vector2::from_fn(|_, _| random.random::<f64>());
            for (row, value) in slopes.row_iter().zip(&values) {
                filter.update(&[(0, row[0]), (1, row[1]), (2, row[2])], *value, 1.0);
            }
            let spread = slopes * covariance * slopes.transpose() + Matrix2::identity();
            let gain = covariance * slopes.transpose() * spread.try_inverse().unwrap();
            mean += gain * (values - slopes * mean);
            covariance -= gain * spread * gain.transpose();
        }
        assert!((Vector3::from_row_slice(filter.mean()) - mean).norm() < 1e-9);
        assert!((filter.block::<3>(0) - covariance).norm() < 1e-9);
        let difference = covariance.m11 + covariance.m33 - 2.0 * covariance.m13;
        assert!((filter.variance_of(&[(0, 1.0), (2, -1.0)]) - difference).abs() < 1e-9);
    }
}
