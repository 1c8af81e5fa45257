//! Where the bits of each sample lie. Every format is described in the ION standard's terms.

use super::Encoding;

/// One end of a string of bits. The standard says left for the top and right for the bottom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Top,
    Bottom,
}

/// The values that make a sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Components {
    pub complex: bool,
    /// Whether Q has the higher bits.
    pub q_first: bool,
    /// Whether I, and whether Q, is stored negated.
    pub negated: [bool; 2],
}

impl Components {
    pub const REAL: Self = Self { complex: false, q_first: false, negated: [false; 2] };
    pub const IQ: Self = Self::complex(false, false, false);
    pub const QI: Self = Self::complex(true, false, false);
    pub const NEGATED_Q_I: Self = Self::complex(true, false, true);

    /// Each with the standard's name for it.
    pub const NAMES: [(&str, Self); 10] = [
        ("IF", Self::REAL),
        ("IFn", Self { negated: [true; 2], ..Self::REAL }),
        ("IQ", Self::IQ),
        ("IQn", Self::complex(false, false, true)),
        ("InQ", Self::complex(false, true, false)),
        ("InQn", Self::complex(false, true, true)),
        ("QI", Self::QI),
        ("QIn", Self::complex(true, true, false)),
        ("QnI", Self::NEGATED_Q_I),
        ("QnIn", Self::complex(true, true, true)),
    ];

    const fn complex(q_first: bool, negate_i: bool, negate_q: bool) -> Self {
        Self { complex: true, q_first, negated: [negate_i, negate_q] }
    }

    pub fn count(self) -> usize {
        1 + usize::from(self.complex)
    }
}

/// The part of a lump that one stream takes.
#[derive(Clone, Debug, PartialEq)]
pub struct Slot {
    pub samples: usize,
    /// The bits of one component.
    pub bits: usize,
    /// The bits of the whole slot, spare ones included.
    pub packed_bits: usize,
    /// Where in the slot the samples lie.
    pub alignment: End,
    pub earliest: End,
    pub components: Components,
    pub encoding: Encoding,
}

impl Slot {
    /// A slot with no spare bits and its earliest sample at the top.
    pub fn new(samples: usize, bits: usize, components: Components, encoding: Encoding) -> Self {
        let packed_bits = samples * bits * components.count();
        let (alignment, earliest) = (End::Top, End::Top);
        Self { samples, bits, packed_bits, alignment, earliest, components, encoding }
    }

    /// The bits that the samples need.
    pub fn used_bits(&self) -> usize {
        self.samples * self.bits * self.components.count()
    }
}

/// Words that together are one string of bits, which holds as many lumps as fit.
#[derive(Clone, Debug, PartialEq)]
pub struct Chunk {
    pub word_bytes: usize,
    pub words: usize,
    pub big_endian: bool,
    pub first_word: End,
    pub padding: End,
    pub earliest_lump: End,
    /// The slots of a lump, from its top bit down.
    pub slots: Vec<Slot>,
}

impl Chunk {
    /// Little-endian words that one lump fills, the first word at the top.
    pub fn new(word_bytes: usize, slots: Vec<Slot>) -> Self {
        let bits: usize = slots.iter().map(|slot| slot.packed_bits).sum();
        Self {
            word_bytes,
            words: bits.div_ceil(8 * word_bytes),
            big_endian: false,
            first_word: End::Top,
            padding: End::Bottom,
            earliest_lump: End::Top,
            slots,
        }
    }

    pub fn bytes(&self) -> usize {
        self.word_bytes * self.words
    }

    pub fn lump_bits(&self) -> usize {
        self.slots.iter().map(|slot| slot.packed_bits).sum()
    }

    pub fn lumps(&self) -> usize {
        8 * self.bytes() / self.lump_bits()
    }

    /// How one slot's stream lies in a file that holds only such chunks.
    pub fn packing(&self, index: usize) -> Packing {
        let slot = &self.slots[index];
        let (lumps, lump_bits, count) = (self.lumps(), self.lump_bits(), slot.components.count());
        let place = |n, of, first| if first == End::Top { n } else { of - 1 - n };
        let spare = |bits, end| if end == End::Top { bits } else { 0 };
        let start = spare(8 * self.bytes() - lumps * lump_bits, self.padding)
            + self.slots[..index].iter().map(|slot| slot.packed_bits).sum::<usize>()
            + if slot.alignment == End::Top { 0 } else { slot.packed_bits - slot.used_bits() };
        let mut fields = Vec::new();
        for lump in 0..lumps {
            let lump_start = start + place(lump, lumps, self.earliest_lump) * lump_bits;
            for sample in 0..slot.samples {
                let first = place(sample, slot.samples, slot.earliest) * count;
                for component in 0..count {
                    let field = first + (component ^ usize::from(slot.components.q_first));
                    fields.push(self.pieces(lump_start + field * slot.bits, slot.bits));
                }
            }
        }
        let Slot { bits, components, encoding, .. } = *slot;
        Packing { frame_bytes: self.bytes(), bits, components, encoding, fields }
    }

    /// Finds the `bits` bits that begin `start` bits below the top.
    fn pieces(&self, mut start: usize, bits: usize) -> Vec<Piece> {
        let (end, mut pieces) = (start + bits, Vec::new());
        while start < end {
            let (word, byte) = (start / 8 / self.word_bytes, start / 8 % self.word_bytes);
            let word = if self.first_word == End::Top { word } else { self.words - 1 - word };
            let byte = if self.big_endian { byte } else { self.word_bytes - 1 - byte };
            let width = (8 - start % 8).min(end - start);
            let shift = (8 - start % 8 - width) as u8;
            pieces.push(Piece { byte: word * self.word_bytes + byte, shift, width: width as u8 });
            start += width;
        }
        pieces
    }
}

/// Some neighbouring bits of one byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    pub byte: usize,
    pub shift: u8,
    pub width: u8,
}

impl Piece {
    pub fn mask(self) -> u64 {
        (1 << self.width) - 1
    }
}

/// How one stream lies in a frame: the pattern of bytes that repeats through a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Packing {
    pub frame_bytes: usize,
    pub bits: usize,
    pub components: Components,
    pub encoding: Encoding,
    /// The pieces of each value, the highest first. Values are in order of time, I before Q.
    pub fields: Vec<Vec<Piece>>,
}

impl Packing {
    pub fn frame_samples(&self) -> usize {
        self.fields.len() / self.components.count()
    }

    /// -1 for a field that is stored negated, and otherwise 1.
    pub fn sign(&self, field: usize) -> f64 {
        if self.components.negated[field % 2] { -1.0 } else { 1.0 }
    }

    /// The value of one field, given the frame's bytes.
    pub fn value(&self, field: usize, byte: impl Fn(usize) -> u8) -> f64 {
        let code = self.fields[field].iter().fold(0, |code, piece| {
            code << piece.width | u64::from(byte(piece.byte) >> piece.shift) & piece.mask()
        });
        self.sign(field) * self.encoding.value(code, self.bits)
    }

    /// The greatest size of a value; infinite for floating point.
    pub fn full_scale(&self) -> f64 {
        if self.encoding == Encoding::Float {
            return f64::INFINITY;
        }
        let (half, all) = (1 << (self.bits - 1), u64::MAX >> (64 - self.bits));
        let sizes = [0, half - 1, half, all].map(|code| self.encoding.value(code, self.bits).abs());
        sizes.into_iter().fold(0.0, f64::max)
    }
}
