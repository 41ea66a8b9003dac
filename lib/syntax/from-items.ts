import { child, type Tree } from './syntax-tree.js';

/** A table, subquery, function or list of values in FROM. */
export interface FromItem {
  readonly tree: Tree;
  /** `optional` on the side of an outer join that can be empty. `semi` and `anti` sides only test the other. */
  readonly role: 'required' | 'optional' | 'semi' | 'anti';
}

export function fromItems(tree: Tree, role: FromItem['role'] = 'required'): FromItem[] {
  if (tree.type !== 'JOIN') return tree.type === 'EMPTY' ? [] : [{ tree, role }];
  const sides: Record<string, [FromItem['role'], FromItem['role']]> = {
    LEFT: [role, 'optional'],
    RIGHT: ['optional', role],
    FULL: ['optional', 'optional'],
    OUTER: ['optional', 'optional'],
    SEMI: [role, 'semi'],
    ANTI: [role, 'anti'],
  };
  const [left, right] = (role !== 'semi' && role !== 'anti' && sides[String(tree.join_type)]) || [role, role];
  return [...fromItems(child(tree, 'left'), left), ...fromItems(child(tree, 'right'), right)];
}
