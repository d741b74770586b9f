//! Holds a solution from any program against a store, by the problems' definitions alone.

mod cells;
mod claims;
mod table;

use std::path::Path;

use serde_json::Value;

use self::cells::Cells;
use self::table::{SolutionTable, Source};
use super::Engine;
use graphq_base::monitor::Monitor;
use graphq_base::size::MIB;
use graphq_base::{Error, Result};
use graphq_input as input;
use graphq_solve::engine::sweep::Sweeper;
use graphq_solve::oracle::Options;
use graphq_solve::problems::Problem;
use graphq_solve::problems::matching::capacity::Lists;
use graphq_solve::problems::totals::Totals;
use graphq_solve::problems::violations::NAMED;
use graphq_solve::problems::{Shape, solver};
use graphq_store::Info;
use graphq_tables::Frame;

/// How a solution is read, and what it is held against.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOptions {
    /// The column of the vertices, by its heading or its number from 1. The default is the one
    /// called `vertex`, or else the one that holds the store's vertices.
    pub column: Option<String>,
    /// The same for the answers.
    pub answer_column: Option<String>,
    /// Its threshold and its capacity count. The rest only choose among valid solutions.
    pub solution: Options,
}

/// What [`Engine::check`] found. It displays as one line.
#[derive(Clone, Debug)]
pub struct Verdict {
    problem: Problem,
    file: String,
    totals: Totals,
    /// The number of violations.
    pub violations: u64,
    /// The first few, as phrases.
    pub first_violations: Vec<String>,
}

/// The bytes that a check needs: the solution, and each vertex's line in the file.
fn check_memory(info: &Info, problem: Problem, options: &Options) -> u64 {
    // Among groups, each of a few threads has a bit for each colour.
    let palettes =
        if problem.shape(options) == Shape::Color && info.features().groups { 1 } else { 0 };
    solver::summary_memory(info, problem, options)
        + list_memory(info, options)
        + (4 + palettes + problem.definition().checker.bytes_an_id) * info.id_limit()
        + if info.fixed() > 0 { info.id_limit() / 8 } else { 0 }
        + 2 * MIB
}

/// The bytes for reading the lists of a valid solution.
fn list_memory(info: &Info, options: &Options) -> u64 {
    2 * claims::BYTES_A_PARTNER
        * options.capacity.map_or(0, |capacity| Lists::most_edges(info, capacity))
}

impl Engine {
    /// Checks the solution in the table at `path`. Its faults are in the verdict, and are no error.
    pub fn check(
        &self,
        problem: Problem,
        path: &Path,
        options: &CheckOptions,
        monitor: &Monitor,
    ) -> Result<Verdict> {
        self.check_table(problem, Source::File(path), options, monitor)
    }

    /// As [`Engine::check`], for a table in memory.
    #[doc(hidden)]
    pub fn check_frame(
        &self,
        problem: Problem,
        frame: Frame,
        options: &CheckOptions,
        monitor: &Monitor,
    ) -> Result<Verdict> {
        self.check_table(problem, Source::Frame(frame), options, monitor)
    }

    fn check_table(
        &self,
        problem: Problem,
        source: Source,
        options: &CheckOptions,
        monitor: &Monitor,
    ) -> Result<Verdict> {
        options.solution.admit_check(&self.info()?, problem)?;
        let memory = |info: &Info| check_memory(info, problem, &options.solution);
        let job = &self.whole_job(&format!("check {problem}"), memory)?;
        let (needed, solution) = (memory(job.store.info()), &options.solution.on(&job.store)?);
        super::warn_of_threshold(solution, job.store.info(), monitor);
        let file = match source {
            Source::File(path) => input::display_name(path),
            Source::Frame(_) => "the table".into(),
        };
        job.store.expect_queries(u64::MAX);
        let sweeper = Sweeper::new(job, job.budget.bytes() - needed, monitor).0.under(solution);
        sweeper.survey("degrees", |_, _| Ok(()))?;
        let tmp = std::env::temp_dir();
        let resources = input::Resources::new(job.budget.less(needed), &tmp, monitor);
        let mut cells = Cells::new(&sweeper, problem, solution);
        let table = SolutionTable::open(source, options, &resources, &mut cells)?;
        let spare =
            list_memory(job.store.info(), solution) + MIB + (job.budget.bytes() - needed) / 2;
        let (mut claims, mut found) = claims::read(&sweeper, problem, cells, table, spare)?;
        // Around a row that is missing or unreadable, the rules would find faults that are none.
        if found.count == 0 {
            let violations =
                (problem.definition().checker.violations)(&sweeper, &claims.solution.answers)?;
            let mut reader = job.reader();
            for ([own, other], phrase) in violations.first {
                let (own, other) =
                    (claims.describe(&mut reader, own)?, claims.describe(&mut reader, other)?);
                found.first.push(phrase(&own, &other));
            }
            found.count = violations.count;
        }
        let is_weighed = problem.definition().size.is_some_and(|size| size.is_weight)
            || job.store.info().is_weighted();
        if found.count == 0 && is_weighed {
            claims.solution.weigh(&sweeper)?;
        }
        if found.count == 0 {
            claims.solution.prove(&sweeper, problem.share_of_any_solution())?;
        }
        job.store.check_unchanged()?;
        monitor.finish();
        let totals = claims.solution.totals(job.threads)?;
        Ok(Verdict {
            problem,
            file,
            totals,
            violations: found.count,
            first_violations: found.first,
        })
    }
}

impl Verdict {
    /// What a solution without violations is.
    fn noun(&self) -> &'static str {
        self.problem.definition().words.noun
    }

    /// The size of what the table holds, and its violations.
    pub fn to_json(&self) -> Value {
        let mut fields = self.totals.to_json();
        fields.insert("valid".into(), (self.violations == 0).into());
        fields.insert("violations".into(), self.violations.into());
        fields.insert("first_violations".into(), self.first_violations.clone().into());
        fields.into()
    }

    /// What more there is to say of a valid solution: its share of the optimum, or its clusters' sizes.
    pub fn details(&self) -> Option<String> {
        self.totals.details().filter(|_| self.violations == 0)
    }

    /// An error that names the first violations, if there are any.
    pub fn into_result(self) -> Result<()> {
        let count = match self.violations {
            0 => return Ok(()),
            1 => "1 violation".to_owned(),
            count if count <= NAMED as u64 => format!("{count} violations"),
            count => format!("{count} violations, of which the first {NAMED}"),
        };
        let message = format!(
            "{} is no {} of this store; mend it, or check ‹store›. {count}:\n  {}",
            self.file,
            self.noun(),
            self.first_violations.join("\n  ")
        );
        Err(Error::Other(message.into()))
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.violations {
            0 => write!(f, "ok: a {}, {}", self.noun(), self.totals),
            _ => write!(f, "failed: no {}, {}", self.noun(), self.totals),
        }
    }
}

/// Some violations: all counted, and the first few kept.
#[derive(Clone)]
struct Findings<T> {
    count: u64,
    first: Vec<T>,
}

impl<T> Findings<T> {
    fn new() -> Self {
        Self { count: 0, first: Vec::new() }
    }

    /// Counts a violation, and works out `violation` only if it is to be kept.
    #[cold]
    fn note(&mut self, violation: impl FnOnce() -> T) {
        self.count += 1;
        if self.first.len() < NAMED {
            self.first.push(violation());
        }
    }
}
