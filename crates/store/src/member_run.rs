//! The members of a few consecutive groups, for those who go through the groups by rising id.

use super::codec::{self, BLOCK, Code};
use super::{Info, Reader};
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
    members: Vec<u32>,
}

impl MemberRun {
    /// A group's members, earliest first, if it has them.
    #[inline]
    pub fn get(&self, group: u32) -> Option<&[u32]> {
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
    pub(crate) fn push(&mut self, key: u32, (bytes, len): (&[u8], usize), of: (&Code, &Info)) {
        let (index, start) = (key.wrapping_sub(self.first_key) as usize, self.members.len());
        if index >= FULL || start >= FULL {
            return;
        }
        self.bounds.resize(index + 1, start as u32);
        let ((code, info), mut greatest) = (of, 0);
        let (count, mut bits) = codec::read_degree(code, bytes);
        let is_short = (1..=info.id_limit().min(BLOCK.into())).contains(&count.into());
        let take = |entry: codec::PortEntry| {
            greatest = entry.id().max(greatest);
            self.members.push(entry.id());
        };
        let is_read = is_short && codec::read_entries(&mut bits, count, take).is_ok();
        if !is_read || bits.position() > 8 * len || u64::from(greatest) >= info.id_limit() {
            self.members.truncate(start);
        }
        self.bounds.push(self.members.len() as u32);
    }
}
