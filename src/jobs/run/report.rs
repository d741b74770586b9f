//! A run's summary as one page, with no script and nothing to fetch.

use super::Summary;
use super::histogram::Histogram;
use super::totals::COSTS;
use crate::jobs::page::{self, table};
use crate::jobs::plot::{self, Bar};
use graphq_base::graph::Class;
use graphq_base::quote::markup;
use graphq_base::size::{Count, Size, percent};
use graphq_base::{Setting, reword};
use graphq_tables::rows::Status;

impl Summary {
    /// Its figures as one page, with histograms and the dearest queries.
    pub fn to_html(&self, spell: impl Fn(Setting) -> String) -> String {
        let (totals, mut page) = (&self.totals, page::start("graphq run", &self.store, &self.info));
        let [_, pages, _] = totals.costs_of_ok();
        let pages =
            self.costed_kinds().next().map_or("–".into(), |_| format!("{:.2}", pages.mean()));
        let tiles = [
            (Count(totals.queries()).to_string(), "queries"),
            (Count(totals.queries() - totals.statuses[Status::Ok as usize]).to_string(), "not ok"),
            (format!("{:.2}", self.seconds), "seconds"),
            (Count(self.rate() as u64).to_string(), "queries a second"),
            (pages, "disk probes an answer"),
            (
                Count(self.reads.requests).to_string(),
                &format!("device reads, {}", Size(self.reads.bytes)),
            ),
        ];
        page += "<div class=\"tiles\">\n";
        page.extend(tiles.map(|(figure, label)| format!("<div><b>{figure}</b>{label}</div>\n")));
        page += "</div>\n";
        for hint in self.hints() {
            page += &format!("<p class=\"hint\">{}</p>\n", with_code(&reword(hint, &spell)));
        }

        for one in self.costed_kinds() {
            page +=
                &format!("<h2>An answer to {}</h2>\n<div class=\"columns\">\n", one.kind.name());
            page.extend(COSTS.into_iter().zip(&one.costs).map(|(name, costs)| chart(name, costs)));
            page += "</div>\n";
        }
        page += "<div class=\"halves\">\n<section><h2>The dearest queries</h2>\n";
        let dearest = totals.dearest.iter().map(|example| {
            let costs = example.costs.map(|cost| Count(cost).to_string());
            [example.query.clone(), example.note.clone()].into_iter().chain(costs).collect()
        });
        page += &table("dearest", &["query", "status", COSTS[0], COSTS[1], COSTS[2]], dearest);

        page += "</section>\n<section><h2>Statuses</h2>\n";
        let statuses = Status::ALL.iter().copied().map(|status| {
            let first = totals.firsts[status as usize].as_ref().map(|first| first.query.clone());
            let count = Count(totals.statuses[status as usize]);
            vec![status.name().into(), first.unwrap_or_default(), count.to_string()]
        });
        page += &table("statuses", &["status", "the first", "queries"], statuses);

        page += "<h2>The solution</h2>\n";
        let options = page::options(self.settings.to_json());
        let guarantees = self
            .guarantees()
            .map(|(problem, share)| vec![format!("guarantee of {problem}"), percent(share)]);
        let fingerprint = vec!["fingerprint".into(), self.info.fingerprint()];
        page + &table("solution", &[], [fingerprint].into_iter().chain(options).chain(guarantees))
            + "</section>\n</div>\n</html>\n"
    }
}

/// Escapes a hint, and sets what it has between backticks as code.
fn with_code(hint: &str) -> String {
    let part = |(index, text): (usize, &str)| match index % 2 {
        0 => markup(text),
        _ => format!("<code>{}</code>", markup(text)),
    };
    hint.split('`').enumerate().map(part).collect()
}

/// A bar for each of the small values, then one for each doubling.
fn chart(name: &str, histogram: &Histogram) -> String {
    let mut bars = [0; Class::COUNT];
    for (value, count) in histogram.buckets() {
        bars[usize::from(Class::of_degree(value.try_into().unwrap_or(u32::MAX)).0)] += count;
    }
    let [median, p99] = [500, 990].map(|permille| Count(histogram.percentile(permille)));
    let (mean, max) = (histogram.mean(), Count(histogram.max()));
    let used = bars.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1);
    let bar = |(class, &count): (Class, &u64)| {
        let [least, top] = [class.least_degree(), class.top_degree()].map(|end| Count(end.into()));
        let values = if least.0 == top.0 { top.to_string() } else { format!("{least}–{top}") };
        Bar { group: String::new(), label: values, value: Some(count as f64) }
    };
    let note = format!("mean {mean:.2}, median {median}\n99 % within {p99}, max {max}");
    plot::bars(name, &note, &Vec::from_iter((0..).map(Class).zip(&bars[..used]).map(bar)))
}
