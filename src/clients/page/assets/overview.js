// The figures of the whole program.

/** Of unknown answers, and of large ones. */
const MAIN_CAUSES = 5;

function showSummary() {
  document.title = `${answers.program} · tig-pta`;
  byId('program').textContent = answers.program;
  const { sites, unknown, unreachable, mean, median, max } = answers.summary;
  byId('summary').textContent =
    `${answers.analysis} · ${counted(sites, 'dereference site')}: ${sites - unknown - unreachable} known, ` +
    `${unknown} unknown, ${unreachable} unreachable · set size: mean ${mean.toFixed(2)}, median ${median}, max ${max}`;
  byId('caveats').append(...answers.caveats.map((line) => element('li', '', line)));
}

/** @type {(range: {from: number, to: number}) => string} */
const rangeName = ({ from, to }) => (from === to ? `${to}` : `${from}–${to}`);

function showDistribution() {
  const ranges = answers.figures.size_distribution;
  const most = Math.max(...ranges.map((range) => range.sites));
  for (const range of ranges) {
    const bar = element('div', '');
    bar.style.width = `${(100 * range.sites) / most}%`;
    const [label, count] = [rangeName(range), `${range.sites}`].map((it) =>
      element('span', '', it),
    );
    byId('distribution').append(
      button('bar', () => go(showing('size', range.from)), label, bar, count),
    );
  }
}

/** @type {(index: number) => Content} */
const siteEntry = (index) => [
  badge(verdictOf(answers.sites[index])),
  ' ',
  button('link', () => goToSite(index), siteName(answers.sites[index])),
];

/** @type {(of: string) => Content | undefined} */
function sizePanel(of) {
  const range = answers.figures.size_distribution.find((it) => it.from === Number(of));
  if (!range) return;
  const found = [...answers.sites.keys()].filter((index) => {
    const [answer, , , size] = verdictOf(answers.sites[index]);
    return answer !== 'unreachable' && range.from <= size && size <= range.to;
  });
  return [element('h2', '', `Sites of size ${rangeName(range)}`), paged('sites', found, siteEntry)];
}

function showLargestSets() {
  for (const [index, sharers] of answers.largest) {
    const cause = verdictOf(answers.sites[index])[1];
    const note = element(
      'div',
      'hint',
      `at ${counted(sharers, 'site')}${cause ? `; ${cause}` : ''}`,
    );
    byId('largest').append(element('li', '', ...siteEntry(index), note));
  }
}

function showCauses() {
  const byKind = [...grouped(answers.causes, (it) => it[4]).values()];
  const main = byKind.flatMap((all) => all.slice(0, MAIN_CAUSES));
  byId('causes').hidden = main.length === 0;
  byId('causes').append(paged('causes', main, causeEntry));
}
