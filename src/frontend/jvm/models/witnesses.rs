//! Takes a reflective call's targets from a log of real runs, or from a framework's model.

use super::super::code::Emitter;
use super::super::descriptor::Signature;
use super::super::helpers::Helper;
use super::super::ledger::{SiteId, Witness};
use super::super::members::{Action, MemberKind, Mirrored};
use super::super::reflection_log::{Kind, Target, spell_type};
use super::tokens::using;
use crate::ir::Var;

impl Emitter<'_> {
    /// `operands` are the receiver, and the arguments or the value.
    pub(super) fn consult_witnesses(
        &mut self,
        site: SiteId,
        operands: [Option<Var>; 2],
        result: Option<Var>,
    ) {
        let kind = Kind::named(self.jvm.ledger.sites[site].api);
        let mut witness = self.act_for_framework(kind, operands[1], result);
        let caller = self.jvm.program.short_name(self.function);
        let line = self.out.origin.position.map(|it| it.line.get());
        let targets = kind.map(|kind| (kind, self.jvm.log.targets(kind, caller, line)));
        if let Some((kind, targets)) = targets.filter(|it| !it.1.is_empty()) {
            witness = Some(Witness::Log);
            for target in targets {
                let Some(helper) = self.logged(site, kind, &target) else { continue };
                match helper {
                    Helper::Construct(..) => self.call_helper(helper, &[None, operands[1]], result),
                    _ => self.call_helper(helper, &[None, operands[0], operands[1]], result),
                }
            }
        }
        self.jvm.ledger.sites[site].witness = witness;
    }

    fn logged(&mut self, site: SiteId, kind: Kind, target: &Target) -> Option<Helper> {
        if self.jvm.path.source(&target.class).is_none() {
            if kind == Kind::Load {
                return Some(Helper::Mirror(Mirrored::Outside));
            }
            let is_modelled = self.is_in_framework();
            let site = Some(&mut self.jvm.ledger.sites[site]).filter(|_| !is_modelled)?;
            site.meets_unknown = true;
            return Some(Helper::Unresolved(site.stand_ins.clone()));
        }
        let class = self.jvm.type_named(&target.class);
        let (kind, action) = match kind {
            Kind::Load => return Some(Helper::Load(class)),
            Kind::NewInstance | Kind::Construct => {
                let arity = Some(target.parameters.len());
                let is_made = !self.jvm.constructors(class, arity).is_empty();
                return is_made.then_some(Helper::Construct(class, arity));
            }
            Kind::Invoke => (MemberKind::Method, Action::Invoke),
            Kind::Get => (MemberKind::Field, Action::Get),
            Kind::Set => (MemberKind::Field, Action::Set),
        };
        let mut members = self.jvm.members_named(class, &target.member, kind == MemberKind::Method);
        members.retain(|it| {
            let parameters =
                || Signature::of(&it.method().descriptor).params.into_iter().map(spell_type);
            it.owner == class
                && (kind == MemberKind::Field || parameters().eq(target.parameters.iter().cloned()))
        });
        using(&members, kind, action)
    }
}
