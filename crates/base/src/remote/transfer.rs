//! One range of one version of a file, which is asked for again from wherever it was cut.
//!
//! `object_store` itself goes on after a cut only where there are ranges and an `ETag`, and it does
//! not notice a stall.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use hyper::StatusCode;
use hyper::header::{self, HeaderMap};
use object_store::GetOptions;

use super::address::Address;
use super::connector::{Connector, text_of};
use super::retry::{FIRST_PAUSE, Fault, Kind, LONGEST_PAUSE, root_cause, within};

/// Fewer bytes than this are no progress, or a server could keep us for ever.
const PROGRESS_BYTES: usize = 4096;

/// How a server says that a file is not the one that was asked for.
pub(super) const REPLACED: Kind = Kind::Refused(412);

pub(super) fn replaced() -> Fault {
    let advice = "run again, and give each new version a name of its own";
    Fault { advice, ..Fault::new(REPLACED, "the file was replaced while in use") }
}

pub(super) fn ignores_ranges() -> Fault {
    let advice =
        "serve the file by one that honours the Range header, such as nginx, or download it";
    Fault::permanent("the server ignores requests for ranges", advice)
}

fn wrong_range() -> Fault {
    let advice = "use a server that honours the Range header, or download the file";
    Fault::permanent("the server sends other bytes than those asked for", advice)
}

/// What a server says of a file, by which we tell that it is still the same.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Version {
    pub len: Option<u64>,
    /// Its `ETag`, or failing that its time.
    pub tag: Option<String>,
}

/// What the first request tells.
pub(super) struct Opening {
    pub version: Version,
    pub head: Bytes,
    pub has_ranges: bool,
}

impl Opening {
    /// Asks for the first bytes by `GET`, since a URL that is signed for that does not allow `HEAD`.
    pub async fn ask(address: &Arc<Address>, bytes: usize) -> Result<Self, Fault> {
        let mut transfer = Transfer::new(address, None, true, 0..bytes as u64);
        let head = match transfer.read_to_end(Vec::new()).await {
            // No range lies within an empty file.
            Err(fault) if fault.kind == Kind::Refused(416) => Bytes::new(),
            head => head?.into(),
        };
        let mut version = transfer.version.unwrap_or_default();
        version.len = version.len.or((head.len() < bytes).then_some(head.len() as u64));
        Ok(Self { version, head, has_ranges: transfer.has_ranges })
    }
}

/// An answer that is being read.
struct Answer {
    body: BoxStream<'static, object_store::Result<Bytes>>,
    /// The place in the file of its next byte.
    at: u64,
    /// Where it ends, if it is a range. A server may send less than it was asked for.
    end: Option<u64>,
}

/// The range and the file's length, from `bytes FIRST-LAST/LENGTH`.
fn content_range(headers: &HeaderMap) -> Option<(Range<u64>, u64)> {
    let text = text_of(headers, header::CONTENT_RANGE)?.trim().strip_prefix("bytes ")?;
    let (range, len) = text.split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let [first, last, len] = [first, last, len].map(|number| number.trim().parse::<u64>().ok());
    Some((first?..last?.checked_add(1)?, len?))
}

pub(super) struct Transfer {
    connector: Connector,
    /// Without one, it takes the version that it finds.
    version: Option<Version>,
    has_ranges: bool,
    /// What is yet to come. It may reach past the end of a file whose version is not known.
    range: Range<u64>,
    answer: Option<Answer>,
    /// The bytes that have come since the last progress, and the time that they took.
    trickle: (usize, Duration),
}

impl Transfer {
    pub fn new(
        address: &Arc<Address>,
        version: Option<Version>,
        has_ranges: bool,
        range: Range<u64>,
    ) -> Self {
        let connector = Connector::to(address);
        Self { connector, version, has_ranges, range, answer: None, trickle: Default::default() }
    }

    pub async fn read_to_end(&mut self, mut bytes: Vec<u8>) -> Result<Vec<u8>, Fault> {
        while let Some(piece) = self.next().await? {
            bytes.extend_from_slice(&piece);
        }
        Ok(bytes)
    }

    /// The next bytes, or `None` at the end.
    pub async fn next(&mut self) -> Result<Option<Bytes>, Fault> {
        while !self.range.is_empty() {
            let answer = match self.answer.take() {
                Some(open) => open,
                None => self.ask().await?,
            };
            match self.advance(answer).await {
                Ok(bytes) if bytes.is_empty() => {}
                Ok(bytes) => return Ok(Some(bytes)),
                Err(fault) => {
                    self.trickle = Default::default();
                    // To wait as long as all the tries have taken doubles each pause.
                    let spent = self.connector.allow_retry(fault).await?;
                    tokio::time::sleep(spent.clamp(FIRST_PAUSE, LONGEST_PAUSE)).await;
                }
            }
        }
        Ok(None)
    }

    async fn advance(&mut self, mut answer: Answer) -> Result<Bytes, Fault> {
        let at = answer.at;
        let (address, started) = (&self.connector.address, Instant::now());
        let piece =
            within(address.stall_time().saturating_sub(self.trickle.1), answer.body.next()).await?;
        let cut = |error| Fault::transient(format!("the answer was cut ({})", root_cause(&error)));
        let Some(bytes) = piece.transpose().map_err(cut)? else {
            let len = self.version.as_ref().and_then(|version| version.len);
            if at >= len.unwrap_or(self.range.start) {
                self.range.end = self.range.start;
            } else if answer.end.is_none_or(|end| at < end) {
                return Err(Fault::transient("the answer was cut"));
            }
            return Ok(Bytes::new());
        };
        let end = at + bytes.len() as u64;
        let [from, to] = [self.range.start, self.range.end].map(|cut| cut.clamp(at, end) - at);
        self.range.start += to - from;
        address.bytes.fetch_add(to - from, Relaxed);
        self.trickle = (self.trickle.0 + bytes.len(), self.trickle.1 + started.elapsed());
        if self.trickle.0 >= PROGRESS_BYTES {
            self.trickle = Default::default();
            if to > from {
                self.connector.retry.reset();
            }
        }
        self.answer = Some(Answer { at: end, ..answer });
        Ok(bytes.slice(from as usize..to as usize))
    }

    async fn ask(&mut self) -> Result<Answer, Fault> {
        let (is_first, tag) = (self.version.is_none(), self.version.clone().and_then(|it| it.tag));
        if !is_first && !self.has_ranges && tag.is_none() {
            let problem = "the download was cut, and the server offers no way to go on";
            return Err(Fault::permanent(problem, "try again, or download the file first"));
        }
        // A weak tag never matches, and a time is no tag. Those are compared below.
        let options = GetOptions::new().with_if_match(tag.filter(|tag| tag.starts_with('"')));
        self.connector.range = self.has_ranges.then(|| self.range.clone());
        let answer = self.connector.get("", options).await;
        let mut answer = answer.map_err(|error| match Fault::behind(&error) {
            Some(fault) if !is_first && matches!(fault.kind, Kind::Refused(412 | 416)) => {
                replaced()
            }
            fault => fault.unwrap_or_else(wrong_range),
        })?;
        let (status, headers): (StatusCode, HeaderMap) =
            answer.extensions.remove().unwrap_or_default();
        let is_range =
            status == StatusCode::PARTIAL_CONTENT || headers.contains_key(header::CONTENT_RANGE);
        let (range, len) = if is_range {
            let (range, len) = content_range(&headers).ok_or_else(wrong_range)?;
            (Some(range), Some(len))
        } else if self.has_ranges && !is_first {
            return Err(ignores_ranges());
        } else {
            self.has_ranges = false;
            (None, headers.contains_key(header::CONTENT_LENGTH).then_some(answer.meta.size))
        };
        let tag = text_of(&headers, header::ETAG).or(text_of(&headers, header::LAST_MODIFIED));
        let found = Version { len, tag: tag.map(Into::into) };
        if *self.version.get_or_insert_with(|| found.clone()) != found {
            return Err(replaced());
        } else if range.as_ref().is_some_and(|range| !range.contains(&self.range.start)) {
            return Err(wrong_range());
        }
        let (at, end) = range.map_or((0, None), |range| (range.start, Some(range.end)));
        Ok(Answer { body: answer.into_stream(), at, end })
    }
}
