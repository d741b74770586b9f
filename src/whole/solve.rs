//! Which solver a problem takes, and how much memory that needs.

use super::order::VertexOrder;
use super::solution::Answers;
use super::sweep::Sweeper;
use super::{Solution, augment, color, linial, matching, mis, short_of_memory};
use crate::Result;
use crate::base::monitor::Monitor;
use crate::base::size::MIB;
use crate::engine::Job;
use crate::graph::Stop;
use crate::oracle::{Options, Order, Problem};
use crate::store::Info;

/// The least bytes with which [`solve`] works. With more, it takes fewer sweeps.
pub fn solve_memory(info: &Info, problem: Problem, options: &Options) -> u64 {
    let greedy = |problem| arrays(info, problem, options) + least_window(info, problem);
    match problem {
        Problem::Mcm | Problem::Mwm => {
            let augmenting = augment::memory(problem, options, info.id_limit());
            greedy(Problem::Matching).max(Sweeper::memory(info) + augmenting)
        }
        _ => greedy(problem),
    }
}

/// The bytes of the arrays by id.
fn arrays(info: &Info, problem: Problem, options: &Options) -> u64 {
    let colors = linial::BYTES_AN_ID * info.id_limit();
    let own = Sweeper::memory(info) + Solution::memory(problem, info.id_limit());
    match problem {
        Problem::Linial | Problem::LinialCv => Sweeper::memory(info) + colors,
        _ if options.order == Order::Coloring => own + colors,
        _ => own,
    }
}

/// The bytes for the lists or edges that are held at once. They grow with the vertices, so that the
/// number of sweeps depends on the mean degree alone.
fn least_window(info: &Info, problem: Problem) -> u64 {
    let bytes_a_vertex = match problem {
        Problem::Linial | Problem::LinialCv => return 2 * MIB,
        Problem::FirstFit => 8,
        Problem::Mis | Problem::Color => 1,
        _ => 2,
    };
    2 * MIB + bytes_a_vertex * info.vertices() + 8 * u64::from(info.max_degree())
}

/// The whole solution, from which an [`Oracle`](crate::oracle::Oracle) with the same options
/// answers. No budget applies.
pub fn solve(
    job: &Job,
    problem: Problem,
    options: &Options,
    monitor: &Monitor,
) -> Result<Solution> {
    let info = job.store.info();
    if problem == Problem::LinialCv {
        linial::admit_vectors(info)?;
    }
    let needed = solve_memory(info, problem, options);
    if needed > job.memory {
        return Err(short_of_memory(job, format!("solve {problem}"), needed));
    }
    job.store.expect_queries(u64::MAX);
    let (sweeper, spare) = &Sweeper::new(job, job.memory - needed, monitor);
    let job = &Job { memory: needed + spare, ..job.clone() };
    let order = || VertexOrder::new(sweeper, options);
    let window = job.memory - arrays(info, problem, options);
    let answers = match problem {
        Problem::Mis => Answers::Members(mis::members(sweeper, &order()?, window)?),
        Problem::Matching => Answers::Partners(matching::partners(sweeper, &order()?, window)?),
        Problem::Mcm | Problem::Mwm => {
            Answers::Partners(augmented(job, sweeper, problem, options)?)
        }
        Problem::Color => Answers::Colors(color::by_tries(sweeper, &order()?, window)?),
        Problem::FirstFit => Answers::Colors(color::first_fit(sweeper, &order()?, window)?),
        Problem::Linial => Answers::WideColors(linial::from_ids(sweeper)?),
        Problem::LinialCv => Answers::WideColors(linial::from_vectors(sweeper)?),
    };
    let mut solution =
        Solution { problem, vertices: sweeper.select(|_| true), answers, weight: None };
    if problem == Problem::Mwm {
        solution.weigh(sweeper)?;
    }
    job.store.check_unchanged()?;
    Ok(solution)
}

/// The partners of `mcm` or `mwm`.
fn augmented(
    job: &Job,
    sweeper: &Sweeper,
    problem: Problem,
    options: &Options,
) -> Result<Vec<u32>> {
    let info = job.store.info();
    let greedy = if problem == Problem::Mwm && info.is_weighted() {
        sweeper.survey("degrees", |_, _| Ok(()))?;
        None
    } else {
        let window = job.memory - arrays(info, Problem::Matching, options);
        Some(matching::partners(sweeper, &VertexOrder::new(sweeper, options)?, window)?)
    };
    let least = Sweeper::memory(info) + augment::memory(problem, options, info.id_limit());
    let rounds = augment::Job {
        options: *options,
        id_limit: info.id_limit() as u32,
        spare_memory: job.memory - least,
        monitor: sweeper.monitor,
    };
    let mut readers: Vec<_> = (0..job.threads).map(|_| job.store.reader()).collect();
    let partners = match (problem, greedy) {
        (Problem::Mcm, Some(mut partners)) => {
            augment::mcm(&mut readers[0], rounds, &mut partners).map(|()| partners)
        }
        (_, greedy) => augment::mwm(&mut readers, rounds, greedy),
    };
    partners.map_err(|stop| match stop {
        Stop::OutOfMemory { needed } => {
            let bytes = job.memory.max(least.saturating_add(needed));
            short_of_memory(job, format!("solve {problem}"), bytes)
        }
        other => readers[0].failure(other),
    })
}
