//! The full check of a store, on either back end.

mod chains;
mod priorities;

use super::codec::{BLOCK, HEAD, List, WeightLayout, is_single};
use super::fingerprint::NameHash;
use super::{Facts, Reader, Store};
use graphq_base::graph::{Class, Graph, Neighbor, Port, Stop, Vertex};
use graphq_base::hash::{keyed, mix};
use graphq_base::monitor::{Monitor, Unit};
use graphq_base::parallel;
use graphq_base::{Error, Result};

/// The ids of one task.
const SPAN: u64 = 1 << 14;

/// What some lists add up to.
#[derive(Default)]
struct Totals {
    facts: Facts,
    arcs: u64,
    /// The arcs' hashes less those of their reverses: zero if every arc has its twin.
    imbalance: u64,
}

#[doc(hidden)]
impl Store {
    /// Reads everything: checksums, the order of each list, symmetry, the dictionary, any
    /// priorities and groups, the counts and the fingerprint. `memory` is what it may hold beside the store and its readers.
    pub fn verify(&self, threads: usize, memory: u64, monitor: &Monitor) -> Result<()> {
        self.0.verify_checksums(monitor)?;
        let stated = &self.info().facts;
        let mut totals = self.scan("lists", threads, monitor, check_vertex)?;
        if totals.imbalance != 0 {
            self.scan("symmetry", threads, monitor, |reader, vertex, _| {
                find_lone_arc(reader, vertex)
            })?;
        }
        totals.facts.fingerprint =
            self.fingerprint(threads, memory, monitor)?.wrapping_add(stated.kind_term());
        if stated.priorities {
            totals.facts.add_vertices(&self.verify_priorities(threads, memory, monitor)?);
        }
        let found = Facts { edges: totals.arcs / 2, ..totals.facts };
        let agreed = (found.edges, found.max_degree, found.classes, found.fingerprint)
            == (stated.edges, stated.max_degree, stated.classes, stated.fingerprint)
            && (found.scored, found.fixed) == (stated.scored, stated.fixed)
            && (found.double_arcs == stated.double_arcs
                || stated.weight_layout == WeightLayout::Format1);
        self.check_unchanged()?;
        if agreed && found.max_weight <= stated.max_weight && totals.imbalance == 0 {
            return Ok(());
        }
        Err(Error::damaged(
            self.path().to_owned(),
            "its header",
            "its counts or its fingerprint are not those of its lists",
        ))
    }

    fn scan(
        &self,
        stage: &'static str,
        threads: usize,
        monitor: &Monitor,
        visit: impl Fn(&mut Reader, Vertex, &mut Totals) -> Result<(), Stop> + Sync,
    ) -> Result<Totals> {
        self.scan_with(stage, &mut vec![(); threads], monitor, |reader, vertex, totals, ()| {
            visit(reader, vertex, totals)
        })
    }

    /// As [`Store::scan`], with a thread for each of `states`.
    fn scan_with<S: Send>(
        &self,
        stage: &'static str,
        states: &mut [S],
        monitor: &Monitor,
        visit: impl Fn(&mut Reader, Vertex, &mut Totals, &mut S) -> Result<(), Stop> + Sync,
    ) -> Result<Totals> {
        let id_limit = self.info().id_limit();
        monitor.begin(stage, Some(id_limit), Unit::Items("ids"));
        let mut workers: Vec<_> = states.iter_mut().map(|state| (self.reader(), state)).collect();
        let (mut starts, mut all) = ((0..id_limit).step_by(SPAN as usize), Totals::default());
        let scan_span = |(reader, state): &mut (Reader, &mut S), start| {
            let mut totals = Totals::default();
            let scanned = reader.for_each_vertex(start..start + SPAN, |reader, vertex| {
                visit(reader, vertex, &mut totals, state)
            });
            scanned.map_err(|stop| reader.failure(stop)).map(|()| totals)
        };
        parallel::in_order(
            &mut workers,
            || Ok(starts.next()),
            scan_span,
            |part| {
                all.arcs += part.arcs;
                all.imbalance = all.imbalance.wrapping_add(part.imbalance);
                all.facts.add_vertices(&part.facts);
                monitor.advance(SPAN)
            },
        )?;
        Ok(all)
    }

    /// With a dictionary, each pass holds the hashes of as many names as fit `memory`, and takes
    /// the edges that lead up to those.
    fn fingerprint(&self, threads: usize, memory: u64, monitor: &Monitor) -> Result<u64> {
        let (id_limit, dictionary) = (self.info().id_limit(), self.info().has_dictionary());
        let stride = if dictionary { (memory / 8).max(SPAN) } else { id_limit.max(1) };
        let mut sum = 0u64;
        for start in (0..id_limit).step_by(stride as usize) {
            let ids = start..id_limit.min(start + stride);
            let mut hashes =
                vec![NameHash::default(); if dictionary { (ids.end - start) as usize } else { 0 }];
            if dictionary {
                let mut reader = self.reader();
                let hashed = reader.for_each_vertex(ids.clone(), |reader, vertex| {
                    hashes[(vertex.0 - start) as usize] =
                        NameHash::of(reader.name(vertex)?.as_bytes());
                    Ok(())
                });
                hashed.map_err(|stop| reader.failure(stop))?;
            }
            let hash = |id: u64| hashes.get(id.wrapping_sub(start) as usize).copied();
            let totals = self.scan("edges", threads, monitor, |reader, vertex, totals| {
                let own = match hash(vertex.0) {
                    Some(own) => own,
                    None if dictionary => NameHash::of(reader.name(vertex)?.as_bytes()),
                    None => NameHash::of_number(vertex.0 as u32),
                };
                let mut terms = if start == 0 { own.vertex_term() } else { 0 };
                if !reader.has_groups() {
                    reader.for_each_edge(vertex, |entry, weight| {
                        let id = u64::from(entry.id());
                        if id > vertex.0 && ids.contains(&id) {
                            let other = hash(id).unwrap_or_else(|| NameHash::of_number(id as u32));
                            terms = terms.wrapping_add(own.edge_term(other, weight));
                        }
                    })?;
                }
                totals.facts.fingerprint = totals.facts.fingerprint.wrapping_add(terms);
                Ok(())
            })?;
            sum = sum.wrapping_add(totals.facts.fingerprint);
        }
        Ok(sum)
    }
}

fn hash_of(neighbor: Neighbor) -> u64 {
    mix(neighbor.vertex.0 << 8 | u64::from(neighbor.class.0))
}

fn hash_of_edge(neighbor: Neighbor, weight: f64) -> u64 {
    keyed(hash_of(neighbor), weight.to_bits())
}

fn check_vertex(reader: &mut Reader, vertex: Vertex, totals: &mut Totals) -> Result<(), Stop> {
    let degree = if reader.has_groups() { 0 } else { reader.degree(vertex)? };
    let own = Neighbor { class: Class::of_degree(degree), vertex };
    totals.arcs += u64::from(degree);
    totals.facts.classes[usize::from(own.class.0)] += 1;
    totals.facts.max_degree = totals.facts.max_degree.max(degree);
    let mut name = Vec::new();
    reader.write_name(vertex, &mut name)?;
    if str::from_utf8(&name).is_err() || reader.vertex_if_any(&name).ok() != Some(vertex) {
        return Err(reader.damage(List::Ports, vertex, "a name does not lead back to its vertex"));
    }
    let mut balance = |other: Neighbor, weight: f64| {
        let (from, to, weight) = (hash_of(own), hash_of(other), weight.to_bits());
        let difference = keyed(from, to ^ weight).wrapping_sub(keyed(to, from ^ weight));
        totals.imbalance = totals.imbalance.wrapping_add(difference);
    };
    let (mut before, mut members) = (None, 0u64);
    for port in (0..degree).map(Port) {
        let neighbor = reader.probe(vertex, port)?.unwrap_or(own);
        let at_edge_of_block =
            degree > BLOCK && port.0 >= HEAD && matches!((port.0 - HEAD) % BLOCK, 0 | 255);
        if Some(neighbor) <= before
            || neighbor.vertex == vertex
            || at_edge_of_block && reader.port_to(vertex, neighbor)? != Some(port)
        {
            return Err(reader.damage(List::Ports, vertex, "a list is not in port order"));
        }
        before = Some(neighbor);
        members = members.wrapping_add(hash_of(neighbor));
        balance(neighbor, 0.0);
    }
    if !reader.is_weighted() {
        return Ok(());
    }
    // Some weights are kept in both orders, and must agree.
    let (layout, mut last_by_port) = (reader.info().facts.weight_layout, None);
    for port in (0..degree).take_while(|&port| layout.has_by_port(degree, port)).map(Port) {
        let (neighbor, weight) =
            (reader.probe(vertex, port)?.unwrap_or(own), reader.weight(vertex, port)?);
        members = members.wrapping_add(hash_of_edge(neighbor, weight.unwrap_or(f64::NAN)));
        last_by_port = Some(neighbor);
    }
    let (mut before, mut rank) = (None, 0);
    while let Some((neighbor, weight)) = reader.probe_by_weight(vertex, rank)? {
        let key = Some((super::codec::falling(weight), neighbor));
        if key <= before {
            return Err(reader.damage(List::Weights, vertex, "a list is not by falling weight"));
        }
        (before, rank) = (key, rank + 1);
        members = members.wrapping_sub(hash_of(neighbor));
        if Some(neighbor) <= last_by_port {
            members = members.wrapping_sub(hash_of_edge(neighbor, weight));
        }
        balance(neighbor, weight);
        totals.facts.double_arcs += u64::from(!is_single(weight));
        totals.facts.note_weight(weight);
    }
    if members != 0 {
        return Err(reader.damage(List::Weights, vertex, "a vertex's two lists differ"));
    }
    Ok(())
}

/// Names the place of an imbalance, at the price of a random read for each arc.
fn find_lone_arc(reader: &mut Reader, vertex: Vertex) -> Result<(), Stop> {
    let own = reader.as_neighbor(vertex)?;
    let mut port = Port(0);
    while let Some(neighbor) = reader.probe(vertex, port)? {
        let answered = match reader.as_neighbor(neighbor.vertex) {
            Err(Stop::UnknownVertex) => false,
            actual => actual? == neighbor && reader.port_to(neighbor.vertex, own)?.is_some(),
        };
        if !answered {
            return Err(reader.damage(
                List::Ports,
                vertex,
                "an edge is not listed alike at both ends",
            ));
        }
        port.0 += 1;
    }
    Ok(())
}
