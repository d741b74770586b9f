//! The size of a problem's solution under each of several thresholds.

use std::time::Instant;

use super::comparison::{Comparison, number, push};
use super::{Engine, options_json, page, plot, warn_of_threshold, warn_of_weights};
use graphq_base::graph::Vertex;
use graphq_base::monitor::Monitor;
use graphq_base::{Error, Result};
use graphq_solve::engine::Job;
use graphq_solve::engine::sweep::Sweeper;
use graphq_solve::oracle::Options;
use graphq_solve::problems::totals::Totals;
use graphq_solve::problems::{Problem, nested, solver};
use graphq_tables::rows::{Table, Value, Values};

/// How many thresholds span the weights.
const SPANNING: u32 = 20;

/// The counts that a solution's summary may have.
const COUNTS: [&str; 7] =
    ["vertices", "size", "weight", "clusters", "largest_cluster", "colors", "greatest_color"];

/// The thresholds of a sweep.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Thresholds {
    /// Twenty, evenly spaced from the store's least weight to its greatest.
    #[default]
    Spanning,
    /// Each as for [`Options::min_weight`].
    MinWeights(Vec<f64>),
    /// On a store of distances, each as for [`Options::max_weight`].
    MaxWeights(Vec<f64>),
}

impl Engine {
    /// A row for each threshold, in their order: `threshold`, then the counts of the summary that
    /// [`Engine::solve`] would give. For `component` it reads the store once, however many they are.
    pub fn sweep(
        &self,
        problem: Problem,
        thresholds: &Thresholds,
        options: &Options,
        monitor: &Monitor,
    ) -> Result<Comparison> {
        let (started, info) = (Instant::now(), self.info()?);
        if options.min_weight.is_some() {
            return Err(Error::Usage(
                "a sweep has its own thresholds; set none in its options".into(),
            ));
        } else if !info.is_weighted() {
            let problem = "a sweep tries thresholds on the weights, and this store has none; import \
                           pairs with ‹weight_column›";
            return Err(Error::Usage(problem.into()));
        }
        let is_max_weight = match thresholds {
            Thresholds::Spanning => info.has_distances(),
            given => matches!(given, Thresholds::MaxWeights(_)),
        };
        let under = |weight: f64| match is_max_weight {
            true => options.max_weight(weight),
            false => options.min_weight(weight),
        };
        under(0.0).admit(&info, problem)?;
        let job = &self.whole_job(&format!("sweep {problem}"), |info| match problem {
            Problem::Component => nested::memory(info),
            _ => solver::memory(info, problem, &under(0.0)),
        })?;
        let thresholds = match thresholds {
            Thresholds::Spanning => spanning(job, monitor)?,
            Thresholds::MinWeights(given) | Thresholds::MaxWeights(given) => given.clone(),
        };
        let settled = thresholds.iter().map(|&weight| under(weight).on(&job.store));
        let settled = settled.collect::<Result<Vec<_>>>()?;
        let least = |options: &Options| options.min_weight.unwrap_or_default();
        let Some(loosest) = settled.iter().min_by(|a, b| least(a).total_cmp(&least(b))) else {
            return Err(Error::Usage("give a sweep at least one threshold".into()));
        };
        warn_of_threshold(loosest, &info, monitor);
        warn_of_weights(problem, loosest, &info, monitor);

        let totals = match problem {
            Problem::Component => {
                nested::totals(job, &Vec::from_iter(settled.iter().map(least)), monitor)
            }
            _ => settled.iter().map(|options| totals(job, problem, options, monitor)).collect(),
        }?;
        monitor.finish();
        let table = tabulate(&thresholds, &totals);
        let setting = if is_max_weight { "max_weight" } else { "min_weight" };
        let start = page::start(&format!("graphq sweep {problem}"), &self.path, &info);
        let mut options = options_json(loosest);
        options.shift_remove(setting);
        options.insert("fingerprint".into(), job.store.info().fingerprint().into());
        let (count, seconds) = (table.len(), started.elapsed().as_secs_f64());
        let plural = if count == 1 { "" } else { "s" };
        Ok(Comparison {
            plots: start + &plots(&table, &format!("threshold ({})", setting.replace('_', " "))),
            table,
            options,
            closing_line: format!("{problem}: {count} threshold{plural}, in {seconds:.2} s"),
            limit: job.budget.limit(),
        })
    }
}

fn totals(job: &Job, problem: Problem, options: &Options, monitor: &Monitor) -> Result<Totals> {
    let is_weighed = problem.definition().size.is_some_and(|size| size.is_weight);
    let solve = if is_weighed { solver::solve_and_measure } else { solver::solve };
    solve(job, problem, options, monitor)?.totals(job.threads)
}

/// The least and the greatest weight, and between them round numbers at nearly even steps.
fn spanning(job: &Job, monitor: &Monitor) -> Result<Vec<f64>> {
    let Some([least, greatest]) = weight_range(job, monitor)? else {
        return Err(Error::refused(
            job.store.path(),
            "the graph has no edges",
            "there is nothing to sweep",
        ));
    };
    let steps = f64::from(SPANNING - 1);
    let exponent = (greatest / steps - least / steps).log10().floor() - 1.0;
    let inner = (1..SPANNING - 1).map(|step| {
        let share = f64::from(step) / steps;
        let exact = least * (1.0 - share) + greatest * share;
        let round = format!("{}e{exponent}", (exact / 10f64.powf(exponent)).round());
        round.parse().unwrap_or(exact) + 0.0
    });
    // A 32-bit weight is spelt as it was imported, if the store rounds that spelling back to it.
    let spelt = |weight: f64| -> Result<f64> {
        let short = (weight as f32).to_string().parse().unwrap_or(weight);
        Ok(if job.store.threshold(short)? == weight { short } else { weight })
    };
    let (first, last) = (spelt(least)?, spelt(greatest)?);
    let inner = inner.filter(|&weight| first < weight && weight < last);
    let mut all: Vec<_> = [first].into_iter().chain(inner).chain([last]).collect();
    all.dedup();
    Ok(all)
}

/// Stores of formats 1 and 2 do not record it, and are read for it.
fn weight_range(job: &Job, monitor: &Monitor) -> Result<Option<[f64; 2]>> {
    let info = job.store.info();
    if info.weight_range().is_some() {
        return Ok(info.weight_range());
    }
    let (sweeper, _) = Sweeper::new(job, job.budget.less(Sweeper::memory(info)).bytes(), monitor);
    sweeper.learn_vertices()?;
    let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; sweeper.threads];
    let span = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
    sweeper.sweep_with(
        "weighing",
        &sweeper.select(|_| true),
        &mut ranges,
        |reader, range, own| {
            reader.weight_range_at(Vertex(own.id().into())).map(|own| *range = span(*range, own))
        },
    )?;
    Ok(ranges.into_iter().reduce(span).filter(|[least, greatest]| least <= greatest))
}

fn tabulate(thresholds: &[f64], totals: &[Totals]) -> Table {
    let summaries: Vec<_> = totals.iter().map(|totals| totals.to_json()).collect();
    let counts = || COUNTS.into_iter().filter(|&key| summaries[0].contains_key(key));
    let is_float = |key| matches!(key, "threshold" | "weight");
    let column =
        |key| (key, if is_float(key) { Values::Float(Vec::new()) } else { Values::counts() });
    let mut table = Table::new(["threshold"].into_iter().chain(counts()).map(column));
    for (&threshold, summary) in thresholds.iter().zip(&summaries) {
        let cell = |key| match is_float(key) {
            true => summary[key].as_f64().map_or(Value::Null, Value::Weight),
            false => summary[key].as_u64().map_or(Value::Null, Value::Count),
        };
        push(&mut table, [Value::Weight(threshold)].into_iter().chain(counts().map(cell)));
    }
    table
}

/// One for each count, but those that every threshold shares or that another repeats.
fn plots(table: &Table, x_name: &str) -> String {
    let repeats_clusters = |key| key == "size" && table.column("clusters").is_some();
    let plotted = COUNTS
        .into_iter()
        .filter(|&key| table.column(key).is_some() && key != "vertices" && !repeats_clusters(key));
    let plot = |key: &str| {
        let point = |row| Some([number(table, "threshold", row)?, number(table, key, row)?]);
        plot::line(&key.replace('_', " "), x_name, (0..table.len()).filter_map(point).collect())
    };
    format!("<div class=\"plots\">\n{}</div>\n", plotted.map(plot).collect::<String>())
}
