//! The examples in the README and the manual.

use std::fs;
use std::path::{Path, PathBuf};

use crate::transcript::{difference, is_blessing, replay};
use crate::{gradus, parts};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Each fenced block of one language, with its page.
fn blocks(language: &str) -> Vec<(PathBuf, String)> {
    let pages = root().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut blocks = Vec::new();
    for page in
        pages.filter(|page| page.extension().unwrap() == "md").chain([root().join("README.md")])
    {
        let text = fs::read_to_string(&page).unwrap();
        let fenced = text
            .split("```")
            .skip(1)
            .step_by(2)
            .filter_map(|block| block.strip_prefix(&format!("{language}\n")));
        blocks.extend(fenced.map(|block| (page.clone(), block.to_owned())));
    }
    assert!(!blocks.is_empty());
    blocks
}

#[test]
fn every_transcript_is_what_the_commands_print() {
    // The examples write there, wherever cargo builds.
    fs::create_dir_all(root().join("target")).unwrap();
    for (page, block) in blocks("console") {
        let found = replay(&block, root(), "");
        match difference(&block, &found) {
            Some(_) if is_blessing() => {
                fs::write(&page, fs::read_to_string(&page).unwrap().replacen(&block, &found, 1))
                    .unwrap()
            }
            Some(difference) => panic!("{}: {difference}", page.display()),
            None => {}
        }
    }
}

#[test]
fn every_program_shown_is_accepted() {
    for (page, block) in blocks("prolog") {
        gradus::Program::parse(&block)
            .unwrap_or_else(|error| panic!("{}: {error}", page.display()));
    }
}

#[test]
fn every_example_program_runs_without_a_warning() {
    for program in root().join("programs").read_dir().unwrap() {
        let output = gradus(root(), "run --summary").arg(program.unwrap().path()).output().unwrap();
        let (status, summary, messages) = parts(output);
        assert_eq!((status, messages.as_str()), (Some(0), ""));
        assert!(summary.lines().count() > 1);
    }
}

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    for action in [
        "",
        "run",
        "query",
        "why",
        "chain",
        "parse",
        "generate",
        "fit",
        "score",
        "sensitivity",
        "check",
        "shell",
    ] {
        assert!(
            parts(gradus(root(), action).arg("--help").output().unwrap()).1.contains("Example"),
            "{action}"
        );
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            parts(gradus(root(), "completions").arg(shell).output().unwrap())
                .1
                .contains("max-tuples")
        );
    }
}
