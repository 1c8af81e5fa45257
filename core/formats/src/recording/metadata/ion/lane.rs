//! A lane: the blocks, chunks and lumps in which a file holds its streams.

use super::SIDES;
use super::definitions::Definitions;
use super::xml::Element;
use crate::recording::samples::{Blocks, Chunk, Components, Encoding, End, Packing, Period, Slot};
use crate::recording::{MAX_STREAMS, Result};

/// The most bytes, and the most values, in the pattern that repeats through a file.
const MAX_FRAME: u64 = 1 << 16;
const MAX_CHUNKS: usize = 256;

/// How a file is laid out.
pub struct Lane<'a> {
    /// Bytes before the first frame, if they come only once.
    pub header_bytes: u64,
    pub blocks: Option<Blocks>,
    /// None if each file is one block with a header.
    pub period: Option<Period>,
    pub streams: Vec<LaneStream<'a>>,
}

pub struct LaneStream<'a> {
    pub element: &'a Element,
    /// Its samples in a period of the base frequency.
    pub rate_factor: usize,
    pub packing: Packing,
}

struct Block<'a> {
    header_bytes: u64,
    cycles: u64,
    footer_bytes: u64,
    chunks: Vec<DescribedChunk<'a>>,
}

struct DescribedChunk<'a> {
    chunk: Chunk,
    /// The `<stream>` of each of its slots.
    elements: Vec<&'a Element>,
}

/// The streams of a frame, gathered chunk by chunk.
#[derive(Default)]
struct Frame<'a> {
    bytes: u64,
    values: u64,
    streams: Vec<LaneStream<'a>>,
}

impl<'a> Lane<'a> {
    pub fn read(lane: &'a Element, definitions: &Definitions<'a>) -> Result<Self> {
        let (mut blocks, mut chunks) = (Vec::new(), 0);
        for block in lane.all("block") {
            let block = definitions.resolve(block)?;
            chunks += block.all("chunk").count();
            if chunks > MAX_CHUNKS {
                return Err(lane.fault(format!("has more than the limit of {MAX_CHUNKS} chunks")));
            }
            blocks.push(Block::read(block, definitions)?);
        }
        let mut frame = Frame::default();
        let (header_bytes, recurring, period) = match &blocks[..] {
            [] => return Err(lane.lacks("block")),
            // No cycles, which the standard does not define, is one block to the end of the file.
            [block] if block.cycles == 0 || block.header_bytes + block.footer_bytes == 0 => {
                frame.add(block, lane)?;
                let block_ends = vec![block.cycles.max(1) * frame.bytes];
                let period = Period { block_ends, unit_bytes: frame.bytes };
                (block.header_bytes, None, Some(period).filter(|_| block.header_bytes == 0))
            }
            [block @ Block { header_bytes, cycles, footer_bytes, .. }] => {
                frame.add(block, lane)?;
                let (header_bytes, footer_bytes) = (*header_bytes, *footer_bytes);
                let blocks =
                    Blocks { header_bytes, sample_bytes: cycles * frame.bytes, footer_bytes };
                let period =
                    Period { block_ends: vec![blocks.bytes()], unit_bytes: blocks.bytes() };
                (0, Some(blocks), Some(period))
            }
            // Blocks that differ repeat only as a whole, headers and all.
            _ => {
                let mut block_ends = Vec::new();
                for block in &blocks {
                    frame.bytes += block.header_bytes;
                    (0..block.cycles.max(1)).try_for_each(|_| frame.add(block, lane))?;
                    frame.bytes += block.footer_bytes;
                    block_ends.push(frame.bytes);
                }
                (0, None, Some(Period { block_ends, unit_bytes: frame.bytes }))
            }
        };
        Ok(Self { header_bytes, blocks: recurring, period, streams: frame.finish(lane)? })
    }
}

impl<'a> Block<'a> {
    fn read(block: &'a Element, definitions: &Definitions<'a>) -> Result<Self> {
        let count = |name| Ok(block.count(name, 0..=u32::MAX.into())?.unwrap_or(0));
        let chunks = block.all("chunk").map(|it| chunk(definitions.resolve(it)?, definitions));
        let chunks = chunks.collect::<Result<Vec<_>>>()?;
        if chunks.is_empty() {
            return Err(block.lacks("chunk"));
        }
        let (header_bytes, footer_bytes) = (count("sizeheader")?, count("sizefooter")?);
        Ok(Self { header_bytes, cycles: count("cycles")?, footer_bytes, chunks })
    }
}

impl<'a> Frame<'a> {
    /// Appends one cycle of a block's chunks.
    fn add(&mut self, block: &Block<'a>, lane: &Element) -> Result<()> {
        for DescribedChunk { chunk, elements } in &block.chunks {
            let values = |slot: &Slot| (chunk.lumps() * slot.used_bits() / slot.bits) as u64;
            self.values += chunk.slots.iter().map(values).sum::<u64>();
            let start = self.bytes as usize;
            self.bytes += chunk.bytes() as u64;
            self.check_size(lane)?;
            for (index, &element) in elements.iter().enumerate() {
                let mut packing = chunk.packing(index);
                packing.fields.iter_mut().flatten().for_each(|piece| piece.byte += start);
                self.join(LaneStream {
                    element,
                    rate_factor: chunk.slots[index].samples,
                    packing,
                })?;
            }
        }
        Ok(())
    }

    /// A stream that comes again later in the frame goes on where it left off.
    fn join(&mut self, new: LaneStream<'a>) -> Result<()> {
        let id = new.element.attribute("id");
        let is_same = |old: &&mut LaneStream| {
            std::ptr::eq(old.element, new.element)
                || id.is_some() && old.element.attribute("id") == id
        };
        let coding =
            |it: &LaneStream| (it.packing.bits, it.packing.encoding, it.packing.components);
        match self.streams.iter_mut().find(is_same) {
            Some(old) if coding(old) == coding(&new) => {
                old.packing.fields.extend(new.packing.fields)
            }
            Some(_) => return Err(new.element.fault("is described twice, in different ways")),
            None => self.streams.push(new),
        }
        Ok(())
    }

    fn check_size(&self, lane: &Element) -> Result<()> {
        if self.bytes.max(self.values) > MAX_FRAME || self.streams.len() > MAX_STREAMS {
            return Err(lane.fault(format!(
                "is past the limits of {MAX_FRAME} bytes, {MAX_FRAME} values and {MAX_STREAMS} \
                 streams before its layout repeats"
            )));
        }
        Ok(())
    }

    fn finish(mut self, lane: &Element) -> Result<Vec<LaneStream<'a>>> {
        self.check_size(lane)?;
        self.streams.iter_mut().for_each(|it| it.packing.frame_bytes = self.bytes as usize);
        let is_in_step = |pair: &[LaneStream]| {
            pair[0].packing.frame_samples() * pair[1].rate_factor
                == pair[1].packing.frame_samples() * pair[0].rate_factor
        };
        if !self.streams.windows(2).all(is_in_step) {
            return Err(lane.fault("has streams whose samples span different lengths of time"));
        }
        Ok(self.streams)
    }
}

fn chunk<'a>(chunk: &'a Element, definitions: &Definitions<'a>) -> Result<DescribedChunk<'a>> {
    let (mut elements, mut earliest_lump) = (Vec::new(), None);
    for lump in chunk.all("lump") {
        let lump = definitions.resolve(lump)?;
        earliest_lump = earliest_lump.or(lump.abridged("shift", &SIDES)?);
        for stream in lump.all("stream") {
            elements.push(definitions.resolve(stream)?);
            if elements.len() > MAX_STREAMS {
                return Err(
                    chunk.fault(format!("has more than the limit of {MAX_STREAMS} streams"))
                );
            }
        }
    }
    if elements.is_empty() {
        return Err(chunk.lacks("lump> with a <stream"));
    }
    let paddings = [("None", End::Bottom), ("Tail", End::Bottom), ("Head", End::Top)];
    let described = Chunk {
        word_bytes: chunk.count("sizeword", 1..=8)?.ok_or_else(|| chunk.lacks("sizeword"))?
            as usize,
        words: chunk.count("countwords", 1..=MAX_FRAME)?.unwrap_or(1) as usize,
        big_endian: chunk.abridged("endian", &[("Little", false), ("Big", true)])?.unwrap_or(false),
        first_word: chunk.abridged("wordshift", &SIDES)?.unwrap_or(End::Top),
        padding: chunk.abridged("padding", &paddings)?.unwrap_or(End::Bottom),
        earliest_lump: earliest_lump.unwrap_or(End::Top),
        slots: elements.iter().map(|stream| slot(stream)).collect::<Result<_>>()?,
    };
    if described.lumps() == 0 {
        let (has, needs) = (8 * described.bytes(), described.lump_bits());
        return Err(chunk.fault(format!("has {has} bits, but its streams need {needs}")));
    }
    Ok(DescribedChunk { chunk: described, elements })
}

fn slot(stream: &Element) -> Result<Slot> {
    let bits = stream.count("quantization", 1..=64)?.ok_or_else(|| stream.lacks("quantization"))?;
    // Drafts of the standard named two's complement after C's types.
    let drafts = ["INT8", "INT16", "INT32"].map(|name| (name, Encoding::TwosComplement));
    let encoding = stream.choice("encoding", &[&Encoding::NAMES[..], &drafts].concat())?;
    let mut slot = Slot::new(
        stream.count("ratefactor", 1..=MAX_FRAME)?.unwrap_or(1) as usize,
        bits as usize,
        stream.choice("format", &Components::NAMES)?.ok_or_else(|| stream.lacks("format"))?,
        encoding.ok_or_else(|| stream.lacks("encoding"))?,
    );
    if !slot.encoding.allows(slot.bits) {
        return Err(stream.fault(format!("has {bits} bits, but SIGN has 1 and FP has 32 or 64")));
    }
    let needed = slot.used_bits() as u64;
    let packed = stream.count("packedbits", 1..=8 * MAX_FRAME)?.unwrap_or(needed);
    if packed < needed {
        return Err(
            stream.fault(format!("has {packed} <packedbits>, but its samples need {needed}"))
        );
    }
    slot.packed_bits = packed as usize;
    slot.alignment = stream.abridged("alignment", &SIDES)?.unwrap_or(End::Top);
    slot.earliest = stream.abridged("shift", &SIDES)?.unwrap_or(End::Top);
    Ok(slot)
}
