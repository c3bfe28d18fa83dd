//! Each folder of the core imports only from the layers below its own.

use std::fs;
use std::path::{Path, PathBuf};

/// Each top module with its layer. Two that share a layer may not import each other.
const LAYERS: [(&str, u8); 7] = [
    ("runtime", 0),
    ("model", 1),
    ("samples", 1),
    ("solvers", 2),
    ("testing", 2),
    ("graph", 3),
    ("penalized", 3),
];

fn is_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The name at the start of `path`, or all that its leading braces hold.
fn head(path: &str) -> &str {
    let mut depth = 0;
    let ends = |letter: char| {
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        depth <= 0 && !is_name(letter)
    };
    &path[..path.find(ends).unwrap_or(path.len())]
}

/// The top modules that `source`, a file of the module `own`, names and may not.
fn violations(own: &str, source: &str) -> Vec<&'static str> {
    let layer = LAYERS.iter().find(|entry| entry.0 == own);
    let layer = layer.unwrap_or_else(|| panic!("give the module {own} a place in LAYERS")).1;
    let code: String = source.lines().filter(|line| !line.trim().starts_with("//")).collect();
    let paths = ["crate::", "super::"].into_iter().flat_map(|root| code.split(root).skip(1));
    let names: Vec<&str> = paths.flat_map(|path| head(path).split(|c| !is_name(c))).collect();
    // Only tests can import `testing`, and those of any layer may.
    let barred =
        LAYERS.iter().filter(|entry| entry.1 >= layer && ![own, "testing"].contains(&entry.0));
    barred.map(|entry| entry.0).filter(|module| names.contains(module)).collect()
}

fn files_under(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files_under(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn no_import_goes_against_the_layers() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = files_under(root.clone());
    files.retain(|file| file.extension() == Some("rs".as_ref()) && *file != root.join("lib.rs"));
    assert!(files.len() > LAYERS.len());
    for file in files {
        let top = file.strip_prefix(&root).unwrap().iter().next().unwrap().to_string_lossy();
        let found = violations(top.trim_end_matches(".rs"), &fs::read_to_string(&file).unwrap());
        assert!(found.is_empty(), "{} may not import {found:?}", file.display());
    }
}

#[test]
fn the_check_sees_each_way_to_write_an_import() {
    for source in [
        "use crate::graph::fit;",
        "use crate::{\n    model::{Penalty, Term},\n    graph,\n};",
        "use super::super::graph::fit;",
        "let fit = crate::graph::fit::solve();",
    ] {
        assert_eq!(violations("solvers", source), ["graph"]);
        assert_eq!(violations("penalized", source), ["graph"]);
        assert!(violations("graph", source).is_empty());
    }
}
