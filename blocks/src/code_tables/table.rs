//! One component's codes, as they are found among any bytes.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use lockloom_gnss::signal::galileo_codes::{self, CHIPS, PRNS};
use sha2::{Digest, Sha256};

use super::digests;

/// Hexadecimal digits in a code.
const DIGITS: usize = CHIPS / 4;
/// A table's file has 52 kB.
const MAX_FILE_BYTES: u64 = 1 << 20;
/// What source code puts between the parts of a long string, and UTF-16 between its letters.
const JOINERS: &[u8] = b" \0\t\r\n\"'\\+,";

/// The codes of E1-B or of E1-C that have been found so far.
#[derive(Clone, Debug)]
pub struct Table {
    component: usize,
    codes: [Option<Vec<u8>>; PRNS],
}

impl Table {
    pub(super) const FILES: [&str; 2] = ["e1b.txt", "e1c.txt"];

    /// E1-B's and E1-C's, with no code yet.
    pub fn both() -> [Self; 2] {
        [0, 1].map(Self::new)
    }

    fn new(component: usize) -> Self {
        Self { component, codes: [const { None }; PRNS] }
    }

    /// `E1-B` or `E1-C`.
    pub fn name(&self) -> &'static str {
        ["E1-B", "E1-C"][self.component]
    }

    /// The name of the file that it is kept in.
    pub fn file_name(&self) -> &'static str {
        Self::FILES[self.component]
    }

    /// How many of its 50 codes it has.
    pub fn found(&self) -> usize {
        self.codes.iter().flatten().count()
    }

    /// Whether it has all of them.
    pub fn is_whole(&self) -> bool {
        self.found() == PRNS
    }

    /// Takes in those of its codes that `bytes` hold in hexadecimal, in any order and layout.
    pub fn scan(&mut self, bytes: &[u8]) {
        balanced_strings(bytes, |digits| {
            let digest = Sha256::digest(digits);
            let is_it = |known: &u64| digest.starts_with(&known.to_be_bytes());
            let index = digests::CODES[self.component].iter().position(is_it);
            index.map(|index| self.codes[index] = Some(digits.into())).is_some()
        });
    }

    /// What its file holds, if it is whole and has the right SHA-256.
    pub fn text(&self) -> Result<String> {
        let line = |(prn, code)| format!("{prn:02} {}\n", String::from_utf8_lossy(code));
        Ok(format!(
            "# Galileo {} primary codes. Source: Galileo OS SIS ICD, Annex C, (c) European Union.\n{}",
            self.name(),
            (1..).zip(self.checked()?).map(line).collect::<String>()
        ))
    }

    /// The chips in a file that holds all of this component's codes, whatever has been found so far.
    pub fn read(&self, path: &Path) -> Result<galileo_codes::Table> {
        let (mut table, mut text) = (Self::new(self.component), Vec::new());
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut text))
            .with_context(|| format!("cannot read {}", path.display()))?;
        table.scan(&text);
        table.chips().with_context(|| format!("{} is damaged or is another file", path.display()))
    }

    fn chips(&self) -> Result<galileo_codes::Table> {
        let mut table = Box::new([[0; CHIPS]; PRNS]);
        let digits = self.checked()?.into_iter().flatten();
        for (chips, &digit) in table.as_flattened_mut().chunks_mut(4).zip(digits) {
            let signs = [8, 4, 2, 1].map(|bit| if value(digit) & bit == 0 { 1 } else { -1 });
            chips.copy_from_slice(&signs);
        }
        Ok(table)
    }

    fn checked(&self) -> Result<Vec<&[u8]>> {
        let (name, lacking) = (self.name(), self.codes.iter().position(Option::is_none));
        let (found, prn) = (self.found(), lacking.unwrap_or(0) + 1);
        ensure!(
            self.is_whole(),
            "it has {found} of {name}'s {PRNS} codes, and not that of PRN {prn}"
        );
        let codes: Vec<&[u8]> = self.codes.iter().flatten().map(Vec::as_slice).collect();
        let digest: String =
            Sha256::digest(codes.concat()).iter().map(|byte| format!("{byte:02x}")).collect();
        ensure!(digest == digests::TABLES[self.component], "{name}'s codes have the wrong SHA-256");
        Ok(codes)
    }
}

fn value(digit: u8) -> u32 {
    char::from(digit).to_digit(16).unwrap_or(0)
}

/// Offers `take` every string of a code's length, in upper case, half of whose bits are ones, as in
/// all true codes. That spares nearly all hashing. `take` says whether the string was a code.
fn balanced_strings(bytes: &[u8], mut take: impl FnMut(&[u8]) -> bool) {
    let (mut digits, mut ones) = (Vec::new(), 0);
    for byte in bytes.iter().filter(|byte| !JOINERS.contains(byte)) {
        let mut has_ended = !byte.is_ascii_hexdigit();
        if !has_ended {
            digits.push(byte.to_ascii_uppercase());
            ones += value(*byte).count_ones();
            let first = digits.len().saturating_sub(DIGITS);
            ones -= first.checked_sub(1).map_or(0, |left| value(digits[left]).count_ones());
            // A stretch of one digit, such as padding, would be hashed at every place.
            has_ended = digits.len() >= DIGITS
                && ones as usize == CHIPS / 2
                && digits[first..first + 8].iter().any(|&digit| digit != digits[first])
                && take(&digits[first..]);
        }
        if has_ended {
            digits.clear();
            ones = 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn balanced() -> impl Strategy<Value = String> {
        let half = prop::collection::vec(0..16u32, DIGITS / 2);
        half.prop_map(|half| {
            let digits = half.iter().copied().chain([0x9]).chain(half.iter().map(|it| 15 - it));
            digits.map(|digit| format!("{digit:X}")).collect()
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 16,
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_string_is_found_however_it_is_split(code in balanced(), width in 1..200usize) {
            let lines: Vec<_> = code.as_bytes().chunks(width).collect();
            let split = lines.join(&b"\" \\\r\n  \""[..]).to_ascii_lowercase();
            let (text, mut found) = ([b"E1B__Code_No_01 ", &split[..], b"\", 02"].concat(), 0);
            balanced_strings(&text, |digits| {
                found += usize::from(digits == code.as_bytes());
                false
            });
            prop_assert_eq!(found, 1);
        }

        #[test]
        fn other_codes_are_not_taken_for_galileos(code in balanced()) {
            for mut table in Table::both() {
                table.scan(code.as_bytes());
                prop_assert!(table.found() == 0 && table.text().is_err());
            }
        }
    }
}
