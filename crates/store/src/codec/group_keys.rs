//! The keys of all groups, in *runs* that fit a page and decode alone.
//!
//! Keys are sorted by their *place*, a hash from which a number can be had back. Places are uniform
//! whatever the keys, so a run holds only their gaps, in a Rice code.

use super::Malformed;
use super::bits::{BitReader, BitWriter, WINDOW, mask, width_of};
use crate::backend::GroupLink;
use crate::fingerprint::NameHash;
use graphq_base::group::{GroupKey, Space};
use graphq_base::hash::{mix, unmix};
use graphq_base::name::MAX_NAME_BYTES;
use graphq_base::os::cpu::with_bit_ops;
use graphq_base::varint::read_bytes;

/// No run holds places that differ in so many top bits. Threads can thus share the keys in any
/// way, and still write the same runs.
pub const SECTION_BITS: u32 = 10;

/// The most bytes of a run without its texts: what a page leaves beside its own header.
pub const MAX_RUN_BYTES: usize = 4080;
const HEADER_BYTES: usize = 24;

/// A run's widths are fitted to the next so many keys, or to those with so many bytes of text.
const FITTED_KEYS: usize = 768;
const FITTED_TEXT_BYTES: usize = 128 << 10;

/// A text is stored whole, so its place need only be long enough to spare most comparisons.
const TEXT_PLACE_BITS: u32 = 40;

#[inline(always)]
fn offset_of(space: Space) -> u64 {
    u64::from(space.0).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Keys are stored by their places, and then in their own order.
#[inline(always)]
pub fn place_of(key: GroupKey) -> u64 {
    match key {
        GroupKey::Number { space, magnitude } => mix(magnitude.wrapping_add(offset_of(space))),
        GroupKey::Text(name) => NameHash::of_group(name).0 & !mask(64 - TEXT_PLACE_BITS),
    }
}

/// The number of a space that has this place.
#[inline(always)]
pub fn number_at(place: u64, space: Space) -> GroupKey<'static> {
    GroupKey::Number { space, magnitude: unmix(place).wrapping_sub(offset_of(space)) }
}

/// A group on its way into a run.
#[derive(Clone, Copy)]
struct Waiting {
    place: u64,
    /// Its only item, or [`SHARED`].
    item: u32,
    space: u16,
    text_len: u16,
}

/// No item has this id.
const SHARED: u32 = u32::MAX;

/// Turns groups, in the order of their keys, into runs.
pub struct RunWriter {
    /// Each run, followed by its texts. Its owner may empty it at any time.
    pub runs: Vec<u8>,
    waiting: Vec<Waiting>,
    texts: Vec<u8>,
    item_width: u32,
    bits: BitWriter,
}

impl RunWriter {
    pub fn new(items: u64) -> Self {
        let (runs, waiting, texts, bits) = Default::default();
        Self { runs, waiting, texts, item_width: width_of(items.saturating_sub(1)), bits }
    }

    /// Adds a group to the section at hand. `text` is empty unless the space is [`Space::TEXT`],
    /// and a group of several has no `only_item`.
    #[inline(always)]
    pub fn push(&mut self, place: u64, space: Space, text: &[u8], only_item: Option<u32>) {
        let (item, text_len) = (only_item.unwrap_or(SHARED), text.len() as u16);
        self.waiting.push(Waiting { place, item, space: space.0, text_len });
        if space == Space::TEXT {
            self.texts.extend_from_slice(text);
        }
        while self.waiting.len() == FITTED_KEYS || self.texts.len() >= FITTED_TEXT_BYTES {
            self.write_run();
        }
    }

    pub fn end_section(&mut self) {
        while !self.waiting.is_empty() {
            self.write_run();
        }
    }

    /// Writes as many of the waiting groups as fit a run.
    fn write_run(&mut self) {
        let (waiting, item_width) = (&self.waiting[..], self.item_width);
        let (first, last) = (waiting[0].place, waiting[waiting.len() - 1].place);
        let (places, spaces, lens) = waiting.iter().fold((0, 0, 0), |any, group| {
            (any.0 | group.place, any.1 | group.space, any.2 | group.text_len)
        });
        let (place_shift, space_shift) =
            (places.trailing_zeros() % 64, spaces.trailing_zeros() % 16);
        // Rounding the mean gap down keeps every quotient below twice the number of keys.
        let rice = (((last - first) >> place_shift) / waiting.len() as u64).max(1).ilog2();
        let (space_width, len_width) =
            (width_of((spaces >> space_shift).into()), width_of(lens.into()));
        let (mut count, mut shared, mut text_bytes) = (0u16, 0u16, 0u32);
        self.bits.with_pen(|pen| {
            let (mut before, mut used) = (first, 8 * HEADER_BYTES as u64);
            for group in waiting {
                let (gap, is_lone) = ((group.place - before) >> place_shift, group.item != SHARED);
                let (mut quotient, link_width) = (gap >> rice, 1 + u32::from(is_lone) * item_width);
                used += quotient + u64::from(1 + rice + space_width + len_width + link_width);
                if used > 8 * MAX_RUN_BYTES as u64 {
                    break;
                }
                while quotient >= 16 {
                    pen.write(0, 16);
                    quotient -= 16;
                }
                pen.write(1 << quotient, quotient as u32 + 1);
                pen.write(gap & mask(rice), rice);
                let link = (u64::from(group.item) << 1 | 1) * u64::from(is_lone);
                let space = u64::from(group.space >> space_shift);
                pen.write(link << space_width | space, space_width + link_width);
                if len_width > 0 {
                    pen.write(group.text_len.into(), len_width);
                }
                (before, count) = (group.place, count + 1);
                shared += u16::from(!is_lone);
                text_bytes += u32::from(group.text_len);
            }
        });
        let bits = self.bits.take();
        let counts = [(HEADER_BYTES + bits.len()) as u16, count, shared];
        let widths = [place_shift, rice, space_shift, space_width, item_width, len_width];
        self.runs.extend(counts.into_iter().flat_map(u16::to_le_bytes));
        self.runs.extend(text_bytes.to_le_bytes());
        self.runs.extend(first.to_le_bytes());
        self.runs.extend(widths.map(|width| width as u8));
        self.runs.extend_from_slice(bits);
        self.runs.extend(self.texts.drain(..text_bytes as usize));
        self.waiting.drain(..usize::from(count));
    }
}

/// A run without its texts.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub bytes: &'a [u8],
    count: u16,
    /// How many of its groups take an id.
    pub shared: u16,
    pub text_bytes: u32,
    pub first_place: u64,
    widths: [u32; 6],
}

/// How far a run has been read.
#[derive(Clone, Copy)]
pub struct RunCursor {
    passed: u16,
    bit: usize,
    /// No group that it has passed lies above this.
    pub place: u64,
    next_id: u32,
    text_end: usize,
}

/// A group, as a run has it.
#[derive(Clone, Copy)]
pub struct RunEntry {
    pub place: u64,
    pub space: Space,
    /// Where its text starts among those of the run, and its length.
    pub text: (usize, usize),
    pub link: GroupLink,
}

impl RunEntry {
    /// `text` is its own, if it has one.
    pub fn key(self, text: &[u8]) -> GroupKey<'_> {
        match self.space {
            Space::TEXT => GroupKey::Text(text),
            space => number_at(self.place, space),
        }
    }
}

impl<'a> Run<'a> {
    /// Takes a run off the front of `bytes`, unless only padding is left.
    pub fn take(bytes: &mut &'a [u8]) -> Result<Option<Self>, Malformed> {
        let len = bytes.first_chunk().map_or(0, |len| u16::from_le_bytes(*len));
        if len == 0 {
            return Ok(None);
        }
        let bytes = read_bytes(bytes, len.into())?;
        let mut header = BitReader::new(bytes, 16);
        let [count, shared] = [(); 2].map(|()| header.read(16) as u16);
        let (text_bytes, first_place) = (header.read(32) as u32, header.read_wide(64));
        let widths = [(); 6].map(|()| header.read(8) as u32);
        let mut bounds = widths.iter().zip([63, WINDOW, 15, 16, 32, 16]);
        if bytes.len() < HEADER_BYTES || bounds.any(|(&width, most)| width > most) {
            return Err(Malformed);
        }
        Ok(Some(Self { bytes, count, shared, text_bytes, first_place, widths }))
    }

    /// Each run of what a [`RunWriter`] wrote, with its texts.
    pub fn each_with_texts(mut runs: &'a [u8]) -> impl Iterator<Item = (Self, &'a [u8])> {
        std::iter::from_fn(move || {
            let run = Self::take(&mut runs).expect("the packer has just written it")?;
            Some((run, runs.split_off(..run.text_bytes as usize)?))
        })
    }

    /// Before its first group. Those of several take ids from `next_id` on.
    pub fn start(self, next_id: u32) -> RunCursor {
        RunCursor {
            passed: 0,
            bit: 8 * HEADER_BYTES,
            place: self.first_place,
            next_id,
            text_end: 0,
        }
    }

    /// Moves a cursor past groups whose places lie below `least`, mostly all of them. It decodes no
    /// more than it must, and leaves any fault to [`Run::entries_from`].
    pub fn pass_below(self, cursor: &mut RunCursor, least: u64) {
        let [place_shift, rice, _, space_width, item_width, len_width] = self.widths;
        *cursor = with_bit_ops(
            #[inline(always)]
            || {
                let mut at = *cursor;
                while at.passed < self.count {
                    let mut bits = BitReader::new(self.bytes, at.bit);
                    let (word, zeros) = (bits.peek(), bits.peek().trailing_zeros());
                    bits.skip(zeros + 1);
                    let gap = u64::from(zeros) << rice | bits.read(rice);
                    let place = at.place.wrapping_add(gap << place_shift);
                    if zeros >= WINDOW || place >= least {
                        break;
                    }
                    bits.skip(space_width);
                    // Each step waits for this bit, which the first load mostly has.
                    let is_lone = match zeros + 1 + rice + space_width {
                        near @ ..WINDOW => (word >> near & 1) as u32,
                        _ => bits.peek() as u32 & 1,
                    };
                    bits.skip(1 + (is_lone.wrapping_neg() & item_width));
                    let text_end = at.text_end + bits.read(len_width) as usize;
                    let (passed, next_id) = (at.passed + 1, at.next_id.saturating_add(1 - is_lone));
                    at = RunCursor { passed, bit: bits.position(), place, next_id, text_end };
                }
                at
            },
        );
    }

    /// Its groups. Those of several take ids from `next_id` on.
    pub fn entries(self, next_id: u32) -> impl Iterator<Item = Result<RunEntry, Malformed>> + 'a {
        self.entries_from(self.start(next_id))
    }

    pub fn entries_from(
        self,
        RunCursor { passed, bit, mut place, mut next_id, mut text_end }: RunCursor,
    ) -> impl Iterator<Item = Result<RunEntry, Malformed>> + 'a {
        let [place_shift, rice, space_shift, space_width, item_width, len_width] = self.widths;
        let (mut bits, end) = (BitReader::new(self.bytes, bit), 8 * self.bytes.len());
        (passed..self.count).map(move |_| {
            let mut quotient = 0u64;
            while bits.peek() & mask(WINDOW) == 0 && bits.position() < end {
                bits.skip(WINDOW);
                quotient += u64::from(WINDOW);
            }
            let zeros = bits.peek().trailing_zeros();
            bits.skip(zeros + 1);
            let gap = (quotient + u64::from(zeros)) << rice | bits.read(rice);
            place = place.wrapping_add(gap << place_shift);
            let space = Space((bits.read(space_width) << space_shift) as u16);
            let link = if bits.read(1) == 1 {
                GroupLink::Lone(bits.read(item_width) as u32)
            } else {
                next_id = next_id.checked_add(1).ok_or(Malformed)?;
                GroupLink::Shared(next_id - 1)
            };
            let text = (text_end, bits.read(len_width) as usize);
            text_end += text.1;
            let is_sound = bits.position() <= end
                && text.1 <= MAX_NAME_BYTES
                && text_end <= self.text_bytes as usize
                && (space == Space::TEXT) == (text.1 > 0);
            is_sound.then_some(RunEntry { place, space, text, link }).ok_or(Malformed)
        })
    }
}
