//! What the values of samples show, with no satellite: their levels, their coding, and tones.

/// The most levels that a histogram has.
const MAX_LEVELS: usize = 16;
/// A histogram of more levels than that reaches this many standard deviations from the mean.
const REACH_SIGMAS: f64 = 4.0;
/// How far a tone stands above the median of the bins about it.
const TONE_DB: f32 = 6.0;
/// A tone is the highest of the bins this near, and the floor is taken from those this near.
const PEAK_BINS: usize = 3;
const FLOOR_BINS: usize = 16;
/// The entropy of Gaussian noise of σ = 1 step: log2(2πe) / 2.
const GAUSSIAN_BITS: f64 = 2.05;
/// The least spread, in steps, and the least entropy that whole numbers are credited with.
const MIN_SIGMA_STEPS: f64 = 0.25;
const MIN_BITS: f64 = 0.5;
/// Samples in floating point have a spread above this, and a kurtosis below that.
const MIN_FLOAT_RMS: f64 = 1e-12;
const MAX_KURTOSIS: f64 = 20.0;
/// This share of them is over a tenth of their RMS in size; of Gaussian noise, 0.92 is.
const MIN_TYPICAL_SHARE: f64 = 0.55;

/// The first two moments and the distribution of some samples.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// Of I and of Q, or of the real samples.
    pub mean: Vec<f64>,
    /// About the mean.
    pub rms: Vec<f64>,
    /// The greatest size of any value.
    pub peak: f64,
    /// Each level, or the middle of each of 16 ranges, from the lowest up.
    pub histogram: Vec<Bar>,
}

/// One level of a histogram.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bar {
    /// The value.
    pub level: f64,
    /// The share of the values that have it.
    pub share: f64,
}

/// A narrow peak in a spectrum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tone {
    /// Where it is.
    pub bin: usize,
    /// How far it stands above the spectrum about it.
    pub height_db: f32,
}

impl Statistics {
    /// Of I and Q in turn, or of real samples.
    pub fn of(values: &[f32], complex: bool) -> Self {
        let parts = 1 + usize::from(complex);
        let average = |part: usize, term: &dyn Fn(f64) -> f64| {
            let terms = values.iter().skip(part).step_by(parts).map(|&value| term(value.into()));
            terms.sum::<f64>() / (values.len() / parts).max(1) as f64
        };
        let mean: Vec<_> = (0..parts).map(|part| average(part, &|x| x)).collect();
        let rms: Vec<_> =
            (0..parts).map(|part| average(part, &|x| (x - mean[part]).powi(2)).sqrt()).collect();
        let peak = values.iter().fold(0f32, |peak, value| peak.max(value.abs()));
        let reaches = mean.iter().zip(&rms).map(|(mean, rms)| mean.abs() + REACH_SIGMAS * rms);
        let histogram = histogram(values, peak.min(reaches.fold(0.0, f64::max) as f32));
        Self { mean, rms, peak: peak.into(), histogram }
    }
}

/// Values beyond `reach` count in the outermost ranges.
fn histogram(values: &[f32], reach: f32) -> Vec<Bar> {
    let mut counts: Vec<(f32, usize)> = Vec::new();
    for &value in values {
        match counts.iter().position(|&(level, _)| level == value) {
            Some(index) => counts[index].1 += 1,
            None if counts.len() > MAX_LEVELS => break,
            None => counts.push((value, 1)),
        }
    }
    if counts.len() > MAX_LEVELS {
        let width = 2.0 * reach / MAX_LEVELS as f32;
        counts = (0..MAX_LEVELS).map(|bin| ((bin as f32 + 0.5) * width - reach, 0)).collect();
        for value in values {
            counts[(((value + reach) / width) as usize).min(MAX_LEVELS - 1)].1 += 1;
        }
    }
    counts.sort_by(|a, b| a.0.total_cmp(&b.0));
    let bar = |(level, count): (f32, usize)| Bar {
        level: level.into(),
        share: count as f64 / values.len() as f64,
    };
    counts.into_iter().map(bar).collect()
}

/// The tones in a power spectrum, the highest first.
pub fn tones(power_db: &[f32]) -> Vec<Tone> {
    let mut tones = Vec::new();
    for (bin, &own_db) in power_db.iter().enumerate() {
        let near =
            |bins: usize| &power_db[bin.saturating_sub(bins)..(bin + bins + 1).min(power_db.len())];
        if near(PEAK_BINS).iter().all(|&other_db| other_db <= own_db) {
            let mut around_db = near(FLOOR_BINS).to_vec();
            around_db.sort_by(f32::total_cmp);
            let height_db = own_db - around_db[around_db.len() / 2];
            tones.extend((height_db > TONE_DB).then_some(Tone { bin, height_db }));
        }
    }
    tones.sort_by(|a, b| b.height_db.total_cmp(&a.height_db));
    tones
}

/// How many bits each of these whole numbers of `word_bits` would take to describe, were they
/// Gaussian noise: log2(σ / step) + log2(2πe) / 2. Per byte, the right word gives the fewest.
pub fn entropy_bits(values: &[f32], word_bits: usize) -> f64 {
    // A converter with few bits may fill only the top of the word.
    let used = values.iter().fold(0, |used, &value| used | (value - values[0]) as i64);
    let spare_bits = used.trailing_zeros().min(word_bits as u32 - 1);
    // Wider words have lost their low bits in becoming floating point.
    let step = if word_bits <= 16 { f64::from(spare_bits).exp2() } else { 1.0 };
    let sigma_steps = central_moment(values, 2).sqrt() / step;
    (sigma_steps.max(MIN_SIGMA_STEPS).log2() + GAUSSIAN_BITS).max(MIN_BITS)
}

/// Whether floating-point values could be samples. Other bytes, read as floating point, are spread
/// over many powers of ten.
pub fn could_be_samples(values: &[f32]) -> bool {
    let rms = central_moment(values, 2).sqrt();
    let typical = values.iter().filter(|x| f64::from(x.abs()) > rms / 10.0).count();
    rms > MIN_FLOAT_RMS
        && typical as f64 > MIN_TYPICAL_SHARE * values.len() as f64
        && central_moment(values, 4) < MAX_KURTOSIS * rms.powi(4)
}

fn central_moment(values: &[f32], order: i32) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().map(|&value| f64::from(value)).sum::<f64>() / count;
    values.iter().map(|&x| (f64::from(x) - mean).powi(order)).sum::<f64>() / count
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn two_bit_samples_have_four_levels_and_each_part_its_own_moments() {
        let statistics = Statistics::of(&[3.0, 1.0, -1.0, 1.0, 3.0, -3.0, -1.0, -3.0], true);
        assert_eq!((statistics.mean, statistics.rms), (vec![1.0, -1.0], vec![2.0, 2.0]));
        assert_eq!(
            statistics.histogram,
            [-3.0, -1.0, 1.0, 3.0].map(|level| Bar { level, share: 0.25 })
        );
    }

    #[test]
    fn noise_has_its_entropy_wherever_it_lies_in_the_word_and_random_bytes_are_no_floats() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let noise: Vec<_> =
            (0..20_000).map(|_| (16.0 * random.sample::<f32, _>(StandardNormal)).round()).collect();
        let at_top: Vec<_> = noise.iter().map(|value| value * 256.0).collect();
        for bits in [entropy_bits(&noise, 8), entropy_bits(&at_top, 16)] {
            assert!((bits - 6.047).abs() < 0.03, "{bits}");
        }
        let bytes = (0..20_000).map(|_| f32::from_bits(random.random())).filter(|x| x.is_finite());
        assert!(could_be_samples(&noise) && !could_be_samples(&bytes.collect::<Vec<_>>()));
    }

    #[test]
    fn a_tone_is_a_peak_over_its_own_floor_and_a_wide_hump_is_none() {
        let mut power_db = [0.0; 256];
        power_db[100..200].fill(15.0);
        (power_db[30], power_db[150]) = (8.0, 27.0);
        assert_eq!(
            tones(&power_db),
            [(150, 12.0), (30, 8.0)].map(|(bin, height_db)| Tone { bin, height_db })
        );
    }
}
