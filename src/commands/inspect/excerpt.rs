//! The start of an input, kept so that it can be searched more than once.

use std::cell::RefCell;
use std::num::NonZero;
use std::rc::Rc;

use anyhow::Result;
use lockloom_blocks::front_end::Acquisition;
use lockloom_blocks::sources::{RecordingSettings, RecordingSource};
use lockloom_flow::{Batch, Block, Context, Graph, Input, Output, Ports, Workers};
use lockloom_formats::recording::Choice;
use lockloom_sdk::messages::{Event, Samples, SearchRequest, SearchResult};

/// How far the sky's Dopplers lie from any one of them, for a receiver on the ground.
pub const SKY_HZ: f64 = 11e3;
/// How many ticks in which nothing varies are passed over at the start: a minute's.
const MAX_DEAD_TICKS: usize = 3000;

/// What a source sent in one tick.
#[derive(Default)]
struct Tick {
    samples: Batch,
    events: Vec<Event>,
}

/// Reads ticks only as searches ask for them.
pub struct Excerpt {
    source: Box<dyn FnMut() -> Result<Tick>>,
    ticks: Vec<Batch>,
    context: Context,
    /// The time of the first sample that was read.
    pub first_s: f64,
    /// How long the samples did not vary from then on.
    pub dead_s: f64,
    /// What the source and the last search had to say.
    pub events: Vec<Event>,
}

/// A context with this many threads, or else with all cores.
pub fn context(threads: Option<NonZero<usize>>) -> Context {
    let threads = threads.or(std::thread::available_parallelism().ok());
    let mut context = Context::default();
    context.workers = Workers::new(threads.map_or(1, NonZero::get));
    context
}

impl Excerpt {
    /// Of a graph whose block `source` sends samples and events.
    pub fn of_graph(graph: &Graph, context: &Context) -> Result<Self> {
        let mut run = graph.start(context)?;
        let tick = Rc::new(RefCell::new(Tick::default()));
        let (for_samples, for_events) = (tick.clone(), tick.clone());
        run.watch("source.samples", move |samples: Input<Samples>| {
            let mut tick = for_samples.borrow_mut();
            let mut output = Output::new(&mut tick.samples);
            output.payload(samples.payload().len()).1.copy_from_slice(samples.payload());
            output.extend(samples.iter().copied());
        })?;
        run.watch("source.events", move |events: Input<Event>| {
            for_events.borrow_mut().events.extend(events);
        })?;
        Self::new(Box::new(move || run.tick().map(|_| tick.take())), context)
    }

    /// Of one stream, from `skip_s` on.
    pub fn of_stream(choice: &Choice, skip_s: f64, context: &Context) -> Result<Self> {
        let settings = RecordingSettings { skip_s, tick_s: 0.01, ..RecordingSettings::default() };
        let mut source = RecordingSource::reading(std::slice::from_ref(choice), &settings)?;
        let next = move || {
            let mut ports: [Batch; 3] = Default::default();
            let no_inputs = RecordingSource::inputs(|_| Default::default());
            source.work(no_inputs, RecordingSource::outputs(&mut ports))?;
            let [samples, _, events] = ports;
            Ok(Tick { samples, events: Input::new(events.bytes()).to_vec() })
        };
        Self::new(Box::new(next), context)
    }

    fn new(source: Box<dyn FnMut() -> Result<Tick>>, context: &Context) -> Result<Self> {
        let (ticks, events, context) = (Vec::new(), Vec::new(), context.clone());
        let mut excerpt = Self { source, ticks, context, first_s: 0.0, dead_s: 0.0, events };
        for count in 0..MAX_DEAD_TICKS {
            if !excerpt.read()? {
                break;
            }
            excerpt.ticks.drain(..excerpt.ticks.len() - 1);
            let samples = Input::<Samples>::new(excerpt.ticks[0].bytes());
            let start_s = samples[0].first_sample as f64 / samples[0].rate_hz;
            if count == 0 {
                excerpt.first_s = start_s;
            }
            excerpt.dead_s = start_s - excerpt.first_s;
            if samples.iter().any(|stream| varies(stream, samples.payload())) {
                break;
            }
        }
        Ok(excerpt)
    }

    /// Adds a tick, unless the input has ended.
    fn read(&mut self) -> Result<bool> {
        let Tick { samples, events } = (self.source)()?;
        self.events.extend(events);
        let has_samples = !samples.is_empty();
        self.ticks.extend(has_samples.then_some(samples));
        Ok(has_samples)
    }

    /// The satellites within `span_hz` of `doppler_hz`. `settings` are the `search` block's.
    pub fn search(
        &mut self,
        doppler_hz: f64,
        span_hz: f64,
        settings: &str,
    ) -> Result<Vec<SearchResult>> {
        let request = SearchRequest { doppler_hz, doppler_span_hz: span_hz, ..Default::default() };
        let mut acquisition = Acquisition::new(request, settings, &self.context)?;
        let mut index = 0;
        while (index < self.ticks.len() || self.read()?)
            && acquisition.push(Input::new(self.ticks[index].bytes()))?
        {
            index += 1;
        }
        let mut acquired = acquisition.finish()?;
        acquired.events.retain(|event| !self.events.iter().any(|it| it.detail == event.detail));
        self.events.extend(acquired.events);
        acquired.results.retain(|result| result.found.is_set());
        acquired.results.sort_by_key(|result| result.sat);
        Ok(acquired.results)
    }
}

/// Whether the start of a stream's tick holds more than one pattern of eight bytes. No sample
/// takes less than a byte.
fn varies(samples: &Samples, payload: &[u8]) -> bool {
    let bytes = &payload[samples.offset as usize..][..samples.count as usize];
    bytes.iter().zip(bytes.iter().skip(8)).any(|(earlier, later)| earlier != later)
}

/// The middle of the Dopplers of satellites, of which there must be some.
pub fn middle_hz(found: &[SearchResult]) -> f64 {
    let dopplers_hz = found.iter().map(|result| result.doppler_hz);
    (dopplers_hz.clone().fold(f64::MAX, f64::min) + dopplers_hz.fold(f64::MIN, f64::max)) / 2.0
}
