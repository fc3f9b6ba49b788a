//! Copies diagrams into and out of OxiDD's node table.

use super::diagram::{Diagram, FALSE, Link, Node, TRUE};
use oxidd::bdd::BDDFunction;
use oxidd::util::AllocResult;
use oxidd::{BooleanFunction, Function, HasLevel, InnerNode, Manager as _};
use oxidd_core::LevelView;
use oxidd_core::function::EdgeOfFunc;
use oxidd_core::util::{EdgeDropGuard, EdgeVecDropGuard, Ref};

pub type Manager<'id> = <BDDFunction as Function>::Manager<'id>;

/// The function at each of `roots`. The diagram may test its levels in any order.
pub fn import(
    manager: &Manager,
    diagram: &Diagram,
    roots: &[Link],
) -> AllocResult<Vec<BDDFunction>> {
    let mut edges = EdgeVecDropGuard::new(manager, Vec::with_capacity(diagram.nodes.len()));
    edges.extend([BDDFunction::f_edge(manager), BDDFunction::t_edge(manager)]);
    for &Node { level, low, high } in &diagram.nodes[edges.len()..] {
        let [high, low] = [high, low].map(|link| edges[link as usize].borrowed());
        let is_below = |child| manager.get_node(child).level() > level;
        let edge = if high != low && is_below(high) && is_below(low) {
            let children = [manager.clone_edge(high), manager.clone_edge(low)];
            manager.level(level).get_or_insert(InnerNode::new(level, children))?
        } else {
            let test = EdgeDropGuard::new(manager, BDDFunction::var_edge(manager, level)?);
            BDDFunction::ite_edge(manager, test.borrowed(), high, low)?
        };
        edges.push(edge);
    }
    let function = |&root| BDDFunction::from_edge_ref(manager, edges[root as usize].borrowed());
    Ok(roots.iter().map(|root: &Link| function(root)).collect())
}

pub struct Exporter {
    /// By OxiDD's node number; `FALSE` for all of them between exports.
    links: Vec<Link>,
    visited: Vec<u32>,
    true_id: oxidd::NodeID,
}

impl Exporter {
    pub fn new(capacity: usize) -> Self {
        Self {
            links: vec![FALSE; capacity + Diagram::default().nodes.len()],
            visited: Vec::new(),
            true_id: 0,
        }
    }

    /// One diagram, whose root is the last function, and the link to each function.
    pub fn export<'a>(
        &mut self,
        manager: &Manager,
        functions: impl IntoIterator<Item = &'a BDDFunction>,
    ) -> (Diagram, Vec<Link>) {
        let mut diagram = Diagram::default();
        let mut roots = Vec::new();
        self.true_id = BDDFunction::t(manager).as_edge(manager).node_id();
        for function in functions {
            diagram.root = self.copy(manager, function.as_edge(manager), &mut diagram);
            roots.push(diagram.root);
        }
        std::mem::take(&mut self.visited)
            .into_iter()
            .for_each(|id| self.links[id as usize] = FALSE);
        (diagram, roots)
    }

    fn copy<'id>(
        &mut self,
        manager: &Manager<'id>,
        edge: Ref<EdgeOfFunc<'id, BDDFunction>>,
        into: &mut Diagram,
    ) -> Link {
        let oxidd::Node::Inner(node) = manager.get_node(edge) else {
            return if edge.node_id() == self.true_id { TRUE } else { FALSE };
        };
        let id = edge.node_id();
        if self.links[id] == FALSE {
            let low = self.copy(manager, node.child(1), into);
            let high = self.copy(manager, node.child(0), into);
            self.links[id] = into.push(Node { level: node.level(), low, high });
            self.visited.push(id as u32);
        }
        self.links[id]
    }
}
