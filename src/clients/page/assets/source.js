// The source, with a mark at each dereference. A long file has only the rows near the window.

const ROW_HEIGHT = 20;
const ROWS_AROUND = 100;
const MOST_ROWS_AT_ONCE = 2000;
const LONGEST_LINE = 2000;
/** Stands for the sites that have no position. */
const NO_FILE = -1;

const sitesByFile = grouped(answers.sites, (site) => site[1]?.[0] ?? NO_FILE);
const fileChooser = /** @type {HTMLSelectElement} */ (byId('files'));

/** @typedef {{count: number, rowOf: (line: number) => number, row: (index: number) => HTMLElement}} Listing */

/** @type {(file: number) => Listing} */
const listingOf = remembered((file) => {
  const sites = sitesByFile.get(file) ?? [];
  const sitesByLine = grouped(sites, (site) => site[1]?.[1] ?? `${site[0]} ${site[2]}`);
  const lines = linesOf(file);
  const lastLine = sites.reduce((last, site) => Math.max(last, site[1]?.[1] ?? 0), 0);
  if (lines && lastLine <= lines.length) {
    const row = (/** @type {number} */ index) =>
      markedLine(index + 1, lines[index], sitesByLine.get(index + 1) ?? []);
    return { count: lines.length, rowOf: (line) => line - 1, row };
  }
  const groups = [...sitesByLine.values()].sort(
    (a, b) => (a[0][1]?.[1] ?? 0) - (b[0][1]?.[1] ?? 0),
  );
  const advice =
    file === NO_FILE
      ? 'These sites have no position. Compile with -g.'
      : 'This file was not found, or has changed. Pass --source-root DIR.';
  return {
    count: groups.length + 1,
    rowOf: (line) => groups.findIndex((group) => group[0][1]?.[1] === line) + 1,
    row: (index) => {
      if (index === 0) return markedLine('', advice, []);
      const [first] = groups[index - 1];
      return markedLine(first[1]?.[1] ?? '', `${siteName(first)} `, groups[index - 1], true);
    },
  };
});

/**
 * @param {number | string} number
 * @param {string} text
 * @param {Site[]} sites
 * @param {boolean} marksLast
 * @returns {HTMLElement}
 */
function markedLine(number, text, sites, marksLast = false) {
  // Compilers count columns in bytes.
  const bytes = new TextEncoder().encode(text.slice(0, LONGEST_LINE));
  const columnOf = (/** @type {Site} */ site) => (marksLast ? 0 : site[1]?.[2]) || Infinity;
  const groups = [...grouped(sites, columnOf)].sort((a, b) => a[0] - b[0]);
  const [shown, decoder] = [element('span', 'text'), new TextDecoder()];
  let done = 0;
  for (const [column, group] of groups) {
    shown.append(visible(decoder.decode(bytes.subarray(done, column - 1), { stream: true })));
    done = column - 1;
    group.sort((a, b) => rank(b) - rank(a));
    const [className, label] = markOf(verdictOf(group[0]));
    const mark = button(className, () => showSites(group), label);
    mark.title = `${verdictOf(group[0])[0]}: ${counted(group.length, 'dereference')}`;
    shown.append(mark);
  }
  shown.append(
    visible(decoder.decode(bytes.subarray(done))),
    text.length > LONGEST_LINE ? '…' : '',
  );
  return element('div', 'line', element('span', 'number', `${number}`), shown);
}

/**
 * Of the sites in one place, the mark shows the one that says least.
 * @type {(site: Site) => number}
 */
function rank(site) {
  const [answer, , , size] = verdictOf(site);
  return answer === 'unreachable' ? -1 : size + (answer === 'unknown' ? answers.objects.length : 0);
}

/** @type {(file: number, line: number) => void} */
function showLine(file, line) {
  showView('source');
  if (![...fileChooser.options].some((option) => option.value === `${file}`)) addFile(file);
  fileChooser.value = `${file}`;
  const [view, listing, rows] = [byId('source'), listingOf(file), element('div', 'lines')];
  const here = line > 0 ? listing.rowOf(line) : -1;
  let drawnAt = -Infinity;
  const draw = () => {
    const isShort = listing.count <= MOST_ROWS_AT_ONCE;
    const top = isShort ? 0 : Math.floor(view.scrollTop / ROW_HEIGHT);
    if (Math.abs(top - drawnAt) < ROWS_AROUND / 2) return;
    drawnAt = top;
    const end = isShort ? Infinity : top + window.innerHeight / ROW_HEIGHT + ROWS_AROUND;
    rows.replaceChildren();
    for (
      let index = Math.max(0, top - ROWS_AROUND);
      index < Math.min(end, listing.count);
      index++
    ) {
      const row = listing.row(index);
      row.style.top = `${index * ROW_HEIGHT}px`;
      row.classList.toggle('here', index === here);
      rows.append(row);
    }
  };
  rows.style.height = `${listing.count * ROW_HEIGHT}px`;
  view.replaceChildren(rows);
  view.scrollTo(0, here * ROW_HEIGHT - view.clientHeight / 3);
  view.onscroll = draw;
  draw();
}

/** @type {(file: number) => void} */
function addFile(file) {
  const name = file === NO_FILE ? '(no position)' : answers.files[file];
  fileChooser.add(
    new Option(`${name} (${counted(sitesByFile.get(file)?.length ?? 0, 'site')})`, `${file}`),
  );
}

/** @type {(name: 'source' | 'calls') => void} */
function showView(name) {
  for (const view of ['source', 'calls']) {
    byId(view).hidden = view !== name;
    byId(`show-${view}`).setAttribute('aria-pressed', `${view === name}`);
  }
  fileChooser.hidden = name !== 'source';
}
