import { type Association, findByKey } from '../db/sequelize/associations';
import { descendsFrom, methodsOf, type ModelClass, tableKey } from '../db/sequelize/metadata';
import { entry } from '../support/collections';
import { invalidRules } from '../support/errors';
import { type Warning, warningOf } from '../support/notices';
import { suggest } from '../support/text';
import { KeySearch } from './by-key-search';
import { type Declared, declaredRules } from './declare';
import { mergeMatch } from './match';
import { mentionsOf } from './mentions';
import { mergeFiles } from './merge-files';
import { mergeMeaning, withTreeParent } from './merge-meaning';
import { mergeReferences } from './merge-references';
import { mergeRelations } from './merge-relations';
import { mergeValues } from './merge-values';
import type { Hook, NameCheck, ResolvedRules } from './resolved';
import { checkShape, MODEL_RULES, RULES, type SkipUnknown } from './shapes';
import { type Family, familyOf } from './subclasses';
import type { Rules } from './types';

const BY_KEY = 'Without a foreign key or an association, a rule can give the relation as { model, foreignKey }.';

function hooksOf(model: ModelClass, layers: readonly Rules[], name: 'onCloning' | 'onCloned'): Hook[] {
  const method = methodsOf(model)[name];
  const ofRules = [...new Set(layers.flatMap((layer) => layer[name] ?? []))];
  return typeof method === 'function'
    ? [(clone, source, event) => method.call(clone, source, event), ...ofRules]
    : ofRules;
}

/** Merges and checks the rules of one call. It does no I/O. */
export class RuleBook {
  /** Warnings about rules that have no effect. */
  readonly warnings = new Map<string, Warning>();
  readonly profiles = new Set<string>();
  /** All the rules that the copy can reach, and their models. */
  readonly reached = new Set<ResolvedRules>();
  readonly models = new Set<ModelClass>();
  /** The targets of linked relations. */
  readonly linked = new Set<ModelClass>();
  private readonly keys = new KeySearch(findByKey);
  private readonly resolved = new Map<string, ResolvedRules>();
  private readonly families = new Map<ModelClass, Family | undefined>();
  private readonly matches = new Map<string, Map<Rules, Rules>>();
  private readonly numbers = new Map<object, number>();

  constructor(
    private readonly options: { profile?: string; skipMissing?: boolean },
    /** Rules from advice. They are the first layer, so any of the application's rules overrides them. */
    readonly advised: readonly (readonly [ModelClass, Rules])[] = [],
  ) {}

  /** A new book for the same call, with these rules too. Nothing in it has been checked yet. */
  adding(advised: RuleBook['advised']): RuleBook {
    const book = new RuleBook(this.options, [...this.advised, ...advised]);
    for (const [problem, warning] of this.warnings) book.warnings.set(problem, warning);
    return book;
  }

  /** The relations that the call or its advice defines by key. No other call knows them. */
  get byKey(): readonly Association[] {
    return this.keys.found;
  }

  private declaredFor(model: ModelClass): Declared {
    const { cloneable, layers } = declaredRules(model);
    const advised = this.advised.flatMap(([owner, rules]) => (owner === model ? rules : []));
    return { cloneable, layers: [...advised, ...layers] };
  }

  /** A cache key that is equal for lists of the same objects. */
  signature(objects: readonly object[]): string {
    return objects.map((object) => entry(this.numbers, object, () => this.numbers.size)).join();
  }

  family(model: ModelClass): Family | undefined {
    if (!this.families.has(model)) this.families.set(model, familyOf(model));
    return this.families.get(model);
  }

  /** `incoming` are the rules of the relation that led to the rows, or those of the call. */
  rulesFor(model: ModelClass, incoming: readonly Rules[]): ResolvedRules {
    return entry(this.resolved, this.signature([model, ...incoming]), () => this.merge(model, incoming));
  }

  /** The rules of the models that declare counters. A copy can affect a counter without reaching its model. */
  withCounters(models: Iterable<ModelClass>): ResolvedRules[] {
    return [...models].filter((model) => this.declares(model, 'counters')).map((model) => this.rulesFor(model, []));
  }

  /** A model's `match` rule. It applies to all of the model's rows, wherever in the call it is given. */
  matchOf(model: ModelClass): ResolvedRules['match'] {
    const layers = this.matchLayers(model);
    return layers.length > 0 || this.declares(model, 'match') ? this.rulesFor(model, layers).match : undefined;
  }

  /** The `match` rules that the call and its relations give a model. */
  matchLayers(model: ModelClass): Rules[] {
    return [...(this.matches.get(tableKey(model))?.values() ?? [])];
  }

  private declares(model: ModelClass, rule: keyof Rules): boolean {
    const { profile = '' } = this.options;
    return this.declaredFor(model).layers.some(
      (layer) => (layer?.[rule] ?? layer?.profiles?.[profile]?.[rule]) !== undefined,
    );
  }

  private noteMatch(model: ModelClass, layers: readonly Rules[]): void {
    for (const layer of layers.flatMap((each) => [each, ...this.profileOf(model, [each])])) {
      if (layer.match !== undefined)
        entry(this.matches, tableKey(model), () => new Map()).set(layer, { match: layer.match });
    }
    // Resolve the rule now, so that a mistake is reported even if no row is matched.
    if (this.matches.has(tableKey(model))) this.matchOf(model);
  }

  /** Resolves all the rules that a copy could reach, so that a mistake is reported regardless of the data. */
  checkFrom(given: Iterable<ModelClass>, call: Rules): void {
    const roots = [...given];
    this.reachAll(roots, call);
    const { profile, skipMissing } = this.options;
    if (profile === undefined || this.profiles.has(profile)) return;

    // The call may have switched off the only relation that leads to a model with this profile.
    const declared = new RuleBook({ skipMissing: true });
    declared.reachAll(roots, {});
    // A model that is only referenced isn't reached, but a `match` in its profile still applies.
    const saysMatch = (model: ModelClass) =>
      declaredRules(model).layers.some((layer) => layer?.profiles?.[profile]?.match !== undefined);
    if (declared.profiles.has(profile) || Object.values(roots[0].sequelize!.models).some(saysMatch)) return;
    const known = [...new Set([...this.profiles, ...declared.profiles])];
    if (!skipMissing) throw invalidRules(`Unknown profile "${profile}". ${suggest(profile, known)}`);
    this.warn(`The unknown profile "${profile}" was skipped.`);
  }

  private reachAll(roots: readonly ModelClass[], call: Rules): void {
    const { reached } = this;
    const reach = (model: ModelClass, incoming: readonly Rules[]) => {
      const subclasses = this.family(model)?.members.filter((member) => descendsFrom(member, model)) ?? [];
      for (const member of [model, ...subclasses]) reached.add(this.rulesFor(member, incoming));
    };
    for (const root of roots) reach(root, [call]);
    for (const root of roots) this.noteMatch(root, [call]);
    for (const rules of reached) {
      this.models.add(rules.model);
      for (const { association, action, layers, pivotLayers } of rules.relations) {
        if (action === 'skip') continue;
        if (association.targetNarrowed) {
          const message = `${rules.model.name}.${association.name} has a scope with "include", "limit" or "offset", and only its "where" is followed. Narrow the relation with the rule's "where" or "filter".`;
          this.warn(message, rules.model);
        }
        this.noteMatch(association.target.model, layers);
        if (action === 'link') this.linked.add(association.target.model);
        if (association.through) reach(association.through.model, pivotLayers);
        if (action === 'copy') reach(association.target.model, layers);
        else if (layers.some((layer) => Object.keys(layer).some((name) => name in RULES && name !== 'match'))) {
          const message = `${rules.model.name}.${association.name} is linked, so the rules for its ${association.target.model.name} rows have no effect. Say mode: 'copy' to copy them, or put rules for the links under "through".`;
          this.warn(message, rules.model);
        }
      }
    }
  }

  warn(problem: string, model?: ModelClass): void {
    this.warnings.set(problem, warningOf({ reason: 'ignored_rule', problem, model: model?.name }));
  }

  private skipper(model: ModelClass): SkipUnknown {
    return this.options.skipMissing === true && ((message) => this.warn(message, model));
  }

  /** The chosen profile's rules within these layers. */
  private profileOf(model: ModelClass, layers: readonly Rules[]): Rules[] {
    const { profile } = this.options;
    return layers.flatMap(({ profiles = {} }) => {
      for (const name of Object.keys(profiles)) this.profiles.add(name);
      if (profile === undefined || !Object.hasOwn(profiles, profile)) return [];
      checkShape(profiles[profile], RULES, `the profile "${profile}" of ${model.name}`, this.skipper(model));
      return [profiles[profile]];
    });
  }

  protected valuesOf(...args: Parameters<typeof mergeValues>): ReturnType<typeof mergeValues> {
    return mergeValues(...args);
  }

  private merge(model: ModelClass, given: readonly Rules[]): ResolvedRules {
    const skipMissing = this.skipper(model);
    const declared = this.declaredFor(model);
    for (const layer of declared.layers) checkShape(layer, MODEL_RULES, `the rules of ${model.name}`, skipMissing);
    const incoming = given.flatMap((layer) => [layer, ...this.profileOf(model, [layer])]);
    const layers = [...declared.layers, ...this.profileOf(model, declared.layers), ...incoming];

    const exists: NameCheck = (kind, name, known, rule) => {
      if (known.includes(name)) return true;
      const problem = `${model.name} has no ${kind} "${name}", which "${rule}" names.`;
      const byKey = kind === 'relation' && known.length === 0 ? ` ${BY_KEY}` : '';
      if (!skipMissing) throw invalidRules(`${problem} ${suggest(name, known)}${byKey}`, { model: model.name });
      this.warn(`${problem} It was skipped.`, model);
      return false;
    };
    this.keys.add(model, [...declared.layers, ...given]);
    const associations = this.keys.associationsOf(model);
    const sources = { all: layers, declared: declared.layers, incoming };
    const relations = mergeRelations(model, associations, sources, exists, skipMissing);
    const meaning = mergeMeaning(model, associations, layers, exists, skipMissing);
    const referring = mergeReferences(model, layers, exists);
    return Object.freeze({
      model,
      cloneable: declared.cloneable,
      relations,
      ...this.valuesOf(model, layers, exists, skipMissing),
      files: mergeFiles(model, layers, exists, skipMissing),
      ...meaning,
      ...referring,
      references: withTreeParent(model, associations, meaning.tree, referring.references),
      match: mergeMatch(model, layers, exists, skipMissing),
      mentions: mentionsOf(layers),
      onCloning: hooksOf(model, layers, 'onCloning'),
      onCloned: hooksOf(model, layers, 'onCloned'),
    });
  }
}
