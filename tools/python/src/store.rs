//! An open store, and the jobs on it.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use graphq::jobs::{
    BenchOptions, CheckOptions, Comparison, Engine, ExportOptions, Kind, Plan, Precision, Settings,
    Thresholds,
};
use graphq::oracle::{DEFAULT_MAX_PROBES, Problem};
use graphq::rows::Column;
use graphq::store::{Cache, Io, Location};
use graphq::{Limits, Monitor, Size};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator};
use serde_json::Value;

use crate::answer::only;
use crate::arrow::{Table, frame};
use crate::errors::exception;
use crate::interruptible::{Notices, interruptible_with};
use crate::names::columns_of_names;

/// Which solution to answer from, and what a query may cost.
#[pyclass(frozen, module = "graphq._native")]
pub struct Options {
    settings: Settings,
    /// Within the default budget, a query is over before anyone could press Ctrl-C.
    is_short: bool,
}

#[pymethods]
impl Options {
    #[new]
    fn new(keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let (mut settings, mut budget) = (Settings::default(), DEFAULT_MAX_PROBES);
        for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
            let (name, options) = (name.extract::<String>()?, settings.options);
            match &*name {
                "order" => settings.options = options.order(parsed(&value)?),
                "seed" => settings.options = options.seed(value.extract()?),
                "eps" => settings.options = options.eps(parsed(&value)?),
                "rounds" => settings.options = options.rounds(value.extract()?),
                "min_weight" | "max_weight" if options.min_weight.is_some() => {
                    let problem = "pass either ‹min_weight› or ‹max_weight›";
                    return Err(exception(graphq::Error::Usage(problem.into())));
                }
                "max_weight" => settings.options = options.max_weight(value.extract()?),
                "min_weight" => settings.options = options.min_weight(value.extract()?),
                "capacity" => settings.options = options.capacity(parsed(&value)?),
                "max_probes" => (budget, settings.budget_is_set) = (value.extract()?, true),
                "plan" => settings.plan = parsed(&value)?,
                _ => return Err(PyTypeError::new_err(format!("{name:?} is no option"))),
            }
        }
        settings.options = settings.options.max_probes(budget);
        Ok(Self {
            settings,
            is_short: budget <= DEFAULT_MAX_PROBES && settings.plan == Plan::Local,
        })
    }
}

fn parsed<T: FromStr<Err = graphq::Error>>(value: &Bound<'_, PyAny>) -> PyResult<T> {
    value.extract::<String>()?.parse().map_err(exception)
}

#[derive(FromPyObject)]
enum Solution {
    File(PathBuf),
    Parts(Py<PyIterator>),
}

/// A result, and the warnings that came with it.
type Warned<T> = PyResult<(T, Vec<String>)>;

#[pyclass(frozen, module = "graphq._native")]
pub struct Store {
    engine: Arc<Engine>,
    store: graphq::store::Store,
}

#[pymethods]
impl Store {
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        io: &str,
        memory: Option<&str>,
        threads: Option<u16>,
        cache: Option<PathBuf>,
        cache_size: Option<&str>,
    ) -> PyResult<Self> {
        let wrong = |_| PyValueError::new_err(format!("io is auto, mmap or direct, not {io:?}"));
        let io = io.parse::<Io>().map_err(wrong)?;
        let size = |text: Option<&str>| {
            text.map(str::parse::<Size>).transpose().map_err(PyValueError::new_err)
        };
        let cache = match (cache.map(Cache::new), size(cache_size)?) {
            (cache, None) => cache,
            (Some(cache), Some(size)) => Some(cache.size(size.0)),
            (None, Some(_)) => return Err(PyValueError::new_err("cache_size needs cache")),
        };
        let limits = Limits { memory: size(memory)?, threads };
        let engine = Arc::new(Engine::new(Location::from(path).cache(cache), io, limits));
        let store = py.detach(|| engine.store()).map_err(exception)?;
        Ok(Self { engine, store })
    }

    /// A URL as messages give it.
    #[staticmethod]
    fn without_secrets(url: &str) -> String {
        Location::from(url).name().display().to_string()
    }

    /// As JSON.
    fn info(&self) -> String {
        self.store.info().to_json().to_string()
    }

    /// Stores that agree in this give the same answers.
    fn identity(&self) -> (String, u64) {
        (self.store.info().fingerprint(), self.store.info().numbering())
    }

    fn check_unchanged(&self) -> PyResult<()> {
        self.store.check_unchanged().map_err(exception)
    }

    /// The rows, for a table of one or two columns of arguments.
    fn ask(
        &self,
        py: Python<'_>,
        kind: &str,
        arguments: &Bound<'_, PyAny>,
        options: &Options,
    ) -> Warned<Table> {
        let (kind, settings) = (kind.parse().map_err(exception)?, options.settings);
        let arguments = columns_of_names(arguments)?;
        self.job(py, move |engine, monitor| {
            engine.ask(kind, arguments, settings, monitor).map(Table::from)
        })
    }

    /// The rows, for the parts of a table of new items. `reading` holds keywords of `pack`.
    fn ask_new(
        &self,
        py: Python<'_>,
        kind: &str,
        items: Py<PyIterator>,
        reading: &Bound<'_, PyDict>,
        options: &Options,
    ) -> Warned<Table> {
        let (kind, settings) = (kind.parse().map_err(exception)?, options.settings);
        let input = crate::pack::options_of(reading)?.input;
        self.job(py, move |engine, monitor| {
            let items = crate::arrow::frame("the new items", items)?;
            engine.ask_new(kind, (items, &input), settings, monitor).map(Table::from)
        })
    }

    /// The status and the answer of one query.
    fn query<'py>(
        &self,
        py: Python<'py>,
        kind: &str,
        arguments: Vec<String>,
        options: &Options,
    ) -> Warned<[Bound<'py, PyAny>; 2]> {
        let (kind, settings): (Kind, _) = (kind.parse().map_err(exception)?, options.settings);
        let arguments = arguments.iter().map(|name| Column::from_iter([name.as_str()])).collect();
        let ask = move |engine: &Engine, monitor: &Monitor| {
            engine.ask(kind, arguments, settings, monitor)
        };
        let (row, warnings) = if options.is_short {
            let notices = Notices::default();
            let row = py.detach(|| ask(&self.engine, &Monitor::new(notices.clone())));
            (row.map_err(exception)?, notices.warnings())
        } else {
            self.job(py, ask)?
        };
        let cell = |name| only(py, row.column(name).expect("every row has it"));
        Ok(([cell("status")?, cell("answer")?], warnings))
    }

    /// The whole solution, and its summary as JSON.
    fn solve(
        &self,
        py: Python<'_>,
        problem: &str,
        pairs: bool,
        sizes: bool,
        options: &Options,
    ) -> Warned<(Table, String)> {
        let (problem, options): (Problem, _) =
            (problem.parse().map_err(exception)?, options.settings.options);
        self.job(py, move |engine, monitor| {
            if sizes {
                problem.admit_sizes()?;
            }
            let solve = if pairs { Engine::solve_pairs } else { Engine::solve };
            let solved = solve(engine, problem, &options, monitor)?;
            let solved = if sizes { solved.with_sizes()? } else { solved };
            Ok((solved.table(monitor)?.into(), figures(solved.to_json())))
        })
    }

    /// The verdict as JSON.
    fn check(
        &self,
        py: Python<'_>,
        problem: &str,
        solution: Solution,
        columns: (Option<String>, Option<String>),
        options: &Options,
    ) -> Warned<String> {
        let (problem, mut check) = (problem.parse().map_err(exception)?, CheckOptions::default());
        (check.column, check.answer_column) = columns;
        check.solution = options.settings.options;
        self.job(py, move |engine, monitor| {
            let verdict = match solution {
                Solution::File(path) => engine.check(problem, &path, &check, monitor),
                Solution::Parts(parts) => {
                    engine.check_frame(problem, frame("the table", parts)?, &check, monitor)
                }
            };
            Ok(verdict?.to_json().to_string())
        })
    }

    fn export(&self, py: Python<'_>, path: PathBuf) -> Warned<()> {
        let mut options = ExportOptions::default();
        options.output = Some(path);
        self.job(py, move |engine, monitor| engine.export(&options, monitor).map(drop))
    }

    /// The rows. With no thresholds, they span the weights.
    fn sweep(
        &self,
        py: Python<'_>,
        problem: &str,
        thresholds: [Option<Vec<f64>>; 2],
        report: Option<PathBuf>,
        options: &Options,
    ) -> Warned<Table> {
        let (problem, options): (Problem, _) =
            (problem.parse().map_err(exception)?, options.settings.options);
        let thresholds = match thresholds {
            [None, None] => Thresholds::Spanning,
            [Some(least), None] => Thresholds::MinWeights(least),
            [None, Some(most)] => Thresholds::MaxWeights(most),
            _ => return Err(PyValueError::new_err("pass either min_weight or max_weight")),
        };
        self.compare(py, report, move |engine, monitor| {
            engine.sweep(problem, &thresholds, &options, monitor)
        })
    }

    /// The rows, for `lists` of kinds, orders, values of ε and ways to read.
    fn bench(
        &self,
        py: Python<'_>,
        lists: [Vec<Bound<'_, PyAny>>; 4],
        threads: Vec<u16>,
        count: u64,
        report: Option<PathBuf>,
        options: &Options,
    ) -> Warned<Table> {
        let (mut bench, settings) = (BenchOptions::default(), options.settings);
        let [kinds, orders, eps, io] = &lists;
        bench.kinds = kinds.iter().map(parsed).collect::<PyResult<_>>()?;
        bench.orders = orders.iter().map(parsed).collect::<PyResult<_>>()?;
        bench.eps = eps.iter().map(parsed).collect::<PyResult<_>>()?;
        bench.io = io.iter().map(parsed).collect::<PyResult<_>>()?;
        (bench.threads, bench.count) = (threads, count);
        self.compare(py, report, move |engine, monitor| engine.bench(&bench, settings, monitor))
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
    ) -> Warned<String> {
        let (problem, options): (Problem, _) =
            (problem.parse().map_err(exception)?, options.settings.options);
        let mut precision = Precision::default();
        (precision.error, precision.confidence, precision.sample_seed) =
            (error, confidence, sample_seed);
        self.job(py, move |engine, monitor| {
            engine
                .estimate(problem, &options, precision, monitor)
                .map(|found| figures(found.to_json()))
        })
    }
}

impl Store {
    /// The rows of a comparison, whose plots go to any `report`.
    fn compare(
        &self,
        py: Python<'_>,
        report: Option<PathBuf>,
        work: impl FnOnce(&Engine, &Monitor) -> graphq::Result<Comparison> + Send + 'static,
    ) -> Warned<Table> {
        self.job(py, move |engine, monitor| {
            let report = report.map(|path| graphq::Output::create(Some(&path), &[engine.path()]));
            let (report, comparison) = (report.transpose()?, work(engine, monitor)?);
            report.map_or(Ok(()), |file| file.finish_with(comparison.to_html().as_bytes()))?;
            Ok(comparison.table().clone().into())
        })
    }

    fn job<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Engine, &Monitor) -> graphq::Result<T> + Send + 'static,
    ) -> Warned<T> {
        let (engine, notices) = (Arc::clone(&self.engine), Notices::default());
        let done = interruptible_with(py, Monitor::new(notices.clone()), move |monitor| {
            work(&engine, monitor)
        })?;
        Ok((done, notices.warnings()))
    }
}

/// A summary without what the caller knows, or what differs from one call to the next.
fn figures(mut summary: Value) -> String {
    const LEFT_OUT: [&str; 6] =
        ["fingerprint", "options", "seconds", "device_reads", "device_bytes", "peak_memory"];
    if let Some(fields) = summary.as_object_mut() {
        fields.retain(|key, _| !LEFT_OUT.contains(&key.as_str()));
    }
    summary.to_string()
}
