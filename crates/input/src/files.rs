//! From paths to readers: folders, compression, archives, encodings, then the format.

use std::cell::LazyCell;
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Seek};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8};

use super::decision::Doubt;
use super::job::Job;
use super::reading::parts::needs_keys;
use super::{backlog, detect, formats, table};
use graphq_base::budget::Budget;
use graphq_base::input_file::InputFile;
use graphq_base::monitor::Unit;
use graphq_base::remote::{self, is_url};
use graphq_base::{Error, Result};
use graphq_tables::Frame;
use graphq_tables::budget::ReadMemory;
use graphq_tables::bytes::compression::decompress;
use graphq_tables::bytes::encoding::decode;
use graphq_tables::bytes::signatures::{BLOCK, is_parquet, is_tar, is_zip};
use graphq_tables::bytes::source::{Metered, Unopened, display_name, is_stdin, seekable_copy};
use graphq_tables::bytes::stream::Stream;
use graphq_tables::bytes::text::{SAMPLE, Text};
use graphq_tables::delimited::reader::TextRows;
use graphq_tables::fault::{Fault, read_error};
use graphq_tables::files::ahead::Ahead;
use graphq_tables::files::archive::Unpacker;
use graphq_tables::files::foreign::refuse_foreign;
use graphq_tables::files::listing::{expand, regular_size, with_headers_first};
use graphq_tables::files::members::{self, Content, PassedOver, Role};
use graphq_tables::files::opener::Opener;
use graphq_tables::files::part_file::{Opened, PartFile};
use graphq_tables::files::{archive, delta, lake};
use graphq_tables::json::{JsonRows, is_json_lines};
use graphq_tables::parquet::ParquetFile;
use graphq_tables::part::{Decoder, Part};
use graphq_tables::{Format, InputOptions};

pub(super) fn read_all(job: &mut Job<'_>, inputs: &[PathBuf]) -> Result<()> {
    let (options, mut files, mut contents) = (job.options, Vec::new(), Vec::new());
    refuse_vertex_tables(inputs, options)?;
    delta::refuse_old_files(inputs, &job.budget)?;
    let opener = Opener {
        options: options.clone(),
        budget: job.budget.clone(),
        tmp: job.tmp.to_owned(),
        monitor: job.monitor.clone(),
    };
    let mut passed_over = Vec::new();
    let inputs = with_headers_first(inputs);
    let graphs = inputs.iter().map(|input| (input, Content::Graph));
    for (input, content) in
        graphs.chain(options.vertices.iter().map(|list| (list, Content::Vertices)))
    {
        let (parts, others) = expand(input, content, &opener)?;
        passed_over.push(others);
        contents.extend(parts.iter().map(|_| (content, parts.len())));
        files.extend(parts);
    }
    // One input may name what the folder of another passes over.
    let real = |name: &str| Path::new(name).canonicalize().unwrap_or_else(|_| name.into());
    let read = LazyCell::new(|| files.iter().map(|file| real(&file.name)).collect::<HashSet<_>>());
    for mut others in passed_over {
        let container = real(&others.container);
        let named = job.named.iter().map(|path| real(&display_name(path)));
        let named: Vec<_> = named.filter(|path| !container.starts_with(path)).collect();
        others.tables.retain(|table| {
            let place = real(&table.place);
            !read.contains(&place) && !named.iter().any(|path| place.starts_with(path))
        });
        report_passed_over(job, others);
    }
    if files.iter().filter(|file| is_stdin(&file.path)).count() > 1 {
        return Err(Error::Usage("standard input can be read only once".into()));
    }
    // This also finds a mistyped last path before hours are spent on the first.
    let mut total = Some(0);
    for PartFile { path, .. } in files.iter().map(|file| &**file) {
        // The size of each of many parts in a bucket would take a request.
        let size = if is_url(path) && files.len() > 16 { None } else { regular_size(path)? };
        total = total.zip(size).map(|(total, size)| total + size);
    }
    job.monitor.begin("reading", total, Unit::Bytes);
    let threads = job.outlets.len();
    let mut ahead = Ahead::new(&files, threads, &job.budget).for_import(job.monitor);
    let outcome = files.iter().zip(contents).try_for_each(|(file, (content, parts))| {
        job.threads_of_a_file = threads.div_ceil(parts);
        job.partitions.clone_from(&file.partitions);
        read_file(job, file, ahead.next(file)?, content)
    });
    // The rows that wait may hold an earlier fault.
    backlog::finish(job).and(outcome)
}

fn report_passed_over(job: &mut Job<'_>, others: PassedOver) {
    Doubt::of_tables(&others).into_iter().for_each(|doubt| job.report.warn(doubt));
    others.notes.into_iter().for_each(|note| job.report.note(note));
}

/// `*.csv` names a table of vertices along with that of the edges.
fn refuse_vertex_tables(inputs: &[PathBuf], options: &InputOptions) -> Result<()> {
    let role = |path: &PathBuf| {
        let path = remote::shown(path);
        Role::of_member("", &path.file_name().unwrap_or_default().to_string_lossy(), Content::Graph)
    };
    let has_edges = options.format.is_none() && inputs.iter().any(|path| role(path) >= Role::Graph);
    let Some(path) = inputs.iter().find(|path| has_edges && role(path) == Role::Vertices) else {
        return Ok(());
    };
    let advice = "give it as ‹vertices›, or pass ‹format› if it holds edges";
    Err(Fault::new("its name says that it lists vertices", advice).at(&display_name(path), None))
}

fn read_file(job: &mut Job<'_>, part: &PartFile, opened: Opened, content: Content) -> Result<()> {
    let (name, monitor) = (part.name.clone(), job.monitor.clone());
    let (stream, wrappers) = match opened {
        Opened::Parquet(file) => {
            let part = Part::new(&name, Decoder::Parquet(file), &job.partitions);
            return table::batches::read(job, part, true, content)
                .map(|kind| job.report.file(kind));
        }
        Opened::Unpacked(stream, wrappers) => (stream, wrappers),
        Opened::Stdin => (Stream::new(Metered { source: io::stdin(), monitor }), Vec::new()),
        Opened::Unread(InputFile::Local(file)) => {
            let mut stream = Stream::new(Metered { source: &file, monitor });
            let file = regular_size(&part.path)?.map(|_| &file);
            // A thread may have begun it, and given up.
            file.map_or(Ok(()), |mut file| file.rewind()).map_err(Error::io("read", &name))?;
            stream.file = file;
            return read_source(
                job,
                Unopened { name, stream, file, wrappers: Vec::new() },
                content,
            );
        }
        Opened::Unread(file) => {
            let source =
                file.reader(0..u64::MAX).map_err(|error| read_error(error, &name, None))?;
            (Stream::new(Metered { source, monitor }), Vec::new())
        }
    };
    read_source(job, Unopened { name, stream, file: None, wrappers }, content)
}

pub(super) fn read_source(job: &mut Job<'_>, source: Unopened<'_>, content: Content) -> Result<()> {
    let Unopened { name, stream, file, mut wrappers } = source;
    let unreadable = |error| read_error(error, &name, None);
    let (mut stream, layers) = decompress(stream, &name, &job.budget).map_err(unreadable)?;
    let file = file.filter(|_| layers.is_empty());
    wrappers.extend(layers);
    let head = stream.peek(BLOCK).map_err(unreadable)?;
    let (is_zip, is_tar) = (is_zip(head), is_tar(head));
    let is_parquet = is_parquet(head)
        || (job.options.format == Some(Format::Parquet) && content == Content::Graph);
    let declared = formats::graphml::declared_encoding(head);

    let mut kind = if is_tar || is_zip {
        let (options, budget, tmp, monitor) =
            (job.options, job.budget.clone(), job.tmp, job.monitor);
        let zip_or_tar = if is_zip { Ok(seekable(job, &name, stream, file)?) } else { Err(stream) };
        let outer = job.partitions.clone();
        let read = &mut |member: Unopened<'_>| {
            job.partitions = [outer.clone(), lake::partitions(&member.name[name.len()..])].concat();
            read_source(job, member, content)
        };
        let mut unpacker = Unpacker { budget, tmp, monitor, wanted: &options.member, read };
        let others = match zip_or_tar {
            Ok(zip) => archive::read_zip(&mut unpacker, &name, zip, wrappers, content)?,
            Err(tar) => archive::read_tar(&mut unpacker, &name, tar, wrappers, content)?,
        };
        report_passed_over(job, others);
        return Ok(());
    } else if is_parquet {
        let progress = file.is_some();
        let file = ParquetFile::open(seekable(job, &name, stream, file)?, &name, &job.budget)?;
        table::batches::read(
            job,
            Part::new(&name, Decoder::Parquet(file), &job.partitions),
            progress,
            content,
        )?
    } else {
        read_text(job, &name, stream, job.encoding.or(declared), content)?
    };
    job.finish_file(&name)?;
    if !wrappers.is_empty() {
        wrappers.reverse();
        kind = format!("{kind}; {}", wrappers.join(" in "));
    }
    job.report.file(kind);
    Ok(())
}

pub(super) fn read_frame(job: &mut Job<'_>, frame: Frame, content: Content) -> Result<()> {
    let kind = table::batches::read(job, frame.into(), false, content);
    backlog::finish(job).and(kind).map(|kind| job.report.file(kind))
}

fn read_text(
    job: &mut Job<'_>,
    name: &str,
    stream: Stream<'_>,
    encoding: Option<&'static Encoding>,
    content: Content,
) -> Result<String> {
    let decoded = decode(stream, encoding).map_err(|error| read_error(error, name, None))?;
    let mut text = Text::new(decoded.stream, name, job.budget.free());
    let sample = text.sample()?;
    let refused = |fault: Fault| fault.at(name, Some(1));
    let format = match content {
        Content::Graph => detect::format(sample, name, job.options).map_err(refused)?,
        _ if is_json_lines(sample, &members::stem_and_extension(name).1) => Format::Jsonl,
        _ => refuse_foreign(sample).map(|()| Format::Csv).map_err(refused)?,
    };
    let partitions = job.partitions.clone();
    let as_part = |rows| Part::new(name, Decoder::Text(Box::new(rows)), &partitions);
    let keys: Vec<_> = partitions.iter().map(|(key, _)| key.clone()).collect();
    if !matches!(format, Format::Edges | Format::Csv | Format::Tsv | Format::Jsonl) {
        backlog::finish(job)?;
    }
    let may_join = job.options.wanted_headings().any(|heading| heading.contains('+'));
    let kind = match (content, format) {
        (_, Format::Jsonl) => table::batches::read(
            job,
            Part::new(name, Decoder::Json(JsonRows::new(text)?), &partitions),
            false,
            content,
        )?,
        (Content::Graph, Format::Edges | Format::Csv | Format::Tsv)
            if !keys.is_empty() || may_join =>
        {
            let rows = TextRows::new(text, job.options)?;
            if rows.width == 1 || may_join || needs_keys(&rows.headings, &keys, job.options) {
                table::batches::read(job, as_part(rows), false, content)?
            } else {
                formats::read(job, &mut { rows.text }, format)?
            }
        }
        (Content::Graph, _) => formats::read(job, &mut text, format)?,
        _ if job.options.column.is_some() => {
            // The other options describe the table of edges.
            let mut options = job.options.clone();
            (options.delimiter, options.header) = (None, None);
            (options.columns, options.weight_column) = (None, None);
            options.conditions.clear();
            table::batches::read(job, as_part(TextRows::new(text, &options)?), false, content)?
        }
        _ => table::text::read_vertices(job, &mut text)?,
    };
    Ok(match decoded.encoding {
        encoding if encoding == UTF_8 => kind,
        encoding => format!("{kind}; {}", encoding.name()),
    })
}

/// Detection looks no further into a list of edges with the longest names.
pub const DETECTION_BYTES: usize = 4 * SAMPLE;

/// Whether a file that starts with `head` is read as tab-separated `U V [WEIGHT]` with no
/// options, both under `name` and from a pipe. `head` is all of it, or over
/// [`DETECTION_BYTES`].
pub fn reads_as_plain_edges(head: &[u8], name: &str, weighted: bool) -> bool {
    let is_plain = || {
        let (stream, layers) =
            decompress(Stream::new(head), name, &ReadMemory::new(Budget::fixed(0))).ok()?;
        let decoded = decode(stream, None).ok().filter(|_| layers.is_empty())?;
        let mut text = Text::new(decoded.stream, name, u64::MAX);
        let sample = text.sample().ok().filter(|_| decoded.encoding == UTF_8)?;
        let format = |name| detect::format(sample, name, &InputOptions::default()).ok();
        let is_table = format(name)? == Format::Edges && format("")? == Format::Edges;
        Some(is_table && table::text::is_plain(sample, weighted))
    };
    let is_packed = is_zip(head) || is_tar(head) || is_parquet(head);
    !is_packed && formats::graphml::declared_encoding(head).is_none() && is_plain() == Some(true)
}

/// The file itself, or else an unnamed copy of the stream.
fn seekable(job: &Job<'_>, name: &str, stream: Stream<'_>, file: Option<&File>) -> Result<File> {
    let Some(file) = file else { return seekable_copy(name, stream, job.tmp, job.monitor) };
    let mut copy = file.try_clone().map_err(Error::io("open", name))?;
    copy.rewind().map_err(Error::io("read", name))?;
    Ok(copy)
}
