//! Scenario files, and the worlds that are built from them.
#![no_main]

use lockloom_flow::document;
use lockloom_sim::Scenario;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if lockloom_fuzz::stays_in_folder(text)
        && let Ok(scenario) = document::parse::<Scenario>(text, "input", None)
        // A world takes time in proportion to its length.
        && let duration_s = scenario.duration_s.min(2.0)
        && let Ok(world) = lockloom_blocks::simulation::build_world(Scenario { duration_s, ..scenario })
    {
        assert!(world.truth(duration_s).position_m.norm().is_finite());
    }
});
