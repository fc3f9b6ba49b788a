// The panel for a member or a global: what may write it, and what may read it.

const fieldsByName = once(() => new Map(members()?.fields.map((it) => [it[0], it])));

/** @type {(name: string) => Node | string} */
const memberLink = (name) =>
  fieldsByName().has(name) ? button('link', () => go(showing('member', name)), name) : name;

/** @type {(name: string) => Content | undefined} */
function memberPanel(name) {
  const [all, field] = [members(), fieldsByName().get(name)];
  if (!all) return [hint(NEEDS_ALL_CODE)];
  if (!field) return;
  const [, writers, readers] = field;
  return [
    element('h2', '', name),
    accessSection(all, writers, 'writers', 'write'),
    accessSection(all, readers, 'readers', 'read'),
  ];
}

/** @type {(all: Members, side: Side, noun: string, verb: string) => HTMLElement} */
function accessSection(all, [certainList, possibleList, throughUnseen, isCutShort], noun, verb) {
  const [certain, possible] = [certainList, possibleList].map((list) => {
    let row = 0;
    const sites = (all.lists[list].match(/\d+/g) ?? []).map(
      (gap) => all.sites[(row += Number(gap))],
    );
    return sites.sort(
      ([, a], [, b]) => (a?.[0] ?? 0) - (b?.[0] ?? 0) || (a?.[1] ?? 0) - (b?.[1] ?? 0),
    );
  });
  const entry = (/** @type {Members['sites'][number]} */ [owner, place, how]) => [
    placeLink(place),
    ' in ',
    functionLink(owner),
    answers.texts[how] && `: ${answers.texts[how]}`,
    quote(place),
  ];
  return element(
    'section',
    noun,
    element(
      'h2',
      '',
      `Its ${noun}: ${counted(certain.length, 'line')} certain, ${possible.length} possible`,
    ),
    throughUnseen ? hint(`Unseen code may ${verb} it too.`) : '',
    isCutShort
      ? hint(`The search for possible ones was cut short here. --query ${noun} lists them all.`)
      : '',
    paged('certain', certain, entry),
    possible.length > 0 ? element('h3', '', 'Possible') : '',
    paged('possible', possible, entry),
  );
}
