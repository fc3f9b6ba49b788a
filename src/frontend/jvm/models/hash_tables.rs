//! The JDK's hash tables turn a crowded bin into a tree, which is a third of their code and holds
//! what the list did. All that the application sees of it is that keys are compared.

use super::super::call_site::CallSite;
use super::super::code::Emitter;
use super::calls::Rest;
use crate::ir::Var;

const TABLES: [&str; 2] = ["java/util/HashMap", "java/util/concurrent/ConcurrentHashMap"];
/// The keys of all trees.
const KEYS: &str = "<keys of hash tables>";

impl Emitter<'_> {
    pub(super) fn skip_tree(&mut self, call: &CallSite) -> Option<Rest> {
        let owner = self.jvm.name_of(self.owner);
        if !TABLES.contains(&&*owner) || self.jvm.options.follows_whole_jdk {
            return None;
        }
        let keys = match &*call.method.name {
            "treeifyBin" => {
                let (nodes, key) =
                    (self.elements(call.arg(1)), self.field_named(&format!("{owner}$Node"), "key"));
                self.load(Some(nodes), key, None)
            }
            // A tree is searched for the key that is given, which comes after the hash.
            "getTreeNode" | "findTreeNode" => call.arg(2)?,
            "putTreeVal" => call.arg(call.args.len() - 2)?,
            _ => return None,
        };
        self.compare_keys(keys);
        Some(Rest::Nothing)
    }

    fn compare_keys(&mut self, keys: Var) {
        self.note_summary("java/util/HashMap", "treeifyBin");
        let cell = self.jvm.cell(KEYS);
        self.store(None, cell, Some(keys));
        self.call_helper(super::Helper::CompareKeys, &[], None);
    }

    pub(super) fn compare_all_keys(&mut self) {
        let (cell, comparable) = (self.jvm.cell(KEYS), self.jvm.type_named("java/lang/Comparable"));
        let keys = self.load(None, cell, None);
        let ordered = Some(self.cast(keys, comparable));
        self.call_named("java/lang/Comparable.compareTo(Ljava/lang/Object;)I", &[ordered, ordered]);
        // What each `equals` is given has come from the code for lists.
        self.call_named("java/lang/Object.equals(Ljava/lang/Object;)Z", &[Some(keys), None]);
    }
}
