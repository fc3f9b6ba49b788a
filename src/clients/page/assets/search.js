// Finds functions, members, files and lines by what the reader types.

/** How well a name fits what was typed. The lower, the better. */
const Fit = { whole: 0, withoutParameters: 1, end: 2, part: 3, none: 4 };

/** @typedef {{name: string, kind: string, place: Place, fit: number, open: () => void}} Match */

/** @type {(name: string, text: string) => number} */
function fitOf(name, text) {
  if (name === text) return Fit.whole;
  if (!name.toLowerCase().includes(text.toLowerCase())) return Fit.none;
  const plain = name.replace(/(?<=.)\(.*/, '');
  if (plain === text) return Fit.withoutParameters;
  const endsIt = plain.endsWith(text) && /[./:$]/.test(plain[plain.length - text.length - 1]);
  return endsIt ? Fit.end : Fit.part;
}

/** The program's own, and then those that it calls. */
const knownFunctions = once(() => {
  const lists = new Set(answers.calls.map(calleesOf));
  return [...new Set([...answers.functions, ...[...lists].flat()])];
});

const functionNames = () => knownFunctions().map(nameOf);
const allNames = () => [...functionNames(), ...fieldsByName().keys()];

/**
 * Those that fit best, if any fits by more than a part of its name.
 * @type {(text: string) => number[]}
 */
function functionsNamed(text) {
  const byFit = grouped(knownFunctions(), (it) => fitOf(nameOf(it), text));
  const byKey = [functionKeys.find(text) ?? []].flat();
  return byFit.get(Fit.whole) ?? byFit.get(Fit.withoutParameters) ?? byFit.get(Fit.end) ?? byKey;
}

/**
 * Best first.
 * @type {(text: string) => Match[]}
 */
function matchesOf(text) {
  const [, fileName = text, line] = /^(?:\.\/)?(.+?)(?::(\d+)(?::\d+)?)?$/.exec(text) ?? [];
  const fieldName = text.replace(/^(struct|union|class) /, '').replaceAll('->', '.');
  const functions = knownFunctions().map((it) => ({
    name: nameOf(it),
    kind: ownFunctions().has(it) ? 'function' : 'library function',
    place: placeOf(it),
    // A library's function is meant only if none of the program's is.
    fit: fitOf(nameOf(it), text) + (ownFunctions().has(it) ? 0 : 0.5),
    open: () => goToFunction(it),
  }));
  const fields = [...fieldsByName().keys()].map((name) => ({
    name,
    kind: name.includes('.') ? 'member' : 'global',
    place: null,
    fit: fitOf(name, fieldName),
    open: () => go(showing('member', name)),
  }));
  const files = answers.files.map((name, file) => ({
    name: line ? `${name}:${line}` : name,
    kind: 'file',
    place: null,
    fit: fitOf(name, fileName),
    open: () => go(atPlace([file, Number(line ?? 0), 0])),
    file,
  }));
  const hasLine = (/** @type {number} */ file) =>
    !(Number(line) > (sourceOf(file)?.lines.length ?? NaN));
  const all = [
    ...functions,
    ...fields,
    ...files.filter((it) => it.fit < Fit.none && hasLine(it.file)),
  ];
  return all.filter((it) => it.fit < Fit.none).sort((a, b) => a.fit - b.fit);
}

/** @type {(text: string) => void} */
function search(text) {
  const [from, to] = text.split(/\s+(?:->|→)\s+/);
  if (to) return go(showing('path', from, to));
  const [best, second] = matchesOf(text);
  const isMeant = best && (!second || (best.fit < Fit.part && best.fit < second.fit));
  if (isMeant) best.open();
  else go(showing('search', text));
}

/** @type {(text: string) => Content} */
function searchPanel(text) {
  const matches = matchesOf(text);
  if (matches.length === 0)
    return [element('p', 'answer', `No function, member, file or line matches “${text}”.`)];
  return [
    element('h2', '', `${counted(matches.length, 'result')} for “${text}”`),
    paged('results', matches, ({ name, kind, place, open }) => [
      button('link', open, name),
      ` ${kind} `,
      placeLink(place),
    ]),
  ];
}

/** @type {(input: HTMLInputElement, names: () => string[]) => void} */
function suggestIn(input, names) {
  input.setAttribute('list', 'suggestions');
  input.autocomplete = 'off';
  input.addEventListener('input', () => {
    const byFit = grouped(new Set(names()), (name) => fitOf(name, input.value.trim()));
    const found = Object.values(Fit).flatMap((fit) => (fit < Fit.none && byFit.get(fit)) || []);
    byId('suggestions').replaceChildren(
      ...found.slice(0, PAGE_SIZE).map((name) => new Option(name)),
    );
  });
}
