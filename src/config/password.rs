//! A password that is given in its section, or in a file of its own.

use std::path::Path;

use crate::text::{InputError, Located, Secret, Text, read_text};

const MAX_FILE_BYTES: usize = 16 << 10;

pub fn given_or_read(
    given: Option<&Secret>,
    file: Option<&Located<Text>>,
    folder: &Path,
) -> Result<Option<Secret>, InputError> {
    let Some(file) = file else { return Ok(given.cloned()) };
    if given.is_some() {
        return Err(file.place.error("give `password` or `password_file`, not both"));
    }
    let text = read_text(&folder.join(&file.0), MAX_FILE_BYTES).map_err(|error| file.place.error(error.to_string()))?;
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    match (lines.next(), lines.next()) {
        (Some(password), None) => Ok(Some(Secret::new(password))),
        (None, _) => Err(file.place.error(format!("{} is empty; put the password in it", file.0))),
        (Some(_), Some(_)) => {
            Err(file.place.error(format!("{} has several lines; leave only the password in it", file.0)))
        }
    }
}
