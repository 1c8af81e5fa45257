//! Finds pages among the latest symbols.

use super::page::{HALF_SYMBOLS, PAGE_SYMBOLS, Page, SYNC, SYNC_SYMBOLS, sync_symbols};
use crate::message::Recent;

/// How many of a page's 20 sync symbols may be wrong. Where the code gives out, one symbol in ten
/// is, and 96 % of pages pass; of all other places 1.2 % do, and cost a decoding.
const SYNC_ERRORS: u32 = 4;
const BOTH_SYNC_SYMBOLS: u32 = 2 * SYNC_SYMBOLS as u32;

/// A page that passed its checks, and ended with the latest symbol.
pub(super) struct Found {
    pub page: Page,
    pub is_inverted: bool,
    /// The mean size of its symbols.
    pub level: f64,
}

/// Tries every symbol as the end of a page, so it has no synchronisation to lose.
#[derive(Debug, Default)]
pub(super) struct PageFinder {
    recent: Recent,
    /// The logical values with which each half of a page that ends now began, in the lowest bits.
    starts: [u32; 2],
    /// The count of symbols at the end of the last page found.
    last_end: Option<usize>,
}

impl PageFinder {
    #[inline]
    pub fn push(&mut self, value: f64) -> Option<Found> {
        self.recent.push(value);
        let mut wrong = 0;
        for (start, ago) in self.starts.iter_mut().zip([PAGE_SYMBOLS, HALF_SYMBOLS]) {
            *start = *start << 1 | self.recent.bits(ago + 1 - SYNC_SYMBOLS, 1);
            wrong += ((*start ^ SYNC) % (1 << SYNC_SYMBOLS)).count_ones();
        }
        let is_due =
            self.last_end.is_some_and(|end| (self.recent.count - end).is_multiple_of(PAGE_SYMBOLS));
        let has_sync = wrong.min(BOTH_SYNC_SYMBOLS - wrong) <= SYNC_ERRORS;
        if is_due || has_sync { self.decode() } else { None }
    }

    fn decode(&mut self) -> Option<Found> {
        let value = |index: usize| self.recent.value(PAGE_SYMBOLS - index);
        let agreement = |(index, is_one): (usize, bool)| {
            (value(index) + value(HALF_SYMBOLS + index)) * if is_one { -1.0 } else { 1.0 }
        };
        let is_inverted = sync_symbols().into_iter().enumerate().map(agreement).sum::<f64>() < 0.0;
        let sign = if is_inverted { -1.0 } else { 1.0 };
        let page = Page::decode(|index| sign * value(index) as f32)?;
        let level = (0..PAGE_SYMBOLS).map(|n| value(n).abs()).sum::<f64>() / PAGE_SYMBOLS as f64;
        self.last_end = Some(self.recent.count);
        Some(Found { page, is_inverted, level })
    }
}
