//! Where one file of an ION lane ends and the next begins, which may be inside a block.

use super::storage::Storage;
use crate::recording::Result;

/// The blocks that repeat through a lane.
#[derive(Clone, Debug, PartialEq)]
pub struct Period {
    /// Where each block ends, in ascending order. There is at least one, and it is not zero.
    pub block_ends: Vec<u64>,
    /// The shortest run of bytes after which the layout is the same again: a frame if nothing
    /// marks the blocks, and otherwise all of them.
    pub unit_bytes: u64,
}

impl Period {
    fn bytes(&self) -> u64 {
        self.block_ends[self.block_ends.len() - 1]
    }
}

impl Storage {
    /// Starts each later file where the one before it left off. The bytes ahead of a file's first
    /// block are the rest of the block before, as far as that has a rest. Returns warnings.
    pub fn close_seams(&mut self) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        let Some(period) = self.period.clone() else { return Ok(warnings) };
        let mut phase = 0;
        for index in 1..self.extents.len() {
            let Some(before) = self.extents[index - 1].bytes()? else { break };
            phase = (phase + before) % period.bytes();
            let (rest, spare) =
                ((period.bytes() - phase) % period.bytes(), phase % period.unit_bytes);
            let extent = &mut self.extents[index];
            let name = extent.path.display().to_string();
            let Some(first_block) = extent.first_block else {
                warnings.extend((spare > 0).then(|| {
                    format!(
                        "{name} has no <offset>, and the file before it ends inside a block; it is \
                         taken to go on with that block"
                    )
                }));
                continue;
            };
            extent.offset = 0;
            let is_all_rest = extent.bytes()?.is_some_and(|bytes| bytes <= first_block.min(rest));
            if is_all_rest || rest > 0 && period.block_ends.contains(&(phase + first_block)) {
                continue;
            } else if first_block >= rest {
                extent.offset = first_block - rest;
            } else if first_block == rest % period.unit_bytes {
                // Nothing marks the blocks, so one may be short.
                phase = period.bytes() - first_block;
            } else {
                (extent.offset, phase) = (first_block, 0);
                self.shorten(index, spare)?;
                warnings.extend((spare > 0).then(|| {
                    format!(
                        "the <offset> of {name} does not cover the rest of the block before it; \
                         that block is left out, so samples are missing there"
                    )
                }));
            }
        }
        Ok(warnings)
    }

    /// Leaves out the last `bytes` of the first `count` extents.
    pub fn shorten(&mut self, count: usize, mut bytes: u64) -> Result<()> {
        for extent in self.extents[..count].iter_mut().rev() {
            if bytes == 0 {
                break;
            }
            let Some(length) = extent.bytes()? else { break };
            extent.limit = length.saturating_sub(bytes);
            bytes = bytes.saturating_sub(length);
        }
        Ok(())
    }
}
