//! Lists in port order: a group of gap-coded ids for each degree class.

use super::bits::{BitReader, BitWriter, width_of};
use super::code::{self, Code, Context, Tally, Token};
use super::{BLOCK, Entry, List, Malformed, record_len};
use crate::graph::{Class, Neighbor, Vertex};

/// A neighbour's class above its 32-bit id, so that entries compare in port order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PortEntry(pub u64);

impl PortEntry {
    #[inline(always)]
    pub fn new(class: Class, id: u32) -> Self {
        Self(u64::from(class.0) << 32 | u64::from(id))
    }

    #[inline(always)]
    pub fn class(self) -> Class {
        Class((self.0 >> 32) as u8)
    }

    #[inline(always)]
    pub fn id(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    pub fn neighbor(self) -> Neighbor {
        Neighbor { class: self.class(), vertex: Vertex(self.id().into()) }
    }
}

impl Entry for PortEntry {
    const LIST: List = List::Ports;

    fn port(self) -> PortEntry {
        self
    }

    fn encode(entries: &[Self], vertex: u32, degree: u32, code: &Code, bits: &mut BitWriter) {
        tokenize(entries, vertex, degree, |context, token| code.write(bits, context, token));
    }
}

impl Tally {
    /// Adds a list in port order to the sample.
    pub fn add_list(&mut self, vertex: u32, entries: &[PortEntry]) {
        let degree = entries.len() as u32;
        self.count(code::DEGREE, Token::number(degree));
        let (head, tail) = entries.split_at(record_len(degree) as usize);
        tokenize(head, vertex, degree, |context, token| self.count(context, token));
        for block in tail.chunks(BLOCK as usize) {
            tokenize(block, vertex, 0, |context, token| self.count(context, token));
        }
    }
}

/// A group of this many ids states the scale of its gaps.
const LARGE_GROUP: u32 = 8;

/// A group's first id is written as it is, or as its distance from one of two anchors.
const ABSOLUTE: u8 = 0;
const FROM_VERTEX: u8 = 1;
const FROM_GROUP_BEFORE: u8 = 2;

#[inline(always)]
fn size(count: u32) -> u8 {
    Class::of_degree(count).0
}

#[inline(always)]
fn first_id_context(count: u32, class: Class) -> Context {
    let band = u8::from(class.0 > 2) + u8::from(class.0 > 6) + u8::from(class.0 > 9);
    code::FIRST_ID + 4 * size(count) + band
}

/// Runs of near ids are common in crawls and meshes, so a narrow gap selects a code of its own.
#[inline(always)]
fn after(gap: u32) -> u8 {
    u8::from(gap < 4)
}

#[inline(always)]
fn tokenize(entries: &[PortEntry], vertex: u32, degree: u32, mut emit: impl FnMut(Context, Token)) {
    let mut class_context = code::FIRST_CLASS + size(degree);
    let (mut left, mut anchor) = (entries.len() as u32, vertex);
    for group in entries.chunk_by(|a, b| a.class() == b.class()) {
        let (class, first, count) = (group[0].class(), group[0].id(), group.len() as u32);
        emit(class_context, Token::plain(class.0));
        if left > 1 {
            emit(code::COUNT + size(left), Token::number(if count == left { 0 } else { count }));
        }
        emit(first_id_context(count, class), first_id(first, vertex, anchor));
        let gaps = group.windows(2).map(|pair| pair[1].id() - pair[0].id() - 1);
        let context = if count < LARGE_GROUP {
            code::SMALL_GAP + 2 * count as u8
        } else {
            // Sixteen gaps tell the scale well enough.
            let sample = gaps.clone().step_by(count.div_ceil(16) as usize);
            let (widths, taken) =
                sample.fold((0, 0), |(w, n), gap| (w + width_of(gap.into()), n + 1));
            let scale = ((widths + taken / 2) / taken) as u8;
            emit(code::SCALE + size(count), Token::plain(scale));
            code::GAP + 2 * scale
        };
        let mut before = u32::MAX;
        for gap in gaps {
            emit(context + after(before), Token::number(gap));
            before = gap;
        }
        (class_context, left, anchor) = (code::NEXT_CLASS + class.0, left - count, first);
    }
}

/// An anchor is used only when it is much nearer, so that random ids pay nothing for the choice.
#[inline(always)]
fn first_id(id: u32, vertex: u32, anchor: u32) -> Token {
    let zigzag = |from: u32| 2 * u64::from(id.abs_diff(from)) - u64::from(id < from);
    let (own, other) = (zigzag(vertex), zigzag(anchor));
    let (family, distance) =
        if 2 * other < own { (FROM_GROUP_BEFORE, other) } else { (FROM_VERTEX, own) };
    if 8 * distance < u64::from(id) {
        Token::number(distance as u32).in_family(family)
    } else {
        Token::number(id).in_family(ABSOLUTE)
    }
}

/// Decodes a record or block a group at a time: most queries want only the first.
#[derive(Clone, Copy, Default)]
pub(crate) struct PortCursor {
    position: usize,
    left: u32,
    vertex: u32,
    anchor: u32,
    class: Class,
    class_context: Context,
}

impl PortCursor {
    /// At the first of `len` entries, at bit `position`. `degree` is 0 for a block.
    #[inline]
    pub fn new(position: usize, len: u32, vertex: u32, degree: u32) -> Self {
        let class_context = code::FIRST_CLASS + size(degree);
        Self { position, left: len, vertex, anchor: vertex, class: Class(0), class_context }
    }

    /// Appends the next group, from the first `len` of `bytes`; any after those only speed it up.
    #[inline]
    pub fn decode_group(
        &mut self,
        code: &Code,
        (bytes, len): (&[u8], usize),
        out: &mut Vec<PortEntry>,
    ) -> Result<(), Malformed> {
        let mut bits = BitReader::new(bytes, self.position);
        let class = code.read(&mut bits, self.class_context).1;
        let stated =
            if self.left > 1 { code.read(&mut bits, code::COUNT + size(self.left)).1 } else { 0 };
        let count = if stated == 0 { self.left } else { stated };
        if class <= self.class.0.into()
            || class >= Class::COUNT as u32
            || count.wrapping_sub(1) >= self.left
        {
            return Err(Malformed);
        }
        let class = Class(class as u8);
        let (symbol, number) = code.read(&mut bits, first_id_context(count, class));
        let distance = (number >> 1) ^ (number & 1).wrapping_neg();
        let first = match symbol / code::FAMILY {
            ABSOLUTE => number,
            FROM_VERTEX => self.vertex.wrapping_add(distance),
            _ => self.anchor.wrapping_add(distance),
        };
        let context = if count < LARGE_GROUP {
            code::SMALL_GAP + 2 * count as u8
        } else {
            code::GAP + 2 * code.read(&mut bits, code::SCALE + size(count)).1.min(32) as u8
        };
        let start = out.len();
        let mut entry = PortEntry::new(class, first);
        out.push(entry);
        let mut gap = u32::MAX;
        out.extend((1..count).map(|_| {
            gap = code.read(&mut bits, context + after(gap)).1;
            entry.0 += u64::from(gap) + 1;
            entry
        }));
        // An id that overflowed has carried into the class.
        if entry.0 >> 32 != u64::from(class.0) || bits.position() > 8 * len {
            out.truncate(start);
            return Err(Malformed);
        }
        *self = Self {
            position: bits.position(),
            left: self.left - count,
            anchor: first,
            class,
            class_context: code::NEXT_CLASS + class.0,
            ..*self
        };
        Ok(())
    }
}
