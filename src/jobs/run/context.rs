//! One thread's reader and oracle, and what they make of a query.

use std::sync::Arc;

use super::kind::no_rule;
use super::plan::{Planner, Way};
use super::query::Argument;
use super::rule::Decide;
use super::{Kind, Query, Settings};
use graphq_base::graph::{Features, Graph, Neighbor, Port, Stop, Vertex};
use graphq_base::monitor::Monitor;
use graphq_base::size::MIB;
use graphq_base::{Error, Result};
use graphq_solve::engine::Job;
use graphq_solve::engine::waves::Worker;
use graphq_solve::oracle::{Cost, Options};
use graphq_solve::problems::AnswerCell;
use graphq_solve::problems::solution::{Answers, Solution};
use graphq_solve::problems::{Answer, Oracle, Problem};
use graphq_store::Reader;
use graphq_tables::rows::{List, Name, Status, Value};

/// A list is held as names, as a cell, and while that is quoted; each may have room to spare.
const COPIES_OF_A_ROW: u64 = 4;

/// An answer, before its vertices are given their names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unnamed {
    /// No partner, no such port, or no answer.
    Empty,
    /// Membership.
    Bool(bool),
    /// A degree or a colour.
    Number(u64),
    /// An edge's weight.
    Weight(f64),
    /// A partner, an edge's head, or the vertex that stands for another.
    Vertex(Vertex),
    /// A neighbour, and its port that leads back.
    Port(Vertex, Port),
    /// The list of this vertex.
    Neighbors(Vertex),
    /// The vertices in [`Context::list`].
    List,
}

impl From<Answer> for Unnamed {
    #[inline]
    fn from(answer: Answer) -> Self {
        match answer.cell() {
            AnswerCell::Bool(member) => Self::Bool(member),
            AnswerCell::Vertex(vertex) => vertex.map_or(Self::Empty, Self::Vertex),
            AnswerCell::Number(color) => Self::Number(color),
        }
    }
}

/// A row, but for its disk probes: those are known only once its names are read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    /// How the query ended.
    pub status: Status,
    /// Its answer.
    pub value: Unnamed,
    /// The ports that it looked at.
    pub probes: u64,
    /// How far from its vertex it looked.
    pub radius: u32,
    /// Whether it comes from a whole solution, and so has no costs.
    pub is_looked_up: bool,
}

impl Outcome {
    #[inline(always)]
    pub fn unanswered(status: Status) -> Self {
        Self { status, value: Unnamed::Empty, probes: 0, radius: 0, is_looked_up: false }
    }
}

/// A row that is complete: nothing more need be read to write it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reply {
    pub status: Status,
    answer: Named,
    pub probes: u64,
    pub disk_probes: u64,
    pub radius: u32,
    pub is_looked_up: bool,
}

/// An answer whose names lie in a buffer, each by its start and its length.
#[derive(Clone, Copy, Debug)]
enum Named {
    Null,
    Bool(bool),
    Count(u64),
    Weight(f64),
    /// A name that is its vertex's id.
    Id(u64),
    Name(u32, u32),
    Port(u32, u32, Port),
    List(u32, usize),
}

impl Reply {
    /// In the order of their columns.
    #[inline(always)]
    pub fn costs(&self) -> [u64; 3] {
        [self.probes, self.disk_probes, self.radius.into()]
    }

    /// The same with a name that the store need not have as its answer.
    pub fn naming(self, name: &[u8], names: &mut Vec<u8>) -> Self {
        let answer = Named::Name(names.len() as u32, name.len() as u32);
        names.extend_from_slice(name);
        Self { answer, ..self }
    }

    pub fn name_bytes(&self) -> usize {
        match self.answer {
            Named::Name(_, len) | Named::Port(_, len, _) => len as usize,
            Named::List(_, len) => len,
            _ => 0,
        }
    }

    /// Its answer, given the buffer that [`Context::reply`] filled.
    #[inline(always)]
    pub fn answer<'a>(&self, names: &'a [u8]) -> Value<'a> {
        let name = |start: u32, len: u32| Name::Text(&names[start as usize..][..len as usize]);
        match self.answer {
            Named::Null => Value::Null,
            Named::Bool(truth) => Value::Bool(truth),
            Named::Count(count) => Value::Count(count),
            Named::Weight(weight) => Value::Weight(weight),
            Named::Id(id) => Value::Name(Name::Unsigned(id)),
            Named::Name(start, len) => Value::Name(name(start, len)),
            Named::Port(start, len, back) => Value::Port(name(start, len), u64::from(back.0) + 1),
            Named::List(start, len) => Value::List(List(&names[start as usize..][..len])),
        }
    }
}

/// What one thread answers queries with.
pub(crate) struct Context {
    /// Its view of the store.
    pub reader: Reader,
    /// Its oracle.
    pub oracle: Oracle,
    /// The last answer, if that is a list that an oracle made, until it has been named.
    pub list: Vec<Vertex>,
    /// Whether the edges are those of the store's ports: no threshold, and no groups.
    has_all_ports: bool,
    id_limit: u64,
    /// Unless every query asks the oracle.
    pub(super) planner: Option<Arc<Planner>>,
    /// If the batch has a rule of its own.
    pub(super) rule: Option<Decide>,
    memory: u64,
    /// The most bytes of names in one row.
    row_limit: u64,
    /// Whether each name is its own id.
    pub(super) is_numbered: bool,
}

impl Context {
    /// For queries that may each hold `memory` bytes.
    pub fn new(job: &Job, options: Options, memory: u64, monitor: &Monitor) -> Self {
        let (mut reader, mut oracle) = (job.reader(), Oracle::new(options));
        oracle.set_stop_flag(monitor.stop_flag());
        let for_counting = (memory / 4).min(counting_bound(job));
        reader.ledger.set_memory_limit(for_counting);
        oracle.set_memory_limit(memory - for_counting);
        let row_limit = (memory - for_counting) / COPIES_OF_A_ROW;
        let has_all_ports = options.min_weight.is_none() && !reader.has_groups();
        Self {
            reader,
            oracle,
            list: Vec::new(),
            has_all_ports,
            id_limit: job.store.info().id_limit(),
            planner: None,
            rule: None,
            memory,
            row_limit,
            is_numbered: !job.store.info().has_dictionary(),
        }
    }

    /// Lowers the limit on a row, for rows that must wait their turn.
    pub fn with_row_limit(self, bytes: u64) -> Self {
        Self { row_limit: self.row_limit.min(bytes), ..self }
    }

    /// Runs a task that did not fit a thread's share with all the memory that queries have. If
    /// that is still too little, the error names about twice what has proved so: a search shows its
    /// need only as it runs, and the most that its budget allows can be hundreds of times that.
    pub fn alone<T>(
        mut self,
        job: &Job,
        what: impl FnOnce() -> String,
        task: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<T> {
        task(&mut self).map_err(|stop| match stop {
            Stop::OutOfMemory { needed } => {
                let lack = needed.saturating_mul(self.growth_ahead()).saturating_sub(self.memory);
                // About half of what is added goes to caches and waves, or to mapping the store.
                let more = lack.saturating_mul(2).saturating_add(6 * MIB);
                let needed = job.budget.limit().saturating_add(more.max(job.budget.limit()));
                Error::memory(what(), needed, job.budget.limit())
            }
            other => self.reader.failure(other),
        })
    }

    /// How much larger than now the buffers of a search that ran out of memory are likely to get.
    /// One that has read a good share of the graph mostly goes on to read the rest.
    fn growth_ahead(&self) -> u64 {
        let most = (2 * self.reader.info().edges()).min(self.oracle.options().max_probes);
        let times = most.checked_div(self.oracle.cost().probes).filter(|&times| times < 32);
        // They double, and were about to.
        times.map_or(1, |times| 1 << times.max(1).ilog2())
    }

    /// Answers a query, and appends the names in its answer to `names`. A stop leaves those as
    /// they were.
    #[inline]
    pub fn reply(
        &mut self,
        query: &Query,
        settings: &Settings,
        names: &mut Vec<u8>,
    ) -> Result<Reply, Stop> {
        let outcome = self.evaluate(query, settings)?;
        self.complete(outcome, names)
    }

    /// What the oracle has just answered, with its costs.
    pub(super) fn outcome(&self, answer: Result<Unnamed, Stop>) -> Result<Outcome, Stop> {
        let (status, value) = match answer {
            Ok(value) => (Status::Ok, value),
            Err(Stop::OverBudget) => (Status::OverBudget, Unnamed::Empty),
            Err(other) => return Err(other),
        };
        let Cost { probes, radius, .. } = self.oracle.cost();
        Ok(Outcome { status, value, probes, radius, is_looked_up: false })
    }

    /// Reads the names that `outcome` needs, which count among its disk probes.
    #[inline(always)]
    pub fn complete(&mut self, outcome: Outcome, names: &mut Vec<u8>) -> Result<Reply, Stop> {
        let Outcome { status, value, probes, radius, is_looked_up } = outcome;
        let start = names.len();
        let answer = match value {
            Unnamed::Empty => Named::Null,
            Unnamed::Bool(truth) => Named::Bool(truth),
            Unnamed::Number(count) => Named::Count(count),
            Unnamed::Weight(weight) => Named::Weight(weight),
            Unnamed::Vertex(vertex) if self.is_numbered => Named::Id(vertex.0),
            value => self.name(value, names).inspect_err(|_| names.truncate(start))?,
        };
        Ok(Reply {
            status,
            answer,
            probes,
            disk_probes: self.reader.disk_probes(),
            radius,
            is_looked_up,
        })
    }

    fn name(&mut self, value: Unnamed, names: &mut Vec<u8>) -> Result<Named, Stop> {
        let start = names.len();
        match value {
            Unnamed::Vertex(vertex) | Unnamed::Port(vertex, _) => {
                self.reader.write_name(vertex, names)?
            }
            Unnamed::Neighbors(vertex) => {
                let degree = self.reader.degree(vertex)?;
                self.append_list(degree, names, |reader, port| {
                    let found = reader.probe(vertex, Port(port))?;
                    Ok(found.ok_or_else(|| Stop::inconsistent(vertex))?.vertex)
                })?;
            }
            Unnamed::List => {
                let list = std::mem::take(&mut self.list);
                self.append_list(list.len() as u32, names, |_, index| Ok(list[index as usize]))?;
            }
            _ => {}
        }
        let (start, len) = (start as u32, names.len() - start);
        Ok(match value {
            Unnamed::Vertex(_) => Named::Name(start, len as u32),
            Unnamed::Port(_, back) => Named::Port(start, len as u32, back),
            _ => Named::List(start, len),
        })
    }

    /// The vertex of a name, if it has one. That may be left to the first probe to find out.
    #[inline]
    fn find(&mut self, argument: &Argument) -> Result<Vertex, Stop> {
        match argument.as_id() {
            Some(id) if self.is_numbered => Ok(Vertex(id.into())),
            _ => self.reader.vertex_if_any(argument.name().spell(&mut itoa::Buffer::new())),
        }
    }

    /// The vertex of a name, which is sure to be one.
    pub fn vertex(&mut self, argument: &Argument) -> Result<Vertex, Stop> {
        self.reader.vertex(argument.name().spell(&mut itoa::Buffer::new()))
    }

    /// Answers a query, or says by its status why not. Stops only for what a retry may mend, or
    /// for a failure.
    #[inline]
    pub fn evaluate(&mut self, query: &Query, settings: &Settings) -> Result<Outcome, Stop> {
        self.reader.start_query();
        self.evaluate_as_spelt(query, settings)
    }

    #[inline(always)]
    fn evaluate_as_spelt(&mut self, query: &Query, settings: &Settings) -> Result<Outcome, Stop> {
        let mut outcome = Outcome::unanswered(Status::BadQuery);
        let Ok(kind) = query.kind else { return Ok(outcome) };
        let answer = match (kind, &self.planner) {
            (Kind::Problem(problem), Some(_)) => {
                self.follow_plan(problem, query, settings, &mut outcome)
            }
            _ => self.answer(kind, query, settings, &mut outcome),
        };
        outcome.status = match answer {
            Ok(value) => return Ok(Outcome { status: Status::Ok, value, ..outcome }),
            Err(Stop::OverBudget) => Status::OverBudget,
            Err(Stop::NotAnEdge) => Status::NotAnEdge,
            Err(Stop::UnknownVertex) => match self.evaluate_respelled(query, settings)? {
                Some(outcome) => return Ok(outcome),
                None => self.confirm_unknown(kind, query)?,
            },
            Err(other) => return Err(other),
        };
        Ok(outcome)
    }

    /// See [`Query::respelled`].
    pub fn respelled<'a>(&mut self, query: &Query<'a>) -> Result<Option<Query<'a>>, Stop> {
        query.respelled(|name| match self.vertex(name) {
            Err(Stop::UnknownVertex) => Ok(false),
            found => found.map(|_| true),
        })
    }

    #[cold]
    #[inline(never)]
    fn evaluate_respelled(
        &mut self,
        query: &Query,
        settings: &Settings,
    ) -> Result<Option<Outcome>, Stop> {
        self.respelled(query)?.map(|query| self.evaluate_as_spelt(&query, settings)).transpose()
    }

    /// Stops as out of memory if a solver must run first, since that too needs all of it.
    fn follow_plan(
        &mut self,
        problem: Problem,
        query: &Query,
        settings: &Settings,
        outcome: &mut Outcome,
    ) -> Result<Unnamed, Stop> {
        // Taken, not cloned: threads would contend for its count.
        let planner = self.planner.take().expect("the caller has looked");
        let give_way = Err(Stop::OutOfMemory { needed: 0 });
        let answer = match planner.way(problem) {
            Way::Wait => give_way,
            Way::LookUp(solution) => {
                outcome.is_looked_up = true;
                self.look_up(solution, query)
            }
            Way::Ask => match self.answer(Kind::Problem(problem), query, settings, outcome) {
                Err(Stop::OverBudget)
                    if planner.over_budget(problem, settings.options.max_probes) =>
                {
                    give_way
                }
                answer => answer,
            },
        };
        self.planner = Some(planner);
        answer
    }

    fn look_up(&mut self, solution: &Solution, query: &Query) -> Result<Unnamed, Stop> {
        let mut ends = [0; 2];
        for (end, name) in ends.iter_mut().zip(query.arguments()) {
            let Vertex(id) = self.find(name)?;
            let is_vertex = id < self.id_limit && solution.vertices.contains(id as u32);
            *end = is_vertex.then_some(id as u32).ok_or(Stop::UnknownVertex)?;
        }
        if query.arguments().len() == 2 {
            let ([u, v], reader) = (ends.map(|id| Vertex(id.into())), &mut self.reader);
            let is_taken = solution.partners(ends[0]).contains(&ends[1]);
            let is_edge =
                is_taken || self.oracle.without_budget(|oracle| oracle.has_edge(reader, u, v))?;
            return is_edge.then_some(Unnamed::Bool(is_taken)).ok_or(Stop::NotAnEdge);
        } else if let Answers::Lists(_) = solution.answers {
            self.list = solution.partners(ends[0]).iter().map(|&id| Vertex(id.into())).collect();
            return Ok(Unnamed::List);
        }
        Ok(solution.answers.get(ends[0]).into())
    }

    /// If the query's own vertices exist, then a list has led to one that does not: that is damage.
    #[cold]
    fn confirm_unknown(&mut self, kind: Kind, query: &Query) -> Result<Status, Stop> {
        let names = query.arguments().iter().take(if kind == Kind::Probe { 1 } else { 2 });
        match names.map(|name| self.vertex(name)).find_map(Result::err) {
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
    ) -> Result<Unnamed, Stop> {
        let (names, budget) = (query.arguments(), settings.options.max_probes);
        if !self.has_all_ports {
            kind.allow(Features::of(&self.reader), &settings.options)?;
        }
        let vertex = self.find(&names[0])?;
        let other = match names.get(1) {
            Some(name) if kind != Kind::Probe => Some(self.vertex(name)?),
            _ => None,
        };
        let Self { reader, oracle, list, has_all_ports, rule, .. } = self;
        let mut keep = |vertices| {
            *list = vertices;
            Unnamed::List
        };
        let mut charge = |probes: u64, budget: u64| {
            (outcome.probes, outcome.radius) =
                (probes.min(budget), u32::from(probes.min(budget) > 0));
            if probes > budget { Err(Stop::OverBudget) } else { Ok(()) }
        };
        let answer = match (kind, other) {
            (Kind::Problem(problem), None)
                if settings.options.capacity.is_some() && problem.is_matching() =>
            {
                oracle.partners(reader, problem, vertex).map(|all| keep(all.into_iter().collect()))
            }
            (Kind::Problem(problem), None) => {
                oracle.answer(reader, problem, vertex).map(Unnamed::from)
            }
            (Kind::Problem(problem), Some(other)) => {
                oracle.contains_edge(reader, problem, vertex, other).map(Unnamed::Bool)
            }
            (Kind::Rule, _) => {
                let decide = rule.as_ref().ok_or_else(no_rule)?;
                decide(oracle, reader, [vertex, other.unwrap_or(vertex)])
            }
            (Kind::Orient, Some(other)) => {
                oracle.orient(reader, vertex, other).map(Unnamed::Vertex)
            }
            (Kind::Weight, Some(other)) => {
                oracle.weight(reader, vertex, other).map(Unnamed::Weight)
            }
            (Kind::Edge, Some(other)) if !*has_all_ports => {
                oracle.has_edge(reader, vertex, other).map(Unnamed::Bool)
            }
            (Kind::Degree, _) if !*has_all_ports => {
                oracle.degree(reader, vertex).map(|degree| Unnamed::Number(degree.into()))
            }
            (Kind::Neighbors, _) if !*has_all_ports => match settings.budget_is_set {
                true => oracle.neighbors(reader, vertex).map(keep),
                false => oracle.without_budget(|oracle| oracle.neighbors(reader, vertex)).map(keep),
            },
            (Kind::Edge, Some(other)) => {
                // The shorter list is searched.
                let ends = [reader.as_neighbor(vertex)?, reader.as_neighbor(other)?];
                charge(1, budget)?;
                let port = reader.port_to(ends[0].min(ends[1]).vertex, ends[0].max(ends[1]))?;
                return Ok(Unnamed::Bool(port.is_some()));
            }
            (Kind::Probe, _) => {
                let own = reader.as_neighbor(vertex)?;
                charge(1, budget)?;
                let port = Port(query.port().unwrap_or(u32::MAX));
                let Some(Neighbor { vertex: there, .. }) = reader.probe(vertex, port)? else {
                    return Ok(Unnamed::Empty);
                };
                let back =
                    reader.port_to(there, own)?.ok_or_else(|| reader.failure(Stop::NotAnEdge))?;
                return Ok(Unnamed::Port(there, back));
            }
            (Kind::Neighbors, _) => {
                charge(
                    reader.degree(vertex)?.into(),
                    if settings.budget_is_set { budget } else { u64::MAX },
                )?;
                return Ok(Unnamed::Neighbors(vertex));
            }
            _ => return Ok(Unnamed::Number(reader.degree(vertex)?.into())),
        };
        let cost = oracle.cost();
        (outcome.probes, outcome.radius) = (cost.probes, cost.radius);
        if matches!(answer, Err(Stop::OverBudget)) {
            // A budget may run out before the first probe would have found the vertex missing.
            if reader.has_priorities() {
                reader.priority_unless_isolated(vertex).map(drop)
            } else {
                reader.degree(vertex).map(drop)
            }?;
        }
        answer
    }

    /// Appends so many vertices as a [`List`], and sees that it fits the query's memory.
    fn append_list(
        &mut self,
        count: u32,
        out: &mut Vec<u8>,
        vertex_at: impl Fn(&mut Reader, u32) -> Result<Vertex, Stop>,
    ) -> Result<(), Stop> {
        let (start, mut name) = (out.len(), Vec::new());
        for index in 0..count {
            name.clear();
            let vertex = vertex_at(&mut self.reader, index)?;
            self.reader.write_name(vertex, &mut name)?;
            List::append(out, &name);
            let held = (out.len() - start) as u64;
            if held > self.row_limit {
                let row = held.div_ceil((index + 1).into()).saturating_mul(count.into());
                let needed = row.saturating_mul(COPIES_OF_A_ROW);
                return Err(Stop::OutOfMemory { needed });
            }
        }
        Ok(())
    }
}

impl Worker for Context {
    fn reader(&mut self) -> &mut Reader {
        &mut self.reader
    }

    fn probes(&self) -> u64 {
        self.oracle.cost().probes
    }
}

/// The most that counting one query's distinct pages or keys can take.
fn counting_bound(job: &Job) -> u64 {
    match job.store.info().backend() {
        "mmap" => job.store.info().bytes() / 64,
        _ => u64::MAX,
    }
}
