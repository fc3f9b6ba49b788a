// Walks the call graph: the calls into and out of a function, and a path from one to another.

/** The row of the object that stands for unseen code and memory. */
const UNSEEN = 0;

/** @typedef {{caller: number, call: Call | null, callee: number, isUnseen: boolean}} Step */

/** @type {(call: Call) => Verdict} */
const verdictOfCall = (call) => answers.verdicts[call[3]];

/** @type {(call: Call) => boolean} */
const isDead = (call) => verdictOfCall(call)[0] === 'unreachable';

/** @type {(call: Call) => boolean} */
const isIndirect = (call) => call[4] === null;

/** @type {(set: number) => number[]} */
const functionsIn = remembered((set) => membersOf(set).filter((it) => it !== UNSEEN));

/**
 * In code that never runs, that is the function that it names.
 * @type {(call: Call) => number[]}
 */
const calleesOf = (call) =>
  isDead(call) && call[4] !== null ? [call[4]] : functionsIn(verdictOfCall(call)[2]);

const callsByCaller = once(() => grouped(answers.calls, (call) => call[0]));

/** @type {(caller: number) => Call[]} */
const callsIn = (caller) => callsByCaller().get(caller) ?? [];

/** @type {(callee: number) => Call[]} */
function callsOf(callee) {
  const hasIt = remembered((/** @type {number} */ set) => has(set, callee));
  return answers.calls.filter((it) =>
    isDead(it) ? it[4] === callee : hasIt(verdictOfCall(it)[2]),
  );
}

const ownFunctions = once(() => new Set(answers.functions));
const running = once(() => new Set(routes()?.running));

/** @type {(callee: number) => boolean} */
function isCalledByUnseenCode(callee) {
  const { calledByUnseenCode = [callee], runAnything = [] } = routes() ?? {};
  const hasGap = runAnything.some((it) => running().has(it));
  return calledByUnseenCode.includes(callee) || (hasGap && ownFunctions().has(callee));
}

/**
 * The ways on from each function, direct calls first. Those of one set share their callees.
 * @type {(all: Routes) => (caller: number) => {call: Call | null, callees: number[]}[]}
 */
const exitsIn = remembered((all) => {
  const others = grouped(all.calls, (it) => it[0]);
  return (caller) => [
    ...[...callsIn(caller)]
      .sort((a, b) => Number(isIndirect(a)) - Number(isIndirect(b)))
      .map((call) => ({ call, callees: calleesOf(call) })),
    ...(others.get(caller) ?? []).map((it) => ({ call: null, callees: functionsIn(it[2]) })),
  ];
});

/**
 * A shortest chain of at least one call; empty if there is none.
 * @type {(all: Routes, from: number[], to: number[], mayBeUnseen: boolean) => Step[]}
 */
function pathBetween(all, from, to, mayBeUnseen) {
  const [exitsOf, followed] = [exitsIn(all), new Set()];
  const [runUnseenCode, runAnything] = [all.runUnseenCode, all.runAnything].map(
    (it) => new Set(mayBeUnseen ? it : []),
  );
  const anything = to.filter((it) => ownFunctions().has(it));
  /** @type {Map<number, Step | null>} */
  const reached = new Map(from.map((it) => [it, null]));
  for (const caller of reached.keys()) {
    const unseen = [
      runUnseenCode.has(caller) ? all.calledByUnseenCode : [],
      runAnything.has(caller) ? anything : [],
    ];
    const exits = [...exitsOf(caller), ...unseen.map((callees) => ({ call: null, callees }))];
    for (const { call, callees } of exits) {
      if (followed.has(callees)) continue;
      followed.add(callees);
      for (const callee of callees) {
        const step = { caller, call, callee, isUnseen: unseen.includes(callees) };
        if (to.includes(callee)) return stepsUpTo(step, reached);
        if (!reached.has(callee)) reached.set(callee, step);
      }
    }
  }
  return [];
}

/** @type {(last: Step, reached: Map<number, Step | null>) => Step[]} */
function stepsUpTo(last, reached) {
  const steps = [last];
  for (let step; (step = reached.get(steps[steps.length - 1].caller));) steps.push(step);
  return steps.reverse();
}
