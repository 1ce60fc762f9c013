import { associationsOf } from '../../../db/sequelize/associations';
import { tableKey } from '../../../db/sequelize/metadata';
import { grow, Named } from './grow';
import { inferKeys } from './infer';
import { declaredKeys } from './keys';
import { Naming } from './naming';
import { samplesOf } from './read';
import { referencesOf, relationsOf } from './relations';
import { Schema } from './roles';
import { Tree } from './tree';
import type { Proposal, ProposalRequest, ProposedModel } from './types';
import { unconnectedAmong } from './unconnected';

/** Proposes which relations a copy of the root model follows, from the schema and from one sample of each table. */
export async function proposeRelations(request: ProposalRequest): Promise<Proposal> {
  const { session, book, root } = request;
  const models = [...new Set([root, ...request.models])];
  const samples = await samplesOf(session, models);
  const all = [...samples.values()];
  const naming = new Naming(all);
  const declared = await declaredKeys(request, models, samples);
  const schema = new Schema([...declared, ...(await inferKeys(session, all, declared, naming))], naming);
  const [tree, named] = [new Tree(schema, all[0]), new Named(book, root)];
  grow(tree, named);

  const proposed: ProposedModel[] = [];
  const reached = new Set([root]);
  for (const model of reached) {
    const sample = samples.get(tableKey(model));
    if (!sample || !tree.members.has(sample)) continue;
    const relations = relationsOf(tree, named, model, sample);
    proposed.push({ model, relations, references: referencesOf(tree, named, model, sample) });
    for (const { name, rule, target } of relations.filter((relation) => relation.rule !== false)) {
      const through = associationsOf(model, book.byKey).get(name)?.through;
      if (through) reached.add(through.model);
      if (!through || rule !== true) reached.add(target);
    }
  }

  const judged = new Set([...tree.members.keys()].flatMap((sample) => [sample, ...schema.childrenOf(sample)]));
  // A table that couldn't be read may hold an undeclared key to any other.
  const unseen = all.flatMap((sample) => {
    const { model, unseen: why } = sample;
    return why && (why !== 'empty' || judged.has(sample)) ? { model, why } : [];
  });
  const outside = all.filter((sample) => !tree.members.has(sample));
  return { models: proposed, unseen, unconnected: unconnectedAmong(outside, schema) };
}
