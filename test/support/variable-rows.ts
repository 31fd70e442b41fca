// Reading the variables view as text.

/** The rows directly inside a variable of the focus, opened with some options. */
export async function rowsOf(d, name, options = {}) {
  const view = (rowOptions) =>
    d.session.views.variableRows({
      rowOptions,
      isInView: () => true,
      breakLiteral: (literal) => [literal],
    });
  const { key } = (await view(new Map())).rows.find(({ label }) => label === name);
  const { rows } = await view(new Map([[key, { isOpen: true, ...options }]]));
  return rows.filter(({ parent }) => parent === key);
}

export const rowsInside = async (...given) =>
  (await rowsOf(...given)).map(({ label, text }) => (text ? `${label} = ${text}` : label));
