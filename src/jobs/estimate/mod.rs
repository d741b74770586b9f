//! The size of a solution, from queries about random vertices.

mod interval;

use std::fmt;
use std::time::Instant;

use serde_json::{Map, Value, json};

use self::interval::{interval, samples_for};
use super::run::Context;
use super::{BATCH_MEMORY, Engine, circumstances, warn_of_queries};
use crate::base::monitor::{Monitor, Unit};
use crate::base::size::KIB;
use crate::engine::Job;
use crate::engine::waves::{Results, Wave, Waves};
use crate::graph::Stop;
use crate::oracle::{Answer, Options, Problem};
use crate::problems::{Bound, Found, Size};
use crate::store::Io;
use crate::{Error, Result};

/// A store with more bytes than this for each sample is not worth reading into memory.
const SPARSE: u64 = 32 * KIB;

/// Values are added up as integers of so many bits, so that their order makes no difference.
const FRACTION_BITS: i32 = 62;

/// How good an estimate should be.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Precision {
    /// The interval's half-width, as a share of the number of vertices n; for a weight, of n/2
    /// times the greatest weight.
    pub error: f64,
    /// The least chance that the interval holds the truth.
    pub confidence: f64,
    /// Draws other vertices of the same solution. The default is the solution's seed.
    pub sample_seed: Option<u64>,
}

impl Default for Precision {
    fn default() -> Self {
        Self { error: 0.01, confidence: 0.95, sample_seed: None }
    }
}

impl Precision {
    /// The samples that it takes on a graph with more vertices than that.
    fn samples(&self, problem: Problem) -> Result<u64> {
        let shares = [("error", self.error, 0.01), ("confidence", self.confidence, 0.95)];
        if let Some((name, _, usual)) = shares.iter().find(|(_, x, _)| !(*x > 0.0 && *x < 1.0)) {
            let advice = format!("{name} must be more than 0 and less than 1, such as {usual}");
            return Err(Error::Usage(advice));
        }
        let size = size_of_solution(problem)?;
        // An error in a weight is a share of the greatest that there can be, not of the vertices.
        let scale = if size.is_weight { 1.0 } else { size.vertices_an_item };
        Ok(samples_for(scale * self.error, self.confidence))
    }
}

fn size_of_solution(problem: Problem) -> Result<Size> {
    problem.definition().size.ok_or_else(|| {
        let sized = Problem::ALL.iter().filter(|other| other.definition().size.is_some());
        Error::Usage(format!(
            "samples cannot tell the size of {problem}, such as how many colours it uses; estimate \
             {}, or use `graphq solve {problem}`",
            sized.map(|other| other.name()).collect::<Vec<_>>().join(", ")
        ))
    })
}

/// The size of `mis` or of a matching, or the weight of `mwm`. It displays as a few lines.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The likeliest value.
    pub estimate: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
    /// The queries asked. If they are as many as the vertices, each vertex was asked once.
    pub samples: u64,
    /// The samples without an answer. The interval allows for any answers to those.
    pub over_budget: u64,
    problem: Problem,
    precision: Precision,
    vertices: u64,
    guarantee: Option<f64>,
    circumstances: Map<String, Value>,
}

/// What some samples add up to.
#[derive(Default)]
struct Tally {
    sum: u128,
    over_budget: u64,
}

impl Tally {
    fn add(&mut self, value: Sampled) {
        self.sum += u128::from(value.unwrap_or(0));
        self.over_budget += u64::from(value.is_none());
    }
}

/// What one sample counts for, unless it went over budget.
type Sampled = Option<u64>;

impl Results for Vec<(usize, Sampled)> {
    fn bytes(&self) -> u64 {
        size_of_val(&self[..]) as u64
    }
}

impl Engine {
    /// The size of a solution, from as many sampled queries as `precision` takes, whatever the
    /// size of the graph.
    pub fn estimate(
        &self,
        problem: Problem,
        options: &Options,
        precision: Precision,
        monitor: &Monitor,
    ) -> Result<Estimate> {
        let (started, samples) = (Instant::now(), precision.samples(problem)?);
        // Page faults would take the pages of a few samples one at a time.
        let is_sparse = self.io == Io::Auto && self.info()?.bytes() / SPARSE > samples;
        let job =
            self.job("this job", if is_sparse { Io::Direct } else { self.io }, BATCH_MEMORY)?;
        warn_of_queries(problem, options, job.store.info(), monitor);
        let found = estimate(&job, problem, options, precision, monitor)?;
        monitor.finish();
        let circumstances =
            circumstances(&job.store, problem, options, started.elapsed().as_secs_f64());
        Ok(Estimate { circumstances, ..found })
    }
}

fn estimate(
    job: &Job,
    problem: Problem,
    options: &Options,
    precision: Precision,
    monitor: &Monitor,
) -> Result<Estimate> {
    let info = job.store.info();
    let (vertices, size) = (info.vertices(), size_of_solution(problem)?);
    let is_weighed = size.is_weight && info.is_weighted();
    // The most that one vertex can count for.
    let top = if is_weighed { info.facts.max_weight } else { 1.0 };
    let samples = precision.samples(problem)?.min(vertices);
    let (seed, is_census) = (precision.sample_seed.unwrap_or(options.seed), samples == vertices);
    let sample = |index: u64, Context { reader, oracle, .. }: &mut Context| {
        reader.start_query();
        let vertex = match is_census {
            true => reader.nth_vertex(index)?,
            false => reader.sample_vertex(seed, index)?.ok_or(Stop::UnknownVertex)?,
        };
        let value = match oracle.answer(reader, problem, vertex) {
            Ok(Answer::Partner(Some(partner))) if size.is_weight => {
                reader.weight_between(vertex, partner)?
            }
            Ok(answer) => f64::from((size.counts)(vertex, answer)),
            Err(Stop::OverBudget) => return Ok(None),
            Err(stop) => return Err(stop),
        };
        if value > top {
            let (path, place) = (job.store.path().to_owned(), "its header".into());
            let problem = "an edge is heavier than its greatest weight".into();
            return Err(Error::Damaged { path, place, problem }.into());
        }
        Ok(Some((value / unit(top) * 2f64.powi(FRACTION_BITS)) as u64))
    };
    let Tally { sum, over_budget } = take_samples(job, options, samples, sample, monitor)?;

    let known = sum as f64 / 2f64.powi(FRACTION_BITS);
    let vertices_an_item = size.vertices_an_item;
    let least = known * (unit(top) / vertices_an_item);
    let [mut low, mut high] = [least, least + over_budget as f64 / vertices_an_item * top];
    let mut estimate = low.midpoint(high);
    if !is_census && top > 0.0 {
        let known = known * (unit(top) / top);
        let mean = |sum: f64| (sum / samples as f64).min(1.0);
        let seen = mean(known)..=mean(known + over_budget as f64);
        let total = |mean: f64| mean * vertices as f64 / vertices_an_item * top;
        let middle = seen.start().midpoint(*seen.end());
        let [least, most] = interval(seen, samples, precision.confidence);
        [estimate, low, high] = [middle, least, most].map(total);
    }
    if !is_weighed {
        (low, high) = (low.ceil().min(high.floor()), high.floor().max(low.ceil()));
        estimate = estimate.round().clamp(low, high);
    }
    let guarantee = options.guarantee(problem);
    Ok(Estimate {
        estimate,
        low,
        high,
        samples,
        over_budget,
        problem,
        precision,
        vertices,
        guarantee,
        circumstances: Map::new(),
    })
}

/// A power of two above half of `top`. To divide by it rounds nothing.
fn unit(top: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    f64::from_bits(top.to_bits() & EXPONENT).max(f64::MIN_POSITIVE)
}

fn take_samples(
    job: &Job,
    options: &Options,
    samples: u64,
    sample: impl Fn(u64, &mut Context) -> Result<Sampled, Stop> + Sync,
    monitor: &Monitor,
) -> Result<Tally> {
    job.store.expect_queries(samples);
    monitor.begin("sampling", Some(samples), Unit::Items("vertices"));
    let hire = |memory, _| Context::new(job, *options, memory, monitor);
    let (mut waves, mut all, mut done) = (Waves::new(job, &hire, monitor), Tally::default(), 0);
    while done < samples {
        let count = (samples - done).min(waves.size() as u64);
        let task = |index: usize, context: &mut Context, values: &mut Vec<(usize, Sampled)>| {
            sample(done + index as u64, context).map(|value| values.push((index, value)))
        };
        let Wave { results, count, left_over, memory_alone } =
            waves.run(count as usize, 0, task)?;
        // A wave that was cut short may have got further with some samples, which come again.
        results
            .iter()
            .flatten()
            .filter(|(index, _)| *index < count)
            .for_each(|&(_, value)| all.add(value));
        for index in left_over {
            monitor.advance(0)?;
            let alone = |context: &mut _| sample(done + u64::from(index), context);
            all.add(hire(memory_alone, 0).alone(job, || "a sampled query".into(), alone)?);
        }
        done += count as u64;
        monitor.advance(count as u64)?;
    }
    job.store.check_unchanged().map(|()| all)
}

impl Estimate {
    fn bounds(&self) -> Vec<Bound> {
        let (low, high, vertices) = (self.low, self.high, self.vertices as f64);
        // A guarantee such as 2/3 is rounded, and must not cost the bound its last unit.
        let optimum = high / self.guarantee.unwrap_or(1.0) * (1.0 + 4.0 * f64::EPSILON);
        let found = Found { low, high, optimum, vertices };
        self.problem.definition().size.map_or_else(Vec::new, |size| (size.bounds)(found))
    }

    fn measure(&self) -> &'static str {
        if self.problem.definition().size.is_some_and(|size| size.is_weight) {
            "weight"
        } else {
            "size"
        }
    }

    /// Its figures, the options that define the solution, and the cost.
    pub fn to_json(&self) -> Value {
        let number = |x: f64| if x == x as u64 as f64 { json!(x as u64) } else { json!(x) };
        let fields = [
            ("problem", json!(self.problem.name())),
            ("measure", json!(self.measure())),
            ("estimate", number(self.estimate)),
            ("low", number(self.low)),
            ("high", number(self.high)),
            ("error", json!(self.precision.error)),
            ("confidence", json!(self.precision.confidence)),
            ("samples", json!(self.samples)),
            ("over_budget", json!(self.over_budget)),
            ("vertices", json!(self.vertices)),
        ];
        let bound = |Bound { key, range: [low, high], .. }| {
            (key, json!({ "low": number(low), "high": number(high) }))
        };
        let bounds = self.bounds().into_iter().map(bound);
        let mut all = super::object(fields.into_iter().chain(bounds));
        all.extend(self.circumstances.clone());
        all.into()
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { problem, samples, .. } = self;
        let [estimate, low, high] = [self.estimate, self.low, self.high].map(Short);
        write!(f, "{problem}: {} {estimate}, between {low} and {high}", self.measure())?;
        match *samples == self.vertices {
            true => writeln!(f, " for certain, from all {samples} vertices"),
            false => {
                let confidence = self.precision.confidence;
                writeln!(f, " with confidence {confidence}, from {samples} samples")
            }
        }?;
        if self.over_budget > 0 {
            let advice = "raise ‹max_probes›, or use `graphq solve`";
            writeln!(
                f,
                "{} were over-budget, which widens the interval; {advice}",
                self.over_budget
            )?;
        }
        self.bounds().into_iter().try_for_each(|Bound { phrase, range, .. }| {
            match range.map(Short) {
                [Short(0.0), high] => writeln!(f, "so {phrase} is at most {high}"),
                [low, high] => writeln!(f, "so {phrase} is between {low} and {high}"),
            }
        })
    }
}

/// A count in full, or a weight to nine digits.
struct Short(f64);

impl fmt::Display for Short {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = format!("{:.8e}", self.0).parse().unwrap_or(self.0);
        match self.0 {
            count if count.fract() == 0.0 && count < 1e15 => write!(f, "{count}"),
            1e-4..1e15 => write!(f, "{rounded}"),
            _ => write!(f, "{rounded:e}"),
        }
    }
}
