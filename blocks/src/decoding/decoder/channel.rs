//! What the decoder knows of one channel.

use lockloom_gnss::Sat;
use lockloom_gnss::message::{Assembler, Coding, Framer, Part, Reception, SignalClock, SymbolFeed};
use lockloom_gnss::signal::PERIOD_S;
use lockloom_gnss::time::{WEEK_S, wrapped};
use lockloom_sdk::messages::{ChannelId, Decoding, Symbol, TimeMark};

use super::health::Health;

/// The length of a frame of subframes or of strings.
const FRAME_S: f64 = 30.0;
/// A string is read this long before its end, which is a time mark.
const TIME_MARK_S: f64 = 0.3;
/// A part that is due within this time is taken to have just been missed.
const JUST_MISSED_S: f64 = 0.1;
/// An ephemeris that is due this much later than was said is news.
const DELAY_S: f64 = 1.0;

/// A subframe or string, with the place of its start in the channel's signal.
#[derive(Clone, Copy)]
pub(super) struct Heard {
    pub reception: Reception,
    pub period: i64,
    pub t_s: f64,
}

impl Heard {
    /// Whether two handover words keep the same time, to within `most_s`.
    pub fn keeps_time_with(&self, other: &Self, most_s: f64) -> bool {
        let clock_s = |heard: &Self| match heard.reception.part {
            Part::Header(header) | Part::Subframe(header) => f64::from(header.tow_s()) - heard.t_s,
            Part::String(_) => f64::NAN,
        };
        wrapped(clock_s(self) - clock_s(other), WEEK_S).abs() < most_s
    }
}

pub(super) struct Channel {
    pub id: ChannelId,
    /// With the slot, once that is known.
    pub sat: Sat,
    pub assembler: Assembler,
    /// The latest handover word that nothing has borne out.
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
    pub fn push(&mut self, symbol: &Symbol) -> Option<Heard> {
        if symbol.first_period != self.next_period {
            self.framer = Framer::for_signal(self.sat.signal());
            (self.unconfirmed, self.latest, self.mark) = (None, None, None);
        }
        let symbol_periods = self.sat.signal().symbol_periods as i64;
        self.next_period = symbol.first_period + symbol_periods;
        let reception = self.framer.push(symbol.value)?;
        let periods = reception.symbols_ago as i64 * symbol_periods;
        let t_s = symbol.t_s - periods as f64 * PERIOD_S;
        Some(Heard { reception, period: self.next_period - periods, t_s })
    }

    /// The mark for the latest part, unless it has been sent.
    pub fn new_mark(&mut self, clock: &SignalClock, now_s: f64) -> Option<TimeMark> {
        let Heard { reception, period, t_s } = self.latest?;
        let sent_ms = clock.sent_at(t_s, &reception.part)?.to_ms();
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
            inverted: reception.is_inverted.into(),
            ..TimeMark::default()
        };
        self.mark = Some(mark);
        Some(mark)
    }

    /// How far it has come, if that is news. `health` is that of its ephemeris, if it has one.
    pub fn new_progress(&mut self, health: Option<bool>, now_s: f64) -> Option<Decoding> {
        let parts = self.assembler.parts().fold(0, |parts, (_, part)| parts | 1 << part.number());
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
        let Some(heard) = self.latest.or(self.unconfirmed) else { return f64::NAN };
        let frame_s = heard.t_s - heard.reception.part.offset_s();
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
