//! `run --new`, against the plain greedy pass.

use std::collections::{BTreeMap, BTreeSet};

use graphq_base::hash::{below, keyed};

use crate::support::Sandbox;

const COLUMNS: &str = "--columns id,a,b,c";
const NEW: &str = "graphq run --new --columns id,a,b,c";

#[derive(Clone)]
pub struct Item {
    name: String,
    /// No two are equal.
    quality: u64,
    /// An integer, a text, and an integer that may be missing.
    bands: [String; 3],
}

impl Item {
    fn meets(&self, other: &Self) -> bool {
        self.bands.iter().zip(&other.bands).any(|(own, other)| own == other && !own.is_empty())
    }
}

/// One day's items, best first, with so many `buckets` in each band.
pub fn items(seed: u64, day: u64, count: u64, buckets: u64) -> Vec<Item> {
    let item = |number: u64| {
        let draw = |band: u64| below(keyed(seed << 8 | day << 4 | band, number), buckets) as i64;
        let last = if draw(3) % 4 == 0 { String::new() } else { draw(2).to_string() };
        let bands = [(draw(0) - 9).to_string(), format!("h{}", draw(1)), last];
        Item {
            name: format!("d{day}-{}", keyed(seed, number) % 1000 * count + number),
            quality: count - number,
            bands,
        }
    };
    (0..count).map(item).collect()
}

pub fn table(items: &[Item]) -> String {
    let row = |item: &Item| format!("{},{},{}\n", item.name, item.quality, item.bands.join(","));
    items.iter().rev().map(row).fold("id,quality,a,b,c\n".to_owned(), |all, row| all + &row)
}

pub fn import(sandbox: &Sandbox, items: &[Item], options: &str) {
    sandbox.write("old.csv", table(items));
    let scores = "--priority old.csv --priority-columns id,quality";
    sandbox.run(&format!("graphpack import old.csv --groups {COLUMNS} {scores} {options}")).ok();
}

/// By the last word of each row's first cell.
fn answers(rows: &str) -> BTreeMap<String, String> {
    let cells = |row: &str| {
        let mut cells = row.split('\t');
        Some((cells.next()?.rsplit(' ').next()?.to_owned(), cells.next()?.to_owned()))
    };
    rows.lines().skip(1).map(|row| cells(row).unwrap()).collect()
}

/// The items that a greedy pass keeps, in its order.
fn greedy(items: &[Item]) -> Vec<&Item> {
    items.iter().fold(Vec::new(), |mut kept, item| {
        kept.extend(kept.iter().all(|other: &&Item| !other.meets(item)).then_some(item));
        kept
    })
}

fn cluster(kept: &[&Item], item: &Item) -> String {
    kept.iter().find(|other| other.meets(item)).map_or(&item.name, |other| &other.name).clone()
}

fn backends() -> impl Iterator<Item = &'static str> {
    ["mmap"].into_iter().chain(cfg!(feature = "rocksdb").then_some("rocksdb"))
}

#[test]
fn three_days_equal_one_greedy_pass_with_the_days_in_order() {
    for (backend, (seed, buckets)) in
        backends().flat_map(|backend| [(1, 60), (2, 200), (3, 600)].map(|case| (backend, case)))
    {
        let (sandbox, mut found) = (Sandbox::new(), BTreeMap::new());
        let days = [0, 1, 2].map(|day| items(seed, day, 40 + buckets / 4, buckets));
        for (day, items) in days.iter().enumerate() {
            let mut left = items.clone();
            for (earlier, io) in (0..day).zip(["direct", "auto"]) {
                sandbox.write("new.csv", table(&left));
                let line = format!("{NEW} new.csv --ask cluster --store {earlier}.gpk --io {io}");
                let dropped = answers(&sandbox.run(&line).ok());
                left.retain(|item| dropped[&item.name] == item.name);
                found.extend(dropped);
            }
            import(&sandbox, &left, &format!("-o {day}.gpk --backend {backend}"));
            found.extend(answers(
                &sandbox.run(&format!("graphq solve cluster --store {day}.gpk")).ok(),
            ));
        }
        let all = days.concat();
        let kept = greedy(&all);
        let expected = all.iter().map(|item| (item.name.clone(), cluster(&kept, item)));
        assert_eq!(found, expected.collect(), "{backend}, seed {seed}");
    }
}

#[test]
fn each_kind_is_answered_as_if_the_item_alone_had_come_last_warm_or_cold() {
    for backend in backends() {
        let (sandbox, old) = (Sandbox::new(), items(4, 0, 1500, 2000));
        // The name of an old item means nothing.
        let new = [items(4, 1, 300, 2000), old[..40].to_vec()].concat();
        import(&sandbox, &old, &format!("--backend {backend}"));
        sandbox.write("new.csv", table(&new));
        let [clusters, members, degrees, lists] =
            ["cluster", "mis", "degree", "neighbors"].map(|kind| {
                let [warm, cold] = ["auto", "direct"]
                    .map(|io| sandbox.run(&format!("{NEW} new.csv --ask {kind} --io {io}")).ok());
                assert!(warm == cold, "{kind}");
                answers(&warm)
            });
        let kept = greedy(&old);
        for item in &new {
            let met =
                BTreeSet::from_iter(old.iter().filter(|old| old.meets(item)).map(|old| &*old.name));
            let is_kept = kept.iter().all(|kept| !kept.meets(item));
            assert_eq!(clusters[&item.name], cluster(&kept, item));
            assert_eq!(members[&item.name], is_kept.to_string());
            assert_eq!(degrees[&item.name], met.len().to_string());
            assert_eq!(BTreeSet::from_iter(lists[&item.name].split_whitespace()), met);
        }
    }
}

#[test]
fn a_fixed_item_drops_a_new_one_though_its_own_neighbour_is_kept() {
    let sandbox = Sandbox::new();
    sandbox.write("fixed.txt", "x\ny\n");
    let old = "id,a,b\nx,1,2\ny,1,3\nz,4,3\n";
    sandbox.pipe(old, "graphpack import - --groups --columns id,a,b --keep fixed.txt").ok();
    let new = "id,a,b\np,9,2\nq,9,3\nr,4,9\n";
    let rows = sandbox.pipe(new, "graphq run - --new --columns id,a,b --ask cluster").ok();
    assert_eq!(Vec::from_iter(answers(&rows).into_values()), ["x", "y", "r"]);
}

#[test]
fn shards_join_and_only_the_same_run_resumes() {
    let sandbox = Sandbox::new();
    import(&sandbox, &items(5, 0, 200, 300), "");
    sandbox.write("new.csv", table(&items(5, 1, 100, 300)));
    let line = format!("{NEW} new.csv --ask cluster");
    let whole = sandbox.run(&line).ok();
    assert_eq!(
        String::from_iter((0..3).map(|at| sandbox.run(&format!("{line} --shard {at}/3")).ok())),
        whole
    );
    assert_eq!(
        sandbox.pipe(sandbox.read("new.csv"), &format!("{NEW} - --ask cluster")).ok(),
        whole
    );
    let resumed = format!("{line} -o rows.tsv --resume");
    sandbox.run(&resumed).ok();
    assert!(sandbox.run(&resumed).stderr.contains("resuming after 100 rows"));
    assert_eq!(sandbox.read("rows.tsv"), whole.as_bytes());
    sandbox.run(&format!("{resumed} --missing 7")).fails_with(&["another reading of new items"]);
    let spent = sandbox.run(&format!("{line} --max-probes 2"));
    assert!(spent.stderr.contains("over budget: raise --max-probes"), "{}", spent.stderr);
    assert!(spent.exits(3).contains("over-budget"));
}

#[test]
fn keys_are_spelt_as_the_import_spelt_them() {
    for (old, options, new) in [
        (
            "id,band,hash\nx,0,7\nx,1,8\ny,1,7\n",
            "--columns id,band+hash",
            "id,band,hash\np,1,8\nq,0,8\n",
        ),
        ("id,g\nx,a|b\ny,c|d\n", "--lists |", "id,g\np,z|b\nq,z|e\n"),
        ("id,g\nx,\"[1, 2]\"\ny,[3]\n", "", "id,g\np,\"[9, 2]\"\nq,[]\n"),
        ("id,a,b\nx,1,2\ny,-1,3\n", "--columns id,a,b --missing=-1", "id,a,b\np,1.0,5\nq,-1,1\n"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.pipe(old, &format!("graphpack import - --groups {options}")).ok();
        let rows = sandbox.pipe(new, &format!("graphq run - --new --ask cluster {options}")).ok();
        let expected = [("p", "x"), ("q", "q")].map(|(item, kept)| (item.into(), kept.into()));
        assert_eq!(answers(&rows), expected.into(), "{options}");
    }
}

#[test]
fn parquet_holds_integers_only_where_the_store_and_the_table_both_do() {
    let sandbox = Sandbox::new();
    sandbox.pipe("id,g\n1,7\n2,8\n", "graphpack import - --groups").ok();
    let line = "graphq run - --new --ask cluster -o rows.parquet";
    for (new, expected) in
        [("id,g\n5,7\n6,9\n", "[[5,1],[6,6]]"), ("id,g\n5,7\nf,9\n", r#"[["5","1"],["f","f"]]"#)]
    {
        sandbox.pipe(new, line).ok();
        let rows = crate::typed_rows::parquet_rows(&sandbox, "rows.parquet");
        let pairs = rows.iter().map(|row| [&row["vertex"], &row["answer"]]);
        assert_eq!(serde_json::to_string(&Vec::from_iter(pairs)).unwrap(), expected);
    }
    let late = String::from_iter((0..30_000).map(|id| format!("{id},{id}\n")));
    sandbox.pipe(format!("id,g\n{late}f,9\n"), line).fails_with(&["line 30002", "no integer"]);
    let unnamed = sandbox.pipe("id,g\n,7\n5,7\n", "graphq run - --new --ask mis").exits(3);
    assert!(unnamed.contains("unknown-vertex") && unnamed.contains("mis 5\tfalse"), "{unnamed}");
}

#[test]
fn what_cannot_work_is_refused_with_what_to_do() {
    let sandbox = Sandbox::new();
    import(&sandbox, &items(6, 0, 50, 40), "");
    sandbox.write("new.csv", table(&items(6, 1, 5, 40)));
    sandbox.pipe("1 2\n", "graphpack import - -o pairs.gpk").ok();
    sandbox.write("long.csv", "id,band,hash\np,1,7\np,2,h3\n");
    sandbox.write("lists.jsonl", "{\"id\": [\"p\", \"q\"], \"g\": \"1:7\"}\n");
    sandbox.write("m.mtx", "%%MatrixMarket matrix coordinate pattern general\n1 1 1\n1 1\n");
    for (arguments, words) in [
        ("new.csv --columns id,a,b,c --ask mis --store pairs.gpk", "holds pairs"),
        ("new.csv --columns id,a,b --ask mis", "from 3 columns, and the new items' from 2"),
        ("new.csv --columns id,a --ask mis", "from 3 columns, and the new items' from 1"),
        (
            "new.csv --columns id,a,b,c,quality --ask mis",
            "from 3 columns, and the new items' from 4",
        ),
        ("new.csv --columns id,a,b,c --ask component", "ask cluster, mis, degree or neighbors"),
        ("new.csv --columns id,a,b,c --ask mis --plan auto", "leave out --plan"),
        ("new.csv --columns id,a,b,c --ask mis --order largest", "leave out --order largest"),
        ("new.csv --columns id,a,b,c", "--ask"),
        ("long.csv --columns id,band+hash --ask mis", "one row for each item"),
        ("lists.jsonl --columns id,g --ask mis", "one row for each item"),
        ("m.mtx --ask mis", "one row for each item"),
    ] {
        let refused = sandbox.run(&format!("graphq run --new {arguments}"));
        assert!(refused.stderr.contains(words), "{arguments}: {}", refused.stderr);
        assert!(refused.exits(2).lines().count() <= 1, "no row");
    }
    sandbox.run("graphq run new.csv --column id --ask mis --missing 7").exits(2);
    let released = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/compatibility/format-2/groups.gpk");
    sandbox.write("old.gpk", std::fs::read(released).unwrap());
    let line = "graphq run new.csv --new --columns id,a --ask mis --store";
    sandbox.run(&format!("{line} old.gpk")).fails_with(&["import it once more"]);
}

#[test]
fn a_large_batch_that_meets_no_group_is_a_doubt() {
    let sandbox = Sandbox::new();
    import(&sandbox, &items(7, 0, 50, 4000), "");
    sandbox.write("new.csv", table(&items(7, 1, 1000, 4000)));
    assert!(!sandbox.run(&format!("{NEW} new.csv --ask mis")).stderr.contains("warning"));
    let padded = |id| format!("n{id},0{id},H{id},0{id}\n");
    sandbox.write("new.csv", format!("id,a,b,c\n{}", String::from_iter((0..1000).map(padded))));
    let line = &format!("{NEW} new.csv --ask mis");
    let doubted = sandbox.run(line);
    assert!(doubted.stderr.contains("none of the 1,000 new items"), "{}", doubted.stderr);
    doubted.ok();
    assert!(!sandbox.run(&format!("{line} --allow groups")).stderr.contains("warning"));
    sandbox.run(&format!("{line} --strict")).fails_with(&["[groups]"]);
}

#[test]
fn a_colon_in_a_key_does_not_pass_for_its_band() {
    let sandbox = Sandbox::new();
    sandbox.write("old.csv", "id,a,b\nx,md5:aa,md5:bb\n");
    sandbox.run("graphpack import old.csv --groups --columns id,a,b").ok();
    let refusal = sandbox.run("graphq run old.csv --new --columns id,a --ask mis");
    assert!(refusal.stderr.contains("2 columns"), "{}", refusal.stderr);
    refusal.exits(2);
}
