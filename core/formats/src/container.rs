//! Compressed files and archives, told from their first bytes.

use std::fmt;

/// A way of compressing or archiving files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    Gzip,
    Compress,
    Bzip2,
    Zip,
    Xz,
    Zstandard,
}

impl Container {
    /// How many bytes [`Self::of`] needs.
    pub const MARK_BYTES: u64 = 6;

    /// The one whose mark `head` starts with. Gzip's method and flags count as part of its mark,
    /// since raw samples would have the two bytes before them once in 65,536 files.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, 0..32, ..] => Some(Self::Gzip),
            [0x1f, 0x9d, ..] => Some(Self::Compress),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Some(Self::Bzip2),
            [b'P', b'K', 3, 4, ..] => Some(Self::Zip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstandard),
            _ => None,
        }
    }

    /// Whether `head` starts with its mark.
    pub fn marks(self, head: &[u8]) -> bool {
        Self::of(head) == Some(self)
    }
}

impl fmt::Display for Container {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Gzip => "gzip",
            Self::Compress => "Unix compress (.Z)",
            Self::Bzip2 => "bzip2",
            Self::Zip => "zip",
            Self::Xz => "xz",
            Self::Zstandard => "Zstandard",
        })
    }
}
