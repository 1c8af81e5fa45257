//! The output folder: old results make way for new ones, and nothing else is touched.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::whole::draft_of;
use super::{FolderLock, write_whole};

const PIPELINE: &str = "pipeline.toml";
pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const REPORT: &str = "report.html";
/// The first line of `pipeline.toml`, which marks a folder as holding results.
const MARK: &str = "# Written by `lockloom run`; `-p` on this file repeats the run.\n";
/// The second, which lists the files that settings name, such as taps.
const EXTRAS: &str = "# It also wrote: ";
/// What a run writes unless its pipeline says otherwise.
const USUAL: [&str; 11] = [
    "pvt.csv",
    "channels.csv",
    "events.csv",
    "obs.rnx",
    "nav.rnx",
    "nav_v4.rnx",
    "track.nmea",
    "track.kml",
    "track.gpx",
    SUMMARY,
    REPORT,
];
/// Where old results wait until the new run has started.
const ASIDE: &str = ".replaced";
/// The room on the disk that is kept for the summary, so that it can tell of a full one.
const RESERVE_BYTES: usize = 64 * 1024;

/// A folder whose old results have been put aside. They come back unless it is [`keep`]t.
///
/// [`keep`]: Self::keep
pub(crate) struct Folder {
    path: PathBuf,
    /// What this run may write.
    names: Vec<String>,
    aside: Vec<String>,
    is_kept: bool,
    reserve: Option<File>,
    _lock: FolderLock,
}

impl Folder {
    /// Makes room and saves `pipeline`. `files` are those that its blocks write, and `inputs`
    /// are all that it reads. `resolve` gives what today's program makes of a saved
    /// pipeline, which has more settings than the release that saved it knew.
    pub fn claim(
        path: &Path,
        pipeline: &str,
        files: &[String],
        inputs: &[PathBuf],
        resolve: impl Fn(&Path) -> Option<String>,
    ) -> Result<Self> {
        let lock = FolderLock::exclusive(path)?;
        let saved = path.join(PIPELINE);
        let is_same = is_among(&saved, inputs) && resolve(&saved).as_deref() == Some(pipeline);
        let extras: Vec<_> =
            files.iter().filter(|file| !USUAL.contains(&&file[..])).cloned().collect();
        let listed = format!("{EXTRAS}{}\n", serde_json::to_string(&extras)?);
        let pipeline = format!("{MARK}{}{pipeline}", if extras.is_empty() { "" } else { &listed });
        let before = fs::read_to_string(path.join(PIPELINE)).unwrap_or_default();
        let mut names: Vec<_> = USUAL.map(String::from).into_iter().chain(extras).collect();
        // Left as it is, it may be the run's own `-p`.
        let is_repeat = before == pipeline || is_same && before.starts_with(MARK);
        names.extend((!is_repeat).then(|| PIPELINE.into()));

        let mut ours = old_extras(&before);
        if before.starts_with(MARK) {
            ours.extend(USUAL.into_iter().chain([PIPELINE]).map(String::from));
        }
        let mut old: Vec<_> = names.iter().cloned().chain(old_extras(&before)).collect();
        old.sort();
        old.dedup();
        old.retain(|name| path.join(name).symlink_metadata().is_ok());
        for name in &old {
            check_replaceable(&path.join(name), ours.contains(name), inputs)?;
        }

        let mut folder = Self {
            path: path.into(),
            names: Vec::new(),
            aside: Vec::new(),
            is_kept: false,
            reserve: None,
            _lock: lock,
        };
        old.into_iter().try_for_each(|name| folder.put_aside(name))?;
        folder.names = names;
        if !is_repeat {
            write_whole(&path.join(PIPELINE), &pipeline)?;
        }
        Ok(folder)
    }

    fn put_aside(&mut self, name: String) -> Result<()> {
        let (file, aside) = (self.path.join(&name), self.path.join(ASIDE));
        let moved = fs::create_dir_all(&aside).and_then(|()| fs::rename(&file, aside.join(&name)));
        moved.with_context(|| format!("cannot replace {}", file.display()))?;
        self.aside.push(name);
        Ok(())
    }

    /// Deletes the old results, and says whether there were any.
    pub fn keep(&mut self) -> bool {
        self.is_kept = true;
        for name in &self.aside {
            let _ = fs::remove_file(self.path.join(ASIDE).join(name));
        }
        let _ = fs::remove_dir(self.path.join(ASIDE));
        self.reserve = self.reserve_room();
        !self.aside.is_empty()
    }

    /// A file without a name, whose room is freed when it is closed or the process is killed.
    fn reserve_room(&self) -> Option<File> {
        let path = draft_of(&self.file(SUMMARY));
        let mut file = File::create(&path).ok()?;
        fs::remove_file(path).ok()?;
        // A part of the room is better than none.
        let _ = file.write_all(&vec![b' '; RESERVE_BYTES]);
        Some(file)
    }

    /// Frees the room that was kept for the summary.
    pub fn release_reserve(&mut self) {
        self.reserve = None;
    }

    /// The files of this run, with the two that are written last.
    pub fn files(&self) -> Vec<String> {
        let is_written = |name: &&str| [SUMMARY, REPORT].contains(name) || self.file(name).exists();
        let names = self.names.iter().map(String::as_str).filter(|&name| name != PIPELINE);
        names.chain([PIPELINE]).filter(is_written).map(String::from).collect()
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }
}

impl Drop for Folder {
    /// The run could not start, and its error is the one to report.
    fn drop(&mut self) {
        if self.is_kept {
            return;
        }
        for name in &self.names {
            let _ = fs::remove_file(self.file(name));
        }
        for name in &self.aside {
            let _ = fs::rename(self.path.join(ASIDE).join(name), self.file(name));
        }
        let _ = fs::remove_dir(self.path.join(ASIDE));
    }
}

/// The names that a run keeps for itself, so that no block may write them.
pub(crate) fn reserved_names() -> impl Iterator<Item = String> {
    let with_draft = |name: &str| [name.into(), draft_of(Path::new(name)).display().to_string()];
    [PIPELINE, SUMMARY, REPORT].into_iter().flat_map(with_draft)
}

/// Whether a run has written into `folder`.
pub(crate) fn holds_results(folder: &Path) -> bool {
    fs::read_to_string(folder.join(PIPELINE)).is_ok_and(|text| text.starts_with(MARK))
}

fn old_extras(pipeline: &str) -> Vec<String> {
    let listed =
        pipeline.strip_prefix(MARK).and_then(|rest| rest.lines().next()?.strip_prefix(EXTRAS));
    let mut names: Vec<String> =
        listed.and_then(|list| serde_json::from_str(list).ok()).unwrap_or_default();
    names.retain(|name| Path::new(name).file_name() == Some(name.as_ref()));
    names
}

/// Whether a file is one of `inputs`, by whatever path.
pub(crate) fn is_among(file: &Path, inputs: &[PathBuf]) -> bool {
    let real = file.canonicalize().ok();
    real.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == real)
}

fn check_replaceable(file: &Path, is_ours: bool, inputs: &[PathBuf]) -> Result<()> {
    if is_among(file, inputs) {
        bail!(
            "{} is an input of this run, and the results would replace it; give -o another folder",
            file.display()
        );
    }
    if !is_ours || file.is_dir() {
        bail!(
            "{} is not the result of an earlier run, and the results would replace it; \
             move it, or give -o another folder",
            file.display()
        );
    }
    Ok(())
}
