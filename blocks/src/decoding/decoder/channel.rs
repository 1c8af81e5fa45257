//! What the decoder knows of one channel.

use lockloom_gnss::Sat;
use lockloom_gnss::message::{
    Assembler, Coding, Framer, Reader, Reception, Report, SignalClock, SymbolFeed, reader_for,
};
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::signal::PERIOD_S;
use lockloom_sdk::messages::{ChannelId, Decoding, Symbol, TimeMark};

use super::health::Health;
use super::heard::{Heard, Stamp};
use super::reports::Gathered;

/// The length of a frame of subframes or of strings.
const FRAME_S: f64 = 30.0;
/// A string is read this long before its end, which is a time mark.
const TIME_MARK_S: f64 = 0.3;
/// A part that is due within this time is taken to have just been missed.
const JUST_MISSED_S: f64 = 0.1;
/// An ephemeris that is due this much later than was said is news.
const DELAY_S: f64 = 1.0;

/// Two parts of one channel keep the same time to within this.
const OWN_DRIFT_S: f64 = 0.01;

/// What a symbol has completed.
pub(super) enum Found {
    Part(Reception),
    Report(Box<Report>),
}

pub(super) struct Channel {
    pub id: ChannelId,
    /// With the slot, once that is known.
    pub sat: Sat,
    /// Its subframes or strings.
    pub assembler: Assembler,
    /// What reads any other message, and what that has given.
    pub reader: Option<Box<dyn Reader>>,
    pub gathered: Gathered,
    /// The latest time of week that nothing has borne out.
    pub unconfirmed: Option<Heard>,
    /// The latest part whose place in the frame is beyond doubt.
    pub latest: Option<Heard>,
    /// The last mark sent.
    pub mark: Option<TimeMark>,
    pub feed: SymbolFeed,
    pub health: Health,
    /// Whether it has been found to carry another channel's signal.
    pub is_echo: bool,
    framer: Framer,
    next_period: i64,
    reported: Option<Decoding>,
}

impl Channel {
    pub fn new(first: &Symbol) -> Self {
        Self {
            id: first.channel,
            sat: first.sat,
            assembler: Assembler::default(),
            reader: reader_for(first.sat),
            gathered: Gathered::default(),
            unconfirmed: None,
            latest: None,
            mark: None,
            feed: SymbolFeed::default(),
            health: Health::default(),
            is_echo: false,
            framer: Framer::for_signal(first.sat.signal()),
            next_period: first.first_period,
            reported: None,
        }
    }

    /// Takes a symbol, and returns the part that it completes.
    #[inline]
    pub fn push(&mut self, symbol: &Symbol) -> Option<(Heard, Found)> {
        if symbol.first_period != self.next_period {
            self.framer = Framer::for_signal(self.sat.signal());
            if let Some(reader) = &mut self.reader {
                reader.restart();
            }
            (self.unconfirmed, self.latest, self.mark) = (None, None, None);
        }
        let symbol_periods = self.sat.signal().symbol_periods as i64;
        self.next_period = symbol.first_period + symbol_periods;
        let (found, stamp, symbols_ago, is_sure, is_inverted, level) = match &mut self.reader {
            Some(reader) => {
                let it = reader.push(if symbol.value.is_finite() { symbol.value } else { 0.0 })?;
                let found = Found::Report(Box::new(it));
                (found, Stamp::Told(it.told), it.symbols_ago, it.is_sure, it.is_inverted, it.level)
            }
            None => {
                let it = self.framer.push(symbol.value)?;
                let found = Found::Part(it);
                (found, Stamp::Part(it.part), it.symbols_ago, it.is_sure, it.is_inverted, it.level)
            }
        };
        let periods = symbols_ago as i64 * symbol_periods;
        let (period, t_s) = (self.next_period - periods, symbol.t_s - periods as f64 * PERIOD_S);
        Some((Heard { stamp, period, t_s, is_sure, is_inverted, level }, found))
    }

    /// Whether an earlier part that lacked a witness keeps the same time as this one.
    pub fn bears_out(&self, heard: &Heard) -> bool {
        let follows =
            |last: Heard| last.period != heard.period && last.keeps_time_with(heard, OWN_DRIFT_S);
        self.unconfirmed.is_some_and(follows)
    }

    /// Its ephemeris, if that is whole.
    pub fn ephemeris(&self, clock: &SignalClock) -> Option<Ephemeris> {
        if self.reader.is_some() {
            let Gathered { ephemeris, held_until_s, .. } = self.gathered;
            return ephemeris.filter(|_| held_until_s.is_none()).map(Ephemeris::Gps);
        }
        self.assembler.ephemeris(self.sat, &clock.leap, |t_s, part| clock.sent_at(t_s, part))
    }

    pub fn shares_orbit_with(&self, other: &Self) -> bool {
        self.assembler.shares_orbit_with(&other.assembler)
            || self.gathered.shares_orbit_with(&other.gathered)
    }

    /// The mark for the latest part, unless it has been sent.
    pub fn new_mark(&mut self, clock: &SignalClock, now_s: f64) -> Option<TimeMark> {
        let heard = self.latest?;
        let (period, sent_ms) = (heard.period, heard.sent(clock)?.to_ms());
        let is_same =
            |old: TimeMark| (old.period, old.sent_ms, old.sat) == (period, sent_ms, self.sat);
        if self.mark.is_some_and(is_same) {
            return None;
        }
        let mark = TimeMark {
            channel: self.id,
            sat: self.sat,
            t_s: now_s,
            period,
            sent_ms,
            inverted: heard.is_inverted.into(),
            ..TimeMark::default()
        };
        self.mark = Some(mark);
        Some(mark)
    }

    /// How far it has come, if that is news. `health` is that of its ephemeris, if it has one.
    pub fn new_progress(&mut self, health: Option<bool>, now_s: f64) -> Option<Decoding> {
        let parts = self
            .assembler
            .parts()
            .fold(self.gathered.parts, |parts, (_, part)| parts | 1 << part.number());
        let progress = Decoding {
            channel: self.id,
            sat: self.sat,
            t_s: now_s,
            ephemeris_due_s: if health.is_some() {
                now_s
            } else {
                self.ephemeris_due_s(parts, now_s)
            },
            parts,
            has_time: self.mark.is_some().into(),
            has_ephemeris: health.is_some().into(),
            unhealthy: (self.health.is_usable().or(health) == Some(false)).into(),
            ..Decoding::default()
        };
        let facts = |p: &Decoding| {
            (p.sat, p.parts, p.has_time, p.has_ephemeris, p.unhealthy, p.ephemeris_due_s.is_nan())
        };
        let is_news = self.reported.is_none_or(|old| {
            let is_later =
                health.is_none() && progress.ephemeris_due_s > old.ephemeris_due_s + DELAY_S;
            is_later || facts(&old) != facts(&progress)
        });
        self.reported = if is_news { Some(progress) } else { self.reported };
        is_news.then_some(progress)
    }

    /// When the last of the missing parts will end.
    fn ephemeris_due_s(&self, parts: u32, now_s: f64) -> f64 {
        let Some(Heard { stamp: Stamp::Part(part), t_s, .. }) = self.latest.or(self.unconfirmed)
        else {
            return self.gathered.due_s.map_or(f64::NAN, |due_s| due_s.max(now_s));
        };
        let frame_s = t_s - part.offset_s();
        let format = &self.sat.signal().message;
        let (last, mark_s) = match format.coding {
            // The string after the ephemeris has the year.
            Coding::Strings if self.mark.is_none() => (format.immediate_parts, TIME_MARK_S),
            Coding::Strings => (format.ephemeris_parts, TIME_MARK_S),
            _ => (format.ephemeris_parts, 0.0),
        };
        let (needed, length_s) = (1..=last as u32, format.part_ms as f64 / 1e3);
        // With all parts here and still no ephemeris, they did not belong together.
        let has_all = needed.clone().all(|number| parts >> number & 1 == 1);
        let missing = needed.filter(|number| has_all || parts >> number & 1 == 0);
        let wait_s = |number: u32| {
            (frame_s + f64::from(number) * length_s - mark_s - now_s - JUST_MISSED_S)
                .rem_euclid(FRAME_S)
        };
        now_s + JUST_MISSED_S + missing.map(wait_s).fold(0.0, f64::max)
    }
}
