//! What the rows of a batch add up to. The sum does not depend on how they were grouped.

use std::cmp::Reverse;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::histogram::Histogram;
use super::{Kind, Query, Reply};
use graphq_solve::problems::Problem;
use graphq_tables::rows::Status;

/// The cost columns.
pub(super) const COSTS: [&str; 3] = ["probes", "disk_probes", "radius"];

const DEAREST: usize = 20;

/// One query, kept as an example.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Example {
    pub offset: u64,
    pub query: String,
    /// Its status, or why it is no query.
    pub note: String,
    pub costs: [u64; 3],
}

/// The dearest come first: by pages, then by probes, then by place.
fn rank(offset: u64, [probes, disk_probes, _]: [u64; 3]) -> impl Ord {
    (Reverse(disk_probes), Reverse(probes), offset)
}

/// What some queries to an oracle cost.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Spent {
    pub queries: u64,
    pub pages: u64,
    pub probes: u64,
}

impl Spent {
    /// Adds `more`, and gives the sum.
    #[inline]
    pub fn add(&mut self, more: Self) -> Self {
        (self.queries, self.pages, self.probes) =
            (self.queries + more.queries, self.pages + more.pages, self.probes + more.probes);
        *self
    }
}

/// The distribution of each of [`COSTS`].
pub(super) type Costs = [Histogram; 3];

fn merge_costs(costs: &mut Costs, more: &Costs) {
    costs.iter_mut().zip(more).for_each(|(histogram, more)| histogram.merge(more));
}

/// The rows of one kind of query.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct KindTotals {
    #[serde(serialize_with = "save_kind", deserialize_with = "load_kind")]
    pub kind: Kind,
    pub statuses: [u64; 5],
    /// Of those that are ok, and that an oracle answered.
    pub costs: Costs,
}

/// The counts and costs of some rows. The checkpoints of earlier releases hold its fields, and those
/// of its parts, as arrays: keep their order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Totals {
    pub(super) statuses: [u64; 5],
    /// By problem: the queries, and those of them that went over budget.
    #[serde(deserialize_with = "by_problem")]
    problems: [[u64; 2]; Problem::ALL.len()],
    /// Those that `kinds` lacks: of the rows that are not ok, and of all that an earlier release wrote.
    #[serde(rename = "costs")]
    other_costs: Costs,
    /// By status, the earliest query that is not ok.
    pub(super) firsts: [Option<Example>; 5],
    pub(super) dearest: Vec<Example>,
    /// By problem: the rows that came from a whole solution, and what the others cost.
    #[serde(default, deserialize_with = "by_problem")]
    looked_up: [u64; Problem::ALL.len()],
    /// By name.
    #[serde(default)]
    kinds: Vec<KindTotals>,
    #[serde(skip)]
    spent: [Spent; Problem::ALL.len()],
}

impl Totals {
    #[inline]
    pub(super) fn add(&mut self, query: &Query, offset: u64, reply: &Reply) {
        let (status, costs) = (reply.status, reply.costs());
        self.statuses[status as usize] += 1;
        if let Ok(Kind::Problem(problem)) = query.kind {
            self.problems[problem as usize][0] += 1;
            self.problems[problem as usize][1] += u64::from(status == Status::OverBudget);
            if reply.is_looked_up {
                self.looked_up[problem as usize] += 1;
            } else {
                self.spent[problem as usize].add(Spent {
                    queries: 1,
                    pages: reply.disk_probes,
                    probes: reply.probes,
                });
            }
        }
        let of_kind = query.kind.ok().map(|kind| self.place_of(kind));
        if let Some(place) = of_kind {
            self.kinds[place].statuses[status as usize] += 1;
        }
        let example = || Example {
            offset,
            query: query.shortened(),
            note: query.kind.err().unwrap_or(status.name()).into(),
            costs,
        };
        if status != Status::Ok
            && self.firsts[status as usize].as_ref().is_none_or(|first| offset < first.offset)
        {
            self.firsts[status as usize] = Some(example());
        }
        if reply.is_looked_up {
            return;
        }
        let histograms = match of_kind {
            Some(place) if status == Status::Ok => &mut self.kinds[place].costs,
            _ => &mut self.other_costs,
        };
        histograms.iter_mut().zip(costs).for_each(|(histogram, cost)| histogram.add(cost));
        if self
            .dearest
            .get(DEAREST - 1)
            .is_none_or(|last| rank(offset, costs) < rank(last.offset, last.costs))
        {
            self.keep_dearest([example()]);
        }
    }

    /// Where `kinds` has `kind`, from now on if not before.
    #[inline]
    fn place_of(&mut self, kind: Kind) -> usize {
        self.kinds.iter().position(|known| known.kind == kind).unwrap_or_else(|| {
            let place = self.kinds.partition_point(|known| known.kind.name() < kind.name());
            self.kinds
                .insert(place, KindTotals { kind, statuses: [0; 5], costs: Costs::default() });
            place
        })
    }

    fn keep_dearest(&mut self, examples: impl IntoIterator<Item = Example>) {
        self.dearest.extend(examples);
        self.dearest.sort_by_key(|example| rank(example.offset, example.costs));
        self.dearest.truncate(DEAREST);
    }

    /// Adds other rows.
    pub fn merge(&mut self, other: &Self) {
        let counts = self.statuses.iter_mut().chain(self.problems.as_flattened_mut());
        counts
            .zip(other.statuses.iter().chain(other.problems.as_flattened()))
            .for_each(|(count, more)| *count += more);
        self.looked_up.iter_mut().zip(other.looked_up).for_each(|(count, more)| *count += more);
        merge_costs(&mut self.other_costs, &other.other_costs);
        for more in &other.kinds {
            let place = self.place_of(more.kind);
            let KindTotals { statuses, costs, .. } = &mut self.kinds[place];
            statuses.iter_mut().zip(more.statuses).for_each(|(count, more)| *count += more);
            merge_costs(costs, &more.costs);
        }
        for (first, other) in self.firsts.iter_mut().zip(&other.firsts) {
            *first = first.iter().chain(other).min_by_key(|example| example.offset).cloned();
        }
        self.keep_dearest(other.dearest.iter().cloned());
    }

    /// The number of rows.
    pub fn queries(&self) -> u64 {
        self.statuses.iter().sum()
    }

    /// Each kind that was asked, unless some rows are from an earlier release, which did not count so.
    pub(super) fn kinds(&self) -> Option<&[KindTotals]> {
        let counted = |status: Status| {
            let rows: u64 = self.kinds.iter().map(|one| one.statuses[status as usize]).sum();
            status == Status::BadQuery || rows == self.statuses[status as usize]
        };
        Status::ALL.iter().copied().all(counted).then_some(&self.kinds)
    }

    /// The costs of the rows that are ok, as far as their kinds are known.
    pub(super) fn costs_of_ok(&self) -> Costs {
        let mut all = Costs::default();
        self.kinds.iter().for_each(|one| merge_costs(&mut all, &one.costs));
        all
    }

    /// The costs of all rows, whatever their status.
    pub(super) fn costs(&self) -> Costs {
        let mut all = self.costs_of_ok();
        merge_costs(&mut all, &self.other_costs);
        all
    }

    /// Whether those from a checkpoint can be used.
    pub(super) fn is_sound(&self) -> bool {
        let of_kinds = self.kinds.iter().flat_map(|one| &one.costs);
        of_kinds.chain(&self.other_costs).all(Histogram::is_sound)
    }

    /// Each problem that was asked: its queries, and those of them that went over budget.
    pub(super) fn problems(&self) -> impl Iterator<Item = (Problem, u64, u64)> + '_ {
        let counts = |&problem: &Problem| {
            (problem, self.problems[problem as usize][0], self.problems[problem as usize][1])
        };
        Problem::ALL.iter().map(counts).filter(|&(_, asked, _)| asked > 0)
    }

    /// What each problem's queries to an oracle cost. It holds for one part, and is not merged.
    pub(super) fn spent(&self) -> impl Iterator<Item = (Problem, Spent)> {
        Problem::ALL.iter().copied().zip(self.spent).filter(|(_, spent)| spent.queries > 0)
    }

    pub(super) fn looked_up(&self, problem: Problem) -> u64 {
        self.looked_up[problem as usize]
    }

    pub(super) fn has_looked_up(&self) -> bool {
        self.looked_up.iter().any(|&count| count > 0)
    }
}

fn save_kind<S: Serializer>(kind: &Kind, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(kind.name())
}

fn load_kind<'de, D: Deserializer<'de>>(saved: D) -> Result<Kind, D::Error> {
    match String::deserialize(saved)? {
        name if name == Kind::Rule.name() => Ok(Kind::Rule),
        name => name.parse().map_err(serde::de::Error::custom),
    }
}

/// An earlier release knew only the first of the problems.
fn by_problem<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    saved: D,
) -> Result<[T; Problem::ALL.len()], D::Error> {
    let mut known = Vec::<T>::deserialize(saved)?.into_iter();
    Ok(std::array::from_fn(|_| known.next().unwrap_or_default()))
}
