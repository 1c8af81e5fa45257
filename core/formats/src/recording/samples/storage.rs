//! The bytes of a stream: in which files, and between which headers.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::{Member, Period};
use crate::peek::STDIN;
use crate::pipe::{PipeReader, Queue};
use crate::recording::{Error, Result};

/// Part of a file. The path `-` is standard input.
#[derive(Clone, Debug, PartialEq)]
pub struct Extent {
    pub path: PathBuf,
    /// If `path` is an archive, the file in it that the other fields speak of.
    pub member: Option<Member>,
    pub offset: u64,
    /// The most bytes that belong to it.
    pub limit: u64,
    /// Bytes at the end of the file that do not belong to it.
    pub trailer: u64,
    /// Where ION metadata says that the file's first block starts.
    pub first_block: Option<u64>,
}

impl Extent {
    /// All of a file from `offset` on.
    pub fn new(path: impl Into<PathBuf>, offset: u64) -> Self {
        Self {
            path: path.into(),
            member: None,
            offset,
            limit: u64::MAX,
            trailer: 0,
            first_block: None,
        }
    }

    /// Its length, which for a pipe is not known.
    pub(super) fn bytes(&self) -> Result<Option<u64>> {
        if self.path.as_path() == STDIN {
            return Ok(None);
        }
        let unreadable = |error| Error::io(&self.path, &error);
        let metadata = self.path.metadata().map_err(unreadable)?;
        if metadata.is_dir() {
            return Err(unreadable(io::ErrorKind::IsADirectory.into()));
        }
        let length = self.member.map_or(metadata.len(), |it| it.bytes_within(metadata.len()));
        let bytes = length.saturating_sub(self.offset).saturating_sub(self.trailer);
        Ok(metadata.is_file().then_some(bytes.min(self.limit)))
    }

    /// Opens it `skip` bytes in.
    fn open(&self, skip: u64) -> Result<Box<dyn Read + Send>> {
        let (start, bytes) = (self.offset.saturating_add(skip), self.bytes()?);
        let open = || -> io::Result<Box<dyn Read + Send>> {
            if let Some((member, bytes)) = self.member.zip(bytes) {
                return Ok(Box::new(
                    member.open(&self.path, start)?.take(bytes.saturating_sub(skip)),
                ));
            }
            if let Some(bytes) = bytes {
                let mut file = File::open(&self.path)?;
                file.seek(SeekFrom::Start(start.min(file.metadata()?.len())))?;
                return Ok(Box::new(BufReader::new(file.take(bytes.saturating_sub(skip)))));
            }
            let mut pipe = PipeReader::open(&self.path, Queue::PIPE)?;
            io::copy(&mut pipe.by_ref().take(start), &mut io::sink())?;
            Ok(Box::new(pipe.take(self.limit.saturating_sub(skip))))
        };
        open().map_err(|error| Error::io(&self.path, &error))
    }
}

/// Headers and footers that recur between the samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blocks {
    pub header_bytes: u64,
    /// Not zero.
    pub sample_bytes: u64,
    pub footer_bytes: u64,
}

impl Blocks {
    const NONE: Self = Self { header_bytes: 0, sample_bytes: u64::MAX, footer_bytes: 0 };

    pub fn bytes(self) -> u64 {
        self.header_bytes + self.sample_bytes + self.footer_bytes
    }
}

/// Where a stream's frames are.
#[derive(Clone, Debug, PartialEq)]
pub struct Storage {
    /// One or more, in order of time.
    pub extents: Vec<Extent>,
    pub blocks: Option<Blocks>,
    /// For an ION lane, whose files may begin inside a block.
    pub period: Option<Period>,
}

impl From<Extent> for Storage {
    fn from(extent: Extent) -> Self {
        Self { extents: vec![extent], blocks: None, period: None }
    }
}

impl Storage {
    /// The first file.
    pub fn path(&self) -> &Path {
        &self.extents[0].path
    }

    /// How many bytes hold samples, which for a pipe is not known.
    pub fn sample_bytes(&self) -> Result<Option<u64>> {
        let mut total = 0u64;
        for extent in &self.extents {
            let Some(bytes) = extent.bytes()? else { return Ok(None) };
            total = total.saturating_add(bytes);
        }
        let blocks = self.blocks.unwrap_or(Blocks::NONE);
        let rest = (total % blocks.bytes()).saturating_sub(blocks.header_bytes);
        Ok(Some(total / blocks.bytes() * blocks.sample_bytes + rest.min(blocks.sample_bytes)))
    }

    /// Opens it after the first `skip` bytes of samples.
    pub fn open(&self, skip: u64) -> Result<SampleBytes> {
        let blocks = self.blocks.unwrap_or(Blocks::NONE);
        let within = skip % blocks.sample_bytes;
        let before = (skip / blocks.sample_bytes).saturating_mul(blocks.bytes());
        let (mut skip, mut index) = (before.saturating_add(blocks.header_bytes + within), 0);
        while let Some(bytes) = self.extents[index].bytes()?
            && bytes <= skip
            && index + 1 < self.extents.len()
        {
            (skip, index) = (skip - bytes, index + 1);
        }
        let source = self.extents[index].open(skip)?;
        let chain = Chain { extents: self.extents.clone(), index, source, reads_ahead: false };
        Ok(SampleBytes { chain, blocks, left_in_block: blocks.sample_bytes - within })
    }
}

/// Extents read one after another.
struct Chain {
    extents: Vec<Extent>,
    index: usize,
    source: Box<dyn Read + Send>,
    reads_ahead: bool,
}

impl Chain {
    /// Hands the open file to a thread. A pipe has one already.
    fn read_ahead(&mut self) -> Result<()> {
        let extent = &self.extents[self.index];
        if self.reads_ahead && extent.bytes()?.is_some() {
            let file = std::mem::replace(&mut self.source, Box::new(io::empty()));
            let ahead = PipeReader::with_queue(|| Ok(file), Queue::FILE);
            self.source = Box::new(ahead.map_err(|error| Error::io(&extent.path, &error))?);
        }
        Ok(())
    }

    /// Fills `buffer`, unless the last extent ends first. Returns how much it filled.
    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.source.read(&mut buffer[filled..]) {
                Ok(0) if self.index + 1 == self.extents.len() => break,
                Ok(0) => {
                    self.index += 1;
                    self.source = self.extents[self.index].open(0)?;
                    self.read_ahead()?;
                }
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io(&self.extents[self.index].path, &error)),
            }
        }
        Ok(filled)
    }
}

/// An open [`Storage`], which gives the samples' bytes without what lies between them.
pub struct SampleBytes {
    chain: Chain,
    blocks: Blocks,
    left_in_block: u64,
}

impl SampleBytes {
    pub fn read_ahead(&mut self) -> Result<()> {
        self.chain.reads_ahead = true;
        self.chain.read_ahead()
    }

    /// Fills `buffer`, unless the samples end first. Returns how much it filled.
    pub fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            if self.left_in_block == 0 {
                self.pass_over(self.blocks.footer_bytes + self.blocks.header_bytes)?;
                self.left_in_block = self.blocks.sample_bytes;
            }
            let wanted = self.left_in_block.min((buffer.len() - filled) as u64) as usize;
            let count = self.chain.fill(&mut buffer[filled..filled + wanted])?;
            self.left_in_block -= count as u64;
            filled += count;
            if count < wanted {
                break;
            }
        }
        Ok(filled)
    }

    fn pass_over(&mut self, mut bytes: u64) -> Result<()> {
        let mut scrap = [0; 256];
        while bytes > 0 {
            let wanted = bytes.min(scrap.len() as u64) as usize;
            match self.chain.fill(&mut scrap[..wanted])? {
                0 => break,
                count => bytes -= count as u64,
            }
        }
        Ok(())
    }
}
