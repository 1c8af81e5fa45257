//! The blocks that flags, INPUT and the summary rely on. Each is found by what it takes and sends,
//! whatever it is called and wherever its type comes from. `docs/pipelines.md` has the table.

use anyhow::{Result, bail};
use lockloom_flow::document::settings_of;
use lockloom_flow::plain::Plain;
use lockloom_flow::{BlockType, Edge, Graph, GraphBlock, Pipeline};
use lockloom_sdk::messages::{
    Baseband, ChannelRow, Command, Dump, Epoch, Hint, ImuSample, Measurement, Observable, Samples,
    SearchRequest, SearchResult, Solution, Tick, Tracking,
};

/// The built-in types that are put into a pipeline to suit its input or a flag.
pub(crate) mod types {
    pub const ASSISTANCE: &str = "assistance";
    pub const RECORDING: &str = "recording";
    pub const RINEX_OBSERVATIONS: &str = "rinex-observations";
    pub const SIMULATED_SAMPLES: &str = "simulated-samples";
    pub const SIMULATED_CLOCK: &str = "simulated-clock";
    pub const IMU_LOG: &str = "imu-log";
    pub const SIMULATED_IMU: &str = "simulated-imu";
    pub const TAP: &str = "tap";
    pub const PVT_CSV: &str = "pvt-csv";
}

/// The input of a tap.
pub(crate) const TAP_INPUT: &str = "inputs.messages";
/// The output of [`ROWS`] that has every row, those without a solution too.
pub(crate) const INSTANTS: &str = "instants";
/// The output of [`INTEGRITY`].
pub(crate) const VERDICTS: &str = "verdicts";

/// A job that a block may have.
pub(crate) struct Role {
    /// What the built-in pipelines call the block. Among several, one of this name goes first.
    pub usual_name: &'static str,
    /// What such a block does, after "a block that".
    does: &'static str,
    suits: fn(&BlockType) -> bool,
}

pub(crate) const SOURCE: Role = Role {
    usual_name: "source",
    does: "has no inputs, and sends `Tick` or `Samples` or has the setting `input`",
    suits: |it| {
        it.inputs.is_empty()
            && (it.sends::<Tick>() || it.sends::<Samples>() || has_setting(it, "input"))
    },
};
pub(crate) const ASSISTANCE: Role = Role {
    usual_name: "assistance",
    does: "has no inputs, and sends `Hint`",
    suits: |it| it.inputs.is_empty() && it.sends::<Hint>(),
};
pub(crate) const BAND: Role = Role {
    usual_name: "band",
    does: "turns `Samples` into `Baseband`",
    suits: turns::<Samples, Baseband>,
};
pub(crate) const SEARCH: Role = Role {
    usual_name: "search",
    does: "turns `SearchRequest` into `SearchResult`",
    suits: turns::<SearchRequest, SearchResult>,
};
pub(crate) const CORRELATORS: Role = Role {
    usual_name: "correlators",
    does: "turns `Command` into `Dump`",
    suits: turns::<Command, Dump>,
};
pub(crate) const DISCRIMINATORS: Role = Role {
    usual_name: "discriminators",
    does: "turns `Dump` into `Tracking`",
    suits: turns::<Dump, Tracking>,
};
pub(crate) const MEASUREMENTS: Role = Role {
    usual_name: "measurements",
    does: "turns `Observable` into `Measurement`",
    suits: turns::<Observable, Measurement>,
};
pub(crate) const IMU: Role = Role {
    usual_name: "imu",
    does: "sends `ImuSample`, and takes none",
    suits: |it| it.sends::<ImuSample>() && !it.takes::<ImuSample>(),
};
pub(crate) const IMU_CHECK: Role = Role {
    usual_name: "imu_check",
    does: "turns `ImuSample` into `ImuSample`",
    suits: turns::<ImuSample, ImuSample>,
};
pub(crate) const ESTIMATOR: Role = Role {
    usual_name: "estimator",
    does: "turns `Epoch` into `Solution`",
    suits: turns::<Epoch, Solution>,
};
pub(crate) const INTEGRITY: Role = Role {
    usual_name: "integrity",
    does: "has the output `verdicts`",
    suits: |it| it.sends::<Solution>() && it.outputs.iter().any(|port| port.name == VERDICTS),
};
pub(crate) const ROWS: Role = Role {
    usual_name: "rows",
    does: "has the output `instants`",
    suits: |it| it.sends::<Solution>() && it.outputs.iter().any(|port| port.name == INSTANTS),
};
const CHANNEL_ROWS: Role = Role {
    usual_name: "channel_rows",
    does: "turns `Solution` into `ChannelRow`",
    suits: turns::<Solution, ChannelRow>,
};
pub(crate) const NMEA: Role = Role {
    usual_name: "nmea",
    does: "takes `Solution`, and has the setting `stdout`",
    suits: |it| it.takes::<Solution>() && has_setting(it, "stdout"),
};

fn turns<A: Plain, B: Plain>(block_type: &BlockType) -> bool {
    block_type.takes::<A>() && block_type.sends::<B>()
}

fn has_setting(block_type: &BlockType, key: &str) -> bool {
    settings_of(&block_type.factory.schema()).iter().any(|setting| setting.key == key)
}

impl Role {
    /// The names of the blocks that have it, the foremost first. Where no block suits, a block of
    /// the usual name is taken at its word.
    pub fn find_all(&self, pipeline: &Pipeline) -> Vec<String> {
        let suitable = pipeline.block_types().into_iter().filter(|(_, it)| (self.suits)(it));
        let mut names: Vec<String> = suitable.map(|(name, _)| name.into()).collect();
        if names.is_empty() && pipeline.has_block(self.usual_name) {
            names.push(self.usual_name.into());
        }
        names.sort_by_key(|name| name != self.usual_name);
        names
    }

    /// The foremost block that has it.
    pub fn find(&self, pipeline: &Pipeline) -> Option<String> {
        self.find_all(pipeline).into_iter().next()
    }

    /// The same for a `user`, such as a flag, that cannot do without.
    pub fn require(&self, pipeline: &Pipeline, user: &str) -> Result<String> {
        let Some(name) = self.find(pipeline) else {
            // The block may be there, with a type that is mistyped or a plugin that is missing.
            pipeline.check()?;
            let Self { usual_name, does, .. } = self;
            bail!(
                "{user} needs a block that {does}, such as `{usual_name}`, and the pipeline has none"
            );
        };
        Ok(name)
    }

    pub fn suits(&self, block: &GraphBlock) -> bool {
        (self.suits)(&block.block_type)
    }

    /// The foremost block of a checked graph that has it.
    pub fn in_graph<'g>(&self, graph: &'g Graph) -> Option<&'g GraphBlock> {
        self.foremost(graph.blocks().iter())
    }

    fn foremost<'g>(&self, blocks: impl Iterator<Item = &'g GraphBlock>) -> Option<&'g GraphBlock> {
        let suitable = blocks.filter(|block| self.suits(block));
        suitable.min_by_key(|block| (block.is_aside, block.name != self.usual_name))
    }
}

/// The ports, each as `BLOCK.PORT`, from which a receiver's summary is made.
pub(crate) struct ResultPorts {
    /// Carries [`Solution`].
    pub rows: String,
    /// Carries [`ChannelRow`] for the same instants.
    pub channels: Option<String>,
}

impl ResultPorts {
    /// `None` if the graph makes no solutions. Without a block for rows, they are the solutions of
    /// the last block that sends any.
    pub fn of(graph: &Graph) -> Option<Self> {
        let Some(rows) = ROWS.in_graph(graph) else {
            let blocks = graph.order().iter().rev().map(|&index| &graph.blocks()[index]);
            let rows = blocks.filter(|it| !it.is_aside).find_map(first_output::<Solution>)?;
            return Some(Self { rows, channels: None });
        };
        let fed = graph.edges().iter().filter(|edge| graph.blocks()[edge.from].name == rows.name);
        let channels = CHANNEL_ROWS.foremost(fed.map(|edge| &graph.blocks()[edge.to]));
        let channels = channels.or_else(|| CHANNEL_ROWS.in_graph(graph));
        Some(Self {
            rows: format!("{}.{INSTANTS}", rows.name),
            channels: channels.and_then(first_output::<ChannelRow>),
        })
    }
}

/// Whether a connection carries `T`.
pub(crate) fn carries<T: Plain>(graph: &Graph, edge: &Edge) -> bool {
    graph.blocks()[edge.from].block_type.outputs[edge.output].shape.matches(&T::SHAPE)
}

/// Where a connection comes from, as `BLOCK.PORT`.
pub(crate) fn sender(graph: &Graph, edge: &Edge) -> String {
    let block = &graph.blocks()[edge.from];
    format!("{}.{}", block.name, block.block_type.outputs[edge.output].name)
}

pub(crate) fn first_output<T: Plain>(block: &GraphBlock) -> Option<String> {
    let port = block.block_type.outputs.iter().find(|port| port.shape.matches(&T::SHAPE))?;
    Some(format!("{}.{}", block.name, port.name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_role_has_one_block_in_inertial_and_its_row_in_the_manual() {
        let pipeline = crate::catalog::open("inertial", &[]).unwrap();
        let manual = include_str!("../docs/pipelines.md");
        for Role { usual_name, does, suits } in [
            SOURCE,
            ASSISTANCE,
            BAND,
            SEARCH,
            CORRELATORS,
            DISCRIMINATORS,
            MEASUREMENTS,
            IMU,
            IMU_CHECK,
            ESTIMATOR,
            INTEGRITY,
            ROWS,
            CHANNEL_ROWS,
            NMEA,
        ] {
            let suitable = pipeline.block_types().into_iter().filter(|(_, it)| suits(it));
            assert_eq!(suitable.map(|(name, _)| name).collect::<Vec<_>>(), [usual_name]);
            assert!(manual.contains(&format!("| `{usual_name}` | {does} |")), "{usual_name}");
        }
    }
}
