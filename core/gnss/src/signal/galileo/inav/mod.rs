//! Galileo's I/NAV message on E1-B (Galileo OS SIS ICD issue 2.1, sections 4.1, 4.3 and 5.1).
//!
//! A page lasts 2 s and carries one word. It has an even and an odd half, each coded by itself.

mod broadcast;
mod fec;
mod framing;
mod page;
mod reader;
#[cfg(test)]
mod tests;
mod words;

use crate::message::{Codec, Coding, MessageFormat};

const SYMBOL_MS: i64 = 4;
const PAGE_MS: i64 = 2000;
/// Galileo renews an ephemeris after ten minutes at the soonest.
const RENEWAL_MS: i64 = 600_000;

pub(super) const FORMAT: MessageFormat = MessageFormat {
    ephemeris_parts: words::EPHEMERIS_WORDS,
    ..MessageFormat::with_codec(Coding::Inav, PAGE_MS, RENEWAL_MS, &CODEC)
};

static CODEC: Codec = Codec {
    // On E1-B, pages start on odd seconds.
    behind_ms: 1000,
    reader: |sat| Box::new(reader::InavReader::new(sat)),
    encode: |set, leap, start_ms| broadcast::page_on_air(set, leap, start_ms).symbols(),
    as_broadcast: |set| words::ephemeris(set.sat, &words::of_ephemeris(set, set.toe), set.toe),
    has_forecasts: true,
};
