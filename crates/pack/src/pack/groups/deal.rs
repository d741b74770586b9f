//! Deals the memberships to buckets, by the top bits of their keys' places.

use std::cmp::Reverse;
use std::sync::Mutex;

use super::Work;
use super::rows::{Block, Rows};
use super::scatter::{Scatter, Words};
use super::texts::TextScatter;
use crate::pack::buckets::{Buckets, MAX_BUCKETS, OpenBuckets};
use crate::pack::packing::{Packer, column};
use crate::pack::spool::{Spool, SpoolReader};
use graphq_base::Result;
use graphq_base::group::GroupKey;
use graphq_base::monitor::Unit;
use graphq_base::parallel::{self, lock};
use graphq_store::codec::bits::mask;
use graphq_store::codec::group_keys::{SECTION_BITS, place_of};

// A bucket holds whole sections, whatever the memory.
const _: () = assert!(MAX_BUCKETS <= 1 << SECTION_BITS);

/// The place of a key, less the bits of its bucket; then its space above its item's rank.
pub(super) type Membership = u128;

#[inline(always)]
pub(super) fn membership(place: u64, rest: u64) -> Membership {
    u128::from(place) << 64 | u128::from(rest)
}

impl Words for Membership {
    #[inline(always)]
    fn pack(chunk: &[Self], packer: &mut Packer) {
        let any = chunk.iter().fold(0, |any, record| any | record);
        for shift in [64, 0] {
            packer
                .column((any >> shift) as u64, chunk.iter().map(|record| (record >> shift) as u64));
        }
    }

    #[inline(always)]
    fn unpack(mut bytes: &[u8], count: usize) -> impl ExactSizeIterator<Item = Self> {
        let places = column(&mut bytes, count);
        places.zip(column(&mut bytes, count)).map(|(place, rest)| membership(place, rest))
    }
}

/// The memberships whose keys are numbers, and those whose keys are texts.
pub(super) struct Dealt {
    pub numbers: Buckets,
    pub texts: Buckets,
}

/// `ranks` are by id.
pub(super) fn deal(
    rows: Vec<Rows>,
    item_ids: Vec<Spool>,
    ranks: &[u32],
    work: &Work,
) -> Result<Dealt> {
    let (plan, total) = (work.plan, rows.iter().map(|rows| rows.memberships).sum());
    plan.monitor.begin("dealing", Some(total), Unit::Items("memberships"));
    let spools = rows.into_iter().zip(&item_ids).flat_map(|(rows, ids)| {
        rows.spools.into_iter().map(move |(spool, first_row)| (spool, ids, first_row))
    });
    // With the longest first, the threads end together, and the least is on disk twice.
    let mut spools = Vec::from_iter(spools);
    spools.sort_by_key(|(spool, ..)| Reverse(spool.len()));
    let spools = Mutex::new(spools.into_iter());
    let (numbers, texts) = (OpenBuckets::new(plan), OpenBuckets::new(plan));
    let (shift, item_width) = (64 - plan.bucket_bits, work.item_width);
    parallel::each(0..work.threads, |_| {
        let mut to_numbers =
            Scatter::<Membership>::new(work.share / 4, total / work.threads as u64, &numbers)?;
        let mut to_texts = TextScatter::new(work.share / 4, &texts);
        let (mut block, mut row_ranks) = (Block::default(), Vec::new());
        while let Some((spool, ids, first_row)) = { lock(&spools).next() } {
            let mut blocks = SpoolReader::new(&spool, 0..spool.len(), 256 << 10);
            let mut ids = SpoolReader::new(ids, 4 * first_row..ids.len(), 64 << 10);
            while !blocks.is_at_end() {
                block.read(&mut blocks)?;
                // A loop of their own lets these cache misses overlap.
                let ids = ids.take(4 * block.lengths.len())?.as_chunks().0.iter();
                row_ranks.clear();
                row_ranks.extend(ids.map(|&id| ranks[u32::from_ne_bytes(id) as usize]));
                let mut keys = block.keys.iter();
                for (&length, &rank) in block.lengths.iter().zip(&row_ranks) {
                    for key in keys.by_ref().take(length as usize) {
                        let place = place_of(key);
                        let bucket = (place >> shift) as usize;
                        match key {
                            GroupKey::Number { space, .. } => {
                                let rest = u64::from(space.0) << item_width | u64::from(rank);
                                to_numbers.push(bucket, membership(place & mask(shift), rest))?;
                            }
                            GroupKey::Text(text) => to_texts.push(bucket, text, rank)?,
                        }
                    }
                }
                plan.monitor.advance(block.keys.spaces.len() as u64)?;
            }
        }
        to_numbers.finish()?;
        to_texts.finish()
    })?;
    Ok(Dealt { numbers: numbers.seal()?, texts: texts.seal()? })
}
