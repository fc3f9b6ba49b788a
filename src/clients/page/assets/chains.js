// Searches the moves for the chain that carries an object.

/** @typedef {{step: number | null, note: string, rest: Trail} | null} Trail Leads on to the goal. */
/** @typedef {{words: ReturnType<typeof wordsOf>, offset: number | null, stores: Access[]}} Write */

/** A move is tried only when nothing that costs less is left. */
const Cost = { flow: 0, otherOffset: 1, backwards: 2, merged: 3 };

const moveIndex = once(() => {
  /** @type {Moves} */
  const moves = block('moves');
  return {
    moves,
    copiesInto: grouped(moves.copies, (copy) => copy[1]),
    copiesFrom: grouped(moves.copies, (copy) => copy[0]),
    loadsInto: grouped(moves.loads, (load) => load[2]),
    storesFrom: grouped(moves.stores, (store) => store[2]),
    storesByPlace: [...grouped(moves.stores, ([set, offset]) => `${set} ${offset}`).values()],
  };
});

/** Walks from a pointer back to an object's source, through the stops that hold the object. */
class ChainSearch {
  /** @param {number} object */
  constructor(object) {
    const { moves, storesByPlace } = moveIndex();
    const hasObject = remembered((/** @type {number} */ set) => has(set, object));
    this.holds = (/** @type {number} */ stop) => {
      const set = moves.stops[stop];
      return set === null || hasObject(set);
    };
    this.births = new Map(
      moves.births.filter((it) => it[0] === object).map((it) => [it[1], it[2]]),
    );
    this.initializers = moves.initializers.filter((it) => it[1] === object);
    const writes = storesByPlace.map((all) => ({
      words: wordsOf(all[0][0]),
      offset: all[0][1],
      stores: all.filter((it) => this.holds(it[2])),
    }));
    this.writes = new Set(writes.filter((it) => it.stores.length > 0));
    this.transfers = new Set(
      moves.transfers.map(([from, to, step]) => ({ from, words: wordsOf(to), step })),
    );
    /** @type {Set<number | string>} */
    this.seen = new Set();
    /** @type {(() => Trail | void)[][]} */
    this.queues = Object.values(Cost).map(() => []);
  }

  /**
   * @param {number} goal
   * @returns {Trail}
   */
  run(goal) {
    this.queues[Cost.flow].push(() => this.visit(goal, null));
    for (let cost; (cost = this.queues.findIndex((queue) => queue.length > 0)) >= 0;) {
      for (const task of this.queues[cost].splice(0)) {
        const found = task();
        if (found) return found;
      }
    }
    return null;
  }

  /**
   * @param {number} cost
   * @param {number} stop
   * @param {Trail} trail
   */
  reach(cost, stop, trail) {
    if (!this.seen.has(stop) && this.holds(stop))
      this.queues[cost].push(() => this.visit(stop, trail));
  }

  /**
   * @param {number} stop
   * @param {Trail} rest
   * @returns {Trail}
   */
  visit(stop, rest) {
    if (this.seen.has(stop)) return null;
    this.seen.add(stop);
    const birth = this.births.get(stop);
    if (birth !== undefined) return { step: birth, note: '', rest };
    const { copiesInto, copiesFrom, loadsInto, storesFrom } = moveIndex();
    for (const [from, , step] of copiesInto.get(stop) ?? []) {
      this.reach(Cost.flow, from, { step, note: '', rest });
    }
    for (const [set, offset, , step] of loadsInto.get(stop) ?? []) {
      this.read(Cost.flow, set, offset, { step, note: '', rest });
    }
    const note = 'backwards, by unification';
    for (const [, to, step] of copiesFrom.get(stop) ?? []) {
      this.reach(Cost.backwards, to, { step, note, rest });
    }
    for (const [set, offset, , step] of storesFrom.get(stop) ?? []) {
      this.read(Cost.backwards, set, offset, { step, note, rest });
    }
    return null;
  }

  /**
   * Looks for what put the object into memory. Offsets are from pointers that may differ, so two
   * that are equal are only the likelier match.
   * @param {number} cost
   * @param {number} set
   * @param {number | null} offset
   * @param {Trail} rest
   */
  read(cost, set, offset, rest) {
    this.queues[cost].push(() => {
      if (this.seen.has(`${set} ${offset}`)) return null;
      this.seen.add(`${set} ${offset}`);
      const initializer = this.initializers.find(([holder]) => has(set, holder));
      if (initializer) return { step: initializer[2], note: '', rest };
      const meets = meetsTest(set);
      const overlaps = (/** @type {Write} */ it) =>
        (offset === null || it.offset === null || it.offset === offset) && meets(it.words);
      this.takeWrites(overlaps, '', rest);
      for (const transfer of this.transfers) {
        if (!meets(transfer.words)) continue;
        this.transfers.delete(transfer);
        this.read(Cost.flow, transfer.from, null, { step: transfer.step, note: '', rest });
      }
      this.queues[Cost.otherOffset].push(() => this.takeWrites((it) => meets(it.words), '', rest));
      this.queues[Cost.merged].push(() => {
        const note = 'into memory that unification merged with what is read next';
        this.takeWrites(() => true, note, rest);
        return this.initializers.length > 0 ? { step: this.initializers[0][2], note, rest } : null;
      });
      return null;
    });
  }

  /**
   * @param {(write: Write) => boolean} fits
   * @param {string} note
   * @param {Trail} rest
   */
  takeWrites(fits, note, rest) {
    for (const write of this.writes) {
      if (!fits(write)) continue;
      this.writes.delete(write);
      for (const [, , from, step] of write.stores)
        this.reach(Cost.flow, from, { step, note, rest });
    }
  }
}

/**
 * From the object's source on; empty if none is found.
 * @param {Site} site
 * @param {number} object
 * @returns {{step: number, note: string}[]}
 */
function chainTo(site, object) {
  const chain = [];
  let trail = site[5] === null ? null : new ChainSearch(object).run(site[5]);
  for (; trail; trail = trail.rest) {
    if (trail.step !== null) chain.push({ step: trail.step, note: trail.note });
  }
  return chain;
}
