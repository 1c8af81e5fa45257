//! Signals that share a carrier, a time scale, or both.

use std::fmt;

use super::system::SYSTEMS;
use super::{BEIDOU_B1C, BEIDOU_B1I, GALILEO_E1, GLONASS_L1OF, GPS_L1CA, Sat, Signal, System};

/// The signals on one carrier, or on one set of frequency channels. They pass through the same
/// tuner and filter, so they are narrowed once, and are jammed and mistuned together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Band(usize);

impl Band {
    /// No fewer than the carriers of all bands together.
    pub const CARRIERS: usize = {
        let (mut count, mut system) = (0, 0);
        while system < System::COUNT {
            let (signals, mut signal) = (SYSTEMS[system].signals, 0);
            while signal < signals.len() {
                let channels = &signals[signal].channels;
                count += (*channels.end() - *channels.start() + 1) as usize;
                signal += 1;
            }
            system += 1;
        }
        count
    };

    /// Every band, in the order of their first signals.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        let firsts = Signal::all().enumerate().filter(|(index, signal)| signal.band().0 == *index);
        firsts.map(|(index, _)| Self(index))
    }

    /// The first of its signals, after whose system it is named.
    pub fn signal(self) -> &'static Signal {
        Signal::all().nth(self.0).expect("a band is made from a signal's place")
    }

    /// All that a search of it can tell apart.
    pub fn searchable(self) -> impl Iterator<Item = Sat> {
        Signal::all().filter(move |signal| signal.band() == self).flat_map(Signal::searchable)
    }
}

impl fmt::Display for Band {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.signal().system.fmt(formatter)
    }
}

impl Signal {
    /// The band that it is in.
    pub fn band(&self) -> Band {
        let carriers = |signal: &Self| (signal.carrier_hz, signal.channel_step_hz);
        Band(Self::all().position(|first| carriers(first) == carriers(self)).unwrap_or(0))
    }
}

/// The systems that keep one time scale.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TimeSystem(u8);

/// Each system's time system, and how many there are.
const TIME_SYSTEMS: ([TimeSystem; System::COUNT], usize) = {
    let (mut of, mut count, mut index) = ([TimeSystem(0); System::COUNT], 0, 0);
    while index < System::COUNT {
        let keeper = SYSTEMS[index].time_of.index();
        if keeper == index {
            of[index] = TimeSystem(count);
            count += 1;
        } else {
            of[index] = of[keeper];
        }
        index += 1;
    }
    (of, count as usize)
};

impl TimeSystem {
    /// GPS time, against which the receiver's clock bias is stated.
    pub const REFERENCE: Self = Self(0);
    /// How many this release has.
    pub const COUNT: usize = TIME_SYSTEMS.1;

    /// All of them, the reference first.
    pub fn all() -> impl DoubleEndedIterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    /// Its place in [`all`](Self::all).
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The system whose time it is.
    pub fn system(self) -> System {
        System::all().find(|system| system.time_system() == self).unwrap_or_default()
    }
}

impl fmt::Display for TimeSystem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.system().fmt(formatter)
    }
}

impl System {
    /// The time scale that it keeps; the reference for a system that this release lacks.
    #[inline]
    pub fn time_system(self) -> TimeSystem {
        TIME_SYSTEMS.0.get(self.index()).copied().unwrap_or_default()
    }
}

/// The signals that keep one time scale and lie in one band. Their pseudoranges hold the same clock
/// bias, so a solution needs one offset for each group that it sees beyond the first.
///
/// Bands may come from different streams, with any delay between them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClockGroup(u8);

/// A signal of each group. Plugins find offsets by these places, so a new group goes last.
static CLOCK_GROUPS: [&Signal; 5] =
    [&GPS_L1CA, &GLONASS_L1OF, &GALILEO_E1, &BEIDOU_B1C, &BEIDOU_B1I];

impl ClockGroup {
    /// GPS time on L1, against which the receiver's clock bias is stated.
    pub const REFERENCE: Self = Self(0);
    /// How many this release has.
    pub const COUNT: usize = CLOCK_GROUPS.len();

    /// All of them, the reference first.
    pub fn all() -> impl DoubleEndedIterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    /// Its place in [`all`](Self::all).
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The signal that it is named after.
    pub fn signal(self) -> &'static Signal {
        CLOCK_GROUPS[self.index()]
    }
}

/// `GPS`, or `BeiDou B1I` where the system has several signals.
impl fmt::Display for ClockGroup {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Signal { system, name, .. } = self.signal();
        match system.signals().len() {
            1 => system.fmt(formatter),
            _ => formatter.pad(&format!("{system} {name}")),
        }
    }
}

impl Signal {
    /// The group whose clock bias its pseudoranges hold.
    #[inline]
    pub fn clock_group(&self) -> ClockGroup {
        let keeper = SYSTEMS.get(self.system.index()).map(|system| system.time_of);
        let is_its = |it: &&Self| Some(it.system) == keeper && it.carrier_hz == self.carrier_hz;
        ClockGroup(CLOCK_GROUPS.iter().position(is_its).unwrap_or(0) as u8)
    }
}

impl Sat {
    /// Its signal's clock group.
    #[inline]
    pub fn clock_group(self) -> ClockGroup {
        self.signal().clock_group()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signals_share_a_clock_group_if_they_share_time_and_band() {
        let key = |signal: &Signal| (signal.system.time_system(), signal.band());
        for sat in Sat::searchable() {
            assert_eq!(key(sat.clock_group().signal()), key(sat.signal()), "{sat}");
        }
        assert!(ClockGroup::all().all(|group| group.signal().clock_group() == group));
    }
}
