//! Files, or tables from Python, into a store.

use std::path::PathBuf;
use std::str::FromStr;

use graphq::import::{Import, ImportOptions, InputOptions};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator};

use crate::arrow::frame;
use crate::errors::{exception, with_keywords};
use crate::interruptible::interruptible;

/// The options that `pack`'s keywords give. Each has the name of its field.
pub fn options_of(keywords: &Bound<'_, PyDict>) -> PyResult<ImportOptions> {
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
            "priority" => options.more_priorities = value.extract()?,
            "keep" => options.keep = Some(value.extract()?),
            "priority_columns" => options.priority_columns = Some(text()?),
            "lowest_first" => options.lowest_first = value.is_truthy()?,
            "stable" => options.stable = value.is_truthy()?,
            "groups" => options.groups = value.is_truthy()?,
            "min_weight" => options.min_weight = Some(value.extract()?),
            "max_weight" => options.max_weight = Some(value.extract()?),
            "merge" => options.merge = Some(parsed(&name, &value)?),
            "distances" => options.distances = value.is_truthy()?,
            "text_names" => options.text_names = value.is_truthy()?,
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
            "where" => input.conditions = value.extract()?,
            "strict" => input.strict = value.is_truthy()?,
            "allow" => {
                let kinds = value.try_iter()?.map(|kind| parsed(&name, &kind?));
                input.allow = kinds.collect::<PyResult<_>>()?;
            }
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

#[derive(FromPyObject)]
pub enum Graph {
    Files(Vec<PathBuf>),
    /// The parts of its edges or groups, those of further vertices, and how many it declares.
    Frames(Py<PyIterator>, Option<Py<PyIterator>>, u64),
}

/// Imports a graph, and returns the closing summary and the warnings in it. The parts of the
/// `fixed` vertices come with whether they are a solution's rows.
#[pyfunction]
pub fn pack(
    py: Python<'_>,
    graph: Graph,
    scores: Option<Py<PyIterator>>,
    fixed: Option<(Py<PyIterator>, bool)>,
    path: PathBuf,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<(String, Vec<String>)> {
    let options = options_of(keywords)?;
    interruptible(py, move |monitor| {
        let name = if options.groups { "groups" } else { "the table" };
        let mut import = Import::new(path, options, monitor);
        if let Some(parts) = scores {
            import = import.with_score_frame(frame("the priorities", parts)?);
        }
        if let Some((parts, is_solution)) = fixed {
            import = import.with_fixed_frame(frame("keep", parts)?, is_solution);
        }
        let report = match graph {
            Graph::Files(inputs) => import.from_files(&inputs)?,
            Graph::Frames(table, vertices, declared) => {
                let vertices = || vertices.map(|parts| frame("vertices", parts)).transpose();
                import.from_frames(|| Ok((frame(name, table)?, vertices()?)), declared)?
            }
        };
        Ok((with_keywords(&report.to_string()), report.warnings().map(with_keywords).collect()))
    })
}

/// The reading, the first edges, the doubts, and the settings that leave nothing to guess.
type Preview =
    (Vec<String>, Vec<(String, String, Option<f64>)>, Vec<String>, Vec<(String, Option<String>)>);

/// Says how [`pack`] would read a graph.
#[pyfunction]
pub fn preview(
    py: Python<'_>,
    graph: Graph,
    scores: Option<Py<PyIterator>>,
    keywords: &Bound<'_, PyDict>,
) -> PyResult<Preview> {
    let options = options_of(keywords)?;
    interruptible(py, move |monitor| {
        let scores = scores.map(|parts| frame("the priorities", parts)).transpose()?;
        let (inputs, table) = match graph {
            Graph::Files(inputs) => (inputs, None),
            Graph::Frames(table, ..) => (Vec::new(), Some(frame("the table", table)?)),
        };
        let preview = Import::new("", options, monitor).preview_with(inputs, table, scores)?;
        let settings = preview.settings().iter().map(|it| (it.name.clone(), it.value.clone()));
        Ok((
            preview.reading().map(with_keywords).collect(),
            preview.edges().to_vec(),
            preview.warnings().map(with_keywords).collect(),
            settings.collect(),
        ))
    })
}
