//! What a store says of itself.

use super::codec::{Malformed, PriorityLayout, WeightLayout};
use super::sourced::Sourced;
use super::survey::Findings;
use graphq_base::graph::Class;
use graphq_base::graph::Features;
use graphq_base::hash::mix;
use graphq_base::name::MAX_VERTICES;
use graphq_base::varint::read_bytes;

/// What both back ends record of a graph.
#[derive(Clone, Debug, PartialEq)]
pub struct Facts {
    pub fingerprint: u64,
    pub edges: u64,
    /// Every id lies below it.
    pub id_limit: u64,
    pub max_degree: u32,
    pub weighted: bool,
    /// Whether each weight is a distance, negated.
    pub distances: bool,
    /// Whether ids are ranks in a dictionary, and not the names themselves.
    pub dictionary: bool,
    /// Whether the names were given as text, and come back so even if all spell integers.
    pub text_names: bool,
    /// The number of vertices in each degree class.
    pub classes: [u64; Class::COUNT],
    /// No stored weight exceeds it. It is 0 if there is no positive one.
    pub max_weight: f64,
    /// No stored weight lies outside it. Only format 3 records it, and an update only widens it.
    pub weight_range: Option<[f64; 2]>,
    pub weight_layout: WeightLayout,
    /// The arcs whose weights no 32-bit float holds. Format 1 does not count them.
    pub double_arcs: u64,
    /// Whether the vertices have an order of their own, and whether low scores come first in it.
    pub priorities: bool,
    pub lowest_first: bool,
    /// Whether that order is written down as a list of all vertices.
    pub has_order: bool,
    /// The vertices that have a score.
    pub scored: u64,
    /// The vertices that are fixed, and so come first in that order.
    pub fixed: u64,
    /// If the vertices are items, which have no edges of their own.
    pub groups: Option<GroupFacts>,
    /// Only format 3 records it, and an update only narrows it.
    pub sourced: Sourced,
    /// On RocksDB: whether updates may have written parts of values, and single blocks of lists.
    pub patched: bool,
    /// Whether the store was opened in format 1 or 2. An update keeps the layouts of those formats.
    pub is_legacy: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct GroupFacts {
    /// The groups that have a member.
    pub count: u64,
    /// A group gets an id once it has two members. Every such id lies below this.
    pub id_limit: u64,
    pub memberships: u64,
}

/// The newest format. A store has format 1 unless it needs more.
pub(crate) const FORMAT_VERSION: u32 = 3;

/// The words that end the facts in format 3. They are zero until a new flag gives them a meaning.
const RESERVED_WORDS: usize = 1;

/// The range of no weights.
const NO_RANGE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

impl Default for Facts {
    fn default() -> Self {
        Self {
            fingerprint: 0,
            edges: 0,
            id_limit: 0,
            max_degree: 0,
            weighted: false,
            distances: false,
            dictionary: false,
            text_names: false,
            classes: [0; Class::COUNT],
            max_weight: 0.0,
            weight_range: None,
            weight_layout: WeightLayout::default(),
            double_arcs: 0,
            priorities: false,
            lowest_first: false,
            has_order: false,
            scored: 0,
            fixed: 0,
            groups: None,
            sourced: Sourced::default(),
            patched: false,
            is_legacy: false,
        }
    }
}

impl Facts {
    pub fn vertices(&self) -> u64 {
        self.classes.iter().sum()
    }

    #[inline]
    pub fn features(&self) -> Features {
        let (weights, distances, groups) = (self.weighted, self.distances, self.groups.is_some());
        let (priorities, fixed) = (groups || self.priorities, self.fixed > 0);
        Features { weights, distances, priorities, groups, fixed }
    }

    /// Adds what another part of the graph's vertices contributes. Edges are not a part's to count.
    pub fn add_vertices(&mut self, part: &Self) {
        self.fingerprint = self.fingerprint.wrapping_add(part.fingerprint);
        self.max_degree = self.max_degree.max(part.max_degree);
        part.weight_range.into_iter().flatten().for_each(|weight| self.note_weight(weight));
        self.double_arcs += part.double_arcs;
        self.scored += part.scored;
        self.fixed += part.fixed;
        self.classes.iter_mut().zip(part.classes).for_each(|(sum, count)| *sum += count);
    }

    pub fn note_weight(&mut self, weight: f64) {
        let [least, greatest] = self.weight_range.unwrap_or([weight; 2]);
        // Adding zero drops the sign of a zero, which would depend on the order of the calls.
        self.weight_range = Some([least.min(weight) + 0.0, greatest.max(weight) + 0.0]);
        if weight > self.max_weight {
            self.max_weight = weight;
        }
    }

    /// The oldest format that holds this store.
    pub fn version(&self) -> u32 {
        if !self.is_legacy
            && (self.dictionary || self.priorities || self.distances || self.text_names)
        {
            return 3;
        }
        let has_new_weights = self.weighted && self.weight_layout == WeightLayout::Format2;
        if has_new_weights || self.priorities || self.patched { 2 } else { 1 }
    }

    pub fn priority_layout(&self) -> PriorityLayout {
        if self.is_legacy { PriorityLayout::Format2 } else { PriorityLayout::Format3 }
    }

    /// Whether a short list's weights lie in its record in priority order, and not on their own shelf.
    pub fn has_weights_with_priorities(&self) -> bool {
        self.weighted && self.priorities && self.priority_layout() == PriorityLayout::Format3
    }

    /// Whether a long list in port order may have blocks of any length, behind a directory.
    pub fn has_directories(&self) -> bool {
        self.patched && !self.weighted && !self.priorities
    }

    /// What the kind of the graph adds to its fingerprint: nothing, if it has only edges.
    pub fn kind_term(&self) -> u64 {
        mix(bits([self.priorities, self.lowest_first, self.groups.is_some(), self.distances]))
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let Self { weighted, dictionary, priorities, lowest_first, has_order, groups, .. } = *self;
        let flags = bits([
            weighted,
            dictionary,
            priorities,
            lowest_first,
            has_order,
            groups.is_some(),
            self.patched,
            self.distances,
            self.text_names,
        ]);
        let flags = flags | self.sourced.flags();
        let fields = [self.fingerprint, self.edges, self.id_limit, self.max_degree.into(), flags];
        out.extend(fields.iter().chain(&self.classes).flat_map(|field| field.to_le_bytes()));
        out.extend(self.max_weight.to_le_bytes());
        if self.version() > 1 {
            let GroupFacts { count, id_limit, memberships } = groups.unwrap_or_default();
            let more = [self.double_arcs, self.scored, count, id_limit, memberships];
            out.extend(more.into_iter().flat_map(u64::to_le_bytes));
        }
        if self.version() > 2 {
            out.extend(
                self.weight_range.unwrap_or(NO_RANGE).into_iter().flat_map(f64::to_le_bytes),
            );
            out.extend(self.fixed.to_le_bytes());
            out.extend([0; 8 * RESERVED_WORDS]);
        }
    }

    /// Takes what [`Facts::write`] wrote off the front of `bytes`.
    pub fn read(bytes: &mut &[u8], version: u32) -> Result<Self, Malformed> {
        let [fingerprint, edges, id_limit, max_degree, mut flags] = read_words(bytes)?;
        let sourced = if version > 2 { Sourced::take(&mut flags) } else { Sourced::default() };
        let classes: [u64; Class::COUNT] = read_words(bytes)?;
        let [max_weight] = read_words(bytes)?.map(f64::from_bits);
        let [double_arcs, scored, count, group_limit, memberships] =
            if version > 1 { read_words(bytes)? } else { [0; 5] };
        let range = if version > 2 { read_words(bytes)?.map(f64::from_bits) } else { NO_RANGE };
        let [fixed] = if version > 2 { read_words(bytes)? } else { [0] };
        let reserved = if version > 2 { read_words(bytes)? } else { [0; RESERVED_WORDS] };
        let [
            weighted,
            dictionary,
            priorities,
            lowest_first,
            has_order,
            has_groups,
            patched,
            distances,
            text_names,
        ] = std::array::from_fn(|bit| flags >> bit & 1 == 1);
        let groups = GroupFacts { count, id_limit: group_limit, memberships };
        let is_old = weighted && version == 1;
        let facts = Self {
            fingerprint,
            edges,
            id_limit,
            max_degree: max_degree as u32,
            weighted,
            dictionary,
            text_names,
            classes,
            max_weight,
            distances,
            weight_range: (range != NO_RANGE).then_some(range),
            weight_layout: if is_old { WeightLayout::Format1 } else { WeightLayout::Format2 },
            double_arcs,
            priorities,
            lowest_first,
            has_order,
            scored,
            fixed,
            groups: has_groups.then_some(groups),
            sourced,
            patched,
            is_legacy: version < 3,
        };
        let vertices = classes.iter().fold(0u64, |sum, &count| sum.saturating_add(count));
        let possible = vertices <= id_limit
            && id_limit <= MAX_VERTICES
            && max_degree < vertices.max(1)
            && edges <= vertices * max_degree / 2
            && (0.0..f64::INFINITY).contains(&max_weight)
            && (range == NO_RANGE
                || range[0] <= range[1] && range.iter().all(|end| end.is_finite()))
            && (!distances || weighted && version > 2)
            && (!text_names || version > 2)
            && flags >> 9 == 0
            && reserved == [0; RESERVED_WORDS]
            && (priorities || !(lowest_first || has_order || has_groups || fixed > 0))
            && facts.version() == version
            && double_arcs <= 2 * edges
            && scored.max(fixed) <= vertices
            && match has_groups {
                true => {
                    max_degree == 0
                        && !weighted
                        && group_limit <= MAX_VERTICES
                        && count <= memberships
                }
                false => groups == GroupFacts::default(),
            };
        if possible { Ok(facts) } else { Err(Malformed) }
    }
}

fn bits<const N: usize>(flags: [bool; N]) -> u64 {
    flags.into_iter().rev().fold(0, |bits, flag| bits << 1 | u64::from(flag))
}

/// Takes `N` little-endian words off the front of `bytes`.
pub(crate) fn read_words<const N: usize>(bytes: &mut &[u8]) -> Result<[u64; N], Malformed> {
    let (words, _) = read_bytes(bytes, 8 * N as u64)?.as_chunks();
    Ok(std::array::from_fn(|index| u64::from_le_bytes(words[index])))
}

/// A store's counts.
#[derive(Clone, Debug)]
pub struct Info {
    #[doc(hidden)]
    pub facts: Facts,
    #[doc(hidden)]
    pub backend: &'static str,
    #[doc(hidden)]
    pub bytes: u64,
    #[doc(hidden)]
    pub numbering: u64,
    pub(crate) findings: Findings,
}

impl Info {
    #[doc(hidden)]
    pub fn features(&self) -> Features {
        self.facts.features()
    }

    #[doc(hidden)]
    pub fn new(facts: &Facts, backend: &'static str, bytes: u64, numbering: u64) -> Self {
        Self { facts: facts.clone(), backend, bytes, numbering, findings: Findings::default() }
    }

    /// The number of vertices.
    pub fn vertices(&self) -> u64 {
        self.facts.vertices()
    }

    /// The number of edges. A store of groups has none of its own.
    pub fn edges(&self) -> u64 {
        self.facts.edges
    }

    /// Δ, the greatest degree; 0 on a store of groups.
    pub fn max_degree(&self) -> u32 {
        self.facts.max_degree
    }

    /// Whether the edges have weights.
    pub fn is_weighted(&self) -> bool {
        self.facts.weighted
    }

    /// Whether the weights are distances, of which the lower is the closer.
    pub fn has_distances(&self) -> bool {
        self.facts.distances
    }

    /// The least and the greatest weight, which only a store of format 3 records. After an update
    /// they are bounds: one may belong to an edge that is gone.
    pub fn weight_range(&self) -> Option<[f64; 2]> {
        let is_known = self.is_weighted() && self.edges() > 0 && self.format_version() > 2;
        let range = self.facts.weight_range.filter(|_| is_known)?;
        let [one, other] = range.map(|weight| self.features().turned(weight));
        Some([one.min(other), one.max(other)])
    }

    /// The greatest weight. Formats 1 and 2 know it only if it is positive.
    pub fn greatest_weight(&self) -> Option<f64> {
        let positive = Some(self.facts.max_weight).filter(|weight| *weight > 0.0);
        match positive.filter(|_| self.is_weighted() && !self.has_distances()) {
            None => self.weight_range().map(|[_, greatest]| greatest),
            exact => exact,
        }
    }

    /// Whether a 32-bit float holds every weight. A weighted store of format 1 does not say.
    pub fn has_single_weights(&self) -> Option<bool> {
        (self.facts.weight_layout == WeightLayout::Format2).then_some(self.facts.double_arcs == 0)
    }

    /// Whether the vertices have an order of their own: by their scores, then by hashes of their names.
    pub fn has_priorities(&self) -> bool {
        self.facts.priorities
    }

    /// Whether lower scores come first in that order.
    pub fn is_lowest_first(&self) -> bool {
        self.facts.lowest_first
    }

    /// The number of vertices that have a score.
    pub fn scored(&self) -> u64 {
        self.facts.scored
    }

    /// The number of fixed vertices. They come first in that order, and `mis` and `cluster` keep
    /// them all.
    pub fn fixed(&self) -> u64 {
        self.facts.fixed
    }

    /// Whether the vertices are items, which are neighbours if they share a group.
    pub fn has_groups(&self) -> bool {
        self.facts.groups.is_some()
    }

    /// The number of groups, those of one item included.
    pub fn groups(&self) -> u64 {
        self.facts.groups.map_or(0, |groups| groups.count)
    }

    /// The number of pairs of an item and a group that holds it.
    pub fn memberships(&self) -> u64 {
        self.facts.groups.map_or(0, |groups| groups.memberships)
    }

    /// Every [`Group`](graphq_base::graph::Group)'s id lies below this. A group of one item needs none.
    pub fn group_limit(&self) -> u64 {
        self.facts.groups.map_or(0, |groups| groups.id_limit)
    }

    /// `mmap` for a file, or `rocksdb`.
    pub fn backend(&self) -> &'static str {
        self.backend
    }

    /// The store's size on disk.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The version of the store's format.
    pub fn format_version(&self) -> u32 {
        self.facts.version()
    }

    /// A hash of the graph's names, edges, weights, scores, fixed set and groups, as 16 hexadecimal digits.
    pub fn fingerprint(&self) -> String {
        format!("{:016x}", self.facts.fingerprint)
    }

    /// 0 until an update adds a name to the dictionary, and then a hash of such names and their ids.
    /// Stores that agree in this and in the fingerprint give the same answers.
    pub fn numbering(&self) -> u64 {
        self.numbering
    }

    /// Every vertex's id lies below this.
    pub fn id_limit(&self) -> u64 {
        self.facts.id_limit
    }

    /// Whether names go through a dictionary.
    pub fn has_dictionary(&self) -> bool {
        self.facts.dictionary
    }

    /// For each degree class in use: its least and greatest degree, and its number of vertices.
    pub fn degree_histogram(&self) -> impl Iterator<Item = (u32, u32, u64)> + '_ {
        let is_used = |&(_, count): &(u8, u64)| count > 0 && !self.has_groups();
        (0u8..).zip(self.facts.classes).filter(is_used).map(|(class, count)| {
            let least = class.checked_sub(1).map_or(0, |below| Class(below).top_degree() + 1);
            (least, Class(class).top_degree().min(self.max_degree()), count)
        })
    }

    /// The object that `graphpack info --json` prints.
    pub fn to_json(&self) -> serde_json::Value {
        let class = |(least, greatest, vertices)| serde_json::json!({ "min_degree": least, "max_degree": greatest, "vertices": vertices });
        let has_edges = !self.has_groups();
        serde_json::json!({
            "vertices": self.vertices(),
            "edges": has_edges.then_some(self.edges()),
            "max_degree": has_edges.then_some(self.max_degree()),
            "weighted": self.is_weighted(),
            "distances": self.has_distances(),
            "least_weight": self.weight_range().map(|[least, _]| least),
            "greatest_weight": self.greatest_weight(),
            "priorities": self.has_priorities(),
            "scored": self.has_priorities().then_some(self.scored()),
            "fixed": self.has_priorities().then_some(self.fixed()),
            "lowest_first": self.has_priorities().then_some(self.is_lowest_first()),
            "groups": self.has_groups().then_some(self.groups()),
            "memberships": self.has_groups().then_some(self.memberships()),
            "backend": self.backend,
            "bytes": self.bytes,
            "format_version": self.format_version(),
            "fingerprint": self.fingerprint(),
            "dictionary": self.has_dictionary(),
            "numbering": format!("{:016x}", self.numbering),
            "degree_histogram": self.degree_histogram().map(class).collect::<Vec<_>>(),
        })
    }
}
