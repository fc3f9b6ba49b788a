//! Reads one function's typing, for its template.

use super::keys::{Key, Keys, Tag};
use crate::ir::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub struct Views<'a> {
    typing: &'a Typing,
    own: &'a FunctionTyping,
    keys: &'a mut Keys,
    /// The instructions that a model stands in for; `None` if the whole body is a model's.
    modelled: Option<FxHashSet<u32>>,
    called: FxHashSet<Var>,
    variables: FxHashMap<Var, ObjectId>,
}

impl<'a> Views<'a> {
    pub fn new(program: &Program, typing: &'a Typing, id: FunctionId, keys: &'a mut Keys) -> Self {
        let Function { kind, body, .. } = &program.functions[id];
        let replaced = body.calls.iter().filter(|call| call.kind == CallKind::Replaced);
        let modelled = replaced.map(|call| call.origin.instruction).collect();
        let called = body.calls.iter().filter_map(|call| Some(program.called_pointer(call)?.0));
        let variables = body.statements.iter().filter_map(|statement| match *statement {
            Statement::AddressOf { to, object } => Some((to, object)),
            _ => None,
        });
        Self {
            typing,
            own: typing.of(id),
            keys,
            modelled: (*kind != FunctionKind::Modelled).then_some(modelled),
            called: called.collect(),
            variables: variables.collect(),
        }
    }

    pub fn has_keys(&self) -> bool {
        self.typing.levers.members
    }

    pub fn arenas(&self) -> &'a [Var] {
        &self.own.arenas
    }

    /// The signature of the call that `var` was made for, if it was.
    pub fn call_through(&self, var: Var, origin: Origin) -> Option<SignatureId> {
        self.own
            .call(origin)
            .filter(|_| self.typing.levers.signatures && self.called.contains(&var))
    }

    pub fn is_guarded_pointer(&self, var: Var) -> bool {
        self.own.first_guarded.is_some_and(|first| var >= first)
    }

    pub fn move_at(&self, origin: Origin) -> Option<Move> {
        self.own.move_at(origin).filter(|_| self.has_keys())
    }

    /// For an access, or for the address of a member.
    pub fn guard(&self, origin: Origin) -> Option<Guard> {
        self.typing
            .guard(self.own.move_at(origin).and_then(Move::view).or(self.own.access(origin))?)
    }

    /// If the statement that moves `from` by `shift` takes the address of a member.
    pub fn member_address(
        &mut self,
        from: Var,
        shift: Shift,
        origin: Origin,
    ) -> Option<(Shift, Tag)> {
        if !self.has_keys() {
            return None;
        }
        if let Some(Move::ToMember(view @ View { member, at, .. })) = self.own.move_at(origin) {
            let inner = self.inner_member(View { size: u32::MAX, ..view });
            let tag = Tag { inner, ..self.keys.tag(self.typing, member)? };
            return Some((if tag.extent > 0 { at } else { shift }, tag));
        }
        let object = *self.variables.get(&from)?;
        Some((shift, self.keys.tag_in_variable(self.typing, object, shift)?))
    }

    fn inner_member(&mut self, view: View) -> Option<Member> {
        match self.keys.of_member(self.typing, view.inner?, view.size) {
            Key::Member(member) => Some(member),
            _ => None,
        }
    }

    /// A member of a struct in a union has a key of its own, beside the union's.
    pub fn second_key(&mut self, origin: Origin) -> Option<Key> {
        let view = self.own.access(origin).filter(|_| self.has_keys())?;
        self.inner_member(view).map(Key::Member)
    }

    /// The numbers that are visibly made from a pointer, or are a narrow one that was loaded.
    pub fn address_parts(&mut self, body: &Body) -> FxHashSet<Var> {
        let (mut of_pointers, mut loaded) = (FxHashSet::default(), FxHashSet::default());
        for (&statement, &origin) in body.statements.iter().zip(&body.origins) {
            match statement {
                Statement::Copy { to, from } | Statement::Offset { to, from, .. }
                    if body.vars[from] == VarKind::Pointer || of_pointers.contains(&from) =>
                {
                    of_pointers.extend((body.vars[to] == VarKind::Data).then_some(to));
                }
                Statement::Load { to, from }
                    if self.key(from, body.vars[to], origin) == Key::Number =>
                {
                    loaded.insert(to);
                }
                _ => {}
            }
        }
        of_pointers.extend(loaded);
        of_pointers
    }

    /// In optimized code, only the view keeps a subscript within its array member.
    pub fn narrowed(&self, place: Place, origin: Origin) -> Place {
        let view = self.own.access(origin).filter(|_| self.has_keys() && self.typing.is_optimized);
        let Some(view) = view.filter(|it| it.at.stride != place.shift.stride) else { return place };
        Place { shift: view.at, size: self.typing.layouts.leaf(view.member).extent(), ..place }
    }

    /// The places between which bytes are moved unchanged, as by a loop that copies a record.
    pub fn byte_copies(&mut self, body: &Body) -> Vec<(Place, Place)> {
        let (mut loaded, mut copies) = (FxHashMap::<_, SmallVec<[_; 1]>>::default(), Vec::new());
        for (&statement, &origin) in body.statements.iter().zip(&body.origins) {
            match statement {
                Statement::Load { to, from } if self.is_raw(from, body.vars[to], origin) => {
                    let source = (self.narrowed(from, origin), self.width(from, origin));
                    loaded.entry(to).or_default().push(source);
                }
                Statement::Copy { to, from } => {
                    let Some(sources) = loaded.get(&from).cloned() else { continue };
                    let all = loaded.entry(to).or_default();
                    for source in sources {
                        all.extend((!all.contains(&source)).then_some(source));
                    }
                }
                Statement::Store { to, from } if self.is_raw(to, body.vars[from], origin) => {
                    let is_whole =
                        |width| width == self.width(to, origin) || self.is_modelled(origin);
                    let sources =
                        loaded.get(&from).into_iter().flatten().filter(|it| is_whole(it.1));
                    copies.extend(sources.map(|it| (self.narrowed(to, origin), it.0)));
                }
                _ => {}
            }
        }
        copies
    }

    /// How many bytes are touched. The place of an element is its whole array member.
    fn width(&self, place: Place, origin: Origin) -> u32 {
        let view = self.own.access(origin).filter(|_| !self.typing.is_optimized);
        view.map_or(place.size, |it| it.size)
    }

    fn is_raw(&mut self, place: Place, kind: VarKind, origin: Origin) -> bool {
        kind == VarKind::Data
            && matches!(
                self.key(place, kind, origin),
                Key::Bytes | Key::Bare | Key::First | Key::WideNumber
            )
    }

    fn is_modelled(&self, origin: Origin) -> bool {
        self.modelled.as_ref().is_none_or(|it| it.contains(&origin.instruction))
    }

    /// For a load or store of a value of this kind.
    pub fn key(&mut self, place: Place, kind: VarKind, origin: Origin) -> Key {
        if !self.has_keys() {
            return Key::Any;
        }
        if self.own.is_unseen_code {
            return Key::Unseen;
        }
        let layouts = &self.typing.layouts;
        if let Some(View { member, size, .. }) = self.own.access(origin) {
            let is_first = self.own.first_members.binary_search(&origin.instruction).is_ok();
            return if is_first {
                Key::First
            } else {
                self.keys.of_member(self.typing, member, size)
            };
        }
        let is_narrow = place.size < layouts.leaf(Member::BARE).size;
        match kind {
            VarKind::Data if is_narrow || self.is_modelled(origin) => Key::Bytes,
            // It is a bulk transfer, and no access to one member.
            _ if place.size > layouts.leaf(Member::BARE).size && self.is_modelled(origin) => {
                Key::WideNumber
            }
            _ if place.shift == Shift::ANY && self.is_modelled(origin) => Key::WideNumber,
            // Optimized code moves a pointer as a number whenever it likes.
            VarKind::Data if !self.typing.is_optimized => Key::WideNumber,
            _ => Key::Any,
        }
    }
}
