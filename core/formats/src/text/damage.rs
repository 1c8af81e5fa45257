//! The count of what a reader has had to skip.

use std::collections::BTreeMap;
use std::fmt::Display;

use super::Error;

/// So many places are described one by one.
const MOST_DESCRIBED: usize = 3;

/// What is skipped at one place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Loss {
    Epoch,
    Record,
    Row,
    Value,
    /// Lines that belong to no record.
    Lines,
}

impl Loss {
    fn counted(self, count: usize) -> String {
        let noun = match self {
            Self::Epoch => "epoch",
            Self::Record => "record",
            Self::Row => "row",
            Self::Value => "value",
            Self::Lines => "stray line",
        };
        format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
    }
}

#[derive(Default)]
pub(crate) struct Damage {
    counts: BTreeMap<Loss, usize>,
    places: usize,
    unreadable_lines: usize,
    /// The first place that could not be read, and what was wrong.
    first_unreadable: Option<(usize, String)>,
    untold: Vec<String>,
}

impl Damage {
    /// Notes a loss at line `number` that takes up so many `lines`. They are 0 for something that
    /// could be read but not used, which does not count towards a refusal.
    pub fn skip(&mut self, number: usize, loss: Loss, lines: usize, why: impl Display) {
        let count = if loss == Loss::Lines { lines } else { 1 };
        *self.counts.entry(loss).or_default() += count;
        self.places += 1;
        self.unreadable_lines += lines;
        if lines > 0 {
            self.first_unreadable.get_or_insert_with(|| (number, why.to_string()));
        }
        if self.places <= MOST_DESCRIBED {
            self.untold.push(format!("line {number}: skipped {}: {why}", loss.counted(count)));
        }
    }

    /// The places that have been described since the last call.
    pub fn take_described(&mut self) -> Vec<String> {
        std::mem::take(&mut self.untold)
    }

    /// All that has been skipped, unless one description has said it.
    pub fn total(&self) -> Option<String> {
        let counts: Vec<_> = self.counts.iter().map(|(loss, &count)| loss.counted(count)).collect();
        (self.places > 1).then(|| format!("skipped {} in all", counts.join(", ")))
    }

    /// Refuses a file if over half of its `lines` of data could not be read.
    pub fn check(&self, lines: usize) -> Result<(), Error> {
        match &self.first_unreadable {
            Some((number, why)) if 2 * self.unreadable_lines > lines => Err(Error::new(format!(
                "the file is mostly damaged: {} of {lines} lines can't be read, from line \
                 {number} on: {why}",
                self.unreadable_lines.min(lines)
            ))),
            _ => Ok(()),
        }
    }
}
