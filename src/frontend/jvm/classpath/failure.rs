//! How a file that cannot be read is reported.

use anyhow::{Error, anyhow};
use std::fmt::Display;

/// An error that is one line, even if a name in it holds a line break.
pub fn failure(place: impl Display, cause: impl Display) -> Error {
    anyhow!(format!("{place}: {cause:#}").replace(char::is_control, "?"))
}
