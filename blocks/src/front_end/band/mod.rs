//! The `band` block.

mod episodes;

use std::cell::RefCell;
use std::ops::Range;

use episodes::{Episodes, TickReport};
use lockloom_flow::Detached;
use lockloom_gnss::dsp::band::{Narrower, Options, Scratch, Stream, Tally, Values, spectrum};
use lockloom_gnss::dsp::{Iq, Kernels};
use lockloom_gnss::{Sat, signal};
use lockloom_sdk::anyhow::{Context as _, bail, ensure};
use lockloom_sdk::messages::{Baseband, Coverage, Event, EventKind, SampleType, Samples, Spectrum};
use lockloom_sdk::{Block, Context, Inputs, Output, Outputs, Result, Workers, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::histories::channel_bit;

/// Each band's tick is cut into this many jobs, whatever the number of threads.
const JOBS: usize = 8;
/// They begin at multiples of this many samples, since the filter is slower on a remainder.
const JOB_GRAIN: i64 = 1024;
/// At worst each frequency channel comes from a stream of its own.
const MOST_BANDS: usize = signal::Band::CARRIERS;

thread_local! {
    /// Each thread has its own, which so stays in its core's cache.
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

/// Narrows each stream to each band that it holds, removes DC, sets the gain, and
/// takes out interference.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The two-sided bandwidth to keep about each carrier, as far as the recording has it. More
    /// sharpens the code measurements and costs time in proportion.
    #[schemars(range(min = 2e6, max = 40e6))]
    bandwidth_hz: f64,
    /// Reports tones and pulses as events.
    report_interference: bool,
    /// Notches tones out while there are any.
    notch: bool,
    /// Zeroes the samples in pulses.
    blank: bool,
    /// Uses the portable code even where AVX2 or NEON is to be had. The output is the same.
    portable: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            bandwidth_hz: 4.6e6,
            report_interference: true,
            notch: true,
            blank: true,
            portable: false,
        }
    }
}

pub struct Band {
    options: Options,
    report_interference: bool,
    workers: Workers,
    /// The streams report so far, by number.
    streams: Vec<(u32, Stream)>,
    bands: Vec<OpenBand>,
}

struct OpenBand {
    band: signal::Band,
    /// As in [`Baseband::channels`].
    channels: u16,
    stream: u32,
    narrower: Narrower,
    episodes: Episodes,
    /// The input sample that comes next.
    next_sample: i64,
}

/// One stream's samples, for one band.
#[derive(Clone, Copy)]
struct Batch<'a> {
    first_sample: i64,
    values: Values<'a>,
}

struct Job<'a> {
    band: usize,
    values: Values<'a>,
    first: i64,
    out: &'a mut [Iq],
    tally: Tally,
}

ports! {
    Band {
        in samples: Samples;
        out baseband: Baseband, coverage: Coverage, events: Event, spectra: Spectrum,
            folded_coverage: Coverage;
    }
}

impl Block for Band {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        let Settings { bandwidth_hz, report_interference, notch, blank, portable } = settings;
        Ok(Self {
            options: Options { bandwidth_hz, notch, blank, kernels: Kernels::select(portable) },
            report_interference,
            workers: context.workers.clone(),
            streams: Vec::new(),
            bands: Vec::new(),
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let mut batches = [None; MOST_BANDS];
        for samples in input.samples {
            let values = values(samples, input.samples.payload())?;
            self.meet(samples, values, &mut output)?;
            for (index, band) in self.bands.iter_mut().enumerate() {
                if band.stream == samples.stream {
                    ensure!(
                        batches[index].is_none(),
                        "stream {} came twice in a tick",
                        band.stream
                    );
                    let first_sample = samples.first_sample as i64;
                    batches[index] = Some(Batch { first_sample, values });
                    band.next_sample = first_sample + i64::from(samples.count);
                }
            }
        }
        self.narrow(batches, false, &mut output);
        Ok(())
    }

    fn detach(self) -> Result<Detached, Self> {
        Ok(Detached::new(self))
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        let batches = std::array::from_fn(|index| {
            let first_sample = self.bands.get(index)?.next_sample;
            Some(Batch { first_sample, values: Values::Bytes(&[]) })
        });
        self.narrow(batches, true, &mut output);
        Ok(())
    }
}

impl Band {
    /// Opens the bands of a stream that is new, and checks one that is not.
    fn meet(
        &mut self,
        samples: &Samples,
        values: Values,
        output: &mut Outputs<Self>,
    ) -> Result<()> {
        let (number, stream) = (samples.stream, stream(samples)?);
        if let Some((_, known)) = self.streams.iter().find(|known| known.0 == number) {
            ensure!(*known == stream, "stream {number} changed its rate, frequency or form");
            return Ok(());
        }
        self.streams.push((number, stream));
        let mut message = Spectrum { stream: number, ..Spectrum::default() };
        (message.first_hz, message.step_hz) = spectrum(&stream, values, &mut message.power_db);
        output.spectra.push(message);

        // A channel would follow a mirror image as often as its signal, so none is offered these.
        let coverage =
            if stream.is_folded() { &mut output.folded_coverage } else { &mut output.coverage };
        for band in signal::Band::all() {
            self.open(samples, &stream, band, coverage);
        }
        if stream.is_folded() {
            let t_s = samples.first_sample as f64 / samples.rate_hz;
            let detail = "the IF aliases to zero, so Dopplers have no sign: the signals cannot be tracked, but give \
                          one fix with --nav, --time and --near";
            output.events.push(Event::new(t_s, EventKind::NOTE, detail));
        }
        Ok(())
    }

    /// Opens a band for the signals that are wanted of the stream, and that no earlier one covers.
    fn open(
        &mut self,
        samples: &Samples,
        stream: &Stream,
        band: signal::Band,
        coverage: &mut Output<Coverage>,
    ) {
        let earlier = self.bands.iter().filter(|open| open.band == band);
        let taken = earlier.fold(0, |channels, open| channels | open.channels);
        let is_new = |&sat: &Sat| samples.takes(sat) && taken & channel_bit(sat) == 0;
        let sats: Vec<_> =
            band.searchable().filter(is_new).filter(|&sat| stream.covers(sat)).collect();
        let channels = sats.iter().fold(0, |channels, &sat| channels | channel_bit(sat));
        let narrower = (channels != 0).then(|| Narrower::for_band(stream, band, self.options));
        let Some(narrower) = narrower.flatten() else { return };
        let bandwidth_hz = narrower.tuning().bandwidth_hz;
        let passed = sats.into_iter().filter(|sat| sat.signal().passes(bandwidth_hz));
        coverage.extend(passed.map(|sat| Coverage { sat, bandwidth_hz: bandwidth_hz as f32 }));
        let episodes = Episodes::new(band, self.options, self.report_interference);
        self.bands.push(OpenBand {
            band,
            channels,
            stream: samples.stream,
            narrower,
            episodes,
            next_sample: 0,
        });
    }

    /// Sends the baseband of each band that has a batch.
    fn narrow(
        &mut self,
        batches: [Option<Batch>; MOST_BANDS],
        last: bool,
        output: &mut Outputs<Self>,
    ) {
        let outputs: [Range<i64>; MOST_BANDS] = std::array::from_fn(|index| {
            let Some(Batch { first_sample, values }) = batches[index] else { return 0..0 };
            self.bands[index].narrower.begin(first_sample, values, last)
        });
        let counts = outputs.each_ref().map(|range| (range.end - range.start) as usize);
        let (mut offset, room) =
            output.baseband.payload(size_of::<Iq>() * counts.iter().sum::<usize>());
        let tallies = self.fill(&batches, &outputs, bytemuck::cast_slice_mut(room));

        for (index, band) in self.bands.iter_mut().enumerate() {
            let Some(batch) = batches[index] else { continue };
            band.narrower.end(batch.values);
            let (tuning, first, samples) =
                (band.narrower.tuning(), outputs[index].start, counts[index]);
            if samples == 0 {
                continue;
            }
            output.baseband.push(Baseband {
                first_sample: first as u64,
                count: samples as u32,
                offset: offset as u32,
                rate_hz: tuning.rate_hz,
                zero_hz: tuning.zero_hz,
                bandwidth_hz: tuning.bandwidth_hz,
                system: band.band.signal().system,
                channels: band.channels,
                ..Baseband::default()
            });
            offset += size_of::<Iq>() * samples;
            let (rate_hz, tally, tone) = (tuning.rate_hz, tallies[index], band.narrower.tone());
            if !last {
                let report =
                    TickReport { t_s: first as f64 / rate_hz, samples, rate_hz, tally, tone };
                band.episodes.update(&report, &mut output.events);
            }
        }
    }

    /// Makes each band's `outputs`, one after the other in `room`, on all threads.
    fn fill(
        &self,
        batches: &[Option<Batch>; MOST_BANDS],
        outputs: &[Range<i64>; MOST_BANDS],
        mut room: &mut [Iq],
    ) -> [Tally; MOST_BANDS] {
        let mut jobs: [Option<Job>; JOBS * MOST_BANDS] = std::array::from_fn(|index| {
            let (band, part) = (index / JOBS, (index % JOBS) as i64);
            let Range { start, end } = outputs[band];
            let grains = (end - start + JOB_GRAIN - 1) / JOB_GRAIN;
            let edge = |part: i64| end.min(start + grains * part / JOBS as i64 * JOB_GRAIN);
            let out = room.split_off_mut(..(edge(part + 1) - edge(part)) as usize)?;
            let values = batches[band]?.values;
            let job = Job { band, values, first: edge(part), out, tally: Tally::default() };
            (!job.out.is_empty()).then_some(job)
        });
        let narrowers: [_; MOST_BANDS] =
            std::array::from_fn(|index| self.bands.get(index).map(|band| &band.narrower));
        let is_shared = self.workers.threads() > 1;
        self.workers.parallel_for(&mut jobs[..JOBS * self.bands.len()], |job| {
            if let Some(job) = job
                && let Some(narrower) = narrowers[job.band]
            {
                // Another core has read this memory. A `memset` gets it back four times as fast as the filter's stores.
                if is_shared {
                    job.out.fill([0; 2]);
                }
                job.tally =
                    SCRATCH.with_borrow_mut(|it| narrower.fill(job.values, job.first, job.out, it));
            }
        });
        let mut tallies = [Tally::default(); MOST_BANDS];
        jobs.iter().flatten().for_each(|job| tallies[job.band] += job.tally);
        tallies
    }
}

/// The stream that `samples` describe. They can come from a user's block, so it is checked.
fn stream(samples: &Samples) -> Result<Stream> {
    let &Samples { rate_hz, center_hz, if_hz, bandwidth_hz, .. } = samples;
    ensure!(
        (5e5..=1e10).contains(&rate_hz),
        "stream {} has {rate_hz} samples a second, which cannot be a GNSS recording's rate; \
         give it in hertz, as in 4e6",
        samples.stream
    );
    ensure!(
        center_hz.abs() < 1e11 && if_hz.abs() < 1e11 && bandwidth_hz >= 0.0,
        "stream {} has a centre frequency, IF or bandwidth that is not a frequency",
        samples.stream
    );
    Ok(samples.stream())
}

fn values<'a>(samples: &Samples, payload: &'a [u8]) -> Result<Values<'a>> {
    let bytes =
        |size: usize| payload.get(samples.offset as usize..)?.get(..size * samples.count as usize);
    let as_bytes = |size| Some(Values::Bytes(bytemuck::cast_slice(bytes(size)?)));
    let as_floats = |size| bytemuck::try_cast_slice(bytes(size)?).ok().map(Values::Floats);
    let values = match samples.sample_type {
        SampleType::REAL_I8 => as_bytes(1),
        SampleType::COMPLEX_I8 => as_bytes(2),
        SampleType::REAL_F32 => as_floats(4),
        SampleType::COMPLEX_F32 => as_floats(8),
        other => bail!("stream {} has the unknown sample type {other}", samples.stream),
    };
    values.with_context(|| {
        format!("the samples of stream {} lie outside their payload", samples.stream)
    })
}
