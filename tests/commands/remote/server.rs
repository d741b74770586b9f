//! A small HTTP server on the loopback address, which notes each request and fails on demand.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::ops::Range;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// How many came before it.
    pub number: usize,
    pub method: String,
    /// The path and the query string.
    pub target: String,
    pub headers: HashMap<String, String>,
}

impl Request {
    pub fn range(&self) -> Option<Range<usize>> {
        let (first, last) = self.headers.get("range")?.strip_prefix("bytes=")?.split_once('-')?;
        Some(first.parse().ok()?..last.parse::<usize>().ok()? + 1)
    }
}

#[derive(Clone, Debug)]
pub enum Reply {
    /// The file at the request's path, or the range of it that was asked for.
    File,
    /// As `File`, for the file of this name.
    Other(&'static str),
    /// As `File`, but no more than so many bytes of a range.
    Short(usize),
    /// The whole file, whatever was asked for.
    Whole,
    /// The same, with no length and with a name in UTF-8, until the connection is closed.
    Streamed,
    /// The head of a good answer and half its body, and then the connection is closed.
    Cut,
    /// The same, but it is kept open.
    Stall,
    /// The connection is closed with no answer.
    Hangup,
    /// A status, lines for the head, and a body.
    Status(u16, String, String),
}

pub fn status(code: u16) -> Reply {
    Reply::Status(code, String::new(), String::new())
}

type Script = Arc<dyn Fn(&Request) -> Reply + Send + Sync>;

#[derive(Default)]
struct State {
    files: HashMap<String, Arc<Vec<u8>>>,
    script: Option<Script>,
    gives_no_tags: bool,
    outage: Option<Duration>,
    connections: Vec<Weak<TcpStream>>,
    requests: Vec<Request>,
}

#[derive(Clone)]
pub struct Server {
    port: u16,
    state: Arc<Mutex<State>>,
}

impl Server {
    /// Its threads last as long as the tests do.
    pub fn start() -> Self {
        let mut listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { port: listener.local_addr().unwrap().port(), state: Arc::default() };
        let own = server.clone();
        std::thread::spawn(move || {
            loop {
                let Ok((stream, _)) = listener.accept() else { continue };
                let (own, outage) = (own.clone(), own.state.lock().unwrap().outage.take());
                if let Some(time) = outage {
                    drop((stream, listener));
                    std::thread::sleep(time);
                    listener = TcpListener::bind(("127.0.0.1", own.port)).unwrap();
                } else {
                    let stream = Arc::new(stream);
                    own.state.lock().unwrap().connections.push(Arc::downgrade(&stream));
                    std::thread::spawn(move || own.converse(&stream));
                }
            }
        });
        server
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}/{path}", self.port)
    }

    pub fn put(&self, path: &str, bytes: impl Into<Vec<u8>>) {
        self.state.lock().unwrap().files.insert(format!("/{path}"), Arc::new(bytes.into()));
    }

    /// Says how to answer from now on, and forgets the requests so far.
    pub fn script(&self, script: impl Fn(&Request) -> Reply + Send + Sync + 'static) {
        let mut state = self.state.lock().unwrap();
        state.script = Some(Arc::new(script));
        state.requests.clear();
    }

    /// Closes its connections, and refuses new ones for `time`, from the next one on.
    pub fn go_down(&self, time: Duration) {
        let mut state = self.state.lock().unwrap();
        state.outage = Some(time);
        for stream in state.connections.drain(..).filter_map(|stream| stream.upgrade()) {
            _ = stream.shutdown(Shutdown::Both);
        }
    }

    pub fn give_no_tags(&self) {
        self.state.lock().unwrap().gives_no_tags = true;
    }

    /// The requests since this was last asked.
    pub fn requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.state.lock().unwrap().requests)
    }

    fn converse(&self, mut stream: &TcpStream) -> Option<()> {
        stream.set_nodelay(true).ok()?;
        let mut reader = BufReader::new(stream);
        loop {
            let mut request = read_request(&mut reader)?;
            let script = {
                let mut state = self.state.lock().unwrap();
                request.number = state.requests.len();
                state.requests.push(request.clone());
                state.script.clone()
            };
            let reply = script.map_or(Reply::File, |script| script(&request));
            let (code, lines, body) = match &reply {
                Reply::Hangup => return None,
                Reply::Status(code, lines, body) => (*code, lines.clone(), body.clone().into()),
                _ => self.file(&request, &reply),
            };
            if matches!(reply, Reply::Streamed) {
                let head = "HTTP/1.1 200 \r\nContent-Disposition: inline; filename=é\r\n\r\n";
                return stream.write_all(&[head.as_bytes(), &body].concat()).ok();
            }
            let head = format!("HTTP/1.1 {code} \r\n{lines}Content-Length: {}\r\n\r\n", body.len());
            let is_cut = matches!(reply, Reply::Cut | Reply::Stall);
            let sent = &body[..if is_cut { body.len() / 2 } else { body.len() }];
            stream.write_all(&[head.as_bytes(), sent].concat()).ok()?;
            if matches!(reply, Reply::Stall) {
                std::thread::sleep(Duration::from_secs(30));
            }
            if is_cut {
                return None;
            }
        }
    }

    fn file(&self, request: &Request, reply: &Reply) -> (u16, String, Vec<u8>) {
        let path = match reply {
            Reply::Other(name) => format!("/{name}"),
            _ => request.target.split('?').next().unwrap().to_owned(),
        };
        let state = self.state.lock().unwrap();
        let Some(file) = state.files.get(&path) else { return (404, String::new(), Vec::new()) };
        let (len, mut lines) = (file.len(), String::new());
        if !state.gives_no_tags {
            let tag = format!("\"{len}-{}\"", crc32fast::hash(&file[..len.min(4096)]));
            if request.headers.get("if-match").is_some_and(|wanted| *wanted != tag) {
                return (412, lines, Vec::new());
            }
            lines = format!("ETag: {tag}\r\n");
        }
        match request.range().filter(|_| !matches!(reply, Reply::Whole | Reply::Streamed)) {
            None => (200, lines, file.to_vec()),
            Some(range) if range.start >= len => (416, lines, Vec::new()),
            Some(Range { start, end }) => {
                let most = if let Reply::Short(most) = *reply { most } else { len };
                let end = end.min(len).min(start + most);
                lines += &format!("Content-Range: bytes {start}-{}/{len}\r\n", end - 1);
                (206, lines, file[start..end].to_vec())
            }
        }
    }
}

fn read_request(reader: &mut impl BufRead) -> Option<Request> {
    let mut lines = reader.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let first = lines.next()?;
    let mut words = first.split(' ').map(str::to_owned);
    let header = |line: String| {
        line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.to_owned()))
    };
    let (method, target) = (words.next()?, words.next()?);
    let headers: HashMap<_, _> = lines.filter_map(header).collect();
    let len = headers.get("content-length").map_or(0, |len| len.parse().unwrap());
    std::io::copy(&mut reader.take(len), &mut std::io::sink()).ok()?;
    Some(Request { number: 0, method, target, headers })
}
