import type { TreeNode, Warning } from '../../index';
import { copiedAnyway, linkedRows } from '../../support/preview-details';
import { countOf, formatNumber } from '../../support/text';
import type { PreviewForm } from '../choices/preview-form';
import { pathText } from '../choices/switches';
import { nodesOf } from '../duplicate/review';
import { inputId } from '../forms/inputs';
import type { RequestContext } from '../http/request-context';
import { readableRows } from '../messages/notes';
import { tellingNames } from '../models/telling-names';
import { type Chooser, chooserOf } from './row-chooser';
import { RowLists } from './row-lists';
import { isTelling } from './telling-nodes';
import { wordsOf } from './words';

const NAMES_SHOWN = 3;
const MAX_EMPTY_SHOWN = 3;

/** The view model for `views/partials/tree.ejs`. */
interface Branch {
  id: string;
  label: string;
  action: TreeNode['action'];
  actionLabel: string;
  count: string;
  names: string[];
  more?: string;
  remarks: string[];
  toggle?: { value: string; on: boolean };
  chooser?: Chooser;
  children: Branch[];
  /** Relations without rows, where they are so many that they would bury the others. */
  folded: Branch[];
}

export function samplesOf(tree: TreeNode) {
  return nodesOf(tree).flatMap(({ model, samples }) => samples.map((key) => ({ model, key })));
}

/** The tree counts the unticked rows. One in a relation that is off matches nothing, which is no news either. */
export function isToldByTree({ facts }: Warning): boolean {
  return facts?.reason === 'omitted' || facts?.reason === 'omit_unmatched';
}

export async function treeOf(ctx: RequestContext, draft: PreviewForm): Promise<Branch> {
  const { request, reviewed, placement, switches, off } = draft;
  const lists = new RowLists(ctx, reviewed.preview, draft.rows, request.archive);
  const choosers = new Map<TreeNode, Chooser>();
  for (const node of nodesOf(reviewed.preview.tree)) {
    const list = await lists.of(node);
    if (list) choosers.set(node, await chooserOf(ctx, draft, lists, list));
  }
  const rowOf = await readableRows(ctx, samplesOf(reviewed.preview.tree), request.archive);
  const sampleNames = new Map<TreeNode, string[]>();
  for (const node of nodesOf(reviewed.preview.tree)) {
    const rows = node.samples.flatMap((key) => rowOf(node.model, key) ?? []).slice(0, NAMES_SHOWN);
    sampleNames.set(node, rows.map(await tellingNames(ctx, ctx.site.resource(node.model), rows, request.archive)));
  }
  // A switch that may differ from its default stays, since the form must send it and the editor may want it back.
  // So does every switch of a blocked copy, whose walk may have stopped before it counted the rows that block it.
  const showsEverySwitch = request.resource.offersAll || reviewed.preview.blockers.length > 0;
  const isShown = (node: TreeNode): boolean => {
    const value = pathText(node.path);
    const isChoice = switches.has(value) && (showsEverySwitch || off.includes(value));
    return isChoice || isTelling(node) || node.children.some(isShown);
  };
  const actions = { copy: wordsOf(request).done, link: 'linked', skip: 'skipped' };
  const whyLeftOut = placement.into
    ? 'there already, deleted, or filtered by the rules'
    : 'deleted, or filtered by the rules';

  const labelOf = ({ model, relation, count }: TreeNode, owner?: TreeNode) => {
    if (owner && relation !== null) return ctx.site.resource(owner.model).relationLabel(relation);
    const { label, plural } = ctx.site.resource(model);
    return !owner && count === 1 ? label : plural;
  };
  const branchOf = (node: TreeNode, owner?: TreeNode): Branch => {
    const value = pathText(node.path);
    const names = sampleNames.get(node)!;
    const unnamed = (linkedRows.get(node) ?? node.count) - names.length;
    const omitted = lists.omittedIn(node);
    const copied = copiedAnyway.get(node) ?? 0;
    const isAllCopied = copied > 0 && copied === node.count;
    const isReference = node.action === 'skip' && node.kind === 'belongsTo';
    const elsewhere = `${actions.copy} another way`;
    const remarks = [
      copied > 0 && !isAllCopied && `${formatNumber(copied)} more ${elsewhere}.`,
      node.action === 'copy' && node.links > 0 && `With ${countOf(node.links, 'link')}.`,
      owner !== undefined && node.relation === null && 'The new place has none like these, so they are made there.',
      node.recursive && 'All levels.',
      omitted > 0 && `${formatNumber(omitted)} left out by your choice.`,
      node.skipped > omitted && `${formatNumber(node.skipped - omitted)} left out: ${whyLeftOut}.`,
    ];
    const children = node.children.filter(isShown);
    const empty = children.filter(({ count, skipped }) => request.resource.offersAll && count + skipped === 0);
    const folded = empty.length > MAX_EMPTY_SHOWN ? empty : [];
    return {
      id: inputId(`relation.${value}`),
      label: labelOf(node, owner),
      action: node.action,
      actionLabel: isAllCopied ? elsewhere : isReference ? `not ${actions.copy}` : actions[node.action],
      count: formatNumber(isAllCopied ? copied : node.count - copied),
      names,
      more: names.length > 0 && unnamed > 0 ? `${formatNumber(unnamed)} more` : undefined,
      remarks: remarks.filter((remark) => remark !== false),
      toggle: switches.has(value) ? { value, on: !off.includes(value) } : undefined,
      chooser: choosers.get(node),
      children: children.filter((child) => !folded.includes(child)).map((child) => branchOf(child, node)),
      folded: folded.map((child) => branchOf(child, node)),
    };
  };
  const root = branchOf(reviewed.preview.tree);
  if (!placement.into) return root;
  const { resource } = request;
  const names = [resource.nameOf(placement.into)];
  return {
    ...root,
    label: resource.label,
    action: 'link',
    actionLabel: 'existing',
    count: '1',
    names,
    more: undefined,
  };
}
