//! What there is to say of clusters, components, entities and lists, beside the decisions.

use super::Asked;
use super::outline::{Ground, Statement, Tone};
use super::words::{name, weight};
use crate::jobs::run::Unnamed;
use graphq_base::graph::{Graph, Stop, Vertex};
use graphq_solve::oracle::Options;
use graphq_solve::problems::Problem;
use graphq_store::Reader;

/// The grounds of an answer, given its `decisions`. A list comes as its head and its length.
pub(super) fn grounds(
    reader: &mut Reader,
    options: &Options,
    asked: Asked,
    (value, head, length): (Unnamed, &[Vertex], u64),
    decisions: Vec<Ground>,
) -> Result<Vec<Ground>, Stop> {
    let Asked::Vertex(problem, vertex) = asked else { return Ok(decisions) };
    let own = name(reader, vertex)?;
    let (tone, claim, detail) = match (problem, value) {
        (Problem::Cluster, Unnamed::Vertex(kept)) if kept == vertex => {
            let why =
                if reader.is_fixed(vertex)? { "it is fixed" } else { "no earlier neighbour is" };
            (Tone::Taken, format!("{own} is kept"), why.to_owned())
        }
        (Problem::Cluster, Unnamed::Vertex(kept)) => {
            let (other, tie) = (name(reader, kept)?, tie(reader, vertex, kept)?);
            let claim = format!("{own} is dropped for {other}{tie}");
            (Tone::Refused, claim, "its earliest neighbour that is kept".to_owned())
        }
        (Problem::Component | Problem::Link, Unnamed::Vertex(first)) => {
            let by =
                if reader.has_priorities() || reader.has_groups() { "priority" } else { "name" };
            let first = name(reader, first)?;
            let tie = if problem == Problem::Link { "linked" } else { "connected" };
            let claim = format!("{first} is the first by {by} of all that {own} is {tie} to");
            (Tone::Taken, claim, String::new())
        }
        (_, Unnamed::List) if options.capacity.is_some() => {
            return list(head.iter().copied(), length, |partner| {
                let (other, tie) = (name(reader, partner)?, tie(reader, vertex, partner)?);
                let claim = format!("{own} takes {other}{tie}");
                Ok(Ground::fact(Tone::Taken, claim, "both still have room"))
            });
        }
        _ => return Ok(decisions),
    };
    Ok(vec![Ground::Remark(Statement::new(tone, claim, detail), decisions)])
}

/// A line for each entry in the `head` of a list of this `length`, and one for the rest.
pub(super) fn list<T>(
    head: impl ExactSizeIterator<Item = T>,
    length: u64,
    line: impl FnMut(T) -> Result<Ground, Stop>,
) -> Result<Vec<Ground>, Stop> {
    let left = length - head.len() as u64;
    let rest = (left > 0).then_some(Ok(Ground::Omitted { grounds: left, decisions: 0 }));
    head.map(line).chain(rest).collect()
}

/// What joins two neighbours, as the end of a sentence.
fn tie(reader: &mut Reader, near: Vertex, far: Vertex) -> Result<String, Stop> {
    Ok(if reader.has_groups() {
        ", with which it shares a group".into()
    } else if reader.is_weighted() {
        let measure = if reader.has_distances() { "distance" } else { "similarity" };
        format!(", at {measure} {}", weight(reader.given_weight(near, far)?))
    } else {
        String::new()
    })
}
