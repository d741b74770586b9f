//! The size of a solution, from queries about random vertices.

mod interval;
mod optimum;
mod sampler;

use std::fmt;
use std::time::Instant;

use serde_json::{Map, Value, json};

use self::interval::samples_for;
use self::sampler::{Sampler, Sum, too_heavy};
use super::run::Context;
use super::{BATCH_MEMORY, Engine, circumstances, warn_of_queries};
use graphq_base::monitor::Monitor;
use graphq_base::size::{KIB, percent};
use graphq_base::{Error, Result};
use graphq_solve::oracle::Options;
use graphq_solve::problems::{Answer, Bound, Found, Problem, Shape, Size};
use graphq_store::Io;

/// A store with more bytes than this for each sample is not worth reading into memory.
const SPARSE: u64 = 32 * KIB;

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

/// The size of `mis` or of a matching, the weight of `mwm`, or a number of clusters. It displays as a few lines.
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
    /// The share of the optimum that the solution has at least, at the same confidence, if it
    /// maximises anything.
    pub proved_share: Option<f64>,
    problem: Problem,
    precision: Precision,
    vertices: u64,
    has_bounds: bool,
    guarantee: Option<f64>,
    circumstances: Map<String, Value>,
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
        options.admit(&self.info()?, problem)?;
        // Page faults would take the pages of a few samples one at a time.
        let is_sparse = self.io == Io::Auto && self.info()?.bytes() / SPARSE > samples;
        let job =
            self.job("this job", if is_sparse { Io::Direct } else { self.io }, BATCH_MEMORY)?;
        let options = &options.on(&job.store)?;
        super::warn_of_threshold(options, job.store.info(), monitor);
        warn_of_queries(problem, options, job.store.info(), monitor);
        let (job, info) = (&job, job.store.info());
        let (vertices, size) = (info.vertices(), size_of_solution(problem)?);
        let is_weighed = size.is_weight && info.is_weighted();
        let adds_distances = is_weighed && info.has_distances();
        if adds_distances && info.weight_range().is_some_and(|[least, _]| least < 0.0) {
            let problem = "an estimate cannot add up distances below zero; use `graphq solve mwm`";
            return Err(Error::Usage(problem.into()));
        }
        let samples = samples.min(vertices);
        let (seed, confidence) =
            (precision.sample_seed.unwrap_or(options.seed), precision.confidence);
        let sampler = Sampler { job, options: *options, samples, seed, confidence, monitor };
        // The most that one vertex can count for.
        let top = options.capacity.map_or(1.0, |capacity| sampler.most_partners(capacity))
            * if is_weighed { info.greatest_weight().unwrap_or(0.0).max(0.0) } else { 1.0 };
        let value = |Context { reader, oracle, .. }: &mut Context, vertex| {
            if options.capacity.is_some() {
                let partners = oracle.partners(reader, problem, vertex)?.into_iter();
                let weight =
                    |far| if is_weighed { reader.given_weight(vertex, far) } else { Ok(1.0) };
                return partners.map(weight).sum();
            } else if let Some(counts) = size.shortcut {
                return counts(oracle, reader, vertex).map(f64::from);
            }
            match oracle.answer(reader, problem, vertex)? {
                Answer::Partner(Some(far)) if is_weighed => reader.given_weight(vertex, far),
                answer => Ok(f64::from((size.counts)(vertex, answer))),
            }
        };
        let Sum { mut estimate, mut low, mut high, over_budget } =
            sampler.sum(top, 1.0 / size.vertices_an_item, value)?;
        if high.is_infinite() {
            return Err(too_heavy());
        } else if !is_weighed {
            (low, high) = (low.ceil().min(high.floor()), high.floor().max(low.ceil()));
            estimate = estimate.round().clamp(low, high);
        }
        let guarantee = options.guarantee(problem);
        // Fixed vertices may be neighbours, so what bounds an independent set does not hold.
        let is_bounded = !(adds_distances || problem.keeps_fixed() && job.store.info().fixed() > 0);
        let most = size
            .optimum
            .filter(|_| is_bounded)
            .map(|optimum| optimum::at_most(&sampler, optimum))
            .transpose()?;
        let proved_share = most
            .map(|most| if is_weighed { most } else { most.floor() })
            .map(|most| if low >= most { 1.0 } else { (low / most).max(guarantee.unwrap_or(0.0)) });
        monitor.finish();
        let seconds = started.elapsed().as_secs_f64();
        Ok(Estimate {
            estimate,
            low,
            high,
            samples,
            over_budget,
            proved_share,
            problem,
            precision,
            vertices,
            // With capacities, what follows for plain matchings and covers does not hold.
            has_bounds: is_bounded && (options.capacity.is_none() || size.is_weight),
            guarantee,
            circumstances: circumstances(&job.store, problem, options, seconds),
        })
    }
}

impl Estimate {
    fn bounds(&self) -> Vec<Bound> {
        let (low, high, vertices) = (self.low, self.high, self.vertices as f64);
        // A guarantee such as 2/3 is rounded, and must not cost the bound its last unit.
        let optimum = high / self.guarantee.unwrap_or(1.0) * (1.0 + 4.0 * f64::EPSILON);
        let found = Found { low, high, optimum, vertices };
        let size = self.problem.definition().size.filter(|_| self.has_bounds);
        let mut bounds = size.map_or_else(Vec::new, |size| (size.bounds)(found));
        bounds.retain(|bound| bound.range[1].is_finite());
        bounds
    }

    fn measure(&self) -> &'static str {
        let is_weight = self.problem.definition().size.is_some_and(|size| size.is_weight);
        if is_weight { "weight" } else { "size" }
    }

    /// Its figures, the options that define the solution, and the cost.
    pub fn to_json(&self) -> Value {
        let number = |x: f64| {
            if x.fract() == 0.0 && x < u64::MAX as f64 { json!(x as u64) } else { json!(x) }
        };
        let mut all = json!({
            "problem": self.problem.name(),
            "measure": self.measure(),
            "estimate": number(self.estimate),
            "low": number(self.low),
            "high": number(self.high),
            "error": self.precision.error,
            "confidence": self.precision.confidence,
            "samples": self.samples,
            "over_budget": self.over_budget,
            "vertices": self.vertices,
            "proved_share": self.proved_share,
        });
        for Bound { key, range: [low, high], .. } in self.bounds() {
            all[key] = json!({ "low": number(low), "high": number(high) });
        }
        self.circumstances.iter().for_each(|(key, value)| all[key] = value.clone());
        all
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { problem, samples, over_budget, precision: Precision { confidence, .. }, .. } =
            self;
        let (estimate, [low, high]) = (Short(self.estimate), Short::range([self.low, self.high]));
        match problem.definition().shape {
            Shape::Representative => write!(f, "{problem}: {estimate} {problem}s"),
            _ => write!(f, "{problem}: {} {estimate}", self.measure()),
        }?;
        write!(f, ", between {low} and {high}")?;
        match *samples == self.vertices {
            true => writeln!(f, " for certain, from all {samples} vertices"),
            false => writeln!(f, " with confidence {confidence}, from {samples} samples"),
        }?;
        if self.over_budget > 0 {
            let advice = "raise ‹max_probes›, or use `graphq solve`";
            writeln!(f, "{over_budget} were over-budget, which widens the interval; {advice}")?;
        }
        for Bound { phrase, range, .. } in self.bounds() {
            match Short::range(range) {
                [Short(0.0), high] => writeln!(f, "so {phrase} is at most {high}")?,
                [low, high] => writeln!(f, "so {phrase} is between {low} and {high}")?,
            }
        }
        self.proved_share.map(percent).map_or(Ok(()), |share| {
            writeln!(f, "and the solution has at least {share} of the optimum for this graph")
        })
    }
}

/// A count in full, or a weight to nine digits.
struct Short(f64);

impl Short {
    /// The ends of a range, moved outwards where they would be rounded inwards.
    fn range([low, high]: [f64; 2]) -> [Self; 2] {
        let outwards = |end: f64, sign: f64| {
            let step = 10f64.powf(end.log10().floor() - 8.0);
            let is_inside = (Self(end).rounded() - end) * sign < -step / 1e4;
            Self(if is_inside { (Self(end).rounded() + sign * step).min(f64::MAX) } else { end })
        };
        [outwards(low, -1.0), outwards(high, 1.0)]
    }

    fn rounded(&self) -> f64 {
        match self.0 {
            count if count.fract() == 0.0 && count < 1e15 => count,
            weight => format!("{weight:.8e}")
                .parse()
                .ok()
                .filter(|x: &f64| x.is_finite())
                .unwrap_or(weight),
        }
    }
}

impl fmt::Display for Short {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.rounded() {
            rounded @ (0.0 | 1e-4..1e15) => write!(f, "{rounded}"),
            rounded => write!(f, "{rounded:e}"),
        }
    }
}
