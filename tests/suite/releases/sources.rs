//! Code that was written against a release still compiles, and a plugin built with it still runs.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use assert_cmd::Command;
use toml::{Table, Value, toml};

use super::{CHECKOUT, Release, names_in};
use crate::support::Finished;

/// Enough to build every dependency, should none be built yet.
const BUILD_LIMIT: Duration = Duration::from_secs(1800);
const TEMPLATE: &str = "src/commands/author/template";

/// A Cargo workspace of some of a release's crates.
///
/// It builds into the checkout's target folder, with the checkout's profile and features for all
/// that comes from crates.io, so that Cargo finds those built. Cargo tells crates apart by their
/// paths within a workspace, so the release's lie in a folder named after its commit.
struct Workspace {
    root: PathBuf,
    commit: String,
}

impl Workspace {
    /// Unpacks the release's manifest and these `folders` of its tree.
    fn unpack(release: &Release, name: &str, folders: &[&str]) -> Self {
        let commit = release.commit.clone();
        let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{commit}"));
        if root.exists() {
            fs::remove_dir_all(&root).unwrap();
        }
        fs::create_dir_all(root.join(&commit)).unwrap();
        let mut git = Command::new("git");
        git.current_dir(CHECKOUT).args(["archive", &commit, "Cargo.toml"]).args(folders);
        let archive = git.output().expect("git should start");
        assert!(
            archive.status.success(),
            "the sources of release {commit} are not in this checkout's history; it must be a \
             whole clone (`git fetch --unshallow`): {}",
            String::from_utf8_lossy(&archive.stderr)
        );
        let mut tar = Command::new("tar");
        tar.arg("-xC").arg(root.join(&commit)).write_stdin(archive.stdout).assert().success();
        Self { root, commit }
    }

    /// A file of the release's.
    fn path(&self, name: &str) -> PathBuf {
        self.root.join(&self.commit).join(name)
    }

    /// Makes the release's `members` a workspace. A crate that was not unpacked is today's.
    fn declare(&self, members: &[&str]) {
        let [ours, theirs] = [&Path::new(CHECKOUT).join("Cargo.toml"), &self.path("Cargo.toml")]
            .map(|path| fs::read_to_string(path).unwrap().parse::<Table>().unwrap());
        fs::remove_file(self.path("Cargo.toml")).unwrap();

        let mut workspace = theirs["workspace"].as_table().unwrap().clone();
        workspace.retain(|key, _| key != "default-members");
        let members = members.iter().map(|member| format!("{}/{member}", self.commit));
        workspace["members"] = members.collect::<Vec<_>>().into();
        for (name, dependency) in workspace["dependencies"].as_table_mut().unwrap() {
            let Some(path) = dependency.get("path").and_then(Value::as_str) else { continue };
            let folder = if self.path(path).exists() {
                self.path(path)
            } else {
                let today = &ours["workspace"]["dependencies"][name];
                Path::new(CHECKOUT).join(today["path"].as_str().unwrap())
            };
            let folder = folder.to_str().unwrap();
            *dependency = toml! { path = folder }.into();
        }

        // The root package is there to ask for the checkout's features.
        let mut outside = ours["workspace"]["dependencies"].as_table().unwrap().clone();
        outside.retain(|_, dependency| dependency.get("path").is_none());
        let mut profile = ours["profile"]["dev"].as_table().unwrap().clone();
        profile["package"].as_table_mut().unwrap().retain(|name, _| name == "*");
        profile.extend(toml! { opt-level = 0 incremental = false });
        let mut manifest = toml! {
            package = { name = "release", edition = "2024" }
            lib = { path = "lib.rs" }
        };
        manifest.insert("dependencies".into(), outside.into());
        manifest.insert("workspace".into(), workspace.into());
        manifest.insert("profile".into(), toml! { dev = profile }.into());
        fs::write(self.root.join("Cargo.toml"), manifest.to_string()).unwrap();
        fs::write(self.root.join("lib.rs"), "").unwrap();
        fs::copy(Path::new(CHECKOUT).join("Cargo.lock"), self.root.join("Cargo.lock")).unwrap();
    }

    #[track_caller]
    fn cargo(&self, arguments: &[&str]) {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(&self.root).env("CARGO_TARGET_DIR", target()).timeout(BUILD_LIMIT);
        Finished::of(cargo.args(arguments)).assert_status(0);
    }
}

fn target() -> &'static Path {
    Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap()
}

/// Makes the crate that the release's `plugin new` made, on today's SDK.
fn scaffold(workspace: &Workspace, folder: &str) {
    let filled = |name: &str| {
        let text = fs::read_to_string(workspace.path(&format!("{TEMPLATE}/{name}.in"))).unwrap();
        text.replace("{NAME}", folder).replace("{SDK}", "{ workspace = true }")
    };
    let mut manifest: Table = filled("Cargo.toml").parse().unwrap();
    manifest.remove("workspace");
    let folder = workspace.path(folder);
    fs::create_dir_all(folder.join("src")).unwrap();
    fs::write(folder.join("Cargo.toml"), manifest.to_string()).unwrap();
    fs::write(folder.join("src/lib.rs"), filled("lib.rs")).unwrap();
}

#[test]
#[ignore = "compiles a release's sources"]
fn blocks_plugins_and_a_scaffolded_crate_compile_against_todays_core() {
    for release in Release::all() {
        let folders = ["blocks", "plugins", "tests/plugins", TEMPLATE];
        let workspace = Workspace::unpack(&release, "users", &folders);
        scaffold(&workspace, "scaffolded");
        workspace.declare(&["blocks", "plugins/*", "tests/plugins/*", "scaffolded"]);
        workspace.cargo(&["check", "--workspace", "--all-targets"]);
    }
}

/// Builds the release's `ukf` with its own core, and gives the library's path among its files.
pub(super) fn released_ukf(release: &Release) -> String {
    static BUILDING: Mutex<()> = Mutex::new(());
    let _alone = BUILDING.lock();
    let workspace = Workspace::unpack(release, "plugin", &["core", "plugins/ukf"]);
    // Under its own name the library would replace today's in the target folder.
    let name = format!("ukf_{}", release.commit);
    let manifest = workspace.path("plugins/ukf/Cargo.toml");
    let text = fs::read_to_string(&manifest).unwrap();
    assert!(text.contains("[lib]"));
    fs::write(manifest, text.replace("[lib]", &format!("[lib]\nname = '{name}'"))).unwrap();
    workspace.declare(&["plugins/ukf"]);
    workspace.cargo(&["build", "-p", "release", "-p", "lockloom-ukf"]);

    let file = |name: &str| format!("{DLL_PREFIX}{name}{DLL_SUFFIX}");
    let library = format!("released/{}", file("lockloom_ukf"));
    fs::create_dir(release.path("released")).unwrap();
    fs::copy(target().join("debug").join(file(&name)), release.path(&library)).unwrap();
    library
}

#[test]
#[ignore = "compiles a release's sources"]
fn a_plugin_built_with_its_own_core_steers_todays_receiver() {
    for release in Release::all() {
        let library = released_ukf(&release);
        let flags = ["--level", "correlators", "-p", "ukf", "--plugin-path", "released"];
        let results = release.follow(&[&["scenario.toml"], &flags[..]].concat(), 2.0);
        results.assert_says(&library);
        assert!(results.channels().with("state", "vector").count() > 100);
    }
}

#[test]
#[ignore = "needs a release's sources"]
fn built_in_pipelines_keep_their_names_and_copies_of_them_pass_the_check() {
    for release in Release::all() {
        let folder = Workspace::unpack(&release, "pipelines", &["pipelines"]).path("pipelines");
        let names = names_in(&folder);
        assert!(names.contains(&"vector.toml".into()));
        for (file, name) in names.iter().filter_map(|it| Some((it, it.strip_suffix(".toml")?))) {
            Finished::of(&mut release.command(&["pipelines", name])).assert_status(0);
            let copy = folder.join(file);
            if !fs::read_to_string(&copy).unwrap().contains("part = true") {
                Finished::of(release.command(&["check"]).arg(copy)).assert_status(0);
            }
        }
    }
}
