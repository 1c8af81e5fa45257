//! Galileo's code tables, which are the user's and not part of this program: where they are kept,
//! and how they are checked and put to use.

mod digests;
mod table;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, Error, Result};
use lockloom_gnss::signal::galileo_codes;
pub use table::Table;

/// Names a folder with both tables, to be used in place of the [`store`].
const VARIABLE: &str = "LOCKLOOM_GALILEO_CODES";
/// How to come by the tables.
pub const ADVICE: &str = "`lockloom codes import FILE` takes them from the Galileo ICD, \
    from another receiver's source or from an installed gnss-sdr";

/// Where plugins and code tables are installed; none if the user has no home.
pub fn user_folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|dir| dir.is_absolute());
    let data = variable("XDG_DATA_HOME").or_else(|| variable("LOCALAPPDATA"));
    let home = || std::env::home_dir().filter(|home| home.is_absolute());
    Some(data.or_else(|| Some(home()?.join(".local/share")))?.join("lockloom"))
}

/// Where `codes import` puts the tables.
pub fn store() -> Option<PathBuf> {
    Some(user_folder()?.join("galileo-codes"))
}

/// Gives this process the user's tables, and returns whether there are any. They are looked for
/// once: in the folder that `LOCKLOOM_GALILEO_CODES` names, or else in the [`store`].
pub fn load() -> Result<bool> {
    static LOADED: OnceLock<Result<(), String>> = OnceLock::new();
    if !galileo_codes::are_installed() {
        let loaded = LOADED.get_or_init(|| look_for_tables().map_err(|error| format!("{error:#}")));
        loaded.clone().map_err(Error::msg)?;
    }
    Ok(galileo_codes::are_installed())
}

/// Gives this process the tables in a folder's `e1b.txt` and `e1c.txt`.
pub fn install_from(folder: &Path) -> Result<()> {
    let [e1b, e1c] = Table::both().map(|table| table.read(&folder.join(table.file_name())));
    galileo_codes::install(e1b?, e1c?);
    Ok(())
}

/// What a simulation says whose Galileo satellites send stand-ins.
pub fn stand_in_note() -> String {
    format!(
        "Galileo is simulated with stand-in codes, which no other receiver knows, for want of its \
         code tables; {ADVICE}"
    )
}

fn look_for_tables() -> Result<()> {
    if let Some(folder) = std::env::var_os(VARIABLE).filter(|folder| !folder.is_empty()) {
        let context =
            || format!("{VARIABLE} must name a folder with Galileo's e1b.txt and e1c.txt");
        return install_from(folder.as_ref()).with_context(context);
    }
    // The two tables may be imported one at a time.
    match store().filter(|store| Table::FILES.iter().all(|file| store.join(file).exists())) {
        Some(store) => install_from(&store)
            .context("Galileo's stored code tables cannot be used; `lockloom codes import` anew"),
        None => Ok(()),
    }
}
