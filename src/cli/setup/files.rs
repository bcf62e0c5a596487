//! Saves the configuration and its passwords: all files or none, and over no file without the user's consent.

use std::fs::{self, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use rustix::fs::{Access, access};

use super::draft::Draft;
use super::prompt::{self, Answer, heading};
use crate::cli::output;
use crate::config::DEFAULT_FILE;
use crate::text::yaml_text;

const OWN_FILE: &str = "upsbridge.yaml";

/// The service's file if this user may write it, or else a file in the present folder.
pub fn usual_path() -> PathBuf {
    let folder = folder_of(Path::new(DEFAULT_FILE));
    if access(folder, Access::WRITE_OK).is_ok() {
        return DEFAULT_FILE.into();
    }
    if folder.exists() {
        output::note(&format!("Only root can write the service's {DEFAULT_FILE}. For that, run: sudo upsbridge setup"));
    }
    OWN_FILE.into()
}

/// Returns the configuration's absolute path. Nothing waits once a file is written, so no signal can come in between.
pub async fn ask_and_save(draft: &Draft, suggested: PathBuf) -> Answer<PathBuf> {
    heading("3. Save the configuration");
    loop {
        let path = prompt::parsed("The file", &suggested.to_string_lossy(), parse_path).await?;
        let may_replace = path.symlink_metadata().is_ok();
        let question = format!("{} exists. Replace it, and keep the old one beside it?", path.display());
        if may_replace && !prompt::yes_or_no(&question, false).await? {
            output::note("Then give another name.");
            continue;
        }
        let mut made = Vec::new();
        match save(draft, &path, may_replace, &mut made) {
            Ok(()) => {
                made.iter()
                    .filter(|file| file.exists())
                    .for_each(|file| output::note(&format!("Saved {}", file.display())));
                return Ok(path);
            }
            Err(error) => {
                made.iter().for_each(|file| drop(fs::remove_file(file)));
                output::note(&format!("  can't save {}: {error}; give another place", path.display()));
            }
        }
    }
}

fn parse_path(text: &str) -> Result<PathBuf, String> {
    // No shell has seen the answer.
    let in_home = text.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    let path = std::path::absolute(in_home.unwrap_or_else(|| text.into())).map_err(|error| error.to_string())?;
    if path.is_dir() || text.ends_with('/') {
        return Err(format!("that is a folder; give a file, such as {}", path.join(OWN_FILE).display()));
    }
    // To replace a link would leave its target stale, and the passwords in another folder than their configuration.
    if let Ok(target) = path.read_link() {
        return Err(format!("that is a link to {}; give that file, or another name", target.display()));
    }
    if !folder_of(&path).is_dir() {
        return Err(format!("there is no folder {}; make it first, or give another", folder_of(&path).display()));
    }
    Ok(path)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// Adds each new file to `made`, also if it fails.
fn save(draft: &Draft, path: &Path, may_replace: bool, made: &mut Vec<PathBuf>) -> io::Result<()> {
    let mut secrets = Vec::new();
    let text = draft.text(&mut |key, name, secret| {
        let file = unused(&path.with_file_name(name), path);
        let setting = format!("{key}_file: {}", yaml_text(&file.file_name().unwrap_or_default().to_string_lossy()));
        secrets.push((file, format!("{secret}\n")));
        setting
    });
    secrets.iter().try_for_each(|(file, secret)| create(file, secret.as_bytes(), made))?;
    if !may_replace {
        return create(path, text.as_bytes(), made);
    }
    create(&unused(&path.with_added_extension("old"), path), &fs::read(path)?, made)?;
    // A rename replaces the file in one step, so a full disk can't leave half of it.
    let new = unused(&path.with_added_extension("new"), path);
    create(&new, text.as_bytes(), made)?;
    fs::rename(new, path)?;
    made.push(path.into());
    Ok(())
}

/// `wanted`, or that name with a number, so that it is neither an existing file nor `reserved`.
fn unused(wanted: &Path, reserved: &Path) -> PathBuf {
    let numbered = (2..).map(|number| wanted.with_added_extension(number.to_string()));
    let mut candidates = std::iter::once(wanted.to_owned()).chain(numbered);
    candidates.find(|path| path.symlink_metadata().is_err() && path != reserved).unwrap_or_default()
}

/// Makes a file that only its owner can read. The configuration is such a file too, since an ntfy topic is a secret.
fn create(path: &Path, content: &[u8], made: &mut Vec<PathBuf>) -> io::Result<()> {
    let mut file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)?;
    made.push(path.into());
    // The package closes its folder to all but the service's group, and the service must be able to read the files.
    let folder = folder_of(path).metadata()?;
    let is_for_a_group = folder.mode() & 0o057 == 0o050 && folder.gid() != rustix::process::getegid().as_raw();
    if is_for_a_group && fchown(&file, None, Some(folder.gid())).is_ok() {
        file.set_permissions(Permissions::from_mode(0o640))?;
    }
    file.write_all(content)?;
    file.sync_all()
}
