//! Reads one channel's frames.
//!
//! A frame is long, so nothing of it is wasted. Symbols that were missed, or are still to come, are
//! erasures to the LDPC decoder. And since subframe 2 repeats, the symbols of frames that did not
//! decode are added to the next.

use std::f32::consts::LN_2;

use super::data::{Page, Status, Subframe2, is_sound};
use super::frame::{FRAME_SYMBOLS, HEAD_SYMBOLS, ROWS, SUBFRAME_2_SYMBOLS, places};
use super::sync::{self, Head};
use super::{FRAME_S, FRAMES_AN_HOUR, ldpc};
use crate::Sat;
use crate::message::{Reader, Recent, Report, Told};
use crate::signal::beidou::time::{BEHIND_GPS_S, HOUR_S};

/// How many symbols are kept: a power of two above a frame and the next subframe 1.
const KEPT: usize = 2048;
/// Six columns of the interleaver complete an eighth of the codewords' elements.
const ATTEMPT_SYMBOLS: usize = 6 * ROWS;
/// The amplitude is estimated over so many symbols.
const STEADY_SYMBOLS: usize = 3 * ROWS;
/// The LDPC decoder is not tried on less information than this for each symbol, in bits.
const LEAST_INFORMATION: f32 = 0.51;

/// The frame that is on the air.
#[derive(Clone, Debug)]
struct Frame {
    /// How many of its symbols have come.
    symbols: usize,
    /// Its own subframe 1, or else what an earlier one implies.
    head: Head,
    has_own_head: bool,
    second: Option<Subframe2>,
    has_third: bool,
    /// Whether its own page has told the health.
    has_own_health: bool,
    /// Whether it or the frame before has told the health.
    has_health: bool,
    /// The sums of the log likelihood ratios of subframe 2 in earlier frames of this hour.
    earlier: Vec<f32>,
}

impl Frame {
    fn new(head: Head) -> Self {
        Self {
            symbols: HEAD_SYMBOLS,
            head,
            has_own_head: true,
            second: None,
            has_third: false,
            has_own_health: false,
            has_health: false,
            earlier: vec![0.0; SUBFRAME_2_SYMBOLS],
        }
    }

    /// The frame after this one, whose subframe 2 came as `llrs`.
    fn next(&self, llrs: &[f32]) -> Self {
        let soh = (self.head.soh + 1) % FRAMES_AN_HOUR;
        let mut next = Self::new(Head { soh, ..self.head });
        (next.symbols, next.has_own_head, next.has_health) = (0, false, self.has_own_health);
        if self.second.is_none() && soh != 0 {
            next.earlier = sum(&self.earlier, llrs);
        }
        next
    }
}

#[derive(Debug)]
pub(super) struct FrameReader {
    sat: Sat,
    recent: Box<Recent<KEPT>>,
    frame: Option<Frame>,
    status: Status,
    /// The latest page, until there is a week by which to read its leap seconds.
    page: Option<Page>,
    /// Bit n is set once subframe n has been read.
    parts: u32,
    has_ephemeris: bool,
}

impl Reader for FrameReader {
    fn push(&mut self, value: f64) -> Option<Report> {
        self.recent.push(value);
        let mut frame = self.frame.take();
        if let Some(frame) = &mut frame {
            if frame.symbols == FRAME_SYMBOLS {
                *frame = frame.next(&self.llrs(FRAME_SYMBOLS + 1, frame.head.is_inverted));
            }
            frame.symbols += 1;
        }
        let latest = std::array::from_fn(|n| self.recent.value(HEAD_SYMBOLS - n) as f32);
        let mut page = None;
        if let Some(head) = sync::head(self.sat.number, latest) {
            page = self.follow(&mut frame, head);
        }
        let report = frame.as_mut().and_then(|frame| self.read(frame, page));
        self.frame = frame;
        report
    }

    fn restart(&mut self) {
        (*self.recent, self.frame) = (Recent::default(), None);
    }
}

impl FrameReader {
    pub fn new(sat: Sat) -> Self {
        let (recent, status) = Default::default();
        Self { sat, recent, frame: None, status, page: None, parts: 0, has_ephemeris: false }
    }

    /// Takes a subframe 1. If it begins a new run of frames, the symbols before it are the end of a
    /// frame too, whose page is returned.
    fn follow(&self, frame: &mut Option<Frame>, head: Head) -> Option<Page> {
        if let Some(frame) = frame {
            let old = frame.head;
            if frame.symbols == HEAD_SYMBOLS && old.soh == head.soh {
                let is_aligned = old.is_aligned || head.is_aligned;
                frame.head = Head { is_aligned, is_soh_sure: true, ..head };
                frame.has_own_head = true;
                return None;
            }
            let is_missed = !frame.has_own_head && frame.symbols >= HEAD_SYMBOLS;
            let is_better = !old.is_aligned && (is_missed || head.score > old.score);
            if !head.is_aligned && !is_better {
                return None;
            }
        }
        let llrs = self.llrs(FRAME_SYMBOLS + HEAD_SYMBOLS, head.is_inverted);
        let (second, third) = llrs.split_at(SUBFRAME_2_SYMBOLS);
        let frame = frame.insert(Frame::new(head));
        if head.soh != 0 {
            frame.earlier.copy_from_slice(second);
        }
        decode(&ldpc::SUBFRAME_3, third).map(Page)
    }

    /// Decodes what it is time to try, and reports any news. `page` is from the frame before.
    fn read(&mut self, frame: &mut Frame, mut page: Option<Page>) -> Option<Report> {
        let is_step = frame.symbols.checked_sub(HEAD_SYMBOLS)? % ATTEMPT_SYMBOLS == 0;
        let is_head = frame.symbols == HEAD_SYMBOLS && frame.has_own_head;
        let mut is_news = is_head && frame.head.is_aligned;
        if frame.symbols == FRAME_SYMBOLS || is_step && !self.has_ephemeris {
            let llrs = self.llrs(frame.symbols, frame.head.is_inverted);
            let (second, third) = llrs.split_at(SUBFRAME_2_SYMBOLS);
            if frame.second.is_none() {
                // The earlier frames may have held another ephemeris.
                let has_earlier = frame.earlier.iter().any(|&llr| llr != 0.0);
                let summed = || decode(&ldpc::SUBFRAME_2, &sum(&frame.earlier, second));
                let bits = decode(&ldpc::SUBFRAME_2, second);
                frame.second = bits.or_else(|| has_earlier.then(summed)?).map(Subframe2);
                is_news |= frame.second.is_some();
            }
            if !frame.has_third && page.is_none() {
                page = decode(&ldpc::SUBFRAME_3, third).map(Page);
                frame.has_third = page.is_some();
            }
        }
        if !is_news && page.is_none() {
            return None;
        }
        // A CRC has passed, if the head was not sure already.
        frame.head.is_aligned = true;
        Some(self.report(frame, page))
    }

    fn report(&mut self, frame: &mut Frame, page: Option<Page>) -> Report {
        let Head { soh, is_inverted, is_soh_sure, level, .. } = frame.head;
        let start = frame.second.as_ref().and_then(|second| second.frame_start(soh));
        let start = start.filter(|_| is_soh_sure);
        let defined = page.filter(Page::is_defined);
        let health = defined.map(|page| {
            self.status.update(self.page.insert(page));
            (frame.has_health, frame.has_own_health) = (true, frame.has_third);
            self.status.health
        });
        let ephemeris = frame.second.as_ref().zip(start).filter(|_| frame.has_health);
        let ephemeris =
            ephemeris.and_then(|(second, start)| second.ephemeris(self.sat, start, &self.status));
        self.has_ephemeris |= ephemeris.is_some();
        self.parts |= 1 << 1 | u32::from(start.is_some()) << 2 | u32::from(frame.has_health) << 3;
        let told = match start {
            _ if !frame.has_own_head || !is_soh_sure => Told::Nothing,
            Some(start) => Told::Time(start),
            None => Told::TimeOfHour(time_of_hour_s(soh)),
        };
        // The ephemeris is due by the end of this frame, or at its end by that of the next.
        let left = FRAME_SYMBOLS - frame.symbols % FRAME_SYMBOLS;
        let left_s = (left as i64 * FRAME_S) as f64 / FRAME_SYMBOLS as f64;
        Report {
            symbols_ago: frame.symbols,
            told,
            is_sure: told != Told::Nothing,
            is_inverted,
            level,
            health,
            ephemeris,
            leap: start.and_then(|start| self.page.take()?.leap_seconds(start)),
            parts: self.parts,
            ephemeris_in_s: if self.has_ephemeris { 0.0 } else { left_s },
            has_changed: false,
        }
    }

    /// The de-interleaved log likelihood ratios of subframes 2 and 3, of the frame that began
    /// `symbols_ago`.
    fn llrs(&self, symbols_ago: usize, is_inverted: bool) -> Vec<f32> {
        let sign = if is_inverted { -1.0 } else { 1.0 };
        let value = |n: usize| sign * self.recent.value(symbols_ago - n) as f32;
        let mut sent: Vec<f32> =
            (HEAD_SYMBOLS..symbols_ago.min(FRAME_SYMBOLS)).map(value).collect();
        sent.chunks_mut(STEADY_SYMBOLS).for_each(sync::to_llrs);
        let mut llrs = vec![0.0; FRAME_SYMBOLS - HEAD_SYMBOLS];
        places().zip(sent).for_each(|(place, llr)| llrs[place] = llr);
        llrs
    }
}

/// In the GPS scale.
fn time_of_hour_s(soh: usize) -> f64 {
    ((soh as i64 * FRAME_S + BEHIND_GPS_S) % HOUR_S) as f64
}

fn sum(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

/// A subframe's bits. The code is systematic, so the CRC alone serves a strong signal.
fn decode(code: &ldpc::Code, llrs: &[f32]) -> Option<Vec<bool>> {
    let message = &llrs[..llrs.len() / 2];
    let plain: Vec<bool> = message.iter().map(|&llr| llr < 0.0).collect();
    if !message.contains(&0.0) && is_sound(&plain) {
        return Some(plain);
    }
    let information = llrs.iter().map(|&llr| information(llr)).sum::<f32>() / llrs.len() as f32;
    (information >= LEAST_INFORMATION).then(|| code.decode(llrs))?.filter(|bits| is_sound(bits))
}

/// One bit less the entropy of a symbol.
fn information(llr: f32) -> f32 {
    let odds = (-llr.abs()).exp();
    1.0 - (odds.ln_1p() + llr.abs() * odds / (1.0 + odds)) / LN_2
}
