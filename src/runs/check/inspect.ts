import type { Model } from 'sequelize';
import type { ModelClass } from '../../db/sequelize/metadata';
import { publicError } from '../../db/sessions/session';
import type { Unconnected } from '../../engine/advice/ownership/types';
import { Stores } from '../../engine/file-journal/stores';
import { declaredRules } from '../../rules/declare';
import { failure, isCloneError, messageOf } from '../../support/errors';
import { type Blocker, type Warning, withFacts } from '../../support/notices';
import type { WarningCode } from '../../support/notices/kind';
import type { Settings } from '../runner/settings';
import { Draft, reachFrom } from './draft';
import { gapsOf, NO_STORE, unconnectedGap } from './not-checked';
import { type Decided, decideRelations, type Mode } from './relations';
import { examineInRounds, Findings, type Trial } from './rounds';
import { judgeRowless } from './rowless';
import { distinctRecords, sampleRecords } from './sample-records';
import type { NotChecked } from './types';

/** The warnings that are about the rules or the schema, and not about one record. */
const LASTING: readonly WarningCode[] = [
  'ignored_rule',
  'left_out',
  'ambiguous_reference',
  'encoded_value',
  'split_file',
];

/** All that `check` and `init` know about the copies of some models. */
export interface Inspection {
  roots: readonly ModelClass[];
  draft: Draft;
  decided: Decided[];
  findings: Findings;
  /** The roots whose inspection ended with a failure of the database. */
  failed: Set<ModelClass>;
  checked: Map<string, number>;
  rows: Map<string, number>;
  warnings: Warning[];
  notChecked: NotChecked[];
}

interface Purpose {
  mode: Mode;
  profile?: string;
  /** A record that must be among the samples. */
  record?: Model;
}

function blockerFor(thrown: unknown, { name }: ModelClass): Blocker {
  const error = publicError(thrown);
  if (isCloneError(error)) {
    return withFacts({ code: error.code, model: error.model ?? name, message: error.message }, error.facts);
  }
  // Sequelize's errors for a failed statement have its SQL. Any other error is a fault in code.
  if (!Object.hasOwn(Object(error), 'sql')) throw error;
  return { code: 'database_failed', model: name, message: `${name} can't be read: ${messageOf(error)}` };
}

const byMessage = <T extends { message: string }>(items: T[]) => [
  ...new Map(items.map((item) => [item.message, item])).values(),
];

/** Proposes relations for each root, and judges the copies that they would give. It only reads. */
export async function inspect(
  settings: Settings,
  roots: readonly ModelClass[],
  { mode, profile, record }: Purpose,
): Promise<Inspection> {
  const [draft, findings] = [new Draft(profile), new Findings()];
  const all: Inspection = {
    roots,
    draft,
    findings,
    decided: [],
    failed: new Set(),
    checked: new Map(),
    rows: new Map(),
    warnings: [],
    notChecked: new Stores(settings).all().length === 0 ? [NO_STORE] : [],
  };
  const bookOf = (root: ModelClass) => reachFrom(root, draft.bookFor(root));
  const withRules = () => Object.values(settings.sequelize.models).filter((model) => declaredRules(model).cloneable);
  const books = () =>
    [...new Set([...roots, ...withRules()])].flatMap((model) => {
      try {
        return bookOf(model);
      } catch (error) {
        if (isCloneError(error)) return [];
        throw error;
      }
    });
  const trial: Trial = { settings, draft, findings, mode, books };
  const loose = new Map<ModelClass, Unconnected>();
  const copied = new Set<ModelClass>();

  for (const root of roots) {
    try {
      if (declaredRules(root).cloneable === false) throw failure({ reason: 'never_copied', model: root.name });
      const { decided, unseen, unconnected } = await decideRelations(settings, draft, root, mode);
      const addsRules = ({ isAdopted, references }: Decided) => isAdopted || references.length > 0;
      const isKnown = ({ model }: Decided) => all.decided.some((each) => each.model === model);
      all.decided.push(...decided.filter((each) => addsRules(each) || !isKnown(each)));

      const records = distinctRecords([...(record ? [record] : []), ...(await sampleRecords(root, bookOf(root)))]);
      const examined = records.length > 0 ? await examineInRounds(trial, root, records) : undefined;
      await judgeRowless(trial, bookOf(root), examined);
      const book = bookOf(root);
      all.checked.set(root.name, examined?.records ?? 0);
      for (const [name, count] of examined?.rows ?? []) all.rows.set(name, (all.rows.get(name) ?? 0) + count);
      all.warnings.push(
        ...book.warnings.values(),
        ...(examined?.warnings ?? []).filter(({ code }) => LASTING.includes(code)),
      );
      all.notChecked.push(...gapsOf(root, book.models, unseen, examined));
      for (const table of unconnected) loose.set(table.model, table);
      for (const model of book.models) copied.add(model);
    } catch (error) {
      const blocker = blockerFor(error, root);
      findings.block(blocker).settled = false;
      if (blocker.code === 'database_failed') all.failed.add(root);
    }
  }
  all.notChecked.push(...unconnectedGap([...loose.values()].filter(({ model }) => !copied.has(model))));
  // A model that had no rows below one root may have had some below another.
  const isOpen = ({ reason, model = '' }: NotChecked) => reason !== 'no_rows' || !all.rows.has(model);
  return { ...all, warnings: byMessage(all.warnings), notChecked: byMessage(all.notChecked.filter(isOpen)) };
}
