// Reading the variables view as text.

/** The rows directly inside a variable of the focus, opened with some options. */
export async function rowsOf(d, name, options = {}) {
  const view = (rowOptions, isInView) =>
    d.session.views.variableRows({ rowOptions, isInView, breakLiteral: (literal) => [literal] });
  const closed = (await view(new Map(), () => false)).rows;
  const first = closed.findIndex(({ label }) => label === name);
  const { key } = closed[first];
  const opened = new Map([[key, { isOpen: true, ...options }]]);
  const { rows } = await view(opened, (index) => index > first && index < first + 10);
  return rows.filter(({ parent }) => parent === key);
}

export const rowsInside = async (...given) =>
  (await rowsOf(...given)).map(({ label, text }) => (text ? `${label} = ${text}` : label));
