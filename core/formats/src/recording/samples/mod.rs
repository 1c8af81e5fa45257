//! From bytes to sample values, and back.

mod chunk;
mod encoding;
mod kernel;
mod member;
mod pack;
mod reader;
mod seams;
mod storage;
mod unpack;

pub(super) use chunk::{Chunk, Components, End, Packing, Piece, Slot};
pub(super) use encoding::Encoding;
pub(super) use member::{BUFFER_BYTES, Codec, Compression, Member};
pub use pack::Packer;
pub use reader::{Reader, Stretch};
pub(super) use seams::Period;
pub(super) use storage::{Blocks, Extent, Storage};
