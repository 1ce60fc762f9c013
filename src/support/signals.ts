import { setMaxListeners } from 'node:events';

const followers = new WeakMap<AbortSignal, AbortSignal>();

/**
 * A signal that aborts with the given one, and takes any number of listeners without Node's warning. The given signal
 * may be the application's, so its own limit must stay as it is.
 */
export function forManyListeners<S extends AbortSignal | undefined>(signal: S): S | AbortSignal {
  // `AbortSignal.any` can't follow a polyfill.
  if (!(signal instanceof AbortSignal)) return signal;
  let follower = followers.get(signal);
  if (!follower) {
    follower = AbortSignal.any([signal]);
    setMaxListeners(0, follower);
    followers.set(signal, follower);
  }
  return follower;
}
