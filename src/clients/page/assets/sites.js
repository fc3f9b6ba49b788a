// The panel for a dereference: its targets, why each is there, and what is to blame.

/** @type {(index: number) => void} */
function goToSite(index) {
  const place = answers.sites[index][1];
  go(atPlace(place ?? [NO_FILE, 0, 0]), showing('site', index));
}

/**
 * Links to the others that share its mark.
 * @type {(show: string, index: number, describe: (index: number) => Content) => Content}
 */
function sharersOf(show, index, describe) {
  const { marks } = listingOf(fileOf((show === 'call' ? answers.calls : answers.sites)[index]));
  const rows = marks.find((it) => it.show === show && it.rows.includes(index))?.rows ?? [];
  const link = (/** @type {number} */ it) =>
    button('link', () => go(showing(show, it)), ...describe(it));
  return rows.length < 2 ? [] : rows.slice(0, PAGE_SIZE).map(link);
}

/** @type {(verdict: Verdict, claim: string) => HTMLElement} */
function answerLine(verdict, claim) {
  const [answer, cause] = verdict;
  const text = answer === 'unreachable' ? 'Unreachable: no chain of calls leads here.' : claim;
  return element(
    'p',
    'answer',
    badge(verdict),
    answer === 'unknown' ? ` Unknown: ${cause}. ` : ' ',
    text,
  );
}

/** @type {(of: string) => Content | undefined} */
function sitePanel(of) {
  const site = answers.sites[Number(of)];
  if (!site) return;
  const [owner, place, , access, , , member, cause] = site;
  const [, , set, size] = verdictOf(site);
  const targets = membersOf(set);
  const claim =
    targets.length === 0
      ? 'It points to nothing.'
      : `It may touch ${counted(size, 'allocation site')}.`;
  const describe = (/** @type {number} */ it) => [
    badge(verdictOf(answers.sites[it])),
    ` ${answers.texts[answers.sites[it][3]]}`,
  ];
  const what = member === null ? [] : [' of ', memberLink(answers.texts[member])];
  return [
    element('h2', '', `A ${answers.texts[access]}`, ...what, ' in ', functionLink(owner)),
    element('p', 'links', placeLink(place), ...sharersOf('site', Number(of), describe)),
    answerLine(verdictOf(site), claim),
    cause === null ? '' : causeSection(answers.causes[cause]),
    targets.length > 0 ? element('h2', '', 'Targets: open one for why') : '',
    ...filtered('targets', targets, (object) => [targetEntry(site, object)]),
  ];
}

/** @type {(cause: Cause) => HTMLElement} */
function causeSection(cause) {
  const title = cause[4] ? 'Where these targets meet' : 'What makes it unknown';
  return element(
    'section',
    'cause',
    element('h2', '', title),
    ...causeEntry(cause),
    quote(cause[1]),
  );
}

/** @type {(cause: Cause) => Content} */
const causeEntry = ([what, place, advice, sites, isMerge]) => [
  placeLink(place),
  ` ${answers.texts[what]}`,
  element(
    'div',
    'hint',
    `It makes ${counted(sites, 'site')} ${isMerge ? 'large' : 'unknown'}: ${answers.texts[advice]}.`,
  ),
];

/** @type {(className: string, objects: number[], show: (object: number) => Content) => Content} */
function filtered(className, objects, show) {
  const [filter, list] = [element('input', ''), element('div', '')];
  filter.placeholder = filter.ariaLabel = 'filter by name';
  filter.hidden = objects.length <= MOST_FEW;
  const fill = () =>
    list.replaceChildren(
      paged(
        className,
        objects.filter((it) => nameOf(it).includes(filter.value)),
        show,
      ),
    );
  filter.oninput = fill;
  fill();
  return [filter, list];
}

/** @type {(site: Site, object: number) => HTMLElement} */
function targetEntry(site, object) {
  const [name, kind, place] = answers.objects[object];
  const title = [element('code', 'name', name), ` ${answers.texts[kind]} `, placeLink(place)];
  return unfolding('target', title, () => {
    const chain = chainTo(site, object);
    if (chain.length === 0) return hint('This page finds no chain. Ask --query why.');
    const lastOnLine = (/** @type {number} */ index) => {
      const [here, next] = [index, index + 1].map(
        (it) => `${moveIndex().moves.steps[chain[it]?.step]?.[1]}`,
      );
      return here !== next;
    };
    const entries = chain.map(({ step, note }, index) => stepEntry(step, note, lastOnLine(index)));
    return element('ol', 'chain', ...entries);
  });
}

/** @type {(step: number, note: string, quotes: boolean) => HTMLElement} */
function stepEntry(step, note, quotes) {
  const [owner, place, action] = moveIndex().moves.steps[step];
  const where = owner === null ? '' : ` in ${nameOf(owner)}`;
  const text = `${where}: ${answers.texts[action]}${note && ` (${note})`}`;
  return element('li', '', placeLink(place), text, quotes ? quote(place) : '');
}
