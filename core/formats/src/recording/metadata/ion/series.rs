//! Which files follow one another, and which lie side by side.

use std::path::PathBuf;

use super::MAX_FILES;
use super::definitions::Definitions;
use super::documents::{Documents, Role, metadata_of, target};
use super::xml::Element;
use crate::recording::{Recording, Result};

/// Leaves room for headers to be added without overflow.
const MAX_OFFSET_BYTES: u64 = 1 << 60;

/// A file of samples.
#[derive(Clone)]
pub struct File<'a> {
    pub path: PathBuf,
    /// The bytes before its first block, if they are given.
    pub offset: Option<u64>,
    /// None if it is that of the file before.
    pub lane: Option<&'a Element>,
    pub element: &'a Element,
    pub document: usize,
}

/// The files in order of time, for each lane that is recorded side by side with the others. What is
/// left out is told to `recording`.
pub fn find<'a>(
    documents: &'a Documents,
    definitions: &[Definitions<'a>],
    recording: &mut Recording,
) -> Result<Vec<Vec<File<'a>>>> {
    let mut links = Links::new(documents, files(documents, definitions)?);
    links.follow_next(recording);
    links.follow_previous(recording);

    let mut all: Vec<Vec<Vec<File>>> = Vec::new();
    for chain in links.chains() {
        let (file, is_later) = (&chain[0], documents.all[chain[0].document].role == Role::Next);
        let is_linked = ["previous", "next"].iter().any(|it| file.element.value(it).is_some());
        // Files of one lane that begin at the same time are recordings side by side.
        let follows = |series: &&mut Vec<Vec<File>>| {
            let (first, mut starts) = (&series[0][0], series.iter().map(|chain| chain[0].time()));
            let is_same_lane = first.lane.zip(file.lane).is_some_and(|(a, b)| std::ptr::eq(a, b));
            is_later && first.lane_id() == file.lane_id()
                || is_same_lane
                    && (is_linked && chain.len() == 1 || starts.all(|it| it != file.time()))
        };
        match all.iter_mut().find(follows) {
            Some(series) => series.push(chain),
            None if is_later => recording.warnings.push(format!(
                "{} goes on from no file at the start of the recording, so it is left out",
                file.path.display()
            )),
            None => all.push(vec![chain]),
        }
    }
    all.iter_mut().for_each(|series| series.sort_by_cached_key(|chain| chain[0].time()));
    Ok(all.into_iter().map(|series| series.concat()).collect())
}

fn files<'a>(documents: &'a Documents, definitions: &[Definitions<'a>]) -> Result<Vec<File<'a>>> {
    let (root, mut files) = (&documents.all[0].root, Vec::new());
    for (document, each) in documents.all.iter().enumerate() {
        for element in each.files().filter(|_| each.role != Role::Previous) {
            if files.len() == MAX_FILES {
                return Err(root.fault(format!("has more than the limit of {MAX_FILES} files")));
            }
            let lane = match definitions[document].child(element, "lane") {
                Err(_) if element.all("lane").next().is_none() => None,
                lane => Some(lane?),
            };
            let path = target(element.value("url").ok_or_else(|| element.lacks("url"))?);
            let offset = element.count("offset", 0..=MAX_OFFSET_BYTES)?;
            files.push(File { path, offset, lane, element, document });
        }
    }
    if files.is_empty() { Err(root.lacks("file")) } else { Ok(files) }
}

impl File<'_> {
    fn lane_id(&self) -> Option<&str> {
        self.lane?.attribute("id")
    }

    /// The numbers in its time stamp, with the seconds in nanoseconds. As text they would not sort,
    /// since the standard's own library writes seconds below 10 with one digit.
    fn time(&self) -> Vec<u128> {
        let text = self.element.value("timestamp").map_or("", Element::text);
        let numbers = text.split(|letter: char| !letter.is_ascii_digit() && letter != '.');
        numbers.flat_map(str::parse::<f64>).map(|number| (number * 1e9).round() as u128).collect()
    }
}

/// The order that `<next>` and `<previous>` give. No file has two neighbours on one side.
struct Links<'a> {
    documents: &'a Documents,
    files: Vec<File<'a>>,
    next: Vec<Option<usize>>,
    has_previous: Vec<bool>,
}

impl<'a> Links<'a> {
    fn new(documents: &'a Documents, files: Vec<File<'a>>) -> Self {
        let (next, has_previous) = (vec![None; files.len()], vec![false; files.len()]);
        Self { documents, files, next, has_previous }
    }

    /// The other files that a link of the file `from` may mean, those of its own lane first.
    fn candidates(&self, from: usize, link: &Element) -> Vec<usize> {
        let those = |is_meant: &dyn Fn(&File) -> bool| -> Vec<_> {
            (0..self.files.len()).filter(|&index| is_meant(&self.files[index])).collect()
        };
        let path = target(link);
        let mut found = those(&|file| file.path == path);
        if found.is_empty() {
            let document = metadata_of(link).and_then(|path| self.documents.index_of(&path));
            found = those(&|file| Some(file.document) == document);
        }
        found.sort_by_key(|&index| self.files[index].lane_id() != self.files[from].lane_id());
        found
    }

    fn join(&mut self, earlier: usize, later: usize) {
        (self.next[earlier], self.has_previous[later]) = (Some(later), true);
    }

    fn follow_next(&mut self, recording: &mut Recording) {
        for from in 0..self.files.len() {
            let Some(link) = self.files[from].element.value("next") else { continue };
            let (candidates, path) = (self.candidates(from, link), target(link));
            if let Some(&to) = candidates.iter().find(|&&to| to != from && !self.has_previous[to]) {
                self.join(from, to);
            } else if candidates.is_empty() && path.is_file() && metadata_of(link).is_none() {
                // Samples with no metadata of their own.
                self.files.push(File {
                    path,
                    offset: None,
                    lane: None,
                    ..self.files[from].clone()
                });
                self.next.push(None);
                self.has_previous.push(false);
                self.join(from, self.files.len() - 1);
            } else {
                let fault = if path.exists() { "leads to no further samples" } else { "is absent" };
                let warning = format!("{}, which <next> names, {fault}", path.display());
                recording.warnings.push(warning);
            }
        }
    }

    fn follow_previous(&mut self, recording: &mut Recording) {
        for to in 0..self.files.len() {
            let link = self.files[to].element.value("previous");
            let Some(link) = link.filter(|_| !self.has_previous[to]) else { continue };
            let candidates = self.candidates(to, link);
            match candidates.into_iter().find(|&from| from != to && self.next[from].is_none()) {
                Some(from) => self.join(from, to),
                None => recording.notes.push(format!(
                    "{} goes on from {}, which is not read",
                    self.files[to].path.display(),
                    target(link).display()
                )),
            }
        }
    }

    /// Every file, once. Files that name each other in a ring begin with the one described first.
    fn chains(self) -> Vec<Vec<File<'a>>> {
        let mut starts: Vec<_> = (0..self.files.len()).collect();
        starts.sort_by_key(|&index| self.has_previous[index]);
        let mut left: Vec<_> = self.files.into_iter().map(Some).collect();
        let chain = |start| -> Vec<_> {
            let indices = std::iter::successors(Some(start), |&index| self.next[index]);
            indices.map_while(|index: usize| left[index].take()).collect()
        };
        let mut chains: Vec<_> =
            starts.into_iter().map(chain).filter(|it| !it.is_empty()).collect();
        chains.sort_by_key(|chain| chain[0].document);
        chains
    }
}
