//! What a problem's solver works with, and how much memory that takes.

use super::matching::capacity::Lists;
use super::optimum::Optimum;
use super::solution::Solution;
use super::{Problem, Shape, adaptive};
use crate::engine::Job;
use crate::engine::minima::Minima;
use crate::engine::order::VertexOrder;
use crate::engine::sweep::Sweeper;
use crate::oracle::{Options, Order};
use graphq_base::monitor::Monitor;
use graphq_base::size::MIB;
use graphq_base::{Error, Result};
use graphq_store::Info;

/// One problem on one store.
pub struct Solver<'a> {
    pub job: &'a Job,
    pub sweeper: &'a Sweeper<'a>,
    pub options: Options,
    problem: Problem,
}

impl Solver<'_> {
    pub fn order(&self) -> Result<VertexOrder> {
        VertexOrder::new(
            self.sweeper,
            &self.options,
            self.window(self.problem.shape(&self.options)),
        )
    }

    /// The bytes for the lists or edges that are held at once, beside answers of this shape.
    pub fn window(&self, shape: Shape) -> u64 {
        self.job
            .budget
            .bytes()
            .saturating_sub(arrays(self.job.store.info(), &self.options, shape))
            .max(MIB)
    }

    /// The error for a solver that finds that it needs `bytes` in all.
    pub fn short_of_memory(&self, bytes: u64) -> Error {
        self.job.budget.refuse(format!("solve {}", self.problem), bytes)
    }
}

/// The bytes of the arrays by id.
fn arrays(info: &Info, options: &Options, shape: Shape) -> u64 {
    Sweeper::memory(info)
        + Solution::memory(shape, info.id_limit())
        + match options.order {
            Order::Adaptive => adaptive::whole::BYTES_AN_ID * info.id_limit(),
            _ => VertexOrder::memory(info, options),
        }
}

/// The least bytes of a solver that goes in order. Its window grows with the vertices, so that the
/// number of sweeps depends on the mean degree alone.
pub(super) fn greedy_memory(
    info: &Info,
    options: &Options,
    shape: Shape,
    bytes_a_vertex: u64,
) -> u64 {
    let window = 2 * MIB + bytes_a_vertex * info.vertices() + 8 * u64::from(info.max_degree());
    arrays(info, options, shape) + window
}

/// The bytes of a solution, and of working out its totals.
pub fn summary_memory(info: &Info, problem: Problem, options: &Options) -> u64 {
    let shape = problem.shape(options);
    let lists = options.capacity.map_or(0, |capacity| Lists::most_edges(info, capacity));
    let working = match problem.definition().size.and_then(|size| size.optimum) {
        Some(_) => Optimum::memory(info),
        None if shape == Shape::Representative => 4 * info.id_limit(),
        None => 0,
    };
    Sweeper::memory(info)
        + Solution::memory(shape, info.id_limit())
        + Lists::BYTES_AN_EDGE * lists
        + working
}

/// The least bytes with which [`solve`] works.
pub fn memory(info: &Info, problem: Problem, options: &Options) -> u64 {
    (problem.definition().memory)(info, options).max(summary_memory(info, problem, options))
}

/// The whole solution, from which an oracle with the same options answers. No budget applies.
/// The options are [settled](Options::on), and [admit](Options::admit) the problem.
pub fn solve(
    job: &Job,
    problem: Problem,
    options: &Options,
    monitor: &Monitor,
) -> Result<Solution> {
    run(job, problem, options, monitor, false)
}

/// As [`solve`], with what a summary needs: a matching's weight, and the share of the optimum.
pub fn solve_and_measure(
    job: &Job,
    problem: Problem,
    options: &Options,
    monitor: &Monitor,
) -> Result<Solution> {
    run(job, problem, options, monitor, true)
}

fn run(
    job: &Job,
    problem: Problem,
    options: &Options,
    monitor: &Monitor,
    measures: bool,
) -> Result<Solution> {
    let definition = problem.definition();
    let needed = memory(job.store.info(), problem, options);
    if needed > job.budget.bytes() {
        return Err(job.budget.refuse(format!("solve {problem}"), needed));
    }
    job.store.expect_queries(u64::MAX);
    let (sweeper, spare) = Sweeper::new(job, job.budget.bytes() - needed, monitor);
    let minima = measures.then(|| Minima::none(sweeper.ids()));
    let mut sweeper = sweeper.under(options);
    sweeper.minima = minima;
    let sweeper = &sweeper;
    let job = &job.less(job.budget.bytes() - needed - spare);
    let solver = &Solver { job, sweeper, options: *options, problem };
    let answers = match options.order {
        Order::Adaptive => adaptive::whole::solve(solver, definition.shape)?,
        _ => (definition.solve)(solver)?,
    };
    let mut solution = Solution {
        problem,
        vertices: sweeper.select(|_| true),
        answers,
        weight: None,
        proved_share: None,
    };
    if measures {
        if definition.size.is_some_and(|size| size.is_weight) {
            solution.weigh(sweeper)?;
        }
        solution.prove(sweeper, options.guarantee(problem))?;
    }
    job.store.check_unchanged()?;
    Ok(solution)
}
