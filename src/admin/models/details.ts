import { managedAttributes } from '../../db/sequelize/metadata';
import { wordsOf } from '../../support/text';
import type { Site } from '../site';
import type { ResourceField } from './fields';
import type { Resource } from './resource';

/** A record is described with its parent and its grandparent at most, which also ends a cycle of parents. */
export const MAX_ANCESTORS = 2;

const POSITION = /^(position|(sort|display) (order|index)|order|rank|sequence)$/;

/** The visible attributes that tell a model's namesakes apart, in the order in which they are tried. */
export interface Details {
  parent?: ResourceField;
  position?: ResourceField;
  dates: ResourceField[];
}

/** The attributes by which the `order` rule sorts the rows under the parent that this foreign key references. */
function orderUnder(site: Site, resource: Resource, { name, reference }: ResourceField): ResourceField[] {
  const owner = site.resource(reference!.model);
  const relation = owner.relations.find(
    ({ target, through }) => !through && target.model.name === resource.name && target.key === name,
  );
  return relation ? owner.orderOf(relation, resource) : [];
}

export function detailsOf(site: Site, resource: Resource): Details {
  const { fields, naming, model } = resource;
  const references = fields.filter(({ reference }) => reference);
  const order = references.map((field) => orderUnder(site, resource, field)).find(({ length }) => length > 0) ?? [];
  const parents = references.filter(({ name }) => !resource.partKeys.includes(name));
  const plain = fields.filter((field) => !field.reference && !naming.includes(field));
  const numbers = plain.filter(({ kind }) => kind === 'integer');
  const dates = plain.filter(({ kind }) => kind === 'date' || kind === 'datetime');
  const { createdAt } = managedAttributes(model);
  return {
    parent: order.find(({ reference }) => reference) ?? parents.find(({ nullable }) => !nullable) ?? parents[0],
    position:
      numbers.find((field) => field === order.at(-1)) ??
      numbers.find(({ name }) => POSITION.test(wordsOf(name).join(' '))),
    dates: [dates.find(({ automatic }) => !automatic), dates.find(({ name }) => name === createdAt)].flatMap(
      (field) => field ?? [],
    ),
  };
}
