//! The `bit-sync` block.

use lockloom_gnss::Sat;
use lockloom_gnss::tracking::edges::{Edge, EdgeFinder};
use lockloom_gnss::tracking::secondary::SecondaryFinder;
use lockloom_gnss::tracking::weak_edges::WeakEdgeFinder;
use lockloom_sdk::messages::{Dump, Join, Leave, SymbolEdge};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ChannelMap, open_and_close, starts_weak};

/// Only a signal this clear, about 30 dB-Hz, may move an edge that is known: what leaks in from
/// another satellite is weaker.
const CONTRAST_TO_MOVE: f32 = 6.0;

/// Finds where each channel's symbols and any secondary code begin, and goes on watching: the
/// edges move when whole milliseconds are missing from a recording.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {}

pub struct BitSync(ChannelMap<Channel>);

struct Channel {
    finder: Finder,
    /// Beside it for a weak signal, until there is an edge.
    weak: Option<Box<WeakEdgeFinder>>,
    known: Option<u32>,
    /// The last edge found. A signal that is cut off makes a step too, but not twice in one place.
    last: Option<u32>,
}

enum Finder {
    Symbols(Box<EdgeFinder>),
    Secondary(SecondaryFinder),
}

impl Finder {
    fn new(sat: Sat) -> Self {
        let symbols = || Self::Symbols(EdgeFinder::new(sat.signal().symbol_periods).into());
        SecondaryFinder::new(sat).map_or_else(symbols, Self::Secondary)
    }

    fn push(&mut self, dump: &Dump) -> Option<Edge> {
        let prompts = &dump.prompt[..dump.length()];
        match self {
            Self::Symbols(finder) => finder.push(prompts),
            Self::Secondary(finder) => finder.push(prompts),
        }
    }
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
            let signal = join.sat.signal();
            let known = (join.sent_ms != 0)
                .then(|| signal.first_edge(join.sent_ms) % signal.edge_periods() as u32);
            let weak = starts_weak(join).then(|| WeakEdgeFinder::new(signal.symbol_periods).into());
            Channel { finder: Finder::new(join.sat), weak, known, last: None }
        });
        for dump in input.dumps {
            let Some(Channel { finder, weak, known, last }) = self.0.get_mut(&dump.channel) else {
                continue;
            };
            weak.take_if(|_| known.is_some());
            if let Some(period) =
                weak.as_mut().and_then(|it| it.push(&dump.prompt[..dump.length()]))
            {
                *known = Some(period as u32);
                output.edges.push(SymbolEdge { channel: dump.channel, period: period as u32 });
            }
            let Some(edge) = finder.push(dump) else { continue };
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
