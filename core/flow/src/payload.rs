//! A batch's bulk data, which a block can keep without copying it.

use std::ops::Deref;
use std::sync::{Arc, Mutex};

use crate::workers::lock;

/// Buffers that wait to be written again. More are freed.
const MOST_SPARE: usize = 2;

/// The bulk data of one batch, for as long as it is wanted: see [`Input::keep_payload`](crate::Input::keep_payload).
/// It dereferences to bytes, which are aligned to 8. Its clones share them.
#[derive(Clone, Debug, Default)]
pub struct Payload {
    buffer: Option<Arc<Buffer>>,
    length: usize,
}

/// Where one port's buffers return to, once nobody holds them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spares(Arc<Mutex<Vec<Vec<u64>>>>);

#[derive(Clone, Debug)]
struct Buffer {
    words: Vec<u64>,
    home: Spares,
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let mut spares = lock(&self.home.0);
        if spares.len() < MOST_SPARE {
            spares.push(std::mem::take(&mut self.words));
        }
    }
}

impl Payload {
    pub(crate) fn copy_of(bytes: &[u8]) -> Self {
        let mut copy = Self::default();
        copy.grow(bytes.len(), &Spares::default()).copy_from_slice(bytes);
        copy
    }

    /// Appends `count` bytes whose contents are left over from earlier use.
    pub(crate) fn grow(&mut self, count: usize, spares: &Spares) -> &mut [u8] {
        let buffer = self.buffer.get_or_insert_with(|| {
            let words = lock(&spares.0).pop().unwrap_or_default();
            Arc::new(Buffer { words, home: spares.clone() })
        });
        let (words, start) = (&mut Arc::make_mut(buffer).words, self.length);
        self.length += count;
        if words.len() < self.length.div_ceil(8) {
            words.resize(self.length.div_ceil(8), 0);
        }
        &mut bytemuck::cast_slice_mut(words)[start..self.length]
    }

    /// Empties it, and keeps the memory unless a clone has it too.
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.length = 0;
        self.buffer.take_if(|buffer| Arc::strong_count(buffer) > 1);
    }
}

impl Deref for Payload {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        self.buffer.as_ref().map_or(bytemuck::cast_slice::<u64, u8>(&[]), |buffer| {
            &bytemuck::cast_slice(&buffer.words)[..self.length]
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::{Batch, Input, Output};

    fn send(batch: &mut Batch, value: u8) {
        Output::<u32>::new(batch).payload(8).1.fill(value);
    }

    #[test]
    fn what_is_kept_is_not_copied_nor_written_again_and_its_memory_comes_back() {
        let mut batch = Batch::default();
        send(&mut batch, 1);
        let kept = Input::<u32>::of(&batch).keep_payload();
        let place = kept.as_ptr();
        assert_eq!(place, batch.bytes().1.as_ptr());

        batch.clear();
        send(&mut batch, 2);
        let second = Input::<u32>::of(&batch).keep_payload();
        assert_eq!((&*kept, &*second), (&[1; 8][..], &[2; 8][..]));

        drop(kept);
        batch.clear();
        send(&mut batch, 3);
        assert_eq!((batch.bytes().1.as_ptr(), &*second), (place, &[2; 8][..]));
    }

    #[test]
    fn what_is_kept_stays_as_it_was_while_its_batch_grows_and_loose_bytes_are_copied() {
        let mut batch = Batch::default();
        send(&mut batch, 1);
        let kept =
            [Input::<u32>::of(&batch), Input::new(batch.bytes())].map(|it| it.keep_payload());
        send(&mut batch, 2);
        assert_eq!(kept.each_ref().map(|it| &**it), [[1; 8]; 2]);
        assert_eq!(batch.bytes().1, [[1; 8], [2; 8]].as_flattened());
    }
}
