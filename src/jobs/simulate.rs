//! The distributed model on a store: from its graph to rows and a summary.

use std::fmt;
use std::time::Instant;

use serde_json::{Map, Value};

use super::solve::Namer;
use super::{Engine, Solved, circumstances};
use graphq_base::backlog::Backlog;
use graphq_base::graph::Stop;
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::output::Output;
use graphq_base::size::MIB;
use graphq_base::{Error, Result};
use graphq_solve::engine::Job;
use graphq_solve::oracle::Options;
use graphq_solve::problems::solution::Solution;
use graphq_solve::problems::{Answer, Problem, RestsOn};
use graphq_solve::rounds::algorithms::Method;
use graphq_solve::rounds::native::{ColeVishkin, DeltaPlusOne};
use graphq_solve::rounds::network::{Network, NetworkSize, Wiring};
use graphq_solve::rounds::simulator::{Game, Run, Simulator};
use graphq_solve::rounds::{OrientBy, Orientation, orientation};
use graphq_store::{Info, Reader, THREAD_MEMORY};
use graphq_tables::rows::{Format, Table, Writer};

/// The rows on their way out, and the reader that names their vertices.
const WRITING_BYTES: u64 = 2 * MIB + THREAD_MEMORY;
const ROWS_AT_ONCE: usize = 256 << 10;

/// What to simulate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// What `solve` takes too.
    Solve(Problem),
    /// Three colours for paths and rings.
    ColeVishkin,
    /// Δ+1 colours.
    DeltaPlusOne,
    /// An acyclic orientation.
    Orient(OrientBy),
}

impl Algorithm {
    /// Every algorithm, once for each name.
    pub fn all() -> impl Iterator<Item = Self> {
        let own = [Self::ColeVishkin, Self::DeltaPlusOne, Self::Orient(OrientBy::default())];
        Problem::ALL.iter().copied().map(Self::Solve).chain(own)
    }

    /// Its spelling on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Solve(problem) => problem.name(),
            Self::ColeVishkin => "cole-vishkin",
            Self::DeltaPlusOne => "delta-plus-one",
            Self::Orient(_) => "orient",
        }
    }

    /// A problem with the same kind of answers.
    fn problem(self) -> Problem {
        if let Self::Solve(problem) = self { problem } else { Problem::Color }
    }

    /// The options as they hold for it on a store, unless a network cannot honour them.
    fn admit(self, info: &Info, options: &Options) -> Result<Options> {
        let features = info.features();
        if features.groups {
            let problem =
                "a network is made of edges, and this store of groups; use `graphq solve`";
            return Err(Error::Usage(problem.into()));
        }
        if features.fixed && self.problem().keeps_fixed() {
            let problem = "a network has no fixed vertices, and this store has; use `graphq solve`";
            return Err(Error::Usage(problem.into()));
        }
        let has_order = matches!(self, Self::Solve(problem) if problem.definition().words.rests_on != RestsOn::Ids);
        let options = if has_order { options.order(options.order_on(features)) } else { *options };
        graphq_solve::rounds::algorithms::admit(self.problem(), &options).map(|()| options)
    }

    fn needs_weights(self, info: &Info) -> bool {
        self == Self::Solve(Problem::Mwm) && info.is_weighted()
    }

    /// What is held beside the simulator's own memory.
    fn bytes_beside(self, info: &Info) -> u64 {
        Network::bytes(size_of_network(info), self.needs_weights(info)).saturating_add(
            Solution::memory(self.problem().definition().shape, info.id_limit()) + WRITING_BYTES,
        )
    }

    /// The bytes that the job needs of its own.
    fn bytes(self, info: &Info, options: &Options) -> u64 {
        let shape = size_of_network(info);
        self.bytes_beside(info).saturating_add(match self {
            Self::Solve(problem) => Method::of(problem, options).bytes(shape),
            Self::ColeVishkin => Game::<ColeVishkin>::bytes(shape),
            Self::DeltaPlusOne => Game::<DeltaPlusOne>::bytes(shape),
            Self::Orient(by) => orientation::bytes(shape, by),
        })
    }
}

fn size_of_network(info: &Info) -> NetworkSize {
    NetworkSize { nodes: info.vertices(), ports: 2 * info.edges() }
}

impl Engine {
    /// Plays the distributed algorithm on the whole graph, which it holds in memory. It writes the
    /// rows that [`Solved::write`] does, and for an orientation `source` and `target`.
    pub fn simulate(
        &self,
        algorithm: Algorithm,
        options: &Options,
        (output, format): (Output, Option<Format>),
        monitor: &Monitor,
    ) -> Result<Simulated> {
        let (start, degree) = (Instant::now(), self.info()?.max_degree());
        let options = &algorithm.admit(&self.info()?, options)?;
        if algorithm == Algorithm::ColeVishkin && degree > 2 {
            let problem = format!(
                "cole-vishkin colours paths and rings only, and a vertex here has {degree} neighbours"
            );
            let advice = "use delta-plus-one, linial or linial-cv";
            return Err(Error::refused(&self.path, problem, advice));
        }
        let job = self.whole_job(&format!("rounds {}", algorithm.name()), |info| {
            algorithm.bytes(info, options)
        })?;
        let format = Format::noted(Some(output.name()), format, monitor);
        Simulation { engine: self, algorithm, options: *options, job, start }
            .run(format, output, monitor)
    }
}

/// One simulation on one store, which fits its memory.
struct Simulation<'a> {
    engine: &'a Engine,
    algorithm: Algorithm,
    options: Options,
    job: Job,
    start: Instant,
}

impl Simulation<'_> {
    /// Plays the rounds, and writes the rows.
    fn run(&self, format: Format, output: Output, monitor: &Monitor) -> Result<Simulated> {
        let (info, mut reader) = (self.job.store.info(), self.job.reader());
        monitor.begin("reading", None, Unit::Items("lists"));
        let network = self.read_network(&mut reader).map_err(|stop| reader.failure(stop))?;
        self.job.store.check_unchanged()?;
        let simulator = Simulator {
            memory: self.job.budget.bytes() - self.algorithm.bytes_beside(info),
            threads: self.job.threads,
            monitor: monitor.clone(),
            ..Simulator::default()
        };
        let explain = |stop| self.explain(stop, &reader);
        let run = match self.algorithm {
            Algorithm::Solve(problem) => simulator.solve(&network, problem, self.options),
            Algorithm::ColeVishkin => simulator.cole_vishkin(&network),
            Algorithm::DeltaPlusOne => simulator.delta_plus_one(&network),
            Algorithm::Orient(by) => {
                let orientation = simulator.orient(&network, by).map_err(explain)?;
                self.write_arcs(&network, &orientation, format, output, monitor)?;
                return Ok(self.summarize_orientation(&orientation, by));
            }
        };
        let Run::<Answer> { outputs, rounds, messages, .. } = run.map_err(explain)?;
        let is_mwm = self.algorithm == Algorithm::Solve(Problem::Mwm);
        let weight = is_mwm.then(|| weight_of(&network, &outputs));
        let problem = self.algorithm.problem();
        let mut solution = Solution::empty(problem, problem.definition().shape, info.id_limit());
        for (vertex, answer) in network.vertices().iter().zip(outputs) {
            solution.set(*vertex, answer);
        }
        drop((network, reader));
        let totals = solution.totals(self.job.threads)?;
        let solved =
            Solved::new(self.engine, self.job.clone(), solution, self.options, self.start)?;
        solved.write(output, Some(format), monitor)?;
        let (mut fields, mut phrase) = (totals.to_json(), totals.to_string());
        if let Some(weight) = weight {
            fields.insert("weight".into(), weight.into());
            phrase += &format!(", weight {weight}");
        }
        Ok(self.summarize(rounds, messages, fields, phrase))
    }

    /// A row for each edge, from its source to its target.
    fn write_arcs(
        &self,
        network: &Network,
        orientation: &Orientation,
        format: Format,
        output: Output,
        monitor: &Monitor,
    ) -> Result<()> {
        let pattern = self.engine.pattern_of(&self.job, format, |names| {
            Ok(Table::new([("source", names.clone()), ("target", names)]))
        })?;
        let mut writer = Writer::start(output, &pattern, (&Backlog::default(), WRITING_BYTES))?;
        let (mut namer, mut part) = (Namer::new(self.job.reader()), pattern.clone());
        for &source in network.vertices() {
            for target in orientation.successors(source) {
                namer.put(source, &mut part)?;
                namer.put(target, &mut part)?;
                part.end_row();
                if part.bytes() >= ROWS_AT_ONCE {
                    writer.write(std::mem::replace(&mut part, pattern.clone()))?;
                }
            }
        }
        writer.write(part)?;
        self.job.store.check_unchanged()?;
        writer.finish(monitor)
    }

    fn read_network(&self, reader: &mut Reader) -> Result<Network, Stop> {
        let info = self.job.store.info();
        self.job.store.expect_queries(info.vertices());
        let mut vertices = Vec::with_capacity(info.vertices() as usize);
        reader.for_each_vertex(.., |_, vertex| {
            if vertices.len() as u64 == info.vertices() {
                return Err(Stop::inconsistent(vertex));
            }
            vertices.push(vertex);
            Ok(())
        })?;
        let (weights, max_ports) =
            (self.algorithm.needs_weights(info), size_of_network(info).ports);
        Network::wire(reader, vertices, Wiring { weights, partial: false, max_ports })
    }

    fn explain(&self, stop: Stop, reader: &Reader) -> Error {
        let name = self.algorithm.name();
        match stop {
            Stop::OutOfMemory { needed } => self.job.budget.refuse(
                format!("rounds {name}, with the search that one vertex has grown,"),
                needed.saturating_add(self.algorithm.bytes_beside(self.job.store.info())),
            ),
            Stop::OverBudget => Error::refused(
                self.job.store.path(),
                format!("a vertex needs more than {} steps for {name}", self.options.max_probes),
                format!("raise ‹max_probes›, or use `graphq solve {name}`"),
            ),
            other => reader.failure(other),
        }
    }

    fn summarize_orientation(&self, orientation: &Orientation, by: OrientBy) -> Simulated {
        let &Orientation { rounds, messages, radius, reach, reach_is_exact, .. } = orientation;
        let by = by.name();
        let mut fields = Map::new();
        fields.insert("by".into(), by.into());
        fields.insert("radius".into(), radius.into());
        fields.insert("reach".into(), reach_is_exact.then_some(reach).into());
        fields.insert("reach_at_least".into(), reach.into());
        let bound = if reach_is_exact { "" } else { "at least " };
        self.summarize(rounds, messages, fields, format!("radius {radius}, reach {bound}{reach}"))
    }

    fn summarize(
        &self,
        rounds: u32,
        messages: u64,
        result: Map<String, Value>,
        phrase: String,
    ) -> Simulated {
        let (store, name) = (&self.job.store, self.algorithm.name());
        let seconds = self.start.elapsed().as_secs_f64();
        let mut fields = circumstances(store, self.algorithm.problem(), &self.options, seconds);
        fields.extend(result);
        let counts: [(_, Value); _] = [
            ("problem", name.into()),
            ("rounds", rounds.into()),
            ("messages", messages.into()),
            ("vertices", store.info().vertices().into()),
            ("edges", store.info().edges().into()),
            ("max_degree", store.info().max_degree().into()),
        ];
        for (place, (key, value)) in counts.into_iter().enumerate() {
            fields.shift_insert(place, key.into(), value);
        }
        let line =
            format!("{name}: rounds {rounds}, messages {messages}, {phrase}, in {seconds:.2} s");
        Simulated { json: fields.into(), line }
    }
}

fn weight_of(network: &Network, matching: &[Answer]) -> f64 {
    let from_lesser_end = |(node, answer): (u32, &Answer)| {
        let mut edges = network.links(node).iter();
        let is_taken = |far| far > node && *answer == Answer::Partner(Some(network.vertex(far)));
        let port = edges.position(|link| is_taken(link.node))?;
        Some(network.weights(node).map_or(1.0, |weights| weights[port]))
    };
    network.nodes().zip(matching).filter_map(from_lesser_end).fold(0.0, |sum, weight| sum + weight)
}

/// What a simulation took and found. It displays as one line.
#[derive(Clone, Debug)]
pub struct Simulated {
    json: Value,
    line: String,
}

impl Simulated {
    /// All its figures.
    pub fn to_json(&self) -> Value {
        self.json.clone()
    }
}

impl fmt::Display for Simulated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.line)
    }
}
