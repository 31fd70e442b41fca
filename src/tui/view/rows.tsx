// Rows of styled text as an Ink element.

import { Box, Transform } from 'ink';
import { createContext, type ReactNode, useContext } from 'react';
import { fit, type Row } from '../text/row.ts';
import { Theme } from '../text/theme.ts';

export const ThemeContext = createContext(new Theme({}));

interface Props {
  rows: Row[];
  width: number;
  height: number;
}

/** Ink lays out a blank of the right height, and the rows take its lines' place on output. Text
 * given to Ink itself would be measured, and kept in a cache that never shrinks. */
export function Rows({ rows, width, height }: Props): ReactNode {
  const theme = useContext(ThemeContext);
  const line = (_: string, index: number): string => theme.encode(fit(rows[index] ?? [], width));
  return (
    <Box width={width} height={height} flexShrink={0}>
      <Transform transform={line}>{Array.from({ length: height }, () => ' ').join('\n')}</Transform>
    </Box>
  );
}
