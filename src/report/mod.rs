//! Writes findings as text, JSON, CSV or DOT. It knows no query.

pub mod csv;
mod document;
pub mod dot;
mod escape;
mod findings;
mod head;
pub mod json;
mod numbering;
pub mod phrases;
mod sources;
pub mod table;
pub mod text;
mod words;

pub use document::Report;
pub use escape::printable;
pub use findings::Findings;
pub use head::{Head, OPTION_MARK};
pub use sources::{Lines, Sources};
pub use words::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
    Csv,
    Dot,
    Html,
}

impl Format {
    pub const ALL: [Self; 5] = [Self::Text, Self::Json, Self::Csv, Self::Dot, Self::Html];

    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Json => "json",
            Self::Csv => "csv",
            Self::Dot => "dot",
            Self::Html => "html",
        }
    }

    pub fn parse(name: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|format| format.name() == name).ok_or_else(|| {
            format!("not available; the formats are {}", Self::ALL.map(Self::name).join(", "))
        })
    }
}
