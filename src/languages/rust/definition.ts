// A Rust type written out in full, as `ptype` shows it.

import { fieldName, formOf, variantsOf } from '../../symbols/table/rust-types.ts';
import type { CType } from '../../symbols/table/type.ts';

const block = (head: string, items: string[]): string =>
  [`${head} {`, ...items.map((item) => `    ${item},`), '}'].join('\n');

const isNumbered = (type: CType): boolean => type.fields().map(fieldName)[0] === '0';

const declarations = (type: CType): string[] =>
  type.fields().map((field) => `${isNumbered(type) ? '' : `${field.name}: `}${field.type}`);

/** What follows the name of a variant or of a tuple structure. */
function inLine(type: CType): string {
  const fields = declarations(type).join(', ');
  if (!fields) return '';
  return isNumbered(type) ? `(${fields})` : ` { ${fields} }`;
}

export function rustDefinition(type: CType): string {
  const form = formOf(type);
  if (form === 'enum') {
    const variants = variantsOf(type).map((each) => each.name + inLine(each.type));
    return block(`enum ${type}`, variants);
  }
  if (form === 'plain') {
    const variants = type.enumerators.map(({ name, value }, i, all) =>
      value === (all[i - 1]?.value ?? -1n) + 1n ? name : `${name} = ${value}`,
    );
    return block(`enum ${type}`, variants);
  }
  if (form !== 'struct' && form !== 'union') return String(type);
  const isBlock = type.fields().length > 0 && !isNumbered(type);
  return isBlock ? block(`${form} ${type}`, declarations(type)) : `${form} ${type}${inLine(type)};`;
}
