//! What a run's user might do better.

use super::Summary;
use crate::oracle::{Order, Problem};
use crate::problems::RestsOn;
use crate::rows::Status;

/// Past these shares of the vertices, one `solve` is cheaper than the queries: first for a set or
/// a colouring, then for a matching. docs/whole-graph.md has the measurements.
const SOLVE_PAYS_WARM: [f64; 2] = [0.45, 0.13];
const SOLVE_PAYS_COLD: [f64; 2] = [0.15, 0.015];

/// Below this, either way takes no time.
const WORTH_A_HINT: u64 = 1000;

impl Summary {
    pub(super) fn hints(&self) -> Vec<String> {
        let mut hints = Vec::new();
        let pays = if self.is_cold { SOLVE_PAYS_COLD } else { SOLVE_PAYS_WARM };
        let shards = self.shard.map_or(1, |shard| shard.count) as f64;
        for (problem, asked, over_budget) in self.totals.problems() {
            let pays = pays[usize::from(problem.is_matching())];
            if over_budget > 0 {
                hints.push(format!(
                    "{problem} went over budget: {}, or raise ‹max_probes›",
                    self.cheaper_than(problem)
                ));
            } else if asked >= WORTH_A_HINT
                && asked as f64 * shards >= pays * self.info.vertices() as f64
            {
                hints.push(format!(
                    "for so many of the vertices, `graphq solve {problem}` is likely to be faster"
                ));
            }
        }
        let explained: u64 = self.totals.problems().map(|(_, _, over_budget)| over_budget).sum();
        if self.totals.statuses[Status::OverBudget as usize] > explained {
            let other_order = if self.settings.options.order == Order::Coloring {
                "use ‹order=degree›, or "
            } else {
                ""
            };
            hints.push(format!(
                "for the queries that went over budget, {other_order}raise ‹max_probes›"
            ));
        }
        if self.totals.queries() > 0
            && self.totals.statuses[Status::BadQuery as usize] == self.totals.queries()
            && self.settings.ask.is_none()
        {
            hints.push(
                "if each line is only a vertex, say what to ask with ‹ask›, as in ‹ask=mis›".into(),
            );
        }
        hints
    }

    fn cheaper_than(&self, problem: Problem) -> String {
        let (order, solve) = (self.settings.options.order, format!("use `graphq solve {problem}`"));
        let words = &problem.definition().words;
        let avoids_hubs = "use ‹order=degree›, which avoids hubs";
        let has_dear_order = !matches!(order, Order::Degree | Order::Priority)
            && !matches!(words.rests_on, RestsOn::Ids | RestsOn::Component);
        let cheaper = has_dear_order.then_some(avoids_hubs).into_iter().chain(words.cheaper);
        cheaper.chain([&*solve]).collect::<Vec<_>>().join(", ")
    }
}
