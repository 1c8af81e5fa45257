//! A search of a recording's start, without a pipeline.

use lockloom_flow::document::parse;
use lockloom_flow::{Batch, Ports};
use lockloom_sdk::messages::{Coverage, Event, Samples, SearchRequest, SearchResult};
use lockloom_sdk::{Block, Context, Input, Output, Result};

use super::band::Band;
use super::search::Search;

/// Searches for every satellite that a recording covers, with the `band` and `search` blocks.
pub struct Acquisition {
    band: Band,
    search: Search,
    template: SearchRequest,
    asked: usize,
    /// The blocks' outputs, in the order of their ports.
    from_band: [Batch; 4],
    from_search: [Batch; 2],
}

/// What an [`Acquisition`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Acquired {
    /// One for each satellite that is covered, whether it was found or not.
    pub results: Vec<SearchResult>,
    /// Dead stretches and interference.
    pub events: Vec<Event>,
}

impl Acquisition {
    /// Each satellite is asked for as `template` says, whose own `sat` is not used. `settings` are
    /// those of the `search` block as TOML, and may be empty.
    pub fn new(template: SearchRequest, settings: &str, context: &Context) -> Result<Self> {
        Ok(Self {
            band: Band::new(Default::default(), context)?,
            search: Search::new(parse(settings, "the search's settings", None)?, context)?,
            template,
            asked: 0,
            from_band: Default::default(),
            from_search: Default::default(),
        })
    }

    /// Takes one tick's samples of all streams. Returns whether more are wanted, which by default
    /// they are until there are 76 ms.
    pub fn push(&mut self, samples: Input<Samples>) -> Result<bool> {
        let input = Band::inputs(|_| (bytemuck::cast_slice(&samples), samples.payload()));
        self.band.work(input, Band::outputs(&mut self.from_band))?;
        self.pass_on()?;
        Ok(Input::<SearchResult>::new(self.from_search[0].bytes()).len() < self.asked)
    }

    /// Searches what there is, if that was too little to be searched sooner.
    pub fn finish(mut self) -> Result<Acquired> {
        self.band.finish(Band::outputs(&mut self.from_band))?;
        self.pass_on()?;
        self.search.finish(Search::outputs(&mut self.from_search))?;
        let (results, events) = (self.from_search[0].bytes(), self.from_band[2].bytes());
        Ok(Acquired { results: Input::new(results).to_vec(), events: Input::new(events).to_vec() })
    }

    fn pass_on(&mut self) -> Result<()> {
        let [baseband, coverage, ..] = &mut self.from_band;
        let covered = Input::<Coverage>::new(coverage.bytes());
        let mut requests = Batch::default();
        Output::new(&mut requests).extend(
            covered.iter().map(|covered| SearchRequest { sat: covered.sat, ..self.template }),
        );
        self.asked += covered.len();
        let input = Search::inputs(|port| [baseband.bytes(), requests.bytes()][port]);
        self.search.work(input, Search::outputs(&mut self.from_search))?;
        baseband.clear();
        coverage.clear();
        Ok(())
    }
}
