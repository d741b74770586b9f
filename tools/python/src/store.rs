//! An open store, and the jobs on it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use graphq::base::limits::Limits;
use graphq::base::size::MIB;
use graphq::batch::{Ask, Batch, Context, Kind, Query, RowWriter, Settings, Status};
use graphq::engine::Job;
use graphq::oracle::{self, DEFAULT_MAX_PROBES, Problem};
use graphq::store::Io;
use graphq::whole::Precision;
use graphq::{Error, whole};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::columns::{RowColumns, Shape, SolutionColumns};
use crate::errors::{exception, with_keywords};
use crate::interruptible::interruptible;
use crate::names::{NameType, Names};
use crate::queries::{feed, line_start, write_field};
use crate::record::Records;

/// The least that a batch holds, for its text, its records and one query.
const BATCH_MEMORY: u64 = 3 * MIB;

/// Which solution to answer from, and what a query may cost.
#[pyclass(frozen, module = "graphq._native")]
pub struct Options(Settings);

#[pymethods]
impl Options {
    #[new]
    fn new(
        order: &str,
        seed: u64,
        eps: Option<&str>,
        rounds: Option<u32>,
        max_probes: Option<u64>,
    ) -> PyResult<Self> {
        let mut options = oracle::Options::default()
            .order(order.parse().map_err(exception)?)
            .seed(seed)
            .max_probes(max_probes.unwrap_or(DEFAULT_MAX_PROBES));
        if let Some(eps) = eps {
            options = options.eps(eps.parse().map_err(exception)?);
        }
        let options = rounds.map_or(options, |rounds| options.rounds(rounds));
        Ok(Self(Settings { options, budget_is_set: max_probes.is_some(), ask: None }))
    }

    /// What to tell the user before queries of `kind` start.
    fn warning(&self, kind: &str) -> Option<String> {
        Some(with_keywords(&self.0.options.warning(kind.parse().ok()?)?))
    }
}

impl Options {
    fn asking(&self, kind: &str, arguments: usize) -> PyResult<(Ask, Settings)> {
        let kind: Kind = kind.parse().map_err(exception)?;
        let ask = Ask::new(kind, arguments == 2).ok().filter(|ask| ask.pairs == (arguments == 2));
        let ask = ask.ok_or_else(|| {
            let [wanted, given] = [arguments != 2, arguments == 2]
                .map(|pairs| if pairs { "pairs" } else { "single vertices" });
            PyValueError::new_err(format!("{} is asked of {wanted}, not of {given}", kind.name()))
        })?;
        Ok((ask, Settings { ask: Some(ask).filter(|_| line_start(ask).is_empty()), ..self.0 }))
    }
}

struct Shared {
    job: Job,
    limits: Limits,
    io: Io,
    names: OnceLock<NameType>,
    /// Kept from one single query to the next, since setting it up costs more than most do.
    context: Mutex<Option<(oracle::Options, Context)>>,
}

#[pyclass(frozen, module = "graphq._native")]
pub struct Store(Arc<Shared>);

#[pymethods]
impl Store {
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        io: &str,
        memory: Option<&str>,
        threads: Option<u16>,
    ) -> PyResult<Self> {
        let wrong = |_| PyValueError::new_err(format!("io is auto, mmap or direct, not {io:?}"));
        let io = io.parse::<Io>().map_err(wrong)?;
        let memory = memory.map(str::parse).transpose().map_err(PyValueError::new_err)?;
        let limits = Limits { memory, threads };
        let job = py.detach(|| limits.open(&path, io, BATCH_MEMORY)).map_err(exception)?;
        let (names, context) = Default::default();
        Ok(Self(Arc::new(Shared { job, limits, io, names, context })))
    }

    /// As JSON.
    fn info(&self) -> String {
        self.0.job.store.info().to_json().to_string()
    }

    fn identity(&self) -> (String, u64) {
        identity(&self.0.job)
    }

    /// Also comes before each job: to touch a map past the end of a cut file ends the process.
    fn check_unchanged(&self) -> PyResult<()> {
        self.0.job.store.check_unchanged().map_err(exception)
    }

    /// If an answer has needed it.
    fn name_type(&self) -> Option<&'static str> {
        self.0.names.get().map(|names| names.name())
    }

    /// Takes over what another process has found out about the same store.
    fn set_name_type(&self, name: &str) -> PyResult<()> {
        let names = NameType::named(name)?;
        self.0.names.get_or_init(|| names);
        Ok(())
    }

    /// The columns of the rows, for one or two columns of arguments.
    fn ask<'py>(
        &self,
        py: Python<'py>,
        kind: &str,
        arguments: Vec<Names>,
        options: &Options,
    ) -> PyResult<Bound<'py, PyDict>> {
        self.answer_all(py, kind, arguments, options)?.into_python(py)
    }

    /// The status and the answer of one query.
    fn query<'py>(
        &self,
        py: Python<'py>,
        kind: &str,
        arguments: Vec<String>,
        options: &Options,
    ) -> PyResult<(&'static str, Bound<'py, PyAny>)> {
        let (ask, settings) = options.asking(kind, arguments.len())?;
        self.check_unchanged()?;
        let records = self.records(py, Shape::of(ask).has_names())?;
        let mut line = line_start(ask).to_vec();
        for argument in &arguments {
            write_field(&mut line, argument.as_bytes());
            line.push(b' ');
        }
        // Within the default budget a query is over before anyone could press Ctrl-C.
        let is_short = settings.options.memory_bound() <= oracle::Options::default().memory_bound();
        let record = if is_short {
            py.detach(|| self.0.answer_one(&line, &settings, &records)).map_err(exception)?
        } else {
            let shared = Arc::clone(&self.0);
            interruptible(py, move |_| shared.answer_one(&line, &settings, &records))?
        };
        let mut row = RowColumns::new(ask, records.names, 1);
        row.extend(&record);
        Ok((Status::ALL[row.statuses[0] as usize].name(), row.answers.only(py)?))
    }

    /// The columns of the whole solution, and its summary as JSON.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        problem: &str,
        options: &Options,
    ) -> PyResult<(Bound<'py, PyAny>, String)> {
        let (problem, options): (Problem, _) =
            (problem.parse().map_err(exception)?, options.0.options);
        self.check_unchanged()?;
        let (shared, records) = (Arc::clone(&self.0), self.records(py, true)?);
        let (columns, summary) = interruptible(py, move |monitor| {
            let memory = whole::solve_memory(shared.job.store.info(), problem, &options);
            let job = shared.job_with(memory, &format!("solve {problem}"))?;
            let solution = whole::solve(&job, problem, &options, monitor)?;
            let mut summary = solution.totals().to_json();
            summary.insert("guarantee".into(), options.guarantee(problem).into());
            Ok((SolutionColumns::new(&solution, &job.store, &records, monitor)?, summary))
        })?;
        Ok((columns.into_python(py)?, serde_json::Value::from(summary).to_string()))
    }

    /// As JSON.
    fn estimate(
        &self,
        py: Python<'_>,
        problem: &str,
        error: f64,
        confidence: f64,
        sample_seed: Option<u64>,
        options: &Options,
    ) -> PyResult<String> {
        let (problem, options): (Problem, _) =
            (problem.parse().map_err(exception)?, options.0.options);
        let (shared, precision) =
            (Arc::clone(&self.0), Precision { error, confidence, sample_seed });
        self.check_unchanged()?;
        interruptible(py, move |monitor| {
            // A few samples of a large store are best read directly, if it is still at its path.
            let Shared { job, limits, io, .. } = &*shared;
            let anew = precision.open(problem, limits, job.store.path(), *io).ok();
            let job = anew.as_ref().filter(|anew| identity(anew) == identity(job)).unwrap_or(job);
            let mut summary =
                whole::estimate(job, problem, &options, precision, monitor)?.to_json();
            summary.insert("guarantee".into(), options.guarantee(problem).into());
            Ok(serde_json::Value::from(summary).to_string())
        })
    }
}

impl Store {
    /// The store's names are looked at only once an answer `has_names`.
    fn records(&self, py: Python<'_>, has_names: bool) -> PyResult<Records> {
        let store = &self.0.job.store;
        let names = match self.0.names.get() {
            Some(&names) => names,
            None if has_names => {
                let store = store.clone();
                let found = interruptible(py, move |monitor| NameType::of(&store, monitor))?;
                *self.0.names.get_or_init(|| found)
            }
            None => NameType::Text,
        };
        Ok(Records { names, numbered: !store.info().has_dictionary() })
    }

    fn answer_all(
        &self,
        py: Python<'_>,
        kind: &str,
        arguments: Vec<Names>,
        options: &Options,
    ) -> PyResult<RowColumns> {
        let rows = arguments.first().map_or(0, Names::len);
        let (ask, settings) = options.asking(kind, arguments.len())?;
        self.check_unchanged()?;
        let (shared, records) =
            (Arc::clone(&self.0), self.records(py, Shape::of(ask).has_names())?);
        let columns = interruptible(py, move |monitor| {
            let mut columns = RowColumns::new(ask, records.names, rows);
            let batch = Batch { job: &shared.job, settings, writer: &records, monitor };
            batch.answer(feed(ask, arguments), |rows| {
                columns.extend(&rows.bytes);
                monitor.advance(0)
            })?;
            Ok(columns)
        })?;
        match columns.statuses.len() {
            found if found == rows => Ok(columns),
            found => Err(PyRuntimeError::new_err(format!("{rows} queries gave {found} rows"))),
        }
    }
}

impl Shared {
    /// The record of one line.
    fn answer_one(
        &self,
        line: &[u8],
        settings: &Settings,
        records: &Records,
    ) -> graphq::Result<Vec<u8>> {
        let (job, options) = (&self.job, settings.options);
        let query = Query::parse(line, settings.ask).expect("a line of fields is a query");
        let answer = |context: &mut Context| {
            let (outcome, mut record) = (context.evaluate(&query, settings)?, Vec::new());
            records.write(&query, &outcome, context, &mut record).map(|()| record)
        };
        let kept = self.context.try_lock().ok().and_then(|mut kept| {
            kept.take_if(|(kept_for, _)| *kept_for != options);
            let (_, context) =
                kept.get_or_insert_with(|| (options, Context::new(job, options, job.memory)));
            answer(context).ok()
        });
        // Another thread has the context, or the query failed: this way has the message for that.
        let what = || format!("the query `{}`", query.shortened());
        let record =
            kept.map_or_else(|| Context::alone(job, options, job.memory, what, answer), Ok)?;
        job.store.check_unchanged().map(|()| record)
    }

    /// A job with `memory` of its own. If the store holds too much of that, it is opened anew with
    /// a smaller share.
    fn job_with(&self, memory: u64, what: &str) -> graphq::Result<Job> {
        if memory <= self.job.memory {
            return Ok(self.job.clone());
        }
        let path = self.job.store.path();
        let job = whole::open(&self.limits, (path, self.io), what, |_| memory)?;
        if identity(&job) != identity(&self.job) {
            return Err(Error::refused(path, "this is now another graph", "open it again"));
        }
        Ok(job)
    }
}

/// Stores that agree in this give the same answers.
fn identity(job: &Job) -> (String, u64) {
    (job.store.info().fingerprint(), job.store.info().numbering())
}
