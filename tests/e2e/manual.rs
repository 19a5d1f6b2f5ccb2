//! Every command that the README and the manual show in an `sh` block works.

use std::fs;

use crate::support::{Scratch, repository};

/// Splits a command as a shell would, for the quotes that the manual uses.
fn words(line: &str) -> Vec<String> {
    let quote = if line.contains('"') { '"' } else { '\'' };
    let pieces = line.split(" #").next().unwrap().split(quote).enumerate();
    pieces
        .flat_map(
            |(index, piece)| {
                if index % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() }
            },
        )
        .map(str::to_owned)
        .collect()
}

fn run_page(page: &str) -> usize {
    let (scratch, text) = (
        Scratch::new(),
        fs::read_to_string(repository(page)).unwrap().replace("\r\n", "\n").replace("\\\n", " "),
    );
    scratch.copy("data");
    let blocks =
        text.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix("sh\n"));
    let commands: Vec<Vec<String>> = blocks
        .flat_map(str::lines)
        .map(words)
        .filter(|words| words.first().is_some_and(|word| word != "#"))
        .collect();
    for command in &commands {
        match &command.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["batchfit", arguments @ .., ">", file] => {
                scratch.write(file, scratch.text(arguments));
            }
            ["batchfit", arguments @ ..] => drop(scratch.text(arguments)),
            // A target cannot be made from inside `make test`, but it must exist.
            ["make", targets @ ..] => {
                let rules = ["Makefile", "data/examples.mk", "tests/validation/design.mk"]
                    .map(|file| fs::read_to_string(repository(file)).unwrap())
                    .join("\n");
                assert!(
                    targets.iter().all(|target| rules.contains(&format!("\n{target}:"))),
                    "{page}: {command:?}"
                );
            }
            other => panic!("{page}: {other:?} cannot be run; show it in a `text` block"),
        }
    }
    commands.len()
}

fn pages() -> Vec<String> {
    let names = fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names
        .filter(|name| name.ends_with(".md"))
        .map(|name| format!("docs/{name}"))
        .chain(["README.md".to_owned(), "data/README.md".to_owned()])
        .collect()
}

#[test]
fn the_commands_of_every_page_run() {
    assert!(pages().iter().map(|page| run_page(page)).sum::<usize>() > 20);
}

fn anchors(text: &str) -> impl Iterator<Item = String> {
    let titles = text
        .lines()
        .filter_map(|line| line.strip_prefix('#'))
        .map(|title| title.trim_start_matches(['#', ' ']));
    titles.map(|title| {
        title
            .to_lowercase()
            .replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "")
            .replace(' ', "-")
    })
}

#[test]
fn links_lead_to_files_and_the_readme_lists_every_page() {
    let readme = fs::read_to_string(repository("README.md")).unwrap();
    assert!(pages().contains(&"docs/architecture.md".to_owned()));
    let mut links = 0;
    for page in pages() {
        assert!(
            !page.starts_with("docs/") || readme.contains(&format!("({page})")),
            "the README does not list {page}"
        );
        let text = fs::read_to_string(repository(&page)).unwrap();
        for link in text.split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let target = link.split('#').next().unwrap();
            assert!(
                target.is_empty() || repository(&page).with_file_name(target).exists(),
                "{page} links to {target}"
            );
            let heading = link.split_once('#').map(|parts| parts.1);
            let place = if target.is_empty() {
                repository(&page)
            } else {
                repository(&page).with_file_name(target)
            };
            assert!(
                heading.is_none_or(|heading| anchors(&fs::read_to_string(place).unwrap())
                    .any(|own| own == heading)),
                "{page} links to {link}"
            );
            links += 1;
        }
    }
    assert!(links >= pages().len(), "only {links} links were found");
}
