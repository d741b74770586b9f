//! The way from a parser to a sink: the rules that all formats share, and batching.

use std::borrow::Cow;

use super::clashes::Clashes;
use super::report::Remark;
use super::sink::{EdgeSink, Name};
use graphq_base::Result;
use graphq_base::hash::keyed;
use graphq_base::name::{MAX_NAME_BYTES, as_number};
use graphq_tables::bytes::text::{float, integer};
use graphq_tables::fault::{Failure, Fault, MEND_OR_SKIP, Parsed, bad, shown};
use graphq_tables::values::notation::finite;
use graphq_tables::{InputOptions, decode_legacy};

/// Edges and weights of one batch stay in the first-level cache.
pub(super) const BATCH: usize = 2048;

const SIDES: [&[u8]; 2] = [b"L:", b"R:"];

/// What a stretch of lines held.
#[derive(Debug, Default)]
pub(super) struct Tally {
    /// The lines before the one being read.
    pub lines: u64,
    /// The lines that should each have been an edge.
    pub entries: u64,
    /// For each remark, its count and the lines before the first.
    pub remarks: [(u64, u64); Remark::ALL.len()],
    /// What was wrong with the first line that was skipped.
    pub first_skipped: Option<String>,
    /// The first name that looks like a missing one.
    pub placeholder: Option<String>,
}

impl Tally {
    pub fn remark(&mut self, remark: Remark, times: u64) {
        let (count, first) = &mut self.remarks[remark as usize];
        if *count == 0 {
            *first = self.lines;
        }
        *count += times;
    }

    pub fn skip(&mut self, fault: Fault, lines: u64) {
        self.remark(Remark::Skipped, lines);
        self.first_skipped.get_or_insert(fault.problem);
    }
}

/// One thread's outlet. Its alignment keeps two threads' counters off one cache line.
#[repr(align(128))]
pub(super) struct Outlet<'a> {
    sink: &'a mut dyn EdgeSink,
    pub options: &'a InputOptions,
    /// Whether the file being read has two id spaces.
    pub bipartite: bool,
    /// Whether its endpoints go to `clashes`, each with its side as its kind.
    pub watches_sides: bool,
    pub clashes: Clashes,
    /// The bytes that the items of one list may take.
    pub room: usize,
    pub tally: Tally,
    pub edges: Vec<[u32; 2]>,
    /// One for each of `edges`, or none.
    pub weights: Vec<f64>,
    /// A sum over what [`Outlet::listed`] was given, in which the two arcs of an edge cancel.
    pub imbalance: u64,
    prefixed: [Vec<u8>; 2],
}

impl<'a> Outlet<'a> {
    pub fn new(sink: &'a mut dyn EdgeSink, options: &'a InputOptions, room: usize) -> Self {
        let (clashes, tally, edges, weights, prefixed) = Default::default();
        Self {
            sink,
            options,
            bipartite: false,
            watches_sides: false,
            clashes,
            room,
            tally,
            edges,
            weights,
            imbalance: 0,
            prefixed,
        }
    }

    pub fn expect_vertices(&mut self, count: u64) -> Result<()> {
        self.sink.expect_vertices(count)
    }

    pub fn expect_weights(&mut self) {
        self.sink.expect_weights();
    }

    /// Adds an arc of a format that lists each edge from both ends. Where repeats count, only the
    /// arc that leads up stands for the edge.
    #[inline]
    pub fn listed(&mut self, [from, to]: [u32; 2], weight: Option<f64>) -> Result<()> {
        if self.options.counts_repeats && from != to {
            let ends = u64::from(from.min(to)) << 32 | u64::from(from.max(to));
            let term = keyed(weight.unwrap_or(1.0).to_bits(), ends);
            if from > to {
                self.imbalance = self.imbalance.wrapping_sub(term);
                return Ok(());
            }
            self.imbalance = self.imbalance.wrapping_add(term);
        }
        self.numbered([from, to], weight)
    }

    /// Adds an edge between two indices, each below [`MAX_VERTICES`](graphq_base::name::MAX_VERTICES).
    #[inline]
    pub fn numbered(&mut self, ends: [u32; 2], weight: Option<f64>) -> Result<()> {
        self.make_room(weight.is_some())?;
        self.edges.push(ends);
        self.weights.extend(weight);
        Ok(())
    }

    /// Adds an edge between two names as the file spells them.
    #[inline]
    pub fn named(&mut self, from: &[u8], to: &[u8], weight: Option<f64>) -> Parsed {
        if let Some((from, to)) = as_number(from).and_then(|from| Some((from, as_number(to)?))) {
            return Ok(self.numbered([from, to], weight)?);
        }
        let weight = weight.map(|weight| if self.options.abs { weight.abs() } else { weight });
        let is_plain =
            |name: &[u8]| (1..MAX_NAME_BYTES - 1).contains(&name.len()) && name.is_ascii();
        if is_plain(from) && is_plain(to) {
            return Ok(self.text_edge(from, to, weight)?);
        }
        let (from, to) = (self.name(from)?, self.name(to)?);
        Ok(self.text_edge(&from, &to, weight)?)
    }

    pub fn vertex(&mut self, name: &[u8]) -> Parsed {
        let name = self.name(name)?;
        Ok(self.sink.vertex(Name::Text(&name))?)
    }

    /// Declares a vertex of column 0 or 1.
    pub fn vertex_in(&mut self, column: usize, name: &[u8]) -> Parsed {
        if !self.bipartite {
            return self.vertex(name);
        }
        let name = self.name(name)?;
        self.prefix(column, &name);
        Ok(self.sink.vertex(Name::Text(&self.prefixed[column]))?)
    }

    /// Declares a vertex from a list of them, which must give its side if there are two.
    pub fn listed_vertex(&mut self, name: &[u8]) -> Parsed {
        if self.bipartite && !name.starts_with(b"L:") && !name.starts_with(b"R:") {
            let advice = "write each vertex as L:name or R:name; or if the pairs name their tables, \
                          pass ‹type_columns› with ‹column=TYPE+ID›";
            return bad("the graph has two id spaces", advice);
        } else if self.options.type_columns.is_some() && !name.contains(&b':') {
            self.tally.remark(Remark::Untyped, 1);
        }
        self.vertex(name)
    }

    /// Declares the vertex of an index in column 0 or 1.
    pub fn numbered_vertex(&mut self, column: usize, index: u32) -> Result<()> {
        if !self.bipartite {
            return self.sink.vertex(Name::Number(index));
        }
        self.prefix(column, itoa::Buffer::new().format(index).as_bytes());
        self.sink.vertex(Name::Text(&self.prefixed[column]))
    }

    /// Checks a name, and makes it UTF-8.
    pub fn name<'n>(&mut self, name: &'n [u8]) -> Parsed<Cow<'n, [u8]>> {
        let mut name = Cow::Borrowed(name);
        if !name.is_ascii() && std::str::from_utf8(&name).is_err() {
            if self.options.encoding.is_some() {
                return bad(format!("{} is not UTF-8", shown(&name)), "check ‹encoding›");
            }
            self.tally.remark(Remark::Legacy, 1);
            name = Cow::Owned(decode_legacy(&name).into_owned().into_bytes());
        }
        if name.is_empty() {
            return bad("a vertex has an empty name", MEND_OR_SKIP);
        }
        if name.len() + 2 * usize::from(self.bipartite) > MAX_NAME_BYTES {
            let problem =
                format!("{} passes a name's limit of {MAX_NAME_BYTES} bytes", shown(&name));
            return bad(problem, MEND_OR_SKIP);
        }
        Ok(name)
    }

    /// Reads a weight, unless weights are ignored.
    #[inline]
    pub fn weight(&self, word: &[u8]) -> Parsed<Option<f64>> {
        if self.options.unweighted { Ok(None) } else { finite(float(word), word).map(Some) }
    }

    /// Passes over a bad line if the user asked for that.
    pub fn tolerate(&mut self, outcome: Parsed, lines: u64) -> Parsed {
        match outcome {
            Err(Failure::Line(fault)) if self.options.skip_bad_lines => {
                self.tally.skip(*fault, lines);
                Ok(())
            }
            other => other,
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        if self.options.abs {
            self.weights.iter_mut().for_each(|weight| *weight = weight.abs());
        }
        for ends in self.edges.iter().take_while(|_| self.watches_sides) {
            for (id, side) in ends.iter().zip(SIDES) {
                self.clashes.see(itoa::Buffer::new().format(*id).as_bytes(), side);
            }
        }
        if self.bipartite {
            let [mut left, mut right] = [itoa::Buffer::new(); 2];
            for index in 0..self.edges.len() {
                let ([from, to], weight) = (self.edges[index], self.weights.get(index).copied());
                self.text_edge(left.format(from).as_bytes(), right.format(to).as_bytes(), weight)?;
            }
        } else if !self.edges.is_empty() {
            let weights = (!self.weights.is_empty()).then_some(&self.weights[..]);
            self.sink.numbered_edges(&self.edges, weights)?;
        }
        self.edges.clear();
        self.weights.clear();
        Ok(())
    }

    /// Makes room in the batch for an edge, with or without a weight.
    #[inline]
    pub fn make_room(&mut self, weighted: bool) -> Result<()> {
        let agrees = self.weights.len() == if weighted { self.edges.len() } else { 0 };
        if self.edges.len() < BATCH && agrees { Ok(()) } else { self.flush() }
    }

    #[inline]
    fn text_edge(&mut self, from: &[u8], to: &[u8], weight: Option<f64>) -> Result<()> {
        if self.watches_sides {
            [from, to].iter().zip(SIDES).for_each(|(id, side)| self.clashes.see(id, side));
        }
        if !self.bipartite {
            return self.sink.edge(Name::Text(from), Name::Text(to), weight);
        }
        self.prefix(0, from);
        self.prefix(1, to);
        self.sink.edge(Name::Text(&self.prefixed[0]), Name::Text(&self.prefixed[1]), weight)
    }

    fn prefix(&mut self, column: usize, name: &[u8]) {
        let prefixed = &mut self.prefixed[column];
        prefixed.clear();
        prefixed.extend_from_slice(SIDES[column]);
        prefixed.extend_from_slice(name);
    }
}

/// Reads the index of one of the `count` vertices that a header declares, numbered from `first`.
#[inline]
pub(super) fn index(word: &[u8], first: u32, count: u32) -> Parsed<u32> {
    let declared = u64::from(first)..u64::from(first) + u64::from(count);
    match integer(word) {
        Some(index) if declared.contains(&index) => Ok(index as u32),
        Some(_) => {
            let word = shown(word);
            let problem = format!(
                "index {word} is outside the header's range: {count}, counted from {first}"
            );
            bad(problem, "mend the line or the header")
        }
        None if word.is_empty() => bad("an endpoint is missing", MEND_OR_SKIP),
        None => bad(format!("{} is no vertex index", shown(word)), MEND_OR_SKIP),
    }
}
