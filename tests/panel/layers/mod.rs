//! The rules of `docs/architecture.md` that the compiler does not check, read from the source.

mod imports;
mod tables;

use std::path::Path;

struct Source {
    /// From the project's root, such as `src/domain/orders/place.rs`.
    path: String,
    /// Without its lines of comment.
    code: String,
}

impl Source {
    fn new(path: &str, text: &str) -> Self {
        let is_code = |line: &&str| !line.trim_start().starts_with("//");
        let lines: Vec<&str> = text.lines().filter(is_code).collect();

        Self {
            path: path.to_owned(),
            code: lines.join("\n"),
        }
    }

    fn all_in(folder: &Path) -> Vec<Self> {
        let mut sources = Vec::new();
        for entry in folder.read_dir().unwrap() {
            let path = entry.unwrap().path();
            if path.is_dir() {
                sources.extend(Self::all_in(&path));
            } else {
                let text = std::fs::read_to_string(&path).unwrap();
                sources.push(Self::new(path.to_str().unwrap(), &text));
            }
        }

        assert!(!sources.is_empty(), "{} is empty", folder.display());
        sources
    }

    /// The path of its module, such as `["domain", "orders", "place"]`.
    fn module(&self) -> Vec<&str> {
        let path = self.path.trim_start_matches("src/").trim_end_matches(".rs");
        path.split('/').filter(|&part| part != "mod").collect()
    }

    fn is_in(&self, folder: &str) -> bool {
        self.module().join("/").starts_with(folder)
    }
}

/// The name that `text` begins with.
fn first_name(text: &str) -> &str {
    let mut names = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    names.next().unwrap()
}
