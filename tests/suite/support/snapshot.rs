//! What a run is held to from one change to the next.

use lockloom::snapshot::Pinning;
use lockloom::{Run, Snapshot};
use tempfile::TempDir;

use super::{Finished, Results};

/// Makes a run through the library, and pins what its loops and its estimator do. With every port,
/// each change of the receiver would rewrite megabytes.
pub fn pinned(run: Run) -> (Results, Snapshot) {
    let folder = TempDir::new().unwrap();
    let has_loops = run.check().unwrap().block("loops").is_some();
    let pinning = Pinning::default().port("rows.solutions");
    let pinning = pinning.port(if has_loops { "loops.tracking" } else { "estimator.residuals" });
    let snapshot = pinning.of(&run.output(folder.path())).unwrap();
    let summary = snapshot.summary();
    let finished = Finished {
        status: Some(summary.reason.is_some().into()),
        stdout: summary.to_string(),
        stderr: summary.notes.join("\n"),
    };
    (Results::in_folder(finished, folder).fixed(), snapshot)
}
