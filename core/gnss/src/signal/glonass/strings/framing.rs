//! Finds strings among the latest symbols.

use super::{DATA_SYMBOLS, MARK_SYMBOLS, NavString, STRING_BITS, STRING_SYMBOLS, TIME_MARK};
use crate::message::{Part, Recent, Reception, SURE_ODDS, odds_of_errors};

/// A time mark may have this many wrong symbols.
const MARK_ERRORS: usize = 2;
/// The odds above which a string's eight check bits count for nothing.
const HOPELESS_ODDS: f64 = 1.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct StringFinder {
    /// The count of symbols at the end of the last time mark, and whether that was inverted.
    mark: Option<(usize, bool)>,
    /// The count at the end of the data of the last string found.
    string_end: usize,
}

impl StringFinder {
    /// A string is read as soon as its data end if a time mark came before, and else at its own.
    #[inline]
    pub fn find(&mut self, recent: &Recent) -> Option<Reception> {
        let wrong =
            ((recent.signs as u32 ^ TIME_MARK) << (32 - MARK_SYMBOLS)).count_ones() as usize;
        // The meander keeps data from coming this close to a time mark.
        if (wrong <= MARK_ERRORS || wrong >= MARK_SYMBOLS - MARK_ERRORS)
            && recent.count >= MARK_SYMBOLS
        {
            self.mark = Some((recent.count, wrong > MARK_ERRORS));
            let is_unread =
                recent.count >= STRING_SYMBOLS && self.string_end != recent.count - MARK_SYMBOLS;
            return is_unread
                .then(|| string(recent, STRING_SYMBOLS, wrong > MARK_ERRORS))
                .flatten();
        }
        let (_, is_inverted) = self.mark.filter(|(end, _)| end + DATA_SYMBOLS == recent.count)?;
        let reception = string(recent, DATA_SYMBOLS, is_inverted)?;
        self.string_end = recent.count;
        Some(reception)
    }
}

fn string(recent: &Recent, ago: usize, is_inverted: bool) -> Option<Reception> {
    let values: [f64; STRING_BITS] = std::array::from_fn(|n| {
        (recent.value(ago - 2 * n) - recent.value(ago - 2 * n - 1)) / std::f64::consts::SQRT_2
    });
    let changes = values.windows(2).map(|pair| (pair[0] < 0.0) != (pair[1] < 0.0));
    let string = NavString::from_bits(changes.fold(0, |bits, bit| bits << 1 | u128::from(bit)))?;
    let level = values.iter().map(|value| value.abs()).sum::<f64>() / STRING_BITS as f64;
    // Two wrong values are four wrong bits, which the check bits often miss.
    let odds = odds_of_errors::<2>(values.iter().map(|value| value.abs()), level);
    (odds < HOPELESS_ODDS).then_some(Reception {
        part: Part::String(string),
        symbols_ago: ago,
        is_inverted,
        starts_high: (values[0] < 0.0) != is_inverted,
        is_sure: odds < SURE_ODDS,
        is_aligned: true,
        level,
    })
}
