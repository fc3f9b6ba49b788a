// The figures of the whole program.

function showSummary() {
  const { sites, unknown, unreachable, mean, median, max } = answers.summary;
  byId('summary').textContent =
    `${answers.analysis} · ${counted(sites, 'dereference site')}: ${sites - unknown - unreachable} known, ` +
    `${unknown} unknown, ${unreachable} unreachable · set size: mean ${mean.toFixed(2)}, median ${median}, max ${max}`;
  byId('caveats').append(...answers.caveats.map((line) => element('li', '', line)));
}

function showDistribution() {
  const ranges = answers.figures.size_distribution;
  const most = Math.max(...ranges.map((range) => range.sites));
  for (const { from, to, sites } of ranges) {
    const [label, bar] = [from === to ? `${to}` : `${from}–${to}`, element('div', '')];
    bar.style.width = `${(100 * sites) / most}%`;
    const list = () => {
      const found = answers.sites.filter((site) => {
        const [answer, , , size] = verdictOf(site);
        return answer !== 'unreachable' && from <= size && size <= to;
      });
      const entry = (/** @type {Site} */ site) => [
        badge(verdictOf(site)),
        ' ',
        button('link', () => goToSite(site), siteName(site)),
      ];
      byId('details').replaceChildren(
        element('h2', '', `Sites of size ${label}`),
        paged(found, entry),
      );
    };
    byId('distribution').append(
      button('bar', list, element('span', '', label), bar, element('span', '', `${sites}`)),
    );
  }
}

function showLargestSets() {
  for (const [index, sharers] of answers.largest) {
    const site = answers.sites[index];
    const cause = verdictOf(site)[1];
    const link = button('link', () => (goToSite(site).open = true), siteName(site));
    const note = element(
      'div',
      'hint',
      `at ${counted(sharers, 'site')}${cause ? `; ${cause}` : ''}`,
    );
    byId('largest').append(element('li', '', badge(verdictOf(site)), link, note));
  }
}
