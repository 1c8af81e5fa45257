//! The library knows nothing of the command. The compiler sees to the rest: the command's modules
//! are private to it, and it is also compiled outside the library.

use std::path::{Path, PathBuf};

fn sources(folder: &Path, found: &mut Vec<PathBuf>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() && !path.ends_with("cli") {
            sources(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push(path);
        }
    }
}

#[test]
fn the_library_parses_no_flags_prints_nothing_and_never_ends_the_process() {
    let (root, mut files) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Vec::new());
    sources(&root, &mut files);
    assert!(files.len() > 50);
    let mut found = Vec::new();
    for file in &files {
        let text = std::fs::read_to_string(file).unwrap();
        let code = || text.lines().filter(|line| !line.trim_start().starts_with("//"));
        let words =
            "cli:: clap indicatif ctrlc print! println! stdout() stderr() process::exit args_os";
        let used = words
            .split(' ')
            .filter(|word| code().any(|line| line.replace("to_stdout", "").contains(word)));
        found.extend(used.map(|word| (file.file_name().unwrap().to_str().unwrap(), word)));
    }
    found.sort();
    // The first release made both public: `Level` as a flag's value, and `main`.
    assert_eq!(found, [("level.rs", "clap"), ("lib.rs", "cli::")]);
}

#[test]
fn what_could_go_to_another_thread_in_the_first_release_still_can() {
    fn on_another_thread<T: Send + Sync + 'static>(value: T) -> T {
        std::thread::spawn(move || value).join().unwrap()
    }
    let run = on_another_thread(lockloom::Run::new("open-sky").pipeline("scalar"));
    let graph = std::panic::catch_unwind(|| run.check()).unwrap().unwrap();
    assert!(graph.block("loops").is_some() && graph.block("predictor").is_none());
    let search =
        lockloom_blocks::front_end::Acquisition::new(Default::default(), "", &Default::default());
    assert!(on_another_thread(search.unwrap()).finish().unwrap().results.is_empty());
}
