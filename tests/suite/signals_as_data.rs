//! Code asks a satellite's signal for what it needs, and never which system the satellite is in.

use std::fs;
use std::path::Path;

/// Where a system may be named: the signals' own modules, and what is bound to a format that names
/// systems, be it of a file, of a message or of a scenario.
const EXEMPT: [&str; 11] = [
    "core/gnss/src/signal/",
    "core/formats/",
    "blocks/src/sinks/pvt_csv.rs",
    "core/sdk/src/messages/",
    "core/sim/src/scenario/",
    "core/sim/src/mix/",
    "core/sim/src/constellation/nominal/",
    "/benches/",
    "/tests/",
    "tests.rs",
    "/testing.rs",
];

const NAMES: [&str; 9] = [
    "System::GPS",
    "System::GLONASS",
    "System::QZSS",
    "System::GALILEO",
    "System::BEIDOU",
    "GPS_L1CA",
    "GLONASS_L1OF",
    "GALILEO_E1",
    "BEIDOU_B1",
];

/// Counts the sources under `path`, and gathers the lines outside their tests that name a system.
fn scan(path: &Path, found: &mut Vec<String>) -> usize {
    let name = path.to_string_lossy().replace('\\', "/");
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| scan(&entry.unwrap().path(), found)).sum();
    }
    if !name.ends_with(".rs") || EXEMPT.iter().any(|part| name.contains(part)) {
        return 0;
    }
    let text = fs::read_to_string(path).unwrap();
    let code = text.lines().take_while(|line| !line.starts_with("mod tests {"));
    let naming = code.filter(|line| NAMES.iter().any(|system| line.contains(system)));
    found.extend(naming.map(|line| format!("{name}: {line}")));
    1
}

#[test]
fn no_system_is_named_outside_its_own_module_and_the_formats() {
    let mut found = Vec::new();
    let sources: usize = ["core", "blocks", "plugins", "src"]
        .iter()
        .map(|root| scan(Path::new(root), &mut found))
        .sum();
    assert!(sources > 100 && found.is_empty(), "in {sources} files: {found:#?}");
}
