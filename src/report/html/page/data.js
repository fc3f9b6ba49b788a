// The tables that the page carries. A number in a row is the index of a row in another table.

/** @typedef {[file: number, line: number, column: number] | null} Place */
/** @typedef {[name: string, kind: number, place: Place]} ObjectRow */
/** @typedef {[answer: string, cause: string | null, set: number, size: number]} Verdict */
/**
 * @typedef {[owner: number, place: Place, instruction: number, access: number, verdict: number,
 *   stop: number | null]} Site
 */
/** @typedef {[set: number, offset: number | null, stop: number, step: number]} Access */
/**
 * @typedef {object} Answers
 * @property {string} analysis
 * @property {string[]} caveats
 * @property {Record<string, number>} summary
 * @property {{size_distribution: {from: number, to: number, sites: number}[]}} figures
 * @property {string[]} files
 * @property {string[]} texts
 * @property {ObjectRow[]} objects Functions are among them.
 * @property {Verdict[]} verdicts
 * @property {Site[]} sites
 * @property {number[]} functions The program's own.
 * @property {[caller: number, kind: number, callees: number][]} calls
 * @property {[site: number, sharers: number][]} largest
 */
/**
 * @typedef {object} Moves
 * @property {(number | null)[]} stops The set of each; none where calls meet.
 * @property {[owner: number | null, place: Place, action: number][]} steps
 * @property {[object: number, stop: number, step: number][]} births
 * @property {[from: number, to: number, step: number | null][]} copies
 * @property {Access[]} loads
 * @property {Access[]} stores
 * @property {[fromSet: number, toSet: number, step: number][]} transfers
 * @property {[holder: number, object: number, step: number][]} initializers
 */

/**
 * @param {string} id
 * @returns {any} Null if the page has no such block.
 */
function block(id) {
  return JSON.parse(document.getElementById(id)?.textContent ?? 'null');
}

/**
 * @template K, V
 * @param {(key: K) => V} find
 * @returns {(key: K) => V}
 */
function remembered(find) {
  const known = new Map();
  return (key) => {
    if (!known.has(key)) known.set(key, find(key));
    return known.get(key);
  };
}

/**
 * @template T
 * @param {() => T} find
 * @returns {() => T}
 */
function once(find) {
  const known = remembered(find);
  return () => known(null);
}

/**
 * @template T, K
 * @param {Iterable<T>} items
 * @param {(item: T) => K} keyOf
 * @returns {Map<K, T[]>}
 */
function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** @type {Answers} */
const answers = block('answers');
/** @type {() => string[]} */
const spelledSets = once(() => block('sets'));

/** @type {(set: number) => {base: number, listed: Set<number>}} */
const storedSet = remembered((set) => {
  const [base, ...gaps] = spelledSets()[set].split(' ').map(Number);
  let object = 0;
  return { base: base - 1, listed: new Set(gaps.map((gap) => (object += gap))) };
});

/** @type {(set: number, object: number) => boolean} */
function has(set, object) {
  const { base, listed } = storedSet(set);
  return listed.has(object) !== (base >= 0 && storedSet(base).listed.has(object));
}

/**
 * @param {number} set
 * @returns {Generator<number>}
 */
function* membersOf(set) {
  const { base, listed } = storedSet(set);
  for (const object of listed) if (has(set, object)) yield object;
  if (base < 0) return;
  for (const object of storedSet(base).listed) if (!listed.has(object)) yield object;
}

/** @type {(first: number, second: number) => boolean} */
function meet(first, second) {
  const weight = (/** @type {number} */ set) =>
    storedSet(set).base >= 0 ? Infinity : storedSet(set).listed.size;
  const [few, many] = weight(first) <= weight(second) ? [first, second] : [second, first];
  for (const object of membersOf(few)) if (has(many, object)) return true;
  return false;
}

/** @type {(file: number) => string[] | null} */
const linesOf = remembered((file) => block(`file-${file}`)?.split('\n') ?? null);

/** @type {(site: Site) => Verdict} */
const verdictOf = (site) => answers.verdicts[site[4]];

/** @type {(object: number) => string} */
const nameOf = (object) => answers.objects[object][0];
