import { type Model, type ModelStatic, Utils } from 'sequelize';
import type { Association } from '../../db/sequelize/associations';
import { groupBy } from '../../support/collections';
import { wordsOf } from '../../support/text';
import type { AdminModelOptions } from '../options';
import { humanize } from '../words';

/** What one record of a model is called, and several. */
export interface Labels {
  label: string;
  plural: string;
}

// Sequelize's inflection gets these wrong: "metadatum", "staffs", "campu", "cooky", "drife", "cach".
const UNCOUNTABLE = /^(\w*data|media|staff|feedback|info|software|analytics|sms|dns|gps)$/;
const SINGULAR_IN_S = /^(\w+ss|\w+sis|alias|canvas|lens|(stat|camp|bon|cens|corp|syllab|vir|foc|radi|b)us)$/;
const ADDS_ONLY_S = /^(cookie|movie|(dr|arch|object|incent|initiat|alternat|direct)ive|cache|\w*base|menu|sku|api)s$/;

function singularOf(word: string): string {
  if (UNCOUNTABLE.test(word) || SINGULAR_IN_S.test(word)) return word;
  if (word.endsWith('es') && SINGULAR_IN_S.test(word.slice(0, -2))) return word.slice(0, -2);
  return ADDS_ONLY_S.test(word) ? word.slice(0, -1) : Utils.singularize(word) || word;
}

function pluralOf(word: string): string {
  if (UNCOUNTABLE.test(word)) return word;
  return SINGULAR_IN_S.test(word) && !word.endsWith('sis') ? `${word}es` : Utils.pluralize(word);
}

/** The labels for a name in any style, whether it is singular or plural: `invoice_line`, `InvoiceLines`, `USERS`. */
export function labelsOf(name: string): Labels {
  const words = wordsOf(name);
  const last = words.pop();
  if (last === undefined) return { label: name, plural: name };
  const one = singularOf(last);
  const ending = (word: string) => humanize([...words, word].join(' '));
  return { label: ending(one), plural: ending(one === last ? pluralOf(last) : last) };
}

const PREFIX = /^([A-Za-z][A-Za-z\d]*_+(?=\p{L})|tbl(?=\p{Lu}))/u;
/** Migration tools name their own tables. */
const BOOKKEEPING = /migration|^sequelize_?(meta|data)$|schema_(history|version)|^databasechangelog/i;
/** A longer start may be a word that a few tables happen to share, as in `order_item` and `order_note`. */
const [MAX_SHORT_PREFIX, MIN_MODELS_FOR_LONG_PREFIX] = [4, 4];

/** A name without the prefix, such as `wp_`, that all the models beside this one have. */
function withoutPrefix(name: string, { sequelize }: ModelStatic<Model>): string {
  const prefix = PREFIX.exec(name)?.[0];
  if (!prefix) return name;
  const names = Object.keys(sequelize!.models).filter((each) => !BOOKKEEPING.test(each));
  const enough = prefix.length > MAX_SHORT_PREFIX ? MIN_MODELS_FOR_LONG_PREFIX : 2;
  return names.length >= enough && names.every((each) => each.startsWith(prefix)) ? name.slice(prefix.length) : name;
}

function ownLabels({ model, label, pluralLabel }: AdminModelOptions): Labels {
  const { singular = model.name } = model.options.name ?? {};
  // A pivot that Sequelize defines itself gets its association's options, and with them the target's name.
  const isDerived = 'through' in model.options || singular === model.name || singular === Utils.singularize(model.name);
  const chosen = label ?? (isDerived ? undefined : humanize(singular));
  const labels = chosen
    ? { label: chosen, plural: Utils.pluralize(chosen) }
    : labelsOf(withoutPrefix(model.name, model));
  return { ...labels, plural: pluralLabel ?? labels.plural };
}

/**
 * The labels of all models, by name. Models that would share a label get their name appended, except for one that has
 * a better claim than all the others: a label from the options comes first, and then a model that has pages.
 */
export function modelLabels(listed: AdminModelOptions[], unlisted: AdminModelOptions[]): Map<string, Labels> {
  const entries = [...listed, ...unlisted].map((options, index) => ({
    name: options.model.name,
    claim: index >= listed.length ? 0 : (options.label ?? options.pluralLabel) ? 2 : 1,
    ...ownLabels(options),
  }));
  const [byLabel, byPlural] = [groupBy(entries, ({ label }) => label), groupBy(entries, ({ plural }) => plural)];
  return new Map(
    entries.map(({ name, claim, label, plural }) => {
      const rivals = [...byLabel.get(label)!, ...byPlural.get(plural)!].filter((other) => other.name !== name);
      const suffix = rivals.some((other) => other.claim >= claim) ? ` (${name})` : '';
      return [name, { label: label + suffix, plural: plural + suffix }];
    }),
  );
}

/** A foreign key's name without its "id". */
export function withoutId(key: string): string {
  return key.replace(/(?<=.)(_id|_?ID|Id)$/, '');
}

/** A relation that is named after a table or a column gets that name in words: "Issues (author)", "Owner". */
export function relationLabelOf({ name, kind, source, target }: Association): string {
  const bare = (text: string) => withoutPrefix(text, target.model);
  if (kind === 'belongsTo') return humanize(bare(name === `${source.key}_ref` ? withoutId(source.key) : name));
  const table = target.model.name;
  const suffix = name.startsWith(table) ? /^(?:_by_(.+)|_(via_.+))?$/.exec(name.slice(table.length)) : null;
  if (!suffix) return humanize(bare(name));
  const rows = labelsOf(bare(table))[kind === 'hasOne' ? 'label' : 'plural'];
  const way = suffix[1] ?? suffix[2];
  return way ? `${rows} (${wordsOf(withoutId(way).replace(/(?<=^via_).+/, bare)).join(' ')})` : rows;
}
