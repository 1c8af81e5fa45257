//! Jammers and other satellites, as a correlator takes them.

use super::{Arrival, Sky};

/// A chirp counts as so many tones across the band.
const CHIRP_TONES: u32 = 64;
/// The spectral separation coefficient of a BPSK and a BOC(1,1) signal, in chips. That of two BPSK
/// signals is 2/3, and of two BOC(1,1) signals 1/3.
const UNLIKE_OVERLAP_CHIPS: f64 = 1.0 / 6.0;

impl Sky {
    /// Interference counts as white noise of the density that it has after despreading.
    pub(super) fn add_noise(&self, step: u32, arrivals: &mut [Arrival]) {
        let front_end = &self.world.scenario.front_end;
        let power =
            |arrival: &Arrival| arrival.rays.iter().map(|ray| ray.amplitude.powi(2)).sum::<f64>();
        // By the first signal of each carrier and modulation.
        let mut carrier_powers = vec![0.0; arrivals.len()];
        for (arrival, link) in arrivals.iter().zip(&self.links) {
            carrier_powers[link.first_alike] += power(arrival);
        }
        for (arrival, link) in arrivals.iter_mut().zip(&self.links) {
            let signal = link.sat.signal();
            let (chip_rate_hz, modulation) = (signal.chip_rate_hz(), signal.modulation);
            let others = carrier_powers[link.first_alike] - power(arrival);
            let unlike = link.first_unlike.map_or(0.0, |first| carrier_powers[first]);
            let subchips = modulation.subchips().len() as f64;
            arrival.noise_ratio = 1.0
                + others * 2.0 / (3.0 * subchips * chip_rate_hz)
                + unlike * UNLIKE_OVERLAP_CHIPS / chip_rate_hz;
            for jammer in self.jammers(link.stream, step) {
                arrival.noise_ratio += jammer.broadband_power();
                let from_carrier_hz = front_end.centers_hz[link.stream] - link.sat.carrier_hz();
                let tone_ratio = |offset_hz: f64| {
                    let spread = modulation.density((from_carrier_hz + offset_hz) / chip_rate_hz)
                        / chip_rate_hz;
                    front_end.width_hz() * spread
                };
                if let Some((tone, power)) = jammer.tone {
                    arrival.noise_ratio += power * tone_ratio(tone.offset_hz);
                }
                if let Some((chirp, power)) = jammer.chirp {
                    let (share, count) =
                        (chirp.share_in(front_end.width_hz()), f64::from(CHIRP_TONES));
                    let offset_hz =
                        |tone| share * chirp.span_hz * ((f64::from(tone) + 0.5) / count - 0.5);
                    arrival.noise_ratio += power
                        * share
                        * (0..CHIRP_TONES).map(offset_hz).map(tone_ratio).sum::<f64>()
                        / count;
                }
            }
        }
    }
}
