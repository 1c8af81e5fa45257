//! What a block is.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Batch, Detached, PortSpec, Result, Workers};

/// A step of a pipeline: settings, ports (declared with [`ports!`](crate::ports)) and work.
pub trait Block: Ports + Sized + 'static {
    /// What a pipeline file may set. Its doc comment describes the block to users.
    type Settings: DeserializeOwned + Serialize + JsonSchema;

    /// Refuses settings that are wrong in a way that their schema cannot say, so that the fault is
    /// found with the rest of the pipeline's, and given its line. It should open no file.
    fn check_settings(_settings: &Self::Settings) -> Result<()> {
        Ok(())
    }

    /// Makes the block, once the whole pipeline has been checked.
    fn new(settings: Self::Settings, context: &Context) -> Result<Self>;

    /// Handles the messages that have arrived since the last call.
    ///
    /// A block with no input ports is a source, and is called once a tick; the run ends with the
    /// first tick in which no source sends anything. Any other block is called whenever an input
    /// holds a message, which in a feedback loop can be many times a tick.
    fn work(&mut self, input: Inputs<Self>, output: Outputs<Self>) -> Result<()>;

    /// Whether [`work`](Self::work) is to be called in the next pass even if no input holds anything.
    /// A block that has asked others a question, by way of `feedback`, learns so that none answers.
    /// It is not asked of a block in a plugin.
    fn is_waiting(&self) -> bool {
        false
    }

    /// Gives `Ok(Detached::new(self))` if the block may work on another thread, a few ticks
    /// [ahead](crate::Scheduler::run_ahead) of the blocks that it feeds. It must then never wait for the
    /// outside world, nor change anything there, and [`is_waiting`](Self::is_waiting) is not asked of it.
    /// A block in a plugin is never detached.
    fn detach(self) -> Result<Detached, Self> {
        Err(self)
    }

    /// Sends what is still held back and closes files. Blocks finish in graph order, and what
    /// one sends is delivered before the next finishes.
    fn finish(&mut self, _output: Outputs<Self>) -> Result<()> {
        Ok(())
    }
}

/// The settings of a block that has none.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NoSettings {}

/// What a run offers to its blocks.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Context {
    /// Where sinks put their files. Without it they write nothing.
    pub output_dir: Option<PathBuf>,
    /// Threads for work within a tick.
    pub workers: Workers,
    pub(crate) connected_inputs: Vec<&'static str>,
}

impl Context {
    /// Whether any output feeds this input of the block. A block in a plugin is always told no.
    pub fn is_connected(&self, input: &str) -> bool {
        self.connected_inputs.contains(&input)
    }

    /// The same for a block that is told that `input` is connected, as a test may need.
    #[must_use]
    pub fn connecting(mut self, input: &'static str) -> Self {
        self.connected_inputs.push(input);
        self
    }
}

/// A block's input ports, as a struct with one [`Input`](crate::Input) for each.
pub type Inputs<'a, B> = <B as Ports>::In<'a>;
/// A block's output ports, as a struct with one [`Output`](crate::Output) for each.
pub type Outputs<'a, B> = <B as Ports>::Out<'a>;

/// A block's ports. [`ports!`](crate::ports) implements it.
pub trait Ports {
    /// See [`Inputs`].
    type In<'a>;
    /// See [`Outputs`].
    type Out<'a>;
    /// The input ports, in order.
    const INPUTS: &'static [PortSpec];
    /// The output ports, in order.
    const OUTPUTS: &'static [PortSpec];

    /// Views one batch for each of [`Self::INPUTS`], given its index, as typed ports.
    fn inputs<'a>(batch: impl Fn(usize) -> (&'a [u8], &'a [u8])) -> Self::In<'a>;
    /// The same for whole batches, whose payloads can then be [kept](crate::Input::keep_payload) without a copy.
    fn inputs_of<'a>(batch: impl Fn(usize) -> &'a Batch) -> Self::In<'a> {
        Self::inputs(|index| batch(index).bytes())
    }
    /// Views one batch for each of [`Self::OUTPUTS`] as typed ports.
    fn outputs(batches: &mut [Batch]) -> Self::Out<'_>;
}

/// Declares a block's ports. An input marked `optional` may be left unconnected.
///
/// ```
/// # lockloom_flow::plain::plain! { pub struct Level { pub volts: f64 } }
/// struct Limiter;
///
/// lockloom_flow::ports! {
///     Limiter {
///         in levels: Level, optional limits: Level;
///         out levels: Level;
///     }
/// }
/// ```
#[macro_export]
macro_rules! ports {
    ($(<$generic:ident: $bound:path> for)? $block:ident $(<$argument:ident>)? {
        $(in $($($word:ident)+: $in_type:ty),+;)?
        $(out $($out:ident: $out_type:ty),+;)?
    }) => {
        $crate::ports!(@inputs [$($generic: $bound)?] [$block $(<$argument>)?]
            [$($($out: $out_type,)+)?] [] $($($($word)+: $in_type,)+)?);
    };
    (@inputs $generic:tt $block:tt $outputs:tt [$($done:tt)*]
        optional $name:ident: $type:ty, $($rest:tt)*) => {
        $crate::ports!(@inputs $generic $block $outputs [$($done)* true $name: $type,] $($rest)*);
    };
    (@inputs $generic:tt $block:tt $outputs:tt [$($done:tt)*]
        $name:ident: $type:ty, $($rest:tt)*) => {
        $crate::ports!(@inputs $generic $block $outputs [$($done)* false $name: $type,] $($rest)*);
    };
    (@inputs [$($generic:tt)*] [$block:ty] [$($out:ident: $out_type:ty,)*]
        [$($optional:literal $in:ident: $in_type:ty,)*]) => {
        const _: () = {
            /// The input ports.
            pub struct In<'a> {
                $(#[doc = "An input port."] pub $in: $crate::Input<'a, $in_type>,)*
                _tick: ::core::marker::PhantomData<&'a ()>,
            }

            /// The output ports.
            pub struct Out<'a> {
                $(#[doc = "An output port."] pub $out: $crate::Output<'a, $out_type>,)*
                _tick: ::core::marker::PhantomData<&'a ()>,
            }

            impl<$($generic)*> $crate::Ports for $block {
                type In<'a> = In<'a>;
                type Out<'a> = Out<'a>;
                const INPUTS: &'static [$crate::PortSpec] =
                    &[$($crate::PortSpec::of::<$in_type>(stringify!($in), $optional)),*];
                const OUTPUTS: &'static [$crate::PortSpec] =
                    &[$($crate::PortSpec::of::<$out_type>(stringify!($out), true)),*];

                fn inputs<'a>(batch: impl Fn(usize) -> (&'a [u8], &'a [u8])) -> In<'a> {
                    let mut _batches = (0..).map(batch);
                    In {
                        $($in: $crate::Input::new(_batches.next().unwrap_or_default()),)*
                        _tick: ::core::marker::PhantomData,
                    }
                }

                fn inputs_of<'a>(_batch: impl Fn(usize) -> &'a $crate::Batch) -> In<'a> {
                    let mut _indices = 0..;
                    In {
                        $($in: $crate::Input::of(_batch(_indices.next().unwrap_or_default())),)*
                        _tick: ::core::marker::PhantomData,
                    }
                }

                fn outputs(batches: &mut [$crate::Batch]) -> Out<'_> {
                    let [$($out),*] = batches else { panic!("one batch is needed for each port") };
                    Out { $($out: $crate::Output::new($out),)* _tick: ::core::marker::PhantomData }
                }
            }
        };
    };
}
