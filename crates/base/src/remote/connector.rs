//! What lies between `object_store`'s client and the network.
//!
//! The client words each request, repeats it with growing pauses, and reads the answer. Each try
//! is addressed and signed here, since the client would respell a signed URL, and would keep to
//! its first region and keys. Here too requests are counted, and redirects are followed.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::header::{self, HeaderMap, HeaderValue};
use hyper::{Method, Response};
use object_store::aws::{AmazonS3, AmazonS3Builder, AwsAuthorizer};
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
    HttpResponseBody, HttpService,
};
use object_store::http::HttpBuilder;
use object_store::{BackoffConfig, ClientOptions, GetOptions, GetResult, ObjectStore, RetryConfig};
use percent_encoding::percent_decode_str;
use url::{Position, Url};

use super::address::{Address, Bucket, Place, is_word, web_url};
use super::keys::Keys;
use super::network::{read_text, send};
use super::retry::{FIRST_PAUSE, Fault, Kind, LONGEST_PAUSE, Retry, within};
use super::xml::error_code;
use crate::parallel::lock;

const MOST_REDIRECTS: usize = 5;

/// An upload that goes slower than this has stalled.
const LEAST_BYTES_A_SECOND: usize = 32 << 10;

/// The client wants a URL. Of the ones that it makes from this, only the query string is used.
const PLACEHOLDER: &str = "https://placeholder.invalid";

pub(super) fn text_of(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// Carries the tries of one request.
#[derive(Clone)]
pub(super) struct Connector {
    pub address: Arc<Address>,
    pub retry: Arc<Retry>,
    /// The bytes to ask for. The client is not told, since it refuses an answer with fewer or more.
    pub range: Option<Range<u64>>,
}

impl fmt::Debug for Connector {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.name.fmt(out)
    }
}

impl Connector {
    pub fn to(address: &Arc<Address>) -> Self {
        Self { address: Arc::clone(address), retry: Arc::default(), range: None }
    }

    /// A `GET` from any server. The status and the headers of its answer are among the result's extensions.
    pub async fn get(&self, query: &str, options: GetOptions) -> object_store::Result<GetResult> {
        let client = HttpBuilder::new().with_url(format!("{PLACEHOLDER}{query}"));
        let client = client.with_retry(self.backoff()).with_http_connector(self.clone()).build()?;
        client.get_opts(&Default::default(), options).await
    }

    /// A client that adds `headers` to its request. It signs nothing, and so never looks for keys.
    pub fn s3(&self, headers: HeaderMap) -> object_store::Result<AmazonS3> {
        AmazonS3Builder::new()
            .with_endpoint(PLACEHOLDER)
            .with_bucket_name("placeholder")
            .with_skip_signature(true)
            .with_client_options(ClientOptions::new().with_default_headers(headers))
            .with_retry(self.backoff())
            .with_http_connector(self.clone())
            .build()
    }

    /// [`Retry`] gives up long before this does.
    fn backoff(&self) -> RetryConfig {
        RetryConfig {
            backoff: BackoffConfig {
                init_backoff: FIRST_PAUSE,
                max_backoff: LONGEST_PAUSE,
                base: 3.0,
            },
            max_retries: usize::MAX,
            retry_timeout: self.address.retry_time.saturating_add(Duration::from_secs(3600)),
        }
    }

    /// As [`Retry::allow`].
    pub async fn allow_retry(&self, fault: Fault) -> Result<Duration, Fault> {
        let Address { retry_time, server, .. } = &*self.address;
        self.retry.allow(fault, *retry_time, server.has_answered.load(Relaxed)).await
    }

    /// One try. The bytes of a file are passed on as they come, and any other answer once it is whole.
    async fn attempt(&self, request: HttpRequest) -> Result<HttpResponse, Fault> {
        // The signer hashes a body only if it is in one piece.
        let (mut head, body) = request.into_parts();
        if let Some(Range { start, end }) = self.range {
            let range = HeaderValue::try_from(format!("bytes={start}-{}", end - 1));
            head.headers.insert(header::RANGE, range.expect("it is plain ASCII"));
        }
        let body = body.collect().await.map_err(Fault::transient)?.to_bytes();
        let request = HttpRequest::from_parts(head, body.into());
        let remembered = lock(&self.address.redirect).clone().filter(|_| is_read(&request));
        let mut answer = self.follow(&request, remembered.clone()).await;
        if answer.is_err() && remembered.is_some() {
            *lock(&self.address.redirect) = None;
            answer = self.follow(&request, None).await;
        }
        let (mut head, body) = answer?.into_parts();
        if request.method() == Method::GET {
            // The client would refuse an answer with no length, or with a file's name in UTF-8.
            let all = std::mem::take(&mut head.headers);
            let len = all.get(header::CONTENT_LENGTH).cloned().unwrap_or(0.into());
            head.headers.insert(header::CONTENT_LENGTH, len);
            head.extensions.insert((head.status, all));
        }
        if is_read(&request) {
            let body = body.map_err(|error| HttpError::new(HttpErrorKind::Interrupted, error));
            return Ok(HttpResponse::from_parts(head, HttpResponseBody::new(body)));
        }
        // S3 may take minutes to join an upload's parts. It says 200 at once, and may yet fail.
        let stalls = if request.method() == Method::POST { 60 } else { 3 };
        let text = read_text(body, 8 << 20, self.address.stall_time() * stalls).await?;
        match error_code(&text) {
            Some(code) => Err(Fault::transient(format!("the server could not finish ({code})"))),
            None => Ok(HttpResponse::from_parts(head, text.into())),
        }
    }

    /// Sends `request` to `next`, or else to the file's own URL, and on to wherever it is redirected.
    async fn follow(
        &self,
        request: &HttpRequest,
        mut next: Option<Url>,
    ) -> Result<Response<Incoming>, Fault> {
        let address = &*self.address;
        let no_url = || Fault::permanent("this leads to no valid URL", "check it");
        let sending = request.body().content_length() / LEAST_BYTES_A_SECOND;
        let time = address.stall_time() + Duration::from_secs(sending as u64);
        for _ in 0..=MOST_REDIRECTS {
            let region = lock(&address.server.region).clone();
            let home = address.url(request.uri().query()).ok_or_else(no_url)?;
            let url = next.take().unwrap_or_else(|| home.clone());
            let mut message = request.clone();
            let uri =
                format!("{}://{}", url.scheme(), &url[Position::BeforeHost..Position::AfterQuery]);
            *message.uri_mut() = uri.parse().map_err(|_| no_url())?;
            if is_same_server(&home, &url) {
                self.sign(&mut message).await?;
            }
            address.requests.fetch_add(1, Relaxed);
            let answer = within(time, send(message)).await??;
            address.server.has_answered.store(true, Relaxed);
            let (status, headers) = (answer.status(), answer.headers());
            if status.is_success() {
                if is_read(request) && url != home {
                    *lock(&address.redirect) = Some(url);
                }
                return Ok(answer);
            } else if let Place::Bucket(bucket) = &address.place
                && let Some(named) = text_of(headers, "x-amz-bucket-region")
                && is_word(named, "-_")
                && named != region.as_ref().unwrap_or(&bucket.region)
            {
                *lock(&address.server.region) = Some(named.into());
            } else if let Some(to) = text_of(headers, header::LOCATION)
                && status.is_redirection()
            {
                let to =
                    url.join(to).ok().and_then(|to| web_url(to.as_str())).ok_or_else(no_url)?;
                next = Some(self.check_redirect(&home, &url, to)?);
            } else {
                return Err(self.refusal(answer).await);
            }
        }
        Err(Fault::permanent("the server redirects again and again", "give the file's own URL"))
    }

    fn check_redirect(&self, home: &Url, from: &Url, to: Url) -> Result<Url, Fault> {
        let problem = format!("the server redirects to {}", to.origin().ascii_serialization());
        if from.scheme() == "https" && to.scheme() != "https" {
            Err(Fault::permanent(problem + ", which is not encrypted", "give the file's own URL"))
        } else if is_same_server(home, &to) || self.address.follows_to_others {
            Ok(to)
        } else {
            let advice = "give the file's own URL, or set GRAPHQ_FOLLOW_REDIRECTS=on to go there without keys";
            Err(Fault::permanent(problem + ", which is another server", advice))
        }
    }

    async fn sign(&self, message: &mut HttpRequest) -> Result<(), Fault> {
        let unsignable = || Fault::permanent("a request cannot be signed", "check the keys");
        match &self.address.place {
            Place::Web(url) if url.username().is_empty() && url.password().is_none() => {}
            Place::Web(url) => {
                let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
                let pair = BASE64_STANDARD.encode(percent_decode_str(&pair).collect::<Vec<_>>());
                let basic =
                    HeaderValue::try_from(format!("Basic {pair}")).map_err(|_| unsignable())?;
                message.headers_mut().insert(header::AUTHORIZATION, basic);
            }
            Place::Bucket(bucket) => {
                let region = bucket.region(&self.address.server);
                if let Some(keys) = bucket.keys.current(&self.address.server, &region).await? {
                    AwsAuthorizer::new(&keys, "s3", &region)
                        .with_request_payer(bucket.requester_pays)
                        .try_authorize(message, None)
                        .map_err(|_| unsignable())?;
                }
            }
        }
        Ok(())
    }

    /// What an answer that is no success means.
    async fn refusal(&self, answer: Response<Incoming>) -> Fault {
        let (head, body) = answer.into_parts();
        let pause = text_of(&head.headers, header::RETRY_AFTER).and_then(|time| time.parse().ok());
        let text = read_text(body, 16 << 10, Duration::from_secs(1)).await;
        let code = text.ok().and_then(|xml| error_code(&xml));
        let detail = code.as_ref().map(|code| format!(" ({code})")).unwrap_or_default();
        let (status, reason) = (head.status.as_u16(), head.status.canonical_reason().unwrap_or(""));
        let problem = format!("the server answers {status} {reason}{detail}");
        let advice = match (status, code.as_deref(), &self.address.place) {
            (408 | 429 | 500 | 502.., ..) | (_, Some("RequestTimeout"), _) => {
                return Fault::new(
                    Kind::Transient(Duration::from_secs(pause.unwrap_or(0))),
                    problem,
                );
            }
            (
                _,
                Some("ExpiredToken" | "TokenRefreshRequired"),
                Place::Bucket(Bucket { keys: Keys::OfRole, .. }),
            ) => {
                *lock(&self.address.server.role) = None;
                return Fault::transient(problem);
            }
            (404 | 410, _, Place::Web(_)) => "check the URL",
            (404 | 410, ..) => "check the bucket, the key and AWS_ENDPOINT_URL",
            (401 | 403, _, Place::Web(_)) => {
                "check that the file may be read and, if the URL is signed, that it has not expired"
            }
            (401 | 403, _, Place::Bucket(Bucket { keys: Keys::None, .. })) => {
                "no keys were sent: check the URL, and set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
                 or GRAPHQ_INSTANCE_CREDENTIALS=on for this machine's role"
            }
            (400 | 401 | 403, _, Place::Bucket(_)) => {
                "check the URL, the keys and their permissions, AWS_REGION, and this machine's clock"
            }
            _ => "check the URL and the server",
        };
        Fault { kind: Kind::Refused(status), problem, advice }
    }
}

impl HttpConnector for Connector {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait::async_trait]
impl HttpService for Connector {
    /// The client tries again after an error of the kind `Request`, and never after `Unknown`.
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let fault = match self.attempt(request).await {
            Ok(answer) => return Ok(answer),
            Err(fault) => fault,
        };
        Err(match self.allow_retry(fault.clone()).await {
            Ok(_) => HttpError::new(HttpErrorKind::Request, fault),
            Err(last) => HttpError::new(HttpErrorKind::Unknown, last),
        })
    }
}

/// Whether it asks for the bytes of a file. All other requests to S3 have a query string.
fn is_read(request: &HttpRequest) -> bool {
    request.uri().query().is_none()
}

/// The same host and port, or that host's usual port for `https` in place of that for `http`.
fn is_same_server(home: &Url, other: &Url) -> bool {
    let is_upgrade = other.scheme() == "https" && (home.port(), other.port()) == (None, None);
    home.origin() == other.origin() || is_upgrade && home.host() == other.host()
}
