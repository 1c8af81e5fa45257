//! From bytes to sample values, and back.

mod chunk;
mod encoding;
mod kernel;
mod pack;
mod reader;
mod storage;
mod unpack;

pub(super) use chunk::{Chunk, Components, End, Packing, Piece, Slot};
pub(super) use encoding::Encoding;
pub use pack::Packer;
pub use reader::{Reader, Stretch};
pub(super) use storage::{Blocks, Extent, Storage};
