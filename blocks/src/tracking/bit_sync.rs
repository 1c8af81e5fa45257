//! The `bit-sync` block.

use lockloom_gnss::tracking::edges::EdgeFinder;
use lockloom_sdk::messages::{Dump, Join, Leave, SymbolEdge};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ChannelMap, open_and_close};

/// Only a signal this clear, about 30 dB-Hz, may move an edge that is known: what leaks in from
/// another satellite is weaker.
const CONTRAST_TO_MOVE: f32 = 6.0;

/// Finds where each channel's symbols begin, and goes on watching: the
/// edges move when whole milliseconds are missing from a recording.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {}

pub struct BitSync(ChannelMap<Channel>);

struct Channel {
    finder: EdgeFinder,
    known: Option<u32>,
    /// The last edge found. A signal that is cut off makes a step too, but not twice in one place.
    last: Option<u32>,
}

ports! {
    BitSync {
        in dumps: Dump, joins: Join, leaves: Leave;
        out edges: SymbolEdge;
    }
}

impl Block for BitSync {
    type Settings = Settings;

    fn new(_: Settings, _: &Context) -> Result<Self> {
        Ok(Self(ChannelMap::new()))
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        open_and_close(&mut self.0, &input.joins, &input.leaves, |join| {
            let length = join.sat.signal().symbol_periods;
            let known =
                (join.sent_ms != 0).then(|| (-join.sent_ms).rem_euclid(length as i64) as u32);
            Channel { finder: EdgeFinder::new(length), known, last: None }
        });
        for dump in input.dumps {
            let Some(Channel { finder, known, last }) = self.0.get_mut(&dump.channel) else {
                continue;
            };
            let Some(edge) = finder.push(&dump.prompt[..dump.length()]) else { continue };
            let period = edge.period as u32;
            let is_sure = last.replace(period) == Some(period) && edge.contrast > CONTRAST_TO_MOVE;
            if known.is_none_or(|known| known != period && is_sure) {
                *known = Some(period);
                output.edges.push(SymbolEdge { channel: dump.channel, period });
            }
        }
        Ok(())
    }
}
