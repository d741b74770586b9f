//! Items and their groups to a store, with no clique ever written and no group's name ever sorted.
//!
//! 1. `rows`: each thread spools the keys of its rows, while the dictionary takes their items.
//! 2. `deal`: once the items have ranks, each membership goes to a bucket by the place of its key.
//! 3. `sort`: each bucket is sorted, which puts a group's members together and in priority order.
//!    Its keys are encoded at once. Most groups hold one item, and that is all there is of them.
//! 4. `members`: the groups of several get ids and lists, and their members are dealt by item.
//! 5. `items`: each item gets its list of groups.

mod deal;
mod forecast;
mod items;
mod lists;
mod members;
mod rows;
mod scatter;
mod sort;
mod texts;

use std::sync::Arc;

pub(super) use forecast::check_forecast;
pub(super) use rows::{RowWriter, Rows};

use super::dictionary::Dictionary;
use super::plan::Plan;
use super::priorities::{Precedences, Ranking, ScoreTable};
use super::spool::{Spool, SpoolReader};
use super::target::Target;
use graphq_base::os::map::Buffer;
use graphq_base::size::MIB;
use graphq_base::{Error, Result};
use graphq_store::codec::Tally;
use graphq_store::codec::bits::width_of;
use graphq_store::fingerprint::NameHash;
use graphq_store::{Facts, GroupFacts};

/// What all steps go by.
struct Work<'a> {
    plan: &'a Plan<'a>,
    items: u64,
    /// The bits of an item's id, or of its rank.
    item_width: u32,
    threads: usize,
    /// Each thread's memory.
    share: u64,
}

/// Writes the store. For each thread's `rows`, `item_ids` has the id of each row's item.
pub(super) fn pack(
    (mut rows, item_ids): (Vec<Rows>, Vec<Spool>),
    mut dictionary: Dictionary,
    scores: Option<ScoreTable>,
    mut facts: Facts,
    target: &mut Target,
    plan: &Plan,
) -> Result<()> {
    let (items, read) = (dictionary.vertices, rows.iter().map(|rows| rows.memberships).sum());
    if items > plan.most_ids {
        return Err(Error::limit("the number of items", plan.most_ids));
    }
    let mut memory = plan.work_memory(items, read, Ranking::memory(items, scores.as_ref()))?;
    if plan.make_room_for(memory) {
        rows.iter_mut().try_for_each(Rows::evict)?;
        dictionary.evict()?;
    }
    memory -= plan.scratch.memory();
    let threads = plan.threads.min((memory / (6 * MIB)) as usize).max(1);
    let item_width = width_of(items.saturating_sub(1));
    let work = Work { plan, items, item_width, threads, share: memory / threads as u64 };

    (facts.id_limit, facts.classes[0], facts.dictionary) = (items, items, true);
    facts.sourced = dictionary.sourced;
    let terms_read = rows.iter().fold(0u64, |sum, rows| sum.wrapping_add(rows.terms));
    let precedences =
        Precedences::new(scores, Some(&dictionary), facts.lowest_first, memory, plan)?;
    let mut ranking = Ranking::new(&precedences, None, memory, &mut facts, plan)?;
    let buckets = deal::deal(rows, item_ids, &ranking.ranks, &work)?;
    // The ranks have served, and their memory takes their inverse.
    let mut ids_by_rank = std::mem::replace(&mut ranking.ranks, Buffer::zeroed(0)?);
    ranking.order.read(0, bytemuck::cast_slice_mut(&mut ids_by_rank))?;
    let mut groups = sort::sort(buckets, &ids_by_rank, &work)?;
    drop(ids_by_rank);
    let GroupFacts { id_limit: shared, .. } = groups.facts;
    if shared > plan.most_ids {
        return Err(Error::limit("the number of groups that hold several items", plan.most_ids));
    }
    facts.groups = Some(groups.facts);
    let item_terms = item_terms(&dictionary, std::mem::take(&mut groups.repeats), memory)?;
    facts.fingerprint = [terms_read, item_terms, facts.kind_term()]
        .into_iter()
        .fold(facts.fingerprint, u64::wrapping_add);

    let code = Arc::new(Tally::of_small_degrees().into_code());
    let mut writer = target.writer(&facts, &code, plan)?;
    dictionary.write_names(&mut *writer, memory, plan)?;
    ranking.write_order(&code, &mut *writer)?;
    let by_item = items::ByItem::new(shared, &work);
    members::write(groups, &by_item, &code, &mut *writer, &work)?;
    by_item.write(&precedences, &code, &mut *writer, &work)?;
    plan.monitor.advance(0)?;
    writer.finish(&facts, &code)
}

/// The fingerprint's terms for the items, less those of the `repeats`, which were added as they
/// were read. Each pass holds the hashes of as many names as fit `memory`.
fn item_terms(dictionary: &Dictionary, repeats: Vec<Spool>, memory: u64) -> Result<u64> {
    let has_repeats = repeats.iter().any(|spool| spool.len() > 0);
    let (items, mut sum) = (dictionary.vertices, 0u64);
    let stride = if has_repeats { memory / 16 } else { 1 << 15 }.min(items).max(1);
    let mut buffer = Buffer::<u64>::dense(stride as usize)?;
    for start in (0..items).step_by(stride as usize) {
        let hashes = &mut buffer[..stride.min(items - start) as usize];
        dictionary.read_hashes(start, hashes)?;
        sum = hashes.iter().map(|&hash| NameHash(hash).vertex_term()).fold(sum, u64::wrapping_add);
        for spool in &repeats {
            let mut repeats = SpoolReader::new(spool, 0..spool.len(), 256 << 10);
            while !repeats.is_at_end() {
                let (item, group): (u32, u64) = (repeats.value()?, repeats.value()?);
                if let Some(&hash) = hashes.get(u64::from(item).wrapping_sub(start) as usize) {
                    sum = sum.wrapping_sub(NameHash(hash).membership_term(NameHash(group)));
                }
            }
        }
    }
    Ok(sum)
}
