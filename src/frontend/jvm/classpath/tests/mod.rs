//! These need some JDK to be installed.

mod damage;
mod fixtures;
mod inputs;
mod jdks;
