// The panel for a site: its targets, why each is there, and where they meet.

const LONGEST_QUOTE = 160;

/**
 * @param {Site[]} sites All in one place. The first is shown.
 * @param {Site} site
 * @returns {HTMLDetailsElement} The part about where its targets meet.
 */
function showSites(sites, site = sites[0]) {
  const [owner, place, , access] = site;
  const [answer, cause, set, size] = verdictOf(site);
  const targets = membersOf(set);
  const phrases = {
    known:
      targets.length === 0
        ? 'It points to nothing.'
        : `It may touch ${counted(size, 'allocation site')}.`,
    unknown: `Unknown: ${cause}. It may touch ${counted(size, 'allocation site')}.`,
    unreachable: 'Unreachable: no chain of calls leads here.',
  };
  const others =
    sites.length < 2
      ? []
      : sites
          .slice(0, PAGE_SIZE)
          .map((it) =>
            button(
              'link',
              () => showSites(sites, it),
              badge(verdictOf(it)),
              ` ${answers.texts[it[3]]} `,
            ),
          );
  const meetings = unfolding('meetings', ['Where these targets meet'], () => meetingList(set));
  meetings.hidden = targets.length < 2;

  const list = element('div', 'targets');
  const filter = element('input', '');
  filter.placeholder = filter.ariaLabel = 'filter the targets';
  filter.hidden = targets.length <= MOST_FEW;
  filter.oninput = () => {
    const shown = targets.filter((it) => nameOf(it).includes(filter.value));
    list.replaceChildren(paged(shown, (object) => [targetEntry(site, object)]));
  };
  filter.dispatchEvent(new Event('input'));
  byId('details').replaceChildren(
    element(
      'h2',
      '',
      `A ${answers.texts[access]} in `,
      button('link', () => showCalls(owner), nameOf(owner)),
    ),
    element('p', '', placeLink(place), ' ', ...others),
    element(
      'p',
      'answer',
      badge(verdictOf(site)),
      ' ',
      phrases[/** @type {keyof phrases} */ (answer)],
    ),
    meetings,
    element('h2', '', targets.length > 0 ? 'Targets: open one for why' : ''),
    filter,
    list,
  );
  return meetings;
}

/** @type {(site: Site, object: number) => HTMLElement} */
function targetEntry(site, object) {
  const [name, kind, place] = answers.objects[object];
  const title = [element('code', 'name', name), ` ${answers.texts[kind]} `, placeLink(place)];
  return unfolding('target', title, () => {
    const chain = chainTo(site, object);
    if (chain.length === 0)
      return element('p', 'hint', 'This page finds no chain. Ask --query why.');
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
  const entry = element(
    'li',
    '',
    placeLink(place),
    `${where}: ${answers.texts[action]}${note && ` (${note})`}`,
  );
  const source = quotes && place && linesOf(place[0])?.[place[1] - 1]?.trim();
  if (source) entry.append(element('code', '', visible(source.slice(0, LONGEST_QUOTE))));
  return entry;
}

/** @type {(set: number) => HTMLElement} */
function meetingList(set) {
  const entries = meetingsOf(set).map(({ step, inputs, members }) =>
    stepEntry(
      step,
      `one of ${inputs} smaller sets that join here, with ${members} of the targets`,
      true,
    ),
  );
  if (entries.length > 0) return element('ol', 'chain', ...entries);
  return element(
    'p',
    'hint',
    'No one place joins smaller sets into this one. Open a target for its chain.',
  );
}

/** @type {(site: Site) => HTMLDetailsElement} */
function goToSite(site) {
  showLine(site[1]?.[0] ?? NO_FILE, site[1]?.[1] ?? 0);
  return showSites([site]);
}
