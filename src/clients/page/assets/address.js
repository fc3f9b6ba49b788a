// The page's whole state is in its address, so Back, Forward, a reload and a copied link keep it.

/**
 * @typedef {object} State
 * @property {string} [view] `source` or `calls`.
 * @property {string} [file]
 * @property {string} [line] The one that is highlighted.
 * @property {string} [top] The first in sight, if the reader has scrolled since.
 * @property {string} [centre] The function in the middle of the call graph.
 * @property {string} [show] The kind of panel.
 * @property {string} [of] What the panel is about.
 * @property {string} [to] The end of a path.
 */

/** @type {() => State} */
const currentState = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/** @type {(state: State) => string} */
const addressOf = (state) =>
  `#${new URLSearchParams(Object.entries(state).filter(([, value]) => value !== undefined))}`;

/**
 * Makes a step that Back undoes.
 * @type {(...changes: State[]) => void}
 */
function go(...changes) {
  rememberScroll();
  const [before, after] = [currentState(), Object.assign(currentState(), ...changes)];
  const isStep = addressOf({ ...before, top: '' }) !== addressOf({ ...after, top: '' });
  history[isStep ? 'pushState' : 'replaceState'](null, '', addressOf(after));
  render();
  if (changes.some((it) => it.show)) byId('details').scrollIntoView({ block: 'nearest' });
  else byId('reader').scrollIntoView({ block: 'nearest' });
}

/** @type {(change: State) => void} */
const amend = (change) =>
  history.replaceState(null, '', addressOf({ ...currentState(), ...change }));

/** @type {(place: Place) => State} */
const atPlace = (place) =>
  place ? { view: 'source', file: fileKeys.of(place[0]), line: `${place[1]}`, top: undefined } : {};

/** @type {(show: string, of: string | number, to?: string) => State} */
const showing = (show, of, to) => ({ show, of: `${of}`, to });

/**
 * Addresses name things, and number those that share a name.
 * @param {() => Iterable<number>} rows
 * @param {(row: number) => string} nameOfRow
 */
function keysFor(rows, nameOfRow) {
  const byName = once(() => grouped(rows(), nameOfRow));
  return {
    of(/** @type {number} */ row) {
      const index = byName().get(nameOfRow(row))?.indexOf(row) ?? 0;
      return index > 0 ? `${nameOfRow(row)}#${index + 1}` : nameOfRow(row);
    },
    find(key = '') {
      const [, name, number] = /^(.*)#(\d+)$/.exec(key) ?? [];
      return byName().get(key)?.[0] ?? byName().get(name)?.[Number(number) - 1];
    },
  };
}

/** Stands for the sites that have no position. */
const NO_FILE = -1;

const fileKeys = keysFor(
  () => [NO_FILE, ...answers.files.keys()],
  (file) => answers.files[file] ?? '(no position)',
);

const allFunctions = once(() =>
  [...answers.objects.keys()].filter((it) => answers.texts[answers.objects[it][1]] === 'function'),
);
const functionKeys = keysFor(allFunctions, nameOf);
