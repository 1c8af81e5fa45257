//! The inner loops of unpacking.

/// For each byte, the up to eight values that it holds.
pub type Table = [[i8; 8]; 256];

/// Turns every byte into its `N` values.
pub fn expand<const N: usize>(table: &Table, bytes: &[u8], values: &mut [i8]) {
    for (values, &byte) in values.as_chunks_mut::<N>().0.iter_mut().zip(bytes) {
        values.copy_from_slice(&table[usize::from(byte)][..N]);
    }
}

/// The four values of a byte, each looked up by the half of the byte that holds it.
pub struct Nibbles {
    tables: [[i8; 16]; 4],
    shifts: [i32; 4],
}

impl Nibbles {
    /// `None` if some value needs both halves.
    pub fn new(table: &Table) -> Option<Self> {
        let mut nibbles = Self { tables: [[0; 16]; 4], shifts: [0; 4] };
        for (place, shift_used) in nibbles.shifts.iter_mut().enumerate() {
            let is_enough = |&shift: &i32| {
                (0..256).all(|byte| table[byte][place] == table[byte & 15 << shift][place])
            };
            let shift = [0, 4].into_iter().find(is_enough)?;
            *shift_used = shift;
            nibbles.tables[place] = std::array::from_fn(|nibble| table[nibble << shift][place]);
        }
        Some(nibbles)
    }

    /// The same as `expand::<4>`, with AVX2 or NEON where the processor has it.
    #[allow(unsafe_code)]
    pub fn expand(&self, bytes: &[u8], values: &mut [i8]) {
        let mut done = 0;
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has AVX2, which is all that the function asks.
            done += unsafe { self.expand_avx2(bytes, values) };
        }
        #[cfg(target_arch = "aarch64")]
        if std::arch::is_aarch64_feature_detected!("neon") {
            // SAFETY: the processor has NEON, which is all that the function asks.
            done += unsafe { self.expand_neon(bytes, values) };
        }
        for (values, &byte) in values[4 * done..].chunks_exact_mut(4).zip(&bytes[done..]) {
            for ((value, table), shift) in values.iter_mut().zip(&self.tables).zip(self.shifts) {
                *value = table[usize::from(byte >> shift & 15)];
            }
        }
    }

    /// Expands whole runs of 32 bytes, and returns how many bytes that was.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn expand_avx2(&self, bytes: &[u8], values: &mut [i8]) -> usize {
        use std::arch::x86_64::*;

        let tables: [__m256i; 4] = bytemuck::cast(self.tables.map(|table| [table; 2]));
        let shifts: [__m256i; 4] = bytemuck::cast(self.shifts.map(|shift| [shift; 8]));
        // Interleaving works within each 128-bit half, so the halves get alternate groups of four.
        let order = _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7);
        let runs = bytes.as_chunks::<32>().0;
        for (&run, values) in runs.iter().zip(values.as_chunks_mut::<128>().0) {
            let run = _mm256_permutevar8x32_epi32(bytemuck::cast(run), order);
            let look_up = |place: usize| {
                let shifted = _mm256_srlv_epi32(run, shifts[place]);
                _mm256_shuffle_epi8(tables[place], _mm256_and_si256(shifted, _mm256_set1_epi8(15)))
            };
            let (a, b, c, d) = (look_up(0), look_up(1), look_up(2), look_up(3));
            let (ab_low, cd_low) = (_mm256_unpacklo_epi8(a, b), _mm256_unpacklo_epi8(c, d));
            let (ab_high, cd_high) = (_mm256_unpackhi_epi8(a, b), _mm256_unpackhi_epi8(c, d));
            *values = bytemuck::cast([
                _mm256_unpacklo_epi16(ab_low, cd_low),
                _mm256_unpackhi_epi16(ab_low, cd_low),
                _mm256_unpacklo_epi16(ab_high, cd_high),
                _mm256_unpackhi_epi16(ab_high, cd_high),
            ]);
        }
        32 * runs.len()
    }

    /// Expands whole runs of 16 bytes, and returns how many bytes that was.
    #[cfg(target_arch = "aarch64")]
    #[target_feature(enable = "neon")]
    #[allow(unsafe_code)]
    fn expand_neon(&self, bytes: &[u8], values: &mut [i8]) -> usize {
        use std::arch::aarch64::*;

        use bytemuck::cast;

        let tables: [int8x16_t; 4] = cast(self.tables);
        // A shift to the right is one to the left by a negative count.
        let shifts: [int8x16_t; 4] = cast(self.shifts.map(|shift| [-shift as i8; 16]));
        let runs = bytes.as_chunks::<16>().0;
        for (&run, values) in runs.iter().zip(values.as_chunks_mut::<64>().0) {
            let look_up = |place: usize| {
                let shifted = vshlq_u8(cast(run), shifts[place]);
                vqtbl1q_s8(tables[place], vandq_u8(shifted, vdupq_n_u8(15)))
            };
            let places = int8x16x4_t(look_up(0), look_up(1), look_up(2), look_up(3));
            // SAFETY: it interleaves them into 64 bytes, of any alignment, and `values` has 64.
            unsafe { vst4q_s8(values.as_mut_ptr(), places) };
        }
        16 * runs.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nibbles_and_the_whole_table_are_twins() {
        let bytes: Vec<u8> = (0..=255).map(|n: u8| n.wrapping_mul(37)).collect();
        for shifts in [[0, 0, 4, 4], [4, 4, 0, 0], [4, 0, 4, 0]] {
            let mut table: Table = [[0; 8]; 256];
            for (byte, values) in table.iter_mut().enumerate() {
                for (place, shift) in shifts.into_iter().enumerate() {
                    values[place] = (byte >> shift & 15) as i8 + 16 * place as i8 - 32;
                }
            }
            let nibbles = Nibbles::new(&table).unwrap();
            for length in (0..70).chain([256]) {
                let (mut fast, mut plain) = (vec![0; 4 * length], vec![0; 4 * length]);
                nibbles.expand(&bytes[..length], &mut fast);
                expand::<4>(&table, &bytes[..length], &mut plain);
                assert_eq!(fast, plain);
            }
        }
    }
}
