//! The start of an input, kept so that it can be searched more than once.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use anyhow::Result;
use lockloom_blocks::front_end::{Codes, SkySearch};
use lockloom_blocks::sources::{RecordingSource, SourceSettings};
use lockloom_flow::{
    Batch, BlockType, Context, Graph, Input, Output, Pipeline, Registry, Scheduler,
};
use lockloom_formats::recording::Choice;
pub use lockloom_gnss::survey::SKY_HZ;
use lockloom_sdk::messages::{Event, Samples, SearchRequest, SearchResult};

use crate::roles::{self, types};

/// How many ticks in which nothing varies are passed over at the start: a minute's.
const MAX_DEAD_TICKS: usize = 3000;
/// The tick in which a single stream is read. A short one reads little more than a search needs.
const STREAM_TICK_S: f64 = 0.01;

/// A receiver drops a false satellite when it fails to track it. A list cannot, so it is stricter.
pub const FALSE_ALARM_PROBABILITY: f64 = 1e-6;

/// The settings of the `search` block that say how long and how strict it is.
#[derive(Clone, Copy)]
pub struct Dwell {
    pub coherent_ms: u32,
    pub noncoherent_blocks: u32,
    pub refine_ms: u32,
    pub false_alarm_probability: f64,
}

/// What a source sent in one tick.
#[derive(Default)]
struct Sent {
    samples: Batch,
    events: Vec<Event>,
}

/// Reads ticks only as searches ask for them.
pub struct Excerpt {
    source: Scheduler<'static>,
    sent: Rc<RefCell<Sent>>,
    ticks: Vec<Batch>,
    context: Context,
    /// The time of the first sample that was read.
    pub first_s: f64,
    /// How long the samples did not vary from then on.
    pub dead_s: f64,
    /// What the source and the last search had to say.
    pub events: Vec<Event>,
}

/// A pipeline of one source, of the type that `registry` has for recordings.
pub fn source_alone(registry: Registry) -> Result<Pipeline> {
    let mut pipeline = Pipeline::parse(Arc::new(registry), "the source", "")?;
    pipeline.set("INPUT", roles::SOURCE.usual_name, "type", types::RECORDING);
    Ok(pipeline)
}

impl Excerpt {
    /// Of one stream, from `skip_s` on.
    pub fn of_stream(choice: &Choice, skip_s: f64, context: &Context) -> Result<Self> {
        let settings = SourceSettings { skip_s, tick_s: STREAM_TICK_S, ..Default::default() };
        let (choices, mut registry) = ([choice.clone()], Registry::default());
        let read = move |_: &Context| RecordingSource::reading(&choices, &settings);
        registry.add_type(BlockType::made_by(types::RECORDING, read));
        Self::of_graph(&source_alone(registry)?.check()?, context)
    }

    /// Of a graph in which one port sends samples.
    pub fn of_graph(graph: &Graph, context: &Context) -> Result<Self> {
        let (mut source, sent) = (graph.start(context)?, Rc::<RefCell<Sent>>::default());
        let (for_samples, for_events) = (sent.clone(), sent.clone());
        source.watch_all::<Samples>(move |_, samples| {
            let mut sent = for_samples.borrow_mut();
            let mut copy = Output::new(&mut sent.samples);
            copy.payload(samples.payload().len()).1.copy_from_slice(samples.payload());
            copy.extend(samples.iter().copied());
        });
        source.watch_all::<Event>(move |_, events| for_events.borrow_mut().events.extend(events));
        let (ticks, events, context) = (Vec::new(), Vec::new(), context.clone());
        let mut excerpt = Self { source, sent, ticks, context, first_s: 0.0, dead_s: 0.0, events };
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

    /// Whether Dopplers have no sign in any of its streams.
    pub fn is_folded(&self) -> bool {
        self.ticks.first().is_some_and(|tick| {
            Input::<Samples>::new(tick.bytes()).iter().any(|it| it.stream().is_folded())
        })
    }

    /// Adds a tick, unless the input has ended.
    fn read(&mut self) -> Result<bool> {
        self.source.tick()?;
        let Sent { samples, events } = self.sent.take();
        self.events.extend(events);
        let has_samples = !samples.is_empty();
        self.ticks.extend(has_samples.then_some(samples));
        Ok(has_samples)
    }

    /// The satellites with short codes within `span_hz` of `doppler_hz`.
    pub fn search(
        &mut self,
        doppler_hz: f64,
        span_hz: f64,
        dwell: Dwell,
    ) -> Result<Vec<SearchResult>> {
        self.search_with(doppler_hz, span_hz, Codes::Short, |pipeline| {
            let mut set =
                |key, value: f64| pipeline.set("the search", SkySearch::SEARCH, key, value);
            set("coherent_ms", dwell.coherent_ms.into());
            set("noncoherent_blocks", dwell.noncoherent_blocks.into());
            set("refine_ms", dwell.refine_ms.into());
            set("false_alarm_probability", dwell.false_alarm_probability);
        })
    }

    /// The same for any codes, with the settings that `configure` gives the search's pipeline.
    pub fn search_with(
        &mut self,
        doppler_hz: f64,
        span_hz: f64,
        codes: Codes,
        configure: impl FnOnce(&mut Pipeline),
    ) -> Result<Vec<SearchResult>> {
        let request = SearchRequest { doppler_hz, doppler_span_hz: span_hz, ..Default::default() };
        let mut pipeline = SkySearch::pipeline(request, codes)?;
        configure(&mut pipeline);
        let mut search = SkySearch::start(&pipeline.check()?, &self.context)?;
        let mut index = 0;
        while (index < self.ticks.len() || self.read()?)
            && search.push(Input::new(self.ticks[index].bytes()))?
        {
            index += 1;
        }
        let mut acquired = search.finish()?;
        acquired.events.retain(|event| !self.events.iter().any(|it| it.detail == event.detail));
        self.events.extend(acquired.events);
        acquired.results.retain(|result| result.found.is_set());
        acquired.results.sort_by_key(|result| result.sat);
        Ok(acquired.results)
    }
}

/// Makes a search's pipeline as strict as a list must be.
pub fn for_a_list(pipeline: &mut Pipeline) {
    pipeline.set("a list", SkySearch::SEARCH, "false_alarm_probability", FALSE_ALARM_PROBABILITY);
}

/// Whether the start of a stream's tick holds more than one pattern of eight bytes. No sample
/// takes less than a byte.
fn varies(samples: &Samples, payload: &[u8]) -> bool {
    let bytes = &payload[samples.offset as usize..][..samples.count as usize];
    bytes.iter().zip(bytes.iter().skip(8)).any(|(earlier, later)| earlier != later)
}

/// The middle of the Dopplers of satellites, of which there must be some.
pub fn middle_hz(found: &[SearchResult]) -> f64 {
    lockloom_gnss::survey::middle_hz(found.iter().map(|result| result.doppler_hz))
}
