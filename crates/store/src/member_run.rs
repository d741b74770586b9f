//! The members of a few consecutive groups, for those who go through the groups by rising id.

use super::Reader;
use super::codec::{self, BLOCK, Code, PortEntry};
use graphq_base::graph::Stop;

/// It takes no further list once it has so many groups, or so many members.
const FULL: usize = 1 << 13;

/// Lists that lie together in a store. Most are so short that to find one costs more than to decode
/// several. It leaves out any that is long or damaged, which a [`Reader`] must then open.
#[derive(Default)]
pub struct MemberRun {
    first_key: u32,
    /// Where the members of each key start, and where the last end.
    bounds: Vec<u32>,
    members: Vec<PortEntry>,
}

impl MemberRun {
    /// A group's members, earliest first, if it has them.
    #[inline]
    pub fn get(&self, group: u32) -> Option<&[PortEntry]> {
        let &[start, end] = self.bounds.get(self.index_of(group)..)?.first_chunk()?;
        (start < end).then(|| &self.members[start as usize..end as usize])
    }

    /// Moves on to the run that starts with `group`, unless this one goes as far.
    #[inline]
    pub fn reach(&mut self, reader: &mut Reader, group: u32) -> Result<(), Stop> {
        if self.index_of(group) < self.bounds.len().saturating_sub(1) {
            return Ok(());
        }
        self.first_key = codec::members_key(group);
        self.members.clear();
        self.bounds.clear();
        self.bounds.push(0);
        reader.source.members_from(&mut reader.ledger, self.first_key, self)
    }

    #[inline]
    fn index_of(&self, group: u32) -> usize {
        codec::members_key(group).wrapping_sub(self.first_key) as usize
    }

    /// Takes the record of a key, which is the first `len` of `bytes`. The keys rise.
    #[inline(always)]
    pub(crate) fn push(
        &mut self,
        key: u32,
        (bytes, len): (&[u8], usize),
        code: &Code,
        id_limit: u64,
    ) {
        let (index, start) = (key.wrapping_sub(self.first_key) as usize, self.members.len());
        if index >= FULL || start >= FULL {
            return;
        }
        self.bounds.resize(index + 1, start as u32);
        let (count, mut bits) = codec::read_degree(code, bytes);
        if (1..=id_limit.min(BLOCK.into())).contains(&count.into()) {
            let _ = codec::decode_ordered(&mut bits, (len, count), id_limit, &mut self.members);
        }
        self.bounds.push(self.members.len() as u32);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::{Encoded, JOINS, Part, Tally};

    #[test]
    fn it_leaves_out_what_is_absent_long_cut_or_past_the_items() {
        let code = &Tally::of_small_degrees().into_code();
        let long = Vec::from_iter(0..=BLOCK);
        let lists: [(u32, &[u32]); 5] =
            [(0, &[7, 3]), (2, &long), (3, &[900, 1, 2]), (4, &[5, 1000]), (5, &[999, 0])];
        let mut run = MemberRun { first_key: codec::members_key(0), ..MemberRun::default() };
        for (group, ids) in lists {
            let entries = Vec::from_iter(ids.iter().map(|&id| PortEntry::new(JOINS, id)));
            let mut encoded = Encoded::default();
            encoded.push_ordered(code, codec::members_key(group), None, (&entries, &[]));
            let is_record = |part: &(_, _, Part, _)| matches!(part.2, Part::Record { .. });
            let (_, key, _, bytes) = encoded.parts().find(is_record).unwrap();
            run.push(key, (bytes, bytes.len() - usize::from(group == 3)), code, 1000);
        }
        let ids = |group| Some(Vec::from_iter(run.get(group)?.iter().map(|member| member.id())));
        let held = Vec::from_iter((0..7).filter_map(|group| Some((group, ids(group)?))));
        assert_eq!(held, [(0, vec![7, 3]), (5, vec![999, 0])]);
    }
}
