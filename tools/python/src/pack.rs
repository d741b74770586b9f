//! Files, or batches of edges from Python, into a store.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::{Mutex, PoisonError};

use graphq::import::{Chosen, Edges, FrameMeaning, Import, ImportOptions, InputOptions};
use graphq::{Error, Result};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator};

use crate::errors::{exception, with_keywords};
use crate::interruptible::interruptible;
use crate::names::Names;

/// The options that `pack`'s keywords give. Each has the name of its field.
fn options_of(keywords: &Bound<'_, PyDict>) -> PyResult<ImportOptions> {
    let mut options = ImportOptions::default();
    for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
        let (name, input) = (name.extract::<String>()?, &mut options.input);
        let text = || value.str().map(|text| text.to_string());
        match &*name {
            "backend" => options.backend = parsed(&name, &value)?,
            "force" => options.force = value.is_truthy()?,
            "tmp" => options.tmp = Some(value.extract()?),
            "memory" => options.limits.memory = Some(parsed(&name, &value)?),
            "threads" => options.limits.threads = Some(value.extract()?),
            "priority" => options.priority = Some(value.extract()?),
            "priority_columns" => options.priority_columns = Some(text()?),
            "lowest_first" => options.lowest_first = value.is_truthy()?,
            "stable" => options.stable = value.is_truthy()?,
            "groups" => options.groups = value.is_truthy()?,
            "min_weight" => options.min_weight = Some(value.extract()?),
            "format" => input.format = Some(parsed(&name, &value)?),
            "columns" => input.columns = Some(text()?),
            "delimiter" => {
                input.delimiter = Some(InputOptions::parse_delimiter(&text()?).map_err(exception)?);
            }
            "header" => input.header = Some(yes_or_no(&name, &text()?)?),
            "weight_column" => input.weight_column = Some(text()?),
            "unweighted" => input.unweighted = value.is_truthy()?,
            "abs" => input.abs = value.is_truthy()?,
            "bipartite" => input.bipartite = value.is_truthy()?,
            "unipartite" => input.unipartite = value.is_truthy()?,
            "type_columns" => input.type_columns = Some(text()?),
            "numbers" => input.numbers = Some(parsed(&name, &value)?),
            "missing" => input.missing = Some(text()?),
            "lists" => input.lists = Some(text()?),
            "column" => input.column = Some(text()?),
            "names" => input.names = Some(parsed(&name, &value)?),
            "vertices" => input.vertices = Some(value.extract()?),
            "skip_bad_lines" => input.skip_bad_lines = value.is_truthy()?,
            "encoding" => input.encoding = Some(text()?),
            "comments" => input.comments = Some(text()?),
            "quotes" => input.quotes = parsed(&name, &value)?,
            "decimal" => input.decimal = Some(parsed(&name, &value)?),
            "member" => input.member = value.extract().or_else(|_| text().map(|one| vec![one]))?,
            _ => return Err(PyTypeError::new_err(format!("{name:?} is no option of pack()"))),
        }
    }
    Ok(options)
}

fn parsed<T: FromStr<Err: std::fmt::Display>>(name: &str, value: &Bound<'_, PyAny>) -> PyResult<T> {
    let parsed = value.str()?.to_string().parse();
    parsed.map_err(|error| PyValueError::new_err(with_keywords(&format!("{name}: {error}"))))
}

fn yes_or_no(name: &str, text: &str) -> PyResult<bool> {
    match &*text.to_lowercase() {
        "true" | "yes" | "on" | "y" | "t" | "1" => Ok(true),
        "false" | "no" | "off" | "n" | "f" | "0" => Ok(false),
        _ => Err(PyValueError::new_err(format!("{name} is True or False, not {text:?}"))),
    }
}

/// Imports files, and returns the closing summary.
#[pyfunction]
pub fn pack_files(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    path: PathBuf,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<String> {
    let options = options_of(keywords)?;
    interruptible(py, move |monitor| {
        Ok(with_keywords(&Import::new(path, options, monitor).from_files(&inputs)?.to_string()))
    })
}

/// Packs what `batches` yields, and returns the closing summary. `count` vertices are declared.
#[pyfunction]
pub fn pack_batches(
    py: Python<'_>,
    batches: Py<PyIterator>,
    count: u64,
    path: PathBuf,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<String> {
    let options = options_of(keywords)?;
    interruptible(py, move |monitor| {
        let source = Mutex::new(Some(batches));
        let report = Import::new(path, options, monitor).from_threads(|sinks| {
            sinks[0].expect_vertices(count)?;
            std::thread::scope(|scope| {
                let threads: Vec<_> =
                    sinks.iter_mut().map(|sink| scope.spawn(|| drain(&source, sink))).collect();
                threads.into_iter().try_for_each(|thread| {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
            })
        })?;
        Ok(with_keywords(&report.to_string()))
    })
}

/// The endpoints' columns, the weight's and the types', as far as the user has chosen them.
type ChosenColumns = (Option<[usize; 2]>, Option<usize>, Option<[usize; 2]>);

/// What a file with these headings and these first cells of each column would mean.
#[pyfunction]
pub fn table_meaning<'py>(
    headings: Vec<String>,
    columns: Vec<Vec<String>>,
    has_structs: bool,
    chosen: ChosenColumns,
    keywords: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let (options, (ends, weight, types)) = (options_of(keywords)?.input, chosen);
    let chosen = Chosen { ends, weight, types };
    let meaning =
        FrameMeaning::of(&headings, &columns, has_structs, chosen, &options).map_err(exception)?;
    let found = PyDict::new(keywords.py());
    found.set_item("ends", meaning.ends)?;
    found.set_item("weight", meaning.weight)?;
    found.set_item("bipartite", meaning.bipartite)?;
    found.set_item("listed", meaning.listed)?;
    found.set_item("types", meaning.types)?;
    found.set_item("clash", meaning.clash.as_deref().map(with_keywords))?;
    found.set_item("fixed_types", meaning.fixed_types.as_deref().map(with_keywords))?;
    found.set_item(
        "warnings",
        Vec::from_iter(meaning.warnings.iter().map(|text| with_keywords(text))),
    )?;
    Ok(found)
}

/// Adds batches to one sink, until the source ends or any thread fails.
fn drain(source: &Mutex<Option<Py<PyIterator>>>, sink: &mut Edges) -> Result<()> {
    // A generator lets go of the GIL, and must not be entered twice.
    let lock = || source.lock().unwrap_or_else(PoisonError::into_inner);
    let mut add_all = || loop {
        let next =
            lock().as_ref().map(|batches| Python::attach(|py| Batch::next(batches.bind(py))));
        match next.transpose().map_err(|raised| Error::Other(raised.into()))?.flatten() {
            Some(batch) => batch.add_to(sink)?,
            None => return Ok(()),
        }
    };
    add_all().inspect_err(|_| *lock() = None)
}

/// Edges, or with no `targets` vertices. Python has seen to it that all columns have one length,
/// that no name is missing and that weights are finite.
struct Batch {
    sources: Names,
    targets: Option<Names>,
    weights: Option<Vec<f64>>,
}

impl Batch {
    fn next(batches: &Bound<'_, PyIterator>) -> PyResult<Option<Self>> {
        let Some(batch) = batches.clone().next() else { return Ok(None) };
        let (sources, targets, weights): (_, _, Option<PyBuffer<f64>>) = batch?.extract()?;
        let weights = weights.map(|weights| weights.to_vec(batches.py())).transpose()?;
        Ok(Some(Self { sources, targets, weights }))
    }

    fn add_to(&self, edges: &mut Edges) -> Result<()> {
        if let (Names::Integers(sources), Some(Names::Integers(targets))) =
            (&self.sources, &self.targets)
        {
            return edges.columns(sources, targets, self.weights.as_deref());
        }
        let [mut left, mut right] = [itoa::Buffer::new(); 2];
        (0..self.sources.len()).try_for_each(|row| {
            let source = self.sources.get(row, &mut left);
            let Some(targets) = &self.targets else { return edges.vertex(source) };
            let weight = self.weights.as_ref().map(|weights| weights[row]);
            edges.edge(source, targets.get(row, &mut right), weight)
        })
    }
}
