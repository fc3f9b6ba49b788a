// Small pieces of the page. Names and source only ever become text nodes.

const PAGE_SIZE = 100;
const MOST_FEW = 8;
const LONGEST_QUOTE = 160;

/** @typedef {(Node | string)[]} Content */

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** @type {(className: string, act: () => void, ...children: Content) => HTMLElement} */
function button(className, act, ...children) {
  const made = element('button', className, ...children);
  made.addEventListener('click', act);
  return made;
}

/** @type {(count: number, noun: string) => string} */
const counted = (count, noun) => `${count} ${noun}${count === 1 ? '' : 's'}`;

/**
 * Spells out the characters that hide or reorder what is shown.
 * @type {(text: string) => string}
 */
const visible = (text) =>
  text.replace(
    /[^\P{Cc}\t]|[\u2028-\u202e\u2066-\u2069]/gu,
    (it) => `\\u{${it.charCodeAt(0).toString(16)}}`,
  );

/** @type {(verdict: Verdict) => [className: string, label: string]} */
function markOf([answer, , , size]) {
  if (answer === 'unreachable') return ['mark unreachable', '–'];
  if (answer === 'unknown') return ['mark unknown', `${size}?`];
  return [`mark ${size <= 1 ? 'one' : size <= MOST_FEW ? 'few' : 'many'}`, `${size}`];
}

/** @type {(verdict: Verdict) => HTMLElement} */
const badge = (verdict) => element('span', ...markOf(verdict));

/** @type {(place: NonNullable<Place>) => string} */
const placeName = ([file, line]) => `${answers.files[file]}:${line}`;

/** @type {(place: Place) => Node | string} */
function placeLink(place) {
  return place ? button('link', () => go(atPlace(place)), placeName(place)) : '';
}

/** @type {(object: number) => HTMLElement} */
const functionLink = (object) => button('link', () => goToFunction(object), nameOf(object));

/** @type {(text: string) => HTMLElement} */
const hint = (text) => element('p', 'hint', text);

/**
 * The source's own line, if the page has it.
 * @type {(place: Place) => Node | string}
 */
function quote(place) {
  const line = place && sourceOf(place[0])?.lines[place[1] - 1]?.trim();
  return line ? element('code', 'quote', visible(line.slice(0, LONGEST_QUOTE))) : '';
}

/** @type {(site: Site) => string} */
function siteName([owner, place, instruction]) {
  return `${place ? placeName(place) : `instruction ${instruction}`} in ${nameOf(owner)}`;
}

/**
 * A list that grows by a page at each click.
 * @template T
 * @param {string} className
 * @param {T[]} items
 * @param {(item: T) => Content} show
 * @returns {HTMLElement}
 */
function paged(className, items, show) {
  const list = element('ul', className);
  const more = button('link more', () => grow());
  const grow = () => {
    const start = list.children.length;
    list.append(
      ...items.slice(start, start + PAGE_SIZE).map((it) => element('li', '', ...show(it))),
    );
    more.hidden = list.children.length === items.length;
    more.textContent = `${items.length - list.children.length} more`;
  };
  grow();
  return element('div', '', list, more);
}

/**
 * Its content is made when it is first opened.
 * @type {(className: string, title: Content, fill: () => Node) => HTMLDetailsElement}
 */
function unfolding(className, title, fill) {
  const made = element('details', className, element('summary', '', ...title));
  made.addEventListener('toggle', () => made.append(fill()), { once: true });
  return made;
}
