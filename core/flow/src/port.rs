//! Batches of messages, and the typed views of them that blocks get.

use std::marker::PhantomData;
use std::ops::Deref;

use lockloom_plain::{Field, Plain, Shape};

use crate::payload::{Payload, Spares};

/// A port's name and message type.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PortSpec {
    /// The name that pipeline files use.
    pub name: &'static str,
    /// The layout of its messages.
    pub shape: &'static Shape,
    /// Whether it may be left unconnected.
    pub optional: bool,
}

impl PortSpec {
    /// A port that carries `T`.
    pub const fn of<T: Plain>(name: &'static str, optional: bool) -> Self {
        Self { name, shape: &T::SHAPE, optional }
    }

    /// A port whose layout is only known at run time.
    pub const fn with_shape(name: &'static str, shape: &'static Shape, optional: bool) -> Self {
        Self { name, shape, optional }
    }

    /// An input that takes whichever one type it is connected to, or an output that sends the type
    /// of its block's first such input.
    pub const fn any(name: &'static str) -> Self {
        Self { name, shape: &ANY, optional: false }
    }

    /// Whether it is a port for [any](Self::any) type.
    pub fn takes_any(&self) -> bool {
        *self.shape == ANY
    }
}

const ANY: Shape = Shape::Record { name: "any message", doc: "", fields: &[] };

/// A batch's messages and its payload, both aligned to 8 bytes.
pub type Bytes<'a> = (&'a [u8], &'a [u8]);

/// Bytes aligned for any plain data. Clearing keeps the memory, so a steady tick allocates nothing.
#[derive(Debug, Default)]
struct Aligned {
    words: Vec<u64>,
    length: usize,
}

impl Aligned {
    #[inline]
    fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.length]
    }

    /// Appends `count` bytes whose contents are left over from earlier use.
    #[inline]
    fn grow(&mut self, count: usize) -> &mut [u8] {
        let start = self.length;
        self.length += count;
        let words = self.length.div_ceil(8);
        if self.words.len() < words {
            self.words.resize(words, 0);
        }
        &mut bytemuck::cast_slice_mut(&mut self.words)[start..self.length]
    }
}

/// What one port carries at one time: messages, and bulk data (samples) that they point into.
#[derive(Debug, Default)]
pub struct Batch {
    messages: Aligned,
    payload: Payload,
    spares: Spares,
    /// Whether it belongs to an output that no block reads and nobody watches.
    pub(crate) is_unread: bool,
}

impl Batch {
    /// The messages and the payload.
    #[inline]
    pub fn bytes(&self) -> Bytes<'_> {
        (self.messages.bytes(), &self.payload)
    }

    /// Whether it holds no message.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.messages.length == 0
    }

    /// Adds room for whole messages, all of which the caller must write.
    pub fn add_messages(&mut self, bytes: usize) -> &mut [u8] {
        self.messages.grow(bytes)
    }

    /// Appends bulk data, and returns its byte offset.
    fn extend_payload(&mut self, bytes: &[u8]) -> usize {
        let (offset, room) = self.add_payload(bytes.len());
        room.copy_from_slice(bytes);
        offset
    }

    /// Adds room for bulk data, and returns its byte offset too.
    fn add_payload(&mut self, bytes: usize) -> (usize, &mut [u8]) {
        let offset = self.payload.len();
        (offset, &mut self.payload.grow(bytes.next_multiple_of(8), &self.spares)[..bytes])
    }

    /// Exchanges what the two hold. Each still belongs to its own port.
    pub(crate) fn swap_contents(&mut self, other: &mut Self) {
        std::mem::swap(&mut self.messages, &mut other.messages);
        std::mem::swap(&mut self.payload, &mut other.payload);
    }

    /// Appends another batch of messages that have this `shape`.
    ///
    /// Its payload moves, so messages that point into one must do so with a `u32` field named
    /// `offset`, which is corrected.
    pub fn append(&mut self, (messages, payload): Bytes<'_>, shape: &Shape) -> crate::Result<()> {
        let moved_by = if payload.is_empty() { 0 } else { self.extend_payload(payload) };
        let copies = self.messages.grow(messages.len());
        copies.copy_from_slice(messages);
        if moved_by == 0 {
            return Ok(());
        }
        let is_offset = |field: &&Field| field.name == "offset" && *field.shape == u32::SHAPE;
        let Some(field) = shape.fields().iter().find(is_offset) else {
            anyhow::bail!("payloads of `{}` cannot be joined: it has no `offset`", shape.name());
        };
        for message in copies.chunks_exact_mut(shape.size()) {
            let bytes = &mut message[field.offset..][..4];
            let offset = bytemuck::pod_read_unaligned::<u32>(bytes) as usize + moved_by;
            bytes.copy_from_slice(&u32::try_from(offset)?.to_ne_bytes());
        }
        Ok(())
    }

    /// Empties it.
    #[inline]
    pub fn clear(&mut self) {
        self.messages.length = 0;
        self.payload.clear();
    }
}

/// The messages that have arrived at a port. It dereferences to a slice.
#[derive(Clone, Copy)]
pub struct Input<'a, T> {
    messages: &'a [T],
    payload: &'a [u8],
    /// What holds the payload, if that is known.
    owner: Option<&'a Payload>,
}

impl<'a, T: Plain> Input<'a, T> {
    /// Views a batch's [bytes](Batch::bytes).
    pub fn new((messages, payload): (&'a [u8], &'a [u8])) -> Self {
        let messages = if messages.is_empty() { &[] } else { bytemuck::cast_slice(messages) };
        Self { messages, payload, owner: None }
    }

    /// Views a batch.
    pub fn of(batch: &'a Batch) -> Self {
        Self { owner: Some(&batch.payload), ..Self::new(batch.bytes()) }
    }

    /// The bulk data that the messages point into by byte offset.
    pub fn payload(&self) -> &'a [u8] {
        self.payload
    }

    /// The same, to keep beyond this call. That takes no copy, except in a plugin.
    pub fn keep_payload(&self) -> Payload {
        self.owner.map_or_else(|| Payload::copy_of(self.payload), Payload::clone)
    }
}

impl<T> Deref for Input<'_, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        self.messages
    }
}

impl<'a, T> IntoIterator for Input<'a, T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.messages.iter()
    }
}

/// Where a block puts the messages of one port.
pub struct Output<'a, T> {
    batch: &'a mut Batch,
    message: PhantomData<T>,
}

impl<'a, T: Plain> Output<'a, T> {
    /// Appends to `batch`.
    pub fn new(batch: &'a mut Batch) -> Self {
        Self { batch, message: PhantomData }
    }

    /// Whether anything reads or watches the port. If not, costly messages need not be made.
    pub fn is_read(&self) -> bool {
        !self.batch.is_unread
    }

    /// Sends one message.
    pub fn push(&mut self, message: T) {
        self.batch.messages.grow(size_of::<T>()).copy_from_slice(bytemuck::bytes_of(&message));
    }

    /// Adds room for bulk data, aligned to 8 bytes. Returns its byte offset, for the message that
    /// describes it, and the room itself, all of which the caller must write.
    pub fn payload(&mut self, bytes: usize) -> (usize, &mut [u8]) {
        self.batch.add_payload(bytes)
    }
}

impl<T: Plain> Extend<T> for Output<'_, T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, messages: I) {
        messages.into_iter().for_each(|message| self.push(message));
    }
}
