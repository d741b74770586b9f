//! Lists in priority order. Their ids follow no pattern, so entries have a fixed width.

use super::bits::{BitReader, Pen, mask, width_of};
use super::column::Order;
use super::{BLOCK, Code, Encoded, Lead, List, Malformed, PortEntry, record_len};
use graphq_base::graph::Class;

/// In place of a class, an item's entry for a group says whether the item is its first member.
/// The entries of members all have [`JOINS`].
pub const JOINS: Class = Class(1);
pub const HEADS: Class = Class(2);

/// Among the lists of members, the key of the one that holds all vertices.
pub const ORDER_KEY: u32 = 0;

/// The key of a group's list of members.
#[inline]
pub fn members_key(group: u32) -> u32 {
    group + 1
}

/// Writes at least one entry.
#[inline]
pub(super) fn write_entries(entries: impl Iterator<Item = PortEntry> + Clone, pen: &mut Pen) {
    let (ids, least, most) = entries.clone().fold((0, u8::MAX, 0), |(ids, least, most), entry| {
        (ids | entry.id(), least.min(entry.class().0), most.max(entry.class().0))
    });
    let (id_width, class_width) = (width_of(ids.into()), width_of((most - least).into()));
    pen.write((id_width | u32::from(least) << 6 | class_width << 12).into(), 15);
    for entry in entries {
        let class = u64::from(entry.class().0 - least);
        pen.write(class << id_width | u64::from(entry.id()), id_width + class_width);
    }
}

/// Passes over `count` entries, at least one.
#[inline]
pub(super) fn skip_entries(bits: &mut BitReader, count: u32) {
    let [id_width, _, class_width] = [6, 6, 3].map(|width| bits.read(width) as u32);
    bits.skip(count * (id_width + class_width));
}

/// Hands `count` entries to `take`. If it fails, some were nonsense.
#[inline(always)]
pub(super) fn read_entries(
    bits: &mut BitReader,
    count: u32,
    mut take: impl FnMut(PortEntry),
) -> Result<(), Malformed> {
    let [id_width, least, class_width] = [6, 6, 3].map(|width| bits.read(width) as u32);
    if id_width > 32 || least == 0 {
        return Err(Malformed);
    }
    let mut most = 0;
    for _ in 0..count {
        let both = bits.read(id_width + class_width);
        let class = u64::from(least) + (both >> id_width);
        most = most.max(class);
        take(PortEntry(class << 32 | both & mask(id_width)));
    }
    if most < Class::COUNT as u64 { Ok(()) } else { Err(Malformed) }
}

/// Appends `count` entries, at least one, that end within `len` bytes and whose ids lie below
/// `id_limit`. If it fails, it appends none.
#[inline(always)]
pub fn decode_ordered(
    bits: &mut BitReader,
    (len, count): (usize, u32),
    id_limit: u64,
    out: &mut Vec<PortEntry>,
) -> Result<(), Malformed> {
    let start = out.len();
    out.reserve(count as usize);
    let read = read_entries(bits, count, |entry| out.push(entry));
    let greatest = out[start..].iter().fold(0, |greatest, entry| entry.id().max(greatest));
    if read.is_err() || bits.position() > 8 * len || u64::from(greatest) >= id_limit {
        out.truncate(start);
        return Err(Malformed);
    }
    Ok(())
}

/// Entries, and a weight for each or for none.
type Entries<'a> = (&'a [PortEntry], &'a [f64]);

/// With a [`Lead`], a list is a vertex's; with none, it is one of members.
fn list_with(lead: Option<Lead>) -> List {
    if lead.is_some() { List::Priorities } else { List::Members }
}

impl Encoded {
    /// Appends a whole list in priority order.
    pub fn push_ordered(
        &mut self,
        code: &Code,
        key: u32,
        lead: Option<Lead>,
        (entries, weights): Entries,
    ) {
        let (len, degree) = (entries.len(), entries.len() as u32);
        let head = record_len(degree) as usize;
        let some = |ranks: std::ops::Range<usize>| {
            (&entries[ranks.clone()], weights.get(ranks).unwrap_or_default())
        };
        for (index, start) in (0..).zip((head..len).step_by(BLOCK as usize)) {
            self.push_ordered_block(
                list_with(lead),
                key,
                index,
                some(start..len.min(start + BLOCK as usize)),
            );
        }
        self.push_ordered_record(code, key, degree, lead, some(0..head));
    }

    pub fn push_ordered_block(&mut self, list: List, key: u32, index: u32, block: Entries) {
        self.write_ordered(block);
        self.close_block(list, key, index);
    }

    pub fn push_ordered_record(
        &mut self,
        code: &Code,
        key: u32,
        degree: u32,
        lead: Option<Lead>,
        head: Entries,
    ) {
        self.write_degree(code, degree);
        if let Some(lead) = lead {
            self.scratch.with_pen(|pen| lead.write(self.layout, key, degree, pen));
        }
        self.write_ordered(head);
        self.close_record(list_with(lead), key, degree);
    }

    fn write_ordered(&mut self, (entries, weights): Entries) {
        if !entries.is_empty() {
            self.scratch.with_pen(|pen| write_entries(entries.iter().copied(), pen));
            self.write_column(weights, Order::Any);
        }
    }
}
