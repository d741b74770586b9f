//! The check that lists are in priority order, in any memory.
//!
//! It takes the precedence of each member. Where those do not all fit, the members of many lists
//! wait in a batch, whose precedences are then read by rising id, so that no page is read twice.

use crate::codec::List;
use crate::fingerprint::NameHash;
use crate::score::Precedence;
use crate::{Reader, Store};
use graphq_base::Result;
use graphq_base::graph::{Priority, Stop, Vertex};

/// A list and its key.
pub(super) type Chain = (List, u32);

/// With fewer members, a batch would spare few reads.
const LEAST_BATCH: u64 = 1 << 12;

/// Every id's precedence, or none if they do not fit `memory`.
pub(super) fn held_precedences(store: &Store, memory: u64) -> Result<Vec<Precedence>> {
    let (ids, mut reader) = (store.info().id_limit(), store.reader());
    if ids * size_of::<Precedence>() as u64 > memory {
        return Ok(Vec::new());
    }
    let mut held = vec![Precedence::default(); ids as usize];
    let read = reader.for_each_vertex(..ids, |reader, vertex| {
        held[vertex.0 as usize] = reader.lead(vertex)?.precedence;
        Ok(())
    });
    read.map(|()| held).map_err(|stop| reader.failure(stop))
}

struct Member {
    id: u32,
    /// The list in which it must follow the member before. The first of a list has none.
    follows_in: Option<Chain>,
    group: Option<NameHash>,
    precedence: Precedence,
}

/// One thread's check. It takes the members of one list after another.
pub(super) struct Chains<'a> {
    held: &'a [Precedence],
    lowest_first: bool,
    batch: Vec<Member>,
    most: usize,
    last: Option<Priority>,
    /// What the memberships add to the fingerprint.
    terms: u64,
}

impl<'a> Chains<'a> {
    /// It takes `memory` only if no precedences are `held`.
    pub fn new(store: &Store, held: &'a [Precedence], memory: u64) -> Self {
        let most = memory / (size_of::<Member>() + size_of::<[u32; 2]>()) as u64;
        let most = most.clamp(LEAST_BATCH, u32::MAX.into()) as usize;
        let batch = Vec::with_capacity(if held.is_empty() { most } else { 0 });
        let lowest_first = store.info().facts.lowest_first;
        Self { held, lowest_first, batch, most, last: None, terms: 0 }
    }

    /// Takes the next member of a list, which may be that of a `group` with this hash.
    #[inline]
    pub fn add(
        &mut self,
        reader: &mut Reader,
        id: u32,
        follows_in: Option<Chain>,
        group: Option<NameHash>,
    ) -> Result<(), Stop> {
        let member = |precedence| Member { id, follows_in, group, precedence };
        if let Some(&precedence) = self.held.get(id as usize) {
            return self.check(reader, &member(precedence));
        }
        self.batch.push(member(Precedence::default()));
        if self.batch.len() < self.most { Ok(()) } else { self.check_batch(reader) }
    }

    /// Checks the members that still wait, and gives what the memberships add to the fingerprint.
    pub fn finish(mut self, reader: &mut Reader) -> Result<u64, Stop> {
        self.check_batch(reader).map(|()| self.terms)
    }

    fn check_batch(&mut self, reader: &mut Reader) -> Result<(), Stop> {
        let mut batch = std::mem::take(&mut self.batch);
        let mut by_id = Vec::from_iter(batch.iter().zip(0..).map(|(member, at)| [member.id, at]));
        by_id.sort_unstable();
        for same in by_id.chunk_by(|a, b| a[0] == b[0]) {
            let precedence = reader.lead(Vertex(same[0][0].into()))?.precedence;
            same.iter().for_each(|&[_, at]| batch[at as usize].precedence = precedence);
        }
        batch.drain(..).try_for_each(|member| self.check(reader, &member))?;
        self.batch = batch;
        Ok(())
    }

    #[inline]
    fn check(&mut self, reader: &Reader, member: &Member) -> Result<(), Stop> {
        let Member { id, follows_in, group, precedence } = *member;
        let priority = precedence.priority(id, self.lowest_first);
        if self.last.replace(priority) >= Some(priority)
            && let Some((list, key)) = follows_in
        {
            return Err(reader.damage(list, Vertex(key.into()), "a list is not in priority order"));
        }
        let term = group.map_or(0, |group| precedence.hash.membership_term(group));
        self.terms = self.terms.wrapping_add(term);
        Ok(())
    }
}
