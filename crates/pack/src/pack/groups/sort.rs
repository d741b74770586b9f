//! Sorts each bucket of memberships, and cuts it into groups.

use std::ops::Range;
use std::sync::Mutex;

use super::Work;
use super::deal::{Dealt, Membership, membership};
use super::scatter::{Words, load};
use super::texts::{TextTable, for_each_text};
use crate::pack::buckets::Bucket;
use crate::pack::sorter::{Record, Sorter};
use crate::pack::spool::Spool;
use graphq_base::group::{Digits, GroupKey, Space};
use graphq_base::monitor::Unit;
use graphq_base::os::cpu::{prefetch, with_bit_ops};
use graphq_base::parallel::{self, lock};
use graphq_base::size::GIB;
use graphq_base::{Error, Result};
use graphq_store::GroupFacts;
use graphq_store::codec::bits::mask;
use graphq_store::codec::group_keys::{RunWriter, SECTION_BITS, number_at};
use graphq_store::fingerprint::NameHash;

/// Follows the members of each group of several. No item has this id.
pub(super) const END: u32 = u32::MAX;

/// A piece ends with the group that brings it to this size, or with its section. The pieces' keys and
/// lists take turns in the store, so their ends must not depend on the number of buckets.
pub(super) const PIECE_BYTES: usize = 128 << 10;

/// A text is sorted as if this plus its number were its space.
const FIRST_TEXT: u64 = 1 << 16;

/// All groups, in the order of their keys.
#[derive(Default)]
pub(super) struct SortedGroups {
    pub facts: GroupFacts,
    pub pieces: Vec<Piece>,
    /// Each thread's.
    pub spools: Vec<Spools>,
    /// For each membership that was read once more, its item's id and the hash of its group.
    pub repeats: Vec<Spool>,
}

pub(super) struct Spools {
    /// Runs of keys.
    pub runs: Spool,
    /// The ids of the members of each group of several, in priority order, and then [`END`].
    pub members: Spool,
}

/// Some whole runs, and the members of some whole groups.
pub(super) struct Piece {
    section: u64,
    pub thread: usize,
    pub runs: Range<u64>,
    pub members: Range<u64>,
    pub groups: u32,
}

pub(super) fn sort(dealt: Dealt, ids_by_rank: &[u32], work: &Work) -> Result<SortedGroups> {
    let (Dealt { numbers, texts }, plan) = (dealt, work.plan);
    let sizes = Vec::from_iter(numbers.sizes().zip(texts.sizes()).map(|(some, more)| some + more));
    plan.monitor.begin("sorting", Some(sizes.iter().sum()), Unit::Items("memberships"));
    let largest = sizes.into_iter().max().unwrap_or(0);
    let buckets = Mutex::new(numbers.drain().zip(texts.drain()));
    let cutters = parallel::each(0..work.threads, |thread| {
        let mut sorter = Sorter::new(work.share / 2, largest, &plan.scratch)?;
        let mut cutter = Cutter::new(thread, ids_by_rank, work);
        while let Some((numbers, texts)) = { lock(&buckets).next() } {
            cutter.cut_bucket(&numbers, &texts, &mut sorter)?;
            plan.monitor.advance(numbers.arcs + texts.arcs)?;
        }
        let Cutter { mut spools, mut repeats, pieces, facts, .. } = cutter;
        [&mut spools.runs, &mut spools.members, &mut repeats]
            .into_iter()
            .try_for_each(Spool::seal)?;
        Ok((spools, repeats, pieces, facts))
    })?;
    let mut groups = SortedGroups::default();
    for (spools, repeats, pieces, facts) in cutters {
        groups.spools.push(spools);
        groups.repeats.push(repeats);
        groups.pieces.extend(pieces);
        groups.facts.count += facts.count;
        groups.facts.id_limit += facts.id_limit;
        groups.facts.memberships += facts.memberships;
    }
    groups.pieces.sort_by_key(|piece| piece.section);
    Ok(groups)
}

/// The group at hand.
#[derive(Clone, Copy)]
struct Open {
    last: Membership,
    first_item: u32,
    is_shared: bool,
}

/// One thread's way from sorted memberships to pieces.
struct Cutter<'a> {
    work: &'a Work<'a>,
    ids_by_rank: &'a [u32],
    texts: TextTable,
    /// The top bits of the places of the bucket at hand.
    top: u64,
    open: Option<Open>,
    /// The open piece, and what it has not spooled yet.
    piece: Piece,
    keys: RunWriter,
    members: Vec<u32>,
    spools: Spools,
    repeats: Spool,
    pieces: Vec<Piece>,
    facts: GroupFacts,
}

impl<'a> Cutter<'a> {
    fn new(thread: usize, ids_by_rank: &'a [u32], work: &'a Work) -> Self {
        let spool = || work.plan.scratch.spool();
        Self {
            work,
            ids_by_rank,
            texts: TextTable::default(),
            top: 0,
            open: None,
            piece: Piece { section: 0, thread, runs: 0..0, members: 0..0, groups: 0 },
            keys: RunWriter::new(work.items),
            members: Vec::new(),
            spools: Spools { runs: spool(), members: spool() },
            repeats: spool(),
            pieces: Vec::new(),
            facts: GroupFacts::default(),
        }
    }

    /// Takes all of a bucket's places at once, unless their texts do not fit the memory.
    fn cut_bucket(
        &mut self,
        numbers: &Bucket,
        texts: &Bucket,
        sorter: &mut Sorter<Membership>,
    ) -> Result<()> {
        let (bits, item_width) = (64 - self.work.plan.bucket_bits, self.work.item_width);
        self.top = (numbers.number as u64) << bits;
        let (mut start, mut step) = (0, 1 << bits);
        while start < 1 << bits {
            let places = start..start + step;
            if !self.gather_texts(texts, &places)? {
                step /= 2;
                if step == 0 {
                    let limit = self.texts.memory();
                    return Err(Error::limit("the bytes of the groups' names of one hash", limit));
                }
                continue;
            }
            if step == 1 << bits {
                load(numbers, sorter)?;
            } else {
                numbers.for_each_chunk(|chunk| {
                    let all = Membership::unpack(chunk.bytes, chunk.len());
                    let some = Vec::from_iter(all.filter(|one| places.contains(&one.key())));
                    sorter.extend(some.into_iter())
                })?;
            }
            for_each_text(texts, |place, text, rank| {
                let Some(number) = self.texts.find(place, text) else { return Ok(()) };
                let rest = (FIRST_TEXT + u64::from(number)) << item_width | u64::from(rank);
                sorter.extend([membership(place - self.top, rest)].into_iter())
            })?;
            sorter.drain(|sorted| {
                with_bit_ops(
                    #[inline(always)]
                    || self.take(sorted),
                )
            })?;
            self.open.take().map_or(Ok(()), |open| self.end_group(open))?;
            start = places.end;
        }
        self.end_section()
    }

    #[inline(never)]
    fn end_section(&mut self) -> Result<()> {
        self.keys.end_section();
        self.end_piece()
    }

    /// Numbers the texts of some places, and tells whether they fit.
    fn gather_texts(&mut self, bucket: &Bucket, places: &Range<u64>) -> Result<bool> {
        let memory = (self.work.share / 3).min(4 * GIB);
        self.texts.clear();
        for_each_text(bucket, |place, text, _| {
            if places.contains(&(place - self.top)) && self.texts.memory() <= memory {
                self.texts.insert(place, text);
            }
            Ok(())
        })?;
        self.work.plan.monitor.advance(0)?;
        self.texts.number();
        Ok(self.texts.memory() <= memory)
    }

    #[inline(always)]
    fn take(&mut self, sorted: &[Membership]) -> Result<()> {
        let (ids, width) = (self.ids_by_rank, self.work.item_width);
        let rank = |membership: &Membership| (*membership as u64 & mask(width)) as usize;
        let mut open = self.open;
        sorted.iter().take(32).for_each(|ahead| prefetch(ids, rank(ahead)));
        for (index, &next) in sorted.iter().enumerate() {
            prefetch(ids, rank(&sorted[(index + 32).min(sorted.len() - 1)]));
            let item = ids[rank(&next)];
            match &mut open {
                Some(group) if group.last == next => self.repeat(next, item)?,
                Some(group) if (group.last ^ next) >> width == 0 => {
                    if !group.is_shared {
                        self.members.push(group.first_item);
                    }
                    self.members.push(item);
                    (group.last, group.is_shared) = (next, true);
                    self.facts.memberships += 1;
                    if self.members.len() >= PIECE_BYTES {
                        self.spool_members()?;
                    }
                }
                _ => {
                    if let Some(group) = open {
                        self.end_group(group)?;
                    }
                    let section = (self.top | next.key()) >> (64 - SECTION_BITS);
                    if section != self.piece.section {
                        self.end_section()?;
                        self.piece.section = section;
                    }
                    open = Some(Open { last: next, first_item: item, is_shared: false });
                }
            }
        }
        self.open = open;
        Ok(())
    }

    #[inline(always)]
    fn end_group(&mut self, Open { last, first_item, is_shared }: Open) -> Result<()> {
        let (space, text) = space_and_text(last, self.work.item_width, &self.texts);
        self.keys.push(self.top | last.key(), space, text, (!is_shared).then_some(first_item));
        self.facts.count += 1;
        self.facts.memberships += 1;
        if is_shared {
            self.members.push(END);
            self.piece.groups += 1;
        }
        let spooled = (self.piece.members.end - self.piece.members.start) as usize;
        let bytes = self.keys.runs.len() + spooled + 4 * self.members.len();
        if bytes >= PIECE_BYTES { self.end_piece() } else { Ok(()) }
    }

    #[inline(never)]
    fn repeat(&mut self, membership: Membership, item: u32) -> Result<()> {
        let key = match space_and_text(membership, self.work.item_width, &self.texts) {
            (Space::TEXT, text) => GroupKey::Text(text),
            (space, _) => number_at(self.top | membership.key(), space),
        };
        let group = NameHash::of_group(key.name(&mut Digits::default()));
        self.repeats.append(&item.to_ne_bytes())?;
        self.repeats.append(&group.0.to_ne_bytes()).map(drop)
    }

    fn spool_members(&mut self) -> Result<()> {
        self.piece.members.end =
            self.spools.members.append(bytemuck::cast_slice(&self.members))?.end;
        self.members.clear();
        Ok(())
    }

    #[inline(never)]
    fn end_piece(&mut self) -> Result<()> {
        self.spool_members()?;
        self.piece.runs = self.spools.runs.append(&self.keys.runs)?;
        self.keys.runs.clear();
        let end = self.piece.members.end;
        let next = Piece { runs: 0..0, members: end..end, groups: 0, ..self.piece };
        let piece = std::mem::replace(&mut self.piece, next);
        self.facts.id_limit += u64::from(piece.groups);
        self.pieces.extend(Some(piece).filter(|piece| piece.groups > 0 || !piece.runs.is_empty()));
        Ok(())
    }
}

#[inline(always)]
fn space_and_text(membership: Membership, item_width: u32, texts: &TextTable) -> (Space, &[u8]) {
    match membership as u64 >> item_width {
        space @ ..FIRST_TEXT => (Space(space as u16), &[]),
        text => (Space::TEXT, texts.text((text - FIRST_TEXT) as u32)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pack::buckets::OpenBuckets;
    use crate::pack::groups::scatter::Scatter;
    use crate::pack::plan::Plan;
    use graphq_base::hash::keyed;
    use graphq_base::limits::Limits;
    use graphq_base::monitor::Monitor;

    #[test]
    fn pieces_do_not_depend_on_the_buckets_or_the_threads() {
        let (folder, monitor) = (tempfile::tempdir().unwrap(), Monitor::silent());
        let pieces = |bucket_bits: u32, threads| {
            let mut plan = Plan::new(Limits::default(), 0, folder.path(), &monitor).unwrap();
            plan.bucket_bits = bucket_bits;
            let work = Work { plan: &plan, items: 4, item_width: 2, threads, share: 16 << 20 };
            let (numbers, shift) = (OpenBuckets::new(&plan), 64 - bucket_bits);
            let mut scatter = Scatter::new(1 << 20, 0, &numbers).unwrap();
            for number in 0..60_000 {
                // Half of the keys crowd the first section, and fill several pieces there.
                let place = keyed(0, number) >> (number % 2 * u64::from(SECTION_BITS));
                for rank in 0..=number % 3 {
                    let record = membership(place & mask(shift), rank);
                    scatter.push((place >> shift) as usize, record).unwrap();
                }
            }
            scatter.finish().unwrap();
            let [numbers, texts] = [numbers, OpenBuckets::new(&plan)].map(|it| it.seal().unwrap());
            let pieces = sort(Dealt { numbers, texts }, &[0, 1, 2, 3], &work).unwrap().pieces;
            Vec::from_iter(pieces.into_iter().map(|piece| (piece.runs.count(), piece.groups)))
        };
        assert_eq!(pieces(6, 1), pieces(SECTION_BITS, 3));
    }
}
