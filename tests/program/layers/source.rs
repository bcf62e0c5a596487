//! Reads `src/` as tokens, so that comments, strings and tests don't count.

use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A module or an item, from the crate's root.
pub type Route = Vec<String>;

pub struct File {
    pub module: Route,
    /// Every path in the file, with `crate`, `super` and `self` resolved. A single name is a path too.
    pub paths: Vec<Route>,
    /// The paths that start with `crate`, `super` or `self`.
    pub imports: Vec<Route>,
}

impl File {
    pub fn parse(module: Route, text: &str) -> Self {
        let mut file = Self { module, paths: Vec::new(), imports: Vec::new() };
        file.walk(text.parse().unwrap(), &[]);
        file
    }

    /// `prefix` is what stands before the braces, as in `use a::{b, c}`.
    fn walk(&mut self, tokens: TokenStream, prefix: &[String]) {
        let mut tokens = tokens.into_iter().peekable();
        let mut path = prefix.to_vec();
        while let Some(token) = tokens.next() {
            let is_continued = matches!(tokens.peek(), Some(TokenTree::Punct(colon)) if colon.as_char() == ':' && colon.spacing() == proc_macro2::Spacing::Joint);
            match token {
                TokenTree::Ident(name) if is_continued => {
                    path.push(name.to_string());
                    tokens.nth(1);
                    continue;
                }
                TokenTree::Ident(name)
                    if name == "crate" && tokens.peek().is_some_and(|next| next.to_string() == "as") =>
                {
                    self.add(vec!["crate".into(), "*".into()])
                }
                TokenTree::Ident(name) => self.add([path, vec![name.to_string()]].concat()),
                TokenTree::Group(group) if group.to_string().replace(' ', "") == "[cfg(test)]" => {
                    tokens.find(|token| match token {
                        TokenTree::Group(body) => body.delimiter() == Delimiter::Brace,
                        other => [";", ","].contains(&other.to_string().as_str()),
                    });
                }
                // As in `<Instant>::now`.
                TokenTree::Punct(end) if end.as_char() == '>' && is_continued => {
                    path = vec!["<>".into()];
                    tokens.nth(1);
                    continue;
                }
                TokenTree::Group(group) => self.walk(group.stream(), &path),
                TokenTree::Punct(glob) if glob.as_char() == '*' && !path.is_empty() => {
                    self.add([path, vec!["*".into()]].concat())
                }
                // `::<`.
                _ if path.len() > prefix.len() => self.add(path),
                _ => {}
            }
            path = prefix.to_vec();
        }
    }

    fn add(&mut self, path: Route) {
        let ups = path.iter().take_while(|name| *name == "super").count();
        let from_root = match path[0].as_str() {
            _ if path.len() == 1 => None,
            "crate" => Some(path[1..].to_vec()),
            "self" => Some([&self.module, &path[1..]].concat()),
            "super" => Some([&self.module[..self.module.len().saturating_sub(ups)], &path[ups..]].concat()),
            _ => None,
        };
        self.imports.extend(from_root.clone().filter(|route| !route.is_empty()));
        self.paths.push(from_root.unwrap_or(path));
    }
}

/// All files that are built into the program, but for `lib.rs` and `main.rs`.
pub fn files() -> Vec<File> {
    let mut files = Vec::new();
    collect(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut files);
    assert!(files.len() > 100);
    files
}

fn collect(folder: &Path, module: &[String], files: &mut Vec<File>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let inner = [module, std::slice::from_ref(&name)].concat();
        match name.as_str() {
            "tests" | "testing" => {}
            "lib" | "main" if module.is_empty() => {}
            _ if path.is_dir() => collect(&path, &inner, files),
            _ if path.extension().is_none_or(|extension| extension != "rs") => {}
            _ => {
                let module = if name == "mod" { module.to_vec() } else { inner };
                files.push(File::parse(module, &std::fs::read_to_string(&path).unwrap()));
            }
        }
    }
}
