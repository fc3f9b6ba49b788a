//! What the text of inline assembly shows of how far it reaches.

/// The mnemonics of one processor. Each may have a suffix for its size or ordering.
pub struct Dialect {
    suffixes: &'static [&'static str],
    prefixes: &'static str,
    /// These leave each operand as it was, or as another was.
    moves: &'static str,
    /// These make their results of their operands.
    sums: &'static str,
    /// These go through memory by registers that they do not name.
    strings: &'static str,
    /// How the mnemonics start that test a flag, or that go to a label.
    tests: &'static [&'static str],
    branches: &'static [&'static str],
    /// How those start that run other code.
    exits: &'static [&'static str],
    system_call: &'static str,
    /// Of a system call's number, and then of its arguments, as a constraint names them.
    pub system_call_registers: &'static [&'static [&'static str]],
    /// Opens an address that is in a register.
    bracket: char,
    /// Whether an instruction, with these operands, leaves the memory that it touches as it was.
    only_reads: fn(&str, &str) -> bool,
    /// Whether the operands name a register or a constant address that no constraint gives.
    names_machine: fn(&str) -> bool,
}

pub const X86: Dialect = Dialect {
    suffixes: &["", "b", "w", "l", "q", "8b", "16b"],
    prefixes: "lock rep repe repz repne repnz xacquire xrelease",
    moves: "mov xchg cmpxchg nop pause mfence lfence sfence prefetch prefetchw prefetcht0 prefetcht1 \
            prefetcht2 prefetchnta clflush clflushopt clwb cmp test bt ud2 int3 hlt cld sti cli",
    sums: "add adc sub sbb inc dec neg not and or xor xadd shl shr sal sar shld shrd rol ror bswap \
           mul imul div idiv mulx adcx adox bsf bsr lzcnt tzcnt popcnt bts btr btc crc32 lea movzb \
           movzw",
    strings: "movs stos lods scas cmps",
    tests: &["set", "cmov"],
    branches: &["j", "loop"],
    exits: &["call", "lcall", "ljmp", "ret", "lret", "iret", "int", "sys", "vm", "encl"],
    system_call: "syscall",
    system_call_registers: &[
        &["{ax}", "{rax}", "{eax}"],
        &["{di}", "{rdi}"],
        &["{si}", "{rsi}"],
        &["{dx}", "{rdx}"],
        &["{r10}"],
        &["{r8}"],
        &["{r9}"],
    ],
    bracket: '(',
    only_reads: |mnemonic, operands| {
        !mnemonic.starts_with('x') && operands.contains('(') && !operands.trim_end().ends_with(')')
    },
    names_machine: |operands| {
        operands.split(',').any(|it| it.contains('%') || !it.trim().is_empty() && !it.contains('$'))
    },
};

pub const ARM64: Dialect = Dialect {
    suffixes: &["", "a", "l", "al", "b", "h", "ab", "ah", "lb", "lh", "alb", "alh"],
    prefixes: "",
    moves: "mov ldr str ldar stlr ldxr stxr ldaxr stlxr cas swp nop yield wfe sev prfm cmp tst brk",
    sums: "add adds adc adcs sub subs sbc sbcs neg mvn and orr eor bic lsl lsr asr ror rev rbit clz \
           mul umulh ldadd ldclr ldset ldeor stadd",
    strings: "",
    tests: &[],
    branches: &["b.", "cb", "tb"],
    exits: &["b", "ret", "eret", "svc", "hvc", "smc"],
    system_call: "svc",
    system_call_registers: &[
        &["{x8}"],
        &["{x0}"],
        &["{x1}"],
        &["{x2}"],
        &["{x3}"],
        &["{x4}"],
        &["{x5}"],
    ],
    bracket: '[',
    only_reads: |mnemonic, _| {
        ["ldr", "ldar", "ldxr", "ldaxr", "prfm"].iter().any(|it| mnemonic.starts_with(it))
    },
    names_machine: |operands| {
        let is_given = |it: &str| it.contains(['$', '#']) || it.ends_with("zr") || it.is_empty();
        !operands.split(',').map(str::trim).all(is_given)
    },
};

/// Each allows what those before it do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// Moves its operands about.
    Moves,
    /// Computes with them.
    Sums,
    /// May keep a value in the processor, or find one there.
    Machine,
    OtherCode,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Reading {
    pub reach: Reach,
    /// How many instructions touch memory through a register.
    pub indirections: usize,
    /// The operands that hold their addresses. `None` if one of them has another register.
    pub addresses: Option<Vec<usize>>,
    pub writes_indirectly: bool,
    /// How many of the others are not known.
    pub unlisted: usize,
    pub has_branch: bool,
    pub takes_address: bool,
    pub is_system_call: bool,
}

impl Dialect {
    pub fn read(&self, template: &str) -> Reading {
        let template = template.to_ascii_lowercase();
        let instructions: Vec<_> =
            template.split(['\n', ';']).filter_map(|it| self.split(it)).collect();
        let mut reading = Reading {
            reach: Reach::Moves,
            indirections: 0,
            addresses: Some(Vec::new()),
            writes_indirectly: false,
            unlisted: 0,
            has_branch: false,
            takes_address: false,
            is_system_call: matches!(instructions[..], [(only, _)] if only == self.system_call),
        };
        for (mnemonic, operands) in instructions {
            let starts_like = |stems: &[&str]| stems.iter().any(|it| mnemonic.starts_with(it));
            let is_string = self.is_among(mnemonic, self.strings);
            let listed = if self.is_among(mnemonic, self.moves) {
                Some(Reach::Moves)
            } else {
                (is_string || self.is_among(mnemonic, self.sums) || starts_like(self.tests))
                    .then_some(Reach::Sums)
            };
            let reach = match listed {
                Some(_) if (self.names_machine)(operands) => Reach::Machine,
                Some(reach) => reach,
                None if starts_like(self.branches) || mnemonic == "b" => {
                    reading.has_branch = true;
                    if is_local_label(operands) { Reach::Moves } else { Reach::OtherCode }
                }
                None if starts_like(self.exits) => Reach::OtherCode,
                None => Reach::Machine,
            };
            let is_opaque = listed.is_none() && reach == Reach::Machine;
            reading.reach = reading.reach.max(reach);
            let is_indirect = is_string || operands.contains(self.bracket);
            if is_indirect {
                reading.indirections += 1;
                reading.writes_indirectly |= is_opaque || !(self.only_reads)(mnemonic, operands);
                let own = self.operands_in_address(operands).filter(|_| reach < Reach::Machine);
                reading.addresses =
                    reading.addresses.zip(own).map(|(all, own)| [all, own].concat());
            }
            reading.unlisted += usize::from(is_opaque && !is_indirect);
            reading.takes_address |= is_opaque || mnemonic.starts_with("lea");
        }
        reading
    }

    /// Those within the brackets, each written as `$1` or `${1:q}`.
    fn operands_in_address(&self, operands: &str) -> Option<Vec<usize>> {
        let address = operands.split_once(self.bracket)?.1.split([')', ']']).next()?;
        let number = |it: &str| {
            it.trim_start_matches('{').split(|it: char| !it.is_ascii_digit()).next()?.parse().ok()
        };
        address.split('$').skip(1).map(number).collect()
    }

    /// Into the mnemonic and the operands; `None` if the statement has no instruction.
    fn split<'a>(&self, mut statement: &'a str) -> Option<(&'a str, &'a str)> {
        loop {
            statement = statement.trim();
            let (word, rest) = statement.split_once(char::is_whitespace).unwrap_or((statement, ""));
            statement = match word.split_once(':') {
                _ if word.is_empty() || word.starts_with('#') || word.starts_with("//") => {
                    return None;
                }
                Some((label, _)) if !label.contains('{') => &statement[label.len() + 1..],
                _ if word.ends_with(':') || self.prefixes.split(' ').any(|it| it == word) => rest,
                _ => return Some((word, rest)),
            };
        }
    }

    fn is_among(&self, mnemonic: &str, stems: &str) -> bool {
        let mut rests = stems.split_whitespace().filter_map(|stem| mnemonic.strip_prefix(stem));
        rests.any(|rest| self.suffixes.contains(&rest))
    }
}

/// Such as `1b`, or a label of `asm goto`.
fn is_local_label(operands: &str) -> bool {
    let label = operands.rsplit(',').next().unwrap_or_default().trim();
    label.strip_suffix(['b', 'f']).is_some_and(|it| it.parse::<u32>().is_ok())
        || label.starts_with("${") && label.ends_with(":l}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reach_follows_from_the_mnemonics_and_what_they_name() {
        let cases = [
            (&X86, "lock; cmpxchgq $2, $1", Reach::Moves, 0),
            (&X86, "1:lock xaddl $0, $1\n\tjnz 1b", Reach::Sums, 0),
            (&X86, "movq ($1), $0", Reach::Moves, 1),
            (&X86, "movq %fs:0, $0", Reach::Machine, 0),
            (&X86, "movq 4096, $0", Reach::Machine, 0),
            (&X86, "rep movsb", Reach::Sums, 1),
            (&X86, ".byte 0x0f, 0x31", Reach::Machine, 0),
            (&X86, "int3", Reach::Moves, 0),
            (&X86, "int $$0x80", Reach::OtherCode, 0),
            (&X86, "CALLQ *$0", Reach::OtherCode, 0),
            (&X86, "jmp *$0", Reach::OtherCode, 0),
            (&X86, "jc ${1:l}", Reach::Moves, 0),
            (&ARM64, "1: ldaxr $0, $2\n stlxr ${1:w}, $3, $2\n cbnz ${1:w}, 1b", Reach::Moves, 0),
            (&ARM64, "mov $0, sp", Reach::Machine, 0),
            (&ARM64, "blr $0", Reach::OtherCode, 0),
            (&ARM64, "bic $0, $0, #7", Reach::Sums, 0),
        ];
        for (dialect, template, reach, indirections) in cases {
            let reading = dialect.read(template);
            assert_eq!((reading.reach, reading.indirections), (reach, indirections), "{template}");
        }
    }
}
