//! Recordings: what describes them, and their samples.
//!
//! [`Recording::open`] turns metadata or flags into [`Stream`]s, [`Recording::choose`] picks those
//! that a receiver needs, and a [`Reader`] delivers their samples a stretch at a time.

mod choice;
mod format;
mod frequency;
mod metadata;
mod open;
mod parts;
mod samples;
mod stream;

pub use choice::Choice;
pub use format::Format;
pub use frequency::{format_hz, parse_hz};
pub use metadata::ion::{StreamEntry, ion_metadata};
pub use metadata::{Metadata, head};
pub use open::Flags;
pub use samples::{Packer, Reader, Stretch};
pub use stream::Stream;

pub use crate::text::Error;

/// The most streams that a recording may have.
pub const MAX_STREAMS: usize = 64;
/// The sample rates that are taken.
pub const RATES_HZ: std::ops::RangeInclusive<f64> = 5e5..=5e8;

type Result<T, E = Error> = std::result::Result<T, E>;

/// A described recording. No sample has been read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Recording {
    /// The streams whose files exist, in the order in which they are described.
    pub streams: Vec<Stream>,
    /// What is wrong with it, short of being unreadable.
    pub warnings: Vec<String>,
    /// Assumptions that were made.
    pub notes: Vec<String>,
    part: parts::Part,
}

/// Returns an [`Error`] with this formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::text::Error::new(format!($($message)*)))
    };
}
use refuse;

/// ` (did you mean ...?)` if one of `known` is close to `word`, and otherwise nothing.
fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let word: String = word.to_lowercase().chars().take(64).collect();
    let distance = |name: &str| strsim::damerau_levenshtein(&word, &name.to_lowercase());
    let nearest = known.into_iter().min_by_key(|name| distance(name));
    let close = nearest.filter(|name| distance(name) <= 1 + name.len() / 4);
    close.map_or(String::new(), |name| format!(" (did you mean `{name}`?)"))
}
