//! Delimiters, titles, comments, headers and the choice of columns.

use super::*;

const FACTS: &str = "a b 0.5; b c 0.8";

#[test]
fn delimiters_are_detected_with_and_without_a_header() {
    for delimiter in [",", ";", "\t", "|", " ", "   ", " \t", ", ", " | "] {
        for header in ["", "from,to,degree\n"] {
            let file = format!("{header}a,b,0.5\nb,c,0.8\n").replace(',', delimiter);
            assert_eq!(facts(&schema("from, to"), file), FACTS);
        }
    }
}

#[test]
fn untidy_tables_give_the_same_facts() {
    for file in [
        "sep=;\nfrom;to;degree\na;b;0.5\nb;c;0.8",
        "a;b;0,5\nb;c;0,8\n",
        "a b 0,5\nb c 0,8\n",
        "a,b,\"0,5\"\nb,c,\"0,8\"\n",
        "a,b,50%\nb,c,80 %\n",
        "a,b,.5\nb,c,8e-1\n",
        "Who trusts whom, 2024\n\nfrom,to,degree\na,b,0.5\nb,c,0.8\n",
        "Edges from A to B,,\n,,\nfrom,to,degree\na,b,0.5\nb,c,0.8\n",
        "# edges from one to another,\"so\n% 2 3\n#tight\na,b,0.5\n# more\nb,c,0.8\n",
        "% sym weighted\n% 2 3 3\na b 0.5\nb c 0.8\n",
        "# to from degree\nb a 0.5\nc b 0.8\n",
        "#to,from,degree\nb,a,0.5\nc,b,0.8\n",
        "\n\nfrom,to,degree,,\n\na,b,0.5,,\n,,,,\n  \nb,c,0.8,,\n\n",
        "a,b,0.5,\nb,c,0.8,\n",
        " Degree , TO,From\u{a0}\n0.5,b,a\n0.8,c,b\n",
        ",from,to,degree\n0,a,b,0.5\n1,b,c,0.8\n",
        "\"from\" \"to\" \"degree\"\n\"1\" \"a\" \"b\" 0.5\n\"2\" \"b\" \"c\" 0.8\n",
        "\"from\", \"to\", \"degree\"\n\"a\", \"b\" , \"0.5\"\n\"b\", \"c\", \"0.8\"\n",
        "from,to,Confidence\na,b,0.5\nx,y,0\nb,c,0.8\n",
        "from,to,degree\na,b,0.5\r\nb,c,\"0.8\"\r\n",
    ] {
        assert_eq!(facts(&schema("from, to"), file), FACTS, "{file:?}");
    }
    for preamble in ["# licence\n".repeat(20_000), "#licence\n".repeat(500)] {
        let file = format!("{preamble}to,from,degree\nb,a,0.5\nc,b,0.8\n");
        assert_eq!(facts(&schema("from, to"), file), FACTS);
    }
}

#[test]
fn what_is_passed_over_in_doubt_is_warned_of() {
    let edge = schema("from, to");
    assert_eq!(warned(&edge, "Trust\na,b,0.5\nb,c,0.8\n", "skip = 1"), FACTS);
    let joined = "from,to,degree\na,b,0.5\nfrom,to,degree\nb,c,0.8\n";
    assert_eq!(warned(&edge, joined, "repeats the header"), FACTS);
    assert_eq!(warned(&edge, "a,b,0.5\n# x,y,1\nb,c,0.8\n", "skipped as a comment"), FACTS);
    assert_eq!(warned(&edge, "# x,y,1\na,b,0.5\nb,c,0.8\n", "skipped as a comment"), FACTS);
    assert_eq!(warned(&edge, "a;1,5\nb;2,5\n", "with delimiter"), "a 1.5 1; b 2.5 1");
}

#[test]
fn a_first_cell_may_begin_with_a_comment_mark() {
    let tags = schema("tag, n");
    assert_eq!(warned(&tags, "#rust,1\ngo,2\n", "read as a fact"), "\"#rust\" 1 1; go 2 1");
    assert_eq!(warned(&tags, "tag,n\n%,1\n#,2\n", "read as a fact"), "\"%\" 1 1; \"#\" 2 1");
    assert_eq!(warned(&tags, "#,1\n##,2\n", "read as a fact"), "\"#\" 1 1; \"##\" 2 1");
    assert_eq!(facts(&tags, "tag,n\n\"# of cats\",1\n"), "\"# of cats\" 1 1");
    refused(&tags, "tag,n\n#a,1,2\n", &["3 cells"]);
}

#[test]
fn options_overrule_detection() {
    let skipping = with("from, to", |d| d.skip = Some(2));
    assert_eq!(facts(&skipping, "x,y,1\n\"\na,b,0.5\nb,c,0.8\n"), FACTS);
    let headed = with("from, to", |d| d.header = Some(true));
    assert_eq!(facts(&headed, "src,dst,weight\na,b,0.5\nb,c,0.8\n"), FACTS);
    assert_eq!(facts(&headed, "from,dst\na,b\n"), "a b 1");
    refused(&headed, "to,src\na,b\n", &["out of order"]);
    assert_eq!(facts(&with("from, to", |d| d.header = Some(false)), "from,to\n"), "from to 1");
    assert_eq!(facts(&with("a, b", |d| d.delimiter = Some(b':')), "x,y:1\n"), "\"x,y\" 1 1");
}

#[test]
fn a_header_that_does_not_match_is_never_a_silent_fact() {
    let edge = schema("from, to");
    refused(&edge, "from,target\na,b\n", &["lacks `to`", "header = true", "r.csv:1:1"]);
    refused(&edge, "rater,ratee\n1,2\n", &["`rater` stands above numbers"]);
    refused(&edge, "source,target\na,b\n", &["usual names"]);
    refused(&edge, "0,1\na,b\n", &["numbers the columns"]);
    refused(&edge, "a,b\nfrom,to\nb,c\n", &["skip = 1", "header = false"]);
    assert_eq!(warned(&edge, "boss,clerk\na,b\n", "could be a header"), "boss clerk 1; a b 1");
    assert_eq!(facts(&edge, "ann,bo\nbo,cy\n"), "ann bo 1; bo cy 1");
    refused(&edge, ",0,1\n0,a,b\n1,b,c\n", &["numbers the columns"]);
    refused(&edge, "from to\n1 2 0.5\n2 3 0.4\n", &["2 cells, and the rows below have 3"]);
    refused(&edge, "source,target\na,b\nsource,target\nc,d\n", &["usual names"]);
    let recurring = "entity,type\ndrug,entity\n";
    assert_eq!(warned(&edge, recurring, "could be a header"), "entity type 1; drug entity 1");
}

#[test]
fn the_degree_column_is_chosen_by_name() {
    let file = "n,code,name,p,score\n1,007,42,0.5,0.25\n";
    let chosen = with("name: text, code: text", |d| d.degree = Some("P".to_owned()));
    assert_eq!(warned(&chosen, file, "`n`, `score`"), "\"42\" \"007\" 0.5");
    assert_eq!(warned(&schema("n"), file, "skipped"), "1 0.25");
    refused(&with("n", |d| d.degree = Some("scor".to_owned())), file, &["did you mean `score`"]);
    let none = with("a", |d| d.degree = Some("none".to_owned()));
    assert_eq!(warned(&none, "a,weight\nx,70\n", "skipped"), "x 1");
    let (facts, warnings) = load(&schema("a"), &memory("a,weight,score\nx,0.1,0.2\n")).unwrap();
    assert_eq!(spell(&facts), "x 1");
    assert!(warnings[0].hint().unwrap().contains("with degree"));
    refused(&schema("a"), "a,degree,degree\nx,1,0.5\n", &["more than one column `degree`"]);
    refused(&schema("a"), "a,A\nx,y\n", &["more than one column `a`"]);
}

#[test]
fn a_declared_column_is_an_argument_whatever_its_name() {
    assert_eq!(facts(&schema("a, weight"), "a,weight\nx,70\n"), "x 70 1");
    assert_eq!(facts(&schema("a, weight"), "a,weight,score\nx,70,0.5\n"), "x 70 0.5");
    assert_eq!(facts(&schema("a, degree"), "degree,a\nphd,x\n"), "x phd 1");
    assert_eq!(facts(&schema("a, degree"), "a,degree,degree\nx,3,0.5\n"), "x 3 0.5");
    assert_eq!(facts(&schema("first_name"), "First Name\nx\n"), "x 1");
}

#[test]
fn unnamed_arguments_take_the_columns_left_over() {
    let rating = schema("from, to, stars, _");
    assert_eq!(facts(&rating, "6,2,-4,1289241911.72836\n"), "6 2 -4 1289241911.72836 1");
    assert_eq!(facts(&rating, "time,to,from,stars\n9,2,6,4\n"), "6 2 4 9 1");
    assert_eq!(warned(&rating, "id,from,to,stars,time\n1,6,2,4,9\n", "`id`"), "6 2 4 9 1");
    refused(&rating, "from,to,stars\n6,2,4\n", &["too few columns"]);
    let unnamed = schema("_, _");
    assert_eq!(facts(&unnamed, "X,Y,degree\na,b,0.5\nb,c,0.8\n"), FACTS);
    assert_eq!(facts(&unnamed, "a,b,0.5\nb,c,0.8\n"), FACTS);
    assert_eq!(facts(&unnamed, "item,weight,degree\na,70,0.5\n"), "a 70 0.5");
    assert_eq!(warned(&unnamed, "x,y\n1,2\n", "taken as a header"), "1 2 1");
}

#[test]
fn relations_may_have_no_facts_or_few_arguments() {
    for file in ["from,to", "from;to;degree\r\n", "# nothing\n", "#nothing\n"] {
        assert_eq!(facts(&schema("from, to"), file), "");
    }
    assert_eq!(facts(&schema(""), "degree\n0.5\n"), "0.5");
    assert_eq!(facts(&schema(""), "0.5\n"), "0.5");
    let name = schema("name");
    assert_eq!(facts(&name, "name\nAnn Lee\na;b\n"), "\"Ann Lee\" 1; \"a;b\" 1");
    assert_eq!(facts(&name, "1\n2\n"), "1 1; 2 1");
    assert_eq!(facts(&name, "a 0.5\nb 0.25\n"), "a 0.5; b 0.25");
    assert_eq!(warned(&name, "Apollo 1\n", "could be a header"), "\"Apollo 1\" 1");
}

#[test]
fn tabs_need_no_quotes() {
    let file = "a\tb\n\"Hi\" she said\t5\" nail, iron\n";
    assert_eq!(facts(&schema("a, b"), file), r#""\"Hi\" she said" "5\" nail, iron" 1"#);
}

#[test]
fn each_fact_comes_with_its_line() {
    let file = memory("# c\r\na,b\r\n\r\nx,\"1\r\n\r\n2\"\r\ny,2");
    let facts = load_lines(&schema("a, b"), &file, &mut Vec::new()).unwrap();
    assert_eq!(facts.iter().map(|(_, line)| *line).collect::<Vec<u32>>(), [4, 7]);
}
