//! Compression, archives, folders and encodings.

use std::io::{Cursor, Read, Write};

use super::{check, read_file, read_paths, write};
use graphq_base::Error;
use graphq_base::budget::Budget;
use graphq_base::size::MIB;
use graphq_tables::{decode_legacy, open_text};

fn room() -> Budget {
    Budget::fixed(1 << 28)
}

fn packed(mut encoder: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    encoder.read_to_end(&mut bytes).unwrap();
    bytes
}

pub(super) fn gzip(bytes: &[u8]) -> Vec<u8> {
    packed(flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()))
}

type Compressor = fn(&[u8]) -> Vec<u8>;

pub(super) const COMPRESSORS: [Compressor; 4] = [
    gzip,
    |bytes| zstd::encode_all(bytes, 1).unwrap(),
    |bytes| packed(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast())),
    |bytes| packed(liblzma::read::XzEncoder::new(bytes, 0)),
];

pub(super) fn tar(members: &[(&str, &str)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (path, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, path, content.as_bytes()).unwrap();
    }
    builder.into_inner().unwrap()
}

pub(super) fn zip(members: &[(&str, &str)]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, content) in members {
        writer.start_file(*path, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(content.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[test]
fn compression_is_told_by_content_and_every_cut_is_noticed() {
    for compress in COMPRESSORS {
        let (first, second) = (compress(b"1 2\n2 "), compress(b"3\n"));
        check(
            "g.txt",
            &[
                ([&first[..], &second].concat(), "", "1-2 2-3"),
                (gzip(&compress(b"1 2\n")), "", "1-2"),
                (compress(b""), "", ""),
            ],
        );
        let whole = compress(b"1 2\n2 3\n");
        for cut in 1..whole.len() {
            assert!(read_file("g", &whole[..cut], "").is_err(), "{:?}", &whole[..cut]);
        }
    }
    check("g", &[("BZh9 b\n", "", "BZh9-b")]);
    let padded = [gzip(b"1 2\n"), vec![0; 100_000]].concat();
    let holed = [padded.clone(), gzip(b"2 3\n")].concat();
    check("g", &[(padded, "", "1-2"), (holed, "", "!damaged")]);
}

/// Lines that pack badly, so that a few fill several threads' pieces.
fn noise(lines: std::ops::Range<u64>) -> Vec<u8> {
    let word = |seed: u64| format!("{:x}", graphq_base::hash::mix(seed));
    let line =
        |line| format!("{} n{line}\n", (0..60).map(|at| word(60 * line + at)).collect::<String>());
    lines.map(line).collect::<String>().into_bytes()
}

#[test]
fn a_file_that_all_threads_read_is_cut_as_a_stream_is() {
    let folder = tempfile::tempdir().unwrap();
    for (seed, fault) in [(0, ""), (1, ""), (2, "lonely\r\n"), (3, "\"open,1\r\n")] {
        let row = |line: u64| {
            let note = [0, 3, 90, 5000, 600_000]
                [graphq_base::hash::keyed(seed, line).trailing_zeros() as usize / 2 % 5];
            format!("{line},n{line},\"{}\"\r\n", "x\r\n".repeat(note / 3))
        };
        let rows: String = (0..1500).map(row).collect();
        let text = format!(
            "source,target,note\r\n{rows}{fault}{}last,row,",
            "a,b,\r\n".repeat(500_000 * fault.len().min(1))
        );
        let [plain, packed] = [text.as_bytes(), &gzip(text.as_bytes())].map(|bytes| {
            let found = read_paths(&[write(folder.path(), "g.csv", bytes)], "", 16 * MIB);
            found.map(|found| found.0).map_err(|error| error.to_string())
        });
        assert!(
            plain == packed && plain.is_ok() == fault.is_empty(),
            "{:?}",
            [plain.err(), packed.err()]
        );
    }
}

#[test]
fn frames_and_files_that_are_unpacked_side_by_side_read_as_in_order() {
    let (folder, text) = (tempfile::tempdir().unwrap(), noise(0..4000));
    let read = |paths: &[_], memory| {
        read_paths(paths, "--format edges --header no", memory).map(|found| found.0)
    };
    let plain = read(&[write(folder.path(), "plain", &text)], 8 * MIB).unwrap();
    // A stored member holds the magic of another in its midst.
    let stored: Compressor = |bytes| {
        let header = flate2::GzBuilder::new().comment(*b"\x1f\x8b\x08");
        packed(header.read(bytes, flate2::Compression::none()))
    };
    for compress in [COMPRESSORS[0], COMPRESSORS[1], stored] {
        let frames = text.chunks(60_000).map(compress).collect::<Vec<_>>().concat();
        let halves = [0..2000, 2000..4000].map(|lines| compress(&noise(lines)));
        for files in [&[frames][..], &halves] {
            let name = |number| format!("{number}.gz");
            let mut paths: Vec<_> = (0..)
                .zip(files)
                .map(|(at, bytes)| write(folder.path(), &name(at), bytes))
                .collect();
            assert!(read(&paths, 64 * MIB).unwrap() == plain);
            let mut cut = files[0].clone();
            cut.truncate(cut.len() / 4 * 3);
            paths[0] = write(folder.path(), "cut.gz", cut);
            let [ahead, in_order] =
                [64, 8].map(|memory| read(&paths, memory * MIB).unwrap_err().to_string());
            assert!(ahead == in_order && ahead.contains("ends early"), "{ahead}; {in_order}");
        }
    }
}

#[test]
fn a_large_window_gets_the_figure_that_it_needs() {
    let mut long = zstd::Encoder::new(Vec::new(), 1).unwrap();
    long.window_log(24).unwrap();
    long.write_all(b"1 2\n").unwrap();
    let folder = tempfile::tempdir().unwrap();
    for bytes in [long.finish().unwrap(), packed(liblzma::read::XzEncoder::new(&b"1 2\n"[..], 6))] {
        let paths = [write(folder.path(), "g", bytes)];
        let Err(Error::Memory { needed, .. }) = read_paths(&paths, "", 8 * MIB) else { panic!() };
        assert_eq!(
            read_paths(&paths, "", needed - graphq_base::budget::BASE_MEMORY).unwrap().0.sketch(),
            "1-2"
        );
    }
}

#[test]
fn archives_give_their_one_graph() {
    let matrix = "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n";
    let long = format!("{}/g.txt", "d".repeat(200));
    for pack in [tar, zip] {
        let konect = pack(&[("g/README.g", "a b"), ("g/ent.g.name", "c d"), ("g/out.g", "1 2\n")]);
        let two = pack(&[("a.txt", "1 2\n"), ("b.txt", "3 4\n")]);
        check(
            "g",
            &[
                (konect.clone(), "", "1-2"),
                (gzip(&konect), "", "1-2"),
                (pack(&[("m/m_b.mtx", "a b"), ("m/m.mtx", matrix)]), "", "1-2"),
                (
                    pack(&[("k.txt", "a b"), ("k.mtx", matrix), ("__MACOSX/k.mtx", "c d")]),
                    "",
                    "1-2",
                ),
                (pack(&[("nodes.csv", "id,x\n1,a"), ("edges.csv", "1,2")]), "", "1-2"),
                (
                    pack(&[("part-0.csv", "src,dst\n1,2"), ("part-1.csv", "src,dst\n2,3")]),
                    "",
                    "1-2 2-3",
                ),
                (pack(&[("readme.html", "a b"), (&long, "1 2\n")]), "", "1-2"),
                (pack(&[("g.txt", "1 2\n3\n")]), "", "!g/g.txt, line 2"),
                (pack(&[("README", "a b")]), "", "!no graph"),
                (two.clone(), "", "!--member"),
                (two.clone(), "--member b.txt", "3-4"),
                (two.clone(), "--member *.txt", "1-2 3-4"),
                (two.clone(), "--member c.txt", "!holds no \"c.txt\""),
            ],
        );
        let whole = pack(&[("g.txt", &"1 2\n".repeat(200))]);
        let content = whole.len() - if whole.starts_with(b"PK") { 0 } else { 512 };
        for cut in (8..content).step_by(7) {
            assert!(read_file("g", &whole[..cut], "").is_err(), "{cut}");
        }
    }
}

#[test]
fn folders_of_parts() {
    let folder = tempfile::tempdir().unwrap();
    let add = |name, content: &[u8]| write(folder.path(), name, content);
    let read = |arguments: &str| read_paths(&[folder.path().to_owned()], arguments, 8 * MIB);
    add("_SUCCESS", b"no graph");
    add(".part-0.crc", b"\0\0");
    add("README.txt", b"no graph");
    assert!(read("").unwrap_err().to_string().contains("holds no graph"));
    add("part-0.csv", b"dst,src,year\n1,2,1999\n");
    add("part-1.csv", b"2,3,2000\n");
    add("part-2.csv", b"");
    add("year=2001/part-0.csv.gz", &gzip(b"dst,src,year\n3,4,2001\n"));
    let vertices = add("nodes.csv", b"Label,Id\nfirst,1\nlonely,9\n");
    assert_eq!(read("").unwrap().0.sketch(), "1-2 2-3 3-4");
    let graph = read(&format!("--vertices {}", vertices.display())).unwrap().0;
    assert_eq!(graph.sketch(), "1-2 2-3 3-4 9");
    add("part-3.csv", b"Person.id|Tag.id\n1|1\n");
    assert!(read("").unwrap_err().to_string().contains("number other things"));
}

#[test]
fn folders_and_archives_pass_over_the_same_tables() {
    let (vertices, edges) = ("id,age\n9,30\n", "src,dst\n1,2\n");
    for members in [
        [("vertices/part-0.csv", vertices), ("edges/part-0.csv", edges)],
        [("g/nodes.csv/x=1/part-0.csv", vertices), ("g/knows/part-0.csv", edges)],
        [("vertex.csv", vertices), ("knows.csv", edges)],
        [("people.csv", vertices), ("edges.csv", edges)],
    ] {
        let folder = tempfile::tempdir().unwrap();
        members.iter().for_each(|(path, content)| drop(write(folder.path(), path, content)));
        let unpacked = read_paths(&[folder.path().to_owned()], "", 8 * MIB);
        for read in [unpacked, read_file("g", tar(&members), ""), read_file("g", zip(&members), "")]
        {
            let (graph, summary) = read.unwrap();
            assert_eq!(graph.sketch(), "1-2", "{members:?}");
            assert!(summary.contains(&format!("passed over {:?}", members[0].0)), "{summary}");
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let paths = [("edges.csv", edges), ("v/nodes.csv", vertices)]
        .map(|(name, text)| write(folder.path(), name, text));
    assert!(read_paths(&paths, "", 8 * MIB).unwrap_err().to_string().contains("‹vertices›"));
    let arguments = format!("--vertices {}", folder.path().display());
    assert_eq!(read_paths(&paths[..1], &arguments, 8 * MIB).unwrap().0.sketch(), "1-2 9");
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn encodings() {
    let folder = tempfile::tempdir().unwrap();
    let (text, marked) = ("é€\tb\r\n", "\u{feff}é€\tb\r\n");
    for (bytes, plain_start) in [
        (text.as_bytes().to_vec(), Some(0)),
        (marked.as_bytes().to_vec(), Some(3)),
        (b"\xe9\x80\tb\r\n".to_vec(), Some(0)),
        (utf16(text, u16::to_le_bytes), None),
        (utf16(text, u16::to_be_bytes), None),
        (utf16(marked, u16::to_le_bytes), None),
        (gzip(&utf16(marked, u16::to_be_bytes)), None),
    ] {
        check("g", &[(&bytes, "", "b-é€")]);
        let reader = open_text(&write(folder.path(), "q", bytes), room()).unwrap();
        assert_eq!(reader.plain_start(), plain_start);
        assert_eq!(decode_legacy(&packed(reader)), text);
    }
    check(
        "g",
        &[
            (&b"\xe4 b\n"[..], "--encoding windows-1251", "b-д"),
            (b"\xe4 b\n", "--encoding utf-8", "!not UTF-8"),
            (b"\xff\xfe1\0 \x002\0\n", "", "!not valid UTF-16LE"),
        ],
    );
}

#[test]
fn a_text_reader_waits_for_no_more_than_a_line() {
    use std::os::fd::AsRawFd;
    let (pipe, mut writer) = std::io::pipe().unwrap();
    writer.write_all(b"B\n").unwrap();
    // The writer stays open, so a read too many would hang.
    let mut reader = open_text(format!("/dev/fd/{}", pipe.as_raw_fd()).as_ref(), room()).unwrap();
    assert_eq!(reader.read(&mut [0; 1 << 16]).unwrap(), 2);
    assert_eq!(reader.plain_start(), None);
}
