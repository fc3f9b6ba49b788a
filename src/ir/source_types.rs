//! Where the source's types keep pointers, and what it calls them. Only users' expressions need it.

use super::ids::ObjectId;
use crate::support::dense_id;
use index_vec::IndexVec;
use std::collections::BTreeMap;

dense_id!(SourceTypeId);

#[derive(Clone, Debug, Default)]
pub struct SourceTypes {
    pub list: IndexVec<SourceTypeId, SourceType>,
    pub of_globals: BTreeMap<ObjectId, SourceTypeId>,
}

/// A type that can hold no pointer has none of these.
#[derive(Clone, Debug)]
pub struct SourceType {
    /// In bytes.
    pub size: u64,
    pub kind: SourceKind,
}

#[derive(Clone, Debug)]
pub enum SourceKind {
    Pointer(Option<SourceTypeId>),
    Array(SourceTypeId),
    /// A struct or a union.
    Record(Vec<SourceMember>),
}

#[derive(Clone, Debug)]
pub struct SourceMember {
    /// Empty for a base, and for a member whose own members count as the record's.
    pub name: String,
    pub offset: u64,
    pub of_type: SourceTypeId,
}
