; Bodies for the parts of libstdc++'s lists and trees that are not in its headers. They keep the same
; links and order, and never rebalance.

%link = type { ptr, ptr }           ; next, previous
%node = type { i32, ptr, ptr, ptr } ; colour, parent, left, right

define void @_ZNSt8__detail15_List_node_base7_M_hookEPS0_(ptr %new, ptr %after) {
  %after.previous = getelementptr %link, ptr %after, i32 0, i32 1
  %before = load ptr, ptr %after.previous
  %new.previous = getelementptr %link, ptr %new, i32 0, i32 1
  store ptr %after, ptr %new
  store ptr %before, ptr %new.previous
  store ptr %new, ptr %before
  store ptr %new, ptr %after.previous
  ret void
}

define void @_ZNSt8__detail15_List_node_base9_M_unhookEv(ptr %old) {
  %old.previous = getelementptr %link, ptr %old, i32 0, i32 1
  %after = load ptr, ptr %old
  %before = load ptr, ptr %old.previous
  %after.previous = getelementptr %link, ptr %after, i32 0, i32 1
  store ptr %after, ptr %before
  store ptr %before, ptr %after.previous
  ret void
}

; The header's parent is the root, and its children are the first and the last node.
define void @_ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_(i1 %on.left, ptr %new, ptr %parent, ptr %header) {
  %new.parent = getelementptr %node, ptr %new, i32 0, i32 1
  %new.left = getelementptr %node, ptr %new, i32 0, i32 2
  %new.right = getelementptr %node, ptr %new, i32 0, i32 3
  store i32 1, ptr %new
  store ptr %parent, ptr %new.parent
  store ptr null, ptr %new.left
  store ptr null, ptr %new.right
  %is.root = icmp eq ptr %parent, %header
  br i1 %is.root, label %root, label %child
root:
  %header.parent = getelementptr %node, ptr %header, i32 0, i32 1
  %first = getelementptr %node, ptr %header, i32 0, i32 2
  %last = getelementptr %node, ptr %header, i32 0, i32 3
  store ptr %new, ptr %header.parent
  store ptr %new, ptr %first
  store ptr %new, ptr %last
  ret void
child:
  %side = select i1 %on.left, i32 0, i32 1
  %children = getelementptr %node, ptr %parent, i32 0, i32 2
  %child.place = getelementptr ptr, ptr %children, i32 %side
  store ptr %new, ptr %child.place
  %ends = getelementptr %node, ptr %header, i32 0, i32 2
  %end.place = getelementptr ptr, ptr %ends, i32 %side
  %end = load ptr, ptr %end.place
  %was.end = icmp eq ptr %end, %parent
  %new.end = select i1 %was.end, ptr %new, ptr %end
  store ptr %new.end, ptr %end.place
  ret void
}

; The next node if %side is 1, and the previous if it is 0. Only the header has colour 0 here.
define internal ptr @"std::neighbour"(ptr %start, i32 %side) {
entry:
  %other = xor i32 %side, 1
  %children = getelementptr %node, ptr %start, i32 0, i32 2
  %colour = load i32, ptr %start
  %is.header = icmp eq i32 %colour, 0
  br i1 %is.header, label %wrap, label %inside
wrap:
  %end.place = getelementptr ptr, ptr %children, i32 %other
  %end = load ptr, ptr %end.place
  ret ptr %end
inside:
  %child.place = getelementptr ptr, ptr %children, i32 %side
  %child = load ptr, ptr %child.place
  %is.leaf = icmp eq ptr %child, null
  br i1 %is.leaf, label %up, label %down
down:
  %low = phi ptr [ %child, %inside ], [ %lower, %down ]
  %low.children = getelementptr %node, ptr %low, i32 0, i32 2
  %lower.place = getelementptr ptr, ptr %low.children, i32 %other
  %lower = load ptr, ptr %lower.place
  %is.lowest = icmp eq ptr %lower, null
  br i1 %is.lowest, label %lowest, label %down
lowest:
  ret ptr %low
up:
  %high = phi ptr [ %start, %inside ], [ %parent, %test ]
  %parent.place = getelementptr %node, ptr %high, i32 0, i32 1
  %parent = load ptr, ptr %parent.place
  %parent.colour = load i32, ptr %parent
  %is.top = icmp eq i32 %parent.colour, 0
  br i1 %is.top, label %highest, label %test
test:
  %siblings = getelementptr %node, ptr %parent, i32 0, i32 2
  %sibling.place = getelementptr ptr, ptr %siblings, i32 %side
  %sibling = load ptr, ptr %sibling.place
  %goes.on = icmp eq ptr %sibling, %high
  br i1 %goes.on, label %up, label %highest
highest:
  ret ptr %parent
}

define ptr @_ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base(ptr %node) {
  %next = call ptr @"std::neighbour"(ptr %node, i32 1)
  ret ptr %next
}

define ptr @_ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base(ptr %node) {
  %next = call ptr @"std::neighbour"(ptr %node, i32 1)
  ret ptr %next
}

define ptr @_ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base(ptr %node) {
  %previous = call ptr @"std::neighbour"(ptr %node, i32 0)
  ret ptr %previous
}

define ptr @_ZSt18_Rb_tree_decrementPKSt18_Rb_tree_node_base(ptr %node) {
  %previous = call ptr @"std::neighbour"(ptr %node, i32 0)
  ret ptr %previous
}
