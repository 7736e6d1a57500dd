/** How many times the usual number of cases to run, and from which seed: UOPSIM_CASES=100 UOPSIM_SEED=7 npm test. */
export const SCALE = Number(process.env.UOPSIM_CASES ?? 1);
export const SEED = Number(process.env.UOPSIM_SEED ?? 1);

/** Options for fast-check, from the number of cases in a usual run. */
export const cases = (usual) => ({ seed: SEED, numRuns: usual * SCALE });
