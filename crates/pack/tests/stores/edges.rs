use super::*;
use graphq_base::graph::Port;

#[derive(Clone, Default)]
struct Model {
    scores: Scores,
    lists: BTreeMap<String, BTreeMap<String, f64>>,
    weighted: bool,
    ordered: bool,
}

impl Model {
    /// A few hundred vertices, and hubs of these degrees.
    fn new(seed: u64, hubs: &[u64], dice: &mut Dice) -> Self {
        let mut model =
            Self { weighted: !seed.is_multiple_of(3), ordered: seed % 5 != 4, ..Self::default() };
        model.scores.lowest_first = model.ordered && seed % 2 == 1;
        let spokes =
            (0..).zip(hubs).flat_map(|(hub, &degree)| (0..=degree).map(move |other| (hub, other)));
        let others: Vec<_> =
            (0..700).map(|_| (20 + dice.below(200), 20 + dice.below(200))).collect();
        for (u, v) in
            spokes.chain(others).chain([(100_000, 100_000)].into_iter().filter(|_| seed % 4 != 1))
        {
            let weight = model.weight(seed, dice);
            model.set(name(seed, u), name(seed, v), Some(weight));
        }
        if model.ordered {
            model.scores.by_name.values_mut().for_each(|score| *score = dice.score());
        }
        model
    }

    fn weight(&self, seed: u64, dice: &mut Dice) -> f64 {
        let decimal = dice.below(40) as f64 / 100.0;
        match seed / 3 % 3 {
            _ if !self.weighted => 1.0,
            0 if dice.below(50) > 0 => decimal,
            1 => f64::from(decimal as f32),
            _ => (dice.below(1 << 50) as f64 - 1e14) / 3.0,
        }
    }

    fn set(&mut self, u: String, v: String, weight: Option<f64>) {
        for (from, to) in [(&u, &v), (&v, &u)] {
            if let Some(weight) = weight {
                self.scores.by_name.entry(from.clone()).or_default();
                self.lists
                    .entry(from.clone())
                    .or_default()
                    .extend((u != v).then(|| (to.clone(), weight)));
            } else if let Some(list) = self.lists.get_mut(from) {
                list.remove(to);
            }
        }
    }

    fn text(&self) -> String {
        let line = |u: &str, v: &str, weight: f64| match self.weighted {
            true => format!("{u},{v},{weight:?}\n"),
            false => format!("{u},{v}\n"),
        };
        let lines = self.lists.iter().flat_map(|(u, list)| {
            let upward = list
                .iter()
                .filter(move |(v, _)| u < *v)
                .map(move |(v, &weight)| line(u, v, weight));
            upward.chain(list.is_empty().then(|| line(u, u, 1.0)))
        });
        let header = if self.weighted { "source,target,weight\n" } else { "source,target\n" };
        lines.fold(header.to_owned(), |text, line| text + &line)
    }

    fn import(&self, site: &mut Site, name: &str, backend: BackendKind, is_tight: bool) -> PathBuf {
        site.options.priority =
            self.ordered.then(|| site.write("scores.csv", &self.scores.table()));
        site.options.lowest_first = self.scores.lowest_first;
        site.import(&site.write("edges.csv", &self.text()), name, backend, is_tight)
    }

    fn check(&self, path: &Path, memory: u64) {
        let store = verified(path, memory);
        let (mut reader, none) = (store.reader(), BTreeMap::new());
        assert_eq!(store.info().vertices(), self.scores.by_name.len() as u64);
        let weights = || self.lists.values().flat_map(BTreeMap::values);
        assert_eq!(
            store.info().has_single_weights(),
            Some(weights().all(|&w| f64::from(w as f32) == w))
        );
        // The leaves of the hubs are all alike.
        let is_tried = |name: &&String| {
            self.lists.get(*name).is_none_or(|list| list.len() > 3) || name.ends_with("00")
        };
        for name in self.scores.by_name.keys().filter(is_tried) {
            let list = self.lists.get(name).unwrap_or(&none);
            self.check_vertex(&mut reader, name, list).unwrap();
            if list.len() > 256 {
                assert_replays(path, |reader| {
                    let vertex = reader.vertex(name)?;
                    let ordered =
                        self.ordered.then(|| reader.weight_by_priority(vertex, 200)).transpose()?;
                    Ok((
                        ordered,
                        reader.weight(vertex, Port(250))?,
                        reader.probe_by_weight(vertex, 100)?,
                    ))
                });
            }
        }
        if self.ordered {
            self.scores.check(&store);
        }
    }

    fn check_vertex(
        &self,
        reader: &mut Reader,
        name: &str,
        list: &BTreeMap<String, f64>,
    ) -> Result<(), Stop> {
        reader.start_query();
        let (vertex, degree, mut edges) = (reader.vertex(name)?, list.len() as u32, Vec::new());
        assert_eq!(reader.degree(vertex)?, degree);
        for port in (0..degree).map(Port) {
            let neighbor = reader.probe(vertex, port)?.unwrap();
            let other = reader.name(neighbor.vertex)?;
            assert_eq!(reader.weight(vertex, port)?, Some(list[&other]), "{name} {port:?}");
            edges.push((neighbor, list[&other], other));
        }
        assert_eq!(reader.weight(vertex, Port(degree))?, None);
        for (neighbor, weight, _) in edges.iter().step_by(edges.len() / 5 + 1) {
            assert_eq!(reader.weight_between(vertex, neighbor.vertex)?, *weight);
        }
        edges.sort_by(|a, b| b.1.total_cmp(&a.1));
        for rank in [1, 0, degree / 2].into_iter().chain(0..=degree) {
            let expected = edges.get(rank as usize).map(|edge| (edge.0, edge.1));
            assert_eq!(reader.probe_by_weight(vertex, rank)?, expected, "{name} {rank}");
        }
        if !self.ordered {
            assert!(
                reader.priority(vertex).is_err() && reader.probe_by_priority(vertex, 0).is_err()
            );
            return Ok(());
        }
        edges.sort_by_cached_key(|edge| self.scores.key(&edge.2));
        for rank in 0..=degree {
            let found = reader
                .probe_by_priority(vertex, rank)?
                .zip(reader.weight_by_priority(vertex, rank)?);
            assert_eq!(
                found,
                edges.get(rank as usize).map(|edge| (edge.0, edge.1)),
                "{name} {rank}"
            );
        }
        let earlier =
            edges.partition_point(|edge| self.scores.key(&edge.2) < self.scores.key(name));
        assert_eq!(reader.earlier_neighbors(vertex)?, earlier as u32);

        // Whatever the degree, one page has the first neighbours, and a short list's weights.
        reader.start_query();
        reader.priority_unless_isolated(vertex)?;
        for rank in 0..if degree > 256 { 32 } else { degree } {
            reader.weight_by_priority(vertex, rank)?;
            reader.probe_by_priority(vertex, rank.min(2))?;
        }
        assert_eq!(reader.disk_probes(), 1, "{name}");
        Ok(())
    }
}

/// The degrees on both sides of each change of layout, and one that is streamed in little memory.
const HUBS: [&[u64]; 9] = [
    &[255, 256, 257],
    &[288, 289, 545],
    &[],
    &[31, 32, 90, 300],
    &[4096, 4097],
    &[600],
    &[],
    &[256, 257],
    &[17_000, 4200],
];

#[test]
fn stores_of_edges_equal_their_model() {
    for (seed, hubs) in (0..).zip(HUBS) {
        let model = Model::new(seed, hubs, &mut Dice::new(seed));
        Site::new().assert_imports_alike(
            |site, name, backend, is_tight| model.import(site, name, backend, is_tight),
            |path| model.check(path, seed % 2 * MIB),
        );
    }
}

#[test]
fn a_least_weight_drops_edges_and_keeps_vertices() {
    for seed in [1, 2, 4, 5] {
        let (mut model, mut site) = (Model::new(seed, &[300], &mut Dice::new(seed)), Site::new());
        site.options.min_weight = Some(0.21);
        let filtered = model.import(&mut site, "filtered", BackendKind::Mmap, true);
        site.options.min_weight = None;
        let whole = Store::open(model.import(&mut site, "whole", BackendKind::Mmap, true)).unwrap();
        // As a 32-bit float, 0.21 is a little less.
        let least = if seed > 3 { f64::from(0.21f32) } else { 0.21 };
        assert_eq!(whole.threshold(0.21).unwrap(), least);
        model.lists.values_mut().for_each(|list| list.retain(|_, weight| *weight >= least));
        model.check(&filtered, MIB);
    }
}

#[cfg(feature = "rocksdb")]
#[test]
fn updates_change_a_hub_s_blocks_alone_and_equal_a_fresh_import() {
    let (mut dice, site) = (Dice::new(7), Site::new());
    let mut edges: std::collections::BTreeSet<_> = (0..3)
        .flat_map(|hub| (3..[9000, 3000, 1040][hub as usize]).map(move |far| (hub, 2 * far)))
        .collect();
    let import = |edges: &std::collections::BTreeSet<(u64, u64)>, name, backend| {
        let all = (0..18_000).map(|id| (id, id)).chain(edges.iter().copied());
        let text: String = all.map(|(u, v)| format!("{u} {v}\n")).collect();
        site.import(&site.write("edges", &text), name, backend, false)
    };
    let path = import(&edges, "rocks", BackendKind::Rocksdb);
    for round in 0..40 {
        // Changes crowd at one place, so that blocks fill, split and empty.
        let (mut changes, start) = (String::new(), dice.pick(&[6, 2000, 5990, 17_900]));
        for _ in 0..dice.pick(&[1, 3, 8, 30, 600]) {
            let edge = (dice.pick(&[0, 0, 1, 2, 3]), (start + dice.below(90)).min(17_999));
            let is_added = dice.below(3) > round % 3;
            changes += &format!("{} {} {}\n", if is_added { '+' } else { '-' }, edge.0, edge.1);
            if is_added {
                edges.insert(edge)
            } else {
                edges.remove(&edge)
            };
        }
        site.update(&path, &changes);
        let mut reader = verified(&path, MIB).reader();
        for (hub, port) in
            (0..3).flat_map(|hub| (0..9200).map(move |port| (Vertex(hub), Port(port))))
        {
            let far = reader.probe(hub, port).unwrap();
            assert!(far.is_none_or(|far| reader.port_to(hub, far).unwrap() == Some(port)));
        }
        if round % 4 == 3 {
            site.assert_converts_to(&path, &import(&edges, "fresh", BackendKind::Mmap));
            assert_replays(&path, |reader| {
                let far = reader.probe(Vertex(0), Port(5000))?.unwrap();
                Ok((far, reader.port_to(Vertex(0), far)?))
            });
        }
    }
    let bytes = || Store::read_info(&path).unwrap().bytes();
    import(&edges, "rocks", BackendKind::Rocksdb);
    site.update(&path, "+ 17001 17003\n");
    let before = bytes();
    site.update(&path, "- 0 8000\n");
    let mut reader = verified(&path, MIB).reader();
    reader.start_query();
    reader.probe(Vertex(0), Port(8000)).unwrap();
    assert!(bytes() < before + 4000 && reader.disk_probes() == 3);
    site.update(&path, "+ 0 7 2.5\n");
    assert!(verified(&path, MIB).info().is_weighted());
}

#[cfg(feature = "rocksdb")]
#[test]
fn updated_stores_of_edges_equal_their_model_and_a_fresh_import() {
    for (seed, hubs) in (0..).zip(&HUBS[..8]) {
        let (mut dice, mut site) = (Dice::new(seed), Site::new());
        let mut model = Model::new(seed, hubs, &mut dice);
        let path = model.import(&mut site, "rocks", BackendKind::Rocksdb, false);
        for round in 0..3 {
            let mut changes = String::new();
            model.weighted |= round == 2 && seed == 0;
            for _ in 0..[1, 40, 150][round] {
                let bounds = [dice.pick(&[3, 250]), dice.pick(&[250, 5000])];
                let [u, v] = bounds.map(|bound| name(seed, dice.below(bound)));
                let (weight, known) = (
                    model.weight(seed, &mut dice),
                    model.lists.get(&u).and_then(|list| list.keys().next()),
                );
                match (dice.below(4), known.cloned()) {
                    (0, _) if model.ordered => {
                        changes += &model.scores.set(dice.pick(&[u, v]), dice.score())
                    }
                    (1, Some(v)) => {
                        changes += &format!("- {u} {v}\n");
                        model.set(u, v, None);
                    }
                    _ => {
                        let spelled =
                            if model.weighted { format!("{weight:?}") } else { String::new() };
                        changes += &format!("+ {u} {v} {spelled}\n");
                        model.set(u, v, Some(weight));
                    }
                }
            }
            site.update(&path, &changes);
            model.check(&path, MIB);
        }
        let fresh = model.import(&mut site, "fresh", BackendKind::Mmap, false);
        assert_eq!(
            Store::read_info(&path).unwrap().fingerprint(),
            Store::read_info(&fresh).unwrap().fingerprint()
        );
        site.assert_converts_to(&path, &fresh);
    }
}

#[test]
fn a_star_is_verified_in_little_memory_with_few_reads() {
    const LEAVES: u64 = 100_000;
    let mut site = Site::new();
    let edges: String = (1..=LEAVES).map(|leaf| format!("0 {leaf}\n")).collect();
    let scores: String = (0..=LEAVES).map(|id| format!("{id} {}\n", mix(id) >> 1)).collect();
    site.options.priority = Some(site.write("scores", &scores));
    let path = site.import(&site.write("star", &edges), "star.gpk", BackendKind::Mmap, false);
    let allowance = graphq_store::Allowance { most: 64 * MIB, cache: 0 };
    let store = Store::open_within(&path, Io::Direct, allowance).unwrap();
    store.verify(1, MIB, &Monitor::silent()).unwrap();
    let reads = store.backend().device_reads().requests;
    assert!(reads < LEAVES / 10, "{reads}");
}
