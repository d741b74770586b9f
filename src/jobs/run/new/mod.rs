//! New items: each is answered as if it alone had been added to a store of groups, after all others.
//!
//! A query looks each of its item's keys up, and then asks the ordinary oracle, on a view of the
//! store that has this one item more. In a cold run the look-ups come first, in waves of their own.

mod admit;
mod keys;
mod lookups;
mod view;

pub(super) use admit::{admit_settings, admit_table, doubts};
pub(super) use keys::{Keys, NewItem};

use super::{Context, Kind, Outcome, Query, Reply, Settings, Unnamed};
use graphq_base::graph::Stop;
use graphq_solve::problems::Problem;
use graphq_tables::rows::Status;
use view::{NEW, WithNewItem};

impl Context {
    /// As [`Context::reply`], for a query about a new item. Its argument is only given back.
    pub(super) fn reply_to_new(
        &mut self,
        query: &Query,
        item: NewItem,
        settings: &Settings,
        names: &mut Vec<u8>,
    ) -> Result<Reply, Stop> {
        self.reader.start_query();
        let (mut digits, name) = (itoa::Buffer::new(), query.arguments()[0].name());
        let name = name.spell(&mut digits);
        let kind = match query.kind {
            Err(_) => return self.complete(Outcome::unanswered(Status::BadQuery), names),
            _ if name.is_empty() => {
                return self.complete(Outcome::unanswered(Status::UnknownVertex), names);
            }
            Ok(kind) => kind,
        };
        let answer = self.answer_new(kind, item, settings);
        match self.outcome(answer)? {
            outcome @ Outcome { value: Unnamed::Vertex(NEW), .. } => {
                let reply = self.complete(Outcome { value: Unnamed::Empty, ..outcome }, names)?;
                Ok(reply.naming(name, names))
            }
            outcome => self.complete(outcome, names),
        }
    }

    fn answer_new(
        &mut self,
        kind: Kind,
        item: NewItem,
        settings: &Settings,
    ) -> Result<Unnamed, Stop> {
        let Self { reader, oracle, list, .. } = self;
        let groups = &item.groups(reader)?;
        let graph = &mut WithNewItem { reader, groups };
        Ok(match kind {
            Kind::Degree => Unnamed::Number(oracle.degree(graph, NEW)?.into()),
            Kind::Neighbors => {
                *list = match settings.budget_is_set {
                    true => oracle.neighbors(graph, NEW),
                    false => oracle.without_budget(|oracle| oracle.neighbors(graph, NEW)),
                }?;
                Unnamed::List
            }
            Kind::Problem(Problem::Mis) => Unnamed::Bool(oracle.cluster(graph, NEW)? == NEW),
            _ => Unnamed::Vertex(oracle.cluster(graph, NEW)?),
        })
    }
}
