//! What the tests share.

mod accuracy;
mod drive;
mod observations;
mod program;
mod snapshot;
mod table;

use std::path::PathBuf;

pub use accuracy::Accuracy;
pub use drive::{Drive, Stream, flip_bits};
pub use observations::{ESBJERG_M, Observations};
pub use program::{Finished, Results, bench, bench_text, lockloom, run};
pub use snapshot::pinned;
pub use table::{Row, Table};

/// A file or folder of the outside test data. Only `#[ignore]`d tests may ask for one.
pub fn data(name: &str) -> PathBuf {
    let root = std::env::var_os("LOCKLOOM_TEST_DATA").expect("LOCKLOOM_TEST_DATA is not set");
    let path = PathBuf::from(root).join(name);
    assert!(path.exists(), "{} is missing", path.display());
    if let Some(folder) = galileo_codes() {
        // For the tests that call the library.
        lockloom_blocks::code_tables::install_from(&folder).unwrap();
    }
    path
}

/// The test data's folder of Galileo's code tables, if the tests on outside data are being run.
fn galileo_codes() -> Option<PathBuf> {
    std::env::args().find(|arg| arg == "--ignored" || arg == "--include-ignored")?;
    Some(PathBuf::from(std::env::var_os("LOCKLOOM_TEST_DATA")?).join("galileo-codes"))
}
