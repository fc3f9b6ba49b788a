//! The sets that wait at each pending node, as lists that are linked through one array.

use crate::pta::subset::addresses::Addresses;

/// The position of a list's newest entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Inbox(u32);

impl Inbox {
    pub const EMPTY: Self = Self(u32::MAX);
}

#[derive(Default)]
pub struct Inboxes {
    /// Each with the rest of its list. A free entry has no addresses.
    entries: Vec<(Addresses, Inbox)>,
    free: Vec<u32>,
}

impl Inboxes {
    pub fn push(&mut self, inbox: &mut Inbox, addresses: Addresses) {
        if self.entries.get(inbox.0 as usize).is_some_and(|newest| newest.0 == addresses) {
            return;
        }
        let entry = (addresses, *inbox);
        inbox.0 = self.free.pop().unwrap_or_else(|| {
            self.entries.push(entry);
            self.entries.len() as u32 - 1
        });
        self.entries[inbox.0 as usize] = entry;
    }

    /// Replaces the contents of `out` with those of the inbox, which must not be used again.
    pub fn drain(&mut self, mut inbox: Inbox, out: &mut Vec<Addresses>) {
        out.clear();
        while let Some((addresses, rest)) = self.entries.get_mut(inbox.0 as usize) {
            out.push(std::mem::replace(addresses, Addresses::EMPTY));
            self.free.push(inbox.0);
            inbox = *rest;
        }
    }

    pub fn waiting(&self) -> impl Iterator<Item = Addresses> {
        self.entries.iter().map(|entry| entry.0)
    }
}
