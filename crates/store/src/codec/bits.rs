//! Bit streams, least significant bit first, and varints.

use super::MAX_PART_BYTES;

/// The most bits that one unaligned load is sure to hold.
pub const WINDOW: u32 = 56;

/// The eight bytes at `at`, with zeros for those past the end.
#[inline(always)]
pub(crate) fn word_at(bytes: &[u8], at: usize) -> u64 {
    match bytes.get(at..at.wrapping_add(8)).and_then(<[u8]>::first_chunk) {
        Some(word) => u64::from_le_bytes(*word),
        None => last_word(bytes, at),
    }
}

#[cold]
fn last_word(bytes: &[u8], at: usize) -> u64 {
    bytes.iter().skip(at).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// The number with its lowest `width` bits set; `width` is below 64.
#[inline(always)]
pub fn mask(width: u32) -> u64 {
    (1 << width) - 1
}

/// The bits needed to write `value`.
#[inline(always)]
pub fn width_of(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// Reads zeros past the end, so that decoders check once, by [`BitReader::position`].
#[derive(Clone, Copy)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8], position: usize) -> Self {
        Self { bytes, position }
    }

    #[inline(always)]
    pub fn position(&self) -> usize {
        self.position
    }

    /// At least the next [`WINDOW`] bits.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        word_at(self.bytes, self.position / 8) >> (self.position % 8)
    }

    #[inline(always)]
    pub fn skip(&mut self, width: u32) {
        self.position += width as usize;
    }

    /// Reads at most [`WINDOW`] bits.
    #[inline(always)]
    pub fn read(&mut self, width: u32) -> u64 {
        let value = self.peek() & mask(width);
        self.skip(width);
        value
    }

    /// Reads at most 64 bits.
    #[inline]
    pub fn read_wide(&mut self, width: u32) -> u64 {
        if width <= WINDOW { self.read(width) } else { self.read(32) | self.read(width - 32) << 32 }
    }
}

/// Writes one record, block or run of keys at a time.
pub struct BitWriter {
    bytes: Box<[u8; CAPACITY + 8]>,
    position: Position,
}

const CAPACITY: usize = MAX_PART_BYTES.next_power_of_two();

#[derive(Clone, Copy, Default)]
struct Position {
    filled: usize,
    pending: u64,
    pending_width: u32,
}

impl Default for BitWriter {
    fn default() -> Self {
        Self { bytes: Box::new([0; CAPACITY + 8]), position: Position::default() }
    }
}

impl BitWriter {
    /// Lends a pen with a copy of the position, which the compiler can then keep in registers.
    #[inline(always)]
    pub fn with_pen(&mut self, write: impl FnOnce(&mut Pen)) {
        let mut pen = Pen { bytes: &mut self.bytes, position: self.position };
        write(&mut pen);
        self.position = pen.position;
    }

    /// The bytes written, padded with zero bits. The next write starts afresh.
    pub fn take(&mut self) -> &[u8] {
        let Position { filled, pending_width, .. } = std::mem::take(&mut self.position);
        &self.bytes[..filled + usize::from(pending_width > 0)]
    }

    /// Appends what [`BitWriter::take`] gives, and counts it. Most records take one fixed copy.
    #[inline(always)]
    pub fn take_into(&mut self, out: &mut Vec<u8>) -> usize {
        const SHORT: usize = 32;
        let (start, len) = (out.len(), self.take().len());
        if len <= SHORT {
            out.extend_from_slice(&self.bytes[..SHORT]);
            out.truncate(start + len);
        } else {
            out.extend_from_slice(&self.bytes[..len]);
        }
        len
    }
}

pub struct Pen<'a> {
    bytes: &'a mut [u8; CAPACITY + 8],
    position: Position,
}

impl Pen<'_> {
    /// Writes a value that fits `width` bits, at most [`WINDOW`].
    #[inline(always)]
    pub fn write(&mut self, value: u64, width: u32) {
        let Position { filled, pending, pending_width } = self.position;
        let (pending, total) = (pending | value << pending_width, pending_width + width);
        debug_assert!(filled < CAPACITY && width <= WINDOW);
        // The remainder changes nothing, and spares a bounds check.
        self.bytes[filled % CAPACITY..][..8].copy_from_slice(&pending.to_le_bytes());
        self.position = Position {
            filled: filled + total as usize / 8,
            pending: pending >> (total & !7),
            pending_width: total % 8,
        };
    }

    /// Writes a value that fits `width` bits, at most 64.
    #[inline]
    pub fn write_wide(&mut self, value: u64, width: u32) {
        if width <= WINDOW {
            self.write(value, width);
        } else {
            self.write(value & mask(32), 32);
            self.write(value >> 32, width - 32);
        }
    }
}
