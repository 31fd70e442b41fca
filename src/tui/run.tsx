export async function runScreen(..._: unknown[]): Promise<void> {}
