// The rows of a file, with a mark at each dereference and each indirect call.

const LONGEST_LINE = 2000;

/**
 * It stands for the sites, or the calls, in one place.
 * @typedef {{show: string, rows: number[], place: Place, title: string, verdict: Verdict}} Mark
 */
/**
 * @typedef {object} Listing
 * @property {string} notice What the reader should know of the file.
 * @property {number} count
 * @property {Mark[]} marks In order.
 * @property {(mark: Mark) => number} rowOfMark
 * @property {(line: number) => number} rowOfLine
 * @property {(row: number) => number} lineOfRow
 * @property {(row: number) => HTMLElement} draw
 */

/** @type {(row: Site | Call) => number} */
const fileOf = (row) => row[1]?.[0] ?? NO_FILE;

const sitesByFile = grouped(answers.sites.keys(), (it) => fileOf(answers.sites[it]));
const indirectCallsByFile = grouped(
  [...answers.calls.keys()].filter(
    (it) => isIndirect(answers.calls[it]) && ownFunctions().has(answers.calls[it][0]),
  ),
  (it) => fileOf(answers.calls[it]),
);

/** @type {WeakMap<Element, Mark>} */
const markOfButton = new WeakMap();

/**
 * Of those in one place, the mark shows the one that says least.
 * @type {(verdict: Verdict) => number}
 */
const vagueness = ([answer, , , size]) =>
  answer === 'unreachable' ? -1 : size + (answer === 'unknown' ? answers.objects.length : 0);

/**
 * @template {Site | Call} Row
 * @param {string} show
 * @param {Row[]} table
 * @param {number[]} rows
 * @param {(row: Row) => Verdict} verdictOfRow
 * @param {(row: Row) => string} titleOf
 * @returns {Mark[]}
 */
function marksFor(show, table, rows, verdictOfRow, titleOf) {
  const places = grouped(rows, (it) => `${table[it][1] ?? it}`);
  return [...places.values()].map((rows) => {
    rows.sort((a, b) => vagueness(verdictOfRow(table[b])) - vagueness(verdictOfRow(table[a])));
    const first = table[rows[0]];
    return { show, rows, place: first[1], title: titleOf(first), verdict: verdictOfRow(first) };
  });
}

/** @type {(mark: Mark) => number} */
const lineOf = (mark) => mark.place?.[1] ?? 0;

/** @type {(mark: Mark) => number} */
const columnOf = (mark) => mark.place?.[2] || Number.MAX_SAFE_INTEGER;

/** @type {(file: number) => Listing} */
const listingOf = remembered((file) => {
  const [sites, calls] = [sitesByFile.get(file) ?? [], indirectCallsByFile.get(file) ?? []];
  const marks = [
    ...marksFor('call', answers.calls, calls, verdictOfCall, (it) => `a call in ${nameOf(it[0])}`),
    ...marksFor('site', answers.sites, sites, verdictOf, siteName),
  ].sort((a, b) => lineOf(a) - lineOf(b) || columnOf(a) - columnOf(b));
  const source = sourceOf(file);
  if (!source || marks.some((it) => lineOf(it) > source.lines.length))
    return withoutText(file, marks);
  const byLine = grouped(marks, lineOf);
  return {
    notice: source.hasChanged
      ? 'This file has changed since it was compiled, so its marks may be in the wrong places.'
      : '',
    count: source.lines.length,
    marks,
    rowOfMark: (mark) => lineOf(mark) - 1,
    rowOfLine: (line) => line - 1,
    lineOfRow: (row) => row + 1,
    draw: (row) => markedLine(row + 1, source.lines[row], byLine.get(row + 1) ?? [], columnOf),
  };
});

/** @type {(file: number, marks: Mark[]) => Listing} */
function withoutText(file, marks) {
  const rows = [...grouped(marks, (it) => lineOf(it) || it).values()];
  const lines = rows.map(([first], row) => lineOf(first) || row + 1);
  let notice = 'This file was not found. Pass --source-root DIR.';
  if (file === NO_FILE) notice = 'These have no position. Compile with -g.';
  if (sourceOf(file)) notice = 'This file has changed since it was compiled, and is now too short.';
  return {
    notice,
    count: rows.length,
    marks,
    rowOfMark: (mark) => rows.findIndex((it) => it.includes(mark)),
    rowOfLine: (line) => lines.findIndex((it) => it >= line),
    lineOfRow: (row) => lines[row] ?? 0,
    draw: (row) =>
      markedLine(lineOf(rows[row][0]) || '', `${rows[row][0].title} `, rows[row], () => Infinity),
  };
}

/** @type {(number: number | string, text: string, marks: Mark[], columnOf: (mark: Mark) => number) => HTMLElement} */
function markedLine(number, text, marks, columnOf) {
  // Compilers count columns in bytes.
  const bytes = new TextEncoder().encode(text.slice(0, LONGEST_LINE));
  const [shown, decoder] = [element('span', 'text'), new TextDecoder()];
  let done = 0;
  for (const mark of marks) {
    const before = bytes.subarray(done, (done = columnOf(mark) - 1));
    shown.append(visible(decoder.decode(before, { stream: true })), markButton(mark));
  }
  shown.append(
    visible(decoder.decode(bytes.subarray(done))),
    text.length > LONGEST_LINE ? '…' : '',
  );
  return element('div', 'line', element('span', 'number', `${number}`), shown);
}

/** @type {(mark: Mark) => HTMLElement} */
function markButton(mark) {
  const [[className, label], isCall] = [markOf(mark.verdict), mark.show === 'call'];
  const open = () => go(atPlace(mark.place), showing(mark.show, mark.rows[0]));
  const made = button(`${className} ${mark.show}`, open, isCall ? `→${label}` : label);
  made.title = `${mark.verdict[0]}: ${counted(mark.rows.length, isCall ? 'indirect call' : 'dereference')}`;
  // The source is one stop for Tab, however many marks it has.
  made.tabIndex = -1;
  markOfButton.set(made, mark);
  return made;
}
