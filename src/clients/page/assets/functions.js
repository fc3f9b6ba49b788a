// The panels for a function, for an indirect call, and for a path of calls.

const NEEDS_ALL_CODE =
  'The defensive analysis never knows all the code that runs, so it cannot tell.';

/**
 * The graph stays in view if it is; otherwise the source does, where there is any.
 * @type {(object: number) => void}
 */
function goToFunction(object) {
  const [key, place] = [functionKeys.of(object), placeOf(object)];
  const view = currentState().view === 'calls' || !place ? 'calls' : 'source';
  go(atPlace(place), { view, centre: key }, showing('function', key));
}

/** @type {(call: Call) => string} */
function callNote(call) {
  const [kind, [answer, , , size]] = [answers.texts[call[2]], verdictOfCall(call)];
  const notes = [
    kind !== 'direct' && kind,
    call[5] !== null && `through ${answers.texts[call[5]]}`,
    isIndirect(call) && size > 1 && counted(size, 'callee'),
    answer !== 'known' && answer,
  ].filter(Boolean);
  return notes.length > 0 ? ` (${notes.join(', ')})` : '';
}

/** @type {(of: string) => Content | undefined} */
function functionPanel(of) {
  const object = functionKeys.find(of);
  if (object === undefined) return;
  const [callers, calls] = [callsOf(object), callsIn(object)];
  const calleeLink = (/** @type {Call} */ call) => {
    const [callees, open] = [calleesOf(call), showing('call', answers.calls.indexOf(call))];
    if (!isIndirect(call) && callees.length === 1) return functionLink(callees[0]);
    return button(
      'link',
      () => go(atPlace(call[1]), open),
      callees.length === 1 ? nameOf(callees[0]) : 'its callees',
    );
  };
  return [
    element('h2', '', nameOf(object), ' ', placeLink(placeOf(object))),
    routes() && !running().has(object) && ownFunctions().has(object)
      ? hint('It is unreachable.')
      : '',
    element(
      'p',
      'links',
      button(
        'link',
        () => go(showing('path', mainFunction === undefined ? '' : nameOf(mainFunction), of)),
        'A path to it',
      ),
      button('link', () => go(showing('path', of)), 'A path from it'),
    ),
    element('h2', '', `${counted(callers.length, 'call')} of it`),
    isCalledByUnseenCode(object) ? hint('Unseen code may call it too.') : '',
    paged('callers', callers, (it) => [
      placeLink(it[1]),
      ' in ',
      functionLink(it[0]),
      callNote(it),
      quote(it[1]),
    ]),
    element('h2', '', `${counted(calls.length, 'call')} in it`),
    paged('callees', calls, (it) => [placeLink(it[1]), ' → ', calleeLink(it), callNote(it)]),
  ];
}

/** @type {(of: string) => Content | undefined} */
function callPanel(of) {
  const call = answers.calls[Number(of)];
  if (!call) return;
  const callees = calleesOf(call);
  const describe = (/** @type {number} */ it) => [
    badge(verdictOfCall(answers.calls[it])),
    callNote(answers.calls[it]),
  ];
  const through = call[5] === null ? '' : ` through ${answers.texts[call[5]]}`;
  return [
    element('h2', '', `A call${through} in `, functionLink(call[0])),
    element('p', 'links', placeLink(call[1]), ...sharersOf('call', Number(of), describe)),
    answerLine(verdictOfCall(call), `It may run ${counted(callees.length, 'function')}.`),
    ...filtered('callees', callees, (it) => [functionLink(it), ' ', placeLink(placeOf(it))]),
  ];
}

/** @type {(from: string, to?: string) => Content} */
function pathPanel(from, to = '') {
  const [start, end] = [
    ['From', from],
    ['To', to],
  ].map(([label, value]) => {
    const input = Object.assign(element('input', ''), { value, required: true });
    suggestIn(input, functionNames);
    return { input, label: element('label', '', label, input) };
  });
  const form = element(
    'form',
    'path',
    start.label,
    end.label,
    element('button', '', 'Find a path'),
  );
  form.onsubmit = (event) => {
    event.preventDefault();
    go(showing('path', start.input.value.trim(), end.input.value.trim()));
  };
  return [
    element('h2', '', 'A shortest chain of calls'),
    form,
    ...(from && to ? pathAnswer(from, to) : []),
  ];
}

/** @type {(from: string, to: string) => Content} */
function pathAnswer(from, to) {
  const [all, starts, ends] = [routes(), functionsNamed(from), functionsNamed(to)];
  if (!all) return [hint(NEEDS_ALL_CODE)];
  if (starts.length === 0 || ends.length === 0)
    return [element('p', 'answer', `No function is named “${starts.length === 0 ? from : to}”.`)];
  const seen = pathBetween(all, starts, ends, false);
  const steps = seen.length > 0 ? seen : pathBetween(all, starts, ends, true);
  let claim = `${from} reaches ${to} in ${counted(steps.length, 'call')}.`;
  if (seen.length === 0) claim = 'No path is seen, but unseen code could supply one.';
  if (steps.length === 0) claim = `There is no path from ${from} to ${to}.`;
  const runs = starts.some((it) => running().has(it));
  return [
    element('p', 'answer', claim),
    runs ? '' : hint(`${from} is unreachable, so of its calls only the direct ones are known.`),
    steps.length > 0 ? element('ol', 'chain', ...steps.map(pathEntry)) : '',
  ];
}

/** @type {(step: Step) => HTMLElement} */
function pathEntry({ caller, call, callee, isUnseen }) {
  const [place, note] = call
    ? [call[1], callNote(call)]
    : [null, isUnseen ? ' (by unseen code)' : ''];
  return element(
    'li',
    '',
    placeLink(place),
    ' in ',
    functionLink(caller),
    ' → ',
    functionLink(callee),
    note,
    quote(place),
  );
}
