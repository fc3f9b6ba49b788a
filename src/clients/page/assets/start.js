// Shows the state that the address has, and wires the controls.

/** @type {Map<string, (of: string, to?: string) => Content | undefined>} */
const PANELS = new Map(
  Object.entries({
    site: sitePanel,
    call: callPanel,
    finding: findingPanel,
    size: sizePanel,
    function: functionPanel,
    member: memberPanel,
    path: pathPanel,
    search: searchPanel,
  }),
);

const mainFunction = answers.functions.find((it) => /(^|\.|::)main($|\()/.test(nameOf(it)));
const welcome = [...byId('details').childNodes];
/** What the panel and the graph show now, so that neither is made again for nothing. */
const drawn = { panel: '', graph: '' };

function render() {
  const state = currentState();
  const view = state.view === 'calls' ? 'calls' : 'source';
  for (const name of ['source', 'calls']) {
    byId(name).hidden = name !== view;
    byId(`show-${name}`).ariaPressed = `${name === view}`;
  }
  fileChooser.hidden = byId('notice').hidden = view !== 'source';
  const file = fileKeys.find(state.file);
  // A line means nothing in another file.
  const place = file === undefined ? { ...state, line: undefined } : state;
  if (view === 'source') showSource(file ?? Number(fileChooser.value || NO_FILE), place);
  else renderGraph(state);
  renderPanel(state);
}

/** @type {(state: State) => void} */
function renderGraph({ centre }) {
  const wanted = `${centre} ${byId('calls').offsetWidth}`;
  if (drawn.graph !== wanted) drawGraph(functionKeys.find(centre));
  drawn.graph = wanted;
}

/** @type {(state: State) => void} */
function renderPanel({ show = '', of = '', to }) {
  const [panel, wanted] = [byId('details'), JSON.stringify([show, of, to])];
  if (drawn.panel === wanted) return;
  drawn.panel = wanted;
  const hadFocus = panel.contains(document.activeElement);
  const content = show ? PANELS.get(show)?.(of, to) : welcome;
  panel.replaceChildren(
    ...(content ?? [hint('The address names something that this report does not have.')]),
  );
  panel.scrollTop = 0;
  if (hadFocus) panel.focus({ preventScroll: true });
}

function showGraphOfWhatIsRead() {
  const read = sourceView.hidden ? undefined : functionBeingRead();
  go({ view: 'calls' }, read === undefined ? {} : { centre: functionKeys.of(read) });
}

function wireControls() {
  const searchBox = /** @type {HTMLInputElement} */ (byId('search'));
  suggestIn(searchBox, allNames);
  byId('finder').onsubmit = (event) => {
    event.preventDefault();
    if (searchBox.value.trim()) search(searchBox.value.trim());
  };
  fileChooser.onchange = () => go(atPlace([Number(fileChooser.value), 0, 0]));
  byId('show-source').onclick = () => go({ view: 'source' });
  byId('show-calls').onclick = showGraphOfWhatIsRead;
  byId('show-path').onclick = () =>
    go(showing('path', mainFunction === undefined ? '' : nameOf(mainFunction)));
  sourceView.onscroll = () => sourceView.hidden || drawRows();
  sourceView.onscrollend = rememberScroll;
  sourceView.onkeydown = moveAmongMarks;
  window.onpopstate = render;
  window.onresize = () => (sourceView.hidden ? renderGraph(currentState()) : drawRows());
}

function start() {
  showSummary();
  showFindings();
  showDistribution();
  showLargestSets();
  showCauses();
  const files = [...new Set([...sitesByFile.keys(), ...indirectCallsByFile.keys()])];
  files.sort((a, b) => (fileKeys.of(a) < fileKeys.of(b) ? -1 : 1)).forEach(addFile);
  const first = mainFunction ?? answers.functions[0];
  const home =
    first === undefined ? {} : { ...atPlace(placeOf(first)), centre: functionKeys.of(first) };
  const firstFinding = checks?.findings.length && !currentState().show ? atFinding(0) : {};
  if (!currentState().file) amend({ ...home, ...firstFinding, ...currentState() });
  wireControls();
  render();
}

start();
