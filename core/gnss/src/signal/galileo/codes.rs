//! Galileo's E1 codes. They are tables under the European Union's terms, so they are not part of
//! this program: its user [installs](install) them. Until then, stand-ins serve for simulation.

use std::sync::OnceLock;

use crate::codes::cached;
use crate::message::filler;

/// Chips in a code.
pub const CHIPS: usize = 4092;
/// How many codes each component has.
pub const PRNS: usize = 50;

/// A code for each PRN, as +1 for a logical 0 and -1 for a logical 1.
pub type Table = Box<[[i8; CHIPS]; PRNS]>;

/// E1-B's table, then E1-C's.
static INSTALLED: OnceLock<[Table; 2]> = OnceLock::new();

/// Makes these the codes of this process. Only the first call counts, and it must come before a
/// receiver or a simulator is started.
pub fn install(e1b: Table, e1c: Table) {
    INSTALLED.get_or_init(|| [e1b, e1c]);
}

/// Whether the codes are Galileo's own, and not stand-ins.
pub fn are_installed() -> bool {
    INSTALLED.get().is_some()
}

pub(super) fn e1b(prn: u8) -> &'static [i8] {
    code(0, prn)
}

pub(super) fn e1c(prn: u8) -> &'static [i8] {
    code(1, prn)
}

fn code(component: usize, prn: u8) -> &'static [i8] {
    static STAND_INS: [[OnceLock<Vec<i8>>; PRNS]; 2] =
        [const { [const { OnceLock::new() }; PRNS] }; 2];
    match INSTALLED.get() {
        Some(tables) => {
            tables[component].get(usize::from(prn).wrapping_sub(1)).map_or(&[], |it| it)
        }
        None => cached(&STAND_INS[component], prn, |index| stand_in(component * PRNS + index)),
    }
}

/// Random chips, of which half are ones, as in the true codes.
fn stand_in(seed: usize) -> Vec<i8> {
    let mut chips: Vec<i8> = [1, -1].repeat(CHIPS / 2);
    for last in (1..CHIPS).rev() {
        chips.swap(last, filler((seed * CHIPS + last) as u32) as usize % (last + 1));
    }
    chips
}
