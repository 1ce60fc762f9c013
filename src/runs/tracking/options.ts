import type { Sequelize } from 'sequelize';
import type { ModelClass } from '../../db/sequelize/metadata';
import { modelsBeside } from '../../db/sequelize/schemas';
import type { Rules } from '../../rules/types';
import { packData, unpackData } from '../audit/packed';
import { trackedModel } from './columns';
import type { Track } from './types';

/** What a refresh needs in order to plan as the copy did. A stored format. */
export interface TrackedCall<Options = Record<string, unknown>> {
  /** The options of the copy or the import. A shift is a plain span, and `times` and `setEach` are resolved. */
  options: Options;
  /** The rules that `followAdvice` applied, by model name. */
  advised: [model: string, rules: Rules][];
  /** The copy's files went to a store without a name, which a refresh must be given again. */
  needsStore: boolean;
}

const PURPOSE = 'kept for a refresh';

export function packTrackedCall({ options, ...rest }: TrackedCall): unknown {
  return { options: packData(options, PURPOSE), rest: packData(rest, PURPOSE) };
}

/** `advised` is the second argument of a `RuleBook`. */
export function readTrackedCall<Options>(
  track: Track,
  sequelize: Sequelize,
): Omit<TrackedCall<Options>, 'advised'> & { advised: [ModelClass, Rules][] } {
  const packed = track.options as Record<'options' | 'rest', unknown>;
  const [options, rest] = [packed.options, packed.rest].map((each) => unpackData(each, sequelize, 'the tracked copy'));
  const { advised, needsStore } = rest as Omit<TrackedCall, 'options'>;
  const root = trackedModel(sequelize, track);
  const models = root ? modelsBeside(root) : sequelize.models;
  return {
    options: options as Options,
    advised: advised.filter(([name]) => Object.hasOwn(models, name)).map(([name, rules]) => [models[name], rules]),
    needsStore,
  };
}
