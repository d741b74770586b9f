//! The vertices that a batch mentions: their ids, and ids for those that are new.

use super::super::RocksStore;
use super::super::engine::Writable;
use super::super::head::Head;
use super::super::layout::{self, Key, NAME_BITS};
use super::super::packer::Packer;
use super::changes::Mention;
use crate::base::hash::keyed;
use crate::base::monitor::{Monitor, Unit};
use crate::base::name::{MAX_VERTICES, as_number};
use crate::graph::{Graph, Stop};
use crate::import::pack::vertices_for_plain_ids;
use crate::store::Reader;
use crate::store::file::name_of_key;
use crate::store::fingerprint::NameHash;
use crate::{Error, Result};

/// A vertex that is there after the batch.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub id: u32,
    pub hash: NameHash,
    pub is_new: bool,
    pub old_degree: u32,
    pub degree: u32,
}

/// The keys of the names that enter the dictionary, by rising id.
pub(super) type NewNames = Vec<(u32, Box<[u8]>)>;

/// Each mention's vertex, by the mention's number; none if only deletions name an unknown one.
/// Brings the numbering in `head` up to date.
pub(super) fn resolve(
    names: hashbrown::HashMap<Box<[u8]>, Mention>,
    reader: &mut Reader,
    head: &mut Head,
    monitor: &Monitor,
) -> Result<(Vec<Option<End>>, NewNames)> {
    monitor.begin("looking up", Some(names.len() as u64), Unit::Items("names"));
    // In this order each key is read once, and new ids do not depend on the order of the lines.
    let mut names = Vec::from_iter(names);
    names.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    let (mut ends, mut new) = (vec![None; names.len()], Vec::new());
    for (index, (key, mention)) in names.into_iter().enumerate() {
        let name = name_of_key(&key);
        let found = reader.vertex_if_any(name).and_then(|id| Ok((id.0 as u32, reader.degree(id)?)));
        match found {
            Ok((id, degree)) => {
                let hash = NameHash::of(name);
                let end = End { id, hash, is_new: false, old_degree: degree, degree };
                ends[mention.number as usize] = Some(end);
            }
            Err(Stop::UnknownVertex) if mention.is_added => new.push((mention.number, key)),
            Err(Stop::UnknownVertex) => {}
            Err(stop) => return Err(reader.failure(stop)),
        }
        if index % 1024 == 1023 {
            monitor.advance(1024)?;
        }
    }

    extend_plain_ids(head, new.iter().map(|(_, key)| as_number(name_of_key(key))));
    let mut new_names = Vec::new();
    for (number, key) in new {
        let (name, facts) = (name_of_key(&key), &mut head.facts);
        let hash = NameHash::of(name);
        let id = match as_number(name).filter(|&id| u64::from(id) < head.plain_limit) {
            Some(id) => id,
            None if facts.id_limit == MAX_VERTICES => {
                return Err(Error::Limit { what: "the number of ids".into(), limit: MAX_VERTICES });
            }
            None => {
                let id = facts.id_limit as u32;
                (facts.id_limit, facts.dictionary) = (facts.id_limit + 1, true);
                head.numbering = head.numbering.wrapping_add(keyed(hash.0, id.into())).max(1);
                new_names.push((id, key));
                id
            }
        };
        ends[number as usize] = Some(End { id, hash, is_new: true, old_degree: 0, degree: 0 });
    }
    Ok((ends, new_names))
}

/// Lets new numbers be their own ids as far as an import would: up to the greatest that leaves the
/// ids dense. Once there is a dictionary, its ids follow the plain ones, which thus cannot grow.
fn extend_plain_ids(head: &mut Head, rising: impl Iterator<Item = Option<u32>>) {
    if head.facts.dictionary {
        return;
    }
    for (vertices, number) in (head.facts.vertices() + 1..).zip(rising.flatten()) {
        let limit = u64::from(number) + 1;
        if limit > head.plain_limit && vertices >= vertices_for_plain_ids(limit) {
            (head.plain_limit, head.facts.id_limit) = (limit, limit);
        }
    }
}

/// Enters new names. The first may share its key with the last that were there.
pub(super) fn write_names(names: &NewNames, base: &RocksStore, mut sink: &Writable) -> Result<()> {
    let Some((first, _)) = names.first() else { return Ok(()) };
    let (group, mut packer) =
        (first >> NAME_BITS, Packer::new(base.code.clone(), base.head().group_bits));
    for (slot, name) in layout::parts(&base.value(Key::names(group))?) {
        packer.name(group << NAME_BITS | slot, name, &mut sink)?;
    }
    names.iter().try_for_each(|(id, key)| packer.new_name(*id, name_of_key(key), &mut sink))?;
    packer.close(&mut sink)
}
