//! How a frame's symbols are made of its subframes (BDS-SIS-ICD-B1C-1.0 section 6.2.2).

use super::ldpc;

pub(super) const FRAME_SYMBOLS: usize = 1800;
pub(super) const PRN_SYMBOLS: usize = 21;
pub(super) const SOH_SYMBOLS: usize = 51;
/// Subframe 1.
pub(super) const HEAD_SYMBOLS: usize = PRN_SYMBOLS + SOH_SYMBOLS;
/// The codeword of subframe 2. That of subframe 3 takes the rest.
pub(super) const SUBFRAME_2_SYMBOLS: usize = 1200;

/// The interleaver is written by rows, and sent by columns.
pub(super) const ROWS: usize = 36;
const COLUMNS: usize = 48;
/// Every third row is of subframe 3, until it has this many.
const SUBFRAME_3_ROWS: usize = 11;

/// The codeword of a cyclic code that starts with the `bits` of `value`. Each later symbol is the
/// sum of those earlier ones that `taps` picks, with the latest in the lowest place.
fn cyclic<const N: usize>(value: usize, bits: usize, taps: usize) -> [bool; N] {
    let mut register = value;
    std::array::from_fn(|_| {
        let symbol = register >> (bits - 1) & 1 == 1;
        register = register << 1 | ((register & taps).count_ones() & 1) as usize;
        symbol
    })
}

/// BCH(21,6).
pub(super) fn prn_codeword(prn: u8) -> [bool; PRN_SYMBOLS] {
    cyclic(prn.into(), 6, 0b11_1010)
}

/// BCH(51,8), of the frame's number in its hour.
pub(super) fn soh_codeword(soh: usize) -> [bool; SOH_SYMBOLS] {
    cyclic(soh, 8, 0b1111_1001)
}

/// For each symbol after subframe 1, its place in the codewords of subframes 2 and 3, end to end.
pub(super) fn places() -> impl Iterator<Item = usize> {
    (0..ROWS * COLUMNS).map(|n| {
        let (column, row) = (n / ROWS, n % ROWS);
        let third_rows = (row / 3).min(SUBFRAME_3_ROWS);
        if row % 3 == 2 && third_rows < SUBFRAME_3_ROWS {
            SUBFRAME_2_SYMBOLS + third_rows * COLUMNS + column
        } else {
            (row - third_rows) * COLUMNS + column
        }
    })
}

/// A frame as it is sent.
pub(super) fn symbols(prn: u8, soh: usize, second: &[bool], third: &[bool]) -> Vec<bool> {
    let coded = [ldpc::SUBFRAME_2.encode(second), ldpc::SUBFRAME_3.encode(third)].concat();
    let head = prn_codeword(prn).into_iter().chain(soh_codeword(soh));
    head.chain(places().map(|place| coded[place])).collect()
}
