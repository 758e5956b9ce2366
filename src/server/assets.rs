//! The page's files, which are part of the binary. No path of a request ever reaches the disk.

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

use super::actor::Actor;

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[
            ("/", include_str!("page/index.html")),
            $((concat!("/page/", $name), include_str!(concat!("page/", $name)))),*
        ]
    };
}

/// Each file's path and content.
const FILES: &[(&str, &str)] = files![
    "icon.svg",
    "theme.css",
    "layout.css",
    "panels.css",
    "tuning.css",
    "main.js",
    "api.js",
    "baseline.js",
    "choice.js",
    "clause.js",
    "clauses.js",
    "dom.js",
    "edit.js",
    "examples.js",
    "fit.js",
    "format.js",
    "goal.js",
    "histogram.js",
    "live.js",
    "marks.js",
    "measures.js",
    "plot.js",
    "proof.js",
    "relation.js",
    "scale.js",
    "sentence.js",
    "stale.js",
    "status.js",
    "tree.js",
];

pub(super) fn has(path: &str) -> bool {
    FILES.iter().any(|&(known, _)| known == path)
}

pub(super) fn routes() -> Router<Actor> {
    FILES.iter().fold(Router::new(), |router, &(path, content)| {
        let kind = match path.rsplit('.').next() {
            Some("js") => "text/javascript; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/html; charset=utf-8",
        };
        router.route(path, get(move || async move { ([(CONTENT_TYPE, kind)], content) }))
    })
}
