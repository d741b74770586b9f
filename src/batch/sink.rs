//! Where a run's rows go, and what makes a file of them resumable.
//!
//! Rows follow from the queries alone, so resuming needs no trust: past the last checkpoint, or
//! without any, the rows are computed again and held against those in the file. The file is only
//! ever appended to, and one that holds other rows is left as it is.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::Rows;
use super::checkpoint::{Checkpoint, Progress};
use crate::base::output::Output;
use crate::{Error, Result};

/// The most work that `kill -9` can cost, beside that in progress.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(2);

pub(super) struct Sink {
    output: Output,
    /// The last point from which a run could go on.
    pub progress: Progress,
    written: u64,
    started: Instant,
    earlier_seconds: f64,
    file: Option<Resumable>,
}

struct Resumable {
    path: PathBuf,
    checkpoint: Option<Checkpoint>,
    /// Bytes before this are in the file already, and are compared.
    existing: u64,
    /// Whether an earlier checkpoint vouches that the file is this run's.
    is_ours: bool,
    keep_checkpoint: bool,
    last_saved: Instant,
    saving: Option<JoinHandle<io::Result<Progress>>>,
    /// The last point up to which the rows are known to be on the disk.
    synced: Progress,
    /// The kernel reports lost writes to one sync only, and may go on serving them from its cache.
    /// So after a failure, neither a later sync nor a comparison vouches for anything past `synced`.
    sync_has_failed: bool,
    sync: fn(&File) -> io::Result<()>,
}

impl Sink {
    pub fn of_stream(output: Output, start: u64) -> Self {
        let progress = Progress { queries_offset: start, ..Progress::default() };
        Self {
            output,
            progress,
            written: 0,
            started: Instant::now(),
            earlier_seconds: 0.0,
            file: None,
        }
    }

    /// Opens a regular file, or makes it. Queries from a pipe have no `checkpoint`.
    pub fn of_file(
        path: &Path,
        checkpoint: Option<Checkpoint>,
        resume: bool,
        start: u64,
    ) -> Result<Self> {
        let open = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = open.map_err(Error::io("create", path))?;
        // Where locks are not to be had, as on some network file systems, the run goes on without.
        if matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock)) {
            return Err(Error::refused(
                path,
                "another run is writing this",
                "wait for it, or name another output",
            ));
        }
        let mut sink = Self::of_stream(Output::in_place(file, path), start);
        let mut file = sink.output.file();
        if !resume {
            Checkpoint::new(path, Default::default()).remove();
            file.set_len(0).map_err(Error::io("write", path))?;
        }
        let existing = file.seek(SeekFrom::End(0)).map_err(Error::io("write", path))?;
        let saved = checkpoint
            .as_ref()
            .filter(|_| existing > 0)
            .map(|checkpoint| checkpoint.load(file))
            .transpose()?
            .flatten();
        let is_ours = saved.as_ref().is_some_and(|saved| saved.output_bytes > 0);
        if let Some(saved) = saved {
            (sink.written, sink.earlier_seconds) = (saved.output_bytes, saved.seconds);
            sink.progress = saved;
        } else if let Some(checkpoint) = checkpoint.as_ref().filter(|_| existing == 0) {
            checkpoint.save(file, &sink.progress);
        }
        let (path, last_saved) = (path.to_owned(), Instant::now());
        sink.file = Some(Resumable {
            path,
            checkpoint,
            existing,
            is_ours,
            keep_checkpoint: resume,
            last_saved,
            saving: None,
            synced: sink.progress.clone(),
            sync_has_failed: false,
            sync: File::sync_data,
        });
        Ok(sink)
    }

    pub fn is_terminal(&self) -> bool {
        std::io::IsTerminal::is_terminal(self.output.file())
    }

    pub fn is_resumable(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.checkpoint.is_some())
    }

    /// Writes the header, unless it is behind us.
    pub fn start(&mut self, header: &[u8]) -> Result<()> {
        if self.written == 0 { self.write(header) } else { Ok(()) }
    }

    pub fn take(&mut self, rows: &Rows) -> Result<()> {
        self.write(&rows.bytes)?;
        let Some(end) = rows.end else { return Ok(()) };
        self.progress.totals.merge(&rows.totals);
        (self.progress.queries_offset, self.progress.output_bytes) = (end, self.written);
        self.progress.seconds = self.seconds();
        match &mut self.file {
            Some(file)
                if file.last_saved.elapsed() >= CHECKPOINT_INTERVAL
                    && file.saving.as_ref().is_none_or(JoinHandle::is_finished) =>
            {
                file.start_saving(self.output.file(), &self.progress)
            }
            _ => Ok(()),
        }
    }

    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.started.elapsed().as_secs_f64()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let known = match &mut self.file {
            Some(file) if self.written < file.existing => {
                file.compare(self.output.file(), self.written, bytes)?
            }
            _ => 0,
        };
        self.output.write(&bytes[known..]).inspect_err(|_| {
            if let Some(file) = &self.file {
                // Leaves whole rows only. If this fails too, the next run completes the last.
                let _ = self.output.file().set_len(self.written.max(file.existing));
            }
        })?;
        self.written += bytes.len() as u64;
        Ok(())
    }

    /// Ends a run that has all its rows.
    pub fn finish(&mut self) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        if file.existing > self.written {
            return Err(file.foreign(self.written));
        }
        // A run that is quicker to repeat than to sync is not synced.
        if file.saving.is_some() || file.keep_checkpoint {
            self.progress.output_bytes = self.written;
            file.start_saving(self.output.file(), &self.progress)?;
            file.wait()?;
        }
        file.checkpoint.iter().filter(|_| !file.keep_checkpoint).for_each(Checkpoint::remove);
        Ok(())
    }

    /// Ends a run that was stopped or has failed, so that another can go on.
    pub fn suspend(&mut self) {
        let is_ours = |file: &&mut Resumable| file.is_ours || self.written >= file.existing;
        let Some(file) = self.file.as_mut().filter(is_ours) else { return };
        // The failure that brought us here is the one to report.
        if !file.sync_has_failed {
            let _ =
                file.start_saving(self.output.file(), &self.progress).and_then(|()| file.wait());
        }
        if file.sync_has_failed {
            self.progress = file.synced.clone();
            let _ = self.output.file().set_len(self.progress.output_bytes);
        }
    }
}

impl Resumable {
    /// How many of `bytes` the file has already, at `offset`.
    fn compare(&mut self, mut file: &File, offset: u64, bytes: &[u8]) -> Result<usize> {
        let mut found = vec![0; (bytes.len() as u64).min(self.existing - offset) as usize];
        file.read_exact_at(&mut found, offset).map_err(Error::io("read", &self.path))?;
        let Some(same) = found.iter().zip(bytes).position(|(found, ours)| found != ours) else {
            return Ok(found.len());
        };
        // After a power cut, what was never synced may read as zeros.
        let end = offset + same as u64;
        if found[same] != 0 || !self.is_ours && !self.is_zeros_from(file, end)? {
            return Err(self.foreign(end));
        }
        self.existing = end;
        file.set_len(self.existing)
            .and_then(|()| file.seek(SeekFrom::End(0)))
            .map_err(Error::io("write", &self.path))?;
        Ok(same)
    }

    fn is_zeros_from(&self, file: &File, start: u64) -> Result<bool> {
        let mut block = vec![0; 64 << 10];
        for offset in (start..self.existing).step_by(block.len()) {
            block.truncate((self.existing - offset) as usize);
            file.read_exact_at(&mut block, offset).map_err(Error::io("read", &self.path))?;
            if block.iter().any(|&byte| byte != 0) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn foreign(&self, offset: u64) -> Error {
        let problem = format!(
            "cannot resume, since from byte {offset} on it holds other rows than this run's"
        );
        Error::refused(
            &self.path,
            problem,
            "run with the store, queries and options that made it, or leave out --resume",
        )
    }

    /// The sync takes a thread of its own, so that the rows do not wait for it.
    fn start_saving(&mut self, file: &File, progress: &Progress) -> Result<()> {
        self.wait()?;
        let file = file.try_clone().map_err(Error::io("write", &self.path))?;
        // Until all that was there has been compared, the file may be another run's.
        let checkpoint = self
            .checkpoint
            .clone()
            .filter(|_| self.is_ours || progress.output_bytes >= self.existing);
        let (progress, sync) = (progress.clone(), self.sync);
        let save = move || {
            sync(&file)?;
            checkpoint.iter().for_each(|checkpoint| checkpoint.save(&file, &progress));
            Ok(progress)
        };
        (self.saving, self.last_saved) = (Some(std::thread::spawn(save)), Instant::now());
        Ok(())
    }

    fn wait(&mut self) -> Result<()> {
        let Some(saving) = self.saving.take() else { return Ok(()) };
        let saved = saving.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        self.sync_has_failed |= saved.is_err();
        self.synced = saved.map_err(Error::io("write", &self.path))?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_that_a_failed_sync_may_have_lost_are_cut_off() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("rows");
        let open = || {
            Sink::of_file(&path, Some(Checkpoint::new(&path, Default::default())), true, 0).unwrap()
        };
        let mut sink = open();
        sink.start(b"kept\n").unwrap();
        sink.finish().unwrap();
        sink.write(b"lost\n").unwrap();
        sink.file.as_mut().unwrap().sync = |_| Err(io::Error::from_raw_os_error(libc::EIO));
        assert!(sink.finish().is_err());
        // As the kernel does, the next sync would report nothing.
        sink.file.as_mut().unwrap().sync = File::sync_data;
        sink.suspend();
        drop(sink);
        assert_eq!(std::fs::read(&path).unwrap(), b"kept\n");
        assert_eq!(open().progress.output_bytes, 5);
    }
}
