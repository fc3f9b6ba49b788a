//! Writes the class files that javac will not.

/// The last version in which `jsr` is allowed and no stack map is needed.
const JAVA_5: u16 = 49;
const PUBLIC_STATIC: u16 = 0x09;

#[derive(Default)]
pub struct ClassWriter {
    pool: Vec<u8>,
    constants: u16,
}

fn words(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

impl ClassWriter {
    fn constant(&mut self, tag: u8, bytes: &[u8]) -> u16 {
        self.pool.push(tag);
        self.pool.extend(bytes);
        self.constants += 1;
        self.constants
    }

    fn text(&mut self, text: &str) -> u16 {
        self.constant(1, &[&words(&[text.len() as u16]), text.as_bytes()].concat())
    }

    fn class(&mut self, name: &str) -> u16 {
        let name = self.text(name);
        self.constant(7, &words(&[name]))
    }

    /// An instruction that calls a method with no parameters and no result.
    pub fn call(&mut self, opcode: u8, class: &str, name: &str) -> Vec<u8> {
        let signature = [self.text(name), self.text("()V")];
        let member = [self.class(class), self.constant(12, &words(&signature))];
        [vec![opcode], words(&[self.constant(10, &words(&member))])].concat()
    }

    /// `new`, `dup` and the constructor's call: seven bytes.
    pub fn construct(&mut self, class: &str) -> Vec<u8> {
        let new = [vec![0xbb], words(&[self.class(class)]), vec![0x59]].concat();
        [new, self.call(0xb7, class, "<init>")].concat()
    }

    /// A class whose one method is `main`.
    pub fn finish(mut self, name: &str, parent: &str, code: &[u8]) -> Vec<u8> {
        let [this, parent] = [name, parent].map(|it| self.class(it));
        let [main, descriptor, attribute] =
            ["main", "([Ljava/lang/String;)V", "Code"].map(|it| self.text(it));
        let length = code.len() as u16;
        [
            words(&[0xCAFE, 0xBABE, 0, JAVA_5, self.constants + 1]),
            self.pool,
            words(&[0x21, this, parent, 0, 0, 1]),
            words(&[PUBLIC_STATIC, main, descriptor, 1, attribute, 0, length + 12]),
            words(&[4, 4, 0, length]),
            code.to_vec(),
            words(&[0, 0, 0]),
        ]
        .concat()
    }
}
