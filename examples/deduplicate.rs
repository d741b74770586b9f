//! Keeps the best of some near-duplicates: from pairs and scores to a table of what stands for what.

use graphq::Monitor;
use graphq::import::{Import, ImportOptions};
use graphq::jobs::Engine;
use graphq::oracle::{Options, Problem};
use graphq::store::Io;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (folder, monitor) = (tempfile::tempdir()?, Monitor::silent());
    let store = folder.path().join("documents.gpk");
    let similar = [("draft", "final", 0.95), ("final", "reprint", 0.92), ("draft", "notes", 0.6)];
    Import::new(&store, ImportOptions::default(), &monitor)
        .with_scores([("final", 9.0), ("reprint", 5.0), ("draft", 3.0), ("notes", 1.0)])
        .from_edges(similar.map(|(a, b, similarity)| (a, b, Some(similarity))))?;

    let engine = Engine::new(store, Io::Auto, Default::default());
    let solved = engine.solve(Problem::Cluster, &Options::default().min_weight(0.9), &monitor)?;
    let table = solved.table(&monitor)?;
    for row in 0..table.len() {
        let [document, kept] = ["vertex", "answer"].map(|name| table.column(name)?.text(row));
        println!("{} is kept as {}", document.unwrap_or_default(), kept.unwrap_or_default());
    }
    println!("{solved}");
    Ok(())
}
