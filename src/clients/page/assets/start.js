// Fills the page, and wires its controls.

const searchBox = /** @type {HTMLInputElement} */ (byId('search'));

/**
 * An exact name wins over one that only has `text` in it.
 * @type {(text: string) => number | undefined}
 */
const functionNamed = (text) =>
  answers.functions.find((it) => nameOf(it) === text) ??
  answers.functions.find((it) => nameOf(it).includes(text));

/** @type {(text: string) => boolean} */
function goTo(text) {
  const [, name, line] = /^(.+?):(\d+)(:\d+)?$/.exec(text) ?? [];
  const file = answers.files.findIndex((it) => name !== undefined && `/${it}`.endsWith(`/${name}`));
  if (file >= 0) {
    showLine(file, Number(line));
    return true;
  }
  const found = functionNamed(text);
  if (found === undefined) return false;
  const place = answers.objects[found][2];
  drawCalls(found);
  if (place && byId('calls').hidden) showLine(place[0], place[1]);
  else showView('calls');
  return true;
}

function start() {
  showSummary();
  showDistribution();
  showLargestSets();
  const files = [...sitesByFile.keys()].sort((a, b) =>
    answers.files[a] < answers.files[b] ? -1 : 1,
  );
  files.forEach(addFile);
  const main =
    answers.functions.find((it) => /(^|\.|::)main($|\()/.test(nameOf(it))) ?? answers.functions[0];
  const place = answers.objects[main]?.[2];
  showLine(place?.[0] ?? files[0] ?? NO_FILE, place?.[1] ?? 0);
  if (main !== undefined) drawCalls(main);

  fileChooser.onchange = () => showLine(Number(fileChooser.value), 0);
  byId('show-source').onclick = () => showView('source');
  byId('show-calls').onclick = () => showView('calls');
  searchBox.oninput = () => {
    searchBox.setCustomValidity('');
    const names = answers.functions.map(nameOf).filter((name) => name.includes(searchBox.value));
    byId('function-names').replaceChildren(
      ...names.slice(0, PAGE_SIZE).map((name) => new Option(name)),
    );
  };
  searchBox.onchange = () => {
    const text = searchBox.value.trim();
    searchBox.setCustomValidity(
      text === '' || goTo(text) ? '' : 'No function or file has this name.',
    );
    searchBox.reportValidity();
  };
}

start();
