//! What a run keeps beside its output, in `.NAME.resume`, so that another can go on from there.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::Totals;
use super::query::MAX_LINE_BYTES;
use graphq_base::budget::Budget;
use graphq_base::input_file::InputFile;
use graphq_base::remote;
use graphq_base::{Error, Result};
use graphq_input::open_text;
use graphq_input::read_error;

/// More than any checkpoint takes.
const MAX_BYTES: u64 = 4 << 20;

const JOURNAL: &str = "kind of output";

/// `.NAME.extension`: hidden, so that `cat part*` joins only the rows.
pub(super) fn hidden_beside(output: &Path, extension: &str) -> PathBuf {
    let mut name = std::ffi::OsString::from(".");
    name.extend([output.file_name().unwrap_or_default(), ".".as_ref(), extension.as_ref()]);
    output.with_file_name(name)
}

/// A point at which the output holds the rows of exactly the queries before it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    pub queries_offset: u64,
    pub output_bytes: u64,
    /// The CRC-32 of those bytes.
    #[serde(skip)]
    pub checksum: u32,
    /// Whether they are a finished output, which its journal no longer lies beside.
    #[serde(rename = "whole", default)]
    pub is_whole: bool,
    pub totals: Totals,
    pub seconds: f64,
}

/// What the file holds, as JSON.
#[derive(Serialize, Deserialize)]
struct Saved {
    identity: Map<String, Value>,
    output_end: Option<u64>,
    /// The first release has none.
    output_crc: Option<u32>,
    #[serde(flatten)]
    progress: Progress,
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
    pub fn new(output: &Path, mut identity: Map<String, Value>, is_of_journal: bool) -> Self {
        identity.insert(JOURNAL.into(), json!(is_of_journal.then_some(true)));
        Self { path: hidden_beside(output, "resume"), output: output.to_owned(), identity }
    }

    /// Whether the bytes that it counts are a journal's, not the output's.
    pub fn is_of_journal(&self) -> bool {
        !self.identity[JOURNAL].is_null()
    }

    /// Whether the same run may write other bytes the next time: a journal's entries depend on
    /// timing, and so does the row from which `auto` leaves the costs empty.
    pub fn is_of_varying_bytes(&self) -> bool {
        self.is_of_journal() || self.identity.get("--plan").is_some_and(|plan| plan == "auto")
    }

    /// Records that `output` is whole, for a run that kept a journal.
    pub fn save_whole(&self, output: &Path, progress: &Progress) {
        let Ok(file) = File::open(output) else { return };
        let output_bytes = file.metadata().map_or(0, |found| found.len());
        let checksum = checksum(&file, output_bytes).unwrap_or(0);
        self.save(&file, &Progress { output_bytes, checksum, is_whole: true, ..progress.clone() });
    }

    /// Records `progress`, all of whose rows `output` holds durably. A checkpoint that cannot be
    /// written only makes the next run start earlier; so nothing here fails.
    pub fn save(&self, output: &File, progress: &Progress) {
        let saved = Saved {
            identity: self.identity.clone(),
            output_end: end_hash(output, progress.output_bytes),
            output_crc: Some(progress.checksum),
            progress: progress.clone(),
        };
        let fresh = self.path.with_extension("resume-new");
        let replace = || {
            let mut file = File::create(&fresh)?;
            file.write_all(&serde_json::to_vec(&saved)?)?;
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
        let read = |file: File| serde_json::from_reader(BufReader::new(file.take(MAX_BYTES))).ok();
        let saved: Option<Saved> = File::open(&self.path).ok().and_then(read);
        let Some(Saved { identity, output_end, output_crc, progress }) = saved else {
            return Ok(None);
        };
        let differs = |&(key, value): &(_, _)| identity.get(key).unwrap_or(&Value::Null) != value;
        if let Some((what, _)) = self.identity.iter().find(differs) {
            let what = what.strip_prefix("--").map_or(what.clone(), |flag| {
                let (name, rest) = flag.split_at(flag.find(' ').unwrap_or(flag.len()));
                format!("‹{}›{rest}", name.replace('-', "_"))
            });
            let problem = format!("cannot resume, since its run had another {what}");
            return Err(Error::refused(
                &self.output,
                problem,
                "run as before, or leave out ‹resume› to start again",
            ));
        }
        let is_intact = |&found: &u32| {
            output_crc.is_none_or(|stated| stated == found)
                && output_end == end_hash(output, progress.output_bytes)
                && progress.totals.is_sound()
        };
        let found = checksum(output, progress.output_bytes).filter(is_intact);
        Ok(found.map(|checksum| Progress { checksum, ..progress }))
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

/// The CRC-32 of the bytes before `end`, if the file has them.
fn checksum(file: &File, end: u64) -> Option<u32> {
    let (mut checksum, mut block) = (crc32fast::Hasher::new(), vec![0; 256 << 10]);
    for start in (0..end).step_by(block.len()) {
        block.truncate((end - start).min(block.len() as u64) as usize);
        file.read_exact_at(&mut block, start).ok()?;
        checksum.update(&block);
    }
    Some(checksum.finalize())
}

/// Tells one file of queries from another. Of a plain file it reads only what the lines that start
/// within `offsets` can touch, so that a thousand shards do not each read all of it.
pub(super) fn hash_lines(path: &Path, room: Budget, offsets: Range<u64>) -> Result<Value> {
    let plain_start = open_text(path, room)?.plain_start();
    let bytes = plain_start.map_or(0..u64::MAX, |start| {
        offsets.start..offsets.end.saturating_add(start + MAX_LINE_BYTES as u64)
    });
    let (file, mut hash) = (InputFile::open(path)?, Xxh3::new());
    file.hash(bytes, &mut hash)
        .map_err(|error| read_error(error, &remote::shown(path).display().to_string(), None))?;
    Ok(json!([file.seekable_len(), hash.digest()]))
}
