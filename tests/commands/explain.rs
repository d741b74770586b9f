//! `graphq explain`.

use quick_xml::events::Event;

use crate::support::{Sandbox, finish};

/// The texts that an SVG shows. It must be well formed, and hold no other elements than ours.
fn svg_texts(svg: &str) -> Vec<String> {
    let (mut reader, mut texts) = (quick_xml::Reader::from_str(svg), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => {
                let name = &svg[..reader.buffer_position() as usize].rsplit('<').next().unwrap();
                let name = name.split([' ', '>']).next().unwrap();
                assert!(["svg", "title", "rect", "path", "g", "text"].contains(&name), "{tag:?}");
                if name == "text" {
                    let rest = &svg[reader.buffer_position() as usize..];
                    let text = &rest[..rest.find("</text>").unwrap()];
                    texts.push(quick_xml::escape::unescape(text).unwrap().into_owned());
                }
            }
            Event::Eof => return texts,
            _ => {}
        }
    }
}

/// The number before the first `noun` in `line`, or 0.
fn number_before(line: &str, noun: &str) -> u64 {
    let Some((head, _)) = line.split_once(noun) else { return 0 };
    head.rsplit([' ', '(']).next().unwrap().replace(',', "").parse().unwrap()
}

#[test]
fn tells_the_story_of_a_path() {
    let sandbox = Sandbox::with_graph("1 2\n2 3\n3 4\n4 5\n");
    let text = sandbox.run("graphq explain mis 2").ok();
    let expected = "\
mis 2: false  (1 probe, 1 disk probe, radius 1)
└─ 2 is out  (degree 2, from 1 decision, 1 probe)
   └─ 1 is in the set  (degree 1, 0 probes)
";
    assert!(text.starts_with(expected), "{text}");
}

#[test]
fn every_kind_agrees_with_its_row_in_every_format() {
    let sandbox = Sandbox::generated("grid --side 8 --weights");
    let of_a_vertex =
        ["mis", "matching", "mcm", "mwm", "color", "first-fit", "linial", "linial-cv", "degree"];
    let of_a_pair = ["matching", "mcm", "mwm", "orient", "edge"];
    let mut queries: Vec<_> = of_a_vertex.iter().map(|kind| format!("{kind} 27")).collect();
    queries.extend(of_a_pair.iter().map(|kind| format!("{kind} 27 28")));
    queries.extend(["probe 27 2", "mis 999", "orient 1 40"].map(String::from));
    for options in ["--rounds 2", "--order coloring", "--order hash --max-probes 5"] {
        let rows = sandbox.pipe(queries.join("\n"), &format!("graphq run - {options}")).exits(3);
        for row in rows.lines().skip(1) {
            let [query, answer, status, probes, pages, radius] =
                row.split('\t').collect::<Vec<_>>()[..]
            else {
                panic!("{row}")
            };
            let explain = |format| {
                let line = format!("graphq explain {query} {options} --format {format}");
                sandbox.run(&line).exits(if status == "ok" { 0 } else { 3 })
            };
            let told = if status != "ok" {
                status
            } else if answer.is_empty() {
                "none"
            } else {
                answer
            };
            let (claim, text) = (format!("{query}: {told}"), explain("text"));
            assert!(text.starts_with(&format!("{claim}  (")), "{row}\n{text}");
            let cost = text.lines().next().unwrap()[claim.len()..].split(", ");
            let digits = |part: &str| part.replace(|c: char| !c.is_ascii_digit(), "");
            assert_eq!(cost.map(digits).collect::<Vec<_>>(), [probes, pages, radius], "{row}");
            if options.starts_with("--rounds") {
                assert_eq!(svg_texts(&explain("svg"))[0], claim);
                assert!(explain("dot").contains(&format!("n0 [label=\"{claim}\\n")));
            }
        }
    }
}

#[test]
fn an_augmenting_path_is_spelled_out() {
    let sandbox = Sandbox::with_graph("1 2 2\n2 3 3\n3 4 2\n");
    for options in ["--rounds 1", "--eps 0.25"] {
        let text = sandbox.run(&format!("graphq explain mwm 2 {options}")).ok();
        let steps = [
            "2 is matched to 3",
            "2 is now matched to 1",
            "4 – 3 joins",
            "3 – 2 leaves",
            "2 – 1 joins",
        ];
        let places = steps.map(|step| text.find(step).expect(&text));
        assert!(places.is_sorted(), "{text}");
    }
}

#[test]
fn thousands_of_decisions_fit_a_page_and_are_all_counted() {
    let sandbox = Sandbox::generated("regular --vertices 20000 --degree 40");
    // The second is short of memory for its record, and the third of budget.
    for (options, code) in
        [("", 0), ("--memory 16M --max-decisions 300", 0), ("--max-probes 100000", 3)]
    {
        let text = sandbox.run(&format!("graphq explain first-fit 1 {options}")).exits(code);
        let tree: Vec<_> = text.lines().skip(1).take_while(|line| !line.is_empty()).collect();
        let total = 1 + number_before(tree[0], " decision");
        let stands_for = |line: &&str| match line.contains(" more") {
            true => number_before(line, " decision"),
            false => u64::from(!line.contains("already known")),
        };
        assert!(total > 2000 && (tree.len() < 130 || options.contains("300")), "{text}");
        assert_eq!(tree.iter().map(stands_for).sum::<u64>(), total, "{text}");
    }
}

#[test]
fn hostile_names_stay_text() {
    let sandbox = Sandbox::new();
    let edges =
        "source,target\n</script>,\"a\"\"b\"\nx\\y,\"a\"\"b\"\n&lt;\u{202e}\u{1b}[2J,\"a\"\"b\"\n";
    sandbox.write("edges.csv", edges);
    sandbox.run("graphpack import edges.csv").ok();
    let explain = |format: &str| {
        let mut command = sandbox.command("graphq explain first-fit");
        command.args(["a\"b", "--format", format]);
        finish(command, "").ok()
    };
    let (text, dot, shown) = (explain("text"), explain("dot"), svg_texts(&explain("svg")));
    for (name, in_dot) in [
        ("</script>", "</script>"),
        (r#""a\"b""#, r#"\"a\\\"b\""#),
        (r"x\y", r"x\\y"),
        (r#""&lt;\u202e\u001b[2J""#, r#"\"&amp;lt;\\u202e\\u001b[2J\""#),
    ] {
        let claim = format!("{name} gets colour");
        assert!(text.contains(&claim), "{text}");
        assert!(shown.iter().any(|text| text.starts_with(&claim)), "{shown:?}");
        assert!(dot.contains(&format!("label=\"{in_dot} gets colour")), "{dot}");
    }
}

#[test]
fn takes_a_query_in_words_or_whole_and_refuses_what_is_none() {
    let sandbox = Sandbox::with_graph("-1 2\n2 3\n");
    let mut whole = sandbox.command("graphq explain");
    whole.arg("MATCHING -1");
    assert_eq!(finish(whole, "").ok(), sandbox.run("graphq explain matching -1").ok());
    sandbox.run("graphq explain mis 2 -o why.svg").ok();
    assert!(sandbox.read("why.svg").starts_with(b"<svg"));
    for query in ["mis", "what 1", "mis 1 2", "#"] {
        sandbox.run(&format!("graphq explain {query}")).exits(2);
    }
    assert_ne!(sandbox.run("graphq explain mis 2 -o graph.gpk").code, Some(0));
    assert!(sandbox.run("graphq explain neighbors 2").ok().contains("port 2 leads to"));
}
