//! The hot loops, each through the smallest call that reaches it: `cargo bench`.
#![allow(missing_docs)]

use std::hint::black_box;
use std::io::Cursor;
use std::path::Path;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use graphq::base::limits::Limits;
use graphq::base::monitor::Monitor;
use graphq::base::output::Output;
use graphq::batch::{Batch, Feed, Format, Query, Settings};
use graphq::engine::Job;
use graphq::graph::{Graph, Port, Vertex};
use graphq::import::generate::{Family, generate};
use graphq::import::pack::{ImportOptions, import};
use graphq::oracle::{Options, Oracle, Problem};
use graphq::store::Io;

const SCALE: u32 = 18;
const QUERIES: u64 = 20_000;
const ONE_THREAD: Limits = Limits { memory: None, threads: Some(1) };

fn packing(criterion: &mut Criterion, text: &Path, store: &Path) {
    let mut options = ImportOptions::default();
    (options.force, options.limits) = (true, ONE_THREAD);
    let run = || import(&[text.to_owned()], store, &options, &Monitor::silent()).unwrap();
    run();
    let mut group = criterion.benchmark_group("edges");
    group.throughput(Throughput::Elements(16 << SCALE)).sample_size(10);
    group.bench_function("parse, sort and encode", |bencher| bencher.iter(run));
}

fn decoding(criterion: &mut Criterion, job: &Job) {
    let mut reader = job.store.reader();
    let mut group = criterion.benchmark_group("arcs");
    group.throughput(Throughput::Elements(2 * job.store.info().edges())).sample_size(10);
    group.bench_function("decode", |bencher| {
        bencher.iter(|| {
            reader.for_each_vertex(.., |reader, vertex| {
                (0..reader.degree(vertex)?)
                    .try_for_each(|port| black_box(reader.probe(vertex, Port(port))).map(drop))
            })
        });
    });
}

fn querying(criterion: &mut Criterion, job: &Job) {
    let (mut reader, mut oracle) = (job.store.reader(), Oracle::new(Options::default()));
    let vertices: Vec<Vertex> =
        (0..QUERIES).map(|index| reader.sample_vertex(0, index).unwrap().unwrap()).collect();
    let text: String = vertices.iter().map(|vertex| format!("mis {}\n", vertex.0)).collect();
    let mut group = criterion.benchmark_group("queries");
    group.throughput(Throughput::Elements(QUERIES)).sample_size(20);
    group.bench_function("parse", |bencher| {
        bencher.iter(|| {
            text.lines().filter_map(|line| black_box(Query::parse(line.as_bytes(), None))).count()
        });
    });
    group.bench_function("find a list", |bencher| {
        bencher.iter(|| vertices.iter().map(|&vertex| reader.degree(vertex).unwrap()).max());
    });
    for problem in [Problem::Mis, Problem::Matching, Problem::Color] {
        group.bench_function(problem.name(), |bencher| {
            bencher.iter(|| {
                for &vertex in &vertices {
                    reader.start_query();
                    black_box(oracle.answer(&mut reader, problem, vertex).unwrap());
                }
            });
        });
    }
    let batch = Batch {
        job,
        settings: Settings::default(),
        writer: &Format::Tsv,
        monitor: &Monitor::silent(),
    };
    group.bench_function("mis, text to text", |bencher| {
        bencher.iter(|| {
            batch.answer(Feed::of_reader(Cursor::new(text.clone()), None), |_| Ok(())).unwrap()
        });
    });
}

fn hot_loops(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let (text, store) = (folder.path().join("edges.txt"), folder.path().join("graph.gpk"));
    let mut output = Output::create(Some(&text), &[]).unwrap();
    generate(Family::Kronecker { scale: SCALE }, 0, false, 1, &Monitor::silent(), |lines| {
        output.write(lines)
    })
    .unwrap();
    output.finish().unwrap();
    packing(criterion, &text, &store);
    let job = ONE_THREAD.open(&store, Io::Mmap, 0).unwrap();
    decoding(criterion, &job);
    querying(criterion, &job);
}

criterion_group!(benches, hot_loops);
criterion_main!(benches);
