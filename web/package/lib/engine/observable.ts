// State that announces its own changes, so that no code has to remember to redraw a page.

const TICK_MS = 1000;

const listeners = new Set<() => void>();
let version = 0;
let isScheduled = false;

/** Calls every listener once, after the changes that are being made together. */
export function changed(): void {
  version++;
  if (isScheduled) return;
  isScheduled = true;
  queueMicrotask(() => {
    isScheduled = false;
    for (const listener of listeners) listener();
  });
}

/** Calls `listener` after every change to any state. It may change state too, but only while it has work left. */
export function onChange(listener: () => void): void {
  listeners.add(listener);
  changed();
}

/** Resolves once `holds` is true of the state. */
export function when(holds: () => boolean): Promise<void> {
  return new Promise((resolve) => onChange(function check() {
    if (holds() && listeners.delete(check)) resolve();
  }));
}

/** Calls `draw` after every change, also to what another tab has stored, and each second for what depends on time. */
export function keepDrawing(draw: () => void): void {
  addEventListener("storage", changed);
  setInterval(() => document.hidden || changed(), TICK_MS);
  onChange(draw);
}

/** An object that announces each new value of one of its own fields. */
export const observable = <Fields extends object>(fields: Fields): Fields =>
  new Proxy(fields, {
    set(target, name, value) {
      if (Reflect.get(target, name) !== value) changed();
      return Reflect.set(target, name, value);
    },
  });

/** A base class whose instances announce each new value of a public field. */
export class Observable {
  constructor() {
    return observable(this);
  }
}

export class ObservableMap<Key, Value> extends Map<Key, Value> {
  override set(key: Key, value: Value): this {
    if (this.get(key) !== value) changed();
    return super.set(key, value);
  }

  override delete(key: Key): boolean {
    if (this.has(key)) changed();
    return super.delete(key);
  }

  override clear(): void {
    if (this.size > 0) changed();
    super.clear();
  }
}

/** A value that is computed from state, at most once between two changes. */
export function derived<Value>(compute: () => Value): () => Value {
  let last: { version: number; value: Value } | undefined;
  return () => {
    if (last?.version !== version) last = { version, value: compute() };
    return last.value;
  };
}
