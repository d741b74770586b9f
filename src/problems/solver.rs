//! What a problem's solver works with, and how much memory that takes.

use super::solution::Solution;
use super::{Problem, Shape};
use crate::base::monitor::Monitor;
use crate::base::size::MIB;
use crate::engine::order::VertexOrder;
use crate::engine::sweep::Sweeper;
use crate::engine::{Job, linial};
use crate::oracle::{Options, Order};
use crate::store::Info;
use crate::{Error, Result};

/// One problem on one store.
pub(crate) struct Solver<'a> {
    pub job: &'a Job,
    pub sweeper: &'a Sweeper<'a>,
    pub options: Options,
    problem: Problem,
}

impl Solver<'_> {
    pub fn order(&self) -> Result<VertexOrder> {
        VertexOrder::new(self.sweeper, &self.options)
    }

    /// The bytes for the lists or edges that are held at once, beside answers of this shape.
    pub fn window(&self, shape: Shape) -> u64 {
        self.job.memory - arrays(self.job.store.info(), &self.options, shape)
    }

    /// The error for a solver that finds that it needs `bytes` in all.
    pub fn short_of_memory(&self, bytes: u64) -> Error {
        self.job.short_of_memory(format!("solve {}", self.problem), bytes)
    }
}

/// The bytes of the arrays by id.
fn arrays(info: &Info, options: &Options, shape: Shape) -> u64 {
    let colors = if options.order == Order::Coloring { linial::BYTES_AN_ID } else { 0 };
    Sweeper::memory(info) + Solution::memory(shape, info.id_limit()) + colors * info.id_limit()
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

/// The whole solution, from which an oracle with the same options answers. No budget applies.
pub(crate) fn solve(
    job: &Job,
    problem: Problem,
    options: &Options,
    monitor: &Monitor,
) -> Result<Solution> {
    let definition = problem.definition();
    let needed = (definition.memory)(job.store.info(), options);
    if needed > job.memory {
        return Err(job.short_of_memory(format!("solve {problem}"), needed));
    }
    job.store.expect_queries(u64::MAX);
    let (sweeper, spare) = &Sweeper::new(job, job.memory - needed, monitor);
    let job = &Job { memory: needed + spare, ..job.clone() };
    let answers = (definition.solve)(&Solver { job, sweeper, options: *options, problem })?;
    let mut solution =
        Solution { problem, vertices: sweeper.select(|_| true), answers, weight: None };
    if definition.size.is_some_and(|size| size.is_weight) {
        solution.weigh(sweeper)?;
    }
    job.store.check_unchanged()?;
    Ok(solution)
}
