//! Sorts each bucket, drops repeats and loops, and learns every vertex's class.

use std::sync::Mutex;

use super::ImportOptions;
use super::buckets::{Buckets, Chunk, Dealing, STRIPE_BITS};
use super::dictionary::Dictionary;
use super::merge::{Merge, Repeats, overflow};
use super::packing::Packer;
use super::piece::{LEAST_CAPACITY, Piece, Place};
use super::plan::Plan;
use super::sorter::{Record, Sorter};
use super::spool::Spool;
use graphq_base::Result;
use graphq_base::graph::Class;
use graphq_base::monitor::Unit;
use graphq_base::os::cpu::with_bit_ops;
use graphq_base::os::map::Buffer;
use graphq_base::parallel::{self, lock};
use graphq_base::size::MIB;
use graphq_store::Facts;
use graphq_store::codec::bits::{mask, width_of};
use graphq_store::codec::{falling, is_single, weight_of};
use graphq_store::fingerprint::NameHash;

/// What a worker may hold, in this step or the next, for each arc that a piece has room for.
const BYTES_AN_ARC: u64 = 192;

/// A simple graph, as lists sorted by id.
pub(super) struct SortedGraph {
    pub facts: Facts,
    pub arcs: u64,
    /// Those that were dropped for their weight.
    pub light_arcs: u64,
    /// By id.
    pub classes: Buffer<u8>,
    /// By vertex, and the parts of one list in their order.
    pub places: Vec<Place>,
    pub spools: Vec<Spool>,
    /// The arcs of the usual piece, and of the longest list that a worker can hold whole.
    pub piece_capacity: usize,
    list_capacity: usize,
    /// What is left for the work on it, and the threads that this can feed.
    pub work_memory: u64,
    pub threads: usize,
}

/// An arc as it is sorted: its source's rank in the bucket above its target, then any weight.
trait ArcRecord: Record {
    const WEIGHTED: bool;
    fn load(chunk: Chunk, target_width: u32, sorter: &mut Sorter<Self>) -> Result<()>;
    fn weight(self) -> u64;
}

impl ArcRecord for u64 {
    const WEIGHTED: bool = false;

    #[inline(always)]
    fn load(chunk: Chunk, target_width: u32, sorter: &mut Sorter<Self>) -> Result<()> {
        sorter.extend(chunk.arcs().map(|(source, target)| source << target_width | target))
    }

    fn weight(self) -> u64 {
        falling(1.0)
    }
}

/// The greatest weight sorts first, and so is the one that a repeated edge keeps.
impl ArcRecord for [u64; 2] {
    const WEIGHTED: bool = true;

    #[inline(always)]
    fn load(chunk: Chunk, target_width: u32, sorter: &mut Sorter<Self>) -> Result<()> {
        let keys = chunk.arcs().map(|(source, target)| source << target_width | target);
        match chunk.weights() {
            Some(weights) => sorter.extend(keys.zip(weights).map(Self::from)),
            None => sorter.extend(keys.map(|key| [key, falling(1.0)])),
        }
    }

    fn weight(self) -> u64 {
        self[1]
    }
}

impl SortedGraph {
    /// Keeps the edges that pass the threshold, once merged. The steps from here on hold so many bytes `beside`
    /// the graph's own. With a dictionary, the fingerprint is left to it.
    pub fn sort(
        mut buckets: Buckets,
        mut dictionary: Option<&mut Dictionary>,
        options: &ImportOptions,
        beside: u64,
        plan: &Plan,
    ) -> Result<Self> {
        let (id_limit, arcs, weighted) =
            (buckets.id_limit, buckets.sizes().sum(), buckets.weighted);
        let mut work_memory = plan.work_memory(id_limit, arcs, beside)?;
        if plan.make_room_for(work_memory) {
            buckets.evict()?;
            dictionary.as_deref_mut().map(Dictionary::evict).transpose()?;
        }
        work_memory -= plan.scratch.memory();
        let threads = plan.threads.min((work_memory / (6 * MIB)) as usize).max(1);
        let share = work_memory / threads as u64;
        let list_capacity = ((share / 2 / BYTES_AN_ARC) as usize).clamp(LEAST_CAPACITY, 1 << 28);
        let mut graph = Self {
            facts: Facts {
                id_limit,
                weighted,
                distances: options.distances,
                text_names: options.text_names,
                dictionary: dictionary.is_some(),
                ..Facts::default()
            },
            arcs: 0,
            light_arcs: 0,
            classes: Buffer::dense(id_limit as usize)?,
            places: Vec::new(),
            spools: Vec::new(),
            piece_capacity: list_capacity.min(1 << 17),
            list_capacity,
            work_memory,
            threads,
        };
        plan.monitor.begin("sorting", Some(arcs), Unit::Items("arcs"));
        // A 32-bit score of 0.9 should pass 0.9, and −0 should pass 0.
        let round = |least: f64| if buckets.has_doubles { least } else { (least as f32).into() };
        let least =
            options.least_stored().map(round).map(|least| if least == 0.0 { -0.0 } else { least });
        let lightest = least.map_or(u64::MAX, falling);
        // The sort alone leaves each edge its greatest weight.
        let merge = match options.distances {
            true => options.merge.or(Some(Merge::Min)),
            false => options.merge.filter(|&merge| merge != Merge::Max),
        };
        if weighted {
            graph.fill::<[u64; 2]>(buckets, lightest, merge, dictionary.as_deref(), plan)
        } else {
            graph.fill::<u64>(buckets, lightest, None, None, plan)
        }?;
        Ok(graph)
    }

    /// What the sort of one long list may hold while the threads encode others.
    pub fn giant_memory(&self) -> u64 {
        self.work_memory.saturating_sub(BYTES_AN_ARC * (self.list_capacity * self.threads) as u64)
            / 2
    }

    fn fill<R: ArcRecord>(
        &mut self,
        buckets: Buckets,
        lightest: u64,
        merge: Option<Merge>,
        dictionary: Option<&Dictionary>,
        plan: &Plan,
    ) -> Result<()> {
        let (dealing, largest) = (buckets.dealing, buckets.sizes().max().unwrap_or(0));
        let count = dealing.buckets();
        let mut stripes: Vec<Vec<&mut [u8]>> = (0..count).map(|_| Vec::new()).collect();
        for (stripe, classes) in self.classes.chunks_mut(1 << STRIPE_BITS).enumerate() {
            stripes[stripe % count].push(classes);
        }
        let tasks = Mutex::new(buckets.drain().zip(stripes));
        let memory = self.work_memory / self.threads as u64 - 48 * self.list_capacity as u64;
        let cutters = parallel::each(0..self.threads as u16, |number| {
            let mut sorter = Sorter::<R>::new(memory, largest, &plan.scratch)?;
            let mut cutter = Cutter::new(
                number,
                plan.scratch.spool(),
                &self.facts,
                (dealing, lightest),
                [self.piece_capacity, self.list_capacity],
            );
            while let Some((bucket, classes)) = { lock(&tasks).next() } {
                (cutter.bucket, cutter.classes) = (bucket.number, classes);
                let arcs = bucket.arcs;
                bucket.for_each_chunk(|chunk| {
                    with_bit_ops(
                        #[inline(always)]
                        || R::load(chunk, cutter.target_width, &mut sorter),
                    )
                })?;
                match merge {
                    Some(merge) => cutter.take_merged(&mut sorter, merge, dictionary),
                    None => sorter.drain(|arcs| {
                        with_bit_ops(
                            #[inline(always)]
                            || cutter.take(arcs),
                        )
                    }),
                }?;
                cutter.end_bucket()?;
                plan.monitor.advance(arcs)?;
            }
            cutter.spool.seal()?;
            Ok((cutter.spool, cutter.places, cutter.facts, [cutter.arcs, cutter.light_arcs]))
        })?;
        for (spool, places, facts, [arcs, light_arcs]) in cutters {
            self.spools.push(spool);
            self.places.extend(places);
            self.facts.add_vertices(&facts);
            self.arcs += arcs;
            self.light_arcs += light_arcs;
        }
        self.facts.edges = self.arcs / 2;
        self.places.sort_unstable_by_key(|place| (place.first, place.bytes.start));
        Ok(())
    }

    pub fn load(&self, place: &Place, piece: &mut Piece) -> Result<()> {
        piece.load(&self.spools, place, self.facts.weighted)
    }
}

/// Cuts one thread's sorted arcs into pieces.
struct Cutter<'a> {
    number: u16,
    dealing: Dealing,
    target_width: u32,
    bucket: usize,
    /// Those of the bucket's stripes.
    classes: Vec<&'a mut [u8]>,
    /// Its targets and weights are as long as they may be; `len` of them are in use.
    piece: Piece,
    len: usize,
    piece_capacity: usize,
    list_capacity: usize,
    /// The open list: its vertex's rank in the bucket, its start in the piece, and its arcs in
    /// pieces before.
    source: Option<u64>,
    list_start: usize,
    earlier_arcs: u32,
    last_key: u64,
    /// The key of the least weight that stays.
    lightest: u64,
    light_arcs: u64,
    packer: Packer,
    spool: Spool,
    places: Vec<Place>,
    facts: Facts,
    arcs: u64,
}

impl Cutter<'_> {
    fn new(
        number: u16,
        spool: Spool,
        facts: &Facts,
        (dealing, lightest): (Dealing, u64),
        [piece_capacity, list_capacity]: [usize; 2],
    ) -> Self {
        Self {
            number,
            dealing,
            target_width: width_of(facts.id_limit.saturating_sub(1)),
            bucket: 0,
            classes: Vec::new(),
            piece: Piece::default(),
            len: 0,
            piece_capacity,
            list_capacity,
            source: None,
            list_start: 0,
            earlier_arcs: 0,
            last_key: u64::MAX,
            lightest,
            light_arcs: 0,
            packer: Packer::default(),
            spool,
            places: Vec::new(),
            facts: facts.clone(),
            arcs: 0,
        }
    }

    #[inline(always)]
    fn take<R: ArcRecord>(&mut self, mut arcs: &[R]) -> Result<()> {
        let width = self.target_width;
        while let Some(first) = arcs.first() {
            let source = first.key() >> width;
            if self.source != Some(source) {
                self.end_list(Some(source))?;
            }
            while self.len == self.piece.targets.len() {
                self.make_room(source)?;
            }
            let vertex = self.dealing.id(self.bucket, source);
            let (mut len, mut last_key, mut taken) = (self.len, self.last_key, 0);
            let (mut light, lightest) = (0, self.lightest);
            let (targets, weights) = (&mut self.piece.targets[..], &mut self.piece.weights[..]);
            for arc in
                arcs.iter().take(targets.len() - len).take_while(|arc| arc.key() >> width == source)
            {
                let target = (arc.key() & mask(width)) as u32;
                targets[len] = target;
                let mut stays = (arc.key() != last_key) & (target != vertex);
                if R::WEIGHTED {
                    weights[len] = arc.weight();
                    light += u64::from(stays & (arc.weight() > lightest));
                    stays &= arc.weight() <= lightest;
                }
                len += usize::from(stays);
                (last_key, taken) = (arc.key(), taken + 1);
            }
            (self.len, self.last_key, arcs) = (len, last_key, &arcs[taken..]);
            self.light_arcs += light;
        }
        Ok(())
    }

    /// Takes each of the bucket's arcs once, with what its repeats weigh together.
    fn take_merged<R: ArcRecord>(
        &mut self,
        sorter: &mut Sorter<R>,
        merge: Merge,
        dictionary: Option<&Dictionary>,
    ) -> Result<()> {
        let mut take = |(key, repeats): (u64, Repeats)| {
            let (weight, width) = (repeats.merged(merge), self.target_width);
            let ends = [self.dealing.id(self.bucket, key >> width), (key & mask(width)) as u32];
            if !weight.is_finite() && ends[0] != ends[1] {
                return Err(overflow(ends, dictionary)?);
            }
            self.take(&[[key, falling(self.facts.features().turned(weight))]])
        };
        let mut open: Option<(u64, Repeats)> = None;
        sorter.drain(|arcs| {
            for arc in arcs {
                let weight = weight_of(arc.weight());
                match &mut open {
                    Some((key, repeats)) if *key == arc.key() => repeats.add(weight),
                    _ => {
                        open.replace((arc.key(), Repeats::of(weight))).map_or(Ok(()), &mut take)?
                    }
                }
            }
            Ok(())
        })?;
        open.map_or(Ok(()), take)
    }

    /// Cuts before the open list. If that fills the piece alone, the piece grows, or else the cut
    /// goes through the list.
    fn make_room(&mut self, source: u64) -> Result<()> {
        if self.len > 0 && !self.piece.ids.is_empty() {
            return self.cut(false);
        } else if self.len < self.list_capacity {
            self.resize((2 * self.len).clamp(self.piece_capacity, self.list_capacity));
            return Ok(());
        }
        self.earlier_arcs += self.len as u32;
        self.list_in_piece(self.dealing.id(self.bucket, source));
        self.cut(true)
    }

    fn resize(&mut self, arcs: usize) {
        self.piece.targets.resize(arcs, 0);
        self.piece.weights.resize(if self.facts.weighted { arcs } else { 0 }, 0);
    }

    fn list_in_piece(&mut self, vertex: u32) {
        self.piece.ids.push(vertex);
        self.piece.degrees.push((self.len - self.list_start) as u32);
        self.list_start = self.len;
    }

    fn end_list(&mut self, next: Option<u64>) -> Result<()> {
        let Some(source) = std::mem::replace(&mut self.source, next) else { return Ok(()) };
        let (vertex, earlier) =
            (self.dealing.id(self.bucket, source), std::mem::take(&mut self.earlier_arcs));
        let degree = earlier + (self.len - self.list_start) as u32;
        let class = Class::of_degree(degree).0;
        self.classes[(source >> STRIPE_BITS) as usize][(source & mask(STRIPE_BITS)) as usize] =
            class;
        self.facts.classes[usize::from(class)] += 1;
        self.facts.max_degree = self.facts.max_degree.max(degree);
        self.facts.fingerprint =
            self.facts.fingerprint.wrapping_add(NameHash::of_number(vertex).vertex_term());
        self.list_in_piece(vertex);
        if earlier > 0 || next.is_none_or(|next| next >> STRIPE_BITS != source >> STRIPE_BITS) {
            self.cut(earlier > 0)?;
        }
        Ok(())
    }

    fn end_bucket(&mut self) -> Result<()> {
        self.last_key = u64::MAX;
        self.end_list(None)
    }

    /// Spools the lists before the open one, which moves to the front.
    fn cut(&mut self, is_part: bool) -> Result<()> {
        let (piece, arcs) = (&mut self.piece, self.list_start);
        if !self.facts.dictionary {
            let terms = piece.edge_terms(0..u64::MAX, NameHash::of_number, NameHash::of_number);
            self.facts.fingerprint = self.facts.fingerprint.wrapping_add(terms);
        }
        if let Some(keys @ [_, ..]) = piece.weights.get(..arcs) {
            let (heaviest, lightest, doubles) = with_bit_ops(
                #[inline(always)]
                || {
                    keys.iter().fold((u64::MAX, 0, 0), |(heaviest, lightest, doubles), &key| {
                        (
                            heaviest.min(key),
                            key.max(lightest),
                            doubles + u64::from(!is_single(weight_of(key))),
                        )
                    })
                },
            );
            self.facts.note_weight(weight_of(heaviest));
            self.facts.note_weight(weight_of(lightest));
            self.facts.double_arcs += doubles;
        }
        piece.pack(arcs, &mut self.packer);
        let bytes = self.spool.append(self.packer.take())?;
        let (first, vertices) = (piece.ids[0], piece.ids.len() as u16);
        self.places.push(Place {
            first,
            vertices,
            spool: self.number,
            arcs: arcs as u32,
            is_part,
            bytes,
        });
        piece.ids.clear();
        piece.degrees.clear();
        piece.targets.copy_within(arcs..self.len, 0);
        if self.facts.weighted {
            piece.weights.copy_within(arcs..self.len, 0);
        }
        (self.len, self.list_start, self.arcs) = (self.len - arcs, 0, self.arcs + arcs as u64);
        self.resize(self.len.max(self.piece_capacity));
        Ok(())
    }
}
