//! Channels that a search has started on a side peak.

use std::collections::BTreeMap;

use lockloom::sdk::messages::{SearchResult, Tracking};
use lockloom::sdk::{Block, Context, Inputs, NoSettings, Outputs, Result, ports};
use lockloom::{Input, Registry, Run};
use serde_json::Value;

use crate::support::data;

/// Moves what a search finds of a BOC signal to one side peak or the other.
struct Misleader;

ports! { Misleader { in results: SearchResult; out misled: SearchResult; } }

impl Block for Misleader {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self)
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        output.misled.extend(input.results.iter().map(|&result| {
            let side_s = if result.sat.signal().has_long_code() { 0.58e-6 } else { 0.0 };
            let way = if result.sat.number % 2 == 0 { 1.0 } else { -1.0 };
            SearchResult { start_s: result.start_s + way * side_s, ..result }
        }));
        Ok(())
    }
}

const MISLED: &str = "[blocks.misleader]\ntype = 'misleader'\ninputs.results = 'search.results'\n\
                      [blocks.channels]\ninputs.results = 'misleader.misled'";

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn real_signals_behind_a_narrow_filter_are_back_on_their_main_peaks_in_half_a_second() {
    let mut registry = Registry::default();
    registry.add::<Misleader>("misleader");
    let file = data("pocketsdr-4mhz-iq/L1_20211202_084700_4MHz_IQ.bin");
    let (mut last, mut jumps) = (BTreeMap::new(), BTreeMap::<_, u32>::new());
    let watch = |new: &[Tracking]| {
        for it in new.iter().filter(|it| it.sat.signal().has_long_code()) {
            last.insert(it.sat.to_string(), *it);
            *jumps.entry(it.sat.to_string()).or_default() += u32::from(it.side_peak_chips != 0.0);
        }
    };
    let run = Run::new(Input::raw(file, "ci8", 4e6).unwrap()).set("source.inverted=true");
    run.registry(&registry).overlay(MISLED).watch("loops.tracking", watch).execute().unwrap();

    let expected = std::fs::read_to_string(data("other-signals/expected.json")).unwrap();
    let expected: Value = serde_json::from_str(&expected).unwrap();
    let certain = expected["recordings"]["pocketsdr-4mhz-iq"]["certain"].as_array().unwrap();
    let mut checked = 0;
    for wanted in certain {
        let name = wanted["sat"].as_str().unwrap();
        let Some(tracking) = last.get(name) else { continue };
        let number = |key: &str| wanted[key].as_f64().unwrap();
        let period_s = 1e-3 / (1.0 + number("doppler_hz") / tracking.sat.carrier_hz());
        let periods = (tracking.end_s - number("code_delay_s")) / period_s;
        let error_s = (periods - periods.round()) * period_s;
        assert!(error_s.abs() < 5e-8 && jumps[name] == 1, "{name}: {error_s} s, {jumps:?}");
        checked += 1;
    }
    assert!(checked >= 8, "{last:?}");
}
