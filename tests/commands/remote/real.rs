//! Against real servers: nginx, with and without TLS, and MinIO for S3. Each test starts its own
//! on the loopback address, and skips if the program is not on the `PATH`.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use super::isolated;
use crate::support::{Outcome, Sandbox, are_installed, finish};

/// Ends the server with the test.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn free_ports<const N: usize>() -> [u16; N] {
    let listeners = [(); N].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    listeners.map(|listener| listener.local_addr().unwrap().port())
}

fn tool(sandbox: &Sandbox, line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words).current_dir(sandbox.path(""));
    command
}

fn wait_until(mut is_ready: impl FnMut() -> bool) {
    let pause = || std::thread::sleep(Duration::from_millis(100));
    assert!((0..600).any(|_| is_ready() || (pause(), false).1), "the server did not start");
}

fn graph_and_ids() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run("graphpack generate kronecker --scale 12 -o edges.txt").ok();
    sandbox.run("graphpack import edges.txt").ok();
    sandbox.run("graphpack sample --count 1000 -o ids").ok();
    sandbox
}

#[test]
fn nginx_serves_a_store_and_its_certificate_is_checked() {
    if !are_installed(&["nginx", "openssl"]) {
        return;
    }
    let (sandbox, [plain, secure, authority]) = (graph_and_ids(), free_ports());
    let certify = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 \
        -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1 \
        -addext basicConstraints=critical,CA:FALSE";
    finish(tool(&sandbox, certify), "").ok();
    finish(tool(&sandbox, &certify.replace(".pem", ".ca").replace("FALSE", "TRUE")), "").ok();
    let folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
    let folders = folders.map(|name| format!("{name}_temp_path tmp;")).concat();
    sandbox.write(
        "nginx.conf",
        format!(
            "daemon off; master_process off; pid nginx.pid; events {{}}
            http {{ access_log off; {folders} server {{
                listen 127.0.0.1:{plain}; listen 127.0.0.1:{secure} ssl; root .;
                ssl_certificate cert.pem; ssl_certificate_key key.pem;
                location /whole/ {{ alias ./; max_ranges 0; }}
                location /down {{ return 302 http://127.0.0.1:{plain}/graph.gpk; }}
            }} server {{
                listen 127.0.0.1:{authority} ssl; ssl_certificate cert.ca; ssl_certificate_key key.ca;
            }} }}"
        ),
    );
    let mut start = tool(&sandbox, "nginx -e stderr -c nginx.conf -p");
    let _nginx = Running(start.arg(sandbox.path("")).spawn().unwrap());
    wait_until(|| TcpStream::connect(("127.0.0.1", secure)).is_ok());

    let (http, https) =
        (format!("http://127.0.0.1:{plain}"), format!("https://127.0.0.1:{secure}"));
    let run = |trusted: &str, line: &str| {
        let mut command = isolated(&sandbox, line, &http);
        command.env(trusted, sandbox.path("cert.pem")).env("GRAPHQ_FOLLOW_REDIRECTS", "on");
        finish(command, "")
    };
    let rows = sandbox.run("graphq run ids --ask matching").ok();
    for (site, trusted) in [(&http, "NONE"), (&https, "SSL_CERT_FILE"), (&https, "AWS_CA_BUNDLE")] {
        let line = format!("graphq run {site}/ids --ask matching --store {site}/graph.gpk");
        assert!(run(trusted, &line).ok() == rows, "{line}");
    }
    run("NONE", &format!("graphpack info {https}/graph.gpk")).fails_with(&["certificate"]);
    let mut info =
        isolated(&sandbox, &format!("graphpack info https://127.0.0.1:{authority}/x"), &http);
    info.env("SSL_CERT_FILE", sandbox.path("cert.ca"));
    finish(info, "").fails_with(&["is marked CA:TRUE", "CA:FALSE"]);
    run("SSL_CERT_FILE", &format!("graphpack info {https}/down")).fails_with(&["not encrypted"]);
    run("NONE", &format!("graphpack info {http}/whole/graph.gpk"))
        .fails_with(&["ignores requests"]);
    run("NONE", &format!("graphpack import {http}/whole/edges.txt -o copy.gpk")).ok();
    assert!(sandbox.read("copy.gpk") == sandbox.read("graph.gpk"));
}

struct Minio {
    _running: Running,
    sandbox: Sandbox,
    endpoint: String,
}

impl Minio {
    /// With an empty bucket called `bucket`.
    fn start() -> Option<Self> {
        let ([port], sandbox) =
            (free_ports(), are_installed(&["minio", "curl"]).then(graph_and_ids)?);
        let line =
            format!("minio server data --address 127.0.0.1:{port} --certs-dir certs --quiet");
        let mut start = tool(&sandbox, &line);
        start.envs([("MINIO_BROWSER", "off"), ("MINIO_UPDATE", "off")]);
        start.envs([("MINIO_ROOT_USER", "tester"), ("MINIO_ROOT_PASSWORD", "tester-key")]);
        let _running = Running(start.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        let minio = Self { _running, sandbox, endpoint: format!("http://127.0.0.1:{port}") };
        wait_until(|| minio.curl("-X PUT", "").code == Some(0));
        Some(minio)
    }

    /// Another client's view of the bucket.
    fn curl(&self, options: &str, key: &str) -> Outcome {
        let line = format!(
            "curl -fsS --noproxy * --aws-sigv4 aws:amz:us-east-1:s3 --user tester:tester-key \
             -H x-amz-content-sha256:UNSIGNED-PAYLOAD {options} {}/bucket/{key}",
            self.endpoint
        );
        finish(tool(&self.sandbox, &line), "")
    }

    fn command(&self, line: &str) -> Command {
        let mut command = isolated(&self.sandbox, line, &self.endpoint);
        command.envs([("AWS_ACCESS_KEY_ID", "tester"), ("AWS_SECRET_ACCESS_KEY", "tester-key")]);
        command
    }

    fn run(&self, line: &str) -> Outcome {
        finish(self.command(line), "")
    }
}

#[test]
fn minio_takes_a_store_in_parts_and_serves_it() {
    let Some(minio) = Minio::start() else { return };
    let (sandbox, url) = (&minio.sandbox, "s3://bucket/a+b/gräph%20(1).gpk");
    minio.run(&format!("graphpack import edges.txt -o {url}")).ok();
    let line = format!("graphq run ids --ask mis --store {url}");
    assert!(minio.run(&line).ok() == sandbox.run("graphq run ids --ask mis").ok());
    minio.run("graphpack info s3://bucket/none.gpk").fails_with(&["NoSuchKey", "check the bucket"]);
    finish(isolated(sandbox, &line, &minio.endpoint), "").fails_with(&["403", "no keys were sent"]);
    let mut wrong_key = minio.command(&line);
    wrong_key.env("AWS_SECRET_ACCESS_KEY", "wrong");
    finish(wrong_key, "").fails_with(&["SignatureDoesNotMatch"]);

    // Long names make 12 MB, which is three parts, of few edges.
    let name = |n: u64| format!("{n}{}", "x".repeat(30_000));
    sandbox.write("long.txt", (0..400).map(|n| format!("0 {}\n", name(n))).collect::<String>());
    sandbox.run("graphpack import long.txt -o long.gpk").ok();
    let import = "graphpack import long.txt -o s3://bucket/long.gpk --memory 128M";
    minio.run(import).ok();
    assert!(minio.curl("-D - -o copy.gpk", "long.gpk").ok().contains("-3\""));
    assert!(sandbox.read("copy.gpk") == sandbox.read("long.gpk"));
    minio.run(import).fails_with(&["exists already", "--force"]);
    minio.run("graphpack import edges.txt -o s3://bucket/long.gpk --force").ok();
    assert_eq!(
        minio.run("graphpack info s3://bucket/long.gpk").ok(),
        sandbox.run("graphpack info").ok()
    );
    minio.curl("-T ids", "ids").ok();
    minio.run("graphpack import edges.txt -o s3://bucket/ids --force").fails_with(&["not a store"]);
    minio.run("graphpack import edges.txt -o s3://other/graph.gpk").fails_with(&["NoSuchBucket"]);
    assert!(!minio.curl("", "?uploads=").ok().contains("<Upload>"));
}

#[test]
fn minio_keeps_a_name_that_was_taken_during_the_import() {
    let Some(minio) = Minio::start() else { return };
    let mut import = minio.command("graphpack import - -o s3://bucket/graph.gpk --tmp .");
    let mut import = import.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // More than a pipe holds, so the import has looked at the bucket when this returns.
    import.stdin.as_mut().unwrap().write_all(&minio.sandbox.read("edges.txt")).unwrap();
    assert_ne!(minio.curl("-o /dev/null", "graph.gpk").code, Some(0));
    minio.curl("-T ids", "graph.gpk").ok();
    let end = import.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&end.stderr).contains("exists already"), "{end:?}");
    assert!(minio.curl("", "graph.gpk").ok().as_bytes() == minio.sandbox.read("ids"));
    assert!(!minio.curl("", "?uploads=").ok().contains("<Upload>"));
}

#[test]
fn a_prefix_in_minio_is_read_as_a_folder() {
    let Some(minio) = Minio::start() else { return };
    let sandbox = &minio.sandbox;
    sandbox.run("graphpack sample --count 500 --edges -o part.parquet").ok();
    sandbox.run("graphpack sample --count 500 --edges --seed 1 -o other.parquet").ok();
    sandbox.run("graphpack import part.parquet other.parquet -o local.gpk").ok();
    for (file, key) in [
        ("part.parquet", "pairs/part-0.parquet"),
        ("other.parquet", "pairs/more%26more/part-1.parquet"),
        ("ids", "pairs/_SUCCESS"),
        ("ids", "pairs.old"),
        ("part.parquet", "delta/day%3D1/part-0.parquet"),
        ("ids", "delta/_delta_log/00000000000000000000.json"),
    ] {
        minio.curl(&format!("-T {file}"), key).ok();
    }
    for prefix in ["s3://bucket/pairs", "s3://bucket/pairs/"] {
        minio.run(&format!("graphpack import {prefix} -o copy.gpk --force")).ok();
        assert!(sandbox.read("copy.gpk") == sandbox.read("local.gpk"));
    }
    let rows = minio.run("graphq run s3://bucket/pairs --ask edge -o rows.tsv --resume");
    assert_eq!(
        (rows.ok(), sandbox.read("rows.tsv").split(|&byte| byte == b'\n').count()),
        (String::new(), 1002)
    );
    for prefix in ["s3://bucket/delta", "s3://bucket/delta/day=1/"] {
        minio.run(&format!("graphpack import {prefix} -o no.gpk")).fails_with(&["a Delta table"]);
    }
    minio.run("graphpack import s3://bucket/none/ -o no.gpk").fails_with(&["no graph file"]);
    minio.run("graphpack import s3://bucket/none -o no.gpk").fails_with(&["404"]);
}
