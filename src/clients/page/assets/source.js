// The view of one file. A long one has only the rows near the window.

const ROW_HEIGHT = 20;
const ROWS_AROUND = 100;
const MOST_ROWS_AT_ONCE = 2000;
/** @type {Record<string, number>} */
const STEPS_ANYWHERE = { n: 1, p: -1 };
/** @type {Record<string, number>} */
const STEPS_ON_A_MARK = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };

const sourceView = byId('source');
const fileChooser = /** @type {HTMLSelectElement} */ (byId('files'));

const shown = {
  /** @type {number | undefined} */
  file: undefined,
  /** @type {Map<number, HTMLElement>} */
  rows: new Map(),
  /** @type {State} */
  state: {},
};

const shownListing = () => listingOf(shown.file ?? NO_FILE);
const topRow = () => Math.round(sourceView.scrollTop / ROW_HEIGHT);
const rowsInSight = () => Math.floor(sourceView.clientHeight / ROW_HEIGHT);
const highlightedRow = () =>
  Number(shown.state.line) > 0 ? shownListing().rowOfLine(Number(shown.state.line)) : -1;

/** @type {(row: number) => boolean} */
const isInSight = (row) => topRow() <= row && row < topRow() + rowsInSight();

/** @type {(file: number, state: State) => void} */
function showSource(file, state) {
  shown.state = state;
  if (shown.file !== file) openFile(file);
  if (state.top) sourceView.scrollTop = shownListing().rowOfLine(Number(state.top)) * ROW_HEIGHT;
  else reveal(Math.max(highlightedRow(), 0));
  drawRows();
  shown.rows.forEach(highlight);
}

/** @type {(file: number) => void} */
function openFile(file) {
  const [listing, rows] = [listingOf(file), element('div', 'lines')];
  Object.assign(shown, { file, rows: new Map() });
  if (![...fileChooser.options].some((option) => option.value === `${file}`)) addFile(file);
  fileChooser.value = `${file}`;
  byId('notice').textContent = listing.notice;
  rows.style.height = `${listing.count * ROW_HEIGHT}px`;
  sourceView.replaceChildren(rows);
  sourceView.scrollTo(0, 0);
}

/** @type {(file: number) => void} */
function addFile(file) {
  const sites = counted(sitesByFile.get(file)?.length ?? 0, 'site');
  fileChooser.add(new Option(`${fileKeys.of(file)} (${sites})`, `${file}`));
}

/** @type {(row: number) => void} */
function reveal(row) {
  if (!isInSight(row)) sourceView.scrollTo(0, (row - Math.floor(rowsInSight() / 3)) * ROW_HEIGHT);
}

/** The rows that stay are left alone, so that they keep the focus and any selected text. */
function drawRows() {
  const [listing, rows] = [shownListing(), /** @type {HTMLElement} */ (sourceView.firstChild)];
  const reach = listing.count <= MOST_ROWS_AT_ONCE ? Infinity : ROWS_AROUND;
  const first = Math.max(0, topRow() - reach);
  const end = Math.min(listing.count, topRow() + rowsInSight() + reach);
  for (const [index, row] of shown.rows) {
    if (first <= index && index < end) continue;
    if (row.contains(document.activeElement)) sourceView.focus({ preventScroll: true });
    row.remove();
    shown.rows.delete(index);
  }
  for (let index = end - 1; index >= first; index--) {
    if (shown.rows.has(index)) continue;
    const row = listing.draw(index);
    row.style.top = `${index * ROW_HEIGHT}px`;
    highlight(row, index);
    rows.insertBefore(row, shown.rows.get(index + 1) ?? null);
    shown.rows.set(index, row);
  }
}

/** @type {(row: HTMLElement, index: number) => void} */
function highlight(row, index) {
  row.classList.toggle('here', index === highlightedRow());
  for (const made of row.querySelectorAll('.mark')) {
    const { show, rows } = /** @type {Mark} */ (markOfButton.get(made));
    made.ariaPressed = `${show === shown.state.show && rows.includes(Number(shown.state.of))}`;
  }
}

function rememberScroll() {
  if (shown.file === undefined || sourceView.hidden) return;
  amend({ top: `${shownListing().lineOfRow(topRow())}` });
}

/** @type {(event: KeyboardEvent) => void} */
function moveAmongMarks(event) {
  const { marks, rowOfMark, lineOfRow } = shownListing();
  const focused = markOfButton.get(/** @type {Element} */ (event.target));
  const step = STEPS_ANYWHERE[event.key] ?? (focused && STEPS_ON_A_MARK[event.key]);
  if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  const firstInSight = marks.findIndex((it) => !it.place || lineOf(it) >= lineOfRow(topRow()));
  const start = firstInSight < 0 ? marks.length : firstInSight;
  const mark = marks[focused ? marks.indexOf(focused) + step : start + Math.min(step, 0)];
  if (!mark) return;
  reveal(rowOfMark(mark));
  drawRows();
  const buttons = shown.rows.get(rowOfMark(mark))?.querySelectorAll('button') ?? [];
  [...buttons].find((it) => markOfButton.get(it) === mark)?.focus();
}

/**
 * The one with the highlighted line if that is in sight, or else with the middle of the window.
 * @returns {number | undefined}
 */
function functionBeingRead() {
  const { lineOfRow, marks, count } = shownListing();
  const middle = Math.min(topRow() + (rowsInSight() >> 1), count - 1);
  const line = lineOfRow(isInSight(highlightedRow()) ? highlightedRow() : middle);
  const declared = answers.functions.filter((it) => placeOf(it)?.[0] === shown.file);
  const owners = marks
    .filter((it) => lineOf(it) === line)
    .map(({ show, rows }) => (show === 'call' ? answers.calls : answers.sites)[rows[0]][0]);
  const startOf = (/** @type {number} */ it) => placeOf(it)?.[1] ?? 0;
  declared.sort((a, b) => startOf(b) - startOf(a));
  // Code that was inlined has an owner that is declared elsewhere.
  const before = declared.filter((it) => startOf(it) <= line);
  return before.slice(0, 2).find((it) => owners.includes(it)) ?? before[0] ?? declared.at(-1);
}
