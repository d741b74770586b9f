//! What a run keeps beside its output, in `.NAME.resume`, so that another can go on from there.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::Totals;
use super::query::MAX_LINE_BYTES;
use crate::{Error, Result};

/// More than any checkpoint takes.
const MAX_BYTES: u64 = 4 << 20;

/// A point at which the output holds the rows of exactly the queries before it.
#[derive(Clone, Debug, Default)]
pub(super) struct Progress {
    pub queries_offset: u64,
    pub output_bytes: u64,
    pub totals: Totals,
    pub seconds: f64,
}

/// The file of one output's checkpoints.
#[derive(Clone)]
pub(super) struct Checkpoint {
    path: PathBuf,
    output: PathBuf,
    /// All that the rows depend on, by the names that a refusal gives.
    identity: Map<String, Value>,
}

impl Checkpoint {
    pub fn new(output: &Path, identity: Map<String, Value>) -> Self {
        // Hidden, so that `cat part*` joins only the rows.
        let mut name = std::ffi::OsString::from(".");
        name.extend([output.file_name().unwrap_or_default(), ".resume".as_ref()]);
        Self { path: output.with_file_name(name), output: output.to_owned(), identity }
    }

    /// Records `progress`, all of whose rows `output` holds durably. A checkpoint that cannot be
    /// written only makes the next run start earlier; so nothing here fails.
    pub fn save(&self, output: &File, progress: &Progress) {
        let saved = json!({
            "identity": self.identity,
            "queries_offset": progress.queries_offset,
            "output_bytes": progress.output_bytes,
            "output_end": end_hash(output, progress.output_bytes),
            "seconds": progress.seconds,
            "totals": progress.totals.save(),
        });
        let fresh = self.path.with_extension("resume-new");
        let replace = || {
            let mut file = File::create(&fresh)?;
            file.write_all(saved.to_string().as_bytes())?;
            // Or a power cut could put an empty file in place of a week's checkpoint.
            if progress.output_bytes > 0 {
                file.sync_data()?;
            }
            std::fs::rename(&fresh, &self.path)
        };
        if replace().is_err() {
            let _ = std::fs::remove_file(fresh);
        }
    }

    /// Where the last run came to, if that is known and `output` still holds its rows. Refuses the
    /// checkpoint of a run whose rows would differ.
    pub fn load(&self, output: &File) -> Result<Option<Progress>> {
        let read = |file: File| {
            serde_json::from_reader::<_, Value>(io::BufReader::new(file.take(MAX_BYTES))).ok()
        };
        let Some(saved) = File::open(&self.path).ok().and_then(read) else { return Ok(None) };
        if let Some((what, _)) =
            self.identity.iter().find(|&(key, value)| saved["identity"][key] != *value)
        {
            let problem = format!("cannot resume, since its run had another {what}");
            return Err(Error::refused(
                &self.output,
                problem,
                "run as before, or leave out --resume to start again",
            ));
        }
        let progress = || {
            let output_bytes = saved["output_bytes"].as_u64()?;
            (end_hash(output, output_bytes)? == saved["output_end"].as_u64()?).then_some(Progress {
                queries_offset: saved["queries_offset"].as_u64()?,
                output_bytes,
                totals: Totals::restore(&saved["totals"])?,
                seconds: saved["seconds"].as_f64()?,
            })
        };
        Ok(progress())
    }

    pub fn remove(&self) {
        let _ = std::fs::remove_file(&self.path);
    }
}

/// A hash of the bytes just before `end`, if the file has them.
fn end_hash(file: &File, end: u64) -> Option<u64> {
    let mut bytes = vec![0; end.min(4096) as usize];
    let start = end - bytes.len() as u64;
    file.read_exact_at(&mut bytes, start).ok().map(|()| xxh3_64(&bytes))
}

/// Tells one file of queries from another. Of a plain file it reads only what the lines that start
/// within `offsets` can touch, so that a thousand shards do not each read all of it.
pub(super) fn hash_queries(path: &Path, offsets: Range<u64>) -> Result<Value> {
    let plain_start = crate::import::input::open_text(path)?.plain_start();
    let hash = || {
        let (mut file, mut hash) = (File::open(path)?, Xxh3::new());
        let bytes = plain_start.map_or(0..u64::MAX, |start| {
            offsets.start..offsets.end.saturating_add(start + MAX_LINE_BYTES as u64)
        });
        let len = file.metadata()?.len();
        file.seek(SeekFrom::Start(bytes.start))?;
        let mut reader =
            io::BufReader::with_capacity(128 << 10, file.take(bytes.end - bytes.start));
        while let held @ [_, ..] = io::BufRead::fill_buf(&mut reader)? {
            hash.update(held);
            let len = held.len();
            io::BufRead::consume(&mut reader, len);
        }
        Ok(json!([len, hash.digest()]))
    };
    hash().map_err(Error::io("read", path))
}
