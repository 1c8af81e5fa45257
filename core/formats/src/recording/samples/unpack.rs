//! Chooses the quickest way to unpack a stream.

use super::kernel::{self, Nibbles, Table};
use super::{Encoding, Packing, Piece};

/// The most tables that one stream gets; more would not stay in the cache.
const MAX_TABLES: usize = 16;
/// A floating-point value beyond this is not a sample, and its square would overflow.
const MAX_FLOAT: f32 = 1e15;

/// Turns frames into values: `i8` if all fit, and otherwise `f32`.
pub struct Unpacker {
    packing: Packing,
    method: Method,
}

type ConvertWords = fn(&[u8], &mut [f32]);

enum Method {
    /// Each byte is a value, once these bits are flipped.
    Flip(u8),
    /// Each byte holds four values, in the same way.
    Nibbles(Nibbles),
    /// Each byte holds this many values, in the same way.
    Expand(usize, Box<Table>),
    /// These bytes of a frame each hold this many values.
    Gather(usize, Vec<(usize, Table)>),
    /// The frame is nothing but this stream's words, which this converts.
    Words(ConvertWords),
    /// Bit by bit, to `i8`.
    Narrow,
    /// Bit by bit, to `f32`.
    Wide,
}

impl Unpacker {
    pub fn new(packing: &Packing) -> Self {
        let method = if packing.full_scale() <= 128.0 {
            by_table(packing).unwrap_or(Method::Narrow)
        } else {
            by_word(packing).map_or(Method::Wide, Method::Words)
        };
        Self { packing: packing.clone(), method }
    }

    pub fn gives_floats(&self) -> bool {
        matches!(self.method, Method::Words(_) | Method::Wide)
    }

    /// Fills `out`, which must be aligned and of the right size, with the values of `frames`.
    /// Returns how many were not usable numbers, and became zero.
    pub fn unpack(&self, frames: &[u8], out: &mut [u8]) -> usize {
        if self.gives_floats() {
            return self.unpack_floats(frames, bytemuck::cast_slice_mut(out));
        }
        let values: &mut [i8] = bytemuck::cast_slice_mut(out);
        match &self.method {
            Method::Flip(bits) => {
                values.iter_mut().zip(frames).for_each(|(to, from)| *to = (from ^ bits) as i8);
            }
            Method::Nibbles(nibbles) => nibbles.expand(frames, values),
            Method::Expand(1, table) => kernel::expand::<1>(table, frames, values),
            Method::Expand(2, table) => kernel::expand::<2>(table, frames, values),
            Method::Expand(4, table) => kernel::expand::<4>(table, frames, values),
            Method::Expand(_, table) => kernel::expand::<8>(table, frames, values),
            Method::Gather(1, tables) => self.gather::<1>(tables, frames, values),
            Method::Gather(2, tables) => self.gather::<2>(tables, frames, values),
            Method::Gather(4, tables) => self.gather::<4>(tables, frames, values),
            Method::Gather(_, tables) => self.gather::<8>(tables, frames, values),
            _ => self.bit_by_bit(frames, values, |value| value as i8),
        }
        0
    }

    fn unpack_floats(&self, frames: &[u8], values: &mut [f32]) -> usize {
        if let Method::Words(convert) = self.method {
            convert(frames, values);
            for field in (0..2).filter(|&field| self.packing.sign(field) < 0.0) {
                values.iter_mut().skip(field).step_by(2).for_each(|value| *value = -*value);
            }
        } else {
            self.bit_by_bit(frames, values, |value| value as f32);
        }
        let mut unusable = 0u32;
        if self.packing.encoding == Encoding::Float {
            for value in values {
                let is_usable = value.abs() <= MAX_FLOAT;
                unusable += u32::from(!is_usable);
                *value = if is_usable { *value } else { 0.0 };
            }
        }
        unusable as usize
    }

    fn gather<const N: usize>(&self, tables: &[(usize, Table)], frames: &[u8], values: &mut [i8]) {
        for (index, (byte, table)) in tables.iter().enumerate() {
            let groups = values.as_chunks_mut::<N>().0.chunks_exact_mut(tables.len());
            for (groups, frame) in groups.zip(frames.chunks_exact(self.packing.frame_bytes)) {
                groups[index].copy_from_slice(&table[usize::from(frame[*byte])][..N]);
            }
        }
    }

    fn bit_by_bit<T>(&self, frames: &[u8], values: &mut [T], convert: impl Fn(f64) -> T) {
        let frames = frames.chunks_exact(self.packing.frame_bytes);
        for (frame, values) in frames.zip(values.chunks_exact_mut(self.packing.fields.len())) {
            for (field, value) in values.iter_mut().enumerate() {
                *value = convert(self.packing.value(field, |byte| frame[byte]));
            }
        }
    }
}

/// Tables serve if the values come in equal groups, each out of one byte.
fn by_table(packing: &Packing) -> Option<Method> {
    let fields = &packing.fields;
    let in_one_byte =
        |group: &[Vec<Piece>]| group.iter().flatten().all(|piece| piece.byte == group[0][0].byte);
    let fits = |&count: &usize| {
        fields.len().is_multiple_of(count) && fields.chunks(count).all(in_one_byte)
    };
    let count = [8, 4, 2, 1].into_iter().find(fits)?;
    let tables = (0..fields.len()).step_by(count).map(|first| {
        let value = |byte: usize, place| packing.value(first + place, |_| byte as u8) as i8;
        let row = |byte| std::array::from_fn(|place| value(byte, place % count));
        (fields[first][0].byte, std::array::from_fn::<_, 256, _>(row))
    });
    let (_, table): (_, Table) = tables.clone().next()?;
    let is_uniform = fields.len() == count * packing.frame_bytes
        && tables.clone().enumerate().all(|(index, other)| other == (index, table));
    if !is_uniform {
        return (tables.len() <= MAX_TABLES).then(|| Method::Gather(count, tables.collect()));
    }
    let flip = table[0][0] as u8;
    if count == 1 && (0..=255).all(|byte| table[usize::from(byte)][0] as u8 == byte ^ flip) {
        return Some(Method::Flip(flip));
    }
    let nibbles = Nibbles::new(&table).filter(|_| count == 4);
    Some(nibbles.map_or_else(|| Method::Expand(count, Box::new(table)), Method::Nibbles))
}

fn by_word(packing: &Packing) -> Option<ConvertWords> {
    let size = packing.bits / 8;
    let is_in_order = |big_endian: bool| {
        packing.fields.iter().enumerate().all(|(field, pieces)| {
            let place = |n| field * size + if big_endian { n } else { size - 1 - n };
            let whole = (0..size).map(|n| Piece { byte: place(n), shift: 0, width: 8 });
            pieces.iter().copied().eq(whole)
        })
    };
    let big_endian = [false, true].into_iter().find(|&order| is_in_order(order))?;
    macro_rules! words {
        ($type:ty, $offset:expr) => {
            Some(if big_endian {
                |from, to| convert(from, to, |word| <$type>::from_be_bytes(word) as f32 - $offset)
            } else {
                |from, to| convert(from, to, |word| <$type>::from_le_bytes(word) as f32 - $offset)
            })
        };
    }
    match (packing.encoding, packing.bits) {
        _ if packing.frame_bytes != size * packing.fields.len() => None,
        (Encoding::TwosComplement, 16) => words!(i16, 0.0),
        (Encoding::OffsetBinary, 16) => words!(u16, 32768.0),
        (Encoding::TwosComplement, 32) => words!(i32, 0.0),
        (Encoding::Float, 32) => words!(f32, 0.0),
        (Encoding::Float, 64) => words!(f64, 0.0),
        _ => None,
    }
}

fn convert<const N: usize>(bytes: &[u8], values: &mut [f32], word: impl Fn([u8; N]) -> f32) {
    values.iter_mut().zip(bytes.as_chunks().0).for_each(|(to, &from)| *to = word(from));
}
