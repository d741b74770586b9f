use std::sync::Arc;

use parquet::data_type::{ByteArrayType, Int32Type, Int64Type};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::{check, read_file, read_paths, write};
use graphq_base::size::MIB;

#[test]
fn matrix_market() {
    let file = |kind: &str, body: &str| format!("%%MatrixMarket matrix {kind}\n% note\n{body}");
    check(
        "g",
        &[
            (file("coordinate pattern symmetric", "3 3 1\n2 1\n"), "", "1-2 3"),
            (file("coordinate pattern general", "2 2 1\n2 1\n")[1..].to_owned(), "", "1-2"),
            (file("coordinate real general", "2 2 2\n2 1 -.5\n\n1 2 -2\n"), "", "1-2:-0.5"),
            (file("coordinate real general", "2 2 1\n2 1 1.5D+01\n"), "", "1-2:15"),
            (file("array real general", "2 2\n1d0\n0.0D+00\n0\n0\n"), "", "1 2"),
            (file("coordinate real general", "1 2 1\n1 1 0\n"), "", "L:1-R:1:0 R:2"),
            (file("coordinate complex hermitian", "2 2 1\n2 1 3 -4\n"), "", "1-2:5"),
            (
                file("coordinate pattern symmetric", "2 2 1\n2 1\n"),
                "--bipartite",
                "L:1-R:2 L:2-R:1",
            ),
            (file("array real general", "2 2\n0\n7\n0\n0\n"), "", "1-2:7"),
            (file("array real skew-symmetric", "3 3\n1\n0\n2\n"), "", "1-2:1 2-3:2"),
            (file("array real general", "2 2\n0\n7\n"), "", "!promises 4"),
            (file("coordinate pattern general", "3 3 2\n2 1\n2 0\n"), "", "!line 5: index \"0\""),
            (file("coordinate pattern general", "3 3 1\n4 1\n"), "", "!outside"),
            (file("coordinate pattern general", "3 3 2\n4 1\n1 2\n"), "--skip-bad-lines", "1-2 3"),
            (file("coordinate pattern general", "3 3 2\n2 1\n"), "--skip-bad-lines", "!promises 2"),
            (file("coordinate real general", "2 2 1\n2 1 inf\n"), "", "!not finite"),
            (file("coordinate real general", "2 2 1\n2 1 inf\n"), "--unweighted", "1-2"),
            (file("coordinate real general", "2 2 1\n2 1\n"), "", "!missing"),
            (
                file("coordinate real general", "1000000000000000 1000000000000000 1\n"),
                "",
                "!limit",
            ),
        ],
    );
    check("g.mtx", &[("3 3 1\n2 1\n", "", "1-2 3"), ("1 2 5\n2 3 4\n", "", "1-2:5 2-3:4")]);
}

#[test]
fn metis_needs_no_extension() {
    let cases = [
        ("5 2\n3\n\n1 4\n3\n\n", "", "1-3 3-4 2 5"),
        ("% note\n3 3\n2 3\n% note\n1 3\n1 2", "", "1-2 1-3 2-3"),
        ("2\t1\t1\r\n2\t5\t\r\n1\t5\r\n", "", "1-2:5"),
        ("3 2 10\n3 2\n1 1 3\n1 2\n", "", "1-2 2-3"),
        ("2 1 111 2\n9 8 7 2 4\n9 8 7 1 4\n", "", "1-2:4"),
        ("2 0\n\n\n", "", "1 2"),
        ("4 3\n2\n1 3\n2 4\n", "", "!promises 4 vertices"),
        ("3 3\n2\n1 3\n2\n", "", "!--format"),
    ];
    check("g.graph", &cases);
    check("g", &cases);
    check("g", &[("4 4\n2 3\n3 4\n1 2\n1 3\n", "", "!--format metis")]);
    check("g", &[("3 2\n1 2\n2 3\n1 3\n", "", "1-2 1-3 2-3"), ("1 0\n\n", "", "0-1")]);
    check(
        "g.graph",
        &[
            ("3 1\n2\n3\n\n", "", "!do not name them back"),
            ("3 1\n2\n3\n\n", "--format metis", "1-2 2-3"),
            ("2 1\n3\n1\n", "", "!line 2: index \"3\""),
            ("1 2\n2 3\n", "--format edges", "1-2 2-3"),
            ("1000000000000000 1\n2\n", "", "!limit"),
            ("2 1\n2\n1\n", "--bipartite", "!does not apply"),
        ],
    );
}

#[test]
fn metis_larger_than_the_sample() {
    let n = 60_000;
    let ring = |step: u32| {
        let list = |v: u32| format!("{} {}\n", (v + step) % n + 1, (v + n - step) % n + 1);
        format!("{n} {n}\n{}", (0..n).map(list).collect::<String>())
    };
    let (graph, summary) = read_file("g", ring(1), "").unwrap();
    assert!(summary.contains("METIS") && graph.edges.len() == 60_000, "{summary}");
    // No list in the sample mentions another in it, so nothing speaks for or against.
    check("g", &[(ring(29_999), "", "!pass --format edges or --format metis")]);
}

#[test]
fn dimacs_and_ligra() {
    check(
        "g",
        &[
            ("c note\np sp 3 2\na 1 2 7\nc\na 2 1 9\n", "", "1-2:9 3"),
            ("p edge 2 1 7\nn 1 5\ne 1 2\ns 2\n", "", "1-2"),
            ("p edge 2 1\ne 1 2\ne 2 1\n", "", "1-2"),
            ("p edge 3 4\ne 1 2\ne 2 3\n", "", "1-2 2-3"),
            ("p edge 3 4\ne 1 3\ne 3 1\n", "", "!promises 4"),
            ("p edge 3 2\ne 1 2\n", "", "!promises 2"),
            ("p tw 3 2\n1 2\n2 3\n", "", "1-2 2-3"),
            ("p ocr 1 2 1\n1 3\n", "", "1-3 2"),
            ("p tw 3 2\n1 2\n", "", "!promises 2"),
            ("p edge 2 1\ne 1 3\n", "", "!line 2"),
            ("p cnf 2 1\n1 2 0\n", "", "!not a graph"),
            ("e 1 2\ne 2 3\n", "", "!--format"),
            ("c d\np q\n", "", "c-d p-q"),
            ("AdjacencyGraph\n4\n2\n0\n0\n1\n2\n2\n1\n", "", "1-2 0 3"),
            ("WeightedAdjacencyGraph\n2 2 0 1 1 0 5 6", "", "0-1:6"),
            ("AdjacencyGraph\n2\n2\n0\n1\n1\n", "", "!ends before"),
            ("AdjacencyGraph\n2\n1\n0\n2\n1\n", "", "!line 5"),
            ("AdjacencyGraph\n2\n1\n0\n1\n2\n", "", "!line 6"),
        ],
    );
}

#[test]
fn pajek() {
    let labelled = "*Network n\n*Vertices 3\n1 \"a b\" 0.1\n2 c\n3 \"d\"\n*Arcs\n1 2 2.5 c Blue\n";
    check(
        "g",
        &[
            (labelled, "", "a b-c:2.5 d"),
            (labelled, "--names id", "1-2:2.5 3"),
            ("*vertices 2\n1 a\n2 a\n*edges\n1 2\n", "", "1-2"),
            ("*vertices 2\n1 a\n2 a\n*edges\n1 2\n", "--names label", "!two vertices have"),
            ("*vertices 3\n2 a\n*edgeslist\n1 2 3\n", "", "1-2 1-3"),
            ("*vertices 3 1\n*matrix\n0 4\n*partition p\n*vertices 3\n1\n", "", "1-3:4 2"),
            ("*vertices 2\n*matrix\n0 4\n", "", "!has 2 cells"),
            ("*vertices 2\n*edges\n1 3\n", "", "!line 3"),
            ("*vertices 2\n*Links\n1 2 3\n", "", "1-2:3"),
            ("*vertices 1\n1 \"a \\\"b\\\" \\\\&#233;\" 0.1\n", "", "a \"b\" \\é"),
            ("*vertices 1\n1 \"a \"b\" c\" ic \"Red\"\n", "", "a \"b\" c"),
            ("*vertices 2\n1 \"5\" nail\"\n2 \"C:\\\" 0.1\n", "", "5\" nail C:\\"),
            ("*vertices 3\n1 a\n1 a\n2 b\n*edges\n1 2\n", "", "1-2 3"),
            ("*vertices 2\n1 a\n1 b\n", "", "!two labels"),
            ("*vertices 3\n1 a\n", "", "!ends before"),
        ],
    );
}

#[test]
fn gml() {
    let file = |body: &str| format!("Creator \"x [y]\"\ngraph\n[\n{body}\n]\n");
    let nodes =
        "node [ id 1 label \"&#233; &amp; &Uuml;\" graphics [ id 9 ] ] node [id 2 label \"b\"]";
    check(
        "g",
        &[
            (file(&format!("edge [ source 1 target 2 value 3 ] {nodes}")), "", "b-é & Ü:3"),
            (
                file(&format!("{nodes} edge [ source 1 target 2 value 3 weight 4 ]")),
                "--names id",
                "1-2:4",
            ),
            (file(&format!("{nodes} edge [ source 1 target 2 ] node [ id 3 ]")), "", "1-2 3"),
            (file(&format!("{nodes}\nedge [ source 1 target 3 ]")), "", "!line 5: no vertex has"),
            (file("edge [ source 1 target 2 cost 3 ]"), "--weight-column cost", "1-2:3"),
            (file("edge [ source 1 target 2 weight NAN ]"), "", "!line 4"),
            (
                "graph [directed 1 node [id 1] node [id 2] edge [source +1 target 02]]".into(),
                "",
                "1-2",
            ),
            ("graph [x]\n".into(), "", "[x]-graph"),
            (file("edge [ source 1 ]"), "", "!lacks"),
            (file("node [ id 1"), "", "!ends before"),
            (file(&"a [ ".repeat(1_000_000)), "", "!nest over 1000"),
        ],
    );
}

#[test]
fn graphml() {
    let file = |body: &str| {
        let keys = r#"<key id="w" for="edge" attr.name="weight"><default>2</default></key>
            <key id="l" for="node" attr.name="label"/>"#;
        format!("<?xml version=\"1.0\"?>\n<graphml>{keys}<graph>{body}</graph></graphml>")
    };
    let pair = r#"<node id="a&amp;"><data key="l">x&lt;</data></node>
        <node id="b"><data key="l"><![CDATA[y]]></data></node><edge source="a&amp;" target="b"/>"#;
    check(
        "g",
        &[
            (file(pair), "", "a&-b:2"),
            (file(pair), "--names label", "x<-y:2"),
            (
                file(r#"<edge source="a" target="b"><data key="w"> 1.5 </data></edge>"#),
                "",
                "a-b:1.5",
            ),
            (file(r#"<node id="a"><graph><node id="b"/></graph></node>"#), "", "a b"),
            (file("\n<edge source=\"a\"/>"), "", "!line 4"),
            (file("<hyperedge/>"), "", "!hyperedge"),
            (file(pair).replace("</graphml>", ""), "", "!ends before"),
            (file(&"<a>".repeat(1_000_000)), "", "!nest over 1000"),
            (file(&"x".repeat(5 << 20)), "", "!passes the limit"),
        ],
    );
    let latin = b"<?xml version='1.0' encoding='ISO-8859-2'?><graphml><graph><node id='\xb1'/></graph></graphml>";
    check("g", &[(latin, "", "ą")]);
}

#[test]
fn graphml_keys() {
    let file = |keys: &[(&str, &str)], body: &str| {
        let key = |(id, name): &(&str, &str)| format!("<key id='{id}' attr.name='{name}'/>");
        format!(
            "<graphml>{}<graph>{body}</graph></graphml>",
            keys.iter().map(key).collect::<String>()
        )
    };
    let edge =
        "<edge source='a' target='b'><data key='weight'>1</data><data key='W'>2</data></edge>";
    let nodes =
        "<node id='a'><data key='k'>x</data></node><node id='b'><data key='l'>7</data></node>";
    let both = file(&[("W", "Weight"), ("weight", "weight")], edge);
    check(
        "g",
        &[
            (both.clone(), "", "a-b:1"),
            (both.clone(), "--weight-column Weight", "a-b:2"),
            (file(&[], edge), "", "a-b:1"),
            (file(&[("weight", "cost")], edge), "", "a-b"),
            (file(&[("k", "label"), ("n", "name"), ("l", "label")], nodes), "--names label", "7 x"),
        ],
    );
    for (content, part) in
        [(both, "key \"Weight\" was left"), (file(&[], edge), "undeclared key \"W\"")]
    {
        let summary = read_file("g", content, "").unwrap().1;
        assert!(summary.contains(part), "{summary}");
    }
}

#[test]
fn labels_count_toward_memory() {
    let label = "x".repeat(1000);
    let nodes: String =
        (0..9000).map(|id| format!("node [ id {id} label \"{label}{id}\" ]\n")).collect();
    let folder = tempfile::tempdir().unwrap();
    let paths = [write(folder.path(), "g", format!("graph [ {nodes} ]"))];
    let Err(graphq_base::Error::Memory { needed, .. }) = read_paths(&paths, "", 8 * MIB) else {
        panic!()
    };
    assert_eq!(
        read_paths(&paths, "", needed - graphq_base::budget::BASE_MEMORY).unwrap().0.vertices.len(),
        9000
    );
    assert_eq!(read_paths(&paths, "--names id", 8 * MIB).unwrap().0.vertices.len(), 9000);
}

/// Two row groups of an unsigned id, a text that is null in the last row, and a decimal.
pub(super) fn parquet_file() -> Vec<u8> {
    let schema = "message m { required int32 weight (DECIMAL(9, 2));
        required int64 src (INTEGER(64, false)); optional binary dst (STRING); }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    for (ids, names, present) in [([1, -1], &["2", "b"][..], [1, 1]), ([3, 4], &["b"], [1, 0])] {
        let mut group = writer.next_row_group().unwrap();
        let names: Vec<_> = names.iter().map(|name| (*name).into()).collect();
        for index in 0..3 {
            let mut column = group.next_column().unwrap().unwrap();
            match index {
                0 => column.typed::<Int32Type>().write_batch(&[-5, 150], None, None),
                1 => column.typed::<Int64Type>().write_batch(&ids, None, None),
                _ => column.typed::<ByteArrayType>().write_batch(&names, Some(&present), None),
            }
            .unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn parquet() {
    let file = parquet_file();
    let graph = "1-2:-0.05 18446744073709551615-b:1.5 3-b:-0.05";
    check(
        "g",
        &[
            (&file[..], "", "!row 4: a vertex's name is null"),
            (&file, "--skip-bad-lines", graph),
            (&super::containers::gzip(&file), "--skip-bad-lines", graph),
            (&file[..file.len() - 1], "", "!cut or damaged"),
            (b"PAR1 PAR2\n", "", "PAR1-PAR2"),
        ],
    );
}

/// The writer that we link sets no checksums, so PyArrow wrote this file.
#[test]
fn parquet_pages_are_held_to_their_checksums() {
    let file = include_bytes!("checksums.parquet");
    let mut damaged = file.to_vec();
    damaged[memchr::memmem::find(file, b"birch").unwrap()] = b'B';
    check("g", &[(&file[..], "", "ash-birch"), (&damaged, "", "!checksum")]);
}

#[test]
fn what_is_no_graph_is_named() {
    check(
        "g.txt",
        &[
            (&b"\n<!DOCTYPE html>\n<p>Not here</p>\n"[..], "", "!HTML"),
            (
                b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n",
                "",
                "!Git LFS",
            ),
            (b"404: Not Found", "", "!error message"),
            (b"Error 500: Internal Server Error\nTry later\n", "", "!error message"),
            (b"error code: 1020", "", "!error message"),
            (b"HTTP/1.1 200 OK\r\n\r\n1 2\n", "", "!error message"),
            (b"404 500\n", "", "404-500"),
            (b"<?xml version=\"1.0\"?>\n<gexf></gexf>", "", "!not GraphML"),
            (b"{\n \"nodes\": [] }", "", "!JSON"),
            (b"digraph g {\n a -> b\n}", "", "!Graphviz"),
            (b"\x02\x03 \x04\x05\n", "", "!binary"),
            (&vec![b'7'; 20 << 20], "", "!line 1: the line passes the limit"),
            (
                &[b"1 2\n".repeat(100_000), vec![b'7'; 20 << 20]].concat(),
                "",
                "!line 100001: the line",
            ),
        ],
    );
}
