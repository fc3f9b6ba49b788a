//! The writers and readers of every member and global.

use super::tables::{Place, Row, Table, Tables, place};
use crate::clients::accesses::{self, Found, Listed};
use crate::graphs::Graphs;
use crate::graphs::members::{Effort, Field};
use crate::ir::Access;
use crate::report::printable;
use anyhow::Result;
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::collections::BTreeMap;

/// By name.
#[derive(Default)]
pub struct AllMembers(BTreeMap<String, [Listed; 2]>);

/// The certain sites, the possible ones, whether unseen code may do the same, and whether the
/// search was cut short.
type Side = (Row, Row, bool, bool);

#[derive(Serialize)]
pub struct MemberRows {
    sites: Vec<(Row, Place, Row)>,
    /// Each has the gaps between the rows of its sites, with spaces between them.
    lists: Vec<String>,
    fields: Vec<(String, Side, Side)>,
}

impl AllMembers {
    pub fn find(graphs: &mut Graphs) -> Result<Self> {
        let (program, mut by_name) = (graphs.answers.program, BTreeMap::<_, [Vec<_>; 2]>::new());
        let fields = Field::all(program);
        let lists =
            accesses::list(graphs, &fields, [Access::Store, Access::Load], Effort::Bounded)?;
        for (field, lists) in fields.iter().zip(lists) {
            let all = by_name.entry(field.name(program)).or_default();
            for (all, mut list) in all.iter_mut().zip(lists) {
                list.found.retain(|it| graphs.answers.reports(it.touch.function));
                all.push(list);
            }
        }
        let merged = |all: Vec<Listed>| accesses::merged(program, all.into_iter());
        Ok(Self(by_name.into_iter().map(|(name, all)| (name, all.map(merged))).collect()))
    }

    pub fn rows(&self, tables: &mut Tables) -> MemberRows {
        let (program, mut sites, mut lists) = (tables.program, Table::new(), Table::new());
        // A site that may touch one member of a record may often touch all.
        let mut known = FxHashMap::default();
        let mut list = |all: &[Found]| {
            let rows = all.iter().map(|it| {
                *known.entry((it.spot(), it.evidence, it.touch.path)).or_insert_with(|| {
                    let line =
                        place(it.touch.site.origin.position).map(|(file, line, _)| (file, line, 0));
                    sites.row((
                        tables.object_of(it.touch.function),
                        line,
                        tables.text(&it.how(program)),
                    ))
                })
            });
            let (mut rows, mut last) = (Vec::from_iter(rows), 0);
            rows.sort_unstable();
            rows.dedup();
            let gaps =
                rows.into_iter().map(|it| (it - std::mem::replace(&mut last, it)).to_string());
            lists.row(Vec::from_iter(gaps).join(" "))
        };
        let fields = self.0.iter().map(|(name, both)| {
            let [writers, readers] =
                both.each_ref().map(|Listed { found, through_unseen, is_cut_short }| {
                    let (certain, possible) =
                        found.split_at(found.partition_point(|it| it.is_certain(program)));
                    (list(certain), list(possible), *through_unseen, *is_cut_short)
                });
            (printable(name).into_owned(), writers, readers)
        });
        MemberRows { fields: fields.collect(), sites: sites.rows, lists: lists.rows }
    }
}
