//! A recording in several files, each described on its own.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Error, Flags, Recording, Result, Stream, refuse};

/// What a description says about its samples as one part of a longer recording.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Part {
    /// The index of its first sample in the whole; 0 also if that is not known.
    pub first_index: u64,
    /// Whether a partial sample at its end was broken off, and does not go on in the next part.
    pub is_self_contained: bool,
    /// Whether it has samples after those that are read.
    pub ends_early: bool,
}

/// The parts so far.
struct Whole<'a> {
    recording: Recording,
    first: &'a Path,
    last: &'a Path,
    /// Each file of samples, with the part that it came from.
    files: BTreeMap<PathBuf, &'a Path>,
    /// The index of the sample after the last part's.
    next_index: u64,
}

/// The parts as one recording. The flags describe each, but only the first has the `--offset`.
pub(super) fn join(first: &Path, others: &[&Path], flags: &Flags) -> Result<Recording> {
    let describe = |path: &Path, flags| {
        check_not_a_pipe(path)?;
        Recording::describe(path, flags)
    };
    let recording = describe(first, flags).map_err(|error| error.in_file(first))?;
    let mut whole = Whole::new(first, recording).map_err(|error| error.in_file(first))?;
    let flags = Flags { offset_bytes: None, ..flags.clone() };
    for &path in others {
        let added = describe(path, &flags).and_then(|part| whole.add(path, part));
        added.map_err(|error| error.in_file(path))?;
    }
    Ok(whole.recording)
}

fn check_not_a_pipe(path: &Path) -> Result<()> {
    if crate::pipe::is_pipe(path) {
        refuse!("a pipe cannot be one of several parts; join them with cat, and give - as INPUT");
    }
    Ok(())
}

impl<'a> Whole<'a> {
    fn new(path: &'a Path, recording: Recording) -> Result<Self> {
        for extent in recording.streams.iter().map(|stream| &stream.storage.extents[0]) {
            if extent.path.metadata().is_ok_and(|file| file.len() < extent.offset)
                && extent.member.is_none()
            {
                refuse!("it is shorter than its header of {} bytes", extent.offset);
            }
        }
        let (files, next_index) = (BTreeMap::new(), end_index(&recording)?);
        let mut whole =
            Self { recording: Recording::default(), first: path, last: path, files, next_index };
        whole.claim_files(path, &recording)?;
        Ok(Self { recording, ..whole })
    }

    fn add(&mut self, path: &'a Path, part: Recording) -> Result<()> {
        self.claim_files(path, &part)?;
        let (first, last) = (self.first.display(), self.last.display());
        if let Some(difference) = difference(&part.streams, &self.recording.streams) {
            refuse!("it is not part of the same recording as {first}: it has {difference}");
        } else if self.recording.part.ends_early {
            let why = self.recording.warnings.last().map_or("", String::as_str);
            refuse!("it cannot follow {last}, which is not read to its end: {why}");
        }
        self.check_order(path, part.part)?;
        self.drop_broken_sample()?;
        (self.last, self.next_index) = (path, end_index(&part)?);
        let Recording { streams, warnings, notes, part } = part;
        for (stream, next) in self.recording.streams.iter_mut().zip(streams) {
            stream.storage.extents.extend(next.storage.extents);
        }
        let from_part = |warning| format!("{}: {warning}", path.display());
        self.recording.warnings.extend(warnings.into_iter().map(from_part));
        for note in notes {
            if !self.recording.notes.contains(&note) {
                self.recording.notes.push(note);
            }
        }
        self.recording.part = part;
        Ok(())
    }

    /// Refuses samples that have been given before, under whatever name.
    fn claim_files(&mut self, path: &'a Path, part: &Recording) -> Result<()> {
        let mut files = BTreeMap::new();
        for file in part.streams.iter().flat_map(Stream::files) {
            check_not_a_pipe(file)?;
            let real = file.canonicalize().map_err(|error| Error::io(file, &error))?;
            match self.files.get(&real) {
                Some(&earlier) if earlier == path => refuse!("it is given twice; name it once"),
                Some(earlier) => refuse!(
                    "its samples are given twice, since {} has them too; leave one of them out",
                    earlier.display()
                ),
                None => files.insert(real, path),
            };
        }
        self.files.append(&mut files);
        Ok(())
    }

    fn check_order(&mut self, path: &Path, part: Part) -> Result<()> {
        let (name, last) = (path.display(), self.last.display());
        let (index, expected) = (part.first_index, self.next_index);
        if index == 0 && self.recording.part.first_index == 0 {
            if number_falls(self.last, path) {
                self.recording.warnings.push(format!(
                    "{name} is read after {last}, as given; if a wildcard sorted them so, list \
                     them in order of time"
                ));
            }
        } else if index < expected {
            refuse!(
                "it starts at sample {index} (core:offset), but {last} runs to sample {expected}; \
                 give the parts in order of time"
            );
        } else if index > expected {
            let lost = index - expected;
            let gap =
                format!("the metadata shows a gap of {lost} samples between {last} and {name}");
            self.recording.warnings.push(gap);
        }
        Ok(())
    }

    /// Half a sample left over would swap I and Q for the rest of the recording.
    fn drop_broken_sample(&mut self) -> Result<()> {
        let Recording { streams, warnings, part, .. } = &mut self.recording;
        let mut dropped = 0;
        for Stream { storage, packing, .. } in streams.iter_mut().filter(|_| part.is_self_contained)
        {
            dropped = storage.sample_bytes()?.unwrap_or(0) % packing.frame_bytes as u64;
            storage.shorten(storage.extents.len(), dropped)?;
        }
        warnings.extend((dropped > 0).then(|| {
            let last = self.last.display();
            format!("{last} ends in a partial sample, which is left out ({dropped} bytes)")
        }));
        Ok(())
    }
}

/// The index of the sample after a part's last.
fn end_index(part: &Recording) -> Result<u64> {
    let Some(Stream { storage, packing, .. }) = part.streams.first() else { return Ok(0) };
    let frames = storage.sample_bytes()?.unwrap_or(0) / packing.frame_bytes as u64;
    Ok(part.part.first_index.saturating_add(frames.saturating_mul(packing.frame_samples() as u64)))
}

/// Why `later` cannot go on from `earlier`, as words that follow "it has".
pub(super) fn difference(later: &[Stream], earlier: &[Stream]) -> Option<String> {
    if later.len() != earlier.len() {
        return Some(format!("{} streams, not {}", later.len(), earlier.len()));
    }
    later.iter().zip(earlier).find_map(|(later, earlier)| later.difference(earlier))
}

/// Whether two paths differ only in a number, which is lower in the second. A shell lists `part10`
/// before `part2`.
fn number_falls(earlier: &Path, later: &Path) -> bool {
    let [earlier, later] = [earlier, later].map(Path::to_string_lossy);
    let is_digit = |letter: char| letter.is_ascii_digit();
    let words = |name| str::split(name, is_digit).filter(|word| !word.is_empty());
    let numbers = |name| str::split(name, |it| !is_digit(it)).flat_map(str::parse::<u128>);
    words(&earlier).eq(words(&later)) && numbers(&later).lt(numbers(&earlier))
}
