//! What a run's user might do better.

use super::Summary;
use graphq_solve::oracle::Order;
use graphq_solve::problems::{Problem, RestsOn};
use graphq_tables::rows::Status;

impl Summary {
    pub(super) fn hints(&self) -> Vec<String> {
        let mut hints = self.account.hints.clone();
        for (problem, ..) in self.totals.problems().filter(|&(_, _, over_budget)| over_budget > 0) {
            let cheaper = match self.settings.is_new {
                true => String::new(),
                false => format!("{}, or ", self.cheaper_than(problem)),
            };
            hints.push(format!("{problem} went over budget: {cheaper}raise ‹max_probes›"));
        }
        let adaptive = |problem| self.settings.options.adaptive_hint(&self.info, problem);
        hints.extend(self.totals.problems().filter_map(|(problem, ..)| adaptive(problem)));
        let explained: u64 = self.totals.problems().map(|(_, _, over_budget)| over_budget).sum();
        if self.totals.statuses[Status::OverBudget as usize] > explained {
            let is_dear = self.settings.options.order == Order::Coloring;
            let other = if is_dear { "use ‹order=degree›, or " } else { "" };
            hints.push(format!("for the queries that went over budget, {other}raise ‹max_probes›"));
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
        let (order, solve) =
            (self.settings.options.order, format!("use ‹plan=auto› or `graphq solve {problem}`"));
        let words = &problem.definition().words;
        if order == Order::Adaptive {
            return format!("each query in ‹order=adaptive› reads its whole component, so {solve}");
        }
        let avoids_hubs = match self.info.has_groups() {
            true => "use ‹order=priority›, which needs no degrees",
            false => "use ‹order=degree›, which avoids hubs",
        };
        let has_dear_order = !matches!(order, Order::Degree | Order::Priority)
            && !matches!(
                words.rests_on,
                RestsOn::Ids | RestsOn::Component | RestsOn::OrderedComponent
            );
        let cheaper = has_dear_order.then_some(avoids_hubs).into_iter().chain(words.cheaper);
        cheaper.chain([&*solve]).collect::<Vec<_>>().join(", ")
    }
}
