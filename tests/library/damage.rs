//! Whatever happens to a store's bytes or its device, a batch gives the right rows or an error.

mod shortcuts;

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use graphq::import::InputOptions;
use graphq::jobs::{Engine, ExportOptions, Kind, RunOptions};
use graphq_base::graph::{Graph, Port, Vertex};
use graphq_base::hash::{below, keyed};
use graphq_base::limits::Limits;
use graphq_base::monitor::Monitor;
use graphq_base::os::device::Device;
use graphq_base::size::{MIB, Size};
use graphq_base::testing::install_device;
use graphq_base::{Error, Result};
use graphq_pack::pack::{ImportOptions, import};
use graphq_solve::oracle::{Options, Order};
use graphq_solve::problems::Problem;
use graphq_store::file::page::{PAGE_BYTES, PAYLOAD_BYTES, PageFile, PageNumber, checksum};
use graphq_store::{Io, Store};

const LIMITS: Limits = Limits { memory: Some(Size(36 * MIB)), threads: Some(1) };

/// A file of queries, and how it is asked.
struct Batch {
    queries: String,
    options: Options,
    run: RunOptions,
}

impl Batch {
    fn of(queries: impl Into<String>) -> Self {
        Self { queries: queries.into(), options: Options::default(), run: RunOptions::default() }
    }

    fn under(queries: &str, options: Options) -> Self {
        Self { options, ..Self::of(queries) }
    }

    fn of_new_items(table: String, columns: &str) -> Self {
        let (mut batch, mut input) = (Self::of(table), InputOptions::default());
        input.columns = Some(columns.into());
        (batch.run.ask, batch.run.new) = (Some(Kind::Problem(Problem::Cluster)), Some(input));
        batch
    }
}

/// A file of the compatibility test.
fn released(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compatibility").join(name))
        .unwrap()
}

/// A small store with a page in every stream that it can have: it has a long name and a hub.
struct Subject {
    folder: tempfile::TempDir,
    path: PathBuf,
    options: ImportOptions,
    batches: Vec<Batch>,
    bytes: Vec<u8>,
    rows: Vec<u8>,
}

impl Subject {
    /// With weights.
    fn new() -> Self {
        Self::of(ImportOptions::default())
    }

    /// With weights and scores; with groups and scores; and a weighted one of format 1.
    fn others() -> [Self; 3] {
        let mut scored = ImportOptions::default();
        scored.priority = Some("scores.csv".into());
        let mut groups = scored.clone();
        groups.groups = true;
        [Self::of(scored), Self::of(groups), Self::released("format-1/names", 23, None)]
    }

    /// Those of format 2, which no import writes any more, and those with all that format 3 has.
    fn later_releases() -> [Self; 5] {
        let adaptive = Batch::under(
            "cluster v0030\n",
            Options::default().order(Order::Adaptive).min_weight(0.6),
        );
        let linked = Batch::under("link crm:1\nlink shop:20\n", Options::default().max_weight(2.0));
        let items = String::from_utf8(released("format-3/groups.new.csv")).unwrap();
        [
            Self::released("format-2/scored", 23, None),
            Self::released("format-2/groups", 11, None),
            Self::released("format-3/names", 5, Some(adaptive)),
            Self::released("format-3/sources", 5, Some(linked)),
            Self::released("format-3/groups", 5, Some(Batch::of_new_items(items, "1,2,3,4"))),
        ]
    }

    /// It is asked every `step`-th of its queries, and then `more`.
    fn released(graph: &str, step: usize, more: Option<Batch>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("graph.gpk");
        std::fs::write(&path, released(&format!("{graph}.gpk"))).unwrap();
        let queries = String::from_utf8(released(&format!("{graph}.queries.txt"))).unwrap();
        let some = Batch::of(String::from_iter(queries.split_inclusive('\n').step_by(step)));
        let (batches, (options, bytes, rows)) =
            ([some].into_iter().chain(more).collect(), Default::default());
        Self { folder, path, options, batches, bytes, rows }.recorded()
    }

    /// With the bytes and the rows of the sound store.
    fn recorded(self) -> Self {
        let (bytes, rows) = (std::fs::read(&self.path).unwrap(), self.answer(Io::Mmap).unwrap());
        Self { bytes, rows, ..self }
    }

    fn of(mut options: ImportOptions) -> Self {
        let (folder, long) = (tempfile::tempdir().unwrap(), "x".repeat(600));
        let edges = (0..300).map(|n| format!("hub,v{n},0.{}\nv{n},v{},2\n", n % 7, n * n % 41));
        let text = format!("source,target,weight\n{long},v3,1e-30\n{}", edges.collect::<String>());
        std::fs::write(folder.path().join("edges.csv"), text).unwrap();
        let mut queries = format!("neighbors hub\nmis {long}\ncluster v299\ncomponent v7\n");
        if options.groups {
            options.input.columns = Some("target,source,weight".into());
            queries = "neighbors v3\nmis v40\ncluster v299\nedge v7 v8\n".into();
        } else {
            queries +=
                "mwm hub\nmwm v6\nmatching v9\nprobe v299 3\ncolor v1\nmcm v40\nweight hub v250\n";
        }
        if let Some(path) = &mut options.priority {
            *path = folder.path().join(&path);
            let scores = (0..290).map(|n| format!("v{n},{}.5\n", n * 7 % 101 - 20));
            std::fs::write(path, format!("name,score\n{}", scores.collect::<String>())).unwrap();
        }
        if let Some(path) = &mut options.keep {
            *path = folder.path().join(&path);
            std::fs::write(path, "v3\nv9\nv40\n").unwrap();
        }
        (options.force, options.limits) = (true, LIMITS);
        let path = folder.path().join("graph.gpk");
        let batches = vec![Batch::of(queries)];
        let subject = Self { folder, path, options, batches, bytes: Vec::new(), rows: Vec::new() };
        subject.import().unwrap();
        subject.recorded()
    }

    fn import(&self) -> Result<()> {
        import(
            &[self.folder.path().join("edges.csv")],
            &self.path,
            &self.options,
            &Monitor::silent(),
        )
        .map(drop)
    }

    fn answer(&self, io: Io) -> Result<Vec<u8>> {
        let rows = self.batches.iter().map(|batch| self.answer_batch(batch, io));
        Ok(rows.collect::<Result<Vec<_>>>()?.concat())
    }

    fn answer_batch(&self, batch: &Batch, io: Io) -> Result<Vec<u8>> {
        let folder = tempfile::tempdir().unwrap();
        let [queries, rows] = ["queries", "rows"].map(|name| folder.path().join(name));
        std::fs::write(&queries, &batch.queries).unwrap();
        let mut options = batch.run.clone();
        options.output = Some(rows.clone());
        let (engine, settings) =
            (Engine::new(&self.path, io, LIMITS), batch.options.max_probes(5000).into());
        match engine.run(&queries, settings, &options, &Monitor::silent()) {
            Ok(_) => Ok(std::fs::read(rows).unwrap()),
            Err(Error::Resumable { cause, .. }) => Err(*cause),
            Err(error) => Err(error),
        }
    }

    fn verify(&self) -> Result<()> {
        Store::open(&self.path)?.verify(1, MIB, &Monitor::silent())
    }

    fn export(&self) -> Result<String> {
        let mut options = ExportOptions::default();
        options.output = Some(self.folder.path().join("exported.tsv"));
        Engine::new(&self.path, Io::Mmap, LIMITS).export(&options, &Monitor::silent())
    }

    fn file(&self) -> File {
        File::options().write(true).open(&self.path).unwrap()
    }
}

#[track_caller]
fn assert_names_page(error: &Error, page: usize) {
    assert!(
        matches!(error, Error::Damaged { place, .. } if *place == format!("page {page}")),
        "{page}: {error}"
    );
}

#[test]
fn a_cut_at_any_length_is_refused_at_its_page() {
    cut_at_lengths(&Subject::new(), 1);
    Subject::others().iter().for_each(|subject| cut_at_lengths(subject, 61));
    Subject::later_releases().iter().for_each(|subject| cut_at_lengths(subject, 509));
}

fn cut_at_lengths(subject: &Subject, step: usize) {
    for len in (0..subject.bytes.len()).rev().step_by(step) {
        subject.file().set_len(len as u64).unwrap();
        assert_names_page(&Store::open(&subject.path).unwrap_err(), len / PAGE_BYTES);
    }
}

#[test]
fn a_flipped_bit_in_any_byte_is_found_at_its_page() {
    flip_bits(&Subject::new(), 1);
    Subject::others().iter().for_each(|subject| flip_bits(subject, 3 * 211));
    Subject::later_releases().iter().for_each(|subject| flip_bits(subject, 13 * 211));
}

fn flip_bits(subject: &Subject, step: usize) {
    let file = subject.file();
    for (at, &byte) in subject.bytes.iter().enumerate().step_by(step) {
        file.write_at(&[byte ^ 1 << (at % 8)], at as u64).unwrap();
        let all_pages = |(file, header): (PageFile, graphq_store::file::Header)| {
            file.for_each_page(PageNumber(1), header.pages - 1, |_| Ok(()))
        };
        assert_names_page(
            &PageFile::open(&subject.path).and_then(all_pages).unwrap_err(),
            at / PAGE_BYTES,
        );
        if at % 211 == 0 {
            assert_names_page(&subject.verify().unwrap_err(), at / PAGE_BYTES);
            match subject.answer([Io::Mmap, Io::Direct][at % 2]) {
                Ok(rows) => assert_eq!(rows, subject.rows),
                Err(error) => assert_names_page(&error, at / PAGE_BYTES),
            }
        }
        file.write_at(&[byte], at as u64).unwrap();
    }
}

/// `GRAPHQ_FUZZ_CASES` makes it run longer.
#[test]
fn nonsense_behind_valid_checksums_never_panics_and_never_passes_verify_with_other_answers() {
    let cases = std::env::var("GRAPHQ_FUZZ_CASES").map_or(500, |cases| cases.parse().unwrap());
    write_nonsense(&Subject::new(), cases);
    Subject::others().iter().for_each(|subject| write_nonsense(subject, cases));
    Subject::later_releases().iter().for_each(|subject| write_nonsense(subject, cases / 8));
}

fn write_nonsense(subject: &Subject, cases: u64) {
    let (file, salt) = (subject.file(), PageFile::open(&subject.path).unwrap().1.salt);
    let mut refused = 0;
    for case in 0..cases {
        let draw =
            |what: u64, bound: usize| below(keyed(keyed(7, case), what), bound as u64) as usize;
        let number = PageNumber(draw(0, subject.bytes.len() / PAGE_BYTES) as u64);
        let original = &subject.bytes[number.offset() as usize..][..PAGE_BYTES];
        let used = original[..PAYLOAD_BYTES].iter().rposition(|&byte| byte != 0).unwrap_or(0) + 1;
        let mut page = original.to_vec();
        for change in 0..=draw(1, 3) as u64 {
            let at = draw(10 + change, [16.min(used), 128.min(used), used, used][draw(2, 4)]);
            page[at] =
                [0, 0xff, page[at] ^ 1 << draw(3, 8), draw(4, 256) as u8][draw(20 + change, 4)];
        }
        let sum = checksum(if number.0 == 0 { 0 } else { salt }, number, &page);
        page[PAYLOAD_BYTES..].copy_from_slice(&sum);
        file.write_at(&page, number.offset()).unwrap();

        let rows = subject.answer([Io::Mmap, Io::Direct][draw(5, 2)]);
        if let Ok(mut reader) = Store::open(&subject.path).map(|store| store.reader()) {
            let _ = (reader.sample_vertex(case, 0), reader.sample_edge(case, 0));
        }
        match subject.verify() {
            Ok(()) => assert_eq!(rows.unwrap(), subject.rows, "case {case}"),
            Err(_) => refused += 1,
        }
        file.write_at(original, number.offset()).unwrap();
    }
    assert!(refused > cases / 3, "only {refused} changes did harm");
}

#[test]
fn a_key_that_leads_past_the_items_ends_an_export() {
    let subject = Subject::released("format-2/groups", 100, None);
    let (number, salt) = (PageNumber(7), PageFile::open(&subject.path).unwrap().1.salt);
    let mut page = subject.bytes[number.offset() as usize..][..PAGE_BYTES].to_vec();
    // The item of a group of one, among the groups' names.
    page[179] ^= 0xc5;
    page[180] ^= 0x07;
    let sum = checksum(salt, number, &page);
    page[PAYLOAD_BYTES..].copy_from_slice(&sum);
    subject.file().write_at(&page, number.offset()).unwrap();
    let error = subject.export().unwrap_err();
    assert!(matches!(error, Error::Damaged { .. }), "{error}");
}

#[test]
fn a_header_with_far_more_ids_than_vertices_is_refused() {
    let subject = Subject::released("format-3/sources", 100, None);
    let mut page = subject.bytes[..PAGE_BYTES].to_vec();
    page[72..80].copy_from_slice(&(1u64 << 31).to_le_bytes());
    let sum = checksum(0, PageNumber(0), &page);
    page[PAYLOAD_BYTES..].copy_from_slice(&sum);
    subject.file().write_at(&page, 0).unwrap();
    assert_names_page(&Store::open(&subject.path).unwrap_err(), 0);
}

/// A vertex that lists itself clashes at every point, and beside this hub there are 10^8 of those.
#[test]
fn a_loop_ends_the_linial_colourings_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let (edges, path) = (folder.path().join("edges.txt"), folder.path().join("graph.gpk"));
    let star: String = (3..10_000).map(|leaf| format!("2 {leaf}\n")).collect();
    std::fs::write(&edges, format!("0 1\n{star}")).unwrap();
    import(&[edges], &path, &ImportOptions::default(), &Monitor::silent()).unwrap();
    let (bytes, salt) = (std::fs::read(&path).unwrap(), PageFile::open(&path).unwrap().1.salt);
    let file = File::options().write(true).open(&path).unwrap();

    let flip_makes_a_loop = |bit: usize| {
        let number = PageNumber(1);
        let mut page = bytes[number.offset() as usize..][..PAGE_BYTES].to_vec();
        page[bit / 8] ^= 1 << (bit % 8);
        let sum = checksum(salt, number, &page);
        page[PAYLOAD_BYTES..].copy_from_slice(&sum);
        file.write_at(&page, number.offset()).unwrap();
        let mut reader = Store::open(&path).unwrap().reader();
        let mut first = |id| Some(reader.probe(Vertex(id), Port(0)).ok()??.vertex.0);
        (first(0), first(1), first(3)) == (Some(1), Some(1), Some(2))
    };
    assert!((0..8 * PAYLOAD_BYTES).any(flip_makes_a_loop));
    let engine = Engine::new(&path, Io::Mmap, LIMITS);
    for problem in [Problem::Linial, Problem::LinialCv] {
        let solved = engine.solve(problem, &Options::default(), &Monitor::silent());
        assert!(solved.is_err_and(|error| error.to_string().contains("contradict each other")));
    }
}

#[derive(Clone, Copy, Debug)]
enum Fault {
    Short,
    Interrupted,
    Failed(i32),
}

/// Does its `at`-th call badly.
struct Faulty {
    fault: Fault,
    at: u64,
    calls: AtomicU64,
}

impl Faulty {
    /// How much of `len` to do. Direct reads may fall short only by whole blocks.
    fn allow(&self, len: usize) -> io::Result<usize> {
        match self.fault {
            _ if self.calls.fetch_add(1, Relaxed) != self.at => Ok(len),
            Fault::Short if len.is_multiple_of(PAGE_BYTES) => {
                Ok((len / 2).next_multiple_of(PAGE_BYTES))
            }
            Fault::Short => Ok(len.div_ceil(2)),
            Fault::Interrupted => Err(ErrorKind::Interrupted.into()),
            Fault::Failed(code) => Err(io::Error::from_raw_os_error(code)),
        }
    }
}

impl Device for Faulty {
    fn read_at(&self, file: &File, bytes: &mut [u8], offset: u64) -> io::Result<usize> {
        let len = self.allow(bytes.len())?;
        file.read_at(&mut bytes[..len], offset)
    }

    fn write_at(&self, file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        file.write_at(&bytes[..self.allow(bytes.len())?], offset)
    }

    fn sync(&self, _: &File) -> io::Result<()> {
        self.allow(0).map(drop)
    }

    fn is_kernel(&self) -> bool {
        false
    }
}

/// Runs `job` with every `step`-th of its calls failing in turn, and tells how many runs it did not survive.
fn fail_each_call(folder: &Path, fault: Fault, step: usize, job: impl Fn() -> Result<()>) -> u64 {
    let mut failures = 0;
    for at in (0..).step_by(step) {
        let device = Arc::new(Faulty { fault, at, calls: 0.into() });
        install_device(folder, device.clone());
        match (job(), fault) {
            (Ok(()), _) => {}
            (Err(Error::Io { source, .. }), Fault::Failed(code))
                if source.raw_os_error() == Some(code) =>
            {
                failures += 1
            }
            (Err(error), _) => panic!("{fault:?} at call {at}: {error}"),
        }
        if device.calls.load(Relaxed) <= at {
            break;
        }
    }
    failures
}

impl Subject {
    /// The store that it replaces stays whole, and no other file is left.
    fn fail_each_call_of_import(&self, fault: Fault, step: usize) {
        let count_files = || std::fs::read_dir(self.folder.path()).unwrap().count();
        let files = count_files();
        let failures = fail_each_call(self.folder.path(), fault, step, || {
            let imported = self.import();
            assert!(std::fs::read(&self.path).unwrap() == self.bytes);
            assert_eq!(count_files(), files);
            imported
        });
        assert_eq!(failures > 2, matches!(fault, Fault::Failed(_)));
    }

    fn fail_each_read(&self, fault: Fault) {
        let answer = || self.answer(Io::Direct).map(|rows| assert_eq!(rows, self.rows));
        let jobs: [&dyn Fn() -> Result<()>; 2] = [&answer, &|| self.verify()];
        for job in jobs {
            let failures = fail_each_call(self.folder.path(), fault, 1, job);
            assert_eq!(failures > 2, matches!(fault, Fault::Failed(_)));
        }
    }
}

#[test]
fn each_read_and_write_may_fail_without_harm() {
    let subject = Subject::new();
    for fault in
        [Fault::Short, Fault::Interrupted, Fault::Failed(libc::EIO), Fault::Failed(libc::ENOSPC)]
    {
        subject.fail_each_call_of_import(fault, 1);
        subject.fail_each_read(fault);
    }
}

#[test]
fn each_read_of_a_later_format_may_fail_without_harm() {
    for subject in Subject::later_releases() {
        subject.fail_each_read(Fault::Failed(libc::EIO));
    }
}

#[test]
fn an_import_with_scores_a_fixed_set_and_groups_may_fail_without_harm() {
    for groups in [false, true] {
        let mut options = ImportOptions::default();
        (options.priority, options.keep) = (Some("scores.csv".into()), Some("keep.txt".into()));
        options.groups = groups;
        Subject::of(options).fail_each_call_of_import(Fault::Failed(libc::ENOSPC), 13);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_system_without_direct_reads_gives_the_same_rows() {
    struct NoDirect(AtomicU64);
    impl Device for NoDirect {
        fn read_at(&self, file: &File, bytes: &mut [u8], offset: u64) -> io::Result<usize> {
            if rustix::fs::fcntl_getfl(file)?.contains(rustix::fs::OFlags::DIRECT) {
                return Err(io::Error::from_raw_os_error(libc::EINVAL));
            }
            self.0.fetch_add(1, Relaxed);
            file.read_at(bytes, offset)
        }

        fn is_kernel(&self) -> bool {
            false
        }
    }
    let (subject, device) = (Subject::new(), Arc::new(NoDirect(0.into())));
    install_device(subject.folder.path(), device.clone());
    assert_eq!(subject.answer(Io::Direct).unwrap(), subject.rows);
    assert!(device.0.load(Relaxed) > 4);
}
