//! What a solution adds up to.

use std::fmt;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use serde_json::{Map, Value, json};

use super::Problem;
use super::solution::{Answers, Solution};
use crate::engine::ranges;
use graphq_base::Result;
use graphq_base::graph::Class;
use graphq_base::marks::{Marks, zeros};
use graphq_base::size::percent;

/// The size of a solution. It displays as a phrase.
#[derive(Clone, Copy, Debug)]
pub struct Totals {
    problem: Problem,
    vertices: u64,
    measure: Measure,
    proved_share: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
enum Measure {
    Members(u64),
    Edges {
        count: u64,
        weight: Option<f64>,
    },
    Colors {
        distinct: Option<u64>,
        greatest: u64,
    },
    /// Sizes fall into classes as degrees do.
    Clusters {
        largest: u32,
        by_size: [u32; Class::COUNT],
    },
}

impl Solution {
    /// What it adds up to.
    pub fn totals(&self, threads: usize) -> Result<Totals> {
        let measure = match &self.answers {
            Answers::Members(_) => Measure::Members(self.size(threads)?),
            Answers::Partners(_) | Answers::Lists(_) => {
                Measure::Edges { count: self.size(threads)?, weight: self.weight }
            }
            Answers::Colors(colors) => self.measure_colors(colors, threads)?,
            Answers::WideColors(colors) => self.measure_colors(colors, threads)?,
            Answers::Representatives(_) => {
                measure_clusters(&self.cluster_sizes(threads)?, threads)?
            }
        };
        let (vertices, proved_share) = (self.vertices.count(), self.proved_share);
        Ok(Totals { problem: self.problem, vertices, measure, proved_share })
    }

    fn measure_colors<C: Copy + Into<u64> + Sync>(
        &self,
        colors: &[C],
        threads: usize,
    ) -> Result<Measure> {
        let within = |ids| self.vertices.within(ids).map(|id| colors[id as usize].into());
        let greatest = ranges::map(colors.len(), threads, |ids| within(ids).max())?;
        let greatest = greatest.into_iter().flatten().max().unwrap_or(0);
        // Counting takes a bit for each colour of the palette, which can be vast.
        if greatest > self.vertices.count().max(1 << 22) {
            return Ok(Measure::Colors { distinct: None, greatest });
        }
        let used = Marks::none(greatest as usize + 1);
        ranges::map(colors.len(), threads, |ids| {
            within(ids).for_each(|color: u64| used.insert(color as u32))
        })?;
        Ok(Measure::Colors { distinct: Some(used.count()), greatest })
    }

    /// For each id, the vertices that it stands for. The answers must be representatives.
    pub fn cluster_sizes(&self, threads: usize) -> Result<Vec<u32>> {
        let named = self.answers.representatives();
        let sizes = zeros::<AtomicU32>(named.len());
        ranges::map(named.len(), threads, |ids| {
            // A giant cluster's count stays here, or all threads would fight for its word.
            let mut recent = [(0, 0); 64];
            let add = |(cluster, count): (u32, u32)| {
                if count > 0 {
                    sizes[cluster as usize].fetch_add(count, Relaxed);
                }
            };
            for cluster in self.vertices.within(ids).map(|id| named[id as usize]) {
                match &mut recent[cluster as usize % 64] {
                    (known, count) if *known == cluster => *count += 1,
                    other => add(std::mem::replace(other, (cluster, 1))),
                }
            }
            recent.into_iter().for_each(add);
        })?;
        Ok(sizes.into_iter().map(AtomicU32::into_inner).collect())
    }
}

fn measure_clusters(sizes: &[u32], threads: usize) -> Result<Measure> {
    let parts = ranges::map(sizes.len(), threads, |ids| {
        let (mut largest, mut by_size) = (0, [0; Class::COUNT]);
        for &size in sizes[ids].iter().filter(|&&size| size > 0) {
            by_size[usize::from(Class::of_degree(size).0)] += 1;
            largest = size.max(largest);
        }
        (largest, by_size)
    })?;
    Ok(Measure::Clusters {
        largest: parts.iter().map(|part| part.0).max().unwrap_or(0),
        by_size: std::array::from_fn(|class| parts.iter().map(|part| part.1[class]).sum()),
    })
}

/// For each class that has any: the least and the greatest size in it, and its clusters.
fn histogram(by_size: [u32; Class::COUNT]) -> impl Iterator<Item = (u32, u32, u32)> {
    let classes = (0..).map(Class).zip(by_size).filter(|&(_, count)| count > 0);
    classes.map(|(class, count)| (class.least_degree(), class.top_degree(), count))
}

impl Totals {
    pub(super) fn of_clusters(
        problem: Problem,
        vertices: u64,
        largest: u32,
        by_size: [u32; Class::COUNT],
    ) -> Self {
        Self {
            problem,
            vertices,
            measure: Measure::Clusters { largest, by_size },
            proved_share: None,
        }
    }

    /// `problem` and `vertices`; then `size` and perhaps `weight`, or `colors` and `greatest_color`,
    /// or `size`, `clusters`, `largest_cluster` and `size_histogram`; and `proved_share`.
    pub fn to_json(self) -> Map<String, Value> {
        let mut fields: Vec<(_, Value)> =
            vec![("problem", self.problem.name().into()), ("vertices", self.vertices.into())];
        match self.measure {
            Measure::Members(count) => fields.push(("size", count.into())),
            Measure::Edges { count, weight } => {
                fields.push(("size", count.into()));
                fields.extend(weight.map(|weight| ("weight", weight.into())));
            }
            Measure::Colors { distinct, greatest } => {
                fields.extend([("colors", distinct.into()), ("greatest_color", greatest.into())]);
            }
            Measure::Clusters { largest, by_size } => {
                let class = |(least, top, count)| json!({ "min_size": least, "max_size": top, "clusters": count });
                let count = by_size.iter().sum::<u32>();
                fields.extend([
                    ("size", count.into()),
                    ("clusters", count.into()),
                    ("largest_cluster", largest.into()),
                    ("size_histogram", histogram(by_size).map(class).collect()),
                ]);
            }
        }
        fields.push(("proved_share", self.proved_share.into()));
        fields.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }

    /// What more there is to say, in whole lines: the share of the optimum, or the clusters' sizes.
    pub fn details(&self) -> Option<String> {
        let Measure::Clusters { by_size, .. } = self.measure else {
            return self.proved_share.map(|share| Share(share).to_string());
        };
        let class = |(least, top, count)| match least == top {
            true => format!("{count} of {least}"),
            false => format!("{count} of {least} to {top}"),
        };
        let classes: Vec<_> = histogram(by_size).map(class).collect();
        (!classes.is_empty()).then(|| format!("by size: {}", classes.join(", ")))
    }
}

/// A proved share of the optimum, in words. It is rounded down, so that they stay true.
struct Share(f64);

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            1.0.. => write!(f, "that is proved to be the optimum for this graph"),
            share => write!(
                f,
                "that is proved to be at least {} of the optimum for this graph",
                percent(share)
            ),
        }
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.measure {
            Measure::Members(count) | Measure::Edges { count, weight: None } => {
                write!(f, "size {count}")
            }
            Measure::Edges { count, weight: Some(weight) } => {
                write!(f, "size {count}, weight {weight}")
            }
            Measure::Colors { distinct: Some(distinct), greatest } => {
                write!(f, "{distinct} colours, the greatest {greatest}")
            }
            Measure::Colors { distinct: None, greatest } => write!(f, "colours up to {greatest}"),
            Measure::Clusters { largest, by_size } => {
                let count = by_size.iter().sum::<u32>();
                let (noun, ending) = match (self.problem, count) {
                    (Problem::Link, 1) => ("entity", ""),
                    (Problem::Link, _) => ("entities", ""),
                    (problem, _) => (problem.name(), if count == 1 { "" } else { "s" }),
                };
                write!(f, "{count} {noun}{ending}, the largest of {largest}")
            }
        }?;
        write!(f, ", on {} vertices", self.vertices)
    }
}
