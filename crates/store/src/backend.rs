//! What a back end provides: encoded lists and names by id. Decoding is the reader's, for both.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::codec::{BLOCK, Code, Encoded, HEAD, List, Malformed, PortEntry};
use super::file::InPlace;
use super::ledger::Ledger;
use super::{Facts, Info};
use crate::{MemberRun, NameRun};
use graphq_base::graph::Stop;
use graphq_base::group::GroupKey;
use graphq_base::monitor::Monitor;
use graphq_base::{Error, Result};

/// An open store, shared by all threads.
pub trait Backend: Send + Sync {
    fn info(&self) -> &Info;

    fn path(&self) -> &Path;

    fn code(&self) -> &Arc<Code>;

    /// The ids below this are their own names.
    fn plain_limit(&self) -> u64 {
        if self.info().has_dictionary() { 0 } else { self.info().id_limit() }
    }

    /// The most bytes that it will hold, sources and fetchers aside.
    fn memory(&self) -> u64;

    fn source(self: Arc<Self>) -> Box<dyn Source>;

    /// A way to records that copies nothing, if the store is mapped.
    fn in_place(self: Arc<Self>) -> Option<InPlace> {
        None
    }

    /// Whether reads go to the device, so that queries should run in waves.
    fn is_cold(&self) -> bool;

    /// What it costs to read what is not in memory yet.
    fn read_cost(&self) -> ReadCost {
        if self.is_cold() { ReadCost::SSD } else { ReadCost::MEMORY }
    }

    /// A fetcher for one thread of a cold run, that holds about `memory` bytes.
    fn fetcher(self: Arc<Self>, memory: u64) -> Box<dyn Fetcher>;

    /// A hint that about this many queries will come.
    fn expect_queries(&self, _count: u64) {}

    /// Says that so many threads may help to close it.
    fn close_on(&self, _threads: usize) {}

    /// Where a unit lies among those of its kind. Units that lie near are cheap to read together.
    fn position(&self, unit: u64) -> u64 {
        unit
    }

    fn check_unchanged(&self) -> Result<()>;

    /// Reads every byte, and holds it against its checksum.
    fn verify_checksums(&self, monitor: &Monitor) -> Result<()>;

    /// What the device has been asked for since the store was opened.
    fn device_reads(&self) -> DeviceReads;
}

/// Read requests, and their bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct DeviceReads {
    pub requests: u64,
    pub bytes: u64,
}

/// What reading costs, in seconds. The figures are typical of a kind of device, and not measured
/// on the one at hand, so that the choices that rest on them are the same in every run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReadCost {
    /// From a request to its first byte: what each read costs a thread that waits for it.
    pub latency: f64,
    /// What one more random read adds, while many are in flight.
    pub request: f64,
    /// What one more byte adds to a long read.
    pub byte: f64,
}

impl ReadCost {
    pub const MEMORY: Self = Self { latency: 0.0, request: 0.0, byte: 0.0 };
    pub const SSD: Self = Self { latency: 100e-6, request: 9e-6, byte: 0.6e-9 };
    /// Object storage within a data centre, with 64 requests in flight.
    pub const REMOTE: Self = Self { latency: 20e-3, request: 0.32e-3, byte: 4.8e-9 };

    /// Whether a read takes so long that much else is worth doing to spare one.
    pub fn is_remote(self) -> bool {
        self.latency >= Self::REMOTE.latency
    }

    /// So many unwanted bytes between two wanted ones cost no more than another request.
    pub fn gap(self) -> u64 {
        (self.request / self.byte) as u64
    }
}

/// A list with blocks behind its record.
#[derive(Clone, Copy, Debug)]
pub struct LongList {
    pub list: List,
    pub vertex: u32,
    pub degree: u32,
    /// The last eight bytes of the record, where a back end may have put the blocks' address.
    pub trailer: u64,
}

/// The least degree at which a list in port order may have a directory.
pub const LEAST_WITH_DIRECTORY: u32 = 1025;

/// A block, and the ranks in its list that it holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub index: u32,
    pub first: u32,
    pub len: u32,
}

impl Span {
    /// In a list whose blocks are full and in order, as all are that have no directory.
    #[inline]
    pub fn regular(degree: u32, index: u32) -> Self {
        let first = HEAD + index * BLOCK;
        Self { index, first, len: (degree - first).min(BLOCK) }
    }

    #[inline]
    pub fn holds(self, rank: u32) -> bool {
        rank.wrapping_sub(self.first) < self.len
    }
}

/// Which block is wanted.
#[derive(Clone, Copy, Debug)]
pub enum Seek {
    /// The one that holds this rank, which lies behind the record.
    Rank(u32),
    /// The last that starts at or before this entry, or else the first.
    Entry(PortEntry),
}

/// What the name of a group leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GroupLink {
    /// Its only item. Most groups are such, and no query needs them, so they have no id or list.
    Lone(u32),
    /// Its id.
    Shared(u32),
}

impl GroupLink {
    pub(crate) fn to_bytes(self) -> [u8; 5] {
        let (kind, id) = match self {
            Self::Lone(item) => (0, item),
            Self::Shared(group) => (1, group),
        };
        let [a, b, c, d] = id.to_le_bytes();
        [kind, a, b, c, d]
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, Malformed> {
        match *bytes {
            [0, a, b, c, d] => Ok(Self::Lone(u32::from_le_bytes([a, b, c, d]))),
            [1, a, b, c, d] => Ok(Self::Shared(u32::from_le_bytes([a, b, c, d]))),
            _ => Err(Malformed),
        }
    }

    /// Whether such a store has its item or its id.
    pub(crate) fn is_within(self, info: &Info) -> bool {
        match self {
            Self::Lone(item) => u64::from(item) < info.id_limit(),
            Self::Shared(group) => u64::from(group) < info.group_limit(),
        }
    }
}

/// What [`Source::prefix`] has given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    /// Nothing, as there is no such vertex.
    Missing,
    Whole,
    Cut,
}

impl Prefix {
    pub fn of_record(is_found: bool) -> Self {
        if is_found { Self::Whole } else { Self::Missing }
    }
}

pub(crate) type VisitGroup<'a> = &'a mut dyn FnMut(&[u8], GroupLink) -> Result<(), Stop>;

/// One thread's access to a back end. Each read goes through the [`Ledger`], and appends to `out`.
pub trait Source: Send {
    /// A list's record, or `false` if there is no such vertex.
    fn record(
        &mut self,
        ledger: &mut Ledger,
        list: List,
        vertex: u32,
        out: &mut Vec<u8>,
    ) -> Result<bool, Stop>;

    /// As [`Source::record`] for a list of ports, but it may give only the record's first bytes.
    fn prefix(
        &mut self,
        ledger: &mut Ledger,
        vertex: u32,
        out: &mut Vec<u8>,
    ) -> Result<Prefix, Stop> {
        self.record(ledger, List::Ports, vertex, out).map(Prefix::of_record)
    }

    fn block(
        &mut self,
        ledger: &mut Ledger,
        long: LongList,
        index: u32,
        out: &mut Vec<u8>,
    ) -> Result<(), Stop>;

    /// The last block of a port list that starts at or before `entry`, or else its first.
    fn find_block(
        &mut self,
        ledger: &mut Ledger,
        long: LongList,
        entry: PortEntry,
    ) -> Result<u32, Stop>;

    /// Finds a block through its list's directory, if that has one.
    fn seek(&mut self, _: &mut Ledger, _: LongList, _: Seek) -> Result<Option<Span>, Stop> {
        Ok(None)
    }

    /// The id that `name` has if it is a vertex. Without a dictionary, any number has one.
    fn id_of(&mut self, ledger: &mut Ledger, name: &[u8]) -> Result<Option<u32>, Stop>;

    fn name_of(&mut self, ledger: &mut Ledger, vertex: u32, out: &mut Vec<u8>) -> Result<(), Stop>;

    /// Fills `run` with names that lie together with that of `vertex`, if any do. No wave may ask.
    fn names_around(&mut self, _: &mut Ledger, _vertex: u32, _: &mut NameRun) -> Result<(), Stop> {
        Ok(())
    }

    /// Hands `run` the lists of members that lie together with that of `key`, if any do. No wave
    /// may ask.
    fn members_from(&mut self, _: &mut Ledger, _key: u32, _: &mut MemberRun) -> Result<(), Stop> {
        Ok(())
    }

    /// Appends the ids of some vertices that follow each other, from the first at or after `from`.
    /// Appends none only if there are no more.
    fn vertices_from(
        &mut self,
        ledger: &mut Ledger,
        from: u32,
        out: &mut Vec<u32>,
    ) -> Result<(), Stop>;

    /// The vertex with `rank` vertices before it.
    fn nth_vertex(&mut self, ledger: &mut Ledger, rank: u64) -> Result<u32, Stop>;

    /// The vertex and port of the arc with `rank` arcs before it, by vertex and then port.
    fn nth_arc(&mut self, ledger: &mut Ledger, rank: u64) -> Result<(u32, u32), Stop>;

    /// Calls `visit` on each group that has a member, as they are stored. No wave may ask.
    fn for_each_group(&mut self, visit: VisitGroup) -> Result<(), Stop>;

    /// What the key of a group leads to, if that has a member.
    fn group_link(&mut self, ledger: &mut Ledger, key: GroupKey)
    -> Result<Option<GroupLink>, Stop>;

    /// A hint that these vertices' records will be wanted next.
    fn prefetch(&mut self, _list: List, _vertices: &[u32]) {}

    /// The unit with the record of `vertex`, if to fetch it now would spare a read later, and the
    /// first id whose record may lie in another.
    fn unit_to_fetch(&self, _list: List, _vertex: u32) -> (Option<u64>, u32) {
        (None, u32::MAX)
    }

    /// The error for nonsense in the list of `vertex`.
    fn damaged(&self, list: List, vertex: u32, problem: &str) -> Error;
}

/// Reads many units (pages, or keys) at once, for the queries that wait for them.
pub trait Fetcher: Send {
    /// Hands each of the rising, distinct `units` to `deliver` with its index, in any order.
    fn fetch(
        &mut self,
        units: &[u64],
        deliver: &mut dyn FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()>;
}

/// The [keys](crate::file::write_name_key) of a new store's names, which rise with their ids.
pub trait SortedKeys: Sync {
    fn count(&self) -> u32;

    /// No key has more bytes.
    fn longest(&self) -> usize;

    fn for_each(&self, ids: Range<u32>, visit: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()>;
}

/// Writes a new store, which appears under its name only once it is whole.
pub trait StoreWriter: Send {
    /// Takes the dictionary, before any list. Each of `threads` may hold four mebibytes meanwhile.
    fn names(&mut self, keys: &dyn SortedKeys, threads: usize) -> Result<()>;

    /// Takes the next [runs](super::codec::group_keys) of the groups' keys. Ids count up from 0.
    fn group_keys(&mut self, runs: &[u8]) -> Result<()>;

    /// Takes the next lists. Those of one kind come by rising key.
    fn lists(&mut self, lists: &Encoded) -> Result<()>;

    /// Makes the store durable, and puts it in place.
    fn finish(self: Box<Self>, facts: &Facts, code: &Code) -> Result<()>;
}
