//! Requests that are written by hand: broken, oversized, half-closed and in other encodings.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};

use flate2::{Compression, write::GzEncoder};

use crate::running::{Client, Folder, PATIENCE, TRUST};

const UPLOAD: &str = "POST /api/csv?relation=knows";

fn send(client: &Client, line: &str, headers: &str, body: &[u8]) -> TcpStream {
    let mut stream = TcpStream::connect(&client.address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    let head = format!("{line} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n\r\n");
    stream.write_all(&[head.as_bytes(), body].concat()).unwrap();
    stream
}

fn status(stream: TcpStream) -> String {
    let mut line = String::new();
    BufReader::new(stream).read_line(&mut line).unwrap();
    line.split(' ').nth(1).unwrap_or("no reply").to_owned()
}

#[test]
fn a_broken_body_is_400_and_a_large_one_is_413_at_once() {
    let folder = Folder::with(TRUST);
    let server = folder.serve(&["--max-body", "16"]);
    let chunked = "Transfer-Encoding: chunked";
    for (headers, body, expected) in [
        (chunked, "4\r\nx,y\n\r\nzz\r\n", "400"),
        (chunked, "2\r\nx,y\n\r\n0\r\n\r\n", "400"),
        (chunked, "14\r\nx,y\nx,y\nx,y\nx,y\nx,y\n\r\n", "413"),
        ("Content-Length: 17\r\nExpect: 100-continue", "", "413"),
        ("Content-Length: 17", "", "413"),
        ("Content-Length: 16\r\nExpect: 100-continue", "", "100"),
        (chunked, "4\r\na,b\n\r\n0\r\n\r\n", "200"),
    ] {
        assert_eq!(status(send(&server, UPLOAD, headers, body.as_bytes())), expected, "{body}");
    }
    assert_eq!(
        status(send(&server, UPLOAD, "Content-Length: 8000000", &vec![b'x'; 8_000_000])),
        "413"
    );
    assert!(!server.get("/api/csv?relation=knows").text.contains("x,y"));
}

#[test]
fn a_client_that_closes_its_side_gets_its_reply() {
    let folder = Folder::with(TRUST);
    let server = folder.serve(&[]);
    let slow = r#"{"command":"?- N = count { X in 1..200000 }."}"#;
    for (line, body, missing, expected) in [
        ("POST /api/command", slow, 0, r#""N":200000"#),
        ("GET /api/model", "", 0, r#""ok":true"#),
        (UPLOAD, "x,y\n", 1, "cut short"),
    ] {
        let length = format!("Content-Length: {}", body.len() + missing);
        let (mut stream, mut reply) =
            (send(&server, line, &length, body.as_bytes()), String::new());
        stream.shutdown(Shutdown::Write).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        assert!(reply.contains(expected), "{line}: {reply}");
    }
}

#[test]
fn an_upload_is_read_in_its_charset() {
    let folder = Folder::with(
        ".input knows(from, to) from none with encoding = \"macintosh\", delimiter = \";\".
         шаг: p(X) :- knows(X, _).",
    );
    let server = folder.serve(&[]);
    let post = |line: &str, charset: &str, body: &[u8]| {
        let headers =
            format!("Content-Type: text/csv; {charset}\r\nContent-Length: {}", body.len());
        status(send(&server, line, &headers, body))
    };
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(b"d;\xe6\n").unwrap();
    for (charset, body, goal) in [
        ("charset=windows-1251", &b"a;\xe6\n"[..], "knows(a, ж)"),
        ("header=absent; CHARSET=\"UTF-8\"", "b;é\n".as_bytes(), "knows(b, é)"),
        ("charset=utf-16be", b"\0c\0;\x04\x36\0\n", "knows(c, ж)"),
        ("charset=iso-8859-2", &packed.finish().unwrap(), "knows(d, ć)"),
    ] {
        assert_eq!(
            (post(UPLOAD, charset, body).as_str(), server.degree(goal)),
            ("200", 1.0),
            "{goal}"
        );
    }
    let download = server.get("/api/csv?relation=knows").text.replace("a,", "e,");
    assert_eq!(post(UPLOAD, "charset=utf-8", download.as_bytes()), "200");
    assert_eq!(post("POST /api/weights", "charset=koi8-r", b"\xdb\xc1\xc7,0.5\n"), "200");
    assert_eq!(post(UPLOAD, "charset=utf-8", b"x;\xe6\n"), "400");
    assert_eq!(post(UPLOAD, "charset=morse", b"x;y\n"), "400");
    assert_eq!((server.degree("p(e)"), server.degree("p(x)")), (0.5, 0.0));
}
