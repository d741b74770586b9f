//! Squeezes spilled numbers by dropping the bytes that none of them uses. It costs about a
//! nanosecond a number, where a general compressor would cost more than the disk does.

use crate::store::codec::bits::width_of;

/// A reusable buffer, into which columns of numbers are packed.
#[derive(Default)]
pub(super) struct Packer {
    bytes: Vec<u8>,
    len: usize,
}

impl Packer {
    /// Appends a column whose numbers have no bits but those of `any`.
    #[inline(always)]
    pub fn column(&mut self, any: u64, numbers: impl ExactSizeIterator<Item = u64>) {
        let shift = any.trailing_zeros() % 64;
        let width = width_of(any >> shift).div_ceil(8).max(1) as usize;
        let end = self.len + 2 + numbers.len() * width;
        if self.bytes.len() < end + 8 {
            self.bytes.resize(end + 8, 0);
        }
        let bytes = &mut self.bytes[self.len..end + 8];
        bytes[..2].copy_from_slice(&[shift as u8, width as u8]);
        for (index, number) in numbers.enumerate() {
            bytes[2 + index * width..][..8].copy_from_slice(&(number >> shift).to_le_bytes());
        }
        self.len = end;
    }

    /// Appends a column of any numbers.
    #[inline]
    pub fn numbers<T: Copy + Into<u64>>(&mut self, numbers: &[T]) {
        let numbers = numbers.iter().map(|&number| number.into());
        self.column(numbers.clone().fold(0, |any, number| any | number), numbers);
    }

    /// The columns, with the slack that [`column`] needs. The next one starts afresh.
    pub fn take(&mut self) -> &[u8] {
        &self.bytes[..std::mem::take(&mut self.len) + 8]
    }
}

/// Takes a column of `count` numbers off the front of what a [`Packer`] gave.
#[inline(always)]
pub(super) fn column<'a>(
    bytes: &mut &'a [u8],
    count: usize,
) -> impl ExactSizeIterator<Item = u64> + use<'a> {
    let (shift, width, numbers) = (bytes[0], usize::from(bytes[1]), &bytes[2..]);
    *bytes = &numbers[count * width..];
    let mask = u64::MAX >> (64 - 8 * width);
    (0..count).map(move |index| {
        (bytemuck::pod_read_unaligned::<u64>(&numbers[index * width..][..8]).to_le() & mask)
            << shift
    })
}

/// The most that [`column`] reads for `count` numbers of `width` bytes.
pub(super) fn column_bytes(count: usize, width: usize) -> u64 {
    (2 + count * width + 8) as u64
}
