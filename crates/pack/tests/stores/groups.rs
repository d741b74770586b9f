use std::collections::BTreeSet;

use super::*;
use graphq_base::graph::{Group, Port};
use graphq_base::group::{Digits, GroupKey, Space};
use graphq_pack::Import;
use graphq_store::backend::GroupLink;
use graphq_store::codec::group_keys::{number_at, place_of};

#[derive(Clone, Default)]
struct Model {
    scores: Scores,
    groups: BTreeMap<String, BTreeSet<String>>,
}

impl Model {
    /// Many small groups, one of `giant` items, and an item in `busy` groups.
    fn new(seed: u64, (giant, busy): (u64, u64), dice: &mut Dice) -> Self {
        let mut model = Self::default();
        model.scores.lowest_first = seed % 2 == 1;
        let small: Vec<_> = (0..900).map(|_| (dice.below(400), dice.below(500))).collect();
        let pairs = (0..busy).flat_map(|group| [(7, 1000 + group), (8 + group % 90, 1000 + group)]);
        for (item, group) in small.into_iter().chain((0..giant).map(|item| (item, 0))).chain(pairs)
        {
            model.set(name(seed, item), name(seed / 2, group), true);
        }
        model.scores.by_name.extend((0..1100).map(|item| (name(seed, 30_000 + item), None)));
        model.scores.by_name.values_mut().for_each(|score| *score = dice.score());
        model
    }

    fn set(&mut self, item: String, group: String, is_member: bool) {
        if is_member {
            self.scores.by_name.entry(item.clone()).or_default();
            self.groups.entry(group).or_default().insert(item);
        } else if let Some(members) = self.groups.get_mut(&group) {
            members.remove(&item);
        }
    }

    fn import(&self, site: &mut Site, name: &str, backend: BackendKind, is_tight: bool) -> PathBuf {
        site.options.groups = true;
        site.options.priority = Some(site.write("scores.csv", &self.scores.table()));
        site.options.lowest_first = self.scores.lowest_first;
        let rows = self.groups.iter().flat_map(|(group, members)| {
            members.iter().chain(members.first()).map(move |item| format!("{item},{group}\n"))
        });
        let text = rows.fold("item,group\n".to_owned(), |text, row| text + &row);
        site.import(&site.write("groups.csv", &text), name, backend, is_tight)
    }

    fn check(&self, path: &Path, memory: u64) {
        let store = verified(path, memory);
        let (info, mut reader) = (store.info(), store.reader());
        let sizes =
            || self.groups.values().map(|members| members.len() as u64).filter(|&size| size > 0);
        assert_eq!((info.groups(), info.memberships()), (sizes().count() as u64, sizes().sum()));
        self.scores.check(&store);

        let members = |reader: &mut Reader, group| -> Vec<_> {
            (0..).map_while(|rank| reader.member(Group(group), rank).unwrap()).collect()
        };
        let lists: Vec<_> =
            (0..info.group_limit()).map(|group| members(&mut reader, group)).collect();
        let spell =
            |list: &Vec<Vertex>| list.iter().map(|&item| reader.name(item).unwrap()).collect();
        let mut found: Vec<Vec<_>> =
            lists.iter().filter(|list| list.len() > 1).map(spell).collect();
        let shared = self.groups.values().filter(|members| members.len() > 1);
        let mut expected: Vec<_> = shared.map(|members| self.scores.sorted(members)).collect();
        found.sort();
        expected.sort();
        assert!(found == expected);
        for (index, (name, members)) in self.groups.iter().enumerate() {
            let find = |reader: &mut Reader| reader.find_group(GroupKey::of(name.as_bytes()));
            reader.start_query();
            let link = find(&mut reader).unwrap();
            assert!(reader.disk_probes() <= 2 + name.len().div_ceil(4092) as u64);
            let found = match link {
                None => Vec::new(),
                Some(GroupLink::Lone(item)) => vec![Vertex(item.into())],
                Some(GroupLink::Shared(group)) => lists[group as usize].clone(),
            };
            let found = found.into_iter().map(|item| reader.name(item).unwrap());
            assert!(found.eq(self.scores.sorted(members)), "{name:.40}");
            for absent in [format!("{name}?"), format!("77:{index}")] {
                assert_eq!(reader.find_group(GroupKey::of(absent.as_bytes())).unwrap(), None);
            }
            if index % 499 == 3 {
                assert_replays(path, find);
            }
        }

        let mut groups_of = BTreeMap::<_, Vec<_>>::new();
        for (group, list) in (0..).zip(&lists) {
            list.iter()
                .for_each(|&item| groups_of.entry(item).or_default().push((Group(group), list[0])));
        }
        let firsts = |reader: &mut Reader, item| {
            let mut firsts = Vec::new();
            while let Some(group) = reader.group(item, firsts.len() as u32)? {
                firsts.push((group, reader.member(group, 0)?.unwrap()));
            }
            Ok(firsts)
        };
        for item in (0..info.id_limit()).map(Vertex) {
            reader.start_query();
            let expected = groups_of.remove(&item).unwrap_or_default();
            assert_eq!(firsts(&mut reader, item).unwrap(), expected);
            if expected.len() <= 256 && expected.iter().all(|&(_, first)| first == item) {
                assert_eq!(reader.disk_probes(), 1);
            } else if item.0 % 499 == 3 {
                assert_replays(path, |reader| firsts(reader, item));
            }
        }
        assert!(reader.degree(Vertex(0)).is_err() && reader.probe(Vertex(0), Port(0)).is_err());
        assert!(reader.probe_by_priority(Vertex(0), 0).is_err());
        assert!(reader.member(Group(info.group_limit()), 0).is_err());
    }
}

/// The last has lists that are streamed in little memory.
const SHAPES: [(u64, u64); 5] = [(0, 0), (256, 260), (257, 0), (2500, 600), (17_000, 16_500)];

#[test]
fn stores_of_groups_equal_their_model() {
    for (seed, shape) in (0..).zip(SHAPES) {
        let model = Model::new(seed, shape, &mut Dice::new(seed));
        Site::new().assert_imports_alike(
            |site, name, backend, is_tight| model.import(site, name, backend, is_tight),
            |path| model.check(path, seed % 2 * MIB),
        );
    }
}

#[test]
fn keys_of_every_kind_are_found_again() {
    let mut model = Model::default();
    for number in 0..3000 {
        let hash = keyed(5, number);
        let group = match number % 6 {
            0 => format!("{}:{hash}", 1 + number % 14),
            1 => format!("16383:{}", hash as i64),
            2 => format!("{}", number / 6),
            3 => format!("-{}", number / 6),
            4 => format!("0{}", number / 6),
            _ => format!("{number}{}", "x".repeat(if number % 100 == 5 { 9000 } else { 1 })),
        };
        (0..=hash % 3 / 2).for_each(|more| model.set(name(3, number + more), group.clone(), true));
    }
    Site::new().assert_imports_alike(
        |site, name, backend, is_tight| model.import(site, name, backend, is_tight),
        |path| model.check(path, MIB),
    );
}

/// One bucket gets full runs, two texts of one place, and more text than tight memory holds at once.
#[test]
fn keys_that_crowd_one_bucket_give_the_same_store_in_any_memory() {
    let place = |name: &String| place_of(GroupKey::of(name.as_bytes()));
    let numbers = (0..1500).map(|number| {
        let key = number_at(keyed(6, number) >> if number % 2 == 0 { 10 } else { 34 }, Space(0));
        String::from_utf8(key.name(&mut Digits::default()).to_vec()).unwrap()
    });
    let long = LONG_ENDS.map(|end| format!("{}{end}", "x".repeat(60_000)));
    assert!(long.iter().all(|name| place(name) >> 58 == 0));
    let twins = TWINS.map(String::from);
    assert_eq!(place(&twins[0]), place(&twins[1]));
    let mut model = Model::default();
    for (item, group) in (0..).zip(numbers.chain(long).chain(twins)) {
        (0..=item % 2).for_each(|more| model.set(name(3, item + more), group.clone(), true));
    }
    let mut site = Site::new();
    let [tight, plenty] = [("tight", true), ("plenty", false)]
        .map(|(name, is_tight)| model.import(&mut site, name, BackendKind::Mmap, is_tight));
    assert!(std::fs::read(&tight).unwrap() == std::fs::read(plenty).unwrap());
    let mut reader = verified(&tight, MIB).reader();
    for (group, members) in &model.groups {
        match reader.find_group(GroupKey::of(group.as_bytes())).unwrap().unwrap() {
            GroupLink::Lone(item) => {
                assert!(members.iter().eq([&reader.name(Vertex(item.into())).unwrap()]));
            }
            GroupLink::Shared(_) => assert_eq!(members.len(), 2),
        }
    }
}

/// The ends of long names that share a bucket.
const LONG_ENDS: [u32; 30] = [
    5, 17, 76, 168, 191, 245, 289, 361, 423, 446, 459, 753, 766, 790, 793, 892, 1053, 1062, 1084,
    1117, 1124, 1273, 1372, 1374, 1389, 1399, 1522, 1536, 1622, 1714,
];

/// Two names whose hashes agree in their top 40 bits.
const TWINS: [&str; 2] = ["k685446", "k718463"];

#[test]
fn items_and_groups_of_several_each_have_a_limit_of_their_own() {
    let pack = |items: u64, shared: u64| {
        let (mut options, site) = (replacing(), Site::new());
        (options.groups, options.most_ids) = (true, Some(100));
        let lone = (0..14 * items).map(|group| (group % items, 1000 + group));
        let pairs = (0..shared).flat_map(|group| [(0, group), (1, group)]);
        Import::new(site.folder.path().join("store"), options, &Monitor::silent())
            .from_edges(lone.chain(pairs).map(|(item, group)| (item, group, None)))
    };
    let report = pack(100, 100).unwrap();
    let info = report.info();
    assert_eq!((info.vertices(), info.group_limit(), info.groups()), (100, 100, 1500));
    for (items, shared, what) in [(101, 100, "items"), (100, 101, "groups that hold several")] {
        let error = pack(items, shared).unwrap_err().to_string();
        assert!(error.contains(&format!("number of {what}")) && error.contains("100"), "{error}");
    }
}

#[cfg(feature = "rocksdb")]
#[test]
fn updated_stores_of_groups_equal_their_model_and_a_fresh_import() {
    for (seed, &shape) in (0..).zip(&SHAPES[..4]) {
        let (mut dice, mut site) = (Dice::new(seed), Site::new());
        let mut model = Model::new(seed, shape, &mut dice);
        let path = model.import(&mut site, "rocks", BackendKind::Rocksdb, false);
        for count in [1, 50, 1200, 300] {
            let mut changes = String::new();
            for _ in 0..count {
                let bound = dice.pick(&[1, 600, 600, 600]);
                let (item, group) =
                    (name(seed, dice.below(450)), name(seed / 2, dice.below(bound)));
                let known = model.groups.get(&group).and_then(|members| members.first().cloned());
                let (item, sign) = match (dice.below(6), known) {
                    (0, _) => {
                        changes += &model.scores.set(item, dice.score());
                        continue;
                    }
                    (1 | 2, Some(member)) => (member, '-'),
                    (3, _) => (item, '-'),
                    _ => (item, '+'),
                };
                changes += &format!("{sign} {item} {group}\n");
                model.set(item, group, sign == '+');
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
fn scores_in_the_order_of_the_items_give_the_store_of_scores_in_any_other() {
    for kind in [0, 3] {
        let mut site = Site::new();
        let item = |row: u64| name(kind, keyed(0, row) % 1_000_000);
        let rows = (0..12_000).map(|row| format!("{},{}\n", item(row), row % 5000));
        let items =
            site.write("items.csv", &rows.fold("id,group\n".to_owned(), |all, it| all + &it));
        // Each table has rows that the other lacks.
        let scored = (0..4000).chain(20_000..20_100).chain(5000..11_000);
        let mut scores = Vec::from_iter(scored.map(|row| format!("{},{}.5\n", item(row), row % 7)));
        let mut import = |store: &str, is_tight| {
            let table = site.write("scores.csv", &format!("id,score\n{}", scores.concat()));
            (site.options.groups, site.options.priority) = (true, Some(table));
            scores.reverse();
            std::fs::read(site.import(&items, store, BackendKind::Mmap, is_tight)).unwrap()
        };
        let [alike, reversed, tight] = [false, false, true].map(|is_tight| import("it", is_tight));
        assert!(alike == reversed && alike == tight);
    }
}
