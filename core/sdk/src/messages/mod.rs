//! The messages that blocks exchange.
//!
//! Times named `t_s`, `start_s` or `end_s` are receiver time: seconds from the recording's first
//! sample, counted at its nominal rate. Doppler is received minus nominal carrier. Positions are
//! Earth-fixed. A number that is not known is NaN.
//!
//! Messages only grow: fields are appended, and zero in one means that the sender did not know
//! it. So build them with `..Default::default()`.

mod by_system;
mod channel_row;
mod decoding;
mod event;
mod inertial;
mod laws;
mod navigation;
mod samples;
mod tracking;

pub use channel_row::*;
pub use decoding::*;
pub use event::*;
pub use inertial::*;
pub use laws::*;
pub use lockloom_gnss::ephemeris::{GlonassEphemeris, GpsEphemeris, Klobuchar};
pub use lockloom_gnss::time::LeapSeconds;
pub use navigation::*;
pub use samples::*;
pub use tracking::*;

use lockloom_plain::{Plain, Shape};

lockloom_plain::plain! {
    /// One channel, from its join to its leave. An id is never reused; 0 stands for none.
    #[derive(Eq, PartialOrd, Ord, Hash)]
    pub struct ChannelId {
        /// Counts from 1.
        pub id: u32,
    }
}

/// The layout of every message type.
pub const SHAPES: &[&[Shape]] = &[
    samples::SHAPES,
    tracking::SHAPES,
    decoding::SHAPES,
    navigation::SHAPES,
    &[Event::SHAPE, GpsEphemeris::SHAPE, GlonassEphemeris::SHAPE, Klobuchar::SHAPE],
    &[LeapSeconds::SHAPE, ChannelRow::SHAPE, TapSums::SHAPE],
    laws::SHAPES,
    inertial::SHAPES,
];

/// Declares a module's messages, and lists them in its `SHAPES`.
macro_rules! messages {
    ($($(#[doc = $doc:literal])* pub struct $name:ident $fields:tt)*) => {
        $(lockloom_plain::plain! { $(#[doc = $doc])* pub struct $name $fields })*

        pub(super) const SHAPES: &[lockloom_plain::Shape] =
            &[$(<$name as lockloom_plain::Plain>::SHAPE),*];
    };
}
use messages;
