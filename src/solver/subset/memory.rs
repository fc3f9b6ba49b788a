//! The cells of each object, and copies between objects.
//!
//! Each distinct region that is written has a node, and so has each that is read. An edge joins
//! the two where they overlap, so a blurred access never merges the exact ones around it.

use super::contexts::Element;
use super::graph::{Graph, Node};
use super::instances::Instance;
use super::region::Region;
use crate::ir::{ObjectId, Place, Program, Shift, dense_id};
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

/// Past this many regions read, or written, in one object, new ones are known only within a word.
const MOST_CELLS: usize = if cfg!(test) { 24 } else { 512 };
/// The same for an open-ended copy, which makes new regions without end if it moves bytes along.
const MOST_CELLS_IN_OPEN_COPY: usize = MOST_CELLS / 8;

dense_id!(
    /// An instance of an object, or the bytes in transit in a memory copy.
    Area
);

#[derive(Clone, Copy)]
struct Cell {
    region: Region,
    node: Node,
}

/// Copies the `size` bytes at `source` in one area to `destination` in the area `to`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Transfer {
    pub source: Shift,
    pub size: u32,
    pub to: Area,
    pub destination: Shift,
}

#[derive(Clone, Default)]
struct AreaData {
    size: Option<u64>,
    read_only: bool,
    /// The object whose initializers have yet to be stored here.
    uninitialized: Option<ObjectId>,
    most_written: usize,
    written: Vec<Cell>,
    read: Vec<Cell>,
    transfers: Vec<Transfer>,
}

#[derive(Default)]
pub struct Memory {
    pointer_size: u32,
    fields: bool,
    of_instances: IndexVec<Instance, Option<Area>>,
    areas: IndexVec<Area, AreaData>,
    written: FxHashMap<(Area, Region), Node>,
    read: FxHashMap<(Area, Region), Node>,
    transfers: FxHashSet<(Area, Transfer)>,
    /// Cells that a transfer has yet to carry.
    uncopied: Vec<(Cell, Transfer)>,
    pub widened_cells: u64,
}

impl Memory {
    pub fn new(pointer_size: u32, fields: bool) -> Self {
        Self { pointer_size, fields, ..Self::default() }
    }

    pub fn area_of(&mut self, program: &Program, graph: &Graph, instance: Instance) -> Area {
        *super::entry(&mut self.of_instances, instance).get_or_insert_with(|| {
            let id = graph.space.instances.object(instance);
            let object = &program.objects[id];
            self.areas.push(AreaData {
                size: object.size,
                read_only: object.read_only,
                uninitialized: Some(id),
                most_written: MOST_CELLS + object.initializers.len(),
                ..AreaData::default()
            })
        })
    }

    pub fn add_buffer(&mut self, size: u32) -> Area {
        let size = (size != Place::OPEN_ENDED).then_some(size.into());
        let most_written = if size.is_some() { MOST_CELLS } else { MOST_CELLS_IN_OPEN_COPY };
        self.areas.push(AreaData { size, most_written, ..AreaData::default() })
    }

    pub fn cell_count(&self) -> usize {
        self.written.len() + self.read.len()
    }

    /// Initializers are among them only if the object is ever read.
    pub fn written_nodes(&self, instance: Instance) -> impl Iterator<Item = Node> {
        let area = self.of_instances.get(instance).into_iter().flatten();
        area.flat_map(|&area| &self.areas[area].written).map(|cell| cell.node)
    }

    /// The node that gathers what `region` holds; `None` if it lies outside the area.
    pub fn reader(
        &mut self,
        program: &Program,
        graph: &mut Graph,
        area: Area,
        region: Region,
    ) -> Option<Node> {
        let mut region = region.within(self.areas[area].size)?;
        if self.areas[area].read.len() >= MOST_CELLS && !self.read.contains_key(&(area, region)) {
            region = self.widen(region);
        }
        if let Some(&node) = self.read.get(&(area, region)) {
            return Some(node);
        }
        self.initialize(program, graph, area);
        let node = graph.add_nodes(1);
        self.read.insert((area, region), node);
        let data = &mut self.areas[area];
        data.read.push(Cell { region, node });
        for cell in data.written.iter().filter(|cell| cell.region.overlaps(region)) {
            graph.add_copy(cell.node, node);
        }
        Some(node)
    }

    /// The node that takes what is stored in `region`; `None` if nothing can be.
    pub fn writer(&mut self, graph: &mut Graph, area: Area, region: Region) -> Option<Node> {
        let data = &self.areas[area];
        let mut region = region.within(data.size).filter(|_| !data.read_only)?;
        if data.written.len() >= data.most_written && !self.written.contains_key(&(area, region)) {
            region = self.widen(region);
        }
        Some(self.written_cell(graph, area, region))
    }

    fn widen(&mut self, region: Region) -> Region {
        let widened = region.in_every_word(self.pointer_size);
        self.widened_cells += u64::from(widened != region);
        widened
    }

    fn written_cell(&mut self, graph: &mut Graph, area: Area, region: Region) -> Node {
        *self.written.entry((area, region)).or_insert_with(|| {
            let new = Cell { region, node: graph.add_nodes(1) };
            let data = &mut self.areas[area];
            data.written.push(new);
            for cell in data.read.iter().filter(|cell| cell.region.overlaps(region)) {
                graph.add_copy(new.node, cell.node);
            }
            self.uncopied.extend(data.transfers.iter().map(|&transfer| (new, transfer)));
            new.node
        })
    }

    fn initialize(&mut self, program: &Program, graph: &mut Graph, area: Area) {
        let Some(object) = self.areas[area].uninitialized.take() else { return };
        for initializer in &program.objects[object].initializers {
            let bytes = Region::of_bytes(initializer.at, initializer.size);
            let node =
                self.written_cell(graph, area, if self.fields { bytes } else { Region::ALL });
            let address = graph.space.address_of(
                program,
                (initializer.target, Element::Star),
                initializer.shift,
            );
            graph.add_addresses(node, address);
        }
    }

    /// Takes effect in [`Self::run_transfers`].
    pub fn add_transfer(
        &mut self,
        program: &Program,
        graph: &mut Graph,
        from: Area,
        transfer: Transfer,
    ) {
        if self.areas[transfer.to].read_only || !self.transfers.insert((from, transfer)) {
            return;
        }
        self.initialize(program, graph, from);
        let data = &mut self.areas[from];
        data.transfers.push(transfer);
        self.uncopied.extend(data.written.iter().map(|&cell| (cell, transfer)));
    }

    pub fn run_transfers(&mut self, graph: &mut Graph) {
        while let Some((cell, transfer)) = self.uncopied.pop() {
            for piece in cell.region.in_copy(transfer.source, transfer.size) {
                let region = piece.moved(transfer.destination);
                if let Some(node) = self.writer(graph, transfer.to, region) {
                    graph.add_copy(cell.node, node);
                }
            }
        }
    }
}
