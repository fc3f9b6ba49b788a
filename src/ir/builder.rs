//! Appends statements to a body, keeping its side tables in step.

use super::*;

#[derive(Debug, Default)]
pub struct BodyBuilder {
    pub body: Body,
    /// Given to everything that is added from now on.
    pub origin: Origin,
    /// Receives what the calls that are added from now on throw.
    pub thrown: Option<Var>,
}

impl BodyBuilder {
    pub fn var(&mut self, kind: VarKind) -> Var {
        self.body.vars.push(kind)
    }

    pub fn pointer(&mut self) -> Var {
        self.var(VarKind::Pointer)
    }

    pub fn push(&mut self, statement: Statement) {
        self.body.statements.push(statement);
        self.body.origins.push(self.origin);
    }

    pub fn address_of(&mut self, object: ObjectId) -> Var {
        let to = self.pointer();
        self.push(Statement::AddressOf { to, object });
        to
    }

    /// A variable for an integer that holds no known address, and may yet be one.
    pub fn foreign_number(&mut self) -> Var {
        let to = self.var(VarKind::Data);
        self.push(Statement::AddressOf { to, object: Program::FROM_INTEGER });
        to
    }

    pub fn shifted(&mut self, from: Var, shift: Shift) -> Var {
        if shift == Shift::NONE {
            return from;
        }
        let to = self.var(self.body.vars[from]);
        self.push(Statement::Offset { to, from, shift });
        to
    }

    pub fn load(&mut self, from: Place, kind: VarKind) -> Var {
        let to = self.var(kind);
        self.push(Statement::Load { to, from });
        to
    }

    pub fn call(
        &mut self,
        kind: CallKind,
        callee: Callee,
        args: impl IntoIterator<Item = Option<Var>>,
        result: Option<Var>,
    ) {
        let args = args.into_iter().collect();
        let (thrown, origin) = (self.thrown, self.origin);
        let call = self.body.calls.push(Call { callee, args, result, thrown, origin, kind });
        if kind != CallKind::Replaced {
            self.push(Statement::Call(call));
        }
    }

    pub fn finish(mut self) -> Body {
        self.body.vars.shrink_to_fit();
        self.body.statements.shrink_to_fit();
        self.body.origins.shrink_to_fit();
        self.body.calls.shrink_to_fit();
        self.body.sites.shrink_to_fit();
        self.body.outline.shrink_to_fit();
        self.body
    }
}
