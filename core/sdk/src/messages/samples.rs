//! From the source to the search.

use lockloom_gnss::dsp::band::Stream;
use lockloom_gnss::{Sat, System};
use lockloom_plain::{Flag, codes};

codes! {
    /// How [`Samples`] lie in the payload. Complex samples are I, then Q.
    pub struct SampleType(u8) {
        /// Real, one signed byte each.
        REAL_I8 = 0 "ri8",
        /// Complex, two signed bytes each.
        COMPLEX_I8 = 1 "ci8",
        /// Real, one `f32` each.
        REAL_F32 = 2 "rf32",
        /// Complex, two `f32` each.
        COMPLEX_F32 = 3 "cf32",
    }
}

super::messages! {
    /// The stretch of the input that this tick covers. The source sends one every tick.
    pub struct Tick {
        /// Its start.
        pub start_s: f64,
        /// Its end.
        pub end_s: f64,
        /// Where the input will end; 0 if that is not known.
        pub last_s: f64,
    }

    /// One tick's samples of one stream, at any amplitude and DC offset. They are in the payload.
    pub struct Samples {
        /// The index of the first, counted from the start of the recording.
        pub first_sample: u64,
        /// How many there are.
        pub count: u32,
        /// Their byte offset in the payload.
        pub offset: u32,
        /// Samples a second.
        pub rate_hz: f64,
        /// The radio frequency that appears at `if_hz`.
        pub center_hz: f64,
        /// The intermediate frequency, which may be above half the rate.
        pub if_hz: f64,
        /// The front end's two-sided bandwidth about the centre; 0 if unknown.
        pub bandwidth_hz: f64,
        /// Which stream, counted from 0.
        pub stream: u32,
        /// How the samples are stored.
        pub sample_type: SampleType,
        /// Whether the centre plus d appears at the IF minus d.
        pub inverted: Flag,
        /// Whether GPS is to be taken from this stream.
        pub gps: Flag,
        /// Whether GLONASS is to be taken from this stream.
        pub glonass: Flag,
        /// The systems to take from this stream: bit n for the one whose code is n. None set stands
        /// for all that share a band with those of the two flags.
        pub systems: u64,
    }

    /// One tick's samples of one band, narrowed and levelled. They are in the payload, as
    /// a signed byte of I and one of Q, with an RMS of 20 in each.
    pub struct Baseband {
        /// The index of the first. Sample n stands for the time n / `rate_hz`, with no delay.
        pub first_sample: u64,
        /// How many there are.
        pub count: u32,
        /// Their byte offset in the payload.
        pub offset: u32,
        /// Samples a second.
        pub rate_hz: f64,
        /// The radio frequency that appears at 0 Hz. Others appear at their distance from it,
        /// modulo the rate.
        pub zero_hz: f64,
        /// The two-sided bandwidth about each carrier that is worth correlating.
        pub bandwidth_hz: f64,
        /// The first system in the band. They hold the signals of the others in it too.
        pub system: System,
        /// Unused.
        pub _pad: [u8; 5],
        /// The frequency channels to take from them: bit 0 for the system's lowest, and so on.
        /// None set stands for all.
        pub channels: u16,
    }

    /// The power spectrum of the start of one stream. Sent once for each.
    pub struct Spectrum {
        /// The radio frequency of the first bin.
        pub first_hz: f64,
        /// The step from bin to bin, which is positive.
        pub step_hz: f64,
        /// Which stream, counted from 0.
        pub stream: u32,
        /// Unused.
        pub _pad: [u8; 4],
        /// The power in each bin, relative to the median.
        pub power_db: [f32; 256],
    }

    /// The search grid about the strongest satellite of the first search that finds any.
    pub struct Surface {
        /// The PRN or frequency channel.
        pub sat: Sat,
        /// The width of a column. The columns span the code, from a delay of 0.
        pub step_chips: f32,
        /// The Doppler of the first row.
        pub first_doppler_hz: f64,
        /// The step from row to row.
        pub step_hz: f64,
        /// The highest power in each cell over the mean power of noise, a row for each Doppler.
        pub power: [[f32; 128]; 33],
    }

    /// A signal that the input holds and that can be searched for. Sent once, in the first tick.
    pub struct Coverage {
        /// The PRN or frequency channel.
        pub sat: Sat,
        /// The two-sided bandwidth about its carrier that reaches the correlators.
        pub bandwidth_hz: f32,
    }

    /// Asks for one search. It is answered by exactly one [`SearchResult`].
    pub struct SearchRequest {
        /// The PRN or frequency channel.
        pub sat: Sat,
        /// How much signal to use, as a multiple of the search's setting; 0 means 1.
        pub effort: f32,
        /// The middle of the Doppler range.
        pub doppler_hz: f64,
        /// How far to search on either side.
        pub doppler_span_hz: f64,
    }

    /// What a search found.
    pub struct SearchResult {
        /// The PRN or frequency channel.
        pub sat: Sat,
        /// Whether the peak passed the threshold and the checks for false signals.
        pub found: Flag,
        /// Unused.
        pub _pad: [u8; 3],
        /// The first start of the code in the samples searched.
        pub start_s: f64,
        /// The Doppler, refined to some tens of hertz.
        pub doppler_hz: f64,
        /// The strength.
        pub cn0_dbhz: f64,
        /// The peak's power over the threshold.
        pub peak_ratio: f64,
    }

    /// Asks for one search through up to 2.5 s of a signal whose symbols last many codes. It is
    /// answered by exactly one [`DeepResult`].
    pub struct DeepRequest {
        /// The PRN or frequency channel.
        pub sat: Sat,
        /// How much signal to use.
        pub length_s: f32,
        /// The middle of the Doppler range.
        pub doppler_hz: f64,
        /// How far to search on either side.
        pub doppler_span_hz: f64,
        /// How fast the oscillator is taken to move the Doppler.
        pub drift_hzps: f64,
        /// When a repetition of the code is expected to begin, within seconds of now.
        pub start_s: f64,
        /// How far to search on either side of that; 0 for every delay.
        pub start_span_s: f64,
    }

    /// What a deep search found, as it is at the end of the samples searched.
    pub struct DeepResult {
        /// The PRN or frequency channel.
        pub sat: Sat,
        /// Whether the peak passed the threshold and the checks for false signals.
        pub found: Flag,
        /// Unused.
        pub _pad: [u8; 3],
        /// A start of the code, at which a symbol most likely begins too.
        pub start_s: f64,
        /// The Doppler, to a few hertz.
        pub doppler_hz: f64,
        /// Its rate.
        pub drift_hzps: f64,
        /// The strength.
        pub cn0_dbhz: f64,
        /// The peak's power over the threshold.
        pub peak_ratio: f64,
    }
}

impl Samples {
    /// The same, for a stream from which these systems are to be taken.
    #[must_use]
    pub fn with_systems(self, systems: &[System]) -> Self {
        Self {
            gps: systems.contains(&System::GPS).into(),
            glonass: systems.contains(&System::GLONASS).into(),
            systems: systems.iter().fold(0, |bits, &system| bits | system_bit(system)),
            ..self
        }
    }

    /// How they relate to radio frequency.
    pub fn stream(&self) -> Stream {
        let &Self { rate_hz, center_hz, if_hz, bandwidth_hz, sample_type, inverted, .. } = self;
        let complex = [SampleType::COMPLEX_I8, SampleType::COMPLEX_F32].contains(&sample_type);
        Stream { rate_hz, center_hz, if_hz, bandwidth_hz, complex, inverted: inverted.is_set() }
    }

    /// Whether a satellite's signal is to be taken from this stream, if the stream covers it.
    pub fn takes(&self, sat: Sat) -> bool {
        if self.systems != 0 {
            return self.systems & system_bit(sat.system) != 0;
        }
        let flags = [(System::GPS, self.gps), (System::GLONASS, self.glonass)];
        let shares_band =
            |(system, flag): &(System, Flag)| flag.is_set() && system.signal().band() == sat.band();
        sat.signal().has_true_codes() && flags.iter().any(shares_band)
    }
}

fn system_bit(system: System) -> u64 {
    2_u64.unbounded_shl(system.index() as u32)
}
