//! Packs values into a raw format.

use super::{Encoding, Packing};
use crate::recording::Format;

/// Rounds values to the levels of a [`Format`] and packs them.
///
/// The levels are the odd numbers for formats of up to four bits (±1 and ±3 for two), the whole
/// numbers for wider ones, and anything for floating point. Values beyond them are clipped. A
/// format with several channels gets the same values in each.
#[derive(Debug)]
pub struct Packer {
    channels: Vec<Packing>,
    /// For formats of up to four bits, the code of each level from the lowest up.
    codes: Vec<u8>,
    /// Values that do not yet fill a frame.
    held: Vec<f32>,
}

impl Packer {
    /// A packer that holds nothing back yet.
    pub fn new(format: &Format) -> Self {
        let channels = format.channels();
        let Packing { bits, encoding, .. } = channels[0];
        let mut codes: Vec<u8> = if bits <= 4 { (0..1 << bits).collect() } else { Vec::new() };
        codes.sort_by_key(|&code| encoding.value(code.into(), bits) as i32);
        Self { channels, codes, held: Vec::new() }
    }

    /// Appends the bytes of `values`, which for complex samples are I, Q, I, Q and so on. Values
    /// that do not fill a byte or word are held back for the next call.
    pub fn pack(&mut self, values: &[f32], bytes: &mut Vec<u8>) {
        self.held.extend_from_slice(values);
        let (frame_values, frame_bytes) =
            (self.channels[0].fields.len(), self.channels[0].frame_bytes);
        let (start, frames) = (bytes.len(), self.held.len() / frame_values);
        bytes.resize(start + frames * frame_bytes, 0);
        for packing in &self.channels {
            for (field, pieces) in packing.fields.iter().enumerate() {
                let sign = packing.sign(field) as f32;
                let frames = bytes[start..].chunks_exact_mut(frame_bytes);
                for (frame, values) in frames.zip(self.held.chunks_exact(frame_values)) {
                    let mut code = self.code(packing, sign * values[field]);
                    for piece in pieces.iter().rev() {
                        frame[piece.byte] |= ((code & piece.mask()) as u8) << piece.shift;
                        code >>= piece.width;
                    }
                }
            }
        }
        self.held.drain(..frames * frame_values);
    }

    #[inline]
    fn code(&self, packing: &Packing, value: f32) -> u64 {
        if let Some(top) = self.codes.len().checked_sub(1) {
            let level = ((value + self.codes.len() as f32) * 0.5) as u8;
            return self.codes[usize::from(level).min(top)].into();
        }
        let half = 1i64 << (packing.bits - 1).min(32);
        let offset = || ((f64::from(value) + half as f64 + 0.5) as i64).clamp(0, 2 * half - 1);
        match packing.encoding {
            Encoding::Float if packing.bits == 32 => value.to_bits().into(),
            Encoding::Float => f64::from(value).to_bits(),
            Encoding::OffsetBinary => offset() as u64,
            _ => (offset() ^ half) as u64,
        }
    }
}
