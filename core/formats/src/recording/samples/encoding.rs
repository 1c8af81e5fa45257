//! What the bits of one value mean.

/// The encodings of the ION metadata standard. An adjusted one has odd values, even about zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Sign,
    OffsetBinary,
    OffsetBinaryAdjusted,
    TwosComplement,
    TwosComplementAdjusted,
    SignMagnitude,
    SignMagnitudeAdjusted,
    MagnitudeSign,
    MagnitudeSignAdjusted,
    OffsetGray,
    OffsetGrayAdjusted,
    Float,
}

impl Encoding {
    /// Each with the standard's name for it.
    pub const NAMES: [(&str, Self); 12] = [
        ("SIGN", Self::Sign),
        ("OB", Self::OffsetBinary),
        ("OBA", Self::OffsetBinaryAdjusted),
        ("TC", Self::TwosComplement),
        ("TCA", Self::TwosComplementAdjusted),
        ("SM", Self::SignMagnitude),
        ("SMA", Self::SignMagnitudeAdjusted),
        ("MS", Self::MagnitudeSign),
        ("MSA", Self::MagnitudeSignAdjusted),
        ("OG", Self::OffsetGray),
        ("OGA", Self::OffsetGrayAdjusted),
        ("FP", Self::Float),
    ];

    /// Whether values can have this many bits.
    pub fn allows(self, bits: usize) -> bool {
        match self {
            Self::Sign => bits == 1,
            Self::Float => bits == 32 || bits == 64,
            _ => (1..=64).contains(&bits),
        }
    }

    /// The value of a code of `bits` bits.
    pub fn value(self, code: u64, bits: usize) -> f64 {
        let half = 1 << (bits - 1);
        let offset = |code: u64| code.wrapping_sub(half) as i64 as f64;
        let signed = |negative: u64, size: f64| if negative == 0 { size } else { 0.0 - size };
        let odd = |value: f64| 2.0 * value + 1.0;
        let from_gray = || [1, 2, 4, 8, 16, 32].iter().fold(code, |code, n| code ^ code >> n);
        match self {
            Self::Sign => signed(code, 1.0),
            // One bit leaves no room for a magnitude, and every value would be zero.
            Self::SignMagnitude | Self::MagnitudeSign if bits == 1 => signed(code, 1.0),
            Self::OffsetBinary => offset(code),
            Self::OffsetBinaryAdjusted => odd(offset(code)),
            Self::TwosComplement => offset(code ^ half),
            Self::TwosComplementAdjusted => odd(offset(code ^ half)),
            Self::SignMagnitude => signed(code & half, (code & !half) as f64),
            Self::SignMagnitudeAdjusted => signed(code & half, odd((code & !half) as f64)),
            Self::MagnitudeSign => signed(code & 1, (code >> 1) as f64),
            Self::MagnitudeSignAdjusted => signed(code & 1, odd((code >> 1) as f64)),
            Self::OffsetGray => offset(from_gray()),
            Self::OffsetGrayAdjusted => odd(offset(from_gray())),
            Self::Float if bits == 32 => f32::from_bits(code as u32).into(),
            Self::Float => f64::from_bits(code),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_bit_codes_have_the_standard_s_values() {
        let table = [
            [-2, -1, 0, 1],
            [-3, -1, 1, 3],
            [0, 1, -2, -1],
            [1, 3, -3, -1],
            [0, 1, 0, -1],
            [1, 3, -1, -3],
            [0, 0, 1, -1],
            [1, -1, 3, -3],
            [-2, -1, 1, 0],
            [-3, -1, 3, 1],
        ];
        for ((name, encoding), expected) in Encoding::NAMES[1..].iter().zip(table) {
            assert_eq!([0, 1, 2, 3].map(|code| encoding.value(code, 2) as i32), expected, "{name}");
        }
    }
}
