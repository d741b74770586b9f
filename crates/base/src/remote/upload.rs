//! An upload to S3, in parts.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use hyper::header::{HeaderMap, HeaderValue};
use md5::{Digest, Md5};
use object_store::aws::AmazonS3;
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path as Key;

use super::HEAD_BYTES;
use super::address::{Address, Place};
use super::connector::Connector;
use super::network::{Tasks, finish};
use super::retry::{Fault, Kind, within};
use super::transfer::Opening;
use super::xml::fault_of;
use crate::monitor::{Monitor, Unit};
use crate::size::MIB;
use crate::{Error, Result, stop};

/// S3 takes up to 10,000 parts, which but for the last have 5 MiB or more.
const MOST_PARTS: u64 = 10_000;
const LEAST_PART_BYTES: u64 = 5 * MIB;
const MOST_PARTS_IN_FLIGHT: u64 = 16;

/// How long the abort of an upload is tried for, and how long by a job that was asked to stop.
const ABORT_TIME: Duration = Duration::from_secs(20);
const HASTY_ABORT_TIME: Duration = Duration::from_millis(1500);

/// The connector knows the real one.
const ANY_KEY: &Key = &Key::ROOT;

/// The place in a bucket of a file to come, which shows there only once it is whole.
pub struct Upload {
    address: Arc<Address>,
    existing: Option<Opening>,
}

impl Upload {
    /// Looks what is at `url`, and finds out before any work is done whether it may be written.
    pub fn prepare(url: &Path) -> Result<Self> {
        let upload = Self { address: Address::of_file(url)?, existing: None };
        if let Place::Web(_) = upload.address.place {
            let advice = "write to s3://, or to a file that you then copy to the server";
            return Err(Error::refused(url, "only S3 takes uploads", advice));
        }
        // A part may need more than a beginning does, such as a key for its encryption.
        let id = upload.begin()?;
        let trial = upload.part(&id, 0, vec![0]).and_then(finish);
        upload.abort(id, ABORT_TIME);
        trial?.map_err(|fault| upload.failed(fault))?;
        Ok(Self { existing: upload.look()?, ..upload })
    }

    /// The head of the file that is there now, if there is one.
    pub fn existing(&self) -> Option<&[u8]> {
        self.existing.as_ref().map(|found| &found.head[..])
    }

    /// Uploads `file`, with as many parts at once as fit `memory`. Unless `replace`, it fails if
    /// the name has been taken meanwhile.
    pub fn send(self, file: &File, replace: bool, memory: u64, monitor: &Monitor) -> Result<()> {
        let _heeding = stop::heed(Some(monitor.stop_flag()));
        let len = file.metadata().map_err(self.unreadable())?.len();
        let id = self.begin()?;
        let parts = self.send_parts(file, len, &id, memory, monitor);
        let sent = parts.and_then(|parts| self.complete(file, len, &id, parts, replace));
        // Parts cost money until they are dropped, even if the job was asked to stop.
        let _calm = stop::heed(None);
        let time = if monitor.is_stopped() { HASTY_ABORT_TIME } else { ABORT_TIME };
        if sent.is_err() && !self.abort(id, time) {
            monitor.notice(format!(
                "warning: the parts sent for {} are still on the server, which may charge for \
                 them; abort that multipart upload",
                self.address.name.display()
            ));
        }
        sent
    }

    /// A client for one request, which will carry `header`.
    fn client(&self, header: Option<(&'static str, &str)>) -> Result<AmazonS3> {
        let mut headers = HeaderMap::new();
        if let Some((name, value)) = header {
            headers.insert(name, HeaderValue::from_str(value).expect("it is plain ASCII"));
        }
        Connector::to(&self.address).s3(headers).map_err(|error| self.failed(fault_of(error)))
    }

    fn failed(&self, fault: Fault) -> Error {
        fault.at(&self.address.name)
    }

    fn unreadable(&self) -> impl FnOnce(std::io::Error) -> Error {
        Error::io("read", format!("the temporary copy of {}", self.address.name.display()))
    }

    fn read(&self, file: &File, start: u64, len: u64) -> Result<Vec<u8>> {
        let mut bytes = vec![0; len as usize];
        file.read_exact_at(&mut bytes, start).map_err(self.unreadable())?;
        Ok(bytes)
    }

    /// The file that has the name now.
    fn look(&self) -> Result<Option<Opening>> {
        let address = Arc::clone(&self.address);
        match finish(async move { Opening::ask(&address, HEAD_BYTES).await })? {
            // Who may not list a bucket is not told that a file is missing.
            Err(fault) if matches!(fault.kind, Kind::Refused(403 | 404)) => Ok(None),
            found => found.map(Some).map_err(|fault| self.failed(fault)),
        }
    }

    /// Gives the upload's id.
    fn begin(&self) -> Result<String> {
        let client = self.client(None)?;
        let id = finish(async move { client.create_multipart(ANY_KEY).await })?;
        id.map_err(|error| self.failed(fault_of(error)))
    }

    /// The request that sends one part.
    fn part(
        &self,
        id: &str,
        index: usize,
        bytes: Vec<u8>,
    ) -> Result<impl Future<Output = Result<PartId, Fault>> + use<>> {
        // Object Lock demands a checksum, and this is the one that every service knows.
        let checksum = BASE64_STANDARD.encode(Md5::digest(&bytes));
        let (client, id) = (self.client(Some(("content-md5", &checksum)))?, id.to_owned());
        Ok(
            async move { client.put_part(ANY_KEY, &id, index, bytes.into()).await.map_err(fault_of) },
        )
    }

    fn send_parts(
        &self,
        file: &File,
        len: u64,
        id: &str,
        memory: u64,
        monitor: &Monitor,
    ) -> Result<Vec<PartId>> {
        let part_bytes = (memory / MOST_PARTS_IN_FLIGHT)
            .clamp(LEAST_PART_BYTES, 16 * MIB)
            .max(len.div_ceil(MOST_PARTS));
        let at_once = (memory / part_bytes).clamp(1, MOST_PARTS_IN_FLIGHT) as usize;
        monitor.begin("uploading", Some(len), Unit::Bytes);
        let mut starts = (0..len.max(1)).step_by(part_bytes as usize).enumerate();
        let (mut in_flight, mut parts) = (Tasks::new(), BTreeMap::new());
        loop {
            for (index, start) in starts.by_ref().take(at_once - in_flight.len()) {
                let size = part_bytes.min(len - start);
                let part = self.part(id, index, self.read(file, start, size)?)?;
                in_flight.spawn(async move { (index, size, part.await) })?;
            }
            let Some((index, size, part)) = in_flight.join_next()? else {
                return Ok(parts.into_values().collect());
            };
            parts.insert(index, part.map_err(|fault| self.failed(fault))?);
            monitor.advance(size)?;
        }
    }

    fn complete(
        &self,
        file: &File,
        len: u64,
        id: &str,
        parts: Vec<PartId>,
        replace: bool,
    ) -> Result<()> {
        let ask = |condition| {
            let (client, id, parts) = (self.client(condition)?, id.to_owned(), parts.clone());
            finish(async move {
                client.complete_multipart(ANY_KEY, &id, parts).await.map_err(fault_of).err()
            })
        };
        let advice = "pass ‹force› to replace it, or name another with ‹output›";
        let taken = || Err(Error::refused(&self.address.name, "this exists already", advice));
        // Only the condition leaves no gap, but some services ignore it and some refuse it.
        if !replace && self.look()?.is_some() {
            return taken();
        }
        let mut fault = ask((!replace).then_some(("if-none-match", "*")))?;
        if !replace && matches!(fault, Some(Fault { kind: Kind::Refused(400 | 501), .. })) {
            fault = ask(None)?;
        }
        let head = self.read(file, 0, len.min(HEAD_BYTES as u64))?;
        let is_ours = |found: Opening| found.version.len == Some(len) && found.head == head;
        match fault {
            None => Ok(()),
            Some(Fault { kind: Kind::Refused(412), .. }) => taken(),
            // A try whose answer was lost may have done it, and then the next finds no such upload.
            Some(Fault { kind: Kind::Refused(404), .. }) if self.look()?.is_some_and(is_ours) => {
                Ok(())
            }
            Some(fault) => Err(self.failed(fault)),
        }
    }

    /// Drops an upload, and tells whether its parts are gone.
    fn abort(&self, id: String, time: Duration) -> bool {
        let Ok(client) = self.client(None) else { return false };
        let aborted = finish(async move {
            within(time, client.abort_multipart(ANY_KEY, &id)).await?.map_err(fault_of)
        });
        matches!(aborted, Ok(Ok(()) | Err(Fault { kind: Kind::Refused(404), .. })))
    }
}
