//! Writes the keys of all groups, and the lists of those that hold several items.

use super::Work;
use super::items::{ByItem, ItemScatter};
use super::lists::ListEncoder;
use super::sort::{END, PIECE_BYTES, Piece, SortedGroups};
use crate::pack::spool::SpoolReader;
use graphq_base::monitor::Unit;
use graphq_base::{Result, parallel};
use graphq_store::backend::StoreWriter;
use graphq_store::codec::{Code, JOINS, List, PortEntry, members_key};

/// Deals each membership that it writes to `by_item`.
pub(super) fn write(
    groups: SortedGroups,
    by_item: &ByItem,
    code: &Code,
    writer: &mut dyn StoreWriter,
    work: &Work,
) -> Result<()> {
    let SortedGroups { pieces, spools, .. } = &groups;
    let monitor = work.plan.monitor;
    monitor.begin("grouping", Some(pieces.len() as u64), Unit::Items("pieces"));
    let encode = |piece: &Piece, mut id, scatter: &mut ItemScatter, mut lists: ListEncoder| {
        let members = &spools[piece.thread].members;
        let mut members = SpoolReader::new(members, piece.members.clone(), PIECE_BYTES);
        let mut is_first = true;
        while !members.is_at_end() {
            let item = members.value()?;
            if item == END {
                lists.end_list(members_key(id), None)?;
                id += 1;
            } else {
                lists.push(members_key(id), PortEntry::new(JOINS, item))?;
                scatter.push(item, id, is_first)?;
            }
            is_first = item == END;
        }
        Ok(lists.encoded)
    };
    let members: u64 = spools.iter().map(|spools| spools.members.len() / 4).sum();
    let scatter = |_| by_item.scatter(work.share / 4, members / work.threads as u64);
    // The last is the writer's, which streams the pieces that hold a giant group.
    let mut scatters: Vec<_> = (0..=work.threads).map(scatter).collect::<Result<_>>()?;
    let (for_giants, workers) = scatters.split_last_mut().expect("there are two or more");
    let mut tasks = pieces.iter().scan(0, |next_id, piece| {
        Some((piece, std::mem::replace(next_id, *next_id + piece.groups)))
    });
    parallel::in_order(
        workers,
        || Ok(tasks.next()),
        |scatter, (piece, id)| {
            let mut runs = vec![0; (piece.runs.end - piece.runs.start) as usize];
            spools[piece.thread].runs.read(piece.runs.start, &mut runs)?;
            let fits = piece.members.end - piece.members.start <= 4 * PIECE_BYTES as u64;
            let lists = ListEncoder::new(List::Members, code, None);
            Ok((piece, id, runs, fits.then(|| encode(piece, id, scatter, lists)).transpose()?))
        },
        |(piece, id, runs, lists)| {
            writer.group_keys(&runs)?;
            let lists = match lists {
                Some(lists) => lists,
                None => {
                    let lists = ListEncoder::new(List::Members, code, Some(&mut *writer));
                    encode(piece, id, for_giants, lists)?
                }
            };
            writer.lists(&lists)?;
            monitor.advance(1)
        },
    )?;
    scatters.into_iter().try_for_each(ItemScatter::finish)
}
