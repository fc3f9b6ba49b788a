//! The cells of each object, and copies between objects.
//!
//! Each distinct region that is written has a node, and so has each that is read. An edge joins
//! the two where they overlap, so a blurred access never merges the exact ones around it.

use super::contexts::Element;
use super::graph::{ConstraintGraph, Node};
use super::instances::Instance;
use super::keys::{Key, Keys, Tag};
use super::region::Region;
use crate::ir::{LeafKind, ObjectId, ObjectType, Place, Program, Shift};
use crate::support::dense_id;
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

/// An open-ended copy makes new regions without end if it moves bytes along, so it gets only this
/// part of an object's cells.
const OPEN_COPY_DIVISOR: usize = 8;

dense_id!(
    /// An instance of an object, or the bytes in transit in a memory copy.
    Area
);

impl Area {
    /// Has one cell for each key, on behalf of all the objects that spill to it or from it.
    pub const SPILL: Self = Self::from_raw_unchecked(0);
}

#[derive(Clone, Copy)]
struct Cell {
    region: Region,
    key: Key,
    fingerprint: u64,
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

/// An area's bytes have another name, whose offsets have no relation to its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Overlay {
    pub reads: Area,
    pub writes: Area,
    /// The area is a pool's block, and the pool's header in it has no other name.
    pub has_header: bool,
}

/// A cell that names no member stands for those that large sets have touched in its object.
#[derive(Clone, Copy)]
pub struct Bridge {
    /// Holds their addresses in the spill area.
    pub members: Node,
    pub cell: Node,
    pub is_written: bool,
    pub key: Key,
    pub of_type: Option<ObjectType>,
}

#[derive(Clone, Default)]
struct AreaData {
    of_type: Option<ObjectType>,
    size: Option<u64>,
    read_only: bool,
    /// The object whose initializers have yet to be stored here.
    uninitialized: Option<ObjectId>,
    most_written: usize,
    written: Vec<Cell>,
    read: Vec<Cell>,
    transfers: Vec<Transfer>,
    overlays: Vec<Overlay>,
}

pub struct Memory {
    fields: bool,
    /// Whether cells have keys.
    pub has_keys: bool,
    pub keys: Keys,
    /// The members that pools use in the blocks that they carve.
    pub header_keys: FxHashSet<Key>,
    of_instances: IndexVec<Instance, Option<Area>>,
    areas: IndexVec<Area, AreaData>,
    written: FxHashMap<(Area, Region, Key), Node>,
    read: FxHashMap<(Area, Region, Key), Node>,
    transfers: FxHashSet<(Area, Transfer)>,
    /// Cells that a transfer has yet to carry.
    uncopied: Vec<(Cell, Transfer)>,
    /// Those that the engine has yet to see.
    pub bridges: Vec<Bridge>,
    most_cells: usize,
    pub widened_cells: u64,
}

impl Memory {
    pub fn new(fields: bool, has_keys: bool, most_cells: usize) -> Self {
        Self {
            fields,
            has_keys,
            keys: Keys::default(),
            header_keys: FxHashSet::default(),
            of_instances: IndexVec::new(),
            areas: index_vec![AreaData::default()],
            written: FxHashMap::default(),
            read: FxHashMap::default(),
            transfers: FxHashSet::default(),
            uncopied: Vec::new(),
            bridges: Vec::new(),
            most_cells,
            widened_cells: 0,
        }
    }

    pub fn area_of(
        &mut self,
        program: &Program,
        graph: &ConstraintGraph,
        instance: Instance,
    ) -> Area {
        *super::entry(&mut self.of_instances, instance).get_or_insert_with(|| {
            let id = graph.space.instances.object(instance);
            let object = &program.objects[id];
            let of_type = graph.space.guards.types.get(instance).copied().flatten();
            self.areas.push(match graph.space.instances.context(instance) {
                Element::Carved(_) => {
                    AreaData { of_type, most_written: self.most_cells, ..AreaData::default() }
                }
                _ => AreaData {
                    of_type,
                    size: object.size,
                    read_only: object.read_only,
                    uninitialized: Some(id),
                    most_written: self.most_cells + 2 * object.initializers.len(),
                    ..AreaData::default()
                },
            })
        })
    }

    pub fn add_buffer(&mut self, size: u32) -> Area {
        let size = (size != Place::OPEN_ENDED).then_some(size.into());
        let most_written =
            if size.is_some() { self.most_cells } else { self.most_cells / OPEN_COPY_DIVISOR };
        self.areas.push(AreaData { size, most_written, ..AreaData::default() })
    }

    /// No large set has touched it, and no pool gives its bytes another name.
    pub fn is_secluded(&self, area: Area) -> bool {
        let mark = (area, Region::ALL, Key::Spill);
        self.areas[area].overlays.is_empty()
            && !self.written.contains_key(&mark)
            && !self.read.contains_key(&mark)
    }

    /// Whether the program reads or writes a word of it, other than through a large set.
    pub fn has_words(&self, area: Area) -> bool {
        let AreaData { written, read, .. } = &self.areas[area];
        written
            .iter()
            .chain(read)
            .any(|cell| matches!(cell.key, Key::Member(_) | Key::Any | Key::Unseen))
    }

    pub fn cell_count(&self) -> usize {
        self.written.len() + self.read.len()
    }

    fn written_cells(&self, instance: Instance) -> impl Iterator<Item = &Cell> {
        let own = self.of_instances.get(instance).copied().flatten().into_iter();
        let overlays = own.clone().flat_map(|area| &self.areas[area].overlays).map(|it| it.reads);
        own.chain(overlays).flat_map(|area| &self.areas[area].written)
    }

    /// Initializers are among them only if the object is ever read.
    pub fn written_nodes(&self, instance: Instance) -> impl Iterator<Item = Node> {
        self.written_cells(instance).map(|cell| cell.node)
    }

    /// Whether it may also hold what the [`Self::spilled_nodes`] do.
    pub fn has_spilled(&self, instance: Instance) -> bool {
        self.written_cells(instance).any(|cell| cell.key == Key::Spill)
    }

    pub fn spilled_nodes(&self) -> impl Iterator<Item = Node> {
        self.areas[Area::SPILL].written.iter().map(|cell| cell.node)
    }

    /// The node that gathers what `region` holds; `None` if it lies outside the area.
    pub fn reader(
        &mut self,
        program: &Program,
        graph: &mut ConstraintGraph,
        (area, region, key): (Area, Region, Key),
    ) -> Option<Node> {
        let mut region = region.within(self.areas[area].size)?;
        if self.areas[area].read.len() >= self.most_cells
            && !self.read.contains_key(&(area, region, key))
        {
            region = self.widen(program, region);
        }
        if let Some(&node) = self.read.get(&(area, region, key)) {
            return Some(node);
        }
        self.initialize(program, graph, area);
        let new = new_cell(program, graph, region, key);
        self.read.insert((area, region, key), new.node);
        self.areas[area].read.push(new);
        for position in 0..self.areas[area].written.len() {
            self.connect(program, graph, area, (self.areas[area].written[position], new));
        }
        for position in 0..self.areas[area].overlays.len() {
            self.read_overlay(program, graph, new, self.areas[area].overlays[position]);
        }
        Some(new.node)
    }

    /// The node that takes what is stored in `region`; `None` if nothing can be.
    pub fn writer(
        &mut self,
        program: &Program,
        graph: &mut ConstraintGraph,
        (area, region, key): (Area, Region, Key),
    ) -> Option<Node> {
        let data = &self.areas[area];
        let mut region = region.within(data.size).filter(|_| !data.read_only)?;
        if data.written.len() >= data.most_written
            && !self.written.contains_key(&(area, region, key))
        {
            region = self.widen(program, region);
        }
        Some(self.written_cell(program, graph, (area, region, key)))
    }

    fn widen(&mut self, program: &Program, region: Region) -> Region {
        let widened = region.in_every_word(program.pointer_size);
        self.widened_cells += u64::from(widened != region);
        widened
    }

    fn written_cell(
        &mut self,
        program: &Program,
        graph: &mut ConstraintGraph,
        place @ (area, region, key): (Area, Region, Key),
    ) -> Node {
        if let Some(&node) = self.written.get(&place) {
            return node;
        }
        let new = new_cell(program, graph, region, key);
        self.written.insert(place, new.node);
        let data = &mut self.areas[area];
        data.written.push(new);
        self.uncopied.extend(data.transfers.iter().map(|&transfer| (new, transfer)));
        for position in 0..self.areas[area].read.len() {
            self.connect(program, graph, area, (new, self.areas[area].read[position]));
        }
        for position in 0..self.areas[area].overlays.len() {
            self.write_overlay(program, graph, new, self.areas[area].overlays[position]);
        }
        new.node
    }

    #[inline]
    fn connect(
        &mut self,
        program: &Program,
        graph: &mut ConstraintGraph,
        area: Area,
        cells: (Cell, Cell),
    ) {
        let (written, read) = cells;
        if written.fingerprint & read.fingerprint == 0 || !written.region.overlaps(read.region) {
            return;
        }
        if written.key == Key::Spill || matches!(read.key, Key::Spill | Key::Spilled) {
            self.connect_through_spill_area(program, graph, area, cells);
        } else if self.keys.meet(program, written.key, read.key) {
            graph.add_copy(written.node, read.node);
        }
    }

    /// It calls for cells only in the spill area, which has none that spill.
    fn connect_through_spill_area(
        &mut self,
        program: &Program,
        graph: &mut ConstraintGraph,
        area: Area,
        (written, read): (Cell, Cell),
    ) {
        let (mark, cell) =
            if written.key == Key::Spill { (written, read) } else { (read, written) };
        let (is_written, shared) =
            (written.key != Key::Spill, (Area::SPILL, Region::ALL, cell.key));
        match cell.key {
            Key::Spilled => graph.add_copy(written.node, read.node),
            key @ (Key::Any | Key::Unseen | Key::BARE_CELL) if mark.key == Key::Spill => {
                let (members, of_type) = (mark.node, self.areas[area].of_type);
                self.bridges.push(Bridge { members, cell: cell.node, is_written, key, of_type });
            }
            Key::BARE_CELL => {}
            Key::Member(member) if is_written => {
                let to = self.written_cell(program, graph, shared);
                graph.add_copy(cell.node, to);
                if mark.key == Key::Spilled {
                    let address = graph.space.spilled(Tag::of(member));
                    graph.add_addresses(mark.node, address);
                }
            }
            Key::Member(_) => {
                let from = self.reader(program, graph, shared);
                from.into_iter().for_each(|from| graph.add_copy(from, cell.node));
            }
            _ => {}
        }
    }

    pub fn add_overlay(
        &mut self,
        program: &Program,
        graph: &mut ConstraintGraph,
        area: Area,
        new: Overlay,
    ) {
        let data = &mut self.areas[area];
        if data.overlays.contains(&new) {
            return;
        }
        data.overlays.push(new);
        let AreaData { read, written, transfers, .. } = data.clone();
        read.into_iter().for_each(|cell| self.read_overlay(program, graph, cell, new));
        written.into_iter().for_each(|cell| self.write_overlay(program, graph, cell, new));
        for transfer in transfers {
            self.add_transfer(
                program,
                graph,
                new.reads,
                Transfer { source: Shift::ANY, ..transfer },
            );
        }
    }

    fn is_header(&self, cell: Cell, overlay: Overlay) -> bool {
        overlay.has_header && cell.region.is_exact() && self.header_keys.contains(&cell.key)
    }

    fn read_overlay(
        &mut self,
        program: &Program,
        graph: &mut ConstraintGraph,
        cell: Cell,
        overlay: Overlay,
    ) {
        if !self.is_header(cell, overlay)
            && let Some(from) = self.reader(program, graph, (overlay.reads, Region::ALL, cell.key))
        {
            // Which members are wanted is all that travels from a read.
            let (from, to) =
                if cell.key == Key::Spill { (cell.node, from) } else { (from, cell.node) };
            graph.add_copy(from, to);
        }
    }

    fn write_overlay(
        &mut self,
        program: &Program,
        graph: &mut ConstraintGraph,
        cell: Cell,
        overlay: Overlay,
    ) {
        if !self.is_header(cell, overlay)
            && let Some(to) = self.writer(program, graph, (overlay.writes, Region::ALL, cell.key))
        {
            graph.add_copy(cell.node, to);
        }
    }

    fn initialize(&mut self, program: &Program, graph: &mut ConstraintGraph, area: Area) {
        let Some(object) = self.areas[area].uninitialized.take() else { return };
        let typing = program.typing.as_ref().filter(|_| self.has_keys);
        for initializer in &program.objects[object].initializers {
            let (target, at) = (initializer.target, initializer.shift);
            let tag = typing.and_then(|it| self.keys.tag_in_variable(it, target, at));
            let address = graph.space.address_of(program, (target, Element::Star), at, tag);
            let bytes = Region::of_bytes(initializer.at, initializer.size);
            let region = if self.fields { bytes } else { Region::ALL };
            let keys =
                match typing.map(|it| self.keys.in_variable(it, object, initializer.at as i64)) {
                    Some(key @ Key::Member(member)) if initializer.size >= program.pointer_size => {
                        let is_union = typing
                            .is_some_and(|it| it.layouts.leaf(member).kind == LeafKind::Union);
                        [Some(key), Some(if is_union { Key::Guess } else { Key::Kin(member) })]
                    }
                    Some(Key::Bare) => [Some(Key::BARE_CELL), Some(Key::Guess)],
                    _ => [Some(Key::Any), None],
                };
            for key in keys.into_iter().flatten() {
                let node = self.written_cell(program, graph, (area, region, key));
                graph.add_addresses(node, address);
            }
        }
    }

    /// Takes effect in [`Self::run_transfers`].
    pub fn add_transfer(
        &mut self,
        program: &Program,
        graph: &mut ConstraintGraph,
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
        for Overlay { reads, .. } in data.overlays.clone() {
            self.add_transfer(program, graph, reads, Transfer { source: Shift::ANY, ..transfer });
        }
    }

    pub fn run_transfers(&mut self, program: &Program, graph: &mut ConstraintGraph) {
        while let Some((cell, transfer)) = self.uncopied.pop() {
            for piece in cell.region.in_copy(transfer.source, transfer.size, &graph.space.limits) {
                let region = piece.moved(transfer.destination);
                if let Some(node) = self.writer(program, graph, (transfer.to, region, cell.key)) {
                    graph.add_copy(cell.node, node);
                }
            }
        }
    }
}

fn new_cell(program: &Program, graph: &mut ConstraintGraph, region: Region, key: Key) -> Cell {
    Cell { region, key, fingerprint: key.fingerprint(program), node: graph.add_nodes(1) }
}
