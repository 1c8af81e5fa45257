//! Text of a fixed size.

use std::fmt;

use crate::{Plain, Shape};

/// Up to `N` bytes of UTF-8 stored in place. Longer text is cut between characters.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Text<const N: usize>([u8; N]);

impl<const N: usize> Text<N> {
    /// The text, up to the first zero or invalid byte.
    pub fn as_str(&self) -> &str {
        let bytes = self.0.split(|&byte| byte == 0).next().unwrap_or_default();
        bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid())
    }
}

impl<const N: usize> From<&str> for Text<N> {
    fn from(text: &str) -> Self {
        let length = text.floor_char_boundary(N);
        let mut bytes = [0; N];
        bytes[..length].copy_from_slice(&text.as_bytes()[..length]);
        Self(bytes)
    }
}

impl<const N: usize> fmt::Display for Text<N> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

impl<const N: usize> fmt::Debug for Text<N> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(formatter)
    }
}

#[allow(unsafe_code)]
// SAFETY: a transparent wrapper of bytes, and `as_str` copes with any of them.
unsafe impl<const N: usize> bytemuck::Zeroable for Text<N> {}
#[allow(unsafe_code)]
// SAFETY: as above.
unsafe impl<const N: usize> bytemuck::Pod for Text<N> {}

impl<const N: usize> Plain for Text<N> {
    const SHAPE: Shape = Shape::Text(N);
}
