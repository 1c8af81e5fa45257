//! A small pipeline that searches the samples that a program feeds it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use lockloom_flow::{BlockType, Graph, Pipeline, Registry, Scheduler};
use lockloom_gnss::Sat;
use lockloom_sdk::messages::{Coverage, Event, Samples, SearchRequest, SearchResult};
use lockloom_sdk::{Block, Context, Input, Inputs, NoSettings, Outputs, Result, ports};

/// Which signals a search takes. Codes of several periods cost ten times what the others do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Codes {
    /// Those whose code lasts one period.
    Short,
    /// The others.
    Long,
    /// Those of the others that are likeliest to be in use.
    LikeliestLong,
    /// Those whose sign holds over several codes, which can so be added coherently.
    Steady,
}

impl Codes {
    fn include(self, sat: Sat) -> bool {
        let signal = sat.signal();
        match self {
            Self::Short => !signal.has_long_code(),
            Self::Long => signal.has_long_code(),
            Self::Steady => !signal.flips_every_code(),
            Self::LikeliestLong => {
                signal.has_long_code() && signal.busiest_numbers().contains(&sat.number)
            }
        }
    }
}

/// One search for every satellite that the samples cover.
pub struct SkySearch {
    scheduler: Scheduler<'static>,
    tally: Rc<RefCell<Tally>>,
}

/// What a search found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Acquired {
    /// One for each satellite that is covered, whether it was found or not.
    pub results: Vec<SearchResult>,
    /// Dead stretches and interference.
    pub events: Vec<Event>,
}

#[derive(Default)]
struct Tally {
    requests: usize,
    results: Vec<SearchResult>,
    events: Vec<Event>,
}

impl SkySearch {
    /// The name of the pipeline's block of the type `search`.
    pub const SEARCH: &str = "search";

    /// The pipeline, whose settings can be changed before it is checked. Each satellite is asked
    /// for as `template` says, whose own `sat` is not used.
    pub fn pipeline(template: SearchRequest, codes: Codes) -> Result<Pipeline> {
        let mut registry = Registry::default();
        super::register(&mut registry);
        registry.add::<FedSamples>("fed-samples");
        registry
            .add_type(BlockType::made_by("request-all", move |_| Ok(RequestAll(template, codes))));
        Pipeline::parse(Arc::new(registry), "the search", include_str!("sky_search.toml"))
    }

    /// Starts what [`pipeline`](Self::pipeline) gave.
    pub fn start(graph: &Graph, context: &Context) -> Result<Self> {
        let (mut scheduler, tally) = (graph.start(context)?, Rc::<RefCell<Tally>>::default());
        let [asked, found, told] = [(); 3].map(|()| tally.clone());
        scheduler
            .watch_all::<SearchRequest>(move |_, new| asked.borrow_mut().requests += new.len());
        scheduler.watch_all::<SearchResult>(move |_, new| found.borrow_mut().results.extend(new));
        scheduler.watch_all::<Event>(move |_, new| told.borrow_mut().events.extend(new));
        Ok(Self { scheduler, tally })
    }

    /// Takes one tick's samples of all streams. Returns whether more are wanted, which by default
    /// they are until there are 76 ms.
    pub fn push(&mut self, samples: Input<Samples>) -> Result<bool> {
        // A tick without messages would end the run.
        if !samples.is_empty() {
            self.scheduler.feed("source.samples", samples)?;
            self.scheduler.tick()?;
        }
        let tally = self.tally.borrow();
        Ok(tally.results.len() < tally.requests)
    }

    /// Searches what there is, if that was too little to be searched sooner.
    pub fn finish(mut self) -> Result<Acquired> {
        self.scheduler.finish()?;
        let Tally { results, events, .. } = self.tally.take();
        Ok(Acquired { results, events })
    }
}

/// A source that sends only what it is [fed](Scheduler::feed).
struct FedSamples;

ports! { FedSamples { out samples: Samples; } }

impl Block for FedSamples {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self)
    }

    fn work(&mut self, _: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        Ok(())
    }
}

/// Makes the same request for each satellite that is covered.
struct RequestAll(SearchRequest, Codes);

ports! { RequestAll { in coverage: Coverage; out requests: SearchRequest; } }

impl Block for RequestAll {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self(SearchRequest::default(), Codes::Short))
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let request = |covered: &Coverage| SearchRequest { sat: covered.sat, ..self.0 };
        let wanted = input.coverage.iter().filter(|covered| self.1.include(covered.sat));
        output.requests.extend(wanted.map(request));
        Ok(())
    }
}
