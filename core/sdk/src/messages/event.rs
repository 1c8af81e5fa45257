//! What a user is told about.

use lockloom_gnss::Sat;
use lockloom_plain::{Text, codes, plain};

codes! {
    /// The kind of an [`Event`].
    pub struct EventKind(u32) {
        /// Something is wrong with the input; it is also printed and kept in the summary.
        WARNING = 0 "warning",
        /// A search found a satellite.
        ACQUIRED = 1 "acquired",
        /// A channel was given up.
        LOST = 2 "lost",
        /// An ephemeris was decoded.
        EPHEMERIS = 3 "ephemeris",
        /// A measurement disagrees with the others and is left out.
        EXCLUDED = 4 "excluded",
        /// Samples are missing from the recording. It counts as a warning.
        GAP = 5 "gap",
        /// There is no fix, for a reason other than before.
        NO_FIX = 6 "no fix",
        /// There is a fix, and before there was none.
        FIX = 7 "fix",
        /// Interference began or ended. It counts as a warning.
        INTERFERENCE = 8 "interference",
        /// Anything else worth keeping, such as an assumption that was made.
        NOTE = 9 "note",
        /// The estimator has dropped its state, and started afresh.
        RESTART = 10 "restart",
    }
}

plain! {
    /// A row of `events.csv`.
    pub struct Event {
        /// When it happened.
        pub t_s: f64,
        /// The satellite concerned, if any.
        pub sat: Sat,
        /// What happened.
        pub kind: EventKind,
        /// The particulars, as a sentence.
        pub detail: Text<368>,
    }
}

impl Event {
    /// An event that concerns no one satellite.
    pub fn new(t_s: f64, kind: EventKind, detail: impl AsRef<str>) -> Self {
        Self { t_s, sat: Sat::default(), kind, detail: detail.as_ref().into() }
    }

    /// The same event, about `sat`.
    pub fn about(self, sat: Sat) -> Self {
        Self { sat, ..self }
    }

    /// Whether the user should see it without looking for it.
    pub fn is_warning(&self) -> bool {
        [EventKind::WARNING, EventKind::GAP, EventKind::INTERFERENCE].contains(&self.kind)
    }
}
