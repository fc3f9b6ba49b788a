// The findings of the checks: their list, and the story of each.

/** @typedef {[owner: number, place: Place, message: number]} StoryStep */
/** @typedef {[check: string, headline: StoryStep, steps: StoryStep[]]} Finding */

/** @type {{summary: string[], findings: Finding[]} | null} */
const checks = block('checks');

/** @type {(index: number) => State} */
const atFinding = (index) => ({
  ...atPlace(checks?.findings[index][1][1] ?? null),
  ...showing('finding', index),
});

function showFindings() {
  if (!checks) return;
  byId('findings').hidden = false;
  const list = paged('findings', [...checks.findings.entries()], ([index, [check, headline]]) => [
    button('link', () => go(atFinding(index)), `${check} in ${nameOf(headline[0])}`),
    element('div', 'hint', headline[1] ? placeName(headline[1]) : ''),
  ]);
  const [counts, ...remarks] = checks.summary;
  byId('findings').append(element('p', '', counts), list, ...remarks.map(hint));
}

/** @type {(of: string) => Content | undefined} */
function findingPanel(of) {
  const finding = checks?.findings[Number(of)];
  if (!finding) return;
  const [check, [owner, , message], steps] = finding;
  const story = steps.map(([within, place, what]) => {
    const where = element('div', 'hint', placeLink(place), ' in ', functionLink(within));
    return element('li', '', answers.texts[what], where, quote(place));
  });
  return [
    element('h2', '', `${check} in ${nameOf(owner)}`),
    element('p', 'answer', answers.texts[message]),
    element('ol', 'chain story', ...story),
  ];
}
