//! The vertices that a batch mentions: their ids and scores, and ids for those that are new.

use std::ops::Index;

use hashbrown::HashMap;

use super::UpdateCounts;
use super::changes::{Action, Line, Mention};
use super::look_up::LookUp;
use super::rewrite::merge;
use graphq_base::graph::{Class, Graph, Priority, Stop, Vertex};
use graphq_base::hash::keyed;
use graphq_base::marks::Marks;
use graphq_base::monitor::Unit;
use graphq_base::name::{MAX_VERTICES, as_number};
use graphq_base::{Error, Result};
use graphq_store::Sourced;
use graphq_store::codec::ORDER_KEY;
use graphq_store::file::{name_of_key, vertices_for_plain_ids};
use graphq_store::fingerprint::NameHash;
use graphq_store::rocks::{Head, Revision};
use graphq_store::score::Precedence;
use graphq_store::{Facts, Reader};

/// A vertex that is there after the batch.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub id: u32,
    pub precedence: Precedence,
    pub is_new: bool,
    /// Whether it is an old vertex with a new score.
    pub is_rescored: bool,
    pub old_degree: u32,
    pub degree: u32,
}

/// The keys of the names that enter the dictionary, by rising id.
type NewNames = Vec<(u32, Box<[u8]>)>;

/// The vertices of a batch, while its lines are played.
pub(super) struct Mentioned {
    /// By the mention's number; none if only deletions name an unknown vertex.
    pub ends: Vec<Option<End>>,
    new_names: NewNames,
}

/// The vertices of a batch, by id.
pub(super) struct Ends {
    by_id: HashMap<u32, End>,
    new_names: NewNames,
    lowest_first: bool,
}

impl Index<u32> for Ends {
    type Output = End;

    fn index(&self, id: u32) -> &End {
        &self.by_id[&id]
    }
}

impl Ends {
    /// Finds the vertices, and brings the numbering and the scores in `head` up to date. Gives back
    /// the lines that are about more than one vertex.
    pub fn resolve(
        names: HashMap<Box<[u8]>, Mention>,
        mut lines: Vec<Line>,
        old_store: LookUp,
        head: &mut Head,
        counts: &mut UpdateCounts,
    ) -> Result<(Mentioned, Vec<Line>)> {
        let mut mentioned = find(names, old_store, head)?;
        let old: Vec<_> = mentioned.ends.iter().flatten().map(|end| end.precedence).collect();
        lines.retain(|line| {
            match (line.action, &mut mentioned.ends[line.ends[0] as usize]) {
                (Action::Score(score), Some(end)) => {
                    counts.scores += 1;
                    end.precedence.score = score;
                }
                (Action::Declare, _) => counts.loops += 1,
                _ => return true,
            }
            false
        });
        let facts = &mut head.facts;
        for (end, old) in mentioned.ends.iter_mut().flatten().zip(old) {
            end.is_rescored = !end.is_new && end.precedence != old;
            facts.fingerprint =
                facts.fingerprint.wrapping_add(end.precedence.term()).wrapping_sub(old.term());
            let [now, before] =
                [end.precedence, old].map(|precedence| u64::from(precedence.score.is_some()));
            facts.scored = (facts.scored + now).saturating_sub(before);
        }
        Ok((mentioned, lines))
    }

    /// Enters the vertices' new classes in `facts`.
    pub fn new(mentioned: Mentioned, facts: &mut Facts, counts: &mut UpdateCounts) -> Self {
        let mut by_id = HashMap::with_capacity(mentioned.ends.len());
        for end in mentioned.ends.into_iter().flatten() {
            let class = |degree| usize::from(Class::of_degree(degree).0);
            facts.classes[class(end.degree)] += 1;
            if end.is_new {
                counts.new_vertices += 1;
                facts.fingerprint =
                    facts.fingerprint.wrapping_add(end.precedence.hash.vertex_term());
            } else {
                let count = &mut facts.classes[class(end.old_degree)];
                *count = count.saturating_sub(1);
            }
            by_id.insert(end.id, end);
        }
        Self { by_id, new_names: mentioned.new_names, lowest_first: facts.lowest_first }
    }

    pub fn all(&self) -> impl Iterator<Item = &End> {
        self.by_id.values()
    }

    pub fn is_new(&self, id: u32) -> bool {
        self.by_id.get(&id).is_some_and(|end| end.is_new)
    }

    /// Whether any is new or has a new score.
    pub fn change_the_order(&self) -> bool {
        self.all().any(|end| end.is_new || end.is_rescored)
    }

    pub fn write_names(&self, revision: &Revision) -> Result<()> {
        revision.add_names(self.new_names.iter().map(|(id, key)| (*id, name_of_key(key))))
    }

    /// That of any vertex, after the batch.
    pub fn precedence(&self, id: u32, reader: &mut Reader) -> Result<Precedence, Stop> {
        match self.by_id.get(&id) {
            Some(end) => Ok(end.precedence),
            None => Ok(reader.lead(Vertex(id.into()))?.precedence),
        }
    }

    pub fn priority(&self, id: u32, reader: &mut Reader) -> Result<Priority, Stop> {
        Ok(self.precedence(id, reader)?.priority(id, self.lowest_first))
    }

    /// How many entries of a list in priority order come before `priority`.
    pub fn count_before<E>(
        &self,
        list: &[E],
        id: impl Fn(&E) -> u32,
        priority: Priority,
        reader: &mut Reader,
    ) -> Result<usize, Stop> {
        let mut places = 0..list.len();
        while !places.is_empty() {
            let middle = places.start.midpoint(places.end);
            if self.priority(id(&list[middle]), reader)? < priority {
                places.start = middle + 1;
            } else {
                places.end = middle;
            }
        }
        Ok(places.start)
    }

    /// Merges entries into a list in priority order, and reads few of its members' priorities.
    pub fn merge_by_priority<E: Copy>(
        &self,
        list: &mut Vec<E>,
        arrivals: Vec<E>,
        id: impl Fn(&E) -> u32 + Copy,
        reader: &mut Reader,
    ) -> Result<(), Stop> {
        let ranked =
            arrivals.into_iter().map(|entry| Ok((self.priority(id(&entry), reader)?, entry)));
        let mut ranked = ranked.collect::<Result<Vec<_>, Stop>>()?;
        ranked.sort_unstable_by_key(|(priority, _)| *priority);
        let arrivals: Vec<_> = ranked.into_iter().map(|(_, entry)| entry).collect();
        merge(list, &arrivals, |list, entry| {
            self.count_before(list, id, self.priority(id(entry), reader)?, reader)
        })
    }
}

/// If the list of all vertices is out of date, marks it among the lists of `members` to be emptied.
/// To keep it would take a pass over the whole graph in every update.
pub(super) fn retire_order(ends: &Ends, members: &mut Marks, facts: &mut Facts) {
    if facts.has_order && ends.change_the_order() {
        facts.has_order = false;
        members.add(ORDER_KEY);
    }
}

fn find(
    names: HashMap<Box<[u8]>, Mention>,
    old_store: LookUp,
    head: &mut Head,
) -> Result<Mentioned> {
    old_store.monitor.begin("looking up", Some(names.len() as u64), Unit::Items("names"));
    // In this order each key is read once, and new ids do not depend on the order of the lines.
    let mut names = Vec::from_iter(names);
    names.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    let (mut ends, mut new) = (vec![None; names.len()], Vec::new());
    let found = old_store.all(names.iter(), |reader, (key, _)| {
        match old_end(name_of_key(key), reader) {
            Err(Stop::UnknownVertex) => Ok(None),
            end => end.map(Some),
        }
    })?;
    for ((key, mention), end) in names.into_iter().zip(found) {
        ends[mention.number as usize] = end;
        new.extend((end.is_none() && mention.is_added).then_some((mention.number, key)));
    }

    extend_plain_ids(head, new.iter().map(|(_, key)| as_number(name_of_key(key))));
    let mut new_names = Vec::new();
    for (number, key) in new {
        let (name, facts) = (name_of_key(&key), &mut head.facts);
        let hash = NameHash::of(name);
        let id = match as_number(name).filter(|&id| u64::from(id) < head.plain_limit) {
            Some(id) => id,
            None if facts.id_limit == MAX_VERTICES => {
                return Err(Error::limit("the number of ids", MAX_VERTICES));
            }
            None => {
                let id = facts.id_limit as u32;
                if id == 0 && !facts.is_legacy {
                    facts.sourced = Sourced::ALL;
                }
                facts.sourced.add_name(name);
                (facts.id_limit, facts.dictionary) = (facts.id_limit + 1, true);
                head.numbering = head.numbering.wrapping_add(keyed(hash.0, id.into())).max(1);
                new_names.push((id, key));
                id
            }
        };
        let precedence = Precedence { fixed: false, score: None, hash };
        ends[number as usize] = Some(End {
            id,
            precedence,
            is_new: true,
            is_rescored: false,
            old_degree: 0,
            degree: 0,
        });
    }
    Ok(Mentioned { ends, new_names })
}

fn old_end(name: &[u8], reader: &mut Reader) -> Result<End, Stop> {
    let vertex = reader.vertex(name)?;
    let score = if reader.has_priorities() { reader.score(vertex)? } else { None };
    let degree = if reader.has_groups() { 0 } else { reader.degree(vertex)? };
    let precedence =
        Precedence { fixed: reader.is_fixed(vertex)?, score, hash: NameHash::of(name) };
    let id = vertex.0 as u32;
    Ok(End { id, precedence, is_new: false, is_rescored: false, old_degree: degree, degree })
}

/// Lets new numbers be their own ids as far as an import would: up to the greatest that leaves the
/// ids dense. Once there is a dictionary, its ids follow the plain ones, which thus cannot grow.
fn extend_plain_ids(head: &mut Head, rising: impl Iterator<Item = Option<u32>>) {
    if head.facts.dictionary {
        return;
    }
    for (vertices, number) in (head.facts.vertices() + 1..).zip(rising.flatten()) {
        let limit = u64::from(number) + 1;
        if limit > head.plain_limit && vertices >= vertices_for_plain_ids(limit) {
            (head.plain_limit, head.facts.id_limit) = (limit, limit);
        }
    }
}
