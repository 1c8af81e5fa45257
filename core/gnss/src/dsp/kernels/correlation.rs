//! Correlating blocks of samples with a code at every delay, from their spectra.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use num_complex::Complex32;
use rustfft::{Fft, FftDirection, FftPlanner};

use super::Kernels;
#[cfg(target_arch = "x86_64")]
use super::transform::{Plan, Step, Tiles, with_avx2, with_avx512};

/// The most lanes of any vector.
const MOST_LANES: usize = 16;

/// A transform, planned once.
pub(in crate::dsp) fn fft(length: usize, direction: FftDirection) -> Arc<dyn Fft<f32>> {
    static PLANNER: LazyLock<Mutex<FftPlanner<f32>>> = LazyLock::new(|| FftPlanner::new().into());
    PLANNER.lock().unwrap_or_else(PoisonError::into_inner).plan_fft(length, direction)
}

/// A block's spectrum.
///
/// It is cut into rows, each with its real parts and then its imaginary ones. Both run on into the next
/// row, so that a vector can begin anywhere, and so that rows do not share their places in the cache.
pub(in crate::dsp) struct Spectrum {
    row_bits: u32,
    values: Vec<f32>,
}

impl Spectrum {
    /// Those of blocks of `length` samples each.
    pub fn of_each(mut blocks: Vec<Complex32>, length: usize) -> Vec<Self> {
        fft(length, FftDirection::Forward).process(&mut blocks);
        let spectrum = |lines: &[Complex32]| {
            let width = length / MOST_LANES;
            let mut values = Vec::with_capacity(2 * MOST_LANES * (width + MOST_LANES));
            for (row, own) in lines.chunks(width).enumerate() {
                let row = [own, &lines[(row + 1) * width % length..][..MOST_LANES]];
                row.iter().for_each(|lines| values.extend(lines.iter().map(|line| line.re)));
                row.iter().for_each(|lines| values.extend(lines.iter().map(|line| line.im)));
            }
            Self { row_bits: width.ilog2(), values }
        };
        blocks.chunks(length).map(spectrum).collect()
    }

    /// The real and the imaginary parts of up to 16 lines from `first`, which may be beyond the last.
    #[inline(always)]
    pub(super) fn lines<const COUNT: usize>(&self, first: usize) -> [&[f32]; 2] {
        let (width, row) = (1 << self.row_bits, (first >> self.row_bits) % MOST_LANES);
        let at = 2 * row * (width + MOST_LANES) + first % width;
        let both = &self.values[at..at + width + MOST_LANES + COUNT];
        [&both[..COUNT], &both[both.len() - COUNT..]]
    }
}

/// Correlates with one code.
pub(in crate::dsp) struct Correlation {
    length: usize,
    way: Way,
}

enum Way {
    /// With AVX2 or AVX-512, whichever the plan's lanes are for.
    #[cfg(target_arch = "x86_64")]
    Fused { plan: Arc<Plan>, code: Tiles, scratch: Tiles },
    /// With RustFFT.
    Stepwise { inverse: Arc<dyn Fft<f32>>, code: Vec<Complex32>, room: [Vec<Complex32>; 3] },
}

impl Correlation {
    /// For the code that has this spectrum, whose length is a power of two, and at least 256.
    pub fn new(code: &[Complex32], kernels: Kernels) -> Self {
        let length = code.len();
        let way = match kernels.transform_lanes {
            #[cfg(target_arch = "x86_64")]
            Some(lanes) => {
                let plan = plan(lanes.into(), length);
                Way::Fused { code: plan.code(code), scratch: plan.scratch(), plan }
            }
            _ => {
                let inverse = fft(length, FftDirection::Inverse);
                let room = [length, length, inverse.get_outofplace_scratch_len()];
                let room = room.map(|length| vec![Complex32::ZERO; length]);
                Way::Stepwise { inverse, code: code.into(), room }
            }
        };
        Self { length, way }
    }

    /// Takes `lines` of Doppler off the block, each of which shifts its spectrum by one. Adds its power at
    /// every delay from `delay` on, and round to the start, to `powers`.
    pub fn add_powers(&mut self, block: &Spectrum, lines: i64, delay: i64, powers: &mut [f32]) {
        let length = self.length;
        let [shift, delay] = [lines, delay].map(|it| it.rem_euclid(length as i64) as usize);
        match &mut self.way {
            #[cfg(target_arch = "x86_64")]
            Way::Fused { plan, code, scratch } => {
                let step = Step { plan, block, shift, code, scratch, delay, powers };
                // SAFETY: `Kernels::select` found the instructions for so many lanes.
                unsafe {
                    match step.plan.lanes {
                        MOST_LANES => with_avx512(step),
                        _ => with_avx2(step),
                    }
                }
            }
            Way::Stepwise { inverse, code, room: [product, sums, scratch] } => {
                let products = product.as_chunks_mut::<MOST_LANES>().0.iter_mut();
                for (index, (product, code)) in
                    products.zip(code.as_chunks::<MOST_LANES>().0).enumerate()
                {
                    let [re, im] = block.lines::<MOST_LANES>(MOST_LANES * index + shift);
                    for n in 0..MOST_LANES {
                        product[n] = Complex32::new(re[n], im[n]) * code[n].conj();
                    }
                }
                inverse.process_outofplace_with_scratch(product, sums, scratch);
                for (from, to) in [(delay..length, 0), (0..delay, length - delay)] {
                    let pairs = powers[to..].iter_mut().zip(&sums[from]);
                    pairs.for_each(|(power, sum)| *power += sum.norm_sqr());
                }
            }
        }
    }
}

/// The tables of a fused transform, made once.
#[cfg(target_arch = "x86_64")]
fn plan(lanes: usize, length: usize) -> Arc<Plan> {
    static PLANS: Mutex<Vec<Arc<Plan>>> = Mutex::new(Vec::new());
    let mut plans = PLANS.lock().unwrap_or_else(PoisonError::into_inner);
    let known = plans.iter().position(|plan| (plan.lanes, plan.length) == (lanes, length));
    let index = known.unwrap_or_else(|| {
        plans.push(Arc::new(Plan::new(lanes, length)));
        plans.len() - 1
    });
    plans[index].clone()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::dsp::phasor;

    #[test]
    fn every_way_gives_the_powers_that_sums_over_the_samples_give() {
        let mut random = ChaCha8Rng::seed_from_u64(4);
        let fastest = Kernels::select(false);
        let ways = [fastest.transform_lanes, fastest.transform_lanes.map(|_| 8), None];
        for (length, is_delayed) in
            (8..=15).flat_map(|power| [(1usize << power, false), (1 << power, true)])
        {
            let mut noise = || Complex32::new(random.random(), random.random()) * 2.0 - 1.0;
            let [samples, code] =
                [(); 2].map(|()| (0..length).map(|_| noise()).collect::<Vec<_>>());
            let [lines, delay] = [(); 2].map(|()| random.random_range(-40_000..40_000));
            let delay = if is_delayed { delay } else { 0 };
            let block = &Spectrum::of_each(samples.clone(), length)[0];
            let mut spectrum: Vec<_> = code.iter().map(|value| value / length as f32).collect();
            fft(length, FftDirection::Forward).process(&mut spectrum);

            let wrapped = |index: i64| index.rem_euclid(length as i64) as usize;
            let turn = |n: i64| phasor(wrapped(-lines * n) as f64 / length as f64);
            let wiped: Vec<_> = (0..).zip(&samples).map(|(n, sample)| sample * turn(n)).collect();
            let power_at = |at: i64| {
                let term = |(n, wiped): (i64, &Complex32)| wiped * code[wrapped(n - at)].conj();
                (0..).zip(&wiped).map(term).sum::<Complex32>().norm_sqr()
            };
            let all = ways.map(|transform_lanes| {
                let mut powers = vec![1.0; length];
                Correlation::new(&spectrum, Kernels { transform_lanes, ..fastest }).add_powers(
                    block,
                    lines,
                    delay,
                    &mut powers,
                );
                powers
            });
            let is_near = |a: f32, b: f32| (a - b).abs() < 1e-3 * (b + length as f32);
            for at in (0..length).step_by(length / 8 + 1) {
                assert!(is_near(all[2][at], 1.0 + power_at(at as i64 + delay)), "{length} at {at}");
            }
            for powers in &all[..2] {
                assert!(powers.iter().zip(&all[2]).all(|(&a, &b)| is_near(a, b)), "{length}");
            }
        }
    }
}
