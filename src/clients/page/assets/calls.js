// The call graph around one function: its callers on the left, and its callees on the right.

const BOX = { width: 220, height: 24, gap: 6, between: 60, characters: 28 };

/** @typedef {{object: number, kind: string}} Neighbour */

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]) => SVGElement} */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, `${value}`);
  made.append(...children);
  return made;
}

/** @type {(centre: number) => Neighbour[][]} */
function neighboursOf(centre) {
  /** @type {Map<string, Neighbour>[]} */
  const [callers, callees] = [new Map(), new Map()];
  for (const [caller, kindRow, verdict] of answers.calls) {
    const [kind, set] = [answers.texts[kindRow], answers.verdicts[verdict][2]];
    if (has(set, centre)) callers.set(`${caller} ${kind}`, { object: caller, kind });
    if (caller !== centre) continue;
    for (const object of membersOf(set)) callees.set(`${object} ${kind}`, { object, kind });
  }
  return [callers, callees].map((side) => [...side.values()].sort((a, b) => a.object - b.object));
}

/** @type {(object: number, className: string, x: number, y: number) => SVGElement} */
function box(object, className, x, y) {
  const name = nameOf(object);
  const label =
    name.length > BOX.characters ? `${name.slice(0, 8)}…${name.slice(9 - BOX.characters)}` : name;
  const made = shape(
    'g',
    { class: className, transform: `translate(${x} ${y})`, tabindex: 0, role: 'button' },
    shape('title', {}, name),
    shape('rect', { width: BOX.width, height: BOX.height, rx: 4 }),
    shape('text', { x: 8, y: 17 }, label),
  );
  made.addEventListener('click', () => showCalls(object));
  made.addEventListener('keydown', (event) => event.key === 'Enter' && showCalls(object));
  return made;
}

/** @type {(centre: number) => void} */
function drawCalls(centre) {
  const [callers, callees] = neighboursOf(centre);
  const [pitch, column] = [BOX.height + BOX.gap, BOX.width + BOX.between];
  const rows = Math.max(callers.length, callees.length, 1);
  const [width, height, middle] = [
    2 * column + BOX.width + 2,
    rows * pitch,
    Math.min((rows - 1) / 2, 8) * pitch,
  ];
  const picture = shape(
    'svg',
    { width, viewBox: `-1 -1 ${width} ${height}` },
    box(centre, 'centre', column, middle),
  );
  [callers, callees].forEach((side, isRight) => {
    const top = Math.max(0, middle - ((side.length - 1) / 2) * pitch);
    side.forEach(({ object, kind }, index) => {
      const y = top + index * pitch;
      const [from, to] = (isRight ? [middle, y] : [y, middle]).map((it) => it + BOX.height / 2);
      const [left, bend] = [
        isRight * column + BOX.width,
        isRight * column + BOX.width + BOX.between / 2,
      ];
      const d = `M${left} ${from} C${bend} ${from} ${bend} ${to} ${left + BOX.between} ${to}`;
      picture.append(
        shape('path', { class: kind, d }),
        box(object, isRight ? 'callee' : 'caller', isRight * 2 * column, y),
      );
    });
  });
  const count = (/** @type {Neighbour[]} */ side) => new Set(side.map((it) => it.object)).size;
  const legend =
    `${counted(count(callers), 'caller')}, ${counted(count(callees), 'callee')}. ` +
    'Indirect calls are dashed, and callbacks dotted. Click a function to move to it.';
  byId('calls').replaceChildren(
    element('h2', '', nameOf(centre), ' ', placeLink(answers.objects[centre][2])),
    element('p', 'hint', legend),
    picture,
  );
}

/** @type {(centre: number) => void} */
function showCalls(centre) {
  drawCalls(centre);
  showView('calls');
}
