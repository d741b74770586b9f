//! What a run tells at its end: as JSON for programs, and in a few lines for people.

use std::fmt;
use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::plan::Account;
use super::totals::{COSTS, KindTotals};
use super::{Plan, Settings, Shard, Totals};
use crate::jobs::{object, options_json};
use graphq_base::size::{Count, Size, percent};
use graphq_base::{Setting, reword};
use graphq_solve::engine::Job;
use graphq_solve::problems::Problem;
use graphq_store::Info;
use graphq_store::backend::DeviceReads;
use graphq_tables::rows::Status;

/// The counts and costs of a whole run. It displays as a few lines.
#[derive(Debug)]
pub struct Summary {
    pub(super) totals: Totals,
    pub(super) settings: Settings,
    pub(super) store: PathBuf,
    pub(super) info: Info,
    pub(super) shard: Option<Shard>,
    pub(super) is_cold: bool,
    pub(super) seconds: f64,
    pub(super) reads: DeviceReads,
    threads: usize,
    pub(super) account: Account,
}

impl Settings {
    /// The options that define the rows.
    pub(super) fn to_json(self) -> Map<String, Value> {
        let mut all = options_json(&self.options);
        all.extend(object([
            ("max_probes", json!(self.options.max_probes)),
            ("plan", json!((self.plan != Plan::Local).then_some(self.plan.name()))),
            ("ask", json!(self.ask.map(|ask| ask.kind.name()))),
            ("edges", json!(self.ask.is_some_and(|ask| ask.pairs))),
        ]));
        all.extend(object(self.is_new.then_some(("new", json!(true)))));
        all
    }
}

impl Summary {
    pub(super) fn new(
        job: &Job,
        settings: Settings,
        shard: Option<Shard>,
        seconds: f64,
        (totals, account): (Totals, Account),
    ) -> Self {
        let store = &job.store;

        Self {
            totals,
            settings,
            store: store.path().to_owned(),
            info: store.info().clone(),
            shard,
            is_cold: store.backend().is_cold(),
            seconds,
            reads: store.backend().device_reads(),
            threads: job.threads,
            account,
        }
    }

    /// Whether every row has its answer.
    pub fn all_ok(&self) -> bool {
        self.totals.statuses[Status::Ok as usize] == self.totals.queries()
    }

    pub(super) fn rate(&self) -> f64 {
        self.totals.queries() as f64 / self.seconds.max(1e-6)
    }

    /// The kinds that have rows with an answer and its costs.
    pub(super) fn costed_kinds(&self) -> impl Iterator<Item = &KindTotals> {
        self.totals.kinds().into_iter().flatten().filter(|one| !one.costs[0].is_empty())
    }

    /// For each matching that was asked about, the share of the optimum that it is proved to have.
    pub(super) fn guarantees(&self) -> impl Iterator<Item = (Problem, f64)> + '_ {
        self.totals
            .problems()
            .filter_map(|(problem, ..)| Some((problem, self.settings.options.guarantee(problem)?)))
    }

    /// All its figures, and hints whose settings are as `spell` words them.
    pub fn to_json(&self, spell: impl Fn(Setting) -> String) -> Value {
        let kinds = |kinds: &[KindTotals]| -> Value {
            kinds.iter().map(|one| (one.kind.name(), one.to_json())).collect()
        };
        // A guarantee that no option asked for counts only where there is no other.
        let weakest = self
            .guarantees()
            .min_by(|a, b| is_chosen(b.0).cmp(&is_chosen(a.0)).then(a.1.total_cmp(&b.1)));
        let guarantees = self.guarantees().map(|(problem, share)| (problem.name(), share));
        let reason = reword(self.account.reasons.join("; "), &spell);
        let [probes, disk_probes, radius] = self.totals.costs();
        json!({
            "queries": self.totals.queries(),
            "statuses": by_status(self.totals.statuses),
            "seconds": self.seconds,
            "queries_per_second": self.rate(),
            COSTS[0]: probes.summary(),
            COSTS[1]: disk_probes.summary(),
            COSTS[2]: radius.summary(),
            "kinds": self.totals.kinds().map(kinds),
            "device_reads": self.reads.requests,
            "device_bytes": self.reads.bytes,
            "fingerprint": self.info.fingerprint(),
            "options": self.settings.to_json(),
            "guarantee": weakest.map(|(_, share)| share),
            "guarantees": guarantees.collect::<Value>(),
            "shard": self.shard.map(|shard| format!("{}/{}", shard.index, shard.count)),
            "plan": self.account.plan.name(),
            "plan_reason": (!reason.is_empty()).then_some(reason),
            "io": if self.is_cold { "direct" } else { "mmap" },
            "threads": self.threads,
            "peak_memory": graphq_base::os::peak_memory(),
            "hints": self.hints().iter().map(|hint| reword(hint, &spell)).collect::<Value>(),
        })
    }
}

impl KindTotals {
    fn to_json(&self) -> Value {
        let costs = self.costs.iter().map(|cost| json!((!cost.is_empty()).then(|| cost.summary())));
        let statuses = [("statuses", by_status(self.statuses))];
        object(statuses.into_iter().chain(COSTS.into_iter().zip(costs))).into()
    }
}

fn by_status(counts: [u64; 5]) -> Value {
    Status::ALL.iter().map(|status| status.name()).zip(counts).collect()
}

/// Whether the options choose the guarantee of a problem that has one.
fn is_chosen(problem: Problem) -> bool {
    problem.share_of_any_solution().is_none()
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (totals, rate) = (&self.totals, Count(self.rate() as u64));
        let [all, ok] = [totals.queries(), totals.statuses[Status::Ok as usize]].map(Count);
        writeln!(f, "{all} queries in {:.2} s, {rate} a second; {ok} ok", self.seconds)?;
        for (status, first) in Status::ALL.iter().copied().zip(&totals.firsts) {
            let Some(first) = first else { continue };
            let count = Count(totals.statuses[status as usize]);
            write!(f, "{count} {}, the first `{}`", status.name(), first.query)?;
            if status == Status::BadQuery { writeln!(f, ": {}", first.note) } else { writeln!(f) }?;
        }
        for KindTotals { kind, costs: [probes, pages, _], .. } in self.costed_kinds() {
            write!(f, "an answer to {}: {:.2} probes, ", kind.name(), probes.mean())?;
            write!(f, "{:.2} disk probes ", pages.mean())?;
            writeln!(f, "(99 % within {}, at most {})", pages.percentile(990), pages.max())?;
        }
        write!(f, "the device: {} reads, {}", Count(self.reads.requests), Size(self.reads.bytes))?;
        for (problem, share) in self.guarantees().filter(|(problem, _)| is_chosen(*problem)) {
            write!(f, "\nguarantee: {problem} has at least {} of the optimum", percent(share))?;
        }
        self.account.reasons.iter().try_for_each(|reason| write!(f, "\nplan: {reason}"))?;
        self.hints().iter().try_for_each(|hint| write!(f, "\nhint: {hint}"))
    }
}
