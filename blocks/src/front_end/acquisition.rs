//! A [`SkySearch`] that can be handed from thread to thread.

use std::thread::{self, JoinHandle};

use crossbeam::channel::{Receiver, Sender, unbounded};
use lockloom_flow::Batch;
use lockloom_flow::plain::Plain;
use lockloom_sdk::anyhow::{Context as _, anyhow};
use lockloom_sdk::messages::{Samples, SearchRequest};
use lockloom_sdk::{Context, Input, Result};

use super::{Acquired, Codes, SkySearch};

const ENDED: &str = "the search has ended";

/// Searches for every code of one period that a recording covers. A graph stays on the thread that
/// started it, so this has a thread of its own, which a [`SkySearch`] does without.
pub struct Acquisition {
    ticks: Sender<Batch>,
    wants_more: Receiver<Result<bool>>,
    thread: JoinHandle<Result<Acquired>>,
}

impl Acquisition {
    /// Each satellite is asked for as `template` says, whose own `sat` is not used. `settings` are
    /// those of the `search` block as TOML, and may be empty.
    pub fn new(template: SearchRequest, settings: &str, context: &Context) -> Result<Self> {
        const PLACE: &str = "the search's settings";
        let mut pipeline = SkySearch::pipeline(template, Codes::Short)?;
        for (key, value) in settings.parse::<toml::Table>().context(PLACE)? {
            pipeline.set(PLACE, SkySearch::SEARCH, &key, value);
        }
        let (graph, context) = (pipeline.check()?, context.clone());
        let ((ticks, fed), (answers, wants_more)) = (unbounded::<Batch>(), unbounded());
        let thread = thread::Builder::new().name("search".into()).spawn(move || {
            let mut search = SkySearch::start(&graph, &context)?;
            for tick in fed {
                answers.send(search.push(Input::new(tick.bytes())))?;
            }
            search.finish()
        })?;
        Ok(Self { ticks, wants_more, thread })
    }

    /// As [`SkySearch::push`].
    pub fn push(&mut self, samples: Input<Samples>) -> Result<bool> {
        let mut tick = Batch::default();
        tick.append((bytemuck::cast_slice(&samples), samples.payload()), &Samples::SHAPE)?;
        self.ticks.send(tick).context(ENDED)?;
        self.wants_more.recv().context(ENDED)?
    }

    /// As [`SkySearch::finish`].
    pub fn finish(self) -> Result<Acquired> {
        drop(self.ticks);
        self.thread.join().map_err(|_| anyhow!("the search panicked"))?
    }
}
