//! What samples show when their description is missing or in doubt.
//!
//! The ranging codes repeat every millisecond, which gives the sample rate ([`Repetition`]).
//! Squaring strips the codes and leaves the carriers ([`carriers_hz`]). The code of a satellite
//! that has been found drifts with its Doppler and jumps at lost samples ([`Follower`]).
//! Of several ways to read the same bytes, the right one shows it best ([`Meter`]). Its carrier
//! and its code together give the rate and the IF that the front end was made for ([`Sighting`]).

mod carriers;
mod fold;
mod follow;
mod gaps;
pub mod levels;
mod mirror;
mod nominal;
mod rate;
mod repetition;
mod sampling;
mod strength;
pub mod usual;

pub use carriers::carriers_hz;
pub use follow::{CodeTrack, Follower, Jump};
pub use gaps::{Gap, gaps};
pub use mirror::is_mirrored;
pub use nominal::{CarrierExcess, Nominal, Sighting};
use num_complex::Complex32;
pub use rate::ScoredRate;
pub use repetition::Repetition;
use rustfft::FftPlanner;
pub use sampling::{SKY_HZ, Sampling, middle_hz};
pub use strength::{Meter, Strength};

/// Blocks over which the noise floor of a spectrum is taken as flat.
const FLOOR_BLOCKS: usize = 256;
/// A bin this far above its block's median power is a tone. Noise gets there once in 4,000 bins.
const TONE_POWER: f32 = 12.0;

/// The transform of a stretch of samples, without its tones. Of real samples, it holds the
/// positive frequencies only.
pub struct Transform {
    bins: Vec<Complex32>,
    complex: bool,
}

impl Transform {
    /// Transforms as many samples as make a power of two. `None` for fewer than 4,096.
    pub fn new(values: &[f32], complex: bool) -> Option<Self> {
        let count = values.len() / (1 + usize::from(complex));
        let length = 1 << count.checked_ilog2().filter(|&log| log >= 12)?;
        let scale = 1.0 / values.iter().fold(f32::MIN_POSITIVE, |most, x| most.max(x.abs()));
        let mut bins: Vec<_> = samples(values, complex).take(length).map(|x| x * scale).collect();
        FftPlanner::new().plan_fft_forward(length).process(&mut bins);
        if !complex {
            bins.truncate(length / 2);
        }
        let size = bins.len() / FLOOR_BLOCKS;
        let floors: Vec<f32> = bins.chunks(size).map(median_power).collect();
        // Interference that is wider than a tone is brought down to the band's own level.
        let ceiling = quantile(floors.clone(), 0.95);
        for (block, floor) in bins.chunks_mut(size).zip(floors) {
            let gain = (ceiling / floor).sqrt().min(1.0);
            let keep = |bin: &Complex32| bin.norm_sqr() <= TONE_POWER * floor;
            block.iter_mut().for_each(|bin| *bin *= if keep(bin) { gain } else { 0.0 });
        }
        Some(Self { bins, complex })
    }

    /// The samples that were transformed.
    fn samples(&self) -> usize {
        self.bins.len() * (2 - usize::from(self.complex))
    }
}

/// Values as samples: I and Q in turn, or real.
fn samples(values: &[f32], complex: bool) -> impl Iterator<Item = Complex32> {
    let sample = move |x: &[f32]| Complex32::new(x[0], if complex { x[1] } else { 0.0 });
    values.chunks_exact(1 + usize::from(complex)).map(sample)
}

/// The median power of up to 2,000 of `bins`, taken evenly.
fn median_power(bins: &[Complex32]) -> f32 {
    quantile(bins.iter().step_by(bins.len().div_ceil(2000)).map(Complex32::norm_sqr).collect(), 0.5)
}

fn quantile(mut values: Vec<f32>, share: f32) -> f32 {
    let index = ((values.len() - 1) as f32 * share) as usize;
    *values.select_nth_unstable_by(index, f32::total_cmp).1
}
