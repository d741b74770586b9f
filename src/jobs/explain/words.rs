//! Decisions as sentences.

use std::fmt::Write;

use super::Asked;
use super::outline::{Shown, Statement, Tone};
use graphq_base::graph::{Graph, Stop, Vertex};
use graphq_base::quote;
use graphq_base::size::Count;
use graphq_solve::oracle::trace::{Decision, Loss, Outcome, Question, Trace};
use graphq_solve::oracle::{Options, Order};
use graphq_solve::problems::{Oracle, Problem, RestsOn};
use graphq_store::Reader;
use graphq_tables::rows::write_weight;

/// A vertex's name, as a query spells it.
pub(super) fn name(reader: &mut Reader, vertex: Vertex) -> Result<String, Stop> {
    let mut field = Vec::new();
    quote::query_field(&mut field, reader.name(vertex)?.as_bytes());
    Ok(printable(&String::from_utf8_lossy(&field)))
}

pub(super) fn printable(text: &str) -> String {
    quote::printable(text, "")
}

/// `1 probe`, `12,345 probes`.
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", Count(count), if count == 1 { "" } else { "s" })
}

/// A weight, as rows spell it.
pub(super) fn weight(weight: f64) -> String {
    let mut text = Vec::new();
    write_weight(&mut text, weight);
    String::from_utf8_lossy(&text).into_owned()
}

/// What the sentences about decisions draw on.
#[derive(Clone, Copy)]
pub(super) struct Telling<'a> {
    pub trace: &'a Trace,
    pub options: Options,
    /// If so, a decision that was never made was not needed.
    pub is_answered: bool,
}

/// How many neighbours a vertex has, or how many groups.
fn size(reader: &mut Reader, options: Options, vertex: Vertex) -> Result<String, Stop> {
    if !reader.has_groups() {
        let degree = Oracle::new(options.max_probes(u64::MAX)).degree(reader, vertex)?;
        return Ok(format!("degree {degree}"));
    }
    let mut groups = 0;
    while reader.group(vertex, groups)?.is_some() {
        groups += 1;
    }
    Ok(format!("in {}", counted(groups.into(), "group")))
}

/// What a line says, below a decision about `asker`.
pub(super) fn statement(
    reader: &mut Reader,
    telling: Telling,
    shown: Shown,
    asker: Option<Vertex>,
) -> Result<Statement, Stop> {
    match shown {
        Shown::Remark(statement, _) => Ok(statement.clone()),
        Shown::Omitted { grounds, decisions } => {
            let detail = if decisions > 0 { counted(decisions, "decision") } else { String::new() };
            Ok(Statement::new(Tone::Absent, format!("{} more", Count(grounds)), detail))
        }
        Shown::Decision(link) => {
            let decision = &telling.trace.decisions[link.to];
            let (tone, claim) = claim(reader, decision, asker, telling.is_answered)?;
            if link.recalled {
                return Ok(Statement::new(tone, claim, "already known"));
            }
            let mut detail = size(reader, telling.options, decision.vertex)?;
            if decision.decisions > 1 {
                let _ = write!(detail, ", from {}", counted(decision.decisions - 1, "decision"));
            }
            let _ = write!(detail, ", {}", counted(decision.probes, "probe"));
            Ok(Statement::new(tone, claim, detail))
        }
    }
}

fn claim(
    reader: &mut Reader,
    decision: &Decision,
    asker: Option<Vertex>,
    is_answered: bool,
) -> Result<(Tone, String), Stop> {
    let own = name(reader, decision.vertex)?;
    let when = match decision.question {
        Question::Try(round) => format!(" in round {}", round + 1),
        Question::Linial(0) => " before the last step".to_owned(),
        Question::Shrunk => " from its vector".to_owned(),
        _ => String::new(),
    };
    let (tone, rest) = match decision.outcome {
        None if is_answered => {
            (Tone::Plain, "needs no decision, as the asked edge has lost an end by now".to_owned())
        }
        None => (Tone::Absent, format!("is left undecided{when}")),
        Some(Outcome::Member(true)) if reader.is_fixed(decision.vertex)? => {
            (Tone::Taken, "is fixed, and so in the set".to_owned())
        }
        Some(Outcome::Member(true)) => (Tone::Taken, "is in the set".to_owned()),
        Some(Outcome::Member(false)) => (Tone::Refused, "is out".to_owned()),
        Some(Outcome::Partner(None)) => (Tone::Refused, "is unmatched".to_owned()),
        Some(Outcome::Partner(Some(partner))) => {
            let is_rival = asker.is_some_and(|asker| asker != partner);
            let tone = if is_rival { Tone::Refused } else { Tone::Taken };
            (tone, format!("is matched to {}", name(reader, partner)?))
        }
        Some(Outcome::Color(color)) => {
            let passing = matches!(decision.question, Question::Linial(0) | Question::Shrunk);
            (if passing { Tone::Plain } else { Tone::Taken }, format!("gets colour {color}{when}"))
        }
        Some(Outcome::Lost(color, loss)) => {
            let why = match loss {
                Loss::TooGreat => "above its degree + 1".to_owned(),
                Loss::HeldBy(other) => format!("{} has it", name(reader, other)?),
                Loss::TriedBy(other) => format!("{} tries it too", name(reader, other)?),
            };
            (Tone::Refused, format!("loses colour {color}{when}: {why}"))
        }
        Some(Outcome::Done) => {
            (Tone::Plain, "has a vector of colours, one for each port".to_owned())
        }
    };
    Ok((tone, format!("{own} {rest}")))
}

/// The rule behind the answer, in a sentence or two.
pub(super) fn legend(asked: Asked, options: &Options) -> String {
    let (rule, rests_on) = match asked {
        Asked::Orient(..) => ("An edge points to its earlier end.", RestsOn::Order),
        Asked::Vertex(problem, _) | Asked::Edge(problem, ..) => {
            (problem.definition().words.rule, problem.definition().words.rests_on)
        }
    };
    let by_weight = match rests_on {
        RestsOn::Paths if options.is_on_distances => ", by rising distance,",
        RestsOn::Paths => ", by falling weight,",
        _ => "",
    };
    let rule = match options.capacity {
        Some(capacity) => {
            format!(
                "Each edge in turn{by_weight} is taken while both ends have room. Capacity: {capacity}."
            )
        }
        None if options.is_on_distances
            && matches!(asked, Asked::Vertex(Problem::Mwm, _) | Asked::Edge(Problem::Mwm, ..)) =>
        {
            format!("Each edge in turn{by_weight} is taken if both ends are free.")
        }
        None if options.order == Order::Adaptive => {
            "Again and again, the free vertex with the best score, and then the fewest free \
             neighbours, is kept and takes those. That rests on all of its component."
                .into()
        }
        None => rule.into(),
    };
    let rule = match options.min_weight {
        Some(least) if options.is_max_weight => {
            format!("{rule} Only edges of distance {} or less exist.", weight(0.0 - least))
        }
        Some(least) => format!("{rule} Only edges of weight {} or more exist.", weight(least)),
        None => rule,
    };
    if matches!(rests_on, RestsOn::Ids | RestsOn::Component) {
        return rule;
    }
    let seeded = !matches!(options.order, Order::Coloring | Order::Priority | Order::Adaptive)
        || rests_on == RestsOn::Tries;
    let seed = if seeded { format!(", seed {}", options.seed) } else { String::new() };
    format!("{rule} Order: {}{seed}.", options.order)
}
