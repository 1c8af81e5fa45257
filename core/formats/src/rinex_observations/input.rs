//! The lines of an observation file, with Hatanaka's compression undone.

use std::collections::VecDeque;
use std::io::Read;

use super::hatanaka::Expander;
use super::header::FIRST_LABEL;
use crate::text::{Damage, Error, Line, Lines};

/// What a compressed file may come to: a week of every signal at 1 Hz.
const MOST_UNPACKED_BYTES: u64 = 16 << 30;
/// The most text in the header, or from one epoch that can be read to the next.
const ALLOWANCE_BYTES: usize = 64 << 20;
/// Handling a line costs as much as this many bytes of it.
const LINE_COST_BYTES: usize = 16;

pub(super) struct Input {
    lines: Lines<'static>,
    expander: Option<Expander>,
    ready: VecDeque<Line>,
    allowance_bytes: usize,
    pub damage: Damage,
    /// Whether the file has ended inside an epoch.
    pub ends_early: bool,
}

impl Input {
    pub fn new(bytes: impl Read + 'static) -> Result<Self, Error> {
        let lines = Lines::new(bytes, MOST_UNPACKED_BYTES)?;
        let (expander, ready, damage, ends_early) = Default::default();
        Ok(Self { lines, expander, ready, allowance_bytes: ALLOWANCE_BYTES, damage, ends_early })
    }

    /// A line keeps the number of the compressed one that it comes from.
    pub fn next(&mut self) -> Result<Option<Line>, Error> {
        while self.ready.is_empty() {
            let Some(line) = self.lines.next()? else {
                self.end_compression();
                break;
            };
            let left = self.allowance_bytes.checked_sub(line.text.len() + LINE_COST_BYTES);
            self.allowance_bytes = left.ok_or_else(|| {
                Error::new("64 MiB have gone by with no epoch that can be read")
                    .at_line(line.number)
            })?;
            self.take(line).map_err(|error| error.at_line(self.lines.count()))?;
        }
        Ok(self.ready.pop_front())
    }

    /// Files may be joined, each with its own header, compressed or not.
    fn take(&mut self, line: Line) -> Result<(), Error> {
        if let Some(expander) = Expander::starting_with(&line.text)? {
            self.end_compression();
            self.expander = Some(expander);
            return Ok(());
        }
        if self
            .expander
            .as_ref()
            .is_some_and(|it| !it.is_in_header() && line.text.ends_with(FIRST_LABEL))
        {
            self.end_compression();
        }
        match &mut self.expander {
            Some(expander) => expander.take(line, &mut self.ready, &mut self.damage),
            None => self.ready.push_back(line),
        }
        Ok(())
    }

    fn end_compression(&mut self) {
        if let Some(expander) = self.expander.take() {
            self.ends_early |= !expander.finish(&mut self.ready, &mut self.damage);
        }
    }

    pub fn put_back(&mut self, line: Line) {
        self.ready.push_front(line);
    }

    pub fn renew_allowance(&mut self) {
        self.allowance_bytes = ALLOWANCE_BYTES;
    }

    /// How many lines of the file have been read.
    pub fn count(&self) -> usize {
        self.lines.count()
    }

    pub fn is_cut_short(&self) -> bool {
        self.ends_early || self.lines.is_cut_short()
    }
}
