// Kinds of register.

import type { Register } from '../../arch/machine.ts';

export const isGeneral = ({ role }: Register): boolean =>
  ['general', 'code', 'stack', 'flags'].includes(role);
