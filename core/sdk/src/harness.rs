//! Tests one block, with no pipeline.

use lockloom_flow::document::parse;
use lockloom_flow::{Batch, Block, Context, Input, Output, PortSpec, Result};
use lockloom_plain::Plain;

/// Feeds one block and keeps what it sends. Naming a port that the block lacks, or the wrong
/// type for one, is a mistake in the test, and panics.
///
/// ```
/// use lockloom_sdk::messages::Tick;
/// use lockloom_sdk::{Block, Context, Harness, Inputs, NoSettings, Outputs, Result, ports};
///
/// struct Last;
/// ports! { Last { in ticks: Tick; out ticks: Tick; } }
///
/// impl Block for Last {
///     type Settings = NoSettings;
///
///     fn new(_: NoSettings, _: &Context) -> Result<Self> {
///         Ok(Self)
///     }
///
///     fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
///         output.ticks.extend(input.ticks.last().copied());
///         Ok(())
///     }
/// }
///
/// let ticks = [1.0, 2.0].map(|end_s| Tick { end_s, ..Tick::default() });
/// let mut harness = Harness::<Last>::from_toml("")?;
/// harness.send("ticks", &ticks).work()?;
/// assert_eq!(harness.take::<Tick>("ticks"), [ticks[1]]);
/// # Ok::<(), lockloom_sdk::Error>(())
/// ```
pub struct Harness<B> {
    block: B,
    inputs: Vec<Batch>,
    outputs: Vec<Batch>,
}

impl<B: Block> Harness<B> {
    /// Makes the block, with one thread and no output folder.
    pub fn new(settings: B::Settings) -> Result<Self> {
        Self::with_context(settings, &Context::default())
    }

    /// Makes the block from settings that are written, and checked, as in a pipeline file.
    pub fn from_toml(settings: &str) -> Result<Self> {
        Self::new(parse(settings, "settings", None)?)
    }

    /// Makes the block with an output folder or with threads.
    pub fn with_context(settings: B::Settings, context: &Context) -> Result<Self> {
        let batches = |ports: &[PortSpec]| ports.iter().map(|_| Batch::default()).collect();
        let block = B::new(settings, context)?;
        Ok(Self { block, inputs: batches(B::INPUTS), outputs: batches(B::OUTPUTS) })
    }

    /// The block.
    pub fn block(&mut self) -> &mut B {
        &mut self.block
    }

    /// Queues messages at an input for the next [`work`](Self::work).
    #[track_caller]
    pub fn send<T: Plain>(&mut self, port: &str, messages: &[T]) -> &mut Self {
        self.input(port).extend(messages.iter().copied());
        self
    }

    /// The sending end of an input, for messages that have a payload.
    #[track_caller]
    pub fn input<T: Plain>(&mut self, port: &str) -> Output<'_, T> {
        Output::new(&mut self.inputs[index::<T>(B::INPUTS, port)])
    }

    /// Calls the block once with all that is queued.
    pub fn work(&mut self) -> Result<()> {
        let input = B::inputs(|port| self.inputs[port].bytes());
        let outcome = self.block.work(input, B::outputs(&mut self.outputs));
        self.inputs.iter_mut().for_each(Batch::clear);
        outcome
    }

    /// Tells the block that the input has ended.
    pub fn finish(&mut self) -> Result<()> {
        self.block.finish(B::outputs(&mut self.outputs))
    }

    /// What an output has sent since it was last taken, with its payload.
    #[track_caller]
    pub fn output<T: Plain>(&self, port: &str) -> Input<'_, T> {
        Input::new(self.outputs[index::<T>(B::OUTPUTS, port)].bytes())
    }

    /// Takes the messages that an output has sent since it was last taken.
    #[track_caller]
    pub fn take<T: Plain>(&mut self, port: &str) -> Vec<T> {
        let messages = self.output(port).to_vec();
        self.outputs[index::<T>(B::OUTPUTS, port)].clear();
        messages
    }
}

#[track_caller]
fn index<T: Plain>(ports: &[PortSpec], name: &str) -> usize {
    let Some(index) = ports.iter().position(|port| port.name == name) else {
        let names: Vec<_> = ports.iter().map(|port| port.name).collect();
        panic!("there is no port `{name}` among {names:?}");
    };
    let shape = ports[index].shape;
    assert!(shape.matches(&T::SHAPE), "`{name}` carries {}, not {}", shape.name(), T::SHAPE.name());
    index
}
