// The tables that the page carries. A number in a row is the index of a row in another table.

/** @typedef {[file: number, line: number, column: number] | null} Place */
/** @typedef {[name: string, kind: number, place: Place]} ObjectRow */
/** @typedef {[answer: string, cause: string | null, set: number, size: number]} Verdict */
/**
 * @typedef {[owner: number, place: Place, instruction: number, access: number, verdict: number,
 *   stop: number | null, member: number | null, cause: number | null]} Site
 */
/**
 * @typedef {[caller: number, place: Place, kind: number, verdict: number, named: number | null,
 *   through: number | null]} Call
 */
/** @typedef {[what: number, place: Place, advice: number, sites: number, isMerge: boolean]} Cause */
/** @typedef {[set: number, offset: number | null, stop: number, step: number]} Access */
/**
 * @typedef {object} Answers
 * @property {string} program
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
 * @property {Call[]} calls
 * @property {[site: number, sharers: number][]} largest
 * @property {Cause[]} causes
 */
/**
 * @typedef {object} Routes
 * @property {[caller: number, isIndirect: boolean, callees: number][]} calls Those not shown.
 * @property {number[]} runUnseenCode
 * @property {number[]} calledByUnseenCode
 * @property {number[]} runAnything
 * @property {number[]} running
 */
/** @typedef {[certain: number, possible: number, throughUnseen: boolean, isCutShort: boolean]} Side */
/**
 * @typedef {object} Members
 * @property {[owner: number, place: Place, how: number][]} sites
 * @property {string[]} lists The gaps between the rows of some sites.
 * @property {[name: string, writers: Side, readers: Side][]} fields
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
/**
 * Both are null if the analysis does not know all the code that runs.
 * @type {() => Routes | null}
 */
const routes = once(() => block('routes'));
/** @type {() => Members | null} */
const members = once(() => block('members'));

/**
 * For each run of 32 objects that has a member, in order: its number, and a bit for each.
 * @type {(set: number) => {runs: Int32Array, bits: Int32Array}}
 */
const wordsOf = remembered((set) => {
  const [base, ...gaps] = spelledSets()[set].split(' ').map(Number);
  /** @type {Map<number, number>} */
  const words = new Map();
  if (base > 0)
    wordsOf(base - 1).runs.forEach((run, at) => words.set(run, wordsOf(base - 1).bits[at]));
  let object = 0;
  for (const gap of gaps) {
    object += gap;
    words.set(object >> 5, (words.get(object >> 5) ?? 0) ^ (1 << (object & 31)));
  }
  const runs = Int32Array.from(words.keys()).sort();
  return { runs, bits: runs.map((run) => words.get(run) ?? 0) };
});

/** @type {(set: number, object: number) => boolean} */
function has(set, object) {
  const { runs, bits } = wordsOf(set);
  const at = runs.indexOf(object >> 5);
  return at >= 0 && (bits[at] & (1 << (object & 31))) !== 0;
}

/**
 * In order.
 * @param {number} set
 * @returns {number[]}
 */
function membersOf(set) {
  const [{ runs, bits }, found] = [wordsOf(set), /** @type {number[]} */ ([])];
  runs.forEach((run, at) => {
    for (let rest = bits[at]; rest !== 0; rest &= rest - 1) {
      found.push(run * 32 + 31 - Math.clz32(rest & -rest));
    }
  });
  return found;
}

/** @type {(set: number) => Int32Array} */
function denseBits(set) {
  const [{ runs, bits }, dense] = [wordsOf(set), new Int32Array((answers.objects.length >> 5) + 1)];
  runs.forEach((run, at) => (dense[run] = bits[at]));
  return dense;
}

/**
 * A test of whether other sets have a member of this one.
 * @type {(set: number) => (other: ReturnType<typeof wordsOf>) => boolean}
 */
function meetsTest(set) {
  const dense = denseBits(set);
  return ({ runs, bits }) => {
    for (let at = 0; at < runs.length; at++) if ((bits[at] & dense[runs[at]]) !== 0) return true;
    return false;
  };
}

/** @type {(file: number) => {lines: string[], hasChanged: boolean} | null} */
const sourceOf = remembered((file) => {
  const found = block(`file-${file}`);
  return found && { lines: found[0].split('\n'), hasChanged: found[1] };
});

/** @type {(site: Site) => Verdict} */
const verdictOf = (site) => answers.verdicts[site[4]];

/** @type {(object: number) => string} */
const nameOf = (object) => answers.objects[object][0];

/** @type {(object: number) => Place} */
const placeOf = (object) => answers.objects[object][2];
