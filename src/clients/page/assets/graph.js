// The call graph around one function: its callers, then itself, then its callees.

const BOX = { widest: 300, narrowest: 150, height: 24, gap: 6, between: 40, indent: 24 };
/** Of a box's text, which is never scaled. */
const CHARACTER_WIDTH = 7.9;
/** The centre stays this near the top, so that it is in sight. */
const MOST_ROWS_ABOVE = 8;

/**
 * With no object, it is a call whose callees are not known.
 * @typedef {{object: number | null, label: string, kind: string}} Neighbour
 */
/** @typedef {{x: number, y: number}} Point */

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: Content) => SVGElement} */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, `${value}`);
  made.append(...children);
  return made;
}

/** @type {(call: Call, object: number) => Neighbour} */
const neighbour = (call, object) => ({
  object,
  label: nameOf(object),
  kind: isDead(call) ? 'dead' : answers.texts[call[2]],
});

/** @type {(centre: number) => Neighbour[][]} */
function neighboursOf(centre) {
  const unseen = { object: null, label: 'unseen code', kind: 'unseen' };
  const callers = callsOf(centre).map((call) => neighbour(call, call[0]));
  if (isCalledByUnseenCode(centre)) callers.push(unseen);
  const callees = callsIn(centre).flatMap((call) => {
    const found = calleesOf(call).map((it) => neighbour(call, it));
    if (verdictOfCall(call)[0] === 'unknown') found.push({ ...unseen, label: 'unknown callee' });
    if (isDead(call) && isIndirect(call))
      found.push({ object: null, label: 'indirect call', kind: 'dead' });
    return found;
  });
  return [callers, callees].map((side) =>
    [...new Map(side.map((it) => [`${it.object} ${it.kind}`, it])).values()].sort(
      (a, b) => (a.object ?? -1) - (b.object ?? -1),
    ),
  );
}

/** @type {(it: Neighbour, side: string, at: Point, width: number) => SVGElement} */
function box({ object, label, kind }, side, { x, y }, width) {
  const room = Math.floor((width - 12) / CHARACTER_WIDTH);
  // A method's descriptor says less than its name, and its package less than its class.
  const name = label.length > room ? label.replace(/(?<=.)\(.*/, '') : label;
  const made = shape(
    'g',
    { class: `${side} ${kind}`, transform: `translate(${x} ${y})` },
    shape('title', {}, label),
    shape('rect', { width, height: BOX.height, rx: 4 }),
    shape('text', { x: 6, y: 17 }, name.length > room ? `…${name.slice(1 - room)}` : name),
  );
  if (object === null) return made;
  Object.assign(made, { tabIndex: 0, role: 'button' });
  made.addEventListener('click', () => goToFunction(object));
  made.addEventListener('keydown', (event) => event.key === 'Enter' && goToFunction(object));
  return made;
}

/**
 * @typedef {object} Layout
 * @property {number} width Of a box.
 * @property {number} rows
 * @property {Point} centre
 * @property {(side: number, index: number) => Point} at
 * @property {(side: number, at: Point) => string} edge
 */

const PITCH = BOX.height + BOX.gap;

/** @type {(room: number, counts: number[]) => Layout} */
function inThreeColumns(room, counts) {
  const width = Math.min(BOX.widest, Math.floor((room - 2 * BOX.between) / 3));
  const [column, rows] = [width + BOX.between, Math.max(...counts, 1)];
  const middle = Math.min((rows - 1) / 2, MOST_ROWS_ABOVE);
  return {
    width,
    rows,
    centre: { x: column, y: middle * PITCH },
    at: (side, index) => ({
      x: side * 2 * column,
      y: (Math.max(0, middle - (counts[side] - 1) / 2) + index) * PITCH,
    }),
    edge(side, { y }) {
      const [from, to] = (side ? [middle * PITCH, y] : [y, middle * PITCH]).map(
        (it) => it + BOX.height / 2,
      );
      const [left, bend] = [0, BOX.between / 2].map((it) => side * column + width + it);
      return `M${left} ${from} C${bend} ${from} ${bend} ${to} ${left + BOX.between} ${to}`;
    },
  };
}

/** @type {(room: number, counts: number[]) => Layout} */
function inOneColumn(room, [callers, callees]) {
  return {
    width: room - BOX.indent,
    rows: callers + 1 + callees,
    centre: { x: 0, y: callers * PITCH },
    at: (side, index) => ({ x: BOX.indent, y: (side * (callers + 1) + index) * PITCH }),
    edge: (side, { x, y }) =>
      `M${x} ${y + BOX.height / 2} H${x / 2} V${callers * PITCH + side * BOX.height}`,
  };
}

/** @type {(centre: number | undefined) => void} */
function drawGraph(centre) {
  const view = byId('calls');
  if (centre === undefined)
    return view.replaceChildren(hint('Search for a function to see its calls.'));
  const sides = neighboursOf(centre);
  const [callers, callees] = sides.map(
    (side) => new Set(side.flatMap((it) => it.object ?? [])).size,
  );
  const legend = hint(
    `${counted(callers, 'caller')}, then ${counted(callees, 'callee')}. Indirect calls are dashed, ` +
      'callbacks dotted, and unreachable calls faint. Click a function to move to it.',
  );
  view.replaceChildren(element('h2', '', nameOf(centre), ' ', placeLink(placeOf(centre))), legend);
  const room = legend.clientWidth - 2;
  const arrange = room < 3 * BOX.narrowest + 2 * BOX.between ? inOneColumn : inThreeColumns;
  const layout = arrange(
    room,
    sides.map((it) => it.length),
  );
  const [width, height] = [room + 2, layout.rows * PITCH];
  const picture = shape('svg', { width, height, viewBox: `-1 -1 ${width} ${height}` });
  sides.forEach((all, side) => {
    if (side)
      picture.append(
        box(
          { object: centre, label: nameOf(centre), kind: '' },
          'centre',
          layout.centre,
          layout.width,
        ),
      );
    all.forEach((it, index) => {
      const at = layout.at(side, index);
      picture.append(
        shape('path', { class: it.kind, d: layout.edge(side, at) }),
        box(it, side ? 'callee' : 'caller', at, layout.width),
      );
    });
  });
  view.append(picture);
  view.scrollTop = 0;
}
