//! One thread's reader and oracle, and what they make of a query.

use super::{Kind, Query, Settings};
use crate::base::size::MIB;
use crate::engine::Job;
use crate::graph::{Graph, Neighbor, Port, Stop, Vertex};
use crate::oracle::{Answer, Options, Oracle};
use crate::store::Reader;
use crate::{Error, Result};

/// How a query ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It has its answer.
    Ok,
    /// It names a vertex that the graph lacks.
    UnknownVertex,
    /// It is about an edge that the graph lacks.
    NotAnEdge,
    /// It used up its steps.
    OverBudget,
    /// The line is no query.
    BadQuery,
}

impl Status {
    /// Every status, in the order of their discriminants.
    pub const ALL: [Self; 5] =
        [Self::Ok, Self::UnknownVertex, Self::NotAnEdge, Self::OverBudget, Self::BadQuery];

    /// As rows spell it.
    #[inline]
    pub fn name(self) -> &'static str {
        ["ok", "unknown-vertex", "not-an-edge", "over-budget", "bad-query"][self as usize]
    }
}

/// An answer, before its vertices are given their names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    /// No partner, no such port, or no answer.
    Empty,
    /// Membership.
    Bool(bool),
    /// A degree or a colour.
    Number(u64),
    /// A partner, or an edge's head.
    Vertex(Vertex),
    /// A neighbour, and its port that leads back.
    Port(Vertex, Port),
    /// The list of this vertex, for [`Context::for_each_neighbor`].
    Neighbors(Vertex),
}

impl From<Answer> for Value {
    #[inline]
    fn from(answer: Answer) -> Self {
        match answer {
            Answer::Member(member) => Self::Bool(member),
            Answer::Partner(partner) => partner.map_or(Self::Empty, Self::Vertex),
            Answer::Color(color) => Self::Number(color),
        }
    }
}

/// A row, but for its disk probes: those are known only once its names are written.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// How the query ended.
    pub status: Status,
    /// Its answer.
    pub value: Value,
    /// The ports that it looked at.
    pub probes: u64,
    /// How far from its vertex it looked.
    pub radius: u32,
}

/// What one thread answers queries with.
pub struct Context {
    /// Its view of the store.
    pub reader: Reader,
    /// Its oracle.
    pub oracle: Oracle,
    /// The most bytes in one row.
    row_limit: u64,
    /// Whether each name is its own id.
    pub(super) is_numbered: bool,
}

impl Context {
    /// For queries that may each hold `memory` bytes.
    pub fn new(job: &Job, options: Options, memory: u64) -> Self {
        let (mut reader, mut oracle) = (job.store.reader(), Oracle::new(options));
        let for_counting = (memory / 4).min(counting_bound(job));
        reader.ledger.set_memory_limit(for_counting);
        oracle.set_memory_limit(memory - for_counting);
        // Quoting a row takes a copy of it.
        let row_limit = (memory - for_counting) / 5 * 2;
        Self { reader, oracle, row_limit, is_numbered: !job.store.info().has_dictionary() }
    }

    /// Lowers the limit on a row, for rows that must wait their turn.
    pub(super) fn with_row_limit(self, bytes: usize) -> Self {
        Self { row_limit: self.row_limit.min(bytes as u64), ..self }
    }

    /// Runs a task that did not fit a thread's share with all the `memory` that queries have. If
    /// that is still too little, the error names a figure with which any such task would fit.
    pub fn alone<T>(
        job: &Job,
        options: Options,
        memory: u64,
        what: impl FnOnce() -> String,
        task: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<T> {
        let mut context = Self::new(job, options, memory);
        task(&mut context).map_err(|stop| match stop {
            Stop::OutOfMemory { needed } => {
                // More memory also feeds a larger cache, more threads and larger waves.
                let for_the_query = needed
                    .max(options.memory_bound())
                    .saturating_mul(3)
                    .max(memory.saturating_mul(2));
                let needed = for_the_query.saturating_add(job.store.memory() + 24 * MIB);
                Error::Memory { what: what(), needed, allowed: job.allowed }
            }
            other => context.reader.failure(other),
        })
    }

    /// Answers a query, or says by its status why not. Stops only for what a retry may mend, or
    /// for a failure.
    #[inline]
    pub fn evaluate(&mut self, query: &Query, settings: &Settings) -> Result<Outcome, Stop> {
        self.reader.start_query();
        let mut outcome =
            Outcome { status: Status::BadQuery, value: Value::Empty, probes: 0, radius: 0 };
        let Ok(kind) = query.kind else { return Ok(outcome) };
        outcome.status = match self.answer(kind, query, settings, &mut outcome) {
            Ok(value) => return Ok(Outcome { status: Status::Ok, value, ..outcome }),
            Err(Stop::OverBudget) => Status::OverBudget,
            Err(Stop::NotAnEdge) => Status::NotAnEdge,
            Err(Stop::UnknownVertex) => self.confirm_unknown(kind, query)?,
            Err(other) => return Err(other),
        };
        Ok(outcome)
    }

    /// If the query's own vertices exist, then a list has led to one that does not: that is damage.
    #[cold]
    fn confirm_unknown(&mut self, kind: Kind, query: &Query) -> Result<Status, Stop> {
        let names = query.arguments().iter().take(if kind == Kind::Probe { 1 } else { 2 });
        match names.map(|name| self.reader.vertex(name)).find_map(Result::err) {
            Some(Stop::UnknownVertex) => Ok(Status::UnknownVertex),
            Some(other) => Err(other),
            None => Err(self.reader.failure(Stop::UnknownVertex).into()),
        }
    }

    #[inline]
    fn answer(
        &mut self,
        kind: Kind,
        query: &Query,
        settings: &Settings,
        outcome: &mut Outcome,
    ) -> Result<Value, Stop> {
        let Self { reader, oracle, .. } = self;
        let (names, budget) = (query.arguments(), settings.options.max_probes);
        let vertex = match query.number {
            Some(number) if self.is_numbered => Vertex(number.into()),
            _ => reader.vertex_if_any(&names[0])?,
        };
        let other = match names.get(1) {
            Some(name) if kind != Kind::Probe => Some(reader.vertex(name)?),
            _ => None,
        };
        let mut charge = |probes: u64, budget: u64| {
            (outcome.probes, outcome.radius) =
                (probes.min(budget), u32::from(probes.min(budget) > 0));
            if probes > budget { Err(Stop::OverBudget) } else { Ok(()) }
        };
        let answer = match (kind, other) {
            (Kind::Problem(problem), None) => {
                oracle.answer(reader, problem, vertex).map(Value::from)
            }
            (Kind::Problem(problem), Some(other)) => {
                oracle.contains_edge(reader, problem, vertex, other).map(Value::Bool)
            }
            (Kind::Orient, Some(other)) => oracle.orient(reader, vertex, other).map(Value::Vertex),
            (Kind::Edge, Some(other)) => {
                // The shorter list is searched.
                let ends = [reader.as_neighbor(vertex)?, reader.as_neighbor(other)?];
                charge(1, budget)?;
                let port = reader.port_to(ends[0].min(ends[1]).vertex, ends[0].max(ends[1]))?;
                return Ok(Value::Bool(port.is_some()));
            }
            (Kind::Probe, _) => {
                let own = reader.as_neighbor(vertex)?;
                charge(1, budget)?;
                let port = Port(query.port().unwrap_or(u32::MAX));
                let Some(Neighbor { vertex: there, .. }) = reader.probe(vertex, port)? else {
                    return Ok(Value::Empty);
                };
                let back =
                    reader.port_to(there, own)?.ok_or_else(|| reader.failure(Stop::NotAnEdge))?;
                return Ok(Value::Port(there, back));
            }
            (Kind::Neighbors, _) => {
                charge(
                    reader.degree(vertex)?.into(),
                    if settings.budget_is_set { budget } else { u64::MAX },
                )?;
                return Ok(Value::Neighbors(vertex));
            }
            _ => return Ok(Value::Number(reader.degree(vertex)?.into())),
        };
        let cost = oracle.cost();
        (outcome.probes, outcome.radius) = (cost.probes, cost.radius);
        if matches!(answer, Err(Stop::OverBudget)) {
            // A budget may run out before the first probe would have found the vertex missing.
            reader.degree(vertex)?;
        }
        answer
    }

    /// Calls `write` on the name of each neighbour of `vertex`, and sees that what it appends to
    /// `out` fits the query's memory.
    pub fn for_each_neighbor(
        &mut self,
        vertex: Vertex,
        out: &mut Vec<u8>,
        mut write: impl FnMut(&mut Vec<u8>, &[u8]),
    ) -> Result<(), Stop> {
        let (start, mut name, mut port) = (out.len(), Vec::new(), 0);
        while let Some(neighbor) = self.reader.probe(vertex, Port(port))? {
            name.clear();
            self.reader.write_name(neighbor.vertex, &mut name)?;
            write(out, &name);
            port += 1;
            let held = (out.len() - start) as u64;
            if held > self.row_limit {
                let needed = (3 * held / u64::from(port) + 4)
                    .saturating_mul(self.reader.degree(vertex)?.into());
                return Err(Stop::OutOfMemory { needed });
            }
        }
        Ok(())
    }
}

/// The most that counting one query's distinct pages or keys can take.
fn counting_bound(job: &Job) -> u64 {
    match job.store.info().backend() {
        "mmap" => job.store.info().bytes() / 64,
        _ => u64::MAX,
    }
}
