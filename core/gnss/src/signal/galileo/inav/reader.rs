//! Gathers one channel's words into times and ephemerides.

use super::broadcast::SCHEDULE;
use super::framing::{Found, PageFinder};
use super::page::{HALF_SYMBOLS, PAGE_SYMBOLS, sync_symbols};
use super::words::{self, EPHEMERIS_WORDS, Word};
use super::{PAGE_MS, SYMBOL_MS};
use crate::ephemeris::GpsEphemeris;
use crate::message::{Reader, Report, Told};
use crate::{GpsTime, Sat};

#[derive(Debug)]
pub(super) struct InavReader {
    sat: Sat,
    finder: PageFinder,
    /// The latest of types 1 to 5.
    words: [Option<Word>; EPHEMERIS_WORDS],
    /// When a page that ends now began, counted on from the last that had the week. Samples may have
    /// been lost since, so it settles weeks and marks no time.
    page_start_ms: Option<i64>,
}

impl InavReader {
    pub fn new(sat: Sat) -> Self {
        let words = [None; EPHEMERIS_WORDS];
        Self { sat, finder: PageFinder::default(), words, page_start_ms: None }
    }

    fn take(&mut self, Found { page, is_inverted, level }: Found) -> Report {
        let word = page.word();
        let told = word.map_or(Told::Nothing, |word| word.told());
        if let Told::Time(start) = told {
            self.page_start_ms = Some(start.to_ms());
        }
        let start = self.page_start_ms.map(GpsTime::from_ms);
        let is_of_ephemeris = word.is_some_and(|word| self.keep(word));
        let at_hand = self.words.iter().flatten();
        Report {
            symbols_ago: PAGE_SYMBOLS,
            told,
            is_sure: true,
            is_inverted,
            level,
            health: word.and_then(|word| word.health()),
            ephemeris: start.filter(|_| is_of_ephemeris).and_then(|start| self.ephemeris(start)),
            leap: word.zip(start).and_then(|(word, start)| word.leap_seconds(start.week)),
            parts: at_hand.map(|word| 1 << word.word_type()).sum(),
            ephemeris_in_s: (self.pages_to_go(word) as i64 * PAGE_MS) as f64 / 1e3,
            has_changed: false,
        }
    }

    /// Keeps a word of the ephemeris in place of those of other issues. Returns whether it is one.
    fn keep(&mut self, word: Word) -> bool {
        if !(1..=EPHEMERIS_WORDS).contains(&word.word_type()) {
            return false;
        }
        for kept in &mut self.words {
            kept.take_if(|kept| kept.issue().zip(word.issue()).is_some_and(|(a, b)| a != b));
        }
        self.words[word.word_type() - 1] = Some(word);
        true
    }

    fn ephemeris(&self, sent: GpsTime) -> Option<GpsEphemeris> {
        let [a, b, c, d, e] = self.words;
        words::ephemeris(self.sat, &[a?, b?, c?, d?, e?], sent)
    }

    /// How many more pages the missing words take by the usual order; a whole subframe's if the
    /// place of the `latest` in it is unknown.
    fn pages_to_go(&self, latest: Option<Word>) -> usize {
        let place_of = |word_type: usize| SCHEDULE.iter().position(|&other| other == word_type);
        let by_time = self.page_start_ms.map(|ms| (ms / PAGE_MS) as usize % SCHEDULE.len());
        let Some(place) = by_time.or_else(|| place_of(latest?.word_type())) else {
            return SCHEDULE.len();
        };
        let missing = (1..=EPHEMERIS_WORDS).filter(|word_type| self.words[word_type - 1].is_none());
        let wait = |other: usize| (other + SCHEDULE.len() - place - 1) % SCHEDULE.len() + 1;
        missing.filter_map(place_of).map(wait).max().unwrap_or(0)
    }
}

impl Reader for InavReader {
    fn push(&mut self, value: f64) -> Option<Report> {
        self.page_start_ms = self.page_start_ms.map(|ms| ms + SYMBOL_MS);
        let found = self.finder.push(value)?;
        Some(self.take(found))
    }

    fn restart(&mut self) {
        self.finder = PageFinder::default();
    }

    /// Only the sync patterns: the pilot makes more needless.
    fn forecast(&self, _: i64, _: bool) -> Vec<Option<bool>> {
        let sync = sync_symbols();
        (0..PAGE_SYMBOLS).map(|index| sync.get(index % HALF_SYMBOLS).copied()).collect()
    }
}
