//! What a store says of itself.

use super::codec::Malformed;
use super::codec::bits::read_bytes;
use crate::base::name::MAX_VERTICES;
use crate::graph::Class;

/// What both back ends record of a graph.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Facts {
    pub fingerprint: u64,
    pub edges: u64,
    /// Every id lies below it.
    pub id_limit: u64,
    pub max_degree: u32,
    pub weighted: bool,
    /// Whether ids are ranks in a dictionary, and not the names themselves.
    pub dictionary: bool,
    /// The number of vertices in each degree class.
    pub classes: [u64; Class::COUNT],
    /// No stored weight exceeds it. It is 0 if there is no positive one.
    pub max_weight: f64,
}

impl Default for Facts {
    fn default() -> Self {
        Self {
            fingerprint: 0,
            edges: 0,
            id_limit: 0,
            max_degree: 0,
            weighted: false,
            dictionary: false,
            classes: [0; Class::COUNT],
            max_weight: 0.0,
        }
    }
}

impl Facts {
    pub fn vertices(&self) -> u64 {
        self.classes.iter().sum()
    }

    /// Adds what another part of the graph's vertices contributes. Edges are not a part's to count.
    pub fn add_vertices(&mut self, part: &Self) {
        self.fingerprint = self.fingerprint.wrapping_add(part.fingerprint);
        self.max_degree = self.max_degree.max(part.max_degree);
        self.note_weight(part.max_weight);
        self.classes.iter_mut().zip(part.classes).for_each(|(sum, count)| *sum += count);
    }

    pub fn note_weight(&mut self, weight: f64) {
        if weight > self.max_weight {
            self.max_weight = weight;
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let flags = u64::from(self.weighted) | u64::from(self.dictionary) << 1;
        let fields = [self.fingerprint, self.edges, self.id_limit, self.max_degree.into(), flags];
        out.extend(fields.iter().chain(&self.classes).flat_map(|field| field.to_le_bytes()));
        out.extend(self.max_weight.to_le_bytes());
    }

    /// Takes what [`Facts::write`] wrote off the front of `bytes`.
    pub fn read(bytes: &mut &[u8]) -> Result<Self, Malformed> {
        let [fingerprint, edges, id_limit, max_degree, flags] = read_words(bytes)?;
        let classes: [u64; Class::COUNT] = read_words(bytes)?;
        let [max_weight] = read_words(bytes)?.map(f64::from_bits);
        let vertices = classes.iter().fold(0u64, |sum, &count| sum.saturating_add(count));
        let possible = vertices <= id_limit
            && id_limit <= MAX_VERTICES
            && max_degree < vertices.max(1)
            && edges <= vertices * max_degree / 2
            && (0.0..f64::INFINITY).contains(&max_weight);
        if !possible || flags > 3 {
            return Err(Malformed);
        }
        let (weighted, dictionary, max_degree) =
            (flags & 1 != 0, flags & 2 != 0, max_degree as u32);
        Ok(Self {
            fingerprint,
            edges,
            id_limit,
            max_degree,
            weighted,
            dictionary,
            classes,
            max_weight,
        })
    }
}

/// Takes `N` little-endian words off the front of `bytes`.
pub(crate) fn read_words<const N: usize>(bytes: &mut &[u8]) -> Result<[u64; N], Malformed> {
    let (words, _) = read_bytes(bytes, 8 * N as u64)?.as_chunks();
    Ok(std::array::from_fn(|index| u64::from_le_bytes(words[index])))
}

/// A store's counts.
#[derive(Clone, Debug)]
pub struct Info {
    pub(crate) facts: Facts,
    pub(crate) backend: &'static str,
    pub(crate) bytes: u64,
    pub(crate) format_version: u32,
    pub(crate) numbering: u64,
}

impl Info {
    /// The number of vertices.
    pub fn vertices(&self) -> u64 {
        self.facts.vertices()
    }

    /// The number of edges.
    pub fn edges(&self) -> u64 {
        self.facts.edges
    }

    /// Δ, the greatest degree.
    pub fn max_degree(&self) -> u32 {
        self.facts.max_degree
    }

    /// Whether the edges have weights.
    pub fn is_weighted(&self) -> bool {
        self.facts.weighted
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
        self.format_version
    }

    /// A hash of the graph's names, edges and weights, as 16 hexadecimal digits.
    pub fn fingerprint(&self) -> String {
        format!("{:016x}", self.facts.fingerprint)
    }

    /// 0 until an update adds a name to the dictionary, and then a hash of such names and their ids.
    /// Stores that agree in this and in the fingerprint give the same answers.
    #[doc(hidden)]
    pub fn numbering(&self) -> u64 {
        self.numbering
    }

    /// Every vertex's id lies below this.
    #[doc(hidden)]
    pub fn id_limit(&self) -> u64 {
        self.facts.id_limit
    }

    /// Whether names go through a dictionary.
    #[doc(hidden)]
    pub fn has_dictionary(&self) -> bool {
        self.facts.dictionary
    }

    /// For each degree class in use: its least and greatest degree, and its number of vertices.
    #[doc(hidden)]
    pub fn degree_histogram(&self) -> impl Iterator<Item = (u32, u32, u64)> + '_ {
        (0u8..).zip(self.facts.classes).filter(|&(_, count)| count > 0).map(|(class, count)| {
            let least = class.checked_sub(1).map_or(0, |below| Class(below).top_degree() + 1);
            (least, Class(class).top_degree().min(self.max_degree()), count)
        })
    }

    /// The object that `graphpack info --json` prints.
    #[doc(hidden)]
    pub fn to_json(&self) -> serde_json::Value {
        let class = |(least, greatest, vertices)| serde_json::json!({ "min_degree": least, "max_degree": greatest, "vertices": vertices });
        serde_json::json!({
            "vertices": self.vertices(),
            "edges": self.edges(),
            "max_degree": self.max_degree(),
            "weighted": self.is_weighted(),
            "backend": self.backend,
            "bytes": self.bytes,
            "format_version": self.format_version,
            "fingerprint": self.fingerprint(),
            "dictionary": self.has_dictionary(),
            "numbering": format!("{:016x}", self.numbering),
            "degree_histogram": self.degree_histogram().map(class).collect::<Vec<_>>(),
        })
    }
}
