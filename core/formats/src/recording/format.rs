//! Raw sample formats, by name.

use std::fmt;
use std::str::FromStr;

use super::samples::{Chunk, Components, Encoding, End, Packing, Slot};
use super::{Error, Result, suggestion};

/// Other programs' names, each with ours.
const ALIASES: [(&str, &str); 7] = [
    ("cs8", "ci8"),
    ("sc8", "ci8"),
    ("cs16", "ci16_le"),
    ("sc16", "ci16_le"),
    ("fc32", "cf32_le"),
    ("ci8_le", "ci8"),
    ("cu8_le", "cu8"),
];

const DEVICES: [&str; 7] = ["sx3", "sx3_4bit", "nt1065", "raw8", "raw16", "raw16i", "raw32"];

const SUMMARY: &str = "ci8, cu8, ci16_le, ci16_be, cf32_le, ri8, ri16_le and SigMF's other names \
    (c or r; i8, u8, or i16, u16, i32, u32, f32 or f64 with _le or _be); packed ci1, ci2, ci4, \
    ri1, ri2 and ri4, optionally with _sm or _ob and then _lsb; sx3, sx3_4bit, nt1065, raw8, \
    raw16, raw16i and raw32";

/// How a file with no metadata holds its samples, such as `ci16_le` or `sx3`.
#[derive(Clone, Debug, PartialEq)]
pub struct Format {
    name: String,
    pub(super) chunk: Chunk,
    /// Where in the chunk the first of several channels is.
    first_channel: End,
}

impl Format {
    /// Every format.
    pub fn all() -> impl Iterator<Item = Self> {
        let mut names = Vec::new();
        for kind in ["c", "r"] {
            names.extend(["i8", "u8", "i1", "i1_lsb"].map(|name| format!("{kind}{name}")));
            for name in ["i16", "u16", "i24", "i32", "u32", "f32", "f64"] {
                names.extend(["le", "be"].map(|order| format!("{kind}{name}_{order}")));
            }
            for name in ["i2", "i2_sm", "i2_ob", "i4", "i4_sm", "i4_ob"] {
                names.extend(["", "_lsb"].map(|order| format!("{kind}{name}{order}")));
            }
        }
        names.into_iter().chain(DEVICES.map(String::from)).filter_map(|name| Self::named(&name))
    }

    /// Whether a sample has I and Q.
    pub fn is_complex(&self) -> bool {
        self.chunk.slots[0].components.complex
    }

    /// The bits of I, of Q, or of a real sample.
    pub fn bits(&self) -> usize {
        self.chunk.slots[0].bits
    }

    /// The greatest size of a value; infinite for floating point.
    pub fn full_scale(&self) -> f64 {
        self.chunk.packing(0).full_scale()
    }

    /// How each channel lies in the file, from the first channel on.
    pub(super) fn channels(&self) -> Vec<Packing> {
        let mut all: Vec<_> = (0..self.chunk.slots.len()).map(|n| self.chunk.packing(n)).collect();
        if self.first_channel == End::Bottom {
            all.reverse();
        }
        all
    }

    /// `count` channels of this format, which take turns sample by sample.
    pub(super) fn interleaved(mut self, count: usize) -> Self {
        self.chunk.words *= count;
        self.chunk.slots = (0..count).flat_map(|_| self.chunk.slots.clone()).collect();
        self
    }

    fn named(name: &str) -> Option<Self> {
        let channels = |count, components, encoding| {
            let slot = Slot::new(1, 2, components, encoding);
            Chunk::new(count * slot.packed_bits / 8, vec![slot; count])
        };
        let pocket = |count, components| {
            (channels(count, components, Encoding::SignMagnitudeAdjusted), End::Bottom)
        };
        let (chunk, first_channel) = match name {
            "sx3" => (spelled_out("ri2_lsb")?, End::Top),
            "sx3_4bit" => (spelled_out("ri4_lsb")?, End::Top),
            "nt1065" => (channels(4, Components::REAL, Encoding::MagnitudeSignAdjusted), End::Top),
            "raw8" => pocket(2, Components::NEGATED_Q_I),
            "raw16" => pocket(4, Components::NEGATED_Q_I),
            "raw32" => pocket(8, Components::NEGATED_Q_I),
            "raw16i" => pocket(8, Components::REAL),
            _ => (spelled_out(name)?, End::Top),
        };
        Some(Self { name: name.into(), chunk, first_channel })
    }
}

/// The chunk of a name such as `ci16_be` or `ri2_sm_lsb`.
fn spelled_out(name: &str) -> Option<Chunk> {
    let (head, suffix) = name.split_once('_').unwrap_or((name, ""));
    let (kind, bits) = head.split_at_checked(2)?;
    let sizes = ["1", "2", "4", "8", "16", "24", "32", "64"];
    let bits: usize = sizes.contains(&bits).then(|| bits.parse().ok())??;
    let (components, number) = match kind.as_bytes() {
        [b'c', number] => (Components::IQ, number),
        [b'r', number] => (Components::REAL, number),
        _ => return None,
    };
    let encoding = match (number, bits, suffix) {
        (b'i', 1, "" | "lsb") => Encoding::OffsetBinaryAdjusted,
        (b'i', 2 | 4, "" | "lsb") => Encoding::TwosComplementAdjusted,
        (b'i', 2 | 4, "sm" | "sm_lsb") => Encoding::SignMagnitudeAdjusted,
        (b'i', 2 | 4, "ob" | "ob_lsb") => Encoding::OffsetBinaryAdjusted,
        (b'i', 8, "") | (b'i', 16 | 24 | 32, "" | "le" | "be") => Encoding::TwosComplement,
        (b'u', 8, "") | (b'u', 16 | 32, "" | "le" | "be") => Encoding::OffsetBinary,
        (b'f', 32 | 64, "" | "le" | "be") => Encoding::Float,
        _ => return None,
    };
    let samples = (8 / (bits * components.count())).max(1);
    let mut slot = Slot::new(samples, bits, components, encoding);
    if suffix.ends_with("lsb") {
        slot.earliest = End::Bottom;
        slot.components = if components.complex { Components::QI } else { components };
    }
    Some(Chunk { big_endian: suffix == "be", ..Chunk::new(bits.div_ceil(8), vec![slot]) })
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(given: &str) -> Result<Self> {
        let name = given.trim().to_lowercase().replace('-', "_");
        let alias = ALIASES.iter().find(|(alias, _)| *alias == name);
        let name = alias.map_or(name.as_str(), |(_, name)| name);
        let format = Self::named(&format!("{name}_le")).or_else(|| Self::named(name));
        format.ok_or_else(|| {
            let all: Vec<_> = Self::all().map(|format| format.name).collect();
            let short = all.iter().filter_map(|name| name.strip_suffix("_le"));
            let hint = suggestion(name, short.chain(all.iter().map(String::as_str)));
            Error::new(format!("`{given:.40}` is not a sample format{hint}; there are {SUMMARY}"))
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.name)
    }
}
