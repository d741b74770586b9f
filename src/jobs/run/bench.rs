//! The rate and the costs of sampled queries, under each combination of some settings.

use std::time::Instant;

use super::ids::IdFeed;
use super::{Ask, Batch, Kind, Plan, Planner, Settings, Totals, columns};
use crate::jobs::comparison::{Comparison, number, push};
use crate::jobs::plot::{self, Bar};
use crate::jobs::solve::Namer;
use crate::jobs::{BATCH_MEMORY, Engine, name_column, page, warn_of_threshold, warn_of_weights};
use graphq_base::limits::Limits;
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::size::Count;
use graphq_base::{Error, Result};
use graphq_solve::engine::Job;
use graphq_solve::oracle::{Eps, Order};
use graphq_store::Io;
use graphq_tables::rows::{Column, Name, Part, Status, Table, Value, Values};

/// The columns that say what a row measures.
const SETTINGS: [&str; 5] = ["kind", "order", "eps", "io", "threads"];

/// A sample is held while it is asked, a batch has a copy, and either may have room to spare.
const COPIES_OF_A_SAMPLE: u64 = 3;

/// What a bench compares. An empty list stands for the one value that the engine or the settings have.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BenchOptions {
    /// What to ask. A kind that takes a pair is asked of edges, and `probe` of first ports.
    pub kinds: Vec<Kind>,
    /// The queries of each row. They are those of [`Engine::sample`] under the solution's seed.
    pub count: u64,
    /// The greedy orders.
    pub orders: Vec<Order>,
    /// The values of ε.
    pub eps: Vec<Eps>,
    /// The ways to read the store.
    pub io: Vec<Io>,
    /// The numbers of threads.
    pub threads: Vec<u16>,
}

impl Default for BenchOptions {
    fn default() -> Self {
        let (kinds, orders, eps, io, threads) = Default::default();
        Self { kinds, count: 10_000, orders, eps, io, threads }
    }
}

/// Each of `cases` with each of `values`, or as it is if there are none.
fn vary<C: Copy, T: Copy>(cases: Vec<C>, values: &[T], set: impl Fn(C, T) -> C) -> Vec<C> {
    if values.is_empty() {
        return cases;
    }
    let set = &set;
    cases.into_iter().flat_map(|case| values.iter().map(move |&value| set(case, value))).collect()
}

impl Engine {
    /// Asks sampled queries, and gives a row for each kind and each combination of the lists.
    ///
    /// The columns are `kind`, `order`, `eps`, `io`, `threads`, `queries_per_second`, `over_budget`,
    /// and for the queries that are ok the `_mean`, `_p99` and `_max` of `probes` and `disk_probes`.
    /// Each row opens the store anew. A mapped one is timed warm, and any other from an empty cache.
    pub fn bench(
        &self,
        bench: &BenchOptions,
        settings: Settings,
        monitor: &Monitor,
    ) -> Result<Comparison> {
        if bench.kinds.is_empty() || bench.count == 0 {
            return Err(Error::Usage(
                "a bench needs a kind to ask, and a ‹count› of 1 or more".into(),
            ));
        } else if settings.plan != Plan::Local {
            return Err(Error::Usage("a bench measures the oracles; leave out ‹plan›".into()));
        }
        let started = Instant::now();
        let solutions = vary(vec![settings.options], &bench.orders, |one, order| one.order(order));
        let solutions = vary(solutions, &bench.eps, |one, eps| one.eps(eps));
        let means = vary(vec![(self.io, self.limits)], &bench.io, |(_, limits), io| (io, limits));
        let means = vary(means, &bench.threads, |(io, limits), threads| {
            (io, Limits { threads: Some(threads), ..limits })
        });
        // No two of these stores are open at once, so each has all the memory.
        let open = |(io, limits), reserved| {
            Engine::new(self.location.clone(), io, limits).job("bench", io, BATCH_MEMORY + reserved)
        };

        // What is refused is refused before any time is spent.
        let (mut cases, store) = (Vec::new(), open(means[0], 0)?.store);
        for &kind in &bench.kinds {
            let ask = Ask::new(kind, false)?;
            let settle = |&options| Settings { options, ask: Some(ask), ..settings }.on(&store);
            cases.push((ask, solutions.iter().map(settle).collect::<Result<Vec<_>>>()?));
        }
        let info = store.info().clone();
        drop(store);
        warn_of_threshold(&cases[0].1[0].options, &info, monitor);

        let mut table = empty_table();
        for (ask, solutions) in &cases {
            if let Kind::Problem(problem) = ask.kind {
                warn_of_weights(problem, &solutions[0].options, &info, monitor);
            }
            let sample =
                draw(&open(means[0], 0)?, *ask, bench.count, settings.options.seed, monitor)?;
            let held = COPIES_OF_A_SAMPLE * sample.iter().map(Column::bytes).sum::<usize>() as u64;
            for settings in solutions {
                for &means in &means {
                    let job = &open(means, held)?.less(held);
                    if job.store.info().fingerprint() != info.fingerprint() {
                        return Err(Error::refused(
                            &self.path,
                            "this is now another graph",
                            "try again",
                        ));
                    }
                    measure(job, (*ask, *settings), &sample, &mut table, monitor)?;
                }
            }
        }
        monitor.finish();

        let mut options = cases[0].1[0].to_json();
        options
            .retain(|key, _| key != "ask" && key != "edges" && !SETTINGS.contains(&key.as_str()));
        options.insert("count".into(), bench.count.into());
        options.insert("fingerprint".into(), info.fingerprint().into());
        let (rows, seconds) = (table.len(), started.elapsed().as_secs_f64());
        let (plural, count) = (if rows == 1 { "" } else { "s" }, Count(bench.count));
        Ok(Comparison {
            plots: page::start("graphq bench", &self.path, &info) + &plots(&table),
            table,
            options,
            closing_line: format!("{rows} row{plural} of {count} queries, in {seconds:.2} s"),
            limit: self.limits.memory(),
        })
    }
}

/// The arguments of `count` queries.
fn draw(job: &Job, ask: Ask, count: u64, seed: u64, monitor: &Monitor) -> Result<Vec<Column>> {
    let of_edges = ask.pairs && ask.kind != Kind::Probe;
    let names = name_column(job)?;
    let mut part = Part::of_columns(Table::new(ask.headings().iter().map(|&heading| {
        (heading, if heading == "port" { Values::counts() } else { names.clone() })
    })));
    let mut namer = Namer::new(job.reader());
    monitor.begin("sampling", Some(count), Unit::Items("queries"));
    for index in 0..count {
        match namer.draw(job.store.path(), of_edges, seed, index)? {
            ends if of_edges => ends.into_iter().try_for_each(|end| namer.put(end, &mut part))?,
            [vertex, _] => namer.put(vertex, &mut part)?,
        }
        if ask.kind == Kind::Probe {
            part.put(Value::Count(1));
        }
        part.end_row();
        if index % 256 == 255 {
            let each = COPIES_OF_A_SAMPLE * part.bytes() as u64 / (index + 1);
            // Far more than any machine has, and little enough to add to.
            let needed = each.saturating_mul(count).min(1 << 60);
            if needed > job.budget.bytes() {
                return Err(job.budget.refuse(format!("a bench with ‹count={count}›"), needed));
            }
            job.store.check_unchanged()?;
            monitor.advance(256)?;
        }
    }
    Ok(part.table.into_columns().map(|(_, column)| column).collect())
}

fn empty_table() -> Table {
    let float = || Values::Float(Vec::new());
    let setting = |name| (name, if name == "threads" { Values::counts() } else { Values::text() });
    Table::new(SETTINGS.map(setting).into_iter().chain([
        ("queries_per_second", float()),
        ("over_budget", Values::counts()),
        ("probes_mean", float()),
        ("probes_p99", Values::counts()),
        ("probes_max", Values::counts()),
        ("disk_probes_mean", float()),
        ("disk_probes_p99", Values::counts()),
        ("disk_probes_max", Values::counts()),
    ]))
}

/// Answers `sample`, and adds its row to `table`.
fn measure(
    job: &Job,
    (ask, settings): (Ask, Settings),
    sample: &[Column],
    table: &mut Table,
    monitor: &Monitor,
) -> Result<()> {
    let mut job = job.clone();
    let planner = Planner::new(&settings, &mut job, BATCH_MEMORY).into();
    let answer = ask.answers(&settings.options, || name_column(&job))?;
    let batch = Batch {
        rule: None,
        job: &job,
        settings,
        pattern: &Part::of_columns(columns(vec![("query", Values::text())], answer)),
        echoes_ids: false,
        is_summed: true,
        planner,
        writing: None,
        // What a run would advise is of no use here.
        monitor: &monitor.aside(),
    };
    let pass = |stage| -> Result<(Totals, f64)> {
        monitor.begin(stage, Some(sample[0].len() as u64), Unit::Items("queries"));
        let (mut feed, mut totals) = (IdFeed::of_columns(ask, sample.to_vec()), Totals::default());
        let started = Instant::now();
        batch.answer(&mut feed, |rows| {
            totals.merge(&rows.totals);
            monitor.advance(rows.totals.queries())
        })?;
        Ok((totals, started.elapsed().as_secs_f64()))
    };
    let is_cold = job.store.backend().is_cold();
    if !is_cold {
        // Or the first row would pay for the pages that the later ones find in the kernel's cache.
        pass("warming")?;
    }
    let (totals, seconds) = pass(ask.kind.name())?;

    let text = |text: &'static str| Value::Name(Name::Text(text.as_bytes()));
    let eps = settings.options.eps.map(|eps| eps.to_string());
    let leading = [
        text(ask.kind.name()),
        text(settings.options.order.name()),
        eps.as_ref().map_or(Value::Null, |eps| Value::Name(Name::Text(eps.as_bytes()))),
        text(if is_cold { Io::Direct } else { Io::Mmap }.name()),
        Value::Count(job.threads as u64),
        Value::Weight((totals.queries() as f64 / seconds * 100.0).round() / 100.0),
        Value::Count(totals.statuses[Status::OverBudget as usize]),
    ];
    let ok = totals.costs_of_ok();
    let costs = ok[..2].iter().flat_map(|cost| match cost.is_empty() {
        true => [Value::Null; 3],
        false => [
            Value::Weight(cost.mean()),
            Value::Count(cost.percentile(990)),
            Value::Count(cost.max()),
        ],
    });
    push(table, leading.into_iter().chain(costs));
    Ok(())
}

/// What a row measures, in those of `settings` that differ between the rows, and in its kind.
fn label(table: &Table, settings: &[&str], row: usize) -> String {
    let cell = |name: &str, row| table.column(name)?.text(row);
    let differs = |name| (0..table.len()).any(|row| cell(name, row) != cell(name, 0));
    let shown = settings.iter().filter(|&&name| name == "kind" || differs(name));
    let words = shown.filter_map(|&name| match (name, cell(name, row)?) {
        ("eps", eps) => Some(format!("ε\u{a0}{eps}")),
        ("threads", count) if count == "1" => Some("1\u{a0}thread".into()),
        ("threads", count) => Some(format!("{count}\u{a0}threads")),
        (_, word) => Some(word),
    });
    words.collect::<Vec<_>>().join(", ")
}

/// The rate and the mean costs. Only the rate depends on how the store is read.
fn plots(table: &Table) -> String {
    let (of_solution, of_reading) = SETTINGS.split_at(3);
    let plot = |column: &str, title: &str, note: &str, of_reading: &[&str]| {
        let bar = |row| {
            let value = number(table, column, row);
            match [of_solution, of_reading].map(|settings| label(table, settings, row)) {
                [label, reading] if reading.is_empty() => Bar { group: reading, label, value },
                [group, label] => Bar { group, label, value },
            }
        };
        let mut bars: Vec<_> = (0..table.len()).map(bar).collect();
        bars.dedup();
        plot::bars(title, note, &bars)
    };
    let over: f64 = (0..table.len()).filter_map(|row| number(table, "over_budget", row)).sum();
    let mean = "the mean of the queries that are ok";
    let mut costs = plot("probes_mean", "probes", mean, &[]);
    costs += &plot("disk_probes_mean", "disk probes", mean, &[]);
    if over > 0.0 {
        costs += &plot("over_budget", "over budget", "the queries that got no answer", &[]);
    }
    let rate = plot("queries_per_second", "queries a second", "of all queries", of_reading);
    format!("<div class=\"plots\">\n{rate}<div>\n{costs}</div>\n</div>\n")
}
