//! The dictionary's keys and records. A name's id is the rank of its key.
//!
//! A record holds a few consecutive keys. So the pages are sorted by id and by key at once, and one
//! copy of the names serves both directions. Each record takes one of three forms:
//!
//! - keys of one [shape](shapes), such as UUIDs, as their digits alone;
//! - other text as what each key adds to the one before, in [symbols];
//! - one long key, most of which lies in the shelf's tail.

mod encode;
pub(super) mod format2;
mod shapes;
mod symbols;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;

pub(super) use encode::{EncodedNames, NameEncoder};

use super::directory::RecordPage;
use super::tail::ADDRESS_BYTES;
use crate::NameRun;
use crate::codec::Malformed;
use crate::codec::bits::word_at;
use graphq_base::varint::{read_bytes, read_field, read_varint, write_varint};
use shapes::Shape;
use symbols::Symbols;

/// A record holds this much of a key. The rest lies in the shelf's tail.
pub(super) const INLINE_BYTES: usize = 512;

/// A separator is cut here. Pages whose separators then tie are searched on disk.
pub(super) const SEPARATOR_BYTES: usize = 96;

/// The most keys in a record. A record starts at each multiple of this, so threads can encode
/// their own ranges of ids.
const RECORD_KEYS: usize = 16;

/// The forms of a record that are not the number of a shape.
const TEXT: u8 = 14;
const LONG: u8 = 15;
const MAX_SHAPES: usize = TEXT as usize;

/// Appends a name's key: a byte, then the name. Keys put integers first and in numeric order,
/// which keeps whatever locality the numbering had.
#[inline]
pub fn write_name_key(name: &[u8], out: &mut Vec<u8>) {
    let integer = name.len() <= 20 && name.iter().all(u8::is_ascii_digit);
    out.push(if integer { name.len() as u8 } else { u8::MAX });
    out.extend_from_slice(name);
}

/// The name in a key.
#[inline]
pub fn name_of_key(key: &[u8]) -> &[u8] {
    key.get(1..).unwrap_or_default()
}

/// How many bytes two keys start with alike.
#[inline]
pub fn shared_prefix(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let start = 8 * words.take_while(|(a, b)| a == b).count();
    start + a[start..].iter().zip(&b[start..]).take_while(|(a, b)| a == b).count()
}

/// Adds a name to `run`. `extend` makes its key of the one before, which it finds at the place given.
/// Tells whether the key is whole, and not a long one's start.
#[inline]
fn push_key(
    run: &mut NameRun,
    extend: impl FnOnce(&mut Vec<u8>, usize) -> Result<(), Malformed>,
) -> Result<bool, Malformed> {
    let start = run.text.len();
    run.text.extend_from_within(run.names.last().map_or(0..0, |name| name.start - 1..name.end));
    extend(&mut run.text, start)?;
    let is_whole = (1..INLINE_BYTES).contains(&(run.text.len() - start));
    run.names.extend(is_whole.then_some(start + 1..run.text.len()));
    Ok(is_whole)
}

/// Where the rest of a long key lies.
#[derive(Clone, Copy, Default)]
pub(super) struct Rest {
    pub address: u64,
    pub len: u64,
}

/// A record, behind its first byte.
#[derive(Clone, Copy)]
struct Record<'a> {
    form: u8,
    keys: usize,
    body: &'a [u8],
}

impl<'a> Record<'a> {
    fn first_byte(form: u8, keys: usize) -> u8 {
        form << 4 | (keys - 1) as u8
    }

    #[inline]
    fn parse(record: &'a [u8]) -> Result<Self, Malformed> {
        let (first, body) = record.split_first().ok_or(Malformed)?;
        Ok(Self { form: first >> 4, keys: usize::from(first & 15) + 1, body })
    }
}

/// What was fitted to a store's names.
#[derive(Default)]
pub(super) struct NameCode {
    shapes: Vec<Shape>,
    symbols: Symbols,
}

impl NameCode {
    pub fn write(&self, out: &mut Vec<u8>) {
        write_varint(out, self.shapes.len() as u64);
        self.shapes.iter().for_each(|shape| shape.write(out));
        self.symbols.write(out);
    }

    /// Takes a code off the front of `bytes`.
    pub fn parse(bytes: &mut &[u8]) -> Result<Self, Malformed> {
        let count = read_varint(bytes)?;
        if count > MAX_SHAPES as u64 {
            return Err(Malformed);
        }
        let shapes = (0..count).map(|_| Shape::parse(bytes)).collect::<Result<_, _>>()?;
        Ok(Self { shapes, symbols: Symbols::parse(bytes)? })
    }

    /// Appends the inline part of the key of `id`, and tells where its rest lies.
    pub fn key_in_page(
        &self,
        payload: &[u8],
        id: u32,
        out: &mut Vec<u8>,
    ) -> Result<Rest, Malformed> {
        let (first, record) = RecordPage::parse(payload)?.entry_up_to(id)?;
        self.key(Record::parse(record)?, id.wrapping_sub(first) as usize, out)
    }

    /// Adds the names of a record to an empty `run`, unless it holds a long one.
    pub fn read_run(&self, record: &[u8], run: &mut NameRun) -> Result<(), Malformed> {
        let Record { form, keys, mut body } = Record::parse(record)?;
        if form < TEXT {
            return self.shape(form)?.unpack(body, 0..keys, |key| {
                run.names.push(run.text.len() + 1..run.text.len() + key.len());
                run.text.extend_from_slice(key);
            });
        }
        for _ in 0..if form == LONG { 0 } else { keys } {
            let is_whole = push_key(run, |out, start| {
                let (shared, codes) = (read_varint(&mut body)?, read_field(&mut body)?);
                if shared > (out.len() - start) as u64 {
                    return Err(Malformed);
                }
                out.truncate(start + shared as usize);
                self.symbols.decode(codes, out)
            })?;
            if !is_whole {
                return Err(Malformed);
            }
        }
        Ok(())
    }

    /// The id of a key shorter than [`INLINE_BYTES`], if this page has it. Leaves `scratch` as it was.
    pub fn id_in_page(
        &self,
        payload: &[u8],
        key: &[u8],
        scratch: &mut Vec<u8>,
    ) -> Result<Option<u32>, Malformed> {
        let (page, start) = (RecordPage::parse(payload)?, scratch.len());
        // Of a record of text, only the first key is compared here.
        let mut compare = |record: Record, index| {
            if record.form == TEXT {
                let codes = read_field(&mut record.body.get(1..).ok_or(Malformed)?)?;
                return Ok(self.symbols.compare(codes, key)?.0);
            }
            let order = self.key(record, index, scratch).map(|_| scratch[start..].cmp(key));
            scratch.truncate(start);
            order
        };
        let (mut low, mut high) = (0, page.len());
        while high - low > 1 {
            let middle = (low + high) / 2;
            let order = compare(Record::parse(page.entry(middle)?.1)?, 0)?;
            *if order.is_le() { &mut low } else { &mut high } = middle;
        }
        let (first, record) = page.entry(low)?;
        let record = Record::parse(record)?;
        if record.form == TEXT {
            return Ok(self.find_text(record, key)?.map(|index| first.wrapping_add(index)));
        }
        let (mut low, mut high) = (0, record.keys);
        while low < high {
            let middle = (low + high) / 2;
            match compare(record, middle)? {
                Ordering::Less => low = middle + 1,
                Ordering::Greater => high = middle,
                Ordering::Equal => return Ok(Some(first.wrapping_add(middle as u32))),
            }
        }
        Ok(None)
    }

    #[inline]
    fn shape(&self, form: u8) -> Result<&Shape, Malformed> {
        self.shapes.get(usize::from(form)).ok_or(Malformed)
    }

    #[inline]
    fn key(&self, record: Record, index: usize, out: &mut Vec<u8>) -> Result<Rest, Malformed> {
        let Record { form, keys, mut body } = record;
        match form {
            _ if index >= keys => return Err(Malformed),
            TEXT => self.text_key(body, index, out)?,
            LONG => {
                out.extend_from_slice(read_bytes(&mut body, INLINE_BYTES as u64)?);
                let len = read_varint(&mut body)?;
                let address = word_at(read_bytes(&mut body, ADDRESS_BYTES as u64)?, 0);
                return Ok(Rest { address, len });
            }
            shape => self
                .shape(shape)?
                .unpack(body, index..index + 1, |key| out.extend_from_slice(key))?,
        }
        Ok(Rest::default())
    }

    /// The index of `key` in a record. The keys rise, so one that shares more with the one before
    /// than `key` did is less too, and is passed unread.
    fn find_text(&self, record: Record, key: &[u8]) -> Result<Option<u32>, Malformed> {
        let (mut body, mut alike) = (record.body, 0);
        for index in 0..record.keys as u32 {
            let (shared, codes) = (read_varint(&mut body)?, read_field(&mut body)?);
            match shared.cmp(&(alike as u64)) {
                Ordering::Greater => {}
                Ordering::Less => break,
                Ordering::Equal => match self.symbols.compare(codes, &key[alike..])? {
                    (Ordering::Less, more) => alike += more,
                    (Ordering::Equal, _) => return Ok(Some(index)),
                    (Ordering::Greater, _) => break,
                },
            }
        }
        Ok(None)
    }

    /// Decodes only those of the earlier keys of which some byte lasts into this one.
    fn text_key(&self, mut body: &[u8], index: usize, out: &mut Vec<u8>) -> Result<(), Malformed> {
        let (mut lasting, mut count) = ([(0, &body[..0]); RECORD_KEYS], 0);
        for _ in 0..=index {
            let (shared, codes) = (read_varint(&mut body)?, read_field(&mut body)?);
            while count > 0 && lasting[count - 1].0 >= shared {
                count -= 1;
            }
            lasting[count] = (shared, codes);
            count += 1;
        }
        let start = out.len();
        for &(shared, codes) in &lasting[..count] {
            if shared > (out.len() - start) as u64 {
                return Err(Malformed);
            }
            out.truncate(start + shared as usize);
            self.symbols.decode(codes, out)?;
        }
        if out.len() - start < INLINE_BYTES { Ok(()) } else { Err(Malformed) }
    }
}
